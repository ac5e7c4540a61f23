"""A spherically symmetric interior, from the surface to the centre."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .common import GRAVITATIONAL_CONSTANT, FloatArray, InputError

DEFAULT_Q_KAPPA = 57823.0
"""PREM's bulk Q, for models that give none. It hardly affects a seismogram."""
# Three Gauss points are exact for a linear density times r⁴.
_GAUSS = np.polynomial.legendre.leggauss(3)
MOHO_VP_KM_S = 7.3
"""The mantle begins where vp first passes this."""
GUIDED_SHARE = 0.96
"""Guided waves zigzag, so they have this share of the speed of the rock."""
# Liquid iron and its sulphide are denser than this, and water and magma lighter.
_LEAST_CORE_G_CM3 = 4.0


@dataclass(frozen=True, eq=False)
class Interior:
    """A planet's elastic and anelastic properties against depth.

    Values are linear between rows, and a repeated depth is a discontinuity.

    Attributes
    ----------
    depth_km
        The depth of each row. The first is the surface, and the last is the centre.
    vp_km_s, vs_km_s
        The speeds of P and S waves at a period of 1 s. A fluid has vs = 0.
    density_g_cm3
        The density.
    q_mu, q_kappa
        The shear and bulk quality factors. A fluid's `q_mu` is not used.

    Examples
    --------
    A uniform sphere has a moment of inertia of 0.4 M R².

    >>> ball = Interior.from_rows([(0, 7, 4, 3, 500), (2000, 7, 4, 3, 500)])
    >>> round(ball.moment_of_inertia_factor, 3)
    0.4
    """

    depth_km: FloatArray
    vp_km_s: FloatArray
    vs_km_s: FloatArray
    density_g_cm3: FloatArray
    q_mu: FloatArray
    q_kappa: FloatArray

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, np.array(getattr(self, field.name), float))
        if len({getattr(self, field.name).shape for field in fields(self)}) > 1:
            raise InputError("The columns of an interior must have the same length.")
        check_rows(self.table)

    @classmethod
    def from_rows(cls, rows: ArrayLike) -> "Interior":
        """Build from rows of depth, vp, vs, density, Qμ and, optionally, Qκ."""
        columns = list(np.asarray(rows, float).T)
        if len(columns) == 5:
            columns.append(np.full(columns[0].size, DEFAULT_Q_KAPPA))
        return cls(*columns)

    @property
    def table(self) -> FloatArray:
        """The rows, in the order of `from_rows`."""
        return np.column_stack([getattr(self, field.name) for field in fields(self)])

    @property
    def radius_km(self) -> float:
        return float(self.depth_km[-1])

    @property
    def solid_depth_km(self) -> float:
        """Depth of the fluid core, or the radius if there is none.

        All that computes waves takes one solid shell down to here, so an ocean is refused.
        """
        self.check_no_ocean()
        return self._fluids[0]

    @property
    def core_radius_km(self) -> float:
        """Of the fluid core. It is 0 if there is none."""
        return self.radius_km - self._fluids[0]

    @property
    def oceans_km(self) -> list[tuple[float, float]]:
        """The top and the bottom of each fluid layer above the core."""
        return self._fluids[1]

    @cached_property
    def _fluids(self) -> tuple[float, list[tuple[float, float]]]:
        edges = np.flatnonzero(np.diff(self.vs_km_s == 0, prepend=False, append=False))
        oceans = []
        for first, stop in edges.reshape(-1, 2):
            top_km, base_km = self.depth_km[[first - 1, stop - 1]].tolist()
            if base_km == self.radius_km or self.density_g_cm3[stop - 1] > _LEAST_CORE_G_CM3:
                return top_km, oceans
            oceans.append((top_km, base_km))
        return self.radius_km, oceans

    def check_no_ocean(self) -> None:
        for top_km, base_km in self.oceans_km:
            raise InputError(
                f"The interior has an ocean or other fluid layer from {top_km:g} to {base_km:g} km "
                "deep, and waves in a floating shell are not modelled. Give an interior that is "
                "solid down to its core."
            )

    @cached_property
    def moho_km(self) -> float:
        """The depth of the first row of the mantle. It is 0 if there is no crust, or no mantle."""
        solid = np.cumsum(self.vs_km_s == 0) == 0
        return float(self.depth_km[np.argmax(solid & (self.vp_km_s > MOHO_VP_KM_S))])

    @property
    def mass_kg(self) -> float:
        return float(4 * np.pi * self._moment(2, np.array([0.0]))[0])

    @property
    def moment_of_inertia_factor(self) -> float:
        """I / (M R²), which is 0.4 for a uniform sphere."""
        inertia = 8 * np.pi / 3 * self._moment(4, np.array([0.0]))[0]
        return float(inertia / (self.mass_kg * (1e3 * self.radius_km) ** 2))

    def at(self, depth_km: ArrayLike) -> FloatArray:
        """vp, vs, density, Qμ and Qκ along the first axis; at a discontinuity, those below it."""
        depth = np.asarray(depth_km, float)
        row = np.searchsorted(self.depth_km, depth, side="right") - 1
        row = np.clip(row, 0, self.depth_km.size - 2)
        span = self.depth_km[row + 1] - self.depth_km[row]
        weight = (depth - self.depth_km[row]) / np.where(span > 0, span, 1)
        values = self.table[:, 1:].T
        return values[:, row] * (1 - weight) + values[:, row + 1] * weight

    def crust(self) -> tuple[float, FloatArray]:
        """Its thickness, down to where vp passes 7.3 km/s, and the speeds of Pg and Lg in it."""
        depth_km = np.linspace(0, 150, 301)
        speeds = self.at(depth_km)[:2]
        moho = max(int(np.argmax(speeds[0] > MOHO_VP_KM_S)), 10)
        return float(depth_km[moho]), GUIDED_SHARE / np.mean(1 / speeds[:, :moho], axis=1)

    def gravity_m_s2(self, depth_km: ArrayLike) -> FloatArray:
        """Gravity inside the planet, from its own density."""
        depth = np.asarray(depth_km, float)
        radius_m = np.maximum(1e3 * (self.radius_km - depth), 1.0)
        return 4 * np.pi * GRAVITATIONAL_CONSTANT * self._moment(2, depth) / radius_m**2

    def check_source_depth(self, depth_km: float) -> None:
        """Refuse a source above the surface or in the core."""
        if not 0 <= depth_km < self.solid_depth_km:
            raise InputError(
                f"A source at depth {depth_km:g} km is outside the solid planet, which reaches "
                f"from 0 to {self.solid_depth_km:g} km. Choose a depth in that range."
            )

    def _moment(self, power: int, depth_km: FloatArray) -> FloatArray:
        """∫ ρ r^power dr in SI units, from the centre up to each depth."""
        edges = np.unique(np.concatenate([self.depth_km, depth_km.ravel()]))
        nodes, weights = _GAUSS
        half = np.diff(edges)[:, None] / 2
        depth = edges[:-1, None] + half * (1 + nodes)
        density = np.interp(depth, self.depth_km, self.density_g_cm3)
        integrand = 1e3 * density * (1e3 * (self.radius_km - depth)) ** power
        shells = (integrand * weights * 1e3 * half).sum(axis=1)
        below = np.append(np.cumsum(shells[::-1])[::-1], 0)
        return below[np.searchsorted(edges, depth_km)]


def check_rows(table: FloatArray, labels: Sequence[str] | None = None) -> None:
    """Refuse an impossible interior, naming the first bad row by its label or number."""
    if table.shape[0] < 2:
        where = "".join(f"{label}: " for label in labels or ())
        raise InputError(f"{where}An interior needs at least two rows, from the surface downward.")
    depth, vp, vs, density, q_mu, q_kappa = table.T
    first = np.arange(depth.size) == 0
    rules = [
        (~np.isfinite(table).all(axis=1), "a value is missing or not finite"),
        (first & (depth != 0), "the first depth is {0:g} km, but must be 0"),
        (np.diff(depth, prepend=0) < 0, "depth {0:g} km is above the row before it"),
        (vp <= 0, "vp is {1:g} km/s, but must be positive"),
        (vs < 0, "vs is {2:g} km/s, but cannot be negative"),
        (vs >= vp * np.sqrt(0.75), "vs {2:g} km/s is too high for vp {1:g} km/s (limit 0.866 vp)"),
        (density <= 0, "density is {3:g} g/cm³, but must be positive"),
        (first & (vs == 0), "vs is 0 at the surface, but oceans are not modelled"),
        ((vs > 0) & (q_mu <= 0), "Qμ is {4:g}, but must be positive in a solid"),
        (q_kappa <= 0, "Qκ is {5:g}, but must be positive"),
    ]
    for broken, reason in rules:
        if broken.any():
            row = int(np.argmax(broken))
            label = labels[row] if labels else f"Interior row {row + 1}"
            raise InputError(f"{label}: {reason.format(*table[row])}. Correct that row.")
    if depth[-1] <= 0:
        raise InputError("Every row of the interior is at depth 0. Add a deeper one.")


def p_wave_loss(values: FloatArray) -> FloatArray:
    """1/Q of P waves, from the output of `Interior.at`."""
    vp, vs, _, q_mu, q_kappa = values
    shear_share = 4 / 3 * (vs / vp) ** 2
    return shear_share / np.where(vs > 0, q_mu, 1) + (1 - shear_share) / q_kappa


def with_crust(interior: Interior, crust_km: float) -> Interior:
    """The crust's layers are stretched alike, and the top of the mantle gives way.

    An interior with no Moho is left as it is.
    """
    moho_km, radius_km = interior.moho_km, interior.radius_km
    still_km = min(max(4 * moho_km, 2 * crust_km), interior.solid_depth_km)
    if not (moho_km and max(moho_km, crust_km) < still_km):
        return interior
    table = interior.table
    if still_km not in interior.depth_km:
        at = np.searchsorted(interior.depth_km, still_km)
        table = np.insert(table, at, [still_km, *interior.at(still_km)], axis=0)
    old_km, new_km = ([0, own_km, still_km, radius_km] for own_km in (moho_km, crust_km))
    table[:, 0] = np.interp(table[:, 0], old_km, new_km)
    return Interior.from_rows(table)


def smooth_factor(interior: Interior, percent: float, rng: np.random.Generator) -> FloatArray:
    """A random factor for each row: `percent` rms at the surface, and 1 from the core down."""
    depth = interior.depth_km
    cycles, phases = rng.normal(0, 0.9, 32), rng.uniform(0, 2 * np.pi, 32)
    field = np.cos(np.log(depth + 20)[:, None] * cycles + phases).sum(axis=1) / 4
    solid = np.cumsum(interior.vs_km_s == 0) == 0
    return np.exp(percent / 100 * field * solid / (1 + depth / 300))


def perturbed_interior(interior: Interior, percent: float, rng: np.random.Generator) -> Interior:
    """Change the solid shell's speeds by `percent` rms, smoothly with depth.

    The change is correlated over about a factor of 3 in depth. It halves by 300 km, because
    pressure leaves less room for surprise there. Depths of shallow interfaces change five times
    as much. Density is kept, so the mass hardly changes.
    """
    if percent == 0:
        return interior
    depth = interior.depth_km
    factor = smooth_factor(interior, percent, rng)
    stretch = np.clip(5 * percent / 100 * rng.normal(), -0.6, 0.6)
    return replace(
        interior,
        depth_km=depth * (1 + stretch * np.maximum(1 - depth / 300, 0) ** 2),
        vp_km_s=interior.vp_km_s * factor,
        vs_km_s=interior.vs_km_s * factor,
    )
