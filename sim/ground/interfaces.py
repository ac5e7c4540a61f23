"""Plane P and SV waves at the free surface and at the top of a fluid core.

Axes are x forward and z down, and a wave is exp(iω(t - px - qz)). P moves along its ray, and SV
along the ray turned by 90° from z toward x. That sign is continuous along a turning ray.
"""

import numpy as np

from ...planets.common import ComplexArray, FloatArray

DOWN, UP = 1, -1


def _wave(medium: FloatArray, kind: str, p: float, direction: int) -> ComplexArray:
    """ux, uz, σzz and σxz of a wave of unit displacement, with stress divided by -iω."""
    vp, vs, density = medium[:3]
    speed = vp if kind == "P" else vs
    q = direction * np.conj(np.sqrt(complex(speed**-2 - p**2)))
    ux, uz = (speed * p, speed * q) if kind == "P" else (speed * q, -speed * p)
    rigidity = density * vs**2
    normal = (density * vp**2 - 2 * rigidity) * (p * ux + q * uz) + 2 * rigidity * q * uz
    return np.array([ux, uz, normal, rigidity * (q * ux + p * uz)])


def free_surface(medium: FloatArray, kind: str, p: float) -> tuple[ComplexArray, ComplexArray]:
    """For a rising wave: the reflected P and SV, and the surface's motion up and forward."""
    incident = _wave(medium, kind, p, UP)
    outgoing = np.column_stack([_wave(medium, other, p, DOWN) for other in "PS"])
    reflected = np.linalg.solve(outgoing[2:], -incident[2:]).astype(complex)
    forward, down = incident[:2] + outgoing[:2] @ reflected
    return reflected, np.array([-down, forward])


def core_boundary(
    mantle: FloatArray, core: FloatArray, kind: str, p: float
) -> tuple[complex, complex]:
    """For a sinking wave: the same type reflected, and the same type after crossing the core."""
    rising = [_wave(mantle, other, p, UP) for other in "PS"]
    outgoing = np.column_stack([*rising, -_wave(core, "P", p, DOWN)])[1:]
    from_above = np.linalg.solve(outgoing, -_wave(mantle, kind, p, DOWN)[1:])
    from_below = np.linalg.solve(outgoing, _wave(core, "P", p, UP)[1:])
    same = "PS".index(kind)
    return from_above[same], from_above[2] * from_below[same]


def energy_flux(medium: FloatArray, kind: str, p: float) -> float:
    """ρ v cos i: the vertical flux of a wave of unit amplitude, up to a constant."""
    speed = medium["PS".index(kind)]
    # Ray theory diverges at grazing incidence, where a real wave stays finite.
    return float(medium[2] * speed * np.sqrt(max(1 - (p * speed) ** 2, 0.01)))
