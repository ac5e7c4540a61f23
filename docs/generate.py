"""Writes the pages that follow from the code. Run with `make reference`."""

import json
from pathlib import Path

import typer

from quakesonde.cli.app import app
from quakesonde.scenarios import Scenario, Study

SHARED = ("--json", "--quiet", "--force")
OPENING = """# Commands

`make reference` writes this page from the commands' own help.

Every command takes `--json`, which prints one JSON document and nothing else, and `--quiet`, which
drops the progress bars. An unknown value is `null`. Warnings go to standard error. An earlier
result is replaced only with `--force`. Lists have commas between their values.

The exit code is 0 on success, also when nothing is found; 2 on bad input; and 1 otherwise.
"""


def commands_page() -> str:
    lines = [OPENING]
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## {name}\n", f"{command.help}\n"]
        rows = []
        for own in (own for own in command.params if own.opts[0] not in SHARED):
            option = own.opts[0].startswith("-")
            label = ", ".join(own.opts) if option else own.metavar or own.name.upper()
            usual = "" if own.default is None or own.default is False else own.default
            rows.append(f"| `{label}` | {'required' if own.required else usual} | {own.help} |")
        if rows:
            lines += ["| Option | Default | Meaning |", "|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "commands.md").write_text(commands_page(), encoding="utf-8")
    for schema in (Scenario, Study):
        text = json.dumps(schema.model_json_schema(), indent=1) + "\n"
        (folder / f"{schema.__name__.lower()}.schema.json").write_text(text, encoding="utf-8")
