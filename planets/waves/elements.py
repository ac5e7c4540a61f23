"""Free oscillations of one angular order, by finite elements in radius.

The energies are those of Dahlen and Tromp (1998, chapter 8) for an isotropic sphere, in Cowling's
approximation. A symmetric eigenproblem returns every mode in order, so none is skipped where a
slow zone crowds them together. Units are km, km/s and g/cm³.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

from ..common import GRAVITATIONAL_CONSTANT, FloatArray
from ..interior import Interior

DEGREE = 5
_NODES = np.concatenate([[-1], legendre.Legendre.basis(DEGREE).deriv().roots().real, [1]])
_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
# More points than the degree needs, to average over table rows that fall inside an element.
_POINTS, _WEIGHTS = legendre.leggauss(12)


def basis(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Lagrange polynomials and their slopes at `x` in [-1, 1], shaped (x, node)."""
    powers = np.vander(x, DEGREE + 1, increasing=True)
    slopes = powers[:, :-1] * np.arange(1, DEGREE + 1)
    return powers @ _COEFFICIENTS, slopes @ _COEFFICIENTS[1:]


@dataclass(frozen=True)
class Oscillations:
    """The lowest modes of one order. `shapes` is (mode, node, component), with ∫ρ s² r² dr = 1."""

    omega: FloatArray
    omega_slope: FloatArray
    loss: FloatArray
    shapes: FloatArray


def oscillations(
    interior: Interior, wave: str, nu: float, edges_km: FloatArray, count: int, omega_guess: float
) -> Oscillations:
    """Solve for ν = l + 1/2 on elements between the depths `edges_km`.

    Moduli are dispersed from 1 s to `omega_guess`; first-order perturbation takes each mode the
    rest of the way to its own frequency. Returns ω, dω/dν, 1/Q and the eigenfunctions: U and V
    for Rayleigh waves, W for Love waves.
    """
    k = np.sqrt(nu**2 - 0.25)
    half = np.diff(edges_km)[:, None] / 2
    depth = edges_km[:-1, None] + half * (1 + _POINTS)
    terms, inertia = _energies(interior, wave, depth, half, k, omega_guess)
    weight = half * _WEIGHTS
    stiffness = _assemble(sum(_product(t.modulus * weight, t.left, t.right) for t in terms))
    mass = _assemble(sum(_product(inertia[0] * weight, part, part) for part in inertia[1]))
    components = len(inertia[1])
    free = _close_bottom(interior, edges_km[-1], nu, components, stiffness, mass)
    # Inverted, so that very thin elements cannot spoil the lowest modes by round-off.
    wanted = (free - count, free - 1)
    inverse, vectors = eigh(mass[:free, :free], stiffness[:free, :free], subset_by_index=wanted)
    omega = inverse[::-1] ** -0.5
    shapes = np.zeros((mass.shape[0], count))
    shapes[:free] = vectors[:, ::-1] * omega

    local = shapes[_element_unknowns(half.size, components)]
    slope, loss = np.zeros(count), np.zeros(count)
    for term in terms:
        left, right = term.left @ local, term.right @ local
        change = (term.left_by_k @ local) * right + left * (term.right_by_k @ local)
        slope += np.einsum("eq,eqm->m", term.modulus * weight, change)
        loss += np.einsum("eq,eqm->m", term.modulus * term.loss * weight, left * right)
    loss /= omega**2
    shift = 1 + loss * np.log(omega / omega_guess) / np.pi
    slope *= nu / k / (2 * omega) * shift / (1 - loss / np.pi)
    return Oscillations(omega * shift, slope, loss, shapes.T.reshape(count, -1, components))


@dataclass(frozen=True)
class _Term:
    """One part of the potential energy, modulus × left × right, and how it changes with k."""

    modulus: FloatArray
    loss: FloatArray | float
    left: FloatArray
    left_by_k: FloatArray
    right: FloatArray
    right_by_k: FloatArray


def _energies(
    interior: Interior, wave: str, depth: FloatArray, half: FloatArray, k: float, omega: float
) -> tuple[list[_Term], tuple[FloatArray, list[FloatArray]]]:
    """The potential energy's terms, and the kinetic energy's weight and components."""
    vp, vs, density, q_mu, q_kappa = interior.at(depth)
    softening = 2 / np.pi * np.log(omega / (2 * np.pi))
    mu = density * vs**2 * np.exp(softening / q_mu)
    kappa = density * (vp**2 - 4 / 3 * vs**2) * np.exp(softening / q_kappa)
    r = interior.radius_km - depth
    value, slope = basis(_POINTS)
    r_slope = -(r / half)[..., None] * slope
    value = np.broadcast_to(value, r_slope.shape)

    def square(modulus: FloatArray, q: FloatArray, part: FloatArray, by_k: FloatArray) -> _Term:
        return _Term(modulus, 1 / q, part, by_k, part, by_k)

    stretch = np.sqrt(k**2 - 2)
    if wave == "love":
        terms = [
            square(mu, q_mu, r_slope - value, 0 * value),
            square(mu, q_mu, stretch * value, k / stretch * value),
        ]
        return terms, (density * r**2, [value])

    u, r_du = np.kron(value, [1, 0]), np.kron(r_slope, [1, 0])
    v, r_dv = np.kron(value, [0, 1]), np.kron(r_slope, [0, 1])
    weight = density * r * 1e-3 * interior.gravity_m_s2(depth)
    attraction = 4e3 * np.pi * GRAVITATIONAL_CONSTANT * (density * r) ** 2
    terms = [
        square(kappa, q_kappa, r_du + 2 * u - k * v, -v),
        square(mu / 3, q_mu, 2 * r_du - 2 * u + k * v, v),
        square(mu, q_mu, r_dv - v + k * u, u),
        square(mu, q_mu, stretch * v, k / stretch * v),
        _Term(attraction - 4 * weight, 0.0, u, 0 * u, u, 0 * u),
        _Term(2 * weight, 0.0, u, 0 * u, k * v, v),
    ]
    return terms, (density * r**2, [u, v])


def _product(weight: FloatArray, left: FloatArray, right: FloatArray) -> FloatArray:
    blocks = np.swapaxes(left * weight[..., None], 1, 2) @ right
    return (blocks + np.swapaxes(blocks, 1, 2)) / 2


def _element_unknowns(elements: int, components: int) -> np.ndarray:
    return DEGREE * components * np.arange(elements)[:, None] + np.arange((DEGREE + 1) * components)


def _assemble(blocks: FloatArray | int) -> FloatArray:
    blocks = np.asarray(blocks)
    index = _element_unknowns(blocks.shape[0], blocks.shape[1] // (DEGREE + 1))
    matrix = np.zeros((index.max() + 1,) * 2)
    np.add.at(matrix, (index[:, :, None], index[:, None, :]), blocks)
    return matrix


def _close_bottom(
    interior: Interior,
    bottom_km: float,
    nu: float,
    components: int,
    stiffness: FloatArray,
    mass: FloatArray,
) -> int:
    """Apply the lower boundary condition, and return how many unknowns stay free.

    Inside the mantle the modes have died out, and the mesh is clamped. A fluid core exerts no
    shear, and loads the mantle with the weight and the added mass of an incompressible sphere.
    """
    size = mass.shape[0]
    if bottom_km < interior.solid_depth_km:
        return size - components
    if components == 2:
        r = interior.radius_km - bottom_km
        density = interior.density_g_cm3[np.argmax(interior.vs_km_s == 0)]
        mass[-2, -2] += density * r**3 / (nu - 0.5)
        stiffness[-2, -2] += density * r**2 * 1e-3 * interior.gravity_m_s2(bottom_km)
    return size
