"""The commands, and how they end."""

import functools
import inspect
import signal
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Annotated, Any

import typer

from . import analysis, datasets, missions, physics, sound, station, studies
from .console import fail, show_warnings

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(version("quakesonde"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate a planetary seismology mission, or analyse real records.

    Start with: quakesonde run venus-balloons -o results
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Spread its groups of options. Exit with 2 on bad input, and 1 if the work is stopped."""

    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}

    @functools.wraps(command)
    def run(**options: Any) -> None:
        for name, kind in groups.items():
            options[name] = kind(**{field.name: options.pop(field.name) for field in fields(kind)})
        try:
            from ..planets import InputError

            try:
                with show_warnings():
                    command(**options)
            except InputError as error:
                fail(str(error), 2)
        except BrokenPipeError:
            raise  # The reader has had enough, and typer ends quietly.
        except OSError as error:
            fail(str(error), 1)
        except KeyboardInterrupt:
            fail(
                "Interrupted. No result was written. A sweep or a dataset resumes when run again.",
                1,
            )

    spread = [p for p in own if p.name not in groups]
    spread += [p for kind in groups.values() for p in inspect.signature(kind).parameters.values()]
    run.__annotations__ = {p.name: p.annotation for p in spread}
    run.__signature__ = inspect.Signature(spread)  # pyright: ignore[reportAttributeAccessIssue]
    return run


for _module in (missions, studies, datasets, analysis, station, sound, physics):
    for _name, _command in _module.COMMANDS.items():
        app.command(_name)(_guarded(_command))


def main() -> None:
    """Run the command line."""
    # A scheduler's stop then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    app(prog_name="quakesonde")
