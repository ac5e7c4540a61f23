"""The commands, and how they end."""

import functools
import inspect
import os
import signal
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer.models import OptionInfo

from . import analysis, datasets, missions, physics, sound, station, studies
from .console import fail, show_warnings
from .memory import tune_memory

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


def _is_output(option: Any) -> bool:
    return isinstance(option, OptionInfo) and "-o" in (option.param_decls or ())


def _input_files(options: dict[str, Any], outputs: list[str]) -> Iterator[Path]:
    """The files that a command is given to read. A bare word is the name of a built-in."""
    for name, value in options.items():
        for own in value if isinstance(value, list) else [value]:
            named = isinstance(own, Path) or (isinstance(own, str) and "." in own)
            if named and name not in outputs and os.path.lexists(own):
                yield Path(own)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Spread its groups of options. Exit with 2 on bad input, and 1 if the work is stopped."""

    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    outputs = [p.name for p in own if any(map(_is_output, get_args(p.annotation)))]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        inputs = list(_input_files(options, outputs))
        for name, kind in groups.items():
            options[name] = kind(**{field.name: options.pop(field.name) for field in fields(kind)})
        try:
            from ..formats.ownership import keeping
            from ..planets import InputError

            try:
                with show_warnings(), keeping(inputs):
                    command(**options)
            except InputError as error:
                fail(str(error), 2)
        except BrokenPipeError:
            raise  # The reader has had enough, and typer ends quietly.
        except OSError as error:
            fail(str(error), 1)
        except EOFError as error:  # typer would say only "Aborted!".
            fail(f"A file ends too soon: {error}", 1)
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
    tune_memory()
    # The work is shared among cores at a higher level, and OpenBLAS's threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app(prog_name="quakesonde")
