"""A particle filter for fixed parameters, with tempering, resampling and Metropolis moves.

Weighing the prior's particles by the whole likelihood leaves all the weight on one. So the
likelihood is brought in by steps that each keep half of the effective particles.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ...planets.common import FloatArray

_KEPT_SHARE, _MOST_MOVES = 0.5, 60
# Moves go on until each particle has taken about this many steps.
_STEPS = 6.0

LogDensity = Callable[[FloatArray], FloatArray]


class Cloud(NamedTuple):
    """Equally weighted particles, along the first axis."""

    particles: FloatArray
    log_likelihood: FloatArray
    stages: int


def temper(
    particles: FloatArray,
    log_prior: LogDensity,
    log_likelihood: LogDensity,
    rng: np.random.Generator,
) -> Cloud:
    """From draws of the prior to draws of the posterior."""
    fit, power, stages, scale = log_likelihood(particles), 0.0, 0, 1.0
    count, size = particles.shape
    while power < 1:
        step = _next_step(fit, 1 - power)
        power, stages = (1.0 if step == 1 - power else power + step), stages + 1
        marks = (rng.random() + np.arange(count)) / count
        chosen = np.searchsorted(np.cumsum(softmax(step * fit)), marks).clip(max=count - 1)
        particles, fit, taken = particles[chosen], fit[chosen], 0.0
        before = log_prior(particles)
        for _ in range(_MOST_MOVES):
            # Differences between particles have the cloud's shape, whatever that is.
            apart = particles[rng.permutation(count)] - particles[rng.permutation(count)]
            trial = particles + 1.7 / size**0.5 * scale * rng.lognormal(0, 0.5, (count, 1)) * apart
            prior, new = log_prior(trial), np.full(count, -np.inf)
            new[prior > -np.inf] = log_likelihood(trial[prior > -np.inf])
            moved = -rng.standard_exponential(count) < prior - before + power * (new - fit)
            particles[moved], fit[moved], before[moved] = trial[moved], new[moved], prior[moved]
            scale, taken = scale * np.exp(moved.mean() - 0.25), taken + moved.mean()
            if taken > _STEPS:
                break
    return Cloud(particles, fit, stages)


def _next_step(fit: FloatArray, most: float) -> float:
    def surplus(log_step: float) -> float:
        return float(1 / (softmax(np.exp(log_step) * fit) ** 2).sum() - _KEPT_SHARE * fit.size)

    if surplus(np.log(most)) >= 0:
        return most
    return float(np.exp(np.asarray(brentq(surplus, -200, np.log(most), xtol=1e-3))))
