"""Which triggers are one quake's Rayleigh trains, and which are bursts of noise.

For each trigger, strongest first, a quake is tried at every point of a grid. Its odds against
chance count the quake's rarity, the time and size of the triggers that it explains, and the
platforms that should have heard it and did not. Chance is measured on the records themselves.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...planets import Interior, Planet
from ...planets.common import DAY_S, YEAR_S, FloatArray
from ...planets.geometry import even_points, unit_vector
from ...planets.parallel import pure_map
from ..forward import reference_of
from ..locate import MAGNITUDES, amplitudes_of
from ..records import Record
from .odds import ARCS, arcs_to, broad_chance, platform_odds
from .sta_lta import LEVEL_STEP_S, Peak, Scan
from .tuning import DETECT

_GRID_POINTS = 3000
# What lies beside a block is judged with it, for longer than three orbits take.
_BLOCK_S, _BESIDE_S = 16 * DAY_S, DAY_S / 2
UNKNOWN_TRAVEL_S = 1500.0
# Uncalibrated records are taken to have this noise, in m/s of the ground.
_NOMINAL_NOISE_M_S = 1e-6


class Quake(NamedTuple):
    """Its peaks, each with about how long its waves travelled.

    `margin` is the factor by which it passed the odds that were asked of it.
    """

    peaks: dict[Peak, float]
    margin: float


def coincident(
    scans: Sequence[Scan], versions: Sequence[Sequence[Record]], planet: Planet
) -> list[list[Quake]]:
    """The quakes among the triggers of each band, the loudest first.

    A quake bears only on the triggers of some hours, so each block of days is judged apart.
    """
    pairs = enumerate(zip(scans, versions, strict=True))
    judges = {band: _Coincidence(*own, planet) for band, own in pairs if own[0].triggers}
    tasks = [
        (band, block)
        for band in judges
        for block in sorted({peak.time_s // _BLOCK_S for peak in scans[band].triggers})
    ]
    found = pure_map(lambda task: judges[task[0]].quakes(task[1] * _BLOCK_S), tasks)
    bands: list[list[tuple[float, Quake]]] = [[] for _ in scans]
    for (band, _), quakes in zip(tasks, found, strict=True):
        bands[band] += quakes
    return [[quake for _, quake in sorted(own, key=lambda pair: -pair[0])] for own in bands]


def in_best_band(bands: Sequence[Sequence[Quake]]) -> list[tuple[int, Quake]]:
    """Each quake once, with the number of the band in which the most platforms heard it.

    Of bands that tie, the first is taken, since longer periods are timed better.
    """
    pairs = [(band, quake) for band, quakes in enumerate(bands) for quake in quakes]
    spans_s = np.reshape([_span_s(quake) for _, quake in pairs], (-1, 2))
    band_of, kept = np.array([band for band, _ in pairs]), np.zeros(len(pairs), bool)
    for i in sorted(range(len(pairs)), key=lambda i: -len(pairs[i][1].peaks)):
        meets = (spans_s[:, 0] < spans_s[i, 1]) & (spans_s[:, 1] > spans_s[i, 0])
        kept[i] = not (kept & meets & (band_of != band_of[i])).any()
    return _likely_in_band(list(compress(pairs, kept)), len(bands))


def _likely_in_band(pairs: list[tuple[int, Quake]], bands: int) -> list[tuple[int, Quake]]:
    """Without the doubtful quakes of a band that seldom hears the sure ones best.

    The odds took every band to be as good as on a middling planet. Where the real one absorbs a
    band, its bursts would otherwise pass for quakes.
    """
    sure = [band for band, quake in pairs if quake.margin > DETECT.sure_margin]
    share = bands * (np.bincount(np.array(sure, int), minlength=bands) + 1) / (len(sure) + bands)
    return [(band, quake) for band, quake in pairs if quake.margin * share[band] >= 1]


def _span_s(quake: Quake) -> tuple[float, float]:
    """From about its origin to the end of its last train."""
    start_s = min(peak.time_s - travel_s for peak, travel_s in quake.peaks.items())
    return start_s, max(peak.end_s for peak in quake.peaks)


def suit_band(record: Record, planet: Planet) -> Record:
    """Listen an octave higher where a hot mantle absorbs the usual band, but the crust does not."""
    better = louder_band(planet, record.sensor_band_hz) if record.pressure else None
    return replace(record, chosen_band_hz=better)


def louder_band(planet: Planet, band_hz: tuple[float, float]) -> tuple[float, float] | None:
    """The octave above this band, if a distant quake is clearly louder there."""
    higher_hz = band_hz[1], 2 * band_hz[1]
    usual_power, higher_power = (
        np.interp(np.radians(40), ARCS, path) + np.interp(6.5, MAGNITUDES, source)
        for band in (band_hz, higher_hz)
        for path, source in [_loudness(planet.interior, band)]
    )
    return higher_hz if higher_power > usual_power + 1 else None


class _Coincidence:
    def __init__(self, found: Scan, records: Sequence[Record], planet: Planet) -> None:
        self._found, self._records, self._planet = found, records, planet
        columns = map(np.array, zip(*found.triggers, strict=True))
        self._platform, self._time_s, self._width_s, _, _, self.ratio, self._broad = columns
        self.free = np.ones(self.ratio.size, bool)
        self._fellows: list[int] = []
        self._grid = unit_vector(*even_points(_GRID_POINTS))
        self._axes = self._grid.T.copy()
        self._chance = _chance_rates(found, self._platform, self.ratio, self._broad)
        self._listened_s = sum(map(found.listened_s, range(len(records))))
        self._placed = np.array([record.track is not None for record in records])
        self._points = np.empty((self.ratio.size, 3))
        self._lag_s, self._gain_at = np.zeros(self.ratio.size), lru_cache(256)(self._gain)
        for k, record in enumerate(records):
            own = self._platform == k
            *place, altitude_km = record.position(self._time_s[own])
            self._points[own] = unit_vector(*place)
            self._lag_s[own] = planet.atmosphere.ascent_time_s(np.maximum(altitude_km, 0))
        periods_s = [np.prod(record.band_hz) ** -0.5 for record in records]
        self._pace_s = planet.radius_km * reference_of(planet.interior).group_slowness(periods_s)
        curves = {band: _loudness(planet.interior, band) for band in {r.band_hz for r in records}}
        self._path, self._source = zip(*(curves[r.band_hz] for r in records), strict=True)
        self._per_second = -np.gradient(planet.seismicity.rate_per_year(MAGNITUDES)) / YEAR_S

    def quakes(self, start_s: float) -> list[tuple[float, Quake]]:
        """Those of the block that starts then, each with the ratio of its strongest trigger."""
        judge, found, since_s = copy(self), [], self._time_s - start_s
        judge.free = self.free.copy()
        clear = self.ratio >= DETECT.anchor_ratio * np.where(self._broad, 3, 1)
        near = np.flatnonzero(clear & (since_s > -_BESIDE_S) & (since_s < _BLOCK_S + _BESIDE_S))
        for anchor in near[np.argsort(-self.ratio[near], kind="stable")].tolist():
            quake = judge.free[anchor] and judge._explain(anchor)
            if quake and 0 <= since_s[anchor] < _BLOCK_S:
                found.append((float(self.ratio[anchor]), quake))
        return found

    def _explain(self, anchor: int) -> Quake | None:
        """The quake whose strongest trigger this is, if there is one. Its triggers are used up."""
        loudness = self.ratio[anchor] / DETECT.alone_ratios[int(self._broad[anchor])]
        by_chance = self._chance[anchor] * self._listened_s
        alone = loudness >= 30 or (loudness >= 1 and by_chance < 0.2)
        if self._placed[self._platform[anchor]]:
            members, margin = self._by_place(anchor, alone, loudness >= 1)
            sized = [k for k, record in enumerate(self._records) if record.calibrated]
            if len(members) < 2 and 0 < len(sized) < len(self._records):
                # A guess at uncalibrated records' noise must not part a quake, so try another.
                self._fellows = sized
                if len((again := self._by_place(anchor, alone, loudness >= 1))[0]) > 1:
                    members, margin = again
                self._fellows = []
        else:
            members, margin = {anchor: UNKNOWN_TRAVEL_S} if alone else {}, np.inf
        if not members:
            return None
        members |= dict.fromkeys(self._by_time(anchor), UNKNOWN_TRAVEL_S)
        triggers = [self._found.triggers[i] for i in members]
        for trigger, travel_s in zip(triggers, members.values(), strict=True):
            lead_s = 0.8 * (travel_s if len(members) >= 3 else 2 * UNKNOWN_TRAVEL_S)
            around_s = trigger.time_s - lead_s, trigger.end_s + 0.3 * travel_s
            self._use_up(trigger.platform, *around_s, 0.3 * trigger.ratio)
            self._use_up(trigger.platform, trigger.time_s - 1, trigger.end_s, trigger.ratio)
        return Quake(dict(zip(triggers, members.values(), strict=True)), margin)

    def _by_place(self, anchor: int, alone: bool, loud: bool) -> tuple[dict[int, float], float]:
        """The triggers, if any, that one epicentre explains, their travel times, and its margin."""
        own, arc = self._platform[anchor], self._arc(self._points[anchor])
        # The log of the source's power, if it were at each point.
        power = np.log(self.ratio[anchor] - 1) - self._log_gain(own, self._time_s[anchor], arc)
        origin_s = self._time_s[anchor] - self._lag_s[anchor] - arc * self._pace_s[own]
        weight, choices = self._weigh(anchor, arc, power, origin_s)
        # Chance includes the quakes themselves, so one trigger's odds cannot pass 1.
        margin = np.inf if alone else float(weight.mean() / (0.4 if loud else DETECT.quake_odds))
        if margin < 1:
            return {}, margin
        weight = (weight + 1e-300) / (weight + 1e-300).sum()
        members = [anchor, *(i for i, share in choices if weight @ share >= DETECT.membership)]
        if len(members) == 1 and not (alone or loud):
            return {}, margin
        if len(members) >= 3:
            best = np.argmax(weight)
            self._use_up_echoes(self._grid[best], origin_s[best], power[best])
        arcs = {i: float(weight @ self._arc(self._points[i])) for i in members}
        return {i: arc * float(self._pace_s[own]) for i, arc in arcs.items()}, margin

    def _by_time(self, anchor: int) -> Iterator[int]:
        """Where a position is missing: each other platform's best clear trigger near this one."""
        own = self._platform[anchor]
        for k in np.flatnonzero(~(self._placed & self._placed[own])).tolist():
            near = self._near(k, self._time_s[anchor], UNKNOWN_TRAVEL_S)
            near = near[
                self.ratio[near]
                >= np.where(self._broad[near], DETECT.alone_ratios[0], 2 * DETECT.anchor_ratio)
            ]
            if k != own and near.size:
                yield int(near[np.argmax(self.ratio[near])])

    def _weigh(
        self, anchor: int, arc: FloatArray, power: FloatArray, origin_s: FloatArray
    ) -> tuple[FloatArray, list[tuple[int, FloatArray]]]:
        """The odds of a quake at each point, and the chance there that each trigger is its own."""
        own, now_s = self._platform[anchor], self._time_s[anchor]
        source = self._source[own]
        rate = np.interp(power, source, self._per_second / np.gradient(source), right=0)
        weight, choices = rate * broad_chance(arc, self._broad[anchor]) / self._chance[anchor], []
        for k in np.flatnonzero(self._placed).tolist():
            if k == own or not (level := self._level(k, now_s)):
                continue
            point = unit_vector(*self._records[k].position(now_s)[:2])
            near = self._near(k, now_s, 1.2 * np.pi * self._pace_s[k])
            widths = self._width_s[near] ** 2 + self._width_s[anchor] ** 2
            times = self._time_s[near] - self._lag_s[near], DETECT.timing_s**2 + 0.1 * widths
            sizes = np.log(self.ratio[near] - 1), self._chance[near], self._broad[near]
            total, shares = platform_odds(
                self._axes,
                (power - np.log(level), origin_s, arc * self._pace_s[own]),
                (point, self._path[k], float(self._pace_s[k])),
                np.column_stack([self._points[near], *times, *sizes]),
            )
            weight = weight * total
            choices += zip(near.tolist(), shares, strict=True)
        return weight, choices

    def _use_up_echoes(self, point: FloatArray, origin_s: float, power: float) -> None:
        """Body waves, overtones and later orbits trigger too, on every platform."""
        for k in np.flatnonzero(self._placed).tolist():
            *place, altitude_km = self._records[k].position(origin_s)
            minor = float(np.arccos(point @ unit_vector(*place)))
            climb_s = self._planet.atmosphere.ascent_time_s(max(altitude_km, 0))
            for arc, lead in ((minor, 0.25), (2 * np.pi - minor, 0.7), (2 * np.pi + minor, 0.7)):
                travel_s = arc * self._pace_s[k]
                ratio = np.exp(power + self._log_gain(k, origin_s + travel_s, np.array(arc)))
                if ratio > 0.2:
                    start_s, end_s = origin_s + climb_s + np.array([lead, 1.25]) * travel_s
                    self._use_up(
                        k, start_s, end_s, 1 + float(ratio) * (0.3 if arc == minor else 10)
                    )

    def _use_up(self, platform: int, start_s: float, end_s: float, ratio: float) -> None:
        near = self._near(platform, (start_s + end_s) / 2, (end_s - start_s) / 2)
        self.free[near[self.ratio[near] <= ratio]] = False

    def _near(self, platform: int, time_s: float, reach_s: float) -> np.ndarray:
        index = np.arange(*np.searchsorted(self._time_s, [time_s - reach_s, time_s + reach_s]))
        return index[self.free[index] & (self._platform[index] == platform)]

    def _arc(self, point: FloatArray) -> FloatArray:
        return arcs_to(self._axes, point)

    def _level(self, platform: int, time_s: float) -> float:
        """The noise's power in (m/s)² of the ground, or 0 if the platform was not listening."""
        level = self._found.level(platform, time_s)
        if level and not self._records[platform].calibrated:
            known = [own for k in self._fellows if (own := self._level(k, time_s))]
            return float(np.median(known)) if known else _NOMINAL_NOISE_M_S**2
        return level and level / self._gain_at(platform, round(time_s / LEVEL_STEP_S)) ** 2

    def _gain(self, platform: int, step: int) -> float:
        record = self._records[platform]
        return record.gain(self._planet, record.position(step * LEVEL_STEP_S)[2])

    def _log_gain(self, platform: int, time_s: float, arc: FloatArray) -> FloatArray:
        """Log of the power ratio that a source of unit power gives, less one."""
        levels = (self._level(platform, time_s + step * LEVEL_STEP_S) for step in (0, 1, -1))
        level = next((level for level in levels if level), np.inf)
        return np.interp(arc, ARCS, self._path[platform]) - np.log(level)


def _chance_rates(
    found: Scan, platform: np.ndarray, ratio: FloatArray, broad: np.ndarray
) -> FloatArray:
    """How often triggers like each one occur, per second and per unit of log power.

    A short record leans on a day's worth of assumed bursts: one an hour, rarer as they get louder.
    """
    size = np.log(ratio - 1)
    rates = (
        np.exp(-DETECT.rarity * (size - np.log(DETECT.peak_ratio - 1)))
        * DETECT.rarity
        * DAY_S
        / 3600
    )
    rates *= np.where(broad, 1, 0.3)
    for k in range(len(found.levels)):
        for colour in (False, True):
            alike = (platform == k) & (broad == colour)
            known = np.sort(size[alike])
            others = (
                np.searchsorted(known, size[alike] + 0.3)
                - np.searchsorted(known, size[alike] - 0.3)
                - 1
            )
            span = np.minimum(size[alike] - np.log(DETECT.peak_ratio - 1), 0.3) + 0.3
            rates[alike] = (rates[alike] + others / span) / (DAY_S + found.listened_s(k))
    return rates


@lru_cache(maxsize=16)
def _loudness(interior: Interior, band_hz: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """Logs of two factors of a train's peak power in (m/s)²: along `ARCS`, and `MAGNITUDES`."""
    model, frequency_hz = amplitudes_of(interior), np.linspace(*band_hz, 12)
    period_s, middle_s = 1 / frequency_hz, np.array([np.prod(band_hz) ** -0.5])
    strain = np.mean([np.abs(model.strains(period_s, z)) ** 2 for z in (3, 10, 20)], axis=0)
    speed = np.exp(2 * model.log_path(period_s, ARCS[:, None])) * (2 * np.pi * frequency_hz) ** 2
    energy = 2 * np.ptp(band_hz) * (speed * 0.15 * strain.sum(axis=(1, 2))).mean(axis=1)
    # Dispersion spreads that energy over a few percent of the travel time.
    duration_s = 1.5 * DETECT.short_periods * middle_s + 0.012 * ARCS * interior.radius_km
    return np.log(energy / duration_s + 1e-300), 2 * model.log_moment(middle_s, MAGNITUDES)[:, 0]
