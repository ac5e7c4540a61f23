"""`orbits`: the picker of orbits on one station, with the working that it shows."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from obspy import Stream, UTCDateTime

from ..planets import InputError, Planet
from ..planets.common import Progress, no_progress
from ..planets.geometry import destination
from .detect import Bands, bands_of
from .locate import BODY_WAVES, THREE_ORBITS, ModelError, Solution, solve
from .pick import Direction, Quake, combine, find_quakes, picks_diagram, window_directions
from .picks import MODELLED_PHASES, Pick, list_picks, make_picks, picks_as_rows
from .records import (
    LOWEST_RATE_HZ,
    Record,
    is_pressure,
    make_record,
    traces_by_station,
    track_of,
    usable,
)
from .settings import REAL_VARIATIONS

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class OrbitResult:
    """What `orbits` returns, and what the single-station inversions take.

    Attributes
    ----------
    summary
        What the command prints as JSON: the clearest quake, and all of them under `events`.
    picks
        A table of picks, for `write_picks`.
    """

    summary: dict[str, Any]
    picks: xr.Dataset
    _quakes: Sequence[Quake]
    _bands: Bands
    _record: Record | None

    @property
    def _planet(self) -> str:
        return self._bands.planet

    @property
    def _clearest(self) -> Quake:
        return clearest(self._quakes)


def orbits(
    records: Stream | xr.Dataset,
    planet: Planet,
    *,
    periods_s: tuple[float, float] | None = None,
    model_error: ModelError | None = None,
    progress: Progress = no_progress,
) -> OrbitResult:
    """Find and locate the quakes at one station, from the Rayleigh waves that circle the planet.

    Parameters
    ----------
    records
        One to three components in any unit, as `read_waveforms` gives them, or a table of picks.
    planet
        Its size sets the time of a circuit. Its interior is needed where a quake shows no R3.
    periods_s
        The shortest and the longest band. By default 50 to 250 s, or 17 to 215 s on Mars.
    model_error
        The lateral variations that the uncertainties allow for. By default 2% over 1,000 km.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    OrbitResult
        Each quake's distance, origin time and back azimuth, and its picks.

    Examples
    --------
    R3 follows R1 by one circuit, here 7,200 s. R2 follows R1 by three quarters of that, so the
    quake is 45° away.

    >>> from quakesonde.invert import Pick, make_picks
    >>> from quakesonde.planets import builtin_planet
    >>> times = {"R1": 900, "R2": 6300, "R3": 8100}
    >>> picks = make_picks(Pick("A", name, s, 5.0, period_s=40) for name, s in times.items())
    >>> round(orbits(picks, builtin_planet("mars")).summary["distance_deg"])
    45
    """
    bands = bands_of(planet, (periods_s[0], periods_s[1]) if periods_s else None)
    error = model_error or REAL_VARIATIONS
    if isinstance(records, Stream):
        record = _one_station(records)
        quakes = find_quakes(record, record.start_s, record.end_s, bands, error, progress)
        picks = make_picks((pick for quake in quakes for pick in quake.picks), record.epoch)
        best = clearest(quakes)
        if not quakes and record.end_s - record.start_s < 0.5 * bands.lap_s:
            best = Quake([], directions=window_directions(record))
        return OrbitResult(
            _summary(best, quakes, record, record.epoch), picks, quakes, bands, record
        )
    epoch = UTCDateTime(records.attrs["epoch"]) if "epoch" in records.attrs else None
    quakes = [_from_picks(picks, bands, error) for picks in _by_site(list_picks(records))]
    if not quakes:
        raise InputError("There are no picks of R1, R2, R3, P or S, so nothing can be located.")
    return OrbitResult(
        _summary(clearest(quakes), quakes, None, epoch), records, quakes, bands, None
    )


def _one_station(stream: Stream) -> Record:
    stations = traces_by_station(stream)
    if len(names := sorted({trace.stats.station for trace in stream})) > 1:
        raise InputError(f"The records are of the stations {', '.join(names)}. Give just one.")
    if not (traces := [t for t in usable(stream) if not is_pressure(t)]):
        raise InputError(
            f"There are only the channels {', '.join(sorted({t.id for t in stream}))}. A "
            f"seismometer's record is needed, sampled at {LOWEST_RATE_HZ:g} Hz or more."
        )
    name = next(iter(stations)) if len(stations) == 1 else names[0]
    epoch = UTCDateTime(min(trace.stats.starttime for trace in traces).date)
    return make_record(name, traces, epoch, track_of(name, traces, {}), fast=False)


def _by_site(picks: Sequence[Pick]) -> list[list[Pick]]:
    """Picks of one event at one place belong together, whoever made them."""
    groups: dict[tuple[str, str], list[Pick]] = {}
    if unused := sorted({pick.phase for pick in picks} - set(MODELLED_PHASES)):
        logger.warning("Picks of %s are not used: there is no model for them.", ", ".join(unused))
    for pick in picks:
        if pick.phase not in unused:
            place = f"{pick.latitude_deg:.2f} {pick.longitude_deg % 360:.2f}"
            groups.setdefault((pick.event, place), []).append(pick)
    for own in groups.values():
        names = dict.fromkeys(pick.station for pick in own)
        if len(names) > 1 and np.isnan(own[0].latitude_deg):
            logger.warning(
                "%s have no positions, so they are taken for one station.", ", ".join(names)
            )
    return list(groups.values())


def _from_picks(picks: list[Pick], bands: Bands, error: ModelError) -> Quake:
    solution = solve(picks, bands.models, error)
    given = [p for p in picks if np.isfinite(p.back_azimuth_deg + p.back_azimuth_sigma_deg)]
    directions = {}
    if given:
        directions["given"] = Direction(
            given[0].back_azimuth_deg % 360, given[0].back_azimuth_sigma_deg
        )
    reason = ""
    if solution is None or solution.method != THREE_ORBITS:
        have = ", ".join(sorted({pick.phase for pick in picks}))
        reason = f"The picks ({have}) hold no R1, R2 and R3 in that order at one period."
    odds = -solution.distance_sigma_deg if solution else -np.inf
    return Quake(picks, odds, (0, 0), solution, directions, reason, picks_diagram(picks, bands))


def clearest(quakes: Sequence[Quake]) -> Quake:
    return max(quakes, key=lambda q: (q.solution is not None, q.odds), default=Quake([]))


def _summary(
    best: Quake, quakes: Sequence[Quake], record: Record | None, epoch: UTCDateTime | None
) -> dict:
    # Times in seconds count from the earliest pick, if the picks have dates.
    zero_s = min((p.time_s for q in quakes for p in q.picks), default=0.0) if record else 0.0
    events = [_describe(quake, record, epoch, zero_s) for quake in quakes]
    faults = dict(record.faults) if record else {}
    return _describe(best, record, epoch, zero_s) | {"faults": faults, "events": events}


def _describe(
    quake: Quake, record: Record | None, epoch: UTCDateTime | None, zero_s: float
) -> dict[str, Any]:
    def date(time_s: float | None) -> str | None:
        return None if epoch is None or time_s is None else str(epoch + round(time_s, 2))

    solution, direction, first = quake.solution, combine(quake.directions), quake.picks[:1]
    found = solution._asdict() if solution else dict.fromkeys(Solution._fields)
    place = (None, None)
    if solution and direction and np.isfinite(first[0].latitude_deg):
        start = first[0].latitude_deg, first[0].longitude_deg
        place = map(float, destination(*start, solution.distance_deg, direction.back_azimuth_deg))
    onsets = {pick.phase: pick.time_s for pick in reversed(quake.picks)}
    return {
        "event": first[0].event if first else None,
        "station": record.name
        if record
        else ", ".join(dict.fromkeys(p.station for p in quake.picks)),
        "method": found["method"],
        "distance_deg": found["distance_deg"],
        "distance_sigma_deg": found["distance_sigma_deg"],
        "origin_time": date(found["origin_s"]),
        "origin_s": solution.origin_s - zero_s if solution else None,
        "origin_sigma_s": found["origin_sigma_s"],
        "back_azimuth_deg": direction.back_azimuth_deg if direction else None,
        "back_azimuth_sigma_deg": direction.sigma_deg if direction else None,
        **dict(zip(("latitude_deg", "longitude_deg"), place, strict=True)),
        "p_time": date(onsets.get("P")),
        "s_time": date(onsets.get("S")),
        "reason": _reason(quake, record, direction is not None),
        "rivals": [own._asdict() for own in (solution.rivals if solution else ())],
        "back_azimuths": {name: own._asdict() for name, own in quake.directions.items()},
        "bands": [
            {
                key: value - zero_s if key in ("r1_s", "r2_s", "r3_s", "origin_s") else value
                for key, value in band._asdict().items()
            }
            for band in (solution.bands if solution else ())
        ],
        "picks": [
            {key: row[key] for key in ("station", "phase", "time", "sigma_s", "period_s")}
            for row in picks_as_rows(make_picks(quake.picks, epoch))
        ],
    }


def _reason(quake: Quake, record: Record | None, has_direction: bool) -> str | None:
    if record and not quake.picks and has_direction:
        return (
            f"These {record.end_s - record.start_s:,.0f} s show no whole Rayleigh train, and no P "
            "with an S. The back azimuth is from their loudest swings."
        )
    if record and not quake.picks:
        faults = " ".join(f"{code} is {fault}." for code, fault in record.faults.items())
        return (
            f"No quake stands out of the noise in these {record.end_s - record.start_s:,.0f} s: "
            f"there is no Rayleigh train, and no P with an S. {faults}"
        ).strip()
    parts = [quake.reason]
    if quake.solution is None:
        parts.append("There is no distance, since no P and S fit in their place.")
    elif quake.solution.method != THREE_ORBITS:
        parts.append(f"The distance is from {quake.solution.method} in the planet's prior models.")
    # Three passages resolve the distance, so their rival is only listed.
    if quake.solution and quake.solution.method != THREE_ORBITS and quake.solution.rivals:
        rivals = quake.solution.rivals
        others = ", ".join(
            f"{own.distance_deg:.0f} ± {own.sigma_deg:.0f}° (odds {own.odds:.2f})" for own in rivals
        )
        wave = "S" if quake.solution.method == BODY_WAVES else "R2"
        parts.append(f"If {wave} is misread, it may instead be {others}.")
    if not has_direction:
        weak = "Neither R1 nor P is clearly polarized." if record else "The picks give none."
        parts.append(f"There is no back azimuth. {(record and record.limit) or weak}")
    return " ".join(filter(None, parts)) or None
