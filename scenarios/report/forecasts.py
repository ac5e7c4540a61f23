"""Whether a mission can be forecast, for the parts of a report that rest on forecasts."""

from ...planets import InputError
from ..run import MissionResult
from ..spec import Mission, Scenario


def at_arrivals(scenario: Scenario) -> Scenario:
    """The same mission at the quick fidelity, where every quake is a point."""
    return scenario.model_copy(update={"fidelity": "arrivals", "rupture": None})


def quick_twin(result: MissionResult, mission: Mission, wanted: bool) -> Mission | str:
    """The mission at the quick fidelity, or else why there is none, to follow "because"."""
    if not wanted:
        return "this report was written without forecasts"
    if replaced := result.summary.get("replaced"):
        return f"the forecast knows only quakesonde's own {next(iter(replaced))}"
    return twin_of(mission)


def twin_of(mission: Mission) -> Mission | str:
    if mission.scenario.surface_sources:
        return "the forecast has no sound through the air, which surface sources need"
    if all(platform.start_s >= mission.duration_s for platform in mission.platforms):
        return "no platform started before the mission's end"
    try:
        return Mission(at_arrivals(mission.scenario))
    except InputError as error:
        return f"the forecast refuses this scenario ({str(error).rstrip('.')})"
