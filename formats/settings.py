"""TOML files checked against a schema, with errors that name the key and the way out."""

import difflib
import re
import tomllib
import typing
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from ..planets import InputError
from .text import read_text


class Section(BaseModel):
    """A table of a TOML file. It takes no unknown keys, and no text or `true` for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Versioned(Section):
    format_version: Literal[1] = 1


_Section = TypeVar("_Section", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        remedy = "Correct that line."
        if any(word in str(error) for word in ("Unescaped", "hex value")):
            remedy = "Write a path with forward slashes, or between single quotes."
        elif re.search("=\\s*[“”‘’]", read_text(path)):
            remedy = "Use straight quotation marks, not curly ones."
        raise InputError(f"{path} is not valid TOML: {error}. {remedy}") from error


def validate(schema: type[_Section], data: dict[str, Any], source: object) -> _Section:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A mistyped key also shows up as a missing one, and the typo is the cause.
        first = min(
            error.errors(),
            key=lambda e: (e["loc"] != ("format_version",), e["type"] != "extra_forbidden"),
        )
        raise InputError(f"{source}: {_explain(schema, first)}") from error


def keys_of(schema: type[BaseModel]) -> list[str]:
    """Every dotted key of a schema."""
    keys = []
    for name, field in schema.model_fields.items():
        inner = _section_in(field.annotation)
        keys += [name, *(f"{name}.{key}" for key in (keys_of(inner) if inner else ()))]
    return keys


def annotation_of(schema: type[BaseModel], path: Sequence[str]) -> Any:
    """The type of a key, or None if there is no such key."""
    if not path or path[0] not in schema.model_fields:
        return None
    annotation = schema.model_fields[path[0]].annotation
    inner = _section_in(annotation)
    return annotation_of(inner, path[1:]) if inner else annotation


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if (
        typing.get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def _explain(schema: type[Section], error: ErrorDetails) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])[1:]
    value, kind = error["input"], error["type"]
    if key == "format_version" and isinstance(value, int):
        return f"format_version is {value!r}, but this release reads version 1. Upgrade quakesonde."
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind == "value_error":
        return f"{key}: {error['msg'].removeprefix('Value error, ')}"
    if kind == "extra_forbidden":
        *parents, name = (part for part in error["loc"] if isinstance(part, str))
        known = keys_of(schema)
        beside = [k.split(".")[-1] for k in known if k.split(".")[:-1] == parents]
        near = [k for k in beside if k.startswith(f"{name}_")] or difflib.get_close_matches(
            name.lower(), beside, n=1
        )
        near = near or [k for k in known if k.endswith(f".{name}")]
        hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(beside)}."
        return f"{key} is not a known key. {hint}"
    allowed = (
        "should be a table of keys" if kind == "model_type" else error["msg"].partition(" ")[2]
    )
    return f"{key} is {value!r}, but {allowed}."
