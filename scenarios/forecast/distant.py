"""How well barometers and seismometers hear distant quakes."""

import numpy as np

from ...invert import TriggerSettings
from ...invert.associate import ASSOCIATE
from ...invert.detect import DETECT, bands_of, louder_band, packet_odds, sharp_samples
from ...invert.records import BROAD_RATE_HZ, usual_band_hz
from ...planets.builtin import landmarks
from ...planets.common import BoolArray, FloatArray
from ...sim.deployment import Deployment
from ..spec import Mission, power_gain
from .detectability import Hearing, Outlook, Quakes
from .spectra import Path, Train

_Band = tuple[float, float]
_PER_OCTAVE = 5
# A filter rings for this long about a gap.
_MARGIN_S = 100.0
_LONGEST_TRAIN_S = 7500.0
_PARTS = np.array([-1, 1])[:, None, None] * np.linspace(0.1, 0.9, 5)


class _Trains(Hearing):
    def shaking(
        self, quakes: Quakes, deployment: Deployment, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        path, top_hz = Path(quakes, deployment, self.mission), min(0.45, 0.4 * deployment.rate_hz)
        frequency_hz = np.geomspace(top_hz / 40, top_hz, 32)
        gain = power_gain(trigger, deployment.rate_hz, frequency_hz)
        train = path.rayleigh(frequency_hz)
        weight = gain * np.gradient(frequency_hz)
        loudest = np.argmax(train.energy * weight, axis=1)[:, None]
        power = path.peak_power(train, weight, gain.max() / weight.sum())
        return np.take_along_axis(train.time_s, loudest, axis=1), power[:, None]

    def _bands_hz(self, deployment: Deployment) -> list[_Band]:
        """The sensor's usual band, and then those in which the analysis seeks trains."""
        in_air = deployment.sensor.hears_air
        usual = usual_band_hz(in_air, min(deployment.rate_hz, 1))
        family = landmarks(self.mission.assumed)
        ends = [louder_band(family[i], usual) if in_air else None for i in (0, -1)]
        return [usual, *sorted({band or usual for band in ends})]

    def _trigger(self, path: Path, deployment: Deployment) -> tuple[Train, FloatArray]:
        """The train, and the log of its power over the noise in the best of those bands."""
        usual, *bands = self._bands_hz(deployment)
        count = round(_PER_OCTAVE * np.log2(bands[-1][1] / bands[0][0]))
        frequency_hz = np.geomspace(bands[0][0], bands[-1][1], 2 * count + 1)[1::2]
        train, ratios = path.rayleigh(frequency_hz), []
        noise = deployment.noise_power(frequency_hz, train.time_s[:, 0])
        for low, high in bands:
            share = frequency_hz * (frequency_hz > low) * (frequency_hz < high)
            window_s = DETECT.short_periods * np.prod(usual) ** -0.5
            ratios.append(path.peak_power(train, share / share.sum() / noise, float(window_s)))
        return train, np.log1p(np.max(ratios, axis=0))

    def _onsets(self, path: Path, deployment: Deployment, band_hz: _Band) -> FloatArray:
        """The log of the odds of P and S, or 0 for one that is not in the record."""
        time_s, odds = path.body(band_hz)
        lit = (np.degrees(path.arc_rad) < ASSOCIATE.farthest_deg)[:, None]
        return np.log1p(odds) * lit * _covered(deployment, time_s)


class BarometerHearing(_Trains):
    name, masking_s = "barometer", 2000.0

    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        bands = self._bands_hz(deployment)[1:]
        frequency_hz = np.geomspace(bands[0][0], bands[-1][1], 7)[1::2]
        train = Path(quakes, deployment, self.mission).rayleigh(frequency_hz)
        clear = train.energy / deployment.noise_power(frequency_hz, train.time_s[:, 0])
        return (clear * frequency_hz).max(axis=1) > DETECT.short_periods / 2

    def outlook(self, quakes: Quakes, deployment: Deployment) -> Outlook:
        path, (low, high) = Path(quakes, deployment, self.mission), self._bands_hz(deployment)[0]
        train, strength = self._trigger(path, deployment)
        weight = path.envelope(train) ** 4
        weight /= weight.sum(axis=1, keepdims=True)
        log_hz, time_s, lag_s, spread_s = (
            (weight * own).sum(axis=1)
            for own in (
                np.log(train.frequency_hz),
                train.time_s,
                train.coda_s * (1 - train.direct),
                train.spread_s,
            )
        )
        travel_s = time_s - quakes.time_s - deployment.delay_s(quakes.time_s) + 10
        onsets = self._onsets(path, deployment, (low, 2 * high)).max(axis=1)
        tethered = deployment.sensor.hears_air and deployment.sensor.alike > 1
        blur, octaves = np.log1p(lag_s / 20), (log_hz - np.log(high)) / np.log(2)
        traits = strength / 1.2, log_hz / 0.3, np.log(travel_s) / 0.5, blur / 0.5, onsets / 2
        recorded, lost = self._cut(deployment, time_s, spread_s / 2, lag_s)
        # Unlike the air's noise, a digitizer's has no bursts that could pass for a quake.
        noise = deployment.noise_power(train.frequency_hz, time_s)
        white = (weight * deployment.platform.instrument.white_noise**2 / noise).sum(axis=1)
        return Outlook(
            recorded,
            [strength, onsets, np.full(strength.size, 1.0 * tethered)],
            [blur, np.log(travel_s / 1000), octaves, *lost, white * deployment.sensor.hears_air],
            np.column_stack([*traits, spread_s / travel_s / 0.1, *lost / 0.25]),
        )

    def _cut(
        self, deployment: Deployment, time_s: FloatArray, half_s: FloatArray, lag_s: FloatArray
    ) -> tuple[BoolArray, FloatArray]:
        """Whether any of each train is in the record, and the shares that are lost before and after
        its direct wave. What is left of it may still be picked, early or late."""
        reach_s = _MARGIN_S + np.array([half_s, half_s + 2 * lag_s])
        at_s = time_s[:, None] + reach_s[..., None] * _PARTS
        lost = 1 - deployment.covers(at_s, at_s).mean(axis=2)
        return np.asarray((lost < 1).any(axis=0)), lost


class LoneHearing(BarometerHearing):
    """One of so few barometers that the lengths of their trains are measured."""

    name = "lone barometer"


class GlowHearing(BarometerHearing):
    """A patch of an imager. Its beam is searched for trains as a barometer's record is."""

    name = "imager"

    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        seen = self._in_view(quakes, deployment)
        if seen.any():
            seen[seen] = super().audible(quakes.some(seen), deployment)
        return seen

    def outlook(self, quakes: Quakes, deployment: Deployment) -> Outlook:
        seen = self._in_view(quakes, deployment)
        if not seen.any():
            return Outlook(seen, [1.0 * seen], [1.0 * seen], np.zeros((seen.size, 0)))
        found = super().outlook(quakes.some(seen), deployment)

        def filled(values: np.ndarray) -> np.ndarray:
            whole = np.zeros((seen.size, *values.shape[1:]), values.dtype)
            whole[seen] = values
            return whole

        signs, context = (list(map(filled, own)) for own in (found.signs, found.context))
        return Outlook(filled(found.recorded), signs, context, filled(found.traits))

    def _in_view(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        """A patch is hidden from most quakes, and those need no spectra."""
        return deployment.meets(quakes.time_s, quakes.time_s + _LONGEST_TRAIN_S)


class SeismometerHearing(_Trains):
    name, masking_s = "seismometer", 12_000.0

    def __init__(self, mission: Mission, alone: bool) -> None:
        super().__init__(mission, alone)
        bands = bands_of(mission.assumed, mission.settings.periods_s)
        self._bands_s, self._weight = bands.period_s[::2], 2 * bands.weight[::2]
        self._alpha = bands.alpha[::2]

    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        return self.outlook(quakes, deployment).signs[0] > 0.15

    def outlook(self, quakes: Quakes, deployment: Deployment) -> Outlook:
        mission, top_hz = self.mission, 0.4 * min(deployment.rate_hz, BROAD_RATE_HZ)
        path = Path(quakes, deployment, mission)
        train, strength = self._trigger(path, deployment)
        recorded, orbits = _covered(deployment, train.time_s[:, -1]), np.zeros((3, strength.size))
        for row in range(min(mission.scenario.truth.orbits, 3) if mission.settings.orbits else 0):
            own = path.rayleigh(1 / self._bands_s, row + 1)
            odds = packet_odds(1 + np.log(2) * path.envelope(own, self._alpha) ** 2)
            orbits[row] = np.log1p((odds.clip(0) * _covered(deployment, own.time_s)) @ self._weight)
        onsets = self._onsets(path, deployment, (min(top_hz / 8, 0.05), top_hz))
        widths_hz = top_hz / 2.0 ** np.arange(1, 5 + (top_hz > 0.7))
        rises = np.sqrt(path.rises(1.4 * widths_hz) ** 2 @ sharp_samples(widths_hz)) * (onsets > 0)
        first, shear = np.log1p(rises).T
        strength, coda = strength * recorded, np.log(mission.planet.scattering.coda_s / 100)
        loudest = np.maximum(strength, (onsets.max(axis=1) - np.log(DETECT.train_odds)).clip(0))
        blur = np.log1p((train.coda_s * (1 - train.direct))[:, 0] / 20)
        coda, reach = np.full(first.size, coda), np.log(path.arc_rad + 0.05)
        traits = (
            *orbits / 0.8,
            first / 0.4,
            shear / 0.4,
            loudest / 2,
            reach / 0.4,
        )
        return Outlook(
            recorded | (onsets > 0).any(axis=1),
            [loudest, orbits[0], first, shear],
            [coda, reach, blur],
            np.column_stack([*traits, 2 * coda, blur / 0.7]),
        )


class SwellHearing(SeismometerHearing):
    """One on a planet with such long codas that the analysis also seeks P and S in swells."""

    name = "seismometer in long codas"


def _covered(deployment: Deployment, time_s: FloatArray) -> BoolArray:
    return deployment.covers(time_s - _MARGIN_S, time_s + _MARGIN_S)
