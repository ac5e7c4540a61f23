"""Plane P and SV waves at the free surface and at the top of a fluid core.

Axes are x forward and z down, and a wave is exp(iω(t - px - qz)). P moves along its ray, and SV
along the ray turned by 90° from z toward x. That sign is continuous along a turning ray.
"""

import cmath

import numpy as np

from ...planets.common import FloatArray, kernel

DOWN, UP = 1, -1
P_WAVE = 0
_Wave = tuple[complex, complex, complex, complex]


@kernel
def _wave(medium: FloatArray, kind: int, p: float, direction: int) -> _Wave:
    """ux, uz, σzz and σxz of a wave of unit displacement, with stress divided by -iω."""
    vp, vs, density, speed = medium[0], medium[1], medium[2], medium[kind]
    q = direction * cmath.sqrt(1 / speed**2 - p**2 + 0j).conjugate()
    ux, uz = (speed * p + 0j, speed * q) if kind == P_WAVE else (speed * q, 0j - speed * p)
    rigidity = density * vs**2
    normal = (density * vp**2 - 2 * rigidity) * (p * ux + q * uz) + 2 * rigidity * q * uz
    return ux, uz, normal, rigidity * (q * ux + p * uz)


@kernel
def free_surface(medium: FloatArray, kind: int, p: float) -> _Wave:
    """For a rising wave: the reflected P and SV, and the surface's motion up and forward."""
    w, a, b = _wave(medium, kind, p, UP), _wave(medium, 0, p, DOWN), _wave(medium, 1, p, DOWN)
    det = a[2] * b[3] - a[3] * b[2]
    as_p, as_s = (w[3] * b[2] - w[2] * b[3]) / det, (w[2] * a[3] - w[3] * a[2]) / det
    return as_p, as_s, -(w[1] + as_p * a[1] + as_s * b[1]), w[0] + as_p * a[0] + as_s * b[0]


@kernel
def _volume(a: _Wave, b: _Wave, c: _Wave) -> complex:
    """The determinant of three waves' uz and stresses. A fluid lets ux slip."""
    first = a[1] * (b[2] * c[3] - b[3] * c[2]) - a[2] * (b[1] * c[3] - b[3] * c[1])
    return first + a[3] * (b[1] * c[2] - b[2] * c[1])


@kernel
def core_boundary(
    mantle: FloatArray, core: FloatArray, kind: int, p: float, cross: bool
) -> complex:
    """For a sinking wave: the same type reflected, or else the same after it crosses the core."""
    same, other = _wave(mantle, kind, p, UP), _wave(mantle, 1 - kind, p, UP)
    sinking, below = _wave(mantle, kind, p, DOWN), _wave(core, P_WAVE, p, DOWN)
    whole = _volume(same, other, below)
    if not cross:
        return -_volume(sinking, other, below) / whole
    rising = _wave(core, P_WAVE, p, UP)
    return _volume(same, other, sinking) * _volume(rising, other, below) / whole**2


@kernel
def energy_flux(medium: FloatArray, kind: int, p: float) -> float:
    """ρ v cos i: the vertical flux of a wave of unit amplitude, up to a constant."""
    # Ray theory diverges at grazing incidence, where a real wave stays finite.
    return medium[2] * medium[kind] * np.sqrt(max(1 - (p * medium[kind]) ** 2, 0.01))
