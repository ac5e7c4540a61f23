"""A move for epicentres: to the mirror image in the great circle that is nearest the stations.

Stations in a line cannot tell the two sides apart, and no small step leads from one to the other.
"""

from collections.abc import Sequence

import numpy as np

from ...planets.common import FloatArray, kernel
from ..locate import Rows

_SHARE = 0.15


def mirror_poles(events: Sequence[Rows], frames: FloatArray) -> FloatArray:
    """The pole of each event's circle, in that event's frame."""
    places = [np.array([rows[axis] for axis in "xyz"]) for rows in events]
    poles = [np.linalg.eigh(own @ own.T).eigenvectors[:, 0] for own in places]
    return np.einsum("eij,ej->ei", frames, poles)


@kernel
def mirror(
    first: int, width: int, poles: FloatArray, vectors: FloatArray, u: FloatArray, trial: FloatArray
) -> None:
    """Replace some sources of `trial`. The move keeps areas, and is its own inverse.

    From `first` on, a vector has `width` numbers for each source, which begin with the sine of its
    latitude and its longitude. `u` has a uniform number for each vector and source.
    """
    for n in range(len(vectors)):
        for e in range(len(poles)):
            if u[n, e] >= _SHARE:
                continue
            at, pole = first + width * e, poles[e]
            north, longitude = vectors[n, at], vectors[n, at + 1]
            level = np.sqrt(1 - north * north)
            up, east = level * np.cos(longitude), level * np.sin(longitude)
            twice = 2 * (up * pole[0] + east * pole[1] + north * pole[2])
            trial[n, at] = north - twice * pole[2]
            trial[n, at + 1] = np.arctan2(east - twice * pole[1], up - twice * pole[0])
            for j in range(at + 2, at + width):
                trial[n, j] = vectors[n, j]
