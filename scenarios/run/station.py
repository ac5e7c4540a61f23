"""One seismometer: distances from the orbits of surface waves, and two soundings of the mantle."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from obspy import Stream
from scipy.special import erf

from ...invert import ModelError, OrbitResult, invert_dispersion, invert_travel_times
from ...invert.detect.envelopes import Bands
from ...invert.locate.distance import BODY_WAVES, THREE_ORBITS, TWO_ORBITS
from ...invert.pick.orbits import Quake
from ...invert.pick.polarization import combine
from ...invert.picks import by_event, list_picks
from ...invert.records.channels import STANDARD_AXES
from ...invert.records.site import Site
from ...invert.single_station import survey
from ...invert.structure.bezier import summed_diagram
from ...invert.structure.travel_times import usable_arrivals
from ...planets import dispersion
from ...planets.common import Progress
from ...planets.geometry import destination, distance_azimuth, wrap_longitude
from ...planets.seismicity import moment_nm
from ...sim.recorder import Recorder
from ...sim.sensors.instrument import band_code
from ...sim.world import World
from ..spec.mission import Mission
from . import score
from .findings import Findings, headline, recovered_catalog, sampling

NOISE_PERIOD_S = 50.0
METHODS = (THREE_ORBITS, TWO_ORBITS, BODY_WAVES)


def analyse(
    mission: Mission, world: World, recorders: Sequence[Recorder], progress: Progress
) -> Findings:
    settings = mission.scenario.analysis
    result = listen(mission, recorders, progress)
    inversion, groups = None, {}
    if mission.recovers_interior and summed_diagram([result]) is not None:
        limits = {"max_sweeps": settings.max_sweeps, "seed": mission.scenario.seed}
        inversion = invert_dispersion([result], mission.assumed, progress=progress, **limits)
        diagram = inversion["diagram"].to_dataset()
        true = dispersion(world.planet.interior, diagram["period_s"].values)["group_km_s"].values
        groups["diagram"] = diagram.assign(true_km_s=("period_s", true))
    if mission.recovers_interior and usable_arrivals([result]):
        rays = invert_travel_times(
            [result], mission.assumed, parameterization=settings.parameterization
        )
        rays["profile"] = score.score_profile(world, mission.prior, rays)
        groups["travel_times"] = rays

    picks = list_picks(result.picks, mission.epoch)
    matches = score.match_events(by_event(picks), world, recorders)
    quakes = {quake.picks[0].event: quake for quake in result._quakes}
    rows = score_quakes(quakes, matches, world)
    located = [row for row in rows if row["error_km"] is not None]
    catalog = score.scored_catalog(world, recorders, matches, [row["event"] for row in located])
    catalog = _with_methods(catalog, rows, matches, recorders, world)
    bands = score.score_profile(world, mission.prior, inversion)
    summary = headline(catalog, len(quakes) - len(matches), located, bands)
    summary |= _answers(catalog, rows) | {
        "false_distances": sum(
            bool(q.solution) for name, q in quakes.items() if name not in matches
        ),
        "sampling": sampling(inversion),
        "events": located,
        "distances": rows,
    }
    late_s = score.pick_errors_s(picks, matches, world, recorders)
    groups |= {
        "catalog": catalog,
        "picks": result.picks.assign(error_s=("pick", late_s)),
        "profile": bands,
        "recovered": recovered_catalog({n: e for n, q in quakes.items() if (e := _epicentre(q))}),
    }
    if matches:
        shown = max((quakes[name] for name in matches), key=lambda q: (len(q.picks), q.odds))
        groups["records"] = result._envelopes(shown).assign_attrs(
            event=shown.picks[0].event, mw=float(catalog["mw"][matches[shown.picks[0].event]])
        )
    return Findings(summary, groups, inversion)


def listen(mission: Mission, recorders: Sequence[Recorder], progress: Progress) -> OrbitResult:
    """The analysis gets the samples, the place and the sensor's axes, and nothing else."""
    settings, platform = mission.scenario.analysis, mission.platforms[0]
    rate_hz = platform.instrument.rate_hz
    site = Site(
        platform.name,
        recorders[0].read if recorders else lambda *_: Stream(),
        mission.epoch,
        *((recorders[0].start_s, recorders[0].end_s) if recorders else (0.0, 0.0)),
        rate_hz,
        {f"{band_code(rate_hz)}H{letter}": axis for letter, axis in STANDARD_AXES.items()},
        platform.latitude_deg,
        platform.longitude_deg,
    )
    periods_s = (settings.periods_s[0], settings.periods_s[1]) if settings.periods_s else None
    error = ModelError(settings.lateral_percent, settings.lateral_length_km)
    return survey(site, Bands(mission.assumed, periods_s), error, progress)


def score_quakes(
    quakes: dict[str, Quake], matches: dict[str, int], world: World
) -> list[dict[str, Any]]:
    """A row for each real quake that has a distance. Without a direction, it has no `error_km`."""
    rows = []
    for name, index in matches.items():
        found, site = quakes[name].solution, quakes[name].picks[0]
        if found is None:
            continue
        true = score.true_source(world.catalog, index)
        place = true["latitude_deg"], true["longitude_deg"]
        arc_deg, back_deg = distance_azimuth(site.latitude_deg, site.longitude_deg, *place)
        row: dict[str, Any] = {"event": name, **true, "method": found.method}
        row |= {
            "orbits": found.method.count("R"),
            "distance_deg": float(arc_deg),
            "distance_error_deg": float(found.distance_deg - arc_deg),
            "distance_sigma_deg": found.distance_sigma_deg,
            "distance_level": float(
                erf(abs(found.distance_deg - arc_deg) / found.distance_sigma_deg / 2**0.5)
            ),
            "origin_error_s": found.origin_s - true["time_s"],
            **dict.fromkeys(("back_azimuth_error_deg", "error_km", "truth_level")),
        }
        if direction := combine(quakes[name].directions):
            turn_deg = float(wrap_longitude(direction.back_azimuth_deg - back_deg))
            misfit = row["distance_error_deg"] / found.distance_sigma_deg, turn_deg / direction[1]
            epicentre = _epicentre(quakes[name])
            apart = distance_azimuth(
                epicentre["latitude_deg"][0], epicentre["longitude_deg"][0], *place
            )
            row |= {
                "back_azimuth_error_deg": turn_deg,
                "error_km": float(apart[0] * world.planet.km_per_deg),
                "truth_level": float(1 - np.exp(-0.5 * np.hypot(*misfit) ** 2)),
            }
        rows.append(row)
    return rows


def _epicentre(quake: Quake) -> dict[str, tuple[float, float]]:
    found, direction, site = quake.solution, combine(quake.directions), quake.picks[0]
    if found is None or direction is None:
        return {}
    arcs = found.distance_deg + found.distance_sigma_deg * np.array([0, 1, 0])
    azimuths = direction.back_azimuth_deg + direction.sigma_deg * np.array([0, 0, 1])
    latitude, longitude = destination(site.latitude_deg, site.longitude_deg, arcs, azimuths)
    return {
        "time_s": (found.origin_s, found.origin_sigma_s),
        "latitude_deg": (latitude[0], float(np.linalg.norm(latitude - latitude[0]))),
        "longitude_deg": (
            longitude[0],
            float(np.linalg.norm(wrap_longitude(longitude - longitude[0]))),
        ),
    }


def _with_methods(
    catalog: xr.Dataset,
    rows: Sequence[dict[str, Any]],
    matches: dict[str, int],
    recorders: Sequence[Recorder],
    world: World,
) -> xr.Dataset:
    """Add how each quake's distance was found, and the noise when its R3 was due."""
    method = np.full(catalog.sizes["quake"], "", object)
    for row in rows:
        method[matches[row["event"]]] = row["method"]
    noise = np.full(method.size, np.nan)
    speed = dispersion(world.planet.interior, [NOISE_PERIOD_S])["group_km_s"].item()
    arcs_km = (360 + catalog["nearest_deg"].values) * world.planet.km_per_deg
    due_s = catalog["time_s"].values + arcs_km / speed
    for index in np.flatnonzero(np.isfinite(due_s)):
        night = recorders[0].platform.noise.spectrum(np.array(1 / NOISE_PERIOD_S))
        noise[index] = night * recorders[0].weather(due_s[index : index + 1])[0]
    return catalog.assign(method=("quake", method), noise_m_s2=("quake", noise))


def _answers(catalog: xr.Dataset, rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    third = catalog["method"].values == THREE_ORBITS
    moment, noise = moment_nm(catalog["mw"].values), catalog["noise_m_s2"].values
    counts = Counter(row["method"] for row in rows)

    def median(key: str, method: str) -> float | None:
        errors = [abs(row[key]) for row in rows if row["method"] == method]
        return float(np.median(errors)) if errors else None

    return {
        "events_with_r3": int(third.sum()),
        "r3_least_moment_nm": float(moment[third].min()) if third.any() else None,
        "r3_greatest_noise_m_s2": float(noise[third].max()) if third.any() else None,
        "methods": [
            {
                "method": method,
                "events": counts[method],
                "distance_error_deg": median("distance_error_deg", method),
                "origin_error_s": median("origin_error_s", method),
            }
            for method in METHODS
        ],
    }
