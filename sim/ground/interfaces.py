"""Plane P and SV waves at the free surface and at the top of a fluid core.

Axes are x forward and z down, and a wave is exp(iω(t - px - qz)). P moves along its ray, and SV
along the ray turned by 90° from z toward x. That sign is continuous along a turning ray.
"""

import cmath

import numpy as np

from ...planets.common import ComplexArray, FloatArray

DOWN, UP = 1, -1


def _wave(medium: FloatArray, kind: str, p: float, direction: int) -> tuple[complex, ...]:
    """ux, uz, σzz and σxz of a wave of unit displacement, with stress divided by -iω."""
    vp, vs, density = medium[:3].tolist()
    speed = vp if kind == "P" else vs
    q = direction * cmath.sqrt(speed**-2 - p**2).conjugate()
    ux, uz = (speed * p, speed * q) if kind == "P" else (speed * q, -speed * p)
    rigidity = density * vs**2
    normal = (density * vp**2 - 2 * rigidity) * (p * ux + q * uz) + 2 * rigidity * q * uz
    return ux, uz, normal, rigidity * (q * ux + p * uz)


def free_surface(medium: FloatArray, kind: str, p: float) -> tuple[ComplexArray, ComplexArray]:
    """For a rising wave: the reflected P and SV, and the surface's motion up and forward."""
    w, a, b = _wave(medium, kind, p, UP), _wave(medium, "P", p, DOWN), _wave(medium, "S", p, DOWN)
    det = a[2] * b[3] - a[3] * b[2]
    as_p, as_s = (w[3] * b[2] - w[2] * b[3]) / det, (w[2] * a[3] - w[3] * a[2]) / det
    forward, down = (w[i] + as_p * a[i] + as_s * b[i] for i in (0, 1))
    return np.array([as_p, as_s]), np.array([-down, forward])


def core_boundary(
    mantle: FloatArray, core: FloatArray, kind: str, p: float
) -> tuple[complex, complex]:
    """For a sinking wave: the same type reflected, and the same type after crossing the core."""
    rising = [_wave(mantle, other, p, UP) for other in "PS"]
    outgoing = np.column_stack([*rising, np.negative(_wave(core, "P", p, DOWN))])[1:]
    from_above = np.linalg.solve(outgoing, np.negative(_wave(mantle, kind, p, DOWN)[1:]))
    from_below = np.linalg.solve(outgoing, _wave(core, "P", p, UP)[1:])
    same = "PS".index(kind)
    return from_above[same], from_above[2] * from_below[same]


def energy_flux(medium: FloatArray, kind: str, p: float) -> float:
    """ρ v cos i: the vertical flux of a wave of unit amplitude, up to a constant."""
    speed = medium["PS".index(kind)]
    # Ray theory diverges at grazing incidence, where a real wave stays finite.
    return float(medium[2] * speed * np.sqrt(max(1 - (p * speed) ** 2, 0.01)))
