"""Writing results: whole or not at all, with a record of what made them."""

import json
import math
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from ..planets import InputError

FORMAT_VERSION = 1
_PACKAGES = ("quakesonde", "numpy", "scipy", "numba", "obspy", "emcee", "xarray")


def provenance(planet: str, seed: int | None = None, **settings: Any) -> dict[str, Any]:
    """What every file records of its making."""
    versions = {name: version(name) for name in _PACKAGES}
    return {
        "format_version": FORMAT_VERSION,
        "planet": planet,
        "seed": seed,
        **settings,
        "versions": versions,
    }


def to_json(document: Any) -> str:
    """JSON in which NaN and infinity are null."""

    def clean(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: clean(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [clean(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(clean(document), indent=2, default=str) + "\n"


def write_note(beside: Path, about: dict[str, Any]) -> None:
    """The provenance of a file that has no room for it."""
    beside.with_name(f"{beside.name}.json").write_text(to_json(about), encoding="utf-8")


def write_netcdf(tree: xr.DataTree, path: Path, about: dict[str, Any]) -> None:
    stamped = tree.copy()
    stamped.attrs |= {"format_version": FORMAT_VERSION, "provenance": to_json(about)}
    for node in stamped.subtree:
        # An empty column of objects would not be known for text.
        empty = {
            k: v.astype(str) for k, v in node.data_vars.items() if v.dtype == object and not v.size
        }
        node.update(empty)
    stamped.to_netcdf(path, engine="netcdf4")


def check_output(folder: Path, names: Collection[str], force: bool) -> None:
    """Refuse, before any work is done, files that could not or should not be written."""
    existing = next(path for path in (folder, *folder.resolve().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, but a folder is needed. Choose another output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write in {existing}. Choose another output.")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(
                f"{path} is a folder, but a file is to be written. Choose another output."
            )
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose another output, or replace it with --force.")


@contextmanager
def staged(folder: Path, force: bool) -> Iterator[Path]:
    """A scratch folder whose files are moved into `folder` only when all are written.

    Other files in `folder` are left as they are.
    """
    check_output(folder, (), force)
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(
        tempfile.mkdtemp(".part", ".quakesonde-", folder if folder.exists() else folder.parent)
    )
    try:
        new = scratch / "new"
        new.mkdir()
        yield new
        names = sorted(path.name for path in new.iterdir())
        # A note belongs to its file, so one that was left behind alone is no earlier result.
        notes = {f"{name}.json" for name in names}
        check_output(folder, [name for name in names if name not in notes], force)
        if folder.exists():
            _swap_in(new, folder, names)
        else:
            new.rename(folder)
    finally:
        shutil.rmtree(scratch)


def _swap_in(new: Path, folder: Path, names: list[str]) -> None:
    """If this is interrupted, the earlier files are put back."""
    old, done = new.with_name("old"), False
    old.mkdir()
    try:
        for name in names:
            if (folder / name).exists():
                (folder / name).replace(old / name)
            (new / name).replace(folder / name)
        done = True
    finally:
        for name in () if done else names:
            if (old / name).exists():
                (old / name).replace(folder / name)
            elif not (new / name).exists():
                (folder / name).unlink()
