"""The sampler's state on disk, so that an interrupted inversion goes on where it stopped."""

import logging
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

logger = logging.getLogger(__name__)
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    """A file, and a digest of everything that the state in it depends on."""

    path: Path
    digest: str

    def load(self) -> dict[str, Any] | None:
        if not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                arrays = dict(stored)
            label = int(arrays.pop("format_version")), str(arrays.pop("digest"))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            logger.warning("Starting afresh, because %s is damaged: %s", self.path, error)
            return None
        if label != (FORMAT_VERSION, self.digest):
            logger.warning("Starting afresh, because %s is from other picks or options.", self.path)
            return None
        logger.warning("Resuming from %s.", self.path)
        return arrays

    def save(self, arrays: dict[str, Any]) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        aside = self.path.with_name(self.path.name + ".part")
        with aside.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, digest=self.digest, **arrays)
        aside.replace(self.path)
