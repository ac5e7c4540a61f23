"""Effective sample sizes and R-hat (Vehtari et al. 2021). Arrays are (walker, draw)."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from arviz_stats.base.array import array_stats

from ...planets.common import FloatArray

logger = logging.getLogger(__name__)
RUNS = 2
ENOUGH_SAMPLES = 400
LARGEST_RHAT = 1.05


class Verdict(NamedTuple):
    """How a sampling went. `failures` counts the models whose dispersion could not be found."""

    ess_min: float
    rhat_max: float
    sweeps: int
    failures: int = 0

    @property
    def converged(self) -> bool:
        return self.ess_min >= ENOUGH_SAMPLES and self.rhat_max <= LARGEST_RHAT

    @property
    def share_done(self) -> float:
        return min(self.ess_min / ENOUGH_SAMPLES, 0.99)

    @property
    def attrs(self) -> dict[str, float]:
        """As attributes of a result."""
        return {
            "converged": int(self.converged),
            "ess_min": self.ess_min,
            "rhat_max": self.rhat_max,
            "sweeps": self.sweeps,
            "dispersion_failures": self.failures,
        }


def quantities_of(*blocks: FloatArray) -> list[FloatArray]:
    """Each block is one quantity, or has several along a last axis. These are views, since the
    sources of a long mission are too many to copy."""
    return [own for block in blocks for own in np.moveaxis(np.atleast_3d(block), 2, 0)]


def judge(quantities: Sequence[FloatArray], sweeps: int, last: bool, failures: int = 0) -> Verdict:
    """Each is by (walker, draw). The walkers of one run come after those of another.

    Unless this is the `last` chance, one quantity with too few samples settles it.
    """
    ess_min = np.inf
    for quantity in quantities:
        ess_min = min(ess_min, effective_size(quantity, RUNS))
        if ess_min < ENOUGH_SAMPLES and not last:
            return Verdict(ess_min, np.inf, sweeps, failures)
    return Verdict(ess_min, max(rhat(own, RUNS) for own in quantities), sweeps, failures)


def warn_of(verdict: Verdict) -> None:
    if verdict.failures:
        logger.warning(
            "Rayleigh dispersion could not be found for %d proposed models in %d steps. They were "
            "rejected, and are counted in dispersion_failures.", verdict.failures, verdict.sweeps
        )  # fmt: skip
    if not verdict.converged:
        logger.warning(
            "Sampling stopped at its limit of %d steps before it converged: the least effective "
            "sample size is %.0f and the largest R-hat is %.2f. Allow more steps for final "
            "figures.", verdict.sweeps, verdict.ess_min, verdict.rhat_max
        )  # fmt: skip


def effective_size(walkers: FloatArray, runs: int) -> float:
    """The lesser of two bulk ESS. Swaps inflate the walkers' own, but not that of a run's mean."""
    mean = walkers.reshape(runs, -1, walkers.shape[1]).mean(axis=1)
    # ArviZ counts every draw of a chain that never moves.
    if not np.ptp(mean, axis=1).all():
        return 0.0
    own, of_mean = (np.asarray(array_stats.ess(x, method="bulk")).item() for x in (walkers, mean))
    return min(own, of_mean * float(walkers.var() / mean.var()))


def rhat(walkers: FloatArray, runs: int) -> float:
    """Split R-hat across runs, for both centre and spread. Each run's walkers are pooled."""
    pooled = walkers.reshape(runs, -1, walkers.shape[1]).transpose(0, 2, 1).reshape(runs, -1)
    return np.asarray(array_stats.rhat(pooled)).item() if np.ptp(pooled, axis=1).all() else np.inf
