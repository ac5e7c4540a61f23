"""A disk cache for arrays, keyed by the content that they were computed from."""

import hashlib
import logging
import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

logger = logging.getLogger(__name__)
_LIMIT_BYTES = 1 << 30


def cache_folder() -> Path:
    """`QUAKESONDE_CACHE` if it is set, or else the user's cache folder."""
    return Path(os.environ.get("QUAKESONDE_CACHE") or platformdirs.user_cache_dir("quakesonde"))


def cached_arrays(key: bytes, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Load the arrays stored under `key`, or compute and store them."""
    path = cache_folder() / f"{hashlib.sha256(key).hexdigest()[:32]}.npz"
    if path.exists():
        try:
            with np.load(path, allow_pickle=False) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            logger.warning("Computing %s again, because it is damaged: %s", path, error)
    arrays = compute()
    try:
        _store(path, arrays)
    except OSError as error:
        logger.warning("Cannot cache in %s (%s). Set QUAKESONDE_CACHE.", path.parent, error)
    return arrays


def _store(path: Path, arrays: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
        np.savez(file, **arrays)
    Path(file.name).replace(path)
    # Every seed has its own planet, so the oldest entries must go.
    entries = [(entry.stat(), entry) for entry in path.parent.glob("[0-9a-f]" * 32 + ".npz")]
    total = 0
    for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
        total += status.st_size
        if total > _LIMIT_BYTES:
            entry.unlink(missing_ok=True)
