"""One mission at the `arrivals` fidelity."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import erf, ndtri

from ...invert import ModelError, Pick, make_picks
from ...invert.structure.linearized import Fit, Kernels, fit, kernels_of
from ...invert.structure.profiles import QUANTILES, improved_to_km, profile_depths
from ...planets.common import DAY_S, FloatArray
from ...planets.geometry import destination, distance_azimuth
from ...sim.deployment import Deployment
from ...sim.randomness import Seed
from ...sim.world import World
from ..downlink import Downlink
from ..run import score
from ..run.data_return import LARGE_MW
from ..run.findings import Findings, headline, recovered_catalog
from ..spec.mission import Mission
from .detectability import Hearing, Quakes
from .distant import NetworkHearing, StationHearing
from .mirrors import with_mirrors
from .onboard import Onboard
from .pick_errors import draw_picks
from .regional import LanderHearing

HEARINGS = {"network": NetworkHearing, "single-station": StationHearing, "local": LanderHearing}
# The share of bursts and glitches that pass for quakes, as counted in waveforms of Venus and Mars.
_FOOLING_SHARE = 2.5e-4

_moments = lru_cache(maxsize=8)(Kernels.moments)


def deployments_of(mission: Mission, world: World) -> list[Deployment]:
    """An array counts as its first element."""
    sites = {p.centre or p.name: p for p in mission.platforms[::-1]}
    used = [p for p in mission.platforms if p in sites.values() and p.start_s < world.duration_s]
    return [Deployment(world, platform) for platform in used]


def forecast(mission: Mission, world: World, whole: bool) -> Findings:
    """Unless the result is to be `whole`, it has only the groups `catalog` and `profile`."""
    hearing, deployments = HEARINGS[mission.method](mission), deployments_of(mission, world)
    quakes = hearing.candidates(Quakes.of(world.catalog), deployments)
    deployments, extra, groups = _relay(mission, hearing, deployments, quakes)
    survey = hearing.survey(quakes, deployments)
    detected = hearing.unmasked(quakes, deployments, survey.detected)
    quakes, survey = quakes.some(detected), survey.some(detected)
    events = draw_picks(mission, world, hearing, deployments, quakes, survey)
    names = [str(number + 1) for number in range(len(events))]
    matches = dict(zip(names, quakes.row.tolist(), strict=True))
    placed = np.flatnonzero(survey.located)
    catalog = score.scored_catalog(world, deployments, matches, [names[i] for i in placed])
    sources = np.column_stack([quakes.latitude_deg, quakes.longitude_deg, quakes.time_s])
    found, structure = _fits(mission, [events[i] for i in placed], sources[placed])
    if found and mission.method == "network":
        found = with_mirrors(mission, [events[i] for i in placed], sources[placed], found)
    rows = [
        {"event": names[i], **score.true_source(catalog, quakes.row[i])}
        | _score(mission, events[i], sources[i], found.shifts[k], found.covariances[k])
        for k, i in enumerate(placed)
        if found
    ]
    bands = _profile(mission, world, structure)
    summary = headline(catalog, _false_alarms(deployments, world.seed), rows, bands) | extra
    if mission.method == "single-station":
        summary["events_with_r3"] = sum(_has_r3(events[i]) for i in placed)
    groups |= {"catalog": catalog, "profile": bands}
    if whole:
        picks = (
            p._replace(event=name) for name, own in zip(names, events, strict=True) for p in own
        )
        groups["picks"] = make_picks(picks, mission.epoch)
        groups["recovered"] = recovered_catalog(
            {r["event"]: _recovered(mission, r, found, k) for k, r in enumerate(rows) if found}
        )
        groups |= {f"tracks/{own.platform.name}": own.true_track for own in deployments}
    return Findings(summary | {"sampling": None, "events": rows}, groups, None)


def _relay(
    mission: Mission, hearing: Hearing, deployments: list[Deployment], quakes: Quakes
) -> tuple[list[Deployment], dict[str, Any], dict[str, Any]]:
    downlink = Downlink(mission, deployments)
    onboard = Onboard(downlink, deployments, hearing, quakes)
    traffic = downlink.relay(mission.scenario.commands, onboard)
    received, (rows, groups) = downlink.received(traffic), downlink.describe(traffic)
    summary: dict[str, Any] = {"link": rows}
    if onboard.causes:
        true = sum(onboard.causes[t.platform][t.time_s] >= 0 for t in traffic.triggers)
        total = len(traffic.triggers)
        summary |= {"triggers": total, "true_triggers": true, "false_triggers": total - true}
    if mission.method == "local":
        sent = np.zeros(quakes.mw.size, bool)
        for deployment in received:
            time_s, sigma_s, *_ = hearing.hear(quakes, deployment)
            sent |= (np.isfinite(sigma_s) & deployment.covers(time_s + 10, time_s + 40)).any(axis=1)
        summary["quakes_returned"] = int(sent.sum())
        summary["large_quakes_returned"] = int((quakes.mw[sent] >= LARGE_MW).sum())
    return received, summary, groups


def _has_r3(picks: Sequence[Pick]) -> bool:
    return any(pick.phase == "R3" for pick in picks)


def _fits(
    mission: Mission, events: list[list[Pick]], sources: FloatArray
) -> tuple[Fit | None, Fit | None]:
    """The fit that locates, and the one that recovers the interior, as each chain has them."""
    if not events:
        return None, None
    settings, kernels = mission.scenario.analysis, kernels_of(mission.assumed.interior)
    given = mission.assumed, ModelError(settings.lateral_percent, settings.lateral_length_km)
    wide = _moments(kernels, mission.prior)
    if mission.method == "network" and mission.recovers_interior:
        return (both := fit(events, sources, *given, wide, True)), both
    found = fit(events, sources, *given, (0 * wide[0], kernels.usual), False)
    third = [i for i, own in enumerate(events) if _has_r3(own)]
    if not (third and mission.recovers_interior):
        return found, None
    return found, fit([events[i] for i in third], sources[third], *given, wide, True)


def _score(
    mission: Mission,
    picks: Sequence[Pick],
    source: FloatArray,
    shift: FloatArray,
    spread: FloatArray,
) -> dict[str, Any]:
    miss, spread = shift[:2], spread[:2, :2]
    row = {
        "error_km": float(np.hypot(*miss)),
        "truth_level": float(-np.expm1(-0.5 * miss @ np.linalg.solve(spread, miss))),
        "area90_km2": float(2 * np.pi * np.log(10) * np.sqrt(np.linalg.det(spread))),
        "platforms": len({pick.station for pick in picks}),
        "recovered_mw": None,
    }
    if mission.method == "single-station":
        azimuth = np.radians(
            distance_azimuth(source[0], source[1], picks[0].latitude_deg, picks[0].longitude_deg)[1]
        )
        along = np.array([np.sin(azimuth), np.cos(azimuth)])
        row["distance_level"] = float(erf(abs(along @ miss) / np.sqrt(2 * along @ spread @ along)))
    return row


def _recovered(
    mission: Mission, row: dict[str, Any], found: Fit, index: int
) -> dict[str, tuple[float, float]]:
    (east, north, late_s), km = found.shifts[index], mission.planet.km_per_deg
    sigma = np.sqrt(np.diag(found.covariances[index]))
    step = np.hypot(east, north) / km, np.degrees(np.arctan2(east, north))
    latitude, longitude = map(float, destination(row["latitude_deg"], row["longitude_deg"], *step))
    return {
        "time_s": (row["time_s"] + late_s, sigma[2]),
        "latitude_deg": (latitude, sigma[1] / km),
        "longitude_deg": (longitude, sigma[0] / km / np.cos(np.radians(latitude))),
    }


def _profile(mission: Mission, world: World, found: Fit | None) -> xr.Dataset:
    interior, prior = mission.assumed.interior, mission.prior
    kernels = kernels_of(interior)
    depth_km = profile_depths(min(prior.base_km, kernels.edges_km[-1] - 1))
    cell = kernels.edges_km.size - 2 + np.searchsorted(kernels.edges_km, depth_km, side="right")
    models = {"prior_vs_km_s": _moments(kernels, prior)} | (
        {"vs_km_s": found[2:4]} if found else {}
    )
    columns: dict[str, Any] = {"true_vs_km_s": ("depth_km", world.planet.interior.at(depth_km)[1])}
    for name, (mean, covariance) in models.items():
        change = mean + ndtri(QUANTILES)[:, None] * np.sqrt(np.diag(covariance))
        columns[name] = ("quantile", "depth_km"), interior.at(depth_km)[1] * np.exp(change[:, cell])
    bands = xr.Dataset(columns, {"quantile": list(QUANTILES), "depth_km": depth_km})
    bands.attrs |= {"improved_to_km": improved_to_km(bands)} if found else {}
    return bands


def _false_alarms(deployments: Sequence[Deployment], seed: int) -> int:
    expected = sum(
        np.diff(own.spans_s).sum()
        / DAY_S
        * (24 * own.platform.noise.bursts_per_hour + own.platform.instrument.glitches_per_day)
        for own in deployments
    )
    return int(Seed(seed).rng("false alarms").poisson(_FOOLING_SHARE * expected))
