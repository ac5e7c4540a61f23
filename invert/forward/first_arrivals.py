"""First arrivals through homogeneous spherical shells, in which rays are straight.

The first arrival is the path of least time. It may creep along an interface, so no model has a
shadow zone. A fan of rays is traced, and time is a cubic in distance between neighbouring rays.
"""

import numpy as np

from ...planets.common import FloatArray, inline_kernel, kernel

P, ARC, TIME, JOINED = range(4)
"""Rows of a fan: ray parameter, arc in radians, time, and whether the next ray is a neighbour."""

_UPWARD_RAYS = 10
_MOST_PER_SHELL = 9


@kernel
def new_fan(shells: int, deep_rays: int) -> FloatArray:
    return np.zeros((4, _UPWARD_RAYS + _MOST_PER_SHELL * shells + deep_rays + 4))


@inline_kernel
def _cross(
    fan: FloatArray, start: int, stop: int, top: float, bottom: float, speed: float, legs: float
) -> None:
    """Add `legs` passages between two radii to each ray, as far as it gets."""
    ray_p, arc, time = fan[P, start:stop], fan[ARC, start:stop], fan[TIME, start:stop]
    for k in range(ray_p.size):
        d = ray_p[k] * speed
        upper = np.sqrt(max(top * top - d * d, 0.0))
        lower = np.sqrt(max(bottom * bottom - d * d, 0.0))
        # The tangent of half the arc is small, so a short series gives its arc tangent.
        t = d * (upper - lower) / (top * max(bottom, d) + d * d + upper * lower)
        u = t * t
        series = 1 / 5 - u * (1 / 7 - u * (1 / 9 - u * (1 / 11 - u * (1 / 13 - u / 17))))
        arc[k] += 2 * legs * t * (1 - u * (1 / 3 - u * series))
        time[k] += legs / speed * (upper - lower)


@inline_kernel
def _add_rays(fan: FloatArray, at: int, count: int, high: float, low: float, power: int) -> int:
    """Ray parameters from `high` to `low`, crowded where the ray is nearly horizontal."""
    for k in range(count):
        x = k / (count - 1)
        fan[P, at + k] = high + (low - high) * (x * x if power == 2 else x * x * x * x)
        fan[ARC, at + k], fan[TIME, at + k], fan[JOINED, at + k] = 0.0, 0.0, k < count - 1
    return at + count


@kernel
def trace_fan(
    radius: FloatArray, speed: FloatArray, deep: FloatArray, source: float, fan: FloatArray
) -> int:
    """Trace rays from radius `source` to the surface, and return how many there are.

    `radius` has the shells' edges from the surface down. `deep` is a fan of rays from the lowest
    edge back to it, through whatever lies beneath.
    """
    shell, limit = 0, np.inf
    while radius[shell + 1] > source:
        limit = min(limit, radius[shell + 1] / speed[shell])
        shell += 1
    limit = min(limit, source / speed[shell])
    count = _add_rays(fan, 0, _UPWARD_RAYS, limit, 0.0, 4)
    # Rays that turn in each shell, and then those that go deeper than all shells.
    for j in range(shell, speed.size):
        top, lowest = min(radius[j], source), radius[j + 1] / speed[j]
        high = min(limit, top / speed[j])
        if lowest < high:
            rays = min(3 + int(np.sqrt(400 * (1 - lowest / high))), _MOST_PER_SHELL)
            count = _add_rays(fan, count, rays, high, lowest, 2)
        limit = min(limit, lowest)
    for k in range(deep.shape[1]):
        if deep[P, k] < limit:
            for row in range(4):
                fan[row, count] = deep[row, k]
            count += 1

    for j in range(shell + 1):
        _cross(fan, 0, count, radius[j], max(radius[j + 1], source), speed[j], 1.0)
    start = _UPWARD_RAYS
    for j in range(shell, speed.size):
        _cross(fan, start, count, min(radius[j], source), radius[j + 1], speed[j], 2.0)
        lowest = radius[j + 1] / speed[j]
        if start < count and fan[P, start] > lowest * (1 + 1e-14):
            while fan[JOINED, start] > 0:
                start += 1
            start += 1
    return count


@kernel
def first_arrival(fan: FloatArray, count: int, arc: float) -> float:
    """The least time to the surface at `arc` radians from the source."""
    best = np.inf
    for k in range(count):
        x0 = fan[ARC, k]
        if x0 <= arc and (k == 0 or k >= _UPWARD_RAYS):
            best = min(best, fan[TIME, k] + fan[P, k] * (arc - x0))
        if fan[JOINED, k] > 0 and (x0 - arc) * (fan[ARC, k + 1] - arc) <= 0:
            span = fan[ARC, k + 1] - x0
            if span != 0:
                x, rise = (arc - x0) / span, fan[TIME, k + 1] - fan[TIME, k]
                s0, s1 = fan[P, k] * span, fan[P, k + 1] * span
                cubic = s0 + x * (3 * rise - 2 * s0 - s1 + x * (s0 + s1 - 2 * rise))
                best = min(best, fan[TIME, k] + x * cubic)
    return best
