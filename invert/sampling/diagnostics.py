"""Effective sample sizes and R-hat (Vehtari et al. 2021). Arrays are (walker, draw)."""

import numpy as np
from arviz_stats.base.array import array_stats

from ...planets.common import FloatArray

ENOUGH_SAMPLES = 400
LARGEST_RHAT = 1.05


def effective_size(walkers: FloatArray) -> float:
    """The lesser of two bulk ESS. Swaps inflate the walkers' own, but not that of their mean."""
    mean = walkers.mean(axis=0, keepdims=True)
    # ArviZ counts every draw of a chain that never moves.
    if not np.ptp(mean) > 0:
        return 0.0
    own, of_mean = (np.asarray(array_stats.ess(x, method="bulk")).item() for x in (walkers, mean))
    return min(own, of_mean * float(walkers.var() / mean.var()))


def rhat(walkers: FloatArray, runs: int) -> float:
    """Split R-hat across runs, for both centre and spread. Each run's walkers are pooled."""
    pooled = walkers.reshape(runs, -1, walkers.shape[1]).transpose(0, 2, 1).reshape(runs, -1)
    return np.asarray(array_stats.rhat(pooled)).item() if np.ptp(pooled, axis=1).all() else np.inf
