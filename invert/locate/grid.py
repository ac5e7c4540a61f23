"""A grid over the whole globe that is refined where the probability is."""

from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.special import softmax

from ...planets.common import FloatArray

_FIRST_CELL_DEG, _USUAL_TURNS, _MOST_CELLS = 10.0, 40, 40_000
# A coarse cell blurs a sharp peak, so for some turns so many are split, however unlikely.
_CAUTIOUS_TURNS, _CAUTIOUS_CELLS = 3, 48


def first_cells() -> FloatArray:
    half = _FIRST_CELL_DEG / 2
    grid = np.meshgrid(*(np.arange(half - n, n, 2 * half) for n in (90, 180)), [2 * half])
    return np.reshape(grid, (3, -1))


def refined_cells(
    log_mass_of: Callable[[FloatArray], FloatArray],
    largest_share: float,
    coarse: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Rows of latitude, longitude and size, and the logs of each cell's masses.

    `log_mass_of` takes such rows. `coarse` is what it gives for `first_cells`, if that is known.
    """
    cells = first_cells()
    log_mass = log_mass_of(cells) if coarse is None else coarse
    for turn in count():
        mass = softmax(log_mass)
        # Coarse cells are rough guesses, so even unlikely ones get a closer look.
        limit = largest_share * np.where(cells[2] > 0.5, 0.1, 1)
        # If no source fits, each split only sends the probability elsewhere. So split ever more.
        excess = mass.sum(axis=1) / limit * (cells[2] > 1e-4)
        if turn < _CAUTIOUS_TURNS:
            largest = np.flatnonzero(cells[2] == _FIRST_CELL_DEG / 2**turn)
            excess[largest[np.argsort(-log_mass[largest].max(axis=1))[:_CAUTIOUS_CELLS]]] = 2
        if excess.max() <= 1 or (turn > _USUAL_TURNS and cells.shape[1] > _MOST_CELLS):
            break
        split = excess > 0.5 ** max(turn - _USUAL_TURNS, 0)
        lat, lon, size = cells[:, split]
        children = np.hstack(
            [(lat + a * size / 4, lon + b * size / 4, size / 2) for a in (-1, 1) for b in (-1, 1)]
        )
        cells = np.hstack([cells[:, ~split], children])
        log_mass = np.vstack([log_mass[~split], log_mass_of(children)])
    return cells, log_mass
