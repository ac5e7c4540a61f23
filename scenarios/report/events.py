"""The table of events, and what the page needs in order to show any one of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...invert.locate import Epicentre
from ...invert.picks import Pick, by_station, list_picks
from ...invert.result import sources_of
from ...invert.summary import event_draws
from ...planets.common import DAY_S, FloatArray, IntArray
from ...planets.geometry import distance_azimuth, interpolate_track, wrap_longitude
from ...planets.parallel import pure_map
from ..run import DETECTED, LOCATED, MISSED, MissionResult
from ..spec import Mission
from .figures.maps import GROUND, TINTS, offsets_km, outlines
from .figures.style import PHASE_COLOURS
from .misses import why_missed, why_unlocated
from .page import Section, counted, number, plus_minus

# These bound the page.
MOST_FOUND, MOST_MISSED, MOST_FALSE = 1000, 100, 50
_MOST_PICKS, _MOST_PLATFORMS, _MOST_DRAWS, _ALL_DRAWS = 120, 120, 500, 120_000


class _Event(NamedTuple):
    """`row` is the quake's in the catalog, which a false alarm lacks. A missed one has no name."""

    name: str
    row: int | None
    time_s: float
    outcome: str
    story: str


def event_names(result: MissionResult) -> dict[int, str]:
    """The event that each detected row of the catalog was found as."""
    catalog = result.data["catalog"].dataset
    if "event" in catalog:
        numbers = catalog["event"].values
        return {row: str(numbers[row]) for row in np.flatnonzero(numbers).tolist()}
    # Earlier releases named only the located ones.
    rows = np.flatnonzero(catalog["outcome"].values == LOCATED).tolist()
    by_time = {event["time_s"]: event["event"] for event in result.summary["events"]}
    return {row: by_time[catalog["time_s"].values[row]] for row in rows}


def sources(result: MissionResult) -> dict[str, xr.DataTree]:
    return sources_of(result.data.children.get("locations"), result.inversion)


def events_section(result: MissionResult, mission: Mission, twin: Mission | str) -> list[Section]:
    viewer = _Viewer(result, mission)
    if not (events := viewer.listed(twin)):
        return []
    summary, rows = result.summary, [viewer.row(event) for event in events]
    used = [key for key in rows[0] if any(row[key] for row in rows)]
    rows = [{key: row[key] for key in used} for row in rows]
    text = "Choose a row to see its records, picks and region, or why it was missed."
    if (count := summary["events_detected"]) > MOST_FOUND:
        text += f" Of the {count:,} detected quakes, the largest {MOST_FOUND:,} are listed."
    if (count := summary["events_simulated"] - count) > MOST_MISSED:
        text += (
            f" Of the {count:,} missed quakes, {MOST_MISSED} are listed: the largest, and those "
            "that were large for their distance."
        )
    if (false := sum(event.row is None for event in events)) < summary["false_alarms"]:
        alarms = counted(summary["false_alarms"], "false alarm")
        text += (
            f" Of {alarms}, the first {false} are listed."
            if false
            else " False alarms are only counted."
        )
    text += (
        " A truth level is the probability in the smallest credible region that holds the true "
        "epicentre."
    ) * bool(summary["events"])
    most = min(_MOST_DRAWS, _ALL_DRAWS // max(sum(e.name in viewer.sources for e in events), 1))
    seismicity = mission.planet.seismicity if mission.scenario.catalog.random else None
    regions = [[ring.tolist() for ring in rings] for rings in outlines(seismicity).values()]
    details = {
        "events": pure_map(lambda event: viewer.detail(event, most), events, threads=False),
        "regions": regions,
        "colours": {"ground": GROUND, "regions": TINTS, "phases": PHASE_COLOURS},
    }
    return [Section("The events", text, table=rows, details=details)]


class _Viewer:
    def __init__(self, result: MissionResult, mission: Mission) -> None:
        self._result, self._mission, data = result, mission, result.data
        self._quakes = {str(k): own.values for k, own in data["catalog"].dataset.items()}
        self._scores = {event["event"]: event for event in result.summary["events"]}
        self.sources, table = sources(result), data["picks"].to_dataset()
        picks = list_picks(table, mission.epoch)
        late_s = table["error_s"].values if "error_s" in table else np.full(len(picks), np.nan)
        self._picks: dict[str, list[tuple[Pick, float]]] = {}
        for pick, error_s in zip(picks, late_s.tolist(), strict=True):
            self._picks.setdefault(pick.event, []).append((pick, error_s))
        self._excerpts = data["excerpts"].to_dataset() if "excerpts" in data else None
        keys = ("time_s", "latitude_deg", "longitude_deg")
        self._tracks = {
            name: [track.dataset[key].values for key in keys]
            for name, track in (data["tracks"].children.items() if "tracks" in data else ())
        }

    def listed(self, twin: Mission | str) -> list[_Event]:
        """The located quakes, the detected, the missed and the false alarms."""
        names, time_s = event_names(self._result), self._quakes["time_s"]
        outcome = self._quakes["outcome"]
        found = self._largest(outcome != MISSED, MOST_FOUND)
        events = [
            self._found(names.get(row, ""), row)
            for kind in (LOCATED, DETECTED)
            for row in found[outcome[found] == kind].tolist()
        ]
        # Earlier releases did not keep which events were false.
        real = set(names.values()) if "event" in self._quakes else set(self._picks)
        false_s = {
            name: min(pick.time_s for pick, _ in own)
            for name, own in self._picks.items()
            if name not in real
        }
        missed = self._notable(outcome == MISSED)
        reasons = why_missed(self._result.data, missed, false_s, twin)
        for row, (kind, story) in zip(missed.tolist(), reasons, strict=True):
            fate = f"missed: {kind}".removesuffix(": ")
            events.append(_Event("", row, float(time_s[row]), fate, story))
        story = "No simulated quake explains most of its picks, or a fuller event took that quake."
        alarms = list(false_s.items())[:MOST_FALSE]
        return events + [_Event(name, None, at_s, "false alarm", story) for name, at_s in alarms]

    def _largest(self, chosen: np.ndarray, most: int) -> IntArray:
        rows = np.flatnonzero(chosen)
        return rows[np.argsort(-self._quakes["mw"][rows], kind="stable")[:most]]

    def _notable(self, chosen: np.ndarray) -> IntArray:
        """The largest, and then the loudest, if amplitudes fall as in the formula for Ms."""
        largest = self._largest(chosen, MOST_MISSED // 2)
        rest = np.setdiff1d(np.flatnonzero(chosen), largest)
        size = self._quakes["mw"][rest] - 1.66 * np.log10(self._quakes["nearest_deg"][rest] + 0.1)
        loudest = rest[np.argsort(-size, kind="stable")[: MOST_MISSED - largest.size]]
        return np.append(largest, loudest)

    def _found(self, name: str, row: int) -> _Event:
        if score := self._scores.get(name):
            story = (
                f"It was located {score['error_km']:,.0f} km from the truth, with "
                f"{counted(score['platforms'], 'platform')}. The truth is "
                f"{'inside' if score['truth_level'] <= 0.9 else 'outside'} its 90% region, which "
                f"covers {score['area90_km2']:,.0f} km²."
            )
        elif name:
            story = why_unlocated(len(self._stations(name)), name in self.sources)
        else:
            story = (
                "It was not located. The release that stored it did not keep which picks it had."
            )
        outcome = "located" if score else "distance only" if name in self.sources else "detected"
        return _Event(name, row, self._quakes["time_s"][row], outcome, story)

    def _stations(self, name: str) -> list[str]:
        """Those that picked it, the earliest first."""
        picks = (pick for pick, _ in self._picks.get(name, ()))
        return list(by_station(sorted(picks, key=lambda pick: pick.time_s)))

    def _true(self, event: _Event, key: str) -> float:
        return np.nan if event.row is None else float(self._quakes[key][event.row])

    def row(self, event: _Event) -> dict[str, str]:
        score = self._scores.get(event.name, {})
        return {
            "Event": event.name,
            "Outcome": event.outcome,
            "Day": f"{event.time_s / DAY_S:.2f}",
            "True Mw": number(self._true(event, "mw"), 1, ""),
            "Found Mw": plus_minus(found, 1) if (found := score.get("recovered_mw")) else "",
            "Nearest (°)": number(self._true(event, "nearest_deg"), 1, ""),
            "Platforms": str(len(self._stations(event.name)) or ""),
            "Error (km)": number(score.get("error_km"), 0, ""),
            "90% area (km²)": number(score.get("area90_km2"), 0, ""),
            "Truth level": number(score.get("truth_level"), 2, ""),
        }

    def detail(self, event: _Event, most_draws: int) -> dict[str, Any]:
        """Times count from the true origin, or from a false alarm's first pick."""
        place = self._true(event, "latitude_deg"), self._true(event, "longitude_deg")
        title = f"Event {event.name}" if event.name else "A quake"
        truth = "" if event.row is None else (
            f"The true quake was of Mw {self._true(event, 'mw'):.1f}, at {place[0]:.1f}°N "
            f"{place[1]:.1f}°E and {self._true(event, 'depth_km'):.0f} km deep. "
        )  # fmt: skip
        stations, records = self._stations(event.name), self._records(event)
        picks = sorted(
            self._picks.get(event.name, ()), key=lambda own: stations.index(own[0].station)
        )
        return {
            "title": f"{title}, on day {event.time_s / DAY_S:.2f}: {event.outcome}",
            "story": truth + event.story + self._lacking(len(stations), len(records), len(picks)),
            "zero": "the first pick" if event.row is None else "the true origin",
            "truth": None if event.row is None else _rounded(place[::-1], 3),
            "platforms": self._platforms(event, place, stations),
            "region": self._region(event, place, most_draws),
            "records": records,
            "picks": [
                [
                    p.station,
                    p.phase,
                    *_rounded([p.period_s, p.time_s - event.time_s, p.sigma_s, e], 2),
                ]
                for p, e in picks[:_MOST_PICKS]
            ],
        }

    def _lacking(self, stations: int, records: int, picks: int) -> str:
        text = f" The first {_MOST_PICKS} of its {picks:,} picks are shown." * (picks > _MOST_PICKS)
        if len(self._tracks) > _MOST_PLATFORMS:
            text += f" The map has {_MOST_PLATFORMS} platforms at most."
        if records == stations:
            return text
        if self._mission.scenario.fidelity == "arrivals":
            return f"{text} A forecast draws picks, and makes no records."
        if self._excerpts is None:
            return f"{text} The release that stored it kept no records of it."
        return f"{text} To bound this page, {records} of its {stations} records were kept."

    def _platforms(
        self, event: _Event, place: tuple[float, float], stations: Sequence[str]
    ) -> list[list[Any]]:
        """Rows of a name, whether it has picks, and its longitude, latitude and distance then."""
        names = [
            own.name
            for own in self._mission.platforms
            if own.name in self._tracks
            and (own.start_s <= event.time_s < own.end_s or own.name in stations)
        ]
        at_s = np.array([event.time_s])
        sites = np.reshape([interpolate_track(at_s, *self._tracks[k]) for k in names], (-1, 2)).T
        arc_deg = distance_azimuth(*place, *sites)[0]
        columns = _rounded(np.transpose([wrap_longitude(sites[1]), sites[0], arc_deg]), 2)
        rows = [[name, name in stations, *own] for name, own in zip(names, columns, strict=True)]
        return sorted(rows, key=lambda row: (not row[1], row[4] or 0))[:_MOST_PLATFORMS]

    def _region(
        self, event: _Event, place: tuple[float, float], most: int
    ) -> Mapping[str, Any] | None:
        """Draws of the epicentre: on the globe, in km from the truth, and their credible levels."""
        if event.name not in self.sources:
            return None
        draws, radius_km = (
            event_draws(self.sources[event.name], event.name),
            self._mission.planet.radius_km,
        )
        step = -(-draws.latitude_deg.size // most)
        latitude, longitude = draws.latitude_deg[::step], draws.longitude_deg[::step]
        level = Epicentre(latitude, longitude, radius_km).level(latitude, longitude)
        found = {
            "globe": _rounded(np.transpose([wrap_longitude(longitude), latitude]), 2),
            "percent": np.array([68, 90, 100])[np.searchsorted([0.68, 0.9], level)].tolist(),
        }
        if event.name in self._scores:
            near = offsets_km(place, latitude, longitude, radius_km).T
            found["near"] = _rounded(near, 0 if np.median(np.abs(near)) > 50 else 2)
            median = np.median([draws.latitude_deg, draws.longitude_deg], axis=1)
            found["median"] = _rounded(offsets_km(place, median[0], median[1], radius_km), 2)
        return found

    def _records(self, event: _Event) -> list[dict[str, Any]]:
        """Each one's least and greatest sample in each step, in thousandths of its peak."""
        if self._excerpts is None:
            return []
        columns, records = {k: own.values for k, own in self._excerpts.items()}, []
        for at in np.flatnonzero(columns["event"] == event.name):
            ends = np.array([columns["least"][at], columns["greatest"][at]], float)
            peak = float(np.nanmax(np.abs(ends), initial=0)) or 1.0
            about = {key: columns[key][at] for key in ("station", "unit")}
            about["start"] = round(float(columns["start_s"][at] - event.time_s), 3)
            about |= {"step": float(columns["step_s"][at]), "peak": peak}
            records.append(about | {"ends": _rounded(1000 * ends / peak, 0)})
        return records


def _rounded(values: FloatArray | Sequence[float], digits: int) -> Any:
    """Nested lists that are short in JSON. NaN becomes None."""
    numbers = np.round(np.asarray(values, float), digits)
    known = np.nan_to_num(numbers).astype(float if digits else int).astype(object)
    return np.where(np.isnan(numbers), np.array(None), known).tolist()
