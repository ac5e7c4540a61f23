"""One plane wave in a stack of rock layers, and in the layers of air above it.

The time factor is exp(iωt), and ω is complex. Units are km, s and g/cm³, so stresses are in GPa.
"""

import numpy as np

from ..common import ComplexArray, FloatArray, kernel

_Matrix = tuple[complex, complex, complex, complex]
_FADED_NEPERS = 9.0


@kernel
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def _plus(a: _Matrix, b: _Matrix, sign: float) -> _Matrix:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@kernel
def _inverse(a: _Matrix) -> _Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]


@kernel
def rock_response(
    omega: complex, wavenumbers: FloatArray, thickness: FloatArray, rock: ComplexArray, source: int
) -> ComplexArray:
    """What a unit pressure exp(ikx) on the surface does. By reciprocity, that gives any source.

    `rock` has rows vp, vs and density, and its last layer is a half-space. Returns rows of the
    surface's sinking, and of ε_zz, ε_xx and 2 ε_xz / i at the top of the layer `source`. The
    impedance is carried up from below with decaying exponentials only, which is stable.
    """
    found = np.empty((4, wavenumbers.size), np.complex128)
    of_p, of_s, mu = (omega / rock[0]) ** 2, (omega / rock[1]) ** 2, rock[2] * rock[1] ** 2
    for n in range(wavenumbers.size):
        k, last, faded = wavenumbers[n] + 0j, source, 0.0
        while last < thickness.size - 1 and faded < _FADED_NEPERS:
            faded += thickness[last] * np.sqrt(max((k * k - of_s[last]).real, 0.0))
            last += 1
        impedance = at_source = transfer = (1 + 0j, 0j, 0j, 1 + 0j)
        for j in range(last, -1, -1):
            p, s = np.sqrt(k * k - of_p[j]), np.sqrt(k * k - of_s[j])
            bend, tp, ts = mu[j] * (2 * k * k - of_s[j]), 2 * mu[j] * k * p, 2 * mu[j] * k * s
            down, up = (k, -s, -p, k), (k, s, p, k)
            down_force, up_force = (-tp, bend, bend, -ts), (tp, bend, bend, ts)
            if j == last:
                impedance = _times(down_force, _inverse(down))
            else:
                back = _times(
                    _inverse(_plus(up_force, _times(impedance, up), -1.0)),
                    _plus(_times(impedance, down), down_force, -1.0),
                )
                fade = (np.exp(-p * thickness[j]), 0j, 0j, np.exp(-s * thickness[j]))
                above = _times(fade, _times(back, fade))
                waves = _inverse(_plus(down, _times(up, above), 1.0))
                impedance = _times(_plus(down_force, _times(up_force, above), 1.0), waves)
                if j < source:
                    bottom = _times(_plus(down, _times(up, back), 1.0), fade)
                    transfer = _times(transfer, _times(bottom, waves))
            if j == source:
                at_source = impedance
        surface = _inverse(impedance)
        motion = _times(transfer, surface)
        force, modulus = _times(at_source, motion), rock[2, source] * rock[0, source] ** 2
        found[0, n], found[2, n], found[3, n] = -surface[3], k * motion[1], -force[1] / mu[source]
        found[1, n] = -(force[3] + (modulus - 2 * mu[source]) * k * motion[1]) / modulus
    return found


@kernel
def air_response(
    omega: complex, wavenumbers: FloatArray, layers: FloatArray, slowness: ComplexArray, sensor: int
) -> ComplexArray:
    """A parcel's pressure on the ground and at the base of the layer `sensor`, per unit of uplift.

    `layers` has rows of thickness, wind, gravity, 1 / 2H for the density, and R / r. With the
    uplift ξ, y = P / ρ and Ω = ω - k u, the acoustic-gravity equations are
    ξ' = a ξ + (k²/Ω² - 1/c²) y and y' = (Ω² - a g) ξ + (1/H - a) y, where a = k² g / Ω². The top
    radiates. Both results lack the factor √(ρ₀ρ).
    """
    found = np.empty((2, wavenumbers.size), np.complex128)
    for n in range(wavenumbers.size):
        ratio, heard = 0j, 0j
        for j in range(layers.shape[1] - 1, -1, -1):
            k = wavenumbers[n] * layers[4, j]
            square = (omega - k * layers[1, j]) ** 2
            trace = k * k / square
            a = trace * layers[2, j]
            b, c, a = trace - slowness[j] ** 2, square - a * layers[2, j], a - layers[3, j]
            rate = np.sqrt(a * a + b * c)
            if j == layers.shape[1] - 1:
                ratio = -(a + rate) / b
            else:
                fade = np.exp(-rate * layers[0, j])
                even, odd = (1 + fade * fade) * rate, 1 - fade * fade
                scale = 1 / (even - odd * (a + b * ratio))
                ratio = (even * ratio - odd * (c - a * ratio)) * scale
                heard *= 2 * rate * fade * scale
            if j == sensor:
                heard = ratio
        found[0, n], found[1, n] = ratio, heard
    return found
