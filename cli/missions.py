"""Commands for scenarios."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .console import progress_bars, show
from .options import Atmosphere, Force, Interior, Json, Quiet, output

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

    scenario = scenarios.load_scenario(
        source, changes_of(changes, seed, planet, interior, atmosphere)
    )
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
    """Check a scenario or a study, and estimate its cost."""
    from .. import scenarios
    from ..formats.settings import read_toml

    given, path = changes_of(changes, seed, planet, interior, atmosphere), Path(source)
    if "scenario" in read_toml(path) if path.is_file() else source in scenarios.builtin_studies():
        cost = scenarios.estimate_study(scenarios.load_study(source, given))
    else:
        cost = scenarios.estimate_cost(scenarios.load_scenario(source, given))
    show({"valid": True} | cost, as_json)


def list_builtins(as_json: Json = False, quiet: Quiet = False) -> None:
    """List the built-in scenarios, studies and planets."""
    from ..planets.builtin import PLANETS
    from ..scenarios import builtin_scenarios, builtin_studies

    scenarios, studies = (
        [{"name": name, "kind": kind, "title": title} for name, title in titles.items()]
        for kind, titles in (("scenario", builtin_scenarios()), ("study", builtin_studies()))
    )
    planets = list(PLANETS) if as_json else ", ".join(PLANETS)
    show(
        {"scenarios": scenarios, "studies": studies, "planets": planets},
        as_json,
        scenarios + studies,
    )


def init(
    name: Annotated[str, Argument(help="A name from `list`.")],
    path: Annotated[Path | None, output("The file to write. By default, NAME.toml.")] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write a commented copy of a built-in scenario or study."""
    from ..formats.outputs import staged
    from ..scenarios import template

    text, path = template(name), path or Path(f"{name}.toml")
    with staged(path.parent, force) as new:
        (new / path.name).write_text(text, encoding="utf-8")
    show({"path": str(path)}, as_json)


def changes_of(
    changes: list[str] | None,
    seed: int | None,
    planet: str | None,
    interior: str | None,
    atmosphere: Path | None,
) -> dict[str, Any]:
    """What these options ask, by dotted key."""
    from ..scenarios.spec.loading import parse_change

    flags = {
        "seed": seed,
        "planet": planet and {"name": planet},
        "planet.interior": interior,
        "planet.atmosphere": atmosphere and str(atmosphere),
    }
    given = {key: value for key, value in flags.items() if value is not None}
    return given | dict(map(parse_change, changes or ()))


COMMANDS = {"run": run, "check": check, "list": list_builtins, "init": init}
