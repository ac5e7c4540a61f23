"""Makes the forecast's table again, from missions flown with waveforms. Run with `make table`.

Do that after any change to the simulation, the analysis or the forecast's features.
"""

import argparse
import json
import logging
import multiprocessing
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds, least_squares, minimize, nnls
from scipy.special import expit
from scipy.stats import norm
from table_flights import PARTS, Flight, fly, plans

from quakesonde.invert.associate import WAVES
from quakesonde.invert.picks import LOCATING_PHASES, Pick
from quakesonde.planets.geometry import distance_azimuth, wrap_longitude
from quakesonde.scenarios import load_scenario
from quakesonde.scenarios.forecast import table
from quakesonde.scenarios.forecast.detectability import Quakes
from quakesonde.scenarios.forecast.flight import deployments_of, exposure, shares, without_gaps
from quakesonde.scenarios.forecast.picks import (
    back_azimuth_deg,
    step_features,
    true_travel_s,
    wave_numbers,
)
from quakesonde.scenarios.forecast.survey import RISING, Hearings, Survey
from quakesonde.scenarios.run.true_arrivals import ONSET_S
from quakesonde.scenarios.spec import Mission
from quakesonde.sim.deployment import Deployment
from quakesonde.sim.world import World

# The standard deviation of each weight before any flight, and of the constant.
PRIOR, CONSTANT_PRIOR = 1.5, 10.0
# About how far a picked step of a train strays, as a share of its travel time.
STEP_SCATTER = 0.03
Lessons = dict[tuple[str, str], list[Any]]


def lessons(flight: Flight) -> Lessons:
    """By kind of sensor and of lesson, what the forecast expected beside what was picked."""
    logging.disable(logging.WARNING)
    mission = Mission(load_scenario(flight.plan[0], flight.plan[1] | {"fidelity": "arrivals"}))
    world, hearings, found = mission.world(), Hearings(mission), defaultdict(list)
    sites = deployments_of(mission, world)
    quakes = hearings.candidates(Quakes.of(world), sites)
    pairs = zip(sites, flight.spans_s, strict=True)
    sites = [without_gaps(own.received(spans_s)) for own, spans_s in pairs]
    survey, every = Survey(hearings, quakes, sites), np.arange(quakes.mw.size)
    picks = [[of(site, flight.quakes.get(row, [])) for row in quakes.row] for site in sites]
    picked = np.array([list(map(bool, own)) for own in picks], bool) & survey.recorded
    for rank, at in enumerate(survey.order[: survey.recorded.sum(axis=0).max()]):
        count = picked[survey.order[:rank], every].sum(axis=0)
        rows = np.column_stack([picked[at, every], survey.features(rank, count)])
        for i in np.flatnonzero(survey.recorded[at, every]):
            found[survey.kinds[at[i]], "further" if count[i] else "first"].append(rows[i])
    traits = survey.traits(picked)
    for k, (kind, site) in enumerate(zip(survey.kinds, sites, strict=True)):
        for i in np.flatnonzero(picked[k]):
            own = example(world, site, quakes.some(np.full(len(picks[k][i]), i)), picks[k][i])
            found[kind, "examples"].append([traits[k][i].round(1).tolist(), *own])
            found[kind, "quakes"].append((mission.scenario.seed, i))
        false = sum(own[0].station == site.platform.name for own in flight.false_events)
        found[kind, "false"].append([false, *exposure(site, shares(picked)[k])])
    for kind in set(survey.kinds):
        found[kind, "false"] = [np.sum(found[kind, "false"], axis=0)]
    sized = {row: own["recovered_mw"] for row, own in flight.places.items() if own["recovered_mw"]}
    errors = [own["median"] - world.catalog["mw"].values[row] for row, own in sized.items()]
    return found | {("", "mw"): [errors] * (len(errors) > 3)}


def of(site: Deployment, picks: list[Pick]) -> list[Pick]:
    return [p for p in picks if p.station == site.platform.name and p.phase in LOCATING_PHASES[:-1]]


def example(world: World, site: Deployment, quake: Quakes, picks: list[Pick]) -> list[Any]:
    period_s, phase = np.array([p.period_s for p in picks]), true_phases(world, site, quake, picks)
    travel_s = true_travel_s(world, site, quake, phase, period_s)
    late_s = (
        [p.time_s for p in picks] - quake.time_s - travel_s - site.delay_s(quake.time_s + travel_s)
    )
    rows = [
        [p.phase, short(p.period_s) if p.phase[0] == "R" else None]
        + [short(seconds) for seconds in (travel, late, p.sigma_s, p.shared_sigma_s)]
        + [really] * (really != p.phase)
        for p, travel, late, really in zip(picks, travel_s, late_s, phase.tolist(), strict=True)
    ]
    direction, reach = [], []
    for pick in [p for p in picks if np.isfinite(p.back_azimuth_deg)][:1]:
        turn_deg = wrap_longitude(pick.back_azimuth_deg - back_azimuth_deg(site, quake)[0])
        direction = [short(float(turn_deg)), short(pick.back_azimuth_sigma_deg)]
    for pick in (p for p in picks if p.train_range_km > 0):
        arc_deg = distance_azimuth(*pick.place, quake.latitude_deg[0], quake.longitude_deg[0])[0]
        factors = pick.train_range_km / (arc_deg * world.planet.km_per_deg), pick.train_range_factor
        reach = np.log(factors).round(2).tolist()
    return [rows, direction, *[reach] * bool(reach)]


def true_phases(world: World, site: Deployment, quake: Quakes, picks: list[Pick]) -> np.ndarray:
    """Which wave each pick is of. A lander's sharp onset often has the name of its twin."""
    phases = [pick.phase for pick in picks]
    if site.sensor.short_period:
        given = quake.some(np.zeros(len(WAVES), int)), np.array(WAVES), np.full(len(WAVES), np.nan)
        due_s = quake.time_s[0] + true_travel_s(world, site, *given)
        for index, pick in enumerate(picks):
            miss_s = np.abs(pick.time_s - due_s)
            if pick.phase in WAVES and miss_s.min() < ONSET_S < miss_s[WAVES.index(pick.phase)]:
                phases[index] = WAVES[miss_s.argmin()]
    return np.array(phases)


def short(value: float) -> float:
    """Three digits, but never fewer than whole seconds."""
    return round(value) if abs(value) >= 100 or not value else float(f"{round(value, 2):.3g}")


def logistic(rows: np.ndarray) -> list[float]:
    """The likeliest weights. The first column is what happened."""
    picked, features = rows[:, 0], rows[:, 1:]
    prior = np.where(np.arange(features.shape[1]), PRIOR, CONSTANT_PRIOR) ** -2
    least = np.full(prior.size, -np.inf)
    least[RISING] = 0

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = features @ weights
        value = np.logaddexp(0, odds).sum() - picked @ odds + prior @ weights**2 / 2
        return value, (expit(odds) - picked) @ features + prior * weights

    found = minimize(cost, 0 * prior, jac=True, bounds=Bounds(least), tol=1e-12)
    return found.x.round(3).tolist()


def false_alarms(rows: np.ndarray) -> list[float]:
    """Poisson rates, by least squares that are weighted again and again."""
    counts, amounts, expected = rows[:, 0], rows[:, 1:], np.ones(len(rows))
    for _ in range(10):
        rates = nnls(amounts / np.sqrt(expected)[:, None], counts / np.sqrt(expected))[0]
        expected = amounts @ rates + 0.1
    return [float(f"{rate:.3g}") for rate in rates]


def following(examples: list[Any]) -> list[float]:
    """A robust regression of each train's picked steps on its true ones, from period to period."""
    index = np.repeat(np.arange(len(examples)), [len(own[1]) for own in examples])
    phase, *numbers = zip(*(row[:4] for own in examples for row in own[1]), strict=True)
    period_s, travel_s, late_s = np.array(numbers, float)
    linked, features = step_features(wave_numbers(index, np.array(phase)), period_s, late_s)
    if not linked.any():
        return [0.0] * features.shape[1]
    # Steps scatter as the root of their length.
    scale_s = travel_s[linked] * np.exp(features[:, 2] / 2)
    true, picked = (np.diff(own, prepend=0)[linked] for own in (travel_s, travel_s + late_s))
    found = least_squares(
        lambda weights: (picked - true * expit(features @ weights)) / scale_s,
        [0.0, -1, 1],
        bounds=([-np.inf, -np.inf, 0], [np.inf, 0, np.inf]),
        loss="soft_l1",
        f_scale=STEP_SCATTER,
    )
    return found.x.round(2).tolist()


def together(part: table.Part, quakes: list[tuple[int, int]]) -> float:
    """`Part.together`, by the method of moments.

    Among those like it, an example's number of waves puts its normal number in a range, whose mean
    is its score. Two scores covary by the correlation times the product of their variances.
    """
    near = part.waves[part.nearest(np.array([own.traits for own in part.examples]))]
    near[:, 0] = own = part.waves
    low, high = (norm.ppf(np.mean(near < own[:, None] + step, axis=1)) for step in (0, 1))
    score = (norm.pdf(low) - norm.pdf(high)) / (norm.cdf(high) - norm.cdf(low))
    quake = np.unique(quakes, axis=0, return_inverse=True)[1]
    edges = norm.ppf(np.mean(near[..., None] <= np.arange(near.max() + 1), axis=1))
    variance = np.sum(np.diff(norm.pdf(edges)) ** 2 / (np.diff(norm.cdf(edges)) + 1e-12), axis=1)
    shared, most = (
        np.sum(np.bincount(quake, values) ** 2) - values @ values for values in (score, variance)
    )
    return round(float(np.clip(shared / most, 0, 0.9)), 2) if most > 0 else 0.0


def fitted(learned: Lessons, kind: str) -> dict[str, Any]:
    """One part of the table. If no second sensor ever picked, it is taken to be like the first."""
    lessons = [learned[kind, name] or learned[kind, "first"] for name in ("first", "further")]
    print(f"{kind}: {len(learned[kind, 'examples']):,} examples")
    part = {
        "weights": [logistic(np.array(rows)) for rows in lessons],
        "false_alarms": false_alarms(np.array(learned[kind, "false"])),
        "following": following(learned[kind, "examples"]),
        "examples": learned[kind, "examples"],
    }
    return part | {
        "together": together(table.Part(part | {"together": 0}), learned[kind, "quakes"])
    }


def mw_errors(missions: list[list[float]]) -> list[float]:
    shared = np.mean([np.mean(errors) ** 2 for errors in missions])
    own = np.mean([np.var(errors, ddof=1) for errors in missions])
    return np.sqrt([shared, own]).round(2).tolist()


def text(stored: dict[str, Any]) -> str:
    """JSON, with a line for each example."""
    parts = []
    for kind, part in sorted(stored["sensors"].items()):
        rows = ",\n".join(json.dumps(row, separators=(",", ":")) for row in part["examples"])
        head = ",\n".join(
            f'"{key}": {part[key]}' for key in ("weights", "false_alarms", "following", "together")
        )
        parts.append(f'"{kind}": {{\n{head},\n"examples": [\n{rows}]}}')
    sensors = ",\n".join(parts)
    return f'{{"mw_errors": {stored["mw_errors"]},\n"sensors": {{\n{sensors}}}}}\n'


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="A folder that keeps the flights for next time.")
    parser.add_argument("--only", nargs="+", choices=PARTS, help="Leave the other parts alone.")
    parser.add_argument("--workers", type=int)
    options, learned = parser.parse_args(), defaultdict(list)
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        flights = pool.map(partial(fly, kept=options.keep), plans(options.only or PARTS), 1)
        for found in pool.map(lessons, flights):
            for key, rows in found.items():
                learned[key] += rows
    stored = json.loads(table.PATH.read_text(encoding="utf-8"))
    stored["sensors"] |= {kind: fitted(learned, kind) for kind in options.only or PARTS}
    if not options.only:
        stored["mw_errors"] = mw_errors(learned["", "mw"])
    table.PATH.write_text(text(stored), encoding="utf-8")
