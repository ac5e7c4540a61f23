"""One mission at the `arrivals` fidelity."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...formats.quakeml import sources_catalog
from ...invert import Pick, make_picks
from ...invert.analysis import ranged_events, timed_events
from ...invert.forward import Celerity, prior_models
from ...invert.locate import (
    Draws,
    Epicentre,
    adopt_profile,
    located_tree,
    search_events,
    solve,
    unwrap,
)
from ...invert.picks import by_station
from ...invert.structure import Heard, Listener, answers_of, quake_rate, sketch_interior
from ...invert.summary import interior_answers, rate_answer
from ...planets.common import DAY_S, FloatArray, IntArray, no_progress
from ...sim.deployment import Deployment
from ...sim.randomness import Seed
from ...sim.world import World
from ..downlink import Downlink
from ..outcome import (
    Outcome,
    distance_level,
    is_alone_aloft,
    place_row,
    range_row,
    returned_counts,
    trigger_counts,
)
from ..spec import Mission
from .detectability import Quakes
from .onboard import Onboard
from .picks import platform_picks
from .regional import LanderHearing
from .survey import Hearings, Survey
from .table import load_table

_PLACES = 20


def deployments_of(mission: Mission, world: World) -> list[Deployment]:
    """An array counts as its first element."""
    sites = {p.centre or p.name: p for p in mission.platforms[::-1]}
    used = [p for p in mission.platforms if p in sites.values() and p.start_s < world.duration_s]
    return [Deployment(world, platform) for platform in used]


def forecast(
    mission: Mission, world: World, whole: bool, rate: bool, most: int | None = None
) -> Outcome:
    """Unless it is to be `whole`, it has no picks and no recovered catalog. `rate` asks for that of
    the quakes. With `most`, only an even sample of so many events is located and inverted, and the
    summary's `events_located` counts all that could be."""
    hearings, deployments, every = (
        Hearings(mission),
        deployments_of(mission, world),
        Quakes.of(world),
    )
    quakes = hearings.candidates(every, deployments)
    deployments, listeners, summary, groups = _relay(mission, hearings, deployments, quakes)
    found, false_alarms = _draw(hearings, world, quakes, deployments)
    matches = {str(number): row for number, row in enumerate(sorted(found), 1)}
    named = {name: [p._replace(event=name) for p in found[row]] for name, row in matches.items()}
    events, located = ranged_events(named, mission.phases)
    if most is not None:
        summary["events_located"], names = len(located), list(events)
        summary["sampled"] = len(names) > most
        chosen = np.linspace(0, len(names) - 1, min(most, len(names))).round().astype(int)
        events = {names[index]: events[names[index]] for index in chosen}
        located = [name for name in located if name in events]

    settings, seed = mission.settings, world.seed
    picks = [pick for own in events.values() for pick in own]
    planet = adopt_profile(picks, mission.assumed, settings.model_error, quick=True)[0]
    celerity = Celerity(planet, "constant")
    given = settings.prior, settings.model_error, seed, no_progress, celerity
    searches, error = search_events(picks, planet, *given, quick=True)
    places = {
        name: _score(mission, events[name], searches[name][1], every, matches[name])
        for name in located
    }
    bands, answers = None, dict[str, Any]()
    if mission.recovers_interior and (timed := timed_events(searches, located)):
        planets, known = (
            sketch_interior(timed, mission.assumed, planet, error, seed),
            answers_of(mission.assumed),
        )
        answers = interior_answers(known.variables(planets, 1), known.prior, planet.radius_km)
        bands = known.profile(planets)
    if rate and events and mission.recovers_interior:
        heard = every.some(np.array([matches[name] for name in events]))
        answers |= _rate(heard, [searches[name][1] for name in events], listeners, seed)
    with_r3 = sum(any(pick.phase == "R3" for pick in own) for own in events.values())
    summary |= {"events_with_r3": with_r3, "sampling": None}
    summary["ranges"] = [
        range_row(name, own, searches[name][1], every.some(matches[name])._asdict())
        for name, own in events.items()
        if is_alone_aloft(own)
    ]
    if whole:
        groups["picks"] = make_picks((p for own in named.values() for p in own), mission.epoch)
        if searches:
            attrs = groups["picks"].attrs, planet, settings.prior, error, celerity, seed
            groups["locations"] = located_tree(searches, *attrs)
        sources = {name: groups["locations"] for name in located}
        groups["recovered"] = sources_catalog(sources, mission.epoch, located)
    counts = matches, false_alarms, list(events)
    return Outcome(deployments, *counts, places, bands, answers, summary, groups, {})


def _draw(
    hearings: Hearings, world: World, quakes: Quakes, deployments: Sequence[Deployment]
) -> tuple[Mapping[int, list[Pick]], int]:
    """The picks of each row of the catalog that has any, and the number of false alarms."""
    table, found, expected = load_table(), defaultdict[int, list[Pick]](list), 0.0
    deployments = [without_gaps(own) for own in deployments]
    rows: IntArray = np.full((len(deployments), quakes.mw.size), -1)
    if rows.size:
        rows = Survey(hearings, quakes, deployments).draw(table)
    for own, row, share in zip(deployments, rows, shares(rows >= 0), strict=True):
        part = table.parts[hearings.of(own).name]
        expected += float(np.dot(part.false_alarms, exposure(own, share)))
        if examples := [part.examples[index] for index in row[row >= 0]]:
            given = own, quakes.some(row >= 0), examples, part.following
            for quake, pick in platform_picks(hearings.mission, world, *given):
                found[quake].append(pick)
    return found, int(Seed(world.seed).rng("false alarms").poisson(expected))


def shares(picked: np.ndarray) -> FloatArray:
    """From (platform, quake), how many quakes each platform found, if those who did share each."""
    return (picked / np.maximum(picked.sum(axis=0), 1)).sum(axis=1)


def exposure(deployment: Deployment, quakes: float) -> tuple[float, float, float]:
    """What `Part.false_alarms` multiplies."""
    days = float(np.diff(deployment.spans_s).sum() / DAY_S)
    return days, days * 24 * deployment.platform.noise.bursts_per_hour, quakes


def _relay(
    mission: Mission, hearings: Hearings, deployments: list[Deployment], quakes: Quakes
) -> tuple[list[Deployment], list[Listener], dict[str, Any], dict[str, Any]]:
    downlink = Downlink(mission, deployments)
    onboard = Onboard(downlink, deployments, hearings, quakes)
    traffic = downlink.relay(mission.scenario.commands, onboard)
    received, (rows, groups) = downlink.received(traffic), downlink.describe(traffic)
    summary, sent = dict[str, Any](link=rows), np.zeros(quakes.mw.size, bool)
    if onboard.causes:
        summary |= trigger_counts([onboard.causes[t.platform][t.time_s] for t in traffic.triggers])
    for own in (own for own in received if own.sensor.short_period):
        hearing = hearings.of(own)
        assert isinstance(hearing, LanderHearing)
        sent |= hearing.returned(quakes, own)
    watched_s = (downlink.watched_s(index, traffic) for index in range(len(received)))
    listeners = [
        Listener(own.spans_s if spans_s is None else spans_s, own.position)
        for own, spans_s in zip(received, watched_s, strict=True)
    ]
    return (
        received,
        listeners,
        summary | (returned_counts(sent, quakes.mw) if mission.short_periods else {}),
        groups,
    )


def without_gaps(deployment: Deployment) -> Deployment:
    window = deployment.start_s, deployment.end_s, deployment.seed
    start_s, length_s = np.reshape(sorted(deployment.platform.instrument.gaps(*window)), (-1, 2)).T
    ends_s = np.maximum.accumulate(start_s + length_s)
    whole_s = np.column_stack([np.append(-np.inf, ends_s), np.append(start_s, np.inf)])
    spans_s = [np.empty((0, 2)), *(whole_s.clip(*span_s) for span_s in deployment.spans_s)]
    return deployment.received(np.vstack([own[own[:, 1] > own[:, 0]] for own in spans_s]))


def _score(
    mission: Mission, picks: Sequence[Pick], draws: Draws, quakes: Quakes, row: int
) -> dict[str, Any]:
    longitude_deg = unwrap(draws.latitude_deg[:, None], draws.longitude_deg[:, None])
    region = Epicentre(draws.latitude_deg, longitude_deg[:, 0], mission.planet.radius_km)
    true, stations = (quakes.latitude_deg[row], quakes.longitude_deg[row]), len(by_station(picks))
    place = place_row(region, *true, stations) | {"recovered_mw": None}
    error = mission.settings.model_error
    if (
        stations == 1
        and not is_alone_aloft(picks)
        and (ring := solve(picks, prior_models(mission.assumed), error))
    ):
        place["distance_level"] = distance_level(ring, picks[0].place, true)
        place["orbits"] = ring.method.count("R")
    return place


def _rate(
    quakes: Quakes, sources: Sequence[Draws], listeners: Sequence[Listener], seed: int
) -> dict[str, Any]:
    (shared, own), rng = load_table().mw_errors, Seed(seed).rng("magnitudes")
    mw = quakes.mw + rng.normal(0, shared) + rng.normal(0, own, quakes.mw.size)
    latitude, longitude, _, origin_s = np.swapaxes(sources, 0, 1)[..., :_PLACES]
    heard = Heard(np.median(origin_s, axis=1), latitude, longitude, mw, shared)
    draws = quake_rate(heard, listeners, rng)
    return {} if draws is None else {"rate": rate_answer(draws)}
