"""Scenarios from files and by name, with changes from the command line."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..formats.planet import is_builtin_interior
from ..formats.settings import read_toml, validate
from ..planets.common import InputError, unknown
from .mission import Mission
from .schema import Scenario

_BUILTIN = Path(__file__).with_name("builtin")


def builtin_scenarios() -> dict[str, str]:
    """The title of each built-in scenario, by name."""
    return {path.stem: read_toml(path)["title"] for path in sorted(_BUILTIN.glob("*.toml"))}


def scenario_template(name: str) -> str:
    """A built-in scenario as commented TOML."""
    return _builtin_path(name).read_text(encoding="utf-8")


def load_scenario(source: Path | str, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a TOML file or a built-in scenario. Nothing is computed.

    Parameters
    ----------
    changes
        New values by dotted key, like `{"mission.duration_days": 30}`. `balloons[0].mass_kg`
        changes one balloon, and `balloons.mass_kg` all of them.
    """
    path = Path(source)
    if not path.is_file() and re.fullmatch(r"[\w-]+", str(source)):
        path = _builtin_path(str(source))
    data = _with_absolute_paths(read_toml(path), path.parent)
    for key, value in (changes or {}).items():
        _assign(data, [part for part in re.split(r"[.\[\]]", key) if part] or [key], value, key)
    scenario = validate(Scenario, _with_absolute_paths(data, Path()), source)
    try:
        scenario = scenario.model_copy(update={"planet": scenario.planet.resolved(Path())})
        Mission(scenario).warn()
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    return scenario


def parse_change(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is TOML, or else plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text!r} needs a key and a value, like mission.duration_days=30.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def to_toml(scenario: Scenario) -> str:
    """Every key with its value, defaults included."""
    return tomli_w.dumps(scenario.model_dump(exclude_none=True))


def _builtin_path(name: str) -> Path:
    if name not in builtin_scenarios():
        raise unknown("scenario", name, builtin_scenarios())
    return _BUILTIN / f"{name}.toml"


def _with_absolute_paths(data: Any, folder: Path, table: str = "") -> Any:
    """Paths in a file are relative to it, and those on the command line to the working folder."""
    if isinstance(data, list):
        return [_with_absolute_paths(item, folder, table) for item in data]
    if not isinstance(data, dict):
        return data
    result = {key: _with_absolute_paths(value, folder, key) for key, value in data.items()}
    for key, value in data.items():
        if isinstance(value, str) and (
            key in ("file", "prior", "atmosphere", "seismicity_map")
            or (key == "interior" and not is_builtin_interior(value, folder))
            or ((table, key) == ("planet", "name") and value.lower().endswith(".toml"))
        ):
            result[key] = str((folder / value).resolve())
    return result


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    head, *rest = parts
    if isinstance(node, list) and not head.isdecimal():
        for item in node:
            _assign(item, parts, value, key)
        return
    if isinstance(node, list) and int(head) >= len(node):
        raise InputError(f"Cannot set {key}: the list has {len(node)} entries, numbered from 0.")
    if not isinstance(node, dict | list):
        raise InputError(f"Cannot set {key}: {node!r} is a value, and has no key {head!r}.")
    place: Any = int(head) if isinstance(node, list) else head
    if not rest:
        node[place] = value
    else:
        _assign(
            node[place] if isinstance(node, list) else node.setdefault(head, {}), rest, value, key
        )
