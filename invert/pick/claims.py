"""Which of the trains about a quake are its own, and which must be another quake's."""

from typing import NamedTuple

import numpy as np

from ...planets.common import FloatArray
from ..detect import Bands, Envelopes, Ridge
from ..locate import Solution
from .tuning import PICK


class Train(NamedTuple):
    """A ridge's time and envelope in each band. `shows` is whether it has a packet there."""

    time_s: FloatArray
    size: FloatArray
    shows: np.ndarray

    @classmethod
    def of(cls, ridge: Ridge, envelopes: Envelopes) -> "Train":
        rows = np.arange(ridge.time_s.size)
        shows = np.isin(rows, [packet.band for packet in ridge.packets])
        return cls(ridge.time_s, envelopes.size[rows, envelopes.index(ridge.time_s)], shows)


def is_foreign(train: Train, first: Train, solution: Solution | None, bands: Bands) -> bool:
    """Whether no wave of the quake whose R1 is `first` can be this train.

    It cannot come before the origin. Later, it cannot be louder than Q leaves the overtones,
    unless it is an orbit that the rupture has beamed this way.
    """
    after_s = (train.time_s - first.time_s)[train.shows]
    if np.median(after_s) < 0:
        return solution is not None and bool(np.median(train.time_s) < solution.origin_s)
    laps = after_s / bands.circuit_s[train.shows]
    if np.median(laps) < PICK.coda_laps:
        return False
    lost = PICK.overtone_decay * bands.decay_per_s[train.shows] * after_s
    louder = np.median(np.log(train.size / first.size)[train.shows] + lost)
    orbits = np.array([0, 1 - solution.distance_deg / 180]) if solution else np.array([0.0])
    miss = np.median(laps[:, None] - orbits, axis=0)
    on_time = np.abs(miss - np.rint(miss)).min() < PICK.orbit_laps
    return bool(louder > np.log(PICK.beaming if on_time or not solution else 1))
