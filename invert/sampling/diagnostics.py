"""Effective sample sizes and R-hat, after Vehtari et al. (2021). Arrays are (chain, draw)."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import ndtri

from ...planets.common import FloatArray

ENOUGH_SAMPLES = 400
LARGEST_RHAT = 1.05


def bulk_ess(chains: FloatArray) -> float:
    """ESS of the rank-normalized half chains, with Geyer's initial monotone sequence."""
    z = _normal_scores(_halves(chains))
    draws = z.shape[1]
    power = np.abs(np.asarray(fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * draws))) ** 2
    covariance = np.asarray(fft.irfft(power.mean(axis=0)))[:draws] / draws
    within = covariance[0] * draws / (draws - 1)
    total = covariance[0] + z.mean(axis=1).var(ddof=1)
    if not total > 0:
        return 0.0
    rho = 1 - (within - covariance) / total
    rho[0] = 1
    pairs = rho[: (draws - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    stop = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + max(rho[2 * stop], 0)
    return float(z.size / max(time, 1 / np.log10(z.size)))


def effective_size(walkers: FloatArray) -> float:
    """The lesser of two ESS. Swaps inflate the walkers' own, but not that of their mean."""
    mean = walkers.mean(axis=0, keepdims=True)
    if not mean.var() > 0:
        return 0.0
    return min(bulk_ess(walkers), bulk_ess(mean) * float(walkers.var() / mean.var()))


def rhat(walkers: FloatArray, runs: int) -> float:
    """Split R-hat across runs, for both centre and spread. Each run's walkers are pooled."""
    pooled = walkers.reshape(runs, -1, walkers.shape[1]).transpose(0, 2, 1).reshape(runs, -1)
    ratios = []
    for values in (pooled, np.abs(pooled - np.median(pooled))):
        z = _normal_scores(_halves(values))
        within = z.var(axis=1, ddof=1).mean()
        between = z.mean(axis=1).var(ddof=1)
        ratios.append(1 - 1 / z.shape[1] + between / within if within > 0 else np.inf)
    return float(np.sqrt(max(ratios)))


def _halves(chains: FloatArray) -> FloatArray:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(values: FloatArray) -> FloatArray:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    twice_rank = 2 * np.cumsum(counts) - counts + 1
    return _scores(values.size)[twice_rank][index].reshape(values.shape)


@lru_cache(maxsize=4)
def _scores(size: int) -> FloatArray:
    """Blom's scores for every whole and half rank."""
    return ndtri((np.maximum(np.arange(2 * size + 1) / 2, 1) - 0.375) / (size + 0.25))
