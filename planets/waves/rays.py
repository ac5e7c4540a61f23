"""Seismic rays on the sphere: the arrivals of named phases, with their spreading."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..common import FloatArray, InputError, kernel
from ..interior import Interior
from .shells import ARC, BOTTOM, T_STAR, THROUGH, TIME, Shells


class Phase(NamedTuple):
    """A ray path.

    `legs` counts one-way passages through the mantle as P and as S, the outer core (K) and the
    inner core (I), as if the source were at the surface. `through` lists those that must not turn.
    """

    name: str
    legs: dict[str, int]
    through: str = ""

    @property
    def leaves_as(self) -> str:
        return self.name[0].upper()

    @property
    def leaves_upward(self) -> bool:
        return self.name[0].islower()


# Crustal phases need no names of their own: Pg, PmP and Pn are all branches of P.
_DOWNGOING = (
    Phase("P", {"P": 2}),
    Phase("PP", {"P": 4}),
    Phase("PcP", {"P": 2}, "P"),
    Phase("PKP", {"P": 2, "K": 2}, "P"),
    Phase("PKIKP", {"P": 2, "K": 2, "I": 2}, "PK"),
    Phase("S", {"S": 2}),
    Phase("SS", {"S": 4}),
    Phase("ScS", {"S": 2}, "S"),
    Phase("SKS", {"S": 2, "K": 2}, "S"),
)
# From a shallow source a phase and its two depth phases overlap and largely cancel, so each
# phase needs both.
PHASES = (
    Phase("p", {}),
    Phase("s", {}),
    *(phase._replace(name=up + phase.name) for phase in _DOWNGOING for up in ("", "p", "s")),
)
FIRST_RAYS = {"P": ("p", "P", "PKP", "PKIKP"), "S": ("s", "S")}
_DIFFRACTION_DEG = 60.0


class Ray(NamedTuple):
    """One arrival.

    Attributes
    ----------
    ray_parameter_s
        dT/dΔ per radian.
    arc_rad
        Arc travelled. Above π, the ray went the long way round.
    focusing
        Solid angle at the source per solid angle of the planet's surface that it lights.
    retrograde
        Whether steeper rays land nearer, as they do after touching a caustic.
    """

    phase: Phase
    time_s: float
    ray_parameter_s: float
    arc_rad: float
    t_star_s: float
    bottom_km: float
    focusing: float
    retrograde: bool


@dataclass(frozen=True)
class _Curve:
    phase: Phase
    ray_parameter: FloatArray
    legs: FloatArray
    cos_takeoff: FloatArray
    reach: tuple[float, float]


class RayFan:
    """Every phase's rays from one source depth, ready to be looked up by distance."""

    def __init__(self, interior: Interior, depth_km: float) -> None:
        interior.check_source_depth(depth_km)
        # A source exactly at the surface would have no upgoing leg.
        depth_km = max(depth_km, 1e-4)
        stacks, p, legs = _surface_legs(interior)
        above = {wave: Shells.between(interior, wave, 0, depth_km) for wave in "PS"}
        source_eta = (interior.radius_km - depth_km) / interior.at(depth_km)[:2]
        limits = [*source_eta, *(min(s.eta_top.min(), s.eta_bottom.min()) for s in above.values())]
        # Near the horizontal, range changes quickly with the ray parameter.
        extra = np.outer(limits, np.cos(np.geomspace(5e-5, 1.2, 60))).ravel()
        p, order = np.unique(np.concatenate([p, extra]), return_index=True)
        legs = {k: np.hstack([v, stacks[k].descend(extra)])[:, order] for k, v in legs.items()}
        source_legs = {wave: shells.descend(p) for wave, shells in above.items()}
        self._curves = []
        for phase in PHASES:
            if phase.legs.keys() <= legs.keys() and (not phase.through or "K" in legs):
                eta = source_eta["PS".index(phase.leaves_as)]
                self._curves.append(_curve(phase, p, legs, source_legs[phase.leaves_as], eta))

    def rays(self, distance_deg: float) -> list[Ray]:
        """Arrivals at one distance, earliest first. There are none in a shadow zone."""
        if not 0 <= distance_deg <= 180:
            raise InputError(f"The distance is {distance_deg:g}°, but must be from 0 to 180.")
        distance = math.radians(min(max(distance_deg, 1e-5), 180 - 1e-5))
        # A wave averages over its Fresnel zone, which also keeps caustics finite.
        half_width = min(np.radians(1.0), 0.1 * distance + 1e-5)
        cap = np.clip([distance - half_width, distance + half_width], 0, np.pi)
        lit = np.cos(cap[0]) - np.cos(cap[1])
        found = []
        for curve in self._curves:
            for arc in (distance, 2 * np.pi - distance):
                if not curve.reach[0] <= arc <= curve.reach[1]:
                    continue
                tubes = _tubes(curve.ray_parameter, curve.legs, curve.cos_takeoff, arc, half_width)
                for time_s, p, t_star_s, bottom_km, solid_angle, sweep in tubes.tolist():
                    rest = (t_star_s, bottom_km, solid_angle / lit, sweep > 0)
                    found.append(Ray(curve.phase, time_s, p, arc, *rest))
        return sorted(found, key=lambda ray: ray.time_s)

    def diffracted(self, wave: str, distance_deg: float) -> float:
        """The least time of a wave that creeps into a shadow, along the core or a lid."""
        best = np.inf
        for curve in self._curves:
            if curve.phase.name.upper() == wave:
                creep = np.radians(distance_deg) - curve.legs[ARC]
                times = curve.legs[TIME] + creep * curve.ray_parameter
                # Only a ray that runs level can creep on. Of the rising ones, that is the last.
                level = np.isfinite(creep) & (creep >= 0) & (creep < np.radians(_DIFFRACTION_DEG))
                if curve.phase.leaves_upward:
                    level[: np.flatnonzero(np.isfinite(creep))[-1]] = False
                best = min(best, times[level].min(initial=np.inf))
        return float(best)


def travel_times(interior: Interior, depth_km: float, distance_deg: float) -> xr.Dataset:
    """The times of the body waves that reach the surface, for waves of 1 s period.

    Parameters
    ----------
    interior
        A planet's `interior`.
    depth_km
        The source's depth.
    distance_deg
        The angle between the source and the receiver, at the planet's centre.

    Returns
    -------
    Dataset
        `phase` and `time_s` along `arrival`, earliest first, and the first arrivals `p_s` and
        `s_s`. These are the direct or diffracted wave, or for P a core phase; NaN if none.

    Examples
    --------
    >>> from quakesonde.planets import builtin_planet
    >>> times = travel_times(builtin_planet("earth").interior, depth_km=10, distance_deg=60)
    >>> round(float(times["p_s"]) / 60, 1)
    10.1
    """
    fan = RayFan(interior, depth_km)
    found = [(ray.phase.name, ray.time_s) for ray in fan.rays(distance_deg)]
    for wave in "PS":
        lit = any(name.upper() == wave for name, _ in found)
        if not lit and np.isfinite(time_s := fan.diffracted(wave, distance_deg)):
            found.append((f"{wave}diff", time_s))
    found.sort(key=lambda arrival: arrival[1])

    def first(*names: str) -> float:
        return next((time_s for name, time_s in found if name in names), np.nan)

    return xr.Dataset(
        {
            "phase": ("arrival", np.array([name for name, _ in found], str)),
            "time_s": ("arrival", np.array([time_s for _, time_s in found], float)),
            "p_s": first(*FIRST_RAYS["P"], "Pdiff"),
            "s_s": first(*FIRST_RAYS["S"], "Sdiff"),
        }
    )


@lru_cache(maxsize=4)
def _surface_legs(
    interior: Interior,
) -> tuple[dict[str, Shells], FloatArray, dict[str, FloatArray]]:
    """Shells, ray parameters and one-way legs, all of which every source depth shares."""
    stacks = {wave: Shells.between(interior, wave, 0, interior.solid_depth_km) for wave in "PS"}
    fluid = np.flatnonzero(interior.vs_km_s == 0)
    if fluid.size:
        inner_km = float(interior.depth_km[fluid[-1]])
        stacks["K"] = Shells.between(interior, "P", interior.solid_depth_km, inner_km)
        if inner_km < 0.999 * interior.radius_km:
            stacks["I"] = Shells.between(interior, "P", inner_km, interior.radius_km)
    critical = np.concatenate([[s.eta_top, s.eta_bottom] for s in stacks.values()], axis=None)
    critical = np.append(0, np.unique(critical))
    critical = critical[np.append(True, np.diff(critical) > 1e-8 * critical[1:])]
    # A sample on either side of each critical ray marks the edges of shadows.
    inner = critical[1:, None] - np.diff(critical)[:, None] * np.array([0.03, 0.2, 0.55, 0.9])
    edges = np.outer(critical, [1 - 1e-10, 1 + 1e-10])
    even = np.linspace(0, critical[-1], 600)
    p = np.unique(np.concatenate([inner, edges, even], axis=None))
    return stacks, p, {name: shells.descend(p) for name, shells in stacks.items()}


def _curve(
    phase: Phase, p: FloatArray, legs: dict[str, FloatArray], source: FloatArray, eta: float
) -> _Curve:
    total = source * (1 if phase.leaves_upward else -1)
    total[BOTTOM] = source[BOTTOM]
    valid = (source[THROUGH] == 1) & ((p < eta) | phase.leaves_upward)
    for name, count in phase.legs.items():
        total[:BOTTOM] += count * legs[name][:BOTTOM]
        total[BOTTOM] = np.maximum(total[BOTTOM], legs[name][BOTTOM])
        valid &= (legs[name][THROUGH] == (name in phase.through)) & (legs[name][TIME] > 0)
    total[ARC, ~valid] = np.nan
    reach = total[ARC, valid].min(initial=np.inf), total[ARC, valid].max(initial=0)
    return _Curve(phase, p, total, np.sqrt(np.maximum(1 - (p / eta) ** 2, 0)), reach)


@kernel
def _tubes(
    p: FloatArray, legs: FloatArray, cos_takeoff: FloatArray, arc: float, half_width: float
) -> FloatArray:
    """One row for each bundle of neighbouring rays that lands within `half_width` and hits `arc`.

    Columns: earliest time, its ray parameter, t* and depth, the bundle's solid angle over 2π, and
    the net change of arc across it.
    """
    found = np.empty((64, 6))
    count, tube = 0, np.array([np.inf, 0, 0, 0, 0, 0])
    for i in range(p.size):
        start, end = legs[ARC, i], legs[ARC, i + 1] if i + 1 < p.size else np.nan
        low, high = min(start, end), max(start, end)
        near = low <= arc + half_width and high >= arc - half_width and not np.isnan(start + end)
        if near and not (p[i + 1] - p[i] < 3e-10 * p[i] and high - low > 1e-3):
            overlap = min(high, arc + half_width) - max(low, arc - half_width)
            tube[4] += abs(cos_takeoff[i + 1] - cos_takeoff[i]) * overlap / max(high - low, 1e-300)
            tube[5] += overlap if end > start else -overlap
            if low <= arc < high:
                ray_p = p[i] + (p[i + 1] - p[i]) * (arc - start) / (end - start)
                time_s = legs[TIME, i] + (p[i] + ray_p) / 2 * (arc - start)
                if time_s < tube[0]:
                    tube[0], tube[1] = time_s, ray_p
                    tube[2], tube[3] = legs[T_STAR, i], legs[BOTTOM, i]
        elif tube[4] > 0 or tube[0] < np.inf:
            if tube[0] < np.inf and count < found.shape[0]:
                # Assigning a whole row would take seconds to compile.
                for k in range(tube.size):
                    found[count, k] = tube[k]
                count += 1
            tube[:] = 0
            tube[0] = np.inf
    return found[:count]
