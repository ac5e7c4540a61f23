"""The public face of the single-station analysis."""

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
from .detect.envelopes import Bands, Envelopes
from .locate import distance
from .locate.observations import ModelError
from .pick.diagram import picks_diagram
from .pick.orbits import Quake, find_quakes
from .pick.polarization import Direction, combine
from .picks import MODELLED_PHASES, Pick, list_picks, make_picks, picks_as_rows
from .records.site import Site, make_site

logger = logging.getLogger(__name__)
REAL_VARIATIONS = ModelError(2.0, 1000.0)
"""About what maps of Earth's group velocity show, from 100 to 200 s."""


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
    _site: Site | None

    @property
    def _planet(self) -> str:
        return self._bands.planet

    @property
    def _clearest(self) -> Quake:
        return clearest(self._quakes)

    def _envelopes(self, quake: Quake) -> xr.Dataset:
        """The contrast of each band about a quake, or in the first hours if it has no picks."""
        assert self._site
        site, lap_s = self._site, float(self._bands.circuit_s.max())
        times_s = [pick.time_s for pick in quake.picks] or [site.start_s, site.start_s + 2 * lap_s]
        margin_s = 0.15 * np.ptp(times_s) + 600
        series = site.motion(min(times_s) - lap_s, max(times_s) + lap_s).main
        about = {"epoch": str(site.epoch)}
        if not series.valid.any():
            return xr.Dataset(attrs=about)
        found = Envelopes(series, self._bands)
        shown = (
            np.abs(found.time_s - (min(times_s) + max(times_s)) / 2)
            < np.ptp(times_s) / 2 + margin_s
        )
        contrast = np.where(found.valid, found.size / found.background, np.nan)[:, shown]
        axes = {"period_s": self._bands.period_s, "time_s": found.time_s[shown]}
        return xr.Dataset({"contrast": (tuple(axes), contrast)}, axes, about)


def orbits(
    records: Stream | xr.Dataset,
    planet: Planet,
    *,
    periods_s: tuple[float, float] | None = None,
    model_error: ModelError | None = None,
    progress: Progress = no_progress,
) -> OrbitResult:
    """Find and locate the quakes in one station's record, or in its table of picks.

    Parameters
    ----------
    records
        One to three components in any unit, as `read_waveforms` gives them, or picks.
    periods_s
        The shortest and the longest band. By default 50 to 250 s, or 17 to 215 s on Mars.
    model_error
        The lateral variations that the uncertainties allow for. By default 2% over 1,000 km.
    """
    bands, error = Bands(planet, periods_s), model_error or REAL_VARIATIONS
    if isinstance(records, Stream):
        return survey(make_site(records), bands, error, progress)
    epoch = UTCDateTime(records.attrs["epoch"]) if "epoch" in records.attrs else None
    quakes = [_from_picks(picks, bands, error) for picks in _by_site(list_picks(records))]
    if not quakes:
        raise InputError("There are no picks of R1, R2, R3, P or S, so nothing can be located.")
    return OrbitResult(_summary(quakes, None, epoch), records, quakes, bands, None)


def survey(site: Site, bands: Bands, error: ModelError, progress: Progress) -> OrbitResult:
    quakes = find_quakes(site, bands, error, progress)
    for number, quake in enumerate(quakes, 1):
        found = combine(quake.directions) or Direction(np.nan, np.nan)
        extra = {
            "back_azimuth_deg": round(found[0], 1),
            "back_azimuth_sigma_deg": round(found[1], 1),
        }
        quake.picks[:] = [pick._replace(event=str(number), **extra) for pick in quake.picks]
    picks = make_picks((pick for quake in quakes for pick in quake.picks), site.epoch)
    return OrbitResult(_summary(quakes, site, site.epoch), picks, quakes, bands, site)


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
    solution = distance.solve(picks, bands.models, error)
    given = [p for p in picks if np.isfinite(p.back_azimuth_deg + p.back_azimuth_sigma_deg)]
    directions = {}
    if given:
        directions["given"] = Direction(
            given[0].back_azimuth_deg % 360, given[0].back_azimuth_sigma_deg
        )
    reason = ""
    if solution is None or solution.method != distance.THREE_ORBITS:
        have = ", ".join(sorted({pick.phase for pick in picks}))
        reason = f"The picks ({have}) hold no R1, R2 and R3 in that order at one period."
    odds = -solution.distance_sigma_deg if solution else -np.inf
    return Quake(picks, odds, (0, 0), solution, directions, reason, picks_diagram(picks, bands))


def clearest(quakes: Sequence[Quake]) -> Quake:
    return max(quakes, key=lambda q: (q.solution is not None, q.odds), default=Quake([]))


def _summary(quakes: Sequence[Quake], site: Site | None, epoch: UTCDateTime | None) -> dict:
    # Times in seconds count from the earliest pick, if the picks have dates.
    zero_s = min((p.time_s for q in quakes for p in q.picks), default=0.0) if site else 0.0
    events = [_describe(quake, site, epoch, zero_s) for quake in quakes]
    best = _describe(clearest(quakes), site, epoch, zero_s)
    return best | {"faults": dict(site.faults) if site else {}, "events": events}


def _describe(
    quake: Quake, site: Site | None, epoch: UTCDateTime | None, zero_s: float
) -> dict[str, Any]:
    def date(time_s: float | None) -> str | None:
        return None if epoch is None or time_s is None else str(epoch + round(time_s, 2))

    solution, direction, first = quake.solution, combine(quake.directions), quake.picks[:1]
    found = solution._asdict() if solution else dict.fromkeys(distance.Solution._fields)
    place = (None, None)
    if solution and direction and np.isfinite(first[0].latitude_deg):
        start = first[0].latitude_deg, first[0].longitude_deg
        place = map(float, destination(*start, solution.distance_deg, direction.back_azimuth_deg))
    onsets = {pick.phase: pick.time_s for pick in reversed(quake.picks)}
    return {
        "event": first[0].event if first else None,
        "station": site.name if site else ", ".join(dict.fromkeys(p.station for p in quake.picks)),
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
        "reason": _reason(quake, site, direction is not None),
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


def _reason(quake: Quake, site: Site | None, has_direction: bool) -> str | None:
    if site and not quake.picks:
        faults = " ".join(f"{code} is {fault}." for code, fault in site.faults.items())
        return (
            f"No quake stands out of the noise in these {site.end_s - site.start_s:,.0f} s: there "
            f"is no Rayleigh train, and no P with an S. {faults}"
        ).strip()
    parts = [quake.reason]
    if quake.solution is None:
        parts.append("There is no distance, since no P and S fit in their place.")
    elif quake.solution.method != distance.THREE_ORBITS:
        parts.append(f"The distance is from {quake.solution.method} in the planet's prior models.")
    if not has_direction:
        weak = "Neither R1 nor P is clearly polarized." if site else "The picks give none."
        parts.append(f"There is no back azimuth. {(site and site.limit) or weak}")
    return " ".join(filter(None, parts)) or None
