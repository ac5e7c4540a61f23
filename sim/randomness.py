"""Random streams keyed by what they are for, so that no draw depends on any other."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Seed:
    """A seed and the path of keys below it, such as a platform, a purpose and a time block."""

    value: int
    path: tuple[int, ...] = ()

    def child(self, *keys: str | int) -> "Seed":
        numbers = (zlib.crc32(k.encode()) if isinstance(k, str) else int(k) % 2**32 for k in keys)
        return Seed(self.value, (*self.path, *numbers))

    def rng(self, *keys: str | int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.value, spawn_key=self.child(*keys).path)
        return np.random.default_rng(sequence)
