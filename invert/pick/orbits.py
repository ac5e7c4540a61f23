"""The whole path from one station's record to its quakes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from ...planets.common import DAY_S, FloatArray, Progress, no_progress
from ..detect import body_waves as body
from ..detect.envelopes import Bands, Envelopes, Packet
from ..locate import distance
from ..locate.distance import Solution
from ..locate.observations import ModelError
from ..picks import Pick
from ..records.site import Motion, Site
from . import orbit_stack as search
from . import polarization
from .diagram import record_diagram
from .polarization import Direction

_MOST_RIDGES = 8
# Log odds: of a ridge that is worth a reading, of a Rayleigh train, and of later orbits.
_RIDGE_ODDS, TRAIN_ODDS = 3.0, 14.0
THIRD_ODDS, SECOND_ALONE_ODDS = 4.0, 10.0
# Beyond this, R2 is easily confused with the coda of R1.
_FAR_DEG = 160.0
_WIDEST_DEG, _NEAR_DEG = 10.0, 12.0


@dataclass(frozen=True)
class Quake:
    """What one station found of one quake.

    Attributes
    ----------
    span_s
        When its waves fill the record.
    reason
        Why R1, R2 and R3 did not locate it, if they did not.
    diagram
        Its share of the dispersion diagram, if it shows R3.
    """

    picks: list[Pick]
    odds: float = 0.0
    span_s: tuple[float, float] = (np.nan, np.nan)
    solution: Solution | None = None
    directions: dict[str, Direction] = field(default_factory=dict)
    reason: str = ""
    diagram: FloatArray | None = None


def find_quakes(
    site: Site, bands: Bands, error: ModelError, progress: Progress = no_progress
) -> list[Quake]:
    """Every quake of a record of any length, in order of time. It is read a day at a time."""
    count = max(round((site.end_s - site.start_s) / DAY_S), 1)
    edges_s = np.linspace(site.start_s, site.end_s, count + 1)
    found: list[Quake] = []
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        try:
            days = pool.map(partial(_search, site, bands, error), edges_s[:-1], edges_s[1:])
            for done, quakes in enumerate(days, 1):
                found += quakes
                progress("Listening", done / count)
        finally:
            pool.shutdown(cancel_futures=True)
    kept: list[Quake] = []
    for quake in sorted(found, key=lambda quake: -quake.odds):
        if not any(_within(quake.picks[0].time_s, other) for other in kept):
            kept.append(quake)
    return sorted(kept, key=lambda quake: quake.picks[0].time_s)


def quake_span_s(first_s: float, ringing_s: float, lap_s: float) -> tuple[float, float]:
    """The part of the record that a quake claims, about the start of its R1."""
    return first_s - 0.5 * lap_s, first_s + float(np.clip(ringing_s, 1.2 * lap_s, 8 * lap_s))


def _within(time_s: float, quake: Quake) -> bool:
    return quake.span_s[0] <= time_s <= quake.span_s[1]


def _search(
    site: Site, bands: Bands, error: ModelError, start_s: float, end_s: float
) -> list[Quake]:
    lap_s = float(bands.circuit_s.max())
    motion = site.motion(start_s - 1.2 * lap_s, end_s + 2.2 * lap_s)
    if motion.main.valid.sum() / motion.main.rate_hz < 300:
        return []
    envelopes, power = Envelopes(motion.main, bands), body.Power(motion)
    ridges, onsets = search.find_ridges(envelopes, _RIDGE_ODDS, TRAIN_ODDS), power.onsets()
    firsts_s = np.array([onset.time_s for onset in onsets if power.out_of_noise(onset)])
    quakes: list[Quake] = []
    while ridges and ridges[0].odds >= TRAIN_ODDS:
        near = [r for r in ridges if abs(r.time_s[-1] - ridges[0].time_s[-1]) < 1.1 * lap_s]
        readings = [
            search.read_as_first(envelopes, ridge, firsts_s) for ridge in near[:_MOST_RIDGES]
        ]
        quake = _from_train(site, motion, envelopes, power, onsets, readings, error)
        if quake is None:
            ridges = ridges[1:]
            continue
        quakes.append(quake)
        ridges = [r for r in ridges[1:] if not _within(r.time_s[-1], quake)]
    # A quake that is small or deep may show only its body waves.
    while named := body.name_by_interval(
        power, [o for o in onsets if not _explained(o.time_s, quakes)], bands.models
    ):
        quake = _finish(site, motion, bands, Quake([]), named, error)
        quakes = [q for q in quakes if q.solution or not _within(q.picks[0].time_s, quake)]
        quakes.append(quake)
        onsets = [onset for onset in onsets if not _within(onset.time_s, quake)]
    return [quake for quake in quakes if start_s <= quake.picks[0].time_s <= end_s]


def _explained(time_s: float, quakes: Sequence[Quake]) -> bool:
    return any(_within(time_s, q) and (q.solution or q.odds > 2 * TRAIN_ODDS) for q in quakes)


def _from_train(
    site: Site,
    motion: Motion,
    envelopes: Envelopes,
    power: body.Power,
    onsets: Sequence[body.Onset],
    readings: Sequence[search.Orbits],
    error: ModelError,
) -> Quake | None:
    bands, best = envelopes.bands, max(readings, key=lambda reading: reading.total)
    train = best.ridge.packets
    picks = _picks(site, "R1", train)
    later, solution, reason = _locate(site, envelopes, best, readings, picks, error)
    diagram = None
    if solution:
        named = body.name_by_location(onsets, solution, bands.models)
    else:
        named = body.name_by_interval(power, onsets, bands.models, train)
    # A gust or a pair of glitches is as brief as a near quake's train, but has no P and S.
    brief = best.distance_deg < _NEAR_DEG
    if not (solution or named) and (brief or best.total < TRAIN_ODDS):
        return None
    if best.later_odds[1] >= THIRD_ODDS and solution:
        diagram = record_diagram(envelopes, best)
    lap_s, first_s = float(bands.circuit_s.max()), float(best.ridge.time_s.min())
    # Its later orbits go on until Q has brought them down to the noise.
    ringing_s = max(np.log(packet.snr) / bands.decay_per_s[packet.band] for packet in train)
    span_s = quake_span_s(first_s, ringing_s, lap_s)
    directions = (
        polarization.rayleigh_directions(motion, envelopes, train) if motion.oriented else {}
    )
    quake = Quake(picks + later, best.total, span_s, solution, directions, reason, diagram)
    return _finish(site, motion, bands, quake, named, error)


def _locate(
    site: Site,
    envelopes: Envelopes,
    best: search.Orbits,
    readings: Sequence[search.Orbits],
    first: list[Pick],
    error: ModelError,
) -> tuple[list[Pick], Solution | None, str]:
    """The later orbits' picks, the solution that they give, and what was missing."""
    (second, third), bands = best.later_odds, envelopes.bands
    end_s = envelopes.time_s[-1] - best.ridge.time_s[-1]
    missing = "R3 is not clear of the noise."
    if end_s < np.median(bands.circuit_s):
        missing = f"The record ends {end_s:.0f} s after R1, too soon for R3."
    far = best.distance_deg > _FAR_DEG
    log_odds = np.asarray(logsumexp([reading.log_odds for reading in readings], axis=0))
    if third >= THIRD_ODDS:
        missing = "R3 shows, but R2 does not."
    for count in (3, 2):
        believed = second >= SECOND_ALONE_ODDS and (third >= THIRD_ODDS or not far)
        if count == 3:
            believed = third >= THIRD_ODDS and (believed or not far)
        picks = [
            pick
            for orbit in range(2, count + 1)
            for pick in _picks(site, f"R{orbit}", search.later_packets(envelopes, best, orbit))
        ]
        solution = distance.by_orbits(first + picks, bands.models, error, count)
        if not believed or solution is None or sum(band.used for band in solution.bands) < 2:
            continue
        # Other readings of the record may be nearly as likely.
        doubt_deg = distance.spread_deg(log_odds, search.DISTANCES_DEG, solution.distance_deg)
        if doubt_deg > _WIDEST_DEG:
            missing = "The later orbits can be read in several ways."
            break
        if doubt_deg > max(2.5, solution.distance_sigma_deg):
            late_s = doubt_deg / 360 * bands.circuit_s[-1]
            solution = solution._replace(distance_sigma_deg=doubt_deg, origin_sigma_s=late_s)
        return picks, solution, "" if count == 3 else missing
    return [], None, missing.replace("R3 is not", "Neither R2 nor R3 is")


def _finish(
    site: Site,
    motion: Motion,
    bands: Bands,
    quake: Quake,
    named: dict[str, body.Onset],
    error: ModelError,
) -> Quake:
    """Add P and S, and what follows from them."""
    picks = [*quake.picks, *(_pick(site, phase, o.time_s, o.sigma_s) for phase, o in named.items())]
    directions = dict(quake.directions)
    if motion.oriented and "P" in named and (found := polarization.p_direction(motion, named["P"])):
        directions["p_wave"] = found
    if not quake.picks:
        p, s = named.values()
        span_s = p.time_s - 120, s.time_s + max(6 * (s.time_s - p.time_s), 1500)
        odds = min(p.strength, s.strength, TRAIN_ODDS)
        quake = replace(quake, span_s=span_s, odds=odds, reason="No Rayleigh train shows.")
    solution = quake.solution or distance.by_body_waves(picks, bands.models, error)
    return replace(quake, picks=picks, solution=solution, directions=directions)


def _picks(site: Site, phase: str, packets: Sequence[Packet]) -> list[Pick]:
    return [_pick(site, phase, p.time_s, p.sigma_s, p.period_s) for p in packets]


def _pick(site: Site, phase: str, time_s: float, sigma_s: float, period_s: float = np.nan) -> Pick:
    """To digits that a table keeps, so that picks give one result from memory and from a file."""
    numbers = round(time_s, 2), float(f"{sigma_s:.4g}"), float(f"{period_s:.5g}")
    return Pick(site.name, phase, *numbers, site.latitude_deg, site.longitude_deg)
