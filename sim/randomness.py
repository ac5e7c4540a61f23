"""Random streams keyed by what they are for, so that no draw depends on any other."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from ..planets.common import FloatArray


@dataclass(frozen=True)
class Seed:
    """A seed and the path of keys below it, such as a platform, a purpose and a time block."""

    value: int
    path: tuple[int, ...] = ()

    def child(self, *keys: str | int) -> "Seed":
        numbers = (zlib.crc32(k.encode()) if isinstance(k, str) else int(k) % 2**32 for k in keys)
        return Seed(self.value, (*self.path, *numbers))

    def rng(self, *keys: str | int) -> np.random.Generator:
        """That of `SeedSequence(value, spawn_key=path)`, which is slow to join the two itself."""
        value = int(self.value)
        words = np.frombuffer(
            value.to_bytes(4 * max(-(-value.bit_length() // 32), 4), "little"), "<u4"
        )
        return np.random.default_rng(np.array([*words, *self.child(*keys).path], np.uint32))

    def normal_for(self, keys: FloatArray) -> FloatArray:
        """A standard normal number for each of many keys, which are rounded. It is their hash."""
        bits = np.rint(keys).astype(np.int64).view(np.uint64) + self.rng().integers(
            2**64, dtype="u8"
        )
        # The finalizer of SplitMix64.
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
        return ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


def rough_normals(rng: np.random.Generator, count: int) -> FloatArray:
    """Normal numbers from a table of 65,536, several times faster than true ones.

    None passes 4.4, so they suit only noise that is filtered afterwards.
    """
    bits = np.asarray(rng.bit_generator.random_raw(-(-count // 4)), "<u8")
    return _quantiles().take(bits.view("<u2")[:count])


@cache
def _quantiles() -> FloatArray:
    return ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
