"""Commands for scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .console import progress_bars, show
from .options import Atmosphere, Force, Interior, Json, Quiet, output

if TYPE_CHECKING:
    from ..scenarios import Scenario

Source = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or a name from `list`.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, like mission.duration_days=30."),
]
OwnSeed = Annotated[int | None, Option("--seed", metavar="N", help="Replaces the scenario's seed.")]
OwnPlanet = Annotated[
    str | None, Option("--planet", metavar="NAME", help="Replaces the scenario's planet.")
]


def run(
    source: Source,
    folder: Annotated[Path | None, output("A folder for the report and the data.")] = None,
    changes: Changes = None,
    seed: OwnSeed = None,
    planet: OwnPlanet = None,
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Fly a mission, analyse it blind, and score it."""
    from .. import scenarios
    from ..formats.outputs import check_output
    from ..scenarios.saving import MISSION_FILES

    scenario = _load(source, changes, seed, planet, interior, atmosphere)
    if folder:
        check_output(folder, MISSION_FILES, force)
    with progress_bars(quiet) as progress:
        result = scenarios.run(scenario, progress)
        if folder:
            progress("Writing the report", 0)
            scenarios.write_mission(result, folder, force=force)
            progress("Writing the report", 1)
    where = (
        {}
        if as_json
        else {"report": str(folder / "report.html") if folder else "none: give -o FOLDER"}
    )
    show(result.summary | where, as_json)


def check(
    source: Source,
    changes: Changes = None,
    seed: OwnSeed = None,
    planet: OwnPlanet = None,
    interior: Interior = None,
    atmosphere: Atmosphere = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Check a scenario, and estimate its cost."""
    from ..scenarios import estimate_cost

    show(
        {"valid": True} | estimate_cost(_load(source, changes, seed, planet, interior, atmosphere)),
        as_json,
    )


def list_scenarios(as_json: Json = False, quiet: Quiet = False) -> None:
    """List the built-in scenarios and planets."""
    from ..planets.builtin import PLANETS
    from ..scenarios import builtin_scenarios

    rows = [{"name": name, "title": title} for name, title in builtin_scenarios().items()]
    show(
        {"scenarios": rows, "planets": list(PLANETS) if as_json else ", ".join(PLANETS)},
        as_json,
        rows,
    )


def init(
    name: Annotated[str, Argument(help="A name from `list`.")],
    path: Annotated[Path | None, output("The file to write. By default, NAME.toml.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write a commented copy of a built-in scenario."""
    from ..formats.outputs import staged
    from ..scenarios import scenario_template

    text, path = scenario_template(name), path or Path(f"{name}.toml")
    with staged(path.parent, force) as new:
        (new / path.name).write_text(text, encoding="utf-8")
    show({"path": str(path)}, as_json)


def _load(
    source: str,
    changes: list[str] | None,
    seed: int | None,
    planet: str | None,
    interior: str | None,
    atmosphere: Path | None,
) -> "Scenario":
    from ..scenarios.loading import load_scenario, parse_change

    flags = {
        "seed": seed,
        "planet": planet and {"name": planet},
        "planet.interior": interior,
        "planet.atmosphere": atmosphere and str(atmosphere),
    }
    given = {key: value for key, value in flags.items() if value is not None}
    return load_scenario(source, given | dict(map(parse_change, changes or ())))


COMMANDS = {"run": run, "check": check, "list": list_scenarios, "init": init}
