"""A move for free layers: two become one, and another becomes two.

Different layers can play the same part in a profile, and small steps pass between those readings
only slowly. Both halves of this move keep the time that S takes to cross, so it fits as well.
"""

import numpy as np

from ...planets.common import FloatArray, inline_kernel, kernel

_SHARE = 0.2
# A new step in slowness, over the layer's mean, has this Laplace centre and scale.
_CENTRE, _SCALE = 0.08, 0.15


@kernel
def relayer(
    size: int, vectors: FloatArray, u: FloatArray, trial: FloatArray, log_odds: FloatArray
) -> None:
    """Replace some rows of `trial`, and give the logarithm of their Hastings ratio.

    A vector begins with `size` speeds, as many Poisson's ratios, and one thickness fewer. `u` has
    seven uniform numbers for each.
    """
    for n in range(len(vectors)):
        log_odds[n] = 0.0
        if size > 2 and u[n, 0] < _SHARE:
            for j in range(vectors.shape[1]):
                trial[n, j] = vectors[n, j]
            log_odds[n] = _move(trial[n], size, u[n])


@inline_kernel
def _move(model: FloatArray, size: int, u: FloatArray) -> float:
    vs, poisson, thick = model[:size], model[size:], model[2 * size :]
    gone, new = int(u[1] * (size - 2)), int(u[2] * (size - 2))
    total_km = thick[gone] + thick[gone + 1]
    mean = total_km / (thick[gone] / vs[gone] + thick[gone + 1] / vs[gone + 1])
    log_odds = -_log_split(total_km, mean, vs[gone], vs[gone + 1])
    lower = int(u[3] < 0.5)
    spare, poisson[gone] = poisson[gone + 1 - lower], poisson[gone + lower]
    vs[gone], thick[gone] = mean, total_km
    for j in range(gone + 1, size - 2):
        vs[j], poisson[j], thick[j] = vs[j + 1], poisson[j + 1], thick[j + 1]
    for j in range(size - 2, new, -1):
        vs[j], poisson[j], thick[j] = vs[j - 1], poisson[j - 1], thick[j - 1]
    total_km, mean, share, side = thick[new], vs[new], u[4], 2 * u[5] - 1
    step = _CENTRE - _SCALE * np.sign(side) * np.log(max(1 - abs(side), 1e-300))
    if abs(step) >= 1:
        vs[new] = -1.0
        return 0.0
    vs[new], vs[new + 1] = mean / (1 + (1 - share) * step), mean / (1 - share * step)
    thick[new], thick[new + 1] = share * total_km, (1 - share) * total_km
    poisson[new + int(u[6] < 0.5)] = spare
    return log_odds + _log_split(total_km, mean, vs[new], vs[new + 1])


@inline_kernel
def _log_split(total_km: float, mean: float, upper: float, lower: float) -> float:
    """The Jacobian of splitting one layer into these speeds, over the density of drawing them."""
    step = mean / upper - mean / lower
    if abs(step) >= 1:
        return 1e6
    return np.log(total_km * (upper * lower) ** 2 / mean**3) + abs(step - _CENTRE) / _SCALE
