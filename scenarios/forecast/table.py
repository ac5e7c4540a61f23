"""All that the forecast has learned from waveforms. `make table` writes it again."""

import json
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...planets.common import FloatArray, IntArray

PATH = Path(__file__).with_name("table.json")
# An example is drawn from among so many of the most similar.
_NEIGHBOURS = 8


class Example(NamedTuple):
    """What the analysis made of one quake on one record.

    Attributes
    ----------
    traits
        Those that its `Survey` gave.
    picks
        Rows of the phase, the period, the true travel time, how late the pick was, and its own and
        its shared error as the picker stated them. Times are in seconds. If the pick was really of
        another wave, that wave's name follows, and the times are of that wave.
    direction
        The error of its back azimuth and the stated one, in degrees, if it had one.
    reach
        The same for the logarithm of the range that its train's length gave.
    """

    traits: list[float]
    picks: list[list[Any]]
    direction: list[float]
    reach: Sequence[float] = ()


class Part:
    """For one kind of sensor.

    Attributes
    ----------
    weights
        Of the `Survey.features`, in the log odds of a pick: if no louder platform has one, and if
        any has.
    false_alarms
        For each day of record, for each burst, and for each quake that is picked.
    following
        Weights of `step_features`, in the log odds that a train's picks follow its true dispersion.
    together
        How alike two platforms are in the number of waves that they pick of one quake. It is the
        correlation of the normal numbers by which their examples are chosen.
    """

    def __init__(self, stored: dict[str, Any]) -> None:
        self.weights, self.false_alarms = np.array(stored["weights"]), stored["false_alarms"]
        self.following, self.together = np.array(stored["following"]), stored["together"]
        self.examples = [Example(*row) for row in stored["examples"]]
        self._tree = cache(self._make_tree)

    def like(self, traits: FloatArray, uniform: FloatArray, least_waves: int = 1) -> IntArray:
        """For each row of traits, a similar example. It has more waves as `uniform` rises."""
        near = self.nearest(traits, least_waves)
        near = np.take_along_axis(near, np.argsort(self.waves[near], kind="stable"), 1)
        return near[np.arange(len(near)), (uniform * _NEIGHBOURS).astype(int) % _NEIGHBOURS]

    def nearest(self, traits: FloatArray, least_waves: int = 1) -> IntArray:
        rows, tree = self._tree(least_waves)
        return rows[tree.query(traits, _NEIGHBOURS)[1]]

    @cached_property
    def waves(self) -> IntArray:
        return np.array([len({pick[0] for pick in example.picks}) for example in self.examples])

    def _make_tree(self, least_waves: int) -> tuple[IntArray, KDTree]:
        rows = np.flatnonzero(self.waves >= least_waves)
        return rows, KDTree([self.examples[row].traits for row in rows])


class Table(NamedTuple):
    """`mw_errors` are the error that all of a mission's magnitudes share, and each one's own."""

    parts: dict[str, Part]
    mw_errors: tuple[float, float]


@cache
def load_table() -> Table:
    stored = json.loads(PATH.read_text(encoding="utf-8"))
    parts = {name: Part(own) for name, own in stored["sensors"].items()}
    return Table(parts, tuple(stored["mw_errors"]))
