"""The rules of the two chains that listen for Rayleigh trains."""

import numpy as np

from ...invert.local.triggers import TriggerSettings
from ...invert.location import LEAST_STATIONS
from ...invert.picking import association, ftan, onsets, phases, triggers
from ...invert.picking.recording import usual_band_hz
from ...invert.single.bands import default_periods_s
from ...invert.single.quakes import TRAIN_ODDS
from ...planets.common import BoolArray, FloatArray
from ...sim.listener import Listener
from ..equipment import power_gain
from ..mission import Mission
from .hearing import Heard, Hearing, Quakes, noise_power
from .spectra import Path

# A packet that is expected is believed at a lower ratio than one that is not.
_LATER_SNR = 2.5


class _Trains(Hearing):
    def _path(self, quakes: Quakes, listener: Listener) -> Path:
        return Path(
            quakes, listener, self.mission.planet, self.mission.scenario.truth.stress_drop_mpa
        )

    def _body(
        self, path: Path, band_hz: tuple[float, float], least: float
    ) -> tuple[FloatArray, FloatArray]:
        time_s, odds = path.body(band_hz)
        period_s = np.prod(band_hz) ** -0.5
        seen = (odds > least) & (np.degrees(path.arc_rad) < phases.FARTHEST_DEG)[:, None]
        return time_s, np.where(seen, period_s * np.hypot(0.3, least / (odds + 1e-9)), np.inf)

    def shaking(
        self, quakes: Quakes, listener: Listener, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        path, top_hz = self._path(quakes, listener), min(0.45, 0.4 * listener.rate_hz)
        frequency_hz = np.geomspace(top_hz / 40, top_hz, 32)
        gain, train = (
            power_gain(trigger, listener.rate_hz, frequency_hz),
            path.rayleigh(frequency_hz),
        )
        weight = gain * np.gradient(frequency_hz)
        loudest = np.argmax(train.energy * weight, axis=1)[:, None]
        power = path.peak_power(train, weight, gain.max() / weight.sum())
        return np.take_along_axis(train.time_s, loudest, axis=1), power[:, None]


class NetworkHearing(_Trains):
    margins_s = (100.0, 100.0)

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._bands_s = 2.8 * 2 ** (np.arange(17) / 3)
        self.phases = np.array(["P", *["R1"] * self._bands_s.size, "S"])
        self.periods_s = np.array([np.nan, *self._bands_s, np.nan])

    def audible(self, quakes: Quakes, listener: Listener) -> BoolArray:
        frequency_hz = np.linspace(*self._bands_hz(listener)[1], 7)[1::2]
        train = self._path(quakes, listener).rayleigh(frequency_hz)
        clear = train.energy / noise_power(listener, frequency_hz, train.time_s[:, 0])
        return clear.mean(axis=1) * frequency_hz[1] > triggers.SHORT_PERIODS

    def hear(self, quakes: Quakes, listener: Listener) -> Heard:
        path, (usual, band) = self._path(quakes, listener), self._bands_hz(listener)
        frequency_hz = np.linspace(*band, 25)[1::2]
        train, short_s = path.rayleigh(frequency_hz), triggers.SHORT_PERIODS / np.prod(usual) ** 0.5
        weight = 1 / noise_power(listener, frequency_hz, train.time_s[:, 0]) / frequency_hz.size
        ratio = 1 + path.peak_power(train, weight, float(short_s))
        train = path.rayleigh(1 / self._bands_s)
        snr, sigma_s = path.envelope(train)
        # The ridge is followed from the trigger's band, and ends where it first fails.
        clear = snr >= np.where(self._bands_s * band[0] > 1, ftan.LEAST_RED_SNR, ftan.LEAST_SNR)
        inside = (self._bands_s * band[0] < 1) & (self._bands_s * band[1] > 1)
        spell, seed = np.cumsum(~clear, axis=1), np.argmax(snr * inside, axis=1)[:, None]
        clear &= spell == np.take_along_axis(spell, seed, axis=1)
        clear &= np.take_along_axis(clear, seed, axis=1) & (ratio >= triggers.THRESHOLD)[:, None]
        body_s, onset_s = self._body(path, (usual[0], 2 * usual[1]), 2 * onsets.LOUD_COST)
        onset_s[~clear.any(axis=1)] = np.inf
        time_s, sigma_s = (
            np.column_stack([body[:, 0], surface, body[:, 1]])
            for body, surface in (
                (body_s, train.time_s),
                (onset_s, np.where(clear, sigma_s, np.inf)),
            )
        )
        return Heard(time_s, sigma_s, ratio)

    def outcome(self, picked: BoolArray, ratio: FloatArray) -> tuple[BoolArray, BoolArray]:
        loud = np.where(picked[..., 1:-1].any(axis=2), ratio, 0)
        clear, plain, alone = (
            (loud >= ratio).sum(axis=0)
            for ratio in (
                association.LEAST_ANCHOR,
                association.ALONE[0] / 2,
                3 * association.ALONE[0],
            )
        )
        # Bursts are as loud as most trains, so the fewer agree, the louder they must be.
        return (clear >= LEAST_STATIONS) | (plain >= 2) | (alone >= 1), clear >= LEAST_STATIONS

    def _bands_hz(self, listener: Listener) -> tuple[tuple[float, float], tuple[float, float]]:
        """The sensor's usual band, and the one in which trains are sought."""
        usual = usual_band_hz(not listener.sensor.seismic, min(listener.rate_hz, 1))
        higher = not listener.sensor.seismic and association.is_absorbed(
            self.mission.assumed, usual
        )
        return usual, (usual[1], 2 * usual[1]) if higher else usual


class StationHearing(_Trains):
    margins_s = (300.0, 300.0)

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        shortest_s, longest_s = mission.scenario.analysis.periods_s or default_periods_s(
            mission.assumed
        )
        count = int(3 * np.log2(longest_s / shortest_s)) + 1
        self._bands_s = np.geomspace(shortest_s, longest_s, count)
        self.phases = np.array(["P", "S", *np.repeat(["R1", "R2", "R3"], count)])
        self.periods_s = np.array([np.nan, np.nan, *np.tile(self._bands_s, 3)])

    def audible(self, quakes: Quakes, listener: Listener) -> BoolArray:
        return self.hear(quakes, listener).sigma_s.min(axis=1) < np.inf

    def hear(self, quakes: Quakes, listener: Listener) -> Heard:
        path, top_hz = self._path(quakes, listener), min(0.4, 0.4 * listener.rate_hz)
        time_s, sigma_s = ([own] for own in self._body(path, (top_hz / 8, top_hz), TRAIN_ODDS))
        going, ratio = np.ones(quakes.mw.size, bool), np.zeros(0)
        for orbit in (1, 2, 3):
            train = path.rayleigh(1 / self._bands_s, orbit)
            snr, own_s = path.envelope(train)
            clear = snr >= (ftan.LEAST_SNR if orbit == 1 else _LATER_SNR)
            going &= (clear.sum(axis=1) >= 2) & (orbit <= self.mission.scenario.truth.orbits)
            time_s.append(train.time_s)
            sigma_s.append(np.where(clear & going[:, None], own_s, np.inf))
            ratio = ratio if orbit > 1 else snr.max(axis=1) ** 2
        return Heard(np.hstack(time_s), np.hstack(sigma_s), ratio)

    def outcome(self, picked: BoolArray, ratio: FloatArray) -> tuple[BoolArray, BoolArray]:
        first, second = (picked[..., self.phases == name].any(axis=(0, 2)) for name in ("R1", "R2"))
        located = picked[..., :2].all(axis=2).any(axis=0) | (first & second)
        return np.asarray(first | located), np.asarray(located)
