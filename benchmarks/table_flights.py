"""The missions from which the forecast's table is made, flown with waveforms."""

import logging
import pickle
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quakesonde.invert.analysis import find_events
from quakesonde.invert.picks import Pick, by_event, list_picks
from quakesonde.planets.common import DAY_S, FloatArray, no_progress
from quakesonde.planets.parallel import plain_algebra, serial
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.run.score import match_events
from quakesonde.scenarios.run.waveforms import Replacements, observe, transmit
from quakesonde.scenarios.spec import Mission

FIRST_SEED = 5000
PARTS = (
    "barometer",
    "lone barometer",
    "seismometer",
    "seismometer in long codas",
    "lander",
    "imager",
)
Plan = tuple[str, dict[str, Any]]


class Flight(NamedTuple):
    """`quakes` has the picks of each row of the catalog that was found, and `spans_s` what each
    platform sent. `places` are the scores of the located quakes, by row."""

    plan: Plan
    quakes: dict[int, list[Pick]]
    false_events: list[list[Pick]]
    spans_s: list[FloatArray]
    places: dict[int, dict[str, Any]]


def plans(parts: Collection[str] = PARTS) -> list[Plan]:
    """Those from which these parts of the table learn. New makers go last, to keep the seeds."""
    rng = np.random.default_rng(0)
    makers = [
        ("barometer", _balloons), ("seismometer", _stations), ("lander", _landers),
        ("lone barometer", _aerobots), ("imager", _imagers), ("barometer", _hampered),
        ("lander", _buffered), ("seismometer", _mixed), ("barometer", _extremes),
        ("seismometer", _few_stations),
    ]  # fmt: skip
    drawn = [(part, *own) for part, make in makers for own in make(rng)]
    usual = {"analysis.interior_recovery": False, "truth.interior": "any"}
    return [
        (name, usual | keys | {"seed": seed})
        for seed, (part, name, keys) in enumerate(drawn, FIRST_SEED)
        if any(own.startswith(part) for own in parts)
    ]


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")


def _roughness(index: int) -> dict[str, float]:
    return {"truth.roughness": (1, 0.3, 1, 2, 1, 0, 1)[index % 7]}


def _exposure(rate: float, days: float) -> dict[str, float]:
    """As many quakes as these days have at the usual rate."""
    return {"planet.rate_scale": rate, "mission.duration_days": round(days / rate, 1)}


def _balloons(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(32):
        count = (6, 3, 4, 8, 2, 5, 10, 3, 1)[index % 9]
        keys = _roughness(index) | _exposure((10, 4, 15, 1.5, 8)[index % 5], 150 / count**0.5)
        keys |= {"layout.count": count, "layout.spread_deg": _between(rng, 12, 100)}
        keys["balloons.noise.scale"] = _between(rng, 0.25, 2)
        keys["balloons.noise.bursts_per_hour"] = (1, 1, 0.1, 4)[index % 4]
        yield "venus-balloons", keys | {"balloons.altitude_km": _between(rng, 50, 60)}
    balloon = {"latitude_deg": 0, "longitude_deg": 130, "altitude_km": 19}
    keys = {"planet": {"name": "earth"}, "balloons": [balloon], "catalog.min_mw": 6}
    yield "venus-balloons", keys | {"layout": {"count": 5, "spread_deg": 25}} | _exposure(10, 150)


def _hampered(rng: np.random.Generator) -> Iterator[Plan]:
    """Balloons with broken records, or with a digitizer that is louder than the air."""
    for index in range(14):
        count = (5, 3, 8, 4)[index % 4]
        keys = _exposure((10, 15, 6)[index % 3], 130 / count**0.5) | {"catalog.min_mw": 4.8}
        keys |= {"layout.count": count, "layout.spread_deg": _between(rng, 20, 90)}
        keys["balloons.noise.scale"] = _between(rng, 0.3, 1)
        if index % 7 in (1, 3, 5):
            keys["balloons.instrument"] = {"bits": 16, "full_scale": _between(rng, 800, 5000)}
        else:
            gap_s, lost = _between(rng, 150, 2000), _between(rng, 0.1, 0.4)
            keys["balloons.instrument"] = {
                "gaps_per_day": round(lost * DAY_S / gap_s),
                "gap_s": gap_s,
            }
        yield "venus-balloons", keys


def _extremes(rng: np.random.Generator) -> Iterator[Plan]:
    """Noisy balloons that seldom hear the same quake, and tight groups that always do."""
    for index in range(24):
        count, tight = (5, 8, 4, 6, 3)[index % 5], index % 3 == 2
        keys = _exposure((12, 8, 16, 10)[index % 4], (150 if tight else 220) / count**0.5)
        keys |= {"layout.count": count, "catalog.min_mw": 5}
        keys["layout.spread_deg"] = _between(rng, *((6, 22) if tight else (50, 120)))
        keys["balloons.noise.scale"] = _between(rng, *((0.4, 2) if tight else (1.3, 4)))
        yield "venus-balloons", keys


def _stations(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(14):
        count = (1, 1, 2, 1, 1, 3, 1)[index % 7]
        keys = _roughness(index + index // 7) | _exposure(6, 150 / count)
        keys |= {"layout": {"count": count, "spread_deg": _between(rng, 20, 70)}}
        yield "mars-single-station", keys | {"stations.noise.scale": _between(rng, 0.1, 2)}
    for _ in range(2):
        yield "mars-insight", _exposure(15, 400)
    site = {"latitude_deg": 0, "longitude_deg": 30}
    for index, (stations, balloons) in enumerate([(1, 0), (3, 0), (2, 3), (1, 4), (4, 0), (2, 2)]):
        keys = {"stations": [site], "layout": {"stations": stations, "balloons": balloons}}
        keys["layout"]["spread_deg"] = _between(rng, 25, 70)
        yield "venus-balloons", keys | _roughness(index) | _exposure(8, 70 / stations**0.7)
    for count in (1, 4):
        keys = {"planet": {"name": "earth"}, "stations": [site], "balloons": []}
        keys |= {"layout": {"count": count, "spread_deg": 50}, "catalog.min_mw": 5.5}
        yield "venus-balloons", keys | _exposure(1, 24 / count)


def _mixed(rng: np.random.Generator) -> Iterator[Plan]:
    """Seismometers on Venus, most of them among balloons."""
    for index in range(10):
        layout = {"stations": 1 + (index == 7), "balloons": (4, 2, 0, 5, 4)[index % 5]}
        keys = _exposure((10, 6, 15)[index % 3], 80) | {"catalog.min_mw": 5}
        keys |= {"stations": [{"latitude_deg": -20, "longitude_deg": 36 * index}]}
        keys["layout"] = layout | {"spread_deg": _between(rng, 20, 70)}
        yield "venus-balloons", keys | {"stations.noise.scale": _between(rng, 0.4, 2)}


def _few_stations(rng: np.random.Generator) -> Iterator[Plan]:
    """In InSight's wind, alone on Venus, and two or three on Mars."""
    for index in range(6):
        scale = {"stations.noise.scale": _between(rng, 0.3, 1.5)}
        yield "mars-insight", _exposure((15, 25)[index % 2], 600) | scale
        site = {"latitude_deg": 30, "longitude_deg": 60 * index}
        keys = {"stations": [site], "balloons": [], "catalog.min_mw": 5}
        yield "venus-balloons", keys | _exposure((6, 12)[index % 2], 90) | scale
        layout = {"count": 2 + (index % 3 == 2), "spread_deg": _between(rng, 15, 80)}
        yield "mars-single-station", {"layout": layout} | _exposure(8, 110) | scale


def _landers(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(14):
        keys = _roughness(index) | _exposure(8, 80)
        keys |= {"layout.count": (3, 3, 4, 2, 3)[index % 5], "landers.trigger.transmit_s": 300}
        keys["layout.spread_deg"] = _between(rng, 0.8, 4)
        keys["landers.trigger.level"] = _between(rng, 8, 20)
        keys["landers.link.buffer_s"] = (0, 100, 0)[index % 3]
        if index % 6 == 4:
            keys |= {"commands.cross_trigger": False, "commands.cross_check": False}
        yield "venus-landers", keys


def _buffered(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(10):
        keys = _roughness(index) | _exposure((5, 12)[index % 2], 90)
        keys |= {"layout.count": (3, 4, 3, 2, 5)[index % 5]}
        keys["layout.spread_deg"] = _between(rng, 1, 5)
        keys["landers.trigger.transmit_s"] = _between(rng, 250, 900)
        yield "venus-landers", keys | {"landers.link.buffer_s": _between(rng, 10, 150)}


def _aerobots(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(14):
        keys = _roughness(index) | _exposure((12, 5, 8)[index % 3], 130) | {"catalog.min_mw": 4.8}
        keys["layout"] = {"count": 1 + (index % 4 == 3), "spread_deg": _between(rng, 12, 80)}
        keys["balloons.noise.scale"] = _between(rng, 0.5, 2)
        keys["balloons.noise.bursts_per_hour"] = (1, 1, 0.1, 4, 1)[index % 5]
        yield "venus-aerobot" if index % 3 else "venus-balloons", keys


def _imagers(rng: np.random.Generator) -> Iterator[Plan]:
    for index in range(10):
        keys = _roughness(index) | _exposure((6, 3)[index % 2], 21) | {"catalog.min_mw": 4.8}
        keys["imagers.patches"] = (60, 20, 40)[index % 3]
        keys["imagers.day.sensitivity"] = _between(rng, 0.2, 1.5)
        keys["imagers.night.sensitivity"] = _between(rng, 2, 30)
        yield "venus-airglow", keys | {"orbiters.mean_anomaly_deg": 70 * index}


def fly(plan: Plan, kept: Path | None = None) -> Flight:
    """If there is a folder in which flights are `kept`, one that is there is not flown again."""
    path = kept and kept / f"flight-{plan[1]['seed']}.pickle"
    if path and path.exists() and (found := Flight(*pickle.loads(path.read_bytes()))).plan == plan:
        return found
    logging.disable(logging.WARNING)
    with serial(), plain_algebra():
        found = _flown(plan)
    if path:
        path.write_bytes(pickle.dumps(tuple(found)))
    return found


def _flown(plan: Plan) -> Flight:
    mission = Mission(load_scenario(*plan))
    world, places = mission.world(), {}
    # Locating takes a third of the time, and only the errors of magnitudes are learned from it.
    if mission.scenario.seed % 4 == 0:
        outcome = observe(mission, world, Replacements(), no_progress, False)
        picks, received, places = outcome.groups["picks"], outcome.deployments, outcome.places
    else:
        downlink, traffic, records = transmit(mission, world, no_progress)
        picks = find_events(records, mission.assumed, mission.settings).picks
        received = downlink.received(traffic)
    events = by_event(list_picks(picks, mission.epoch))
    rows = match_events(events, world, received)
    return Flight(
        plan,
        {row: events[name] for name, row in rows.items()},
        [own for name, own in events.items() if name not in rows],
        [own.spans_s for own in received],
        {rows[name]: place for name, place in places.items()},
    )
