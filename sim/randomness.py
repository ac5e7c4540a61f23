"""Random streams keyed by what they are for, so that no draw depends on any other."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from ..planets.common import FloatArray, kernel

# The step of SplitMix64, and the shifts and factors of its finalizer.
_GOLDEN = 0x9E3779B97F4A7C15
_MIXING = tuple(
    (np.uint64(shift), np.uint64(factor))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
)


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
        for shift, factor in _MIXING:
            bits = (bits ^ (bits >> shift)) * factor
        return ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)


def rough_normals(key: int, count: int, block: int = 0) -> FloatArray:
    """A block of the stream with this key. They are normal numbers from a table of 65,536, which is
    several times faster than drawing true ones.

    None passes 4.4, so they suit only noise that is filtered afterwards.
    """
    words = -(-count // 4)
    found, state = np.empty(4 * words, np.float32), (key + block * words * _GOLDEN) % 2**64
    _look_up(np.uint64(state), _quantiles(), found)
    return found[:count]


@kernel
def _look_up(state: np.uint64, table: FloatArray, found: FloatArray) -> None:
    """Each word of SplitMix64 gives four numbers."""
    for i in range(0, found.size, 4):
        state += np.uint64(_GOLDEN)
        bits = state
        for shift, factor in _MIXING:
            bits = (bits ^ (bits >> shift)) * factor
        for k in range(4):
            found[np.uint64(i + k)] = table[np.uint16(bits >> np.uint64(16 * k))]


@cache
def _quantiles() -> FloatArray:
    return ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
