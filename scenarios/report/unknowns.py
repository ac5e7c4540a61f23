"""The same mission in other natures, each changed in one thing that nobody knows."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel

from ...planets import InputError
from ...planets.builtin import defaults_of
from ...planets.parallel import pure_map
from ...planets.spare import once
from ..forecast import forecast
from ..run import MissionResult, estimate_seconds, quality_counts
from ..spec import ANY, Mission, Scenario
from .page import counted

_Settings = TypeVar("_Settings", bound=BaseModel)
# A forecast locates and inverts no more events than this, which bounds its time.
MOST_EVENTS = 20
# Events on more platforms than this, on average, take so long to locate that they are only counted.
_MOST_PLATFORMS = 8
_FACTOR = 3.0
_ROUGHNESS = (0.5, 2.0)
# A case that is expected to take longer is left out. Drawing one platform's picks takes the second.
_LONGEST_S, _PICKING_S = 4.0, 1e-3
_USUAL_SHARE = 0.2
_ACTIVITIES = {
    "venus": {
        "inactive, lower bound": {"activity": "inactive", "bound": "lower"},
        "low, lower bound": {"activity": "low", "bound": "lower"},
        "high, upper bound": {"activity": "high", "bound": "upper"},
    },
    "venus's analogues": {name: {"activity": name} for name in ("intraplate", "caribbean")},
    "mars": {name: {"activity": name} for name in ("insight", "pre-mission")},
}


class Case(NamedTuple):
    """What one nature gave. What is not known is NaN.

    Attributes
    ----------
    crust_km
        Half the width of the 90% interval on the crust's thickness.
    sampled
        Whether the last three come from a sample of the events, or are unknown for want of one.
    failure
        Why the case has no figures, if it has none.
    """

    unknown: str
    value: str
    detected: float = np.nan
    located: float = np.nan
    well_located: float = np.nan
    error_km: float = np.nan
    crust_km: float = np.nan
    sampled: bool = False
    failure: str = ""


def flown_case(result: MissionResult) -> Case:
    summary = result.summary
    error_km = summary["location_error_km"]["median"]
    return Case(
        "This flight",
        "",
        summary["events_detected"],
        summary["events_located"],
        summary["events_well_located"],
        np.nan if error_km is None else error_km,
        _half_width(summary.get("crust_km")),
    )


def crust_before_km(result: MissionResult) -> float:
    return _half_width((result.summary.get("crust_km") or {}).get("prior"))


def _half_width(found: dict[str, Any] | None) -> float:
    known = found and found["median"] is not None
    return (found["high90"] - found["low90"]) / 2 if found and known else np.nan


def forecast_cases(result: MissionResult, twin: Mission) -> list[Case]:
    """The scenario as it is, and then each other nature."""
    picks = result.data["picks"].dataset
    heard = len(set(zip(picks["event"].values, picks["station"].values, strict=True)))
    share = heard / max(twin.expected_quakes, 1)
    most = MOST_EVENTS * (heard <= _MOST_PLATFORMS * len(set(picks["event"].values)))
    cases = _cases(twin, share, most)
    if not twin.recovers_interior:
        return cases
    # Where nothing could be inverted, what was known before stands.
    before = {"crust_km": crust_before_km(result)}
    return [
        case._replace(**before)
        if np.isnan(case.crust_km) and not (case.failure or case.sampled)
        else case
        for case in cases
    ]


def cases_ahead(twin: Mission) -> None:
    """Those that `forecast_cases` is likely to want, before the mission has been flown."""
    _cases(twin, _USUAL_SHARE, MOST_EVENTS)


def _cases(twin: Mission, share: float, most: int) -> list[Case]:
    natures = [("Forecast", "as in the scenario", twin.scenario), *other_natures(twin)]
    return pure_map(lambda nature: _fly(*nature, share, most), natures)


def other_natures(mission: Mission) -> Iterator[tuple[str, str, Scenario]]:
    """The unknown, its value, and the scenario. The analysis is never told of the change."""
    scenario = mission.scenario
    told = _changed(scenario, "analysis", planet=scenario.analysis.planet or scenario.planet)
    for value, keys in _activities(mission).items():
        yield "Activity", value, _changed(told, "planet", **keys)
    yield "Noise", "a third as loud", _noisier(scenario, 1 / _FACTOR)
    yield "Noise", f"{_FACTOR:g} times as loud", _noisier(scenario, _FACTOR)
    if any("night" in own.glows for own in scenario.imagers):
        for value, size in (("as published", 3.0), ("as derived", "derived")):
            imagers = [_changed(own, "night", sensitivity=size) for own in scenario.imagers]
            if imagers != scenario.imagers:
                yield "Night glow", value, scenario.model_copy(update={"imagers": imagers})
    # The variations of Earth's speeds have been mapped, and its interior is known.
    if defaults_of(mission.planet).mapped and not mission.planet.inherited:
        yield from _other_seeds(scenario, "Chance")
        return
    for roughness in (own for own in _ROUGHNESS if own != scenario.truth.roughness):
        value = f"{roughness:g} times the best estimate"
        yield "Roughness", value, _changed(scenario, "truth", roughness=roughness)
    if mission.planet.family == "venus" and scenario.planet.interior in (None, "cold", "hot"):
        for state in ("cold", "hot"):
            yield (
                "Interior",
                state,
                _changed(scenario, "truth", interior=state, profile_percent=0.0),
            )
    else:
        drawn = _changed(scenario, "truth", interior=ANY, profile_percent=0.0)
        yield from _other_seeds(drawn, "Interior")


def _other_seeds(scenario: Scenario, unknown: str) -> Iterator[tuple[str, str, Scenario]]:
    for seed in ((scenario.seed + step) % 2**63 for step in (1, 2)):
        yield unknown, f"another draw, seed {seed}", scenario.model_copy(update={"seed": seed})


def _activities(mission: Mission) -> dict[str, dict[str, Any]]:
    planet, keys = mission.planet, mission.scenario.planet
    if not mission.scenario.catalog.random or (planet.family == "earth" and not planet.inherited):
        return {}
    if planet.inherited or keys.seismicity_map:
        rates = {"a third as active": 1 / _FACTOR, f"{_FACTOR:g} times as active": _FACTOR}
        return {value: {"rate_scale": keys.rate_scale * own} for value, own in rates.items()}
    published = planet.family != "venus" or keys.activity in (None, "inactive", "low", "high")
    levels = _ACTIVITIES[planet.family if published else "venus's analogues"]
    return {value: own for value, own in levels.items() if keys.model_copy(update=own) != keys}


def _changed(settings: _Settings, table: str, **keys: Any) -> _Settings:
    return settings.model_copy(update={table: getattr(settings, table).model_copy(update=keys)})


def _noisier(scenario: Scenario, factor: float) -> Scenario:
    """With the ambient noise of every kind of platform multiplied."""
    kinds: dict[str, list[Any]] = {
        kind: [_changed(own, "noise", scale=factor * own.noise.scale) for own in listed]
        for kind, listed in scenario
        if isinstance(listed, list) and listed and hasattr(listed[0], "noise")
    }
    kinds["imagers"] = [
        own.model_copy(
            update={
                name: glow.model_copy(update={"noise_percent": factor * glow.noise_percent})
                for name, glow in (("night", own.night), ("day", own.day))
            }
        )
        for own in scenario.imagers
    ]
    return scenario.model_copy(update=kinds)


def _fly(unknown: str, value: str, scenario: Scenario, share: float, most: int) -> Case:
    """`share` is the number of records with picks that a quake is expected to leave."""
    try:
        mission = Mission(scenario)
        if estimate_seconds(mission) + _PICKING_S * share * mission.expected_quakes > _LONGEST_S:
            quakes = counted(round(mission.expected_quakes), "quake")
            size = f"{quakes} on {counted(len(mission.platforms), 'platform')}"
            return Case(unknown, value, failure=f"Forecasting about {size} would take too long.")
        key = f"case {most} {scenario!r}"
        return Case(unknown, value, *once(key, lambda: _figures(mission, most)))
    except InputError as error:
        return Case(unknown, value, failure=str(error))


def _figures(mission: Mission, most: int) -> tuple[float, float, float, float, float, bool]:
    outcome = forecast(mission, mission.world(), whole=False, rate=False, most=most)
    places, located = outcome.places.values(), outcome.summary["events_located"]
    well = quality_counts(places)["events_well_located"]
    return (
        len(outcome.matches),
        located,
        round(well * located / len(places)) if places else np.nan if located else 0,
        float(np.median([place["error_km"] for place in places])) if places else np.nan,
        _half_width(outcome.answers.get("crust_km")),
        outcome.summary["sampled"],
    )
