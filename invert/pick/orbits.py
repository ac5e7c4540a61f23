"""The picker of R1, R2 and R3, with P, S and a direction (Panning et al. 2015)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import numpy as np

from ...planets import Planet
from ...planets.common import DAY_S, FloatArray, Progress, no_progress
from ...planets.parallel import parallel_map
from ..detect import (
    DETECT,
    Bands,
    Detection,
    Envelopes,
    Ridge,
    Rise,
    Scene,
    bands_of,
    judged_between,
    name_by_interval,
    name_by_location,
    name_by_sequence,
    pieces,
    suits_train,
)
from ..forward import PriorModels
from ..locate import BODY_WAVES, ModelError, Solution, by_body_waves, by_orbits, spread_deg
from ..log_sums import log_sum
from ..picks import Pick
from ..records import Record
from ..settings import AnalysisSettings
from .claims import Train, is_foreign
from .diagram import record_diagram
from .orbit_stack import DISTANCES_DEG, Orbits, later_packets, read_as_first
from .polarization import Direction, combine, p_direction, surface_directions
from .tuning import PICK

_MOST_RIDGES, _SHORTEST_SPAN_S = 8, 1500.0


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
    train
        Its R1, if that shows.
    """

    picks: list[Pick]
    odds: float = 0.0
    span_s: tuple[float, float] = (np.nan, np.nan)
    solution: Solution | None = None
    directions: dict[str, Direction] = field(default_factory=dict)
    reason: str = ""
    diagram: FloatArray | None = None
    train: Train | None = None


def pick_orbits(
    record: Record, detection: Detection, planet: Planet, settings: AnalysisSettings
) -> list[Pick]:
    bands = bands_of(planet, settings.periods_s)
    quakes = find_quakes(record, *detection[:2], bands, settings.model_error)
    return [pick for quake in quakes for pick in quake.picks]


def find_quakes(
    record: Record,
    start_s: float,
    end_s: float,
    bands: Bands,
    error: ModelError,
    progress: Progress = no_progress,
) -> list[Quake]:
    """Every quake of a window of any length, numbered in order of time."""
    search, kept = partial(_search, record, bands, error), list[Quake]()
    days = parallel_map(search, pieces(start_s, end_s, DAY_S), progress, "Listening")
    for quake in sorted(chain(*days), key=lambda quake: (not quake.solution, -quake.odds)):
        if not any(_claims(other, quake.picks[0].time_s, quake.train, bands) for other in kept):
            kept.append(quake)
    kept.sort(key=lambda quake: quake.picks[0].time_s)
    for number, quake in enumerate(kept, 1):
        back_deg, sigma_deg = np.round(combine(quake.directions) or [np.nan] * 2, 1).tolist()
        direction = {"back_azimuth_deg": back_deg, "back_azimuth_sigma_deg": sigma_deg}
        quake.picks[:] = [pick._replace(event=str(number), **direction) for pick in quake.picks]
    return kept


def _within(time_s: float, quake: Quake) -> bool:
    return quake.span_s[0] <= time_s <= quake.span_s[1]


def _claims(quake: Quake, time_s: float, train: Train | None, bands: Bands) -> bool:
    foreign = train and quake.train and is_foreign(train, quake.train, quake.solution, bands)
    return _within(time_s, quake) and not foreign


def _search(
    record: Record, bands: Bands, error: ModelError, day_s: tuple[float, float]
) -> list[Quake]:
    if not (scene := Scene.of(record, bands, *day_s)):
        return []
    quakes, onsets = _from_trains(record, scene, error), scene.onsets
    circled = [q for q in quakes if q.solution and q.solution.method != BODY_WAVES]
    swells = list(scene.swells.named(lambda time_s: not _explained(time_s, circled)))
    quakes = [
        q
        for q in quakes
        if any(q is own for own in circled) or not any(_in_coda(q, s, bands) for s in swells)
    ]
    located = [quake for quake in quakes if quake.solution]
    swells = [named for named in swells if not _explained(named["S"].time_s, located)]
    # A quake that is small or deep may show only its body waves.
    while True:
        onsets = [onset for onset in onsets if not _explained(onset.time_s, quakes)]
        named = swells[0] if swells else name_by_interval(scene.power, onsets, bands.models)
        if not named:
            quakes += _from_lone_swells(record, scene, quakes)
            return [quake for quake in quakes if day_s[0] <= quake.picks[0].time_s <= day_s[1]]
        quake = _from_body_waves(record, scene, named, None if swells else onsets, error)
        if quake.solution or not any(_within(named["P"].time_s, own) for own in quakes):
            quakes = [q for q in quakes if q.solution or not _within(q.picks[0].time_s, quake)]
            quakes.append(quake)
        swells, onsets = swells[1:], [o for o in onsets if not _within(o.time_s, quake)]


def _from_lone_swells(record: Record, scene: Scene, known: Sequence[Quake]) -> list[Quake]:
    """The swells that none of these quakes explains. Each is a detection, with no distance."""
    quakes, reason = list[Quake](), "No Rayleigh train shows, and no clear pair of P and S."
    for named in scene.swells.heard(lambda at_s: not any(_within(at_s, q) for q in known)):
        time_s, sigma_s, *_ = named["P"]
        if not any(_within(time_s, quake) for quake in (*known, *quakes)):
            span_s = time_s - 120, time_s + _SHORTEST_SPAN_S
            quakes.append(Quake([_pick(record, "P", time_s, sigma_s)], 0, span_s, reason=reason))
    return quakes


def _in_coda(quake: Quake, swell: dict[str, Rise], bands: Bands) -> bool:
    """Whether its P follows a swell's S. Glitches in a coda pass for a P, an S and a train."""
    after_s = [pick.time_s - swell["S"].time_s for pick in quake.picks if pick.phase == "P"]
    return any(DETECT.least_lag_s < lag_s < 3 * bands.models.coda_s for lag_s in after_s)


def _from_trains(record: Record, scene: Scene, error: ModelError) -> list[Quake]:
    """The clearest ridge first, and then those that the quakes so far cannot have made."""
    ridges, envelopes, quakes = scene.ridges, scene.envelopes, list[Quake]()
    firsts_s = np.array([o.time_s for o in scene.onsets if scene.power.out_of_noise(o)])
    while ridges and ridges[0].odds >= DETECT.train_odds:
        time_s = ridges[0].time_s[-1]
        crowded = any(_within(time_s, quake) for quake in quakes)
        reach_s = (PICK.coda_laps if crowded else 1.1) * scene.lap_s
        near = [ridge for ridge in ridges if abs(ridge.time_s[-1] - time_s) < reach_s]
        readings = [read_as_first(envelopes, r, firsts_s, crowded) for r in near[:_MOST_RIDGES]]
        quake = _from_train(record, scene, readings, error, crowded)
        if quake is None:
            ridges = ridges[1:]
            continue
        quakes.append(quake)
        ridges = sorted(_unclaimed(ridges, quake, scene), key=lambda ridge: -ridge.odds)
    return quakes


def _unclaimed(ridges: Sequence[Ridge], quake: Quake, scene: Scene) -> Iterator[Ridge]:
    first_s = quake.picks[0].time_s
    for ridge in ridges:
        time_s, envelopes = ridge.time_s[-1], scene.envelopes
        if not _within(time_s, quake):
            yield ridge
        elif not _claims(quake, time_s, Train.of(ridge, envelopes), scene.bands):
            margin_s = PICK.coda_laps * scene.lap_s
            before = (-np.inf, quake.solution.origin_s) if quake.solution else None
            after = first_s + margin_s, np.inf
            yield judged_between(ridge, envelopes, before if before and time_s < first_s else after)


def _explained(time_s: float, quakes: Sequence[Quake]) -> bool:
    return any(
        _within(time_s, q) and (q.solution or q.odds > 2 * DETECT.train_odds) for q in quakes
    )


def _from_train(
    record: Record, scene: Scene, readings: Sequence[Orbits], error: ModelError, crowded: bool
) -> Quake | None:
    motion, envelopes, bands, onsets = scene.motion, scene.envelopes, scene.bands, scene.onsets
    best = max(readings, key=lambda reading: reading.total)
    train = best.ridge.packets
    picks = _picks(record, envelopes, best, 1)
    later, solution, reason = _locate(record, envelopes, best, readings, picks, error)
    diagram, pair = None, {}
    if crowded:
        reason = "Its later orbits cannot be told from those of another quake."
    if solution:
        named = name_by_location(onsets, solution, bands.models)
        # So near a quake has a loud P or S. Without them, these are later orbits of a far one.
        if solution.distance_deg < PICK.near_deg and not named:
            return None
    else:
        swells = scene.swells.named(lambda at_s: abs(at_s - train[0].time_s) < 0.3 * bands.lap_s)
        swells = (own for own in swells if suits_train(own, train, bands.models))
        named = pair = name_by_interval(scene.power, onsets, bands.models, train)
        if pair and not bands.models.mixing:
            named = name_by_sequence(onsets, pair, bands.models, train)
        named = named or next(swells, {})
    # A gust or a pair of glitches is as brief as a near quake's train, but has no P and S.
    brief = best.distance_deg < PICK.near_deg
    if not (solution or named) and (brief or (best.total < DETECT.train_odds and not pair)):
        return None
    if best.later_odds[1] >= PICK.third_odds and solution:
        diagram = record_diagram(envelopes, best)
    span_s = scene.span_s(best.ridge)
    directions = surface_directions(motion, envelopes, train) if motion.oriented else {}
    quake = Quake(picks + later, best.total, span_s, solution, directions, reason, diagram)
    return _finish(
        record, scene, replace(quake, train=Train.of(best.ridge, envelopes)), named, error
    )


def _from_body_waves(
    record: Record,
    scene: Scene,
    pair: dict[str, Rise],
    onsets: Sequence[Rise] | None,
    error: ModelError,
) -> Quake:
    """With no train to check it, S is believed only for its coda or its polarization.

    The pair is of these `onsets`, or else of a swell.
    """
    named, (p, s), models = pair, (pair["P"], pair["S"]), scene.bands.models
    if onsets and scene.motion.others and not models.mixing:
        named = name_by_sequence(onsets, pair, models)
    elif onsets and not p.sideways + PICK.sideways_rise <= s.sideways < PICK.love_rise:
        named = {}
    times_s = [onset.time_s for onset in (p, s, *named.values())]
    span_s = min(times_s) - 120, max(times_s) + max(6 * np.ptp(times_s), _SHORTEST_SPAN_S)
    odds, reason = min(p.strength, s.strength, DETECT.train_odds), "No Rayleigh train shows."
    if not named:
        named, reason = {"P": p}, f"{reason} Nothing tells S from a reflection or a surface wave."
    return _finish(record, scene, Quake([], odds, span_s, reason=reason), named, error)


def _locate(
    record: Record,
    envelopes: Envelopes,
    best: Orbits,
    readings: Sequence[Orbits],
    first: list[Pick],
    error: ModelError,
) -> tuple[list[Pick], Solution | None, str]:
    """The later orbits' picks, the solution that they give, and what was missing."""
    (second, third), bands = best.later_odds, envelopes.bands
    end_s = envelopes.time_s[-1] - best.ridge.time_s[-1]
    missing = "R3 is not clear of the noise."
    if end_s < np.median(bands.circuit_s):
        missing = f"The record ends {end_s:.0f} s after R1, too soon for R3."
    far = best.distance_deg > PICK.far_deg
    log_odds = log_sum([reading.log_odds for reading in readings], 0)
    if third >= PICK.third_odds:
        missing = "R3 shows, but R2 does not."
    for count in (3, 2):
        believed = second >= PICK.second_odds and (third >= PICK.third_odds or not far)
        if count == 3:
            believed = third >= PICK.third_odds and (believed or not far)
        picks = [p for orbit in range(2, count + 1) for p in _picks(record, envelopes, best, orbit)]
        solution = by_orbits(first + picks, bands.models, error, count)
        if not believed or solution is None or sum(band.used for band in solution.bands) < 2:
            continue
        # Other readings of the record may be nearly as likely.
        doubt_deg = spread_deg(log_odds, DISTANCES_DEG, solution.distance_deg)
        if doubt_deg > PICK.widest_deg:
            missing = "The later orbits can be read in several ways."
            break
        if doubt_deg > max(2.5, solution.distance_sigma_deg):
            late_s = round(doubt_deg / 180 * float(bands.circuit_s[-1]), 1)
            picks = [p._replace(shared_sigma_s=late_s) if p.phase == "R2" else p for p in picks]
            solution = by_orbits(first + picks, bands.models, error, count)
        return picks, solution, "" if count == 3 else missing
    return [], None, missing.replace("R3 is not", "Neither R2 nor R3 is")


def _finish(
    record: Record, scene: Scene, quake: Quake, named: dict[str, Rise], error: ModelError
) -> Quake:
    """Add P and S, and what follows from them."""
    picks = quake.picks + [_pick(record, phase, *onset[:2]) for phase, onset in named.items()]
    motion, bands, directions = scene.motion, scene.bands, dict(quake.directions)
    # A lone onset may be SV, whose swing points the other way.
    if motion.oriented and (p := named.get("P")) and len(picks) > 1:
        # A quake with no train has no long periods, and glitches would stand in for them.
        lag_s = min(k.time_s for k in picks if k.phase != "P") - p.time_s if quake.train else 0
        if found := p_direction(motion, p, lag_s):
            directions["p_wave"] = found
    solution = quake.solution or by_body_waves(picks, bands.models, error)
    if solution and not quake.solution:
        picks = [pick for pick in picks if _on_time(pick, solution, bands.models)]
    return replace(quake, picks=picks, solution=solution, directions=directions)


def _on_time(pick: Pick, solution: Solution, models: PriorModels) -> bool:
    """A faint ridge strays into noise, and no later orbit says where. P and S do."""
    if pick.phase != "R1":
        return True
    circuit_s, spread = models.circuit_s(pick.period_s), models.covariance([pick.period_s]).item()
    travel_s, moved_s = circuit_s / 360 * np.array(solution[1:3])
    variance = spread * travel_s**2 + moved_s**2 + pick.sigma_s**2 + pick.shared_sigma_s**2
    return abs(pick.time_s - solution.origin_s - travel_s) < PICK.stray_sigmas * np.sqrt(variance)


def _picks(record: Record, envelopes: Envelopes, reading: Orbits, orbit: int) -> list[Pick]:
    packets = reading.ridge.packets if orbit == 1 else later_packets(envelopes, reading, orbit)
    picks, models, share = [], envelopes.bands.models, reading.distance_deg / 360
    for packet in packets:
        pick = _pick(record, f"R{orbit}", packet.time_s, packet.sigma_s, packet.period_s)
        travel_s = (share, 1 - share, 1 + share)[orbit - 1] * models.circuit_s(pick.period_s)
        coda_s = float(models.coda_delay_s(np.array(pick.period_s), travel_s))
        size = envelopes.amplitude(packet) if orbit == 1 and record.calibrated else np.nan
        picks.append(pick._replace(shared_sigma_s=round(coda_s, 1), amplitude_m_s=size))
    return picks


def _pick(
    record: Record, phase: str, time_s: float, sigma_s: float, period_s: float = np.nan
) -> Pick:
    """To digits that a table keeps, so that picks give one result from memory and from a file."""
    numbers = round(time_s, 2), float(f"{sigma_s:.4g}"), float(f"{period_s:.5g}")
    return record.placed(Pick("", phase, *numbers))
