"""Sums of numbers that are held as logarithms. SciPy's `logsumexp` takes several times as long."""

from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..planets.common import FloatArray, kernel

# A term whose logarithm is this far below the largest is not worth its exponential.
_NEGLIGIBLE = 20.0


def log_total(logs: ArrayLike) -> float:
    return log_sums(np.array(logs, float).reshape(1, -1, 1)).item()


def log_sum(logs: ArrayLike, axis: int) -> FloatArray:
    """Along one axis, which counts from 0."""
    values = np.array(logs, float, order="C")
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    folded = values.reshape(prod(before), values.shape[axis], prod(after))
    return log_sums(folded).reshape(before + after)


@kernel
def log_sums(logs: FloatArray) -> FloatArray:
    """Over the middle one of three axes."""
    top = np.full((logs.shape[0], logs.shape[2]), -np.inf)
    total = np.zeros(top.shape)
    for i in range(logs.shape[0]):
        for j in range(logs.shape[1]):
            for k in range(logs.shape[2]):
                top[i, k] = max(top[i, k], logs[i, j, k])
        for j in range(logs.shape[1]):
            for k in range(logs.shape[2]):
                # This form lets a NaN through.
                if not logs[i, j, k] <= top[i, k] - _NEGLIGIBLE:
                    total[i, k] += np.exp(logs[i, j, k] - top[i, k])
        for k in range(logs.shape[2]):
            top[i, k] += np.log(total[i, k])
    return top
