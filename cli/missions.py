"""Commands for scenarios."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .console import progress_bars
from .memory import release_memory
from .options import Changes, Console, Output, WorkerCount, output

Source = Annotated[str, Argument(metavar="SCENARIO", help="A TOML file, or a name from `list`.")]


def run(
    given: Changes,
    out: Output,
    source: Source,
    folder: Annotated[Path | None, output("A folder for the report and the data.")] = None,
    workers: WorkerCount = None,
    no_forecasts: Annotated[
        bool, Option("--no-forecasts", help="Leave out of the report what needs forecasts.")
    ] = False,
) -> None:
    """Fly a mission, analyse it blind, and score it."""
    from .. import scenarios
    from ..formats.ownership import keeping
    from ..planets.parallel import using
    from ..planets.spare import meanwhile
    from ..scenarios.report import report_ahead
    from ..scenarios.saving import MISSION_FILES
    from ..scenarios.spec.input_files import named

    scenario = scenarios.load_scenario(source, given.by_key())
    with keeping(named(scenario)):
        out.check(folder, MISSION_FILES)
    ahead = (lambda: report_ahead(scenario)) if folder and not no_forecasts else None
    with using(workers), meanwhile(ahead), progress_bars(out.quiet) as progress:
        result = scenarios.run(scenario, progress, workers=workers)
        if folder:
            release_memory()
            progress("Writing the report", 0)
            scenarios.write_mission(
                result, folder, force=out.force, forecasts=not no_forecasts, workers=workers
            )
            progress("Writing the report", 1)
    where = (
        {}
        if out.as_json
        else {"report": str(folder / "report.html") if folder else "none: give -o FOLDER"}
    )
    out.show(result.summary | where)


def check(given: Changes, out: Console, source: Source) -> None:
    """Check a scenario or a study, and estimate its cost."""
    from .. import scenarios
    from ..formats.settings import read_toml

    keys, path = given.by_key(), Path(source)
    if "scenario" in read_toml(path) if path.is_file() else source in scenarios.builtin_studies():
        cost = scenarios.estimate_study(scenarios.load_study(source, keys))
    else:
        cost = scenarios.estimate_cost(scenarios.load_scenario(source, keys))
    out.show({"valid": True} | cost)


def list_builtins(out: Console) -> None:
    """List the built-in scenarios, studies and planets."""
    from ..planets.builtin import PLANETS
    from ..scenarios import builtin_scenarios, builtin_studies

    scenarios, studies = (
        [{"name": name, "kind": kind, "title": title} for name, title in titles.items()]
        for kind, titles in (("scenario", builtin_scenarios()), ("study", builtin_studies()))
    )
    planets = list(PLANETS) if out.as_json else ", ".join(PLANETS)
    out.show(
        {"scenarios": scenarios, "studies": studies, "planets": planets},
        scenarios + studies,
    )


def init(
    out: Output,
    name: Annotated[str, Argument(help="A name from `list`.")],
    path: Annotated[Path | None, output("The file to write. By default, NAME.toml.")] = None,
) -> None:
    """Write a commented copy of a built-in scenario or study."""
    from ..formats.outputs import staged
    from ..scenarios import template

    text, path = template(name), path or Path(f"{name}.toml")
    with staged(path.parent, out.force) as new:
        (new / path.name).write_text(text, encoding="utf-8")
    out.show({"path": str(path)})


COMMANDS = {"run": run, "check": check, "list": list_builtins, "init": init}
