"""Body waves by ray theory (Aki and Richards 2002, equations 4.93 to 4.95).

Rays lose energy at the surface and at the core, but pass other interfaces without reflection.
"""

from functools import lru_cache

import numpy as np

from ...planets import Interior
from ...planets.common import ComplexArray, FloatArray
from ...planets.waves.rays import Ray, RayFan
from ...planets.waves.waveguide import Waveguide
from ..source import Source
from .coda import direct_share
from .interfaces import core_boundary, energy_flux, free_surface
from .packets import NEGLIGIBLE_NEPERS, add_packet
from .paths import Arc

# Body waves spend most of their path below the lateral variations.
_LATERAL_DEPTH_KM = 200.0
_NODE_STEP = 1.04


class BodyWaves:
    """The rays of one interior. They carry only the part of each wave that modes leave out."""

    def __init__(self, interior: Interior) -> None:
        self._interior = interior
        self._guide = Waveguide(interior)
        self._surface = interior.at(0.0)
        self._mantle = interior.at(np.nextafter(interior.solid_depth_km, 0))
        self._core = interior.at(interior.solid_depth_km)
        self._fan = lru_cache(maxsize=8)(lambda depth_km: RayFan(interior, depth_km))

    def add(
        self,
        spectra: ComplexArray,
        step_hz: float,
        source: Source,
        arc: Arc,
        end_s: float,
        scattering_q: float,
    ) -> None:
        """Add to `spectra`, shaped (direct or scattered, ZRT, frequency), what comes by `end_s`."""
        radius_km, at_source = self._interior.radius_km, self._interior.at(source.depth_km)
        frequency_hz = step_hz * _NODE_STEP ** np.arange(
            2 + np.log(spectra.shape[2]) / np.log(_NODE_STEP)
        )
        omega, log_hz = 2 * np.pi * frequency_hz, np.log(frequency_hz)
        for ray in self._fan(source.depth_km).rays(min(np.degrees(arc.length_rad), 180)):
            long_way = ray.arc_rad > np.pi
            moved = (-1 if long_way else 1) * arc.rate_rad_s * (ray.time_s - arc.time_s)
            felt = _LATERAL_DEPTH_KM / (_LATERAL_DEPTH_KM + ray.bottom_km)
            time_s = ray.time_s / (1 + felt * arc.speed_up[int(ray.bottom_km > 60)])
            time_s += ray.ray_parameter_s * moved
            if time_s > 0.96 * end_s:
                continue
            tensor = source.along(arc.azimuth_deg + 180 * long_way)
            motion = self._motion(ray, tensor, source.depth_km, at_source) * 1j ** _caustics(ray)
            if long_way:
                motion[1:] *= -1
            phase_km_s = radius_km / max(ray.ray_parameter_s, 1e-9)
            share = 1 - self._guide.mode_share(phase_km_s, frequency_hz)
            nepers = omega * ray.t_star_s / 2
            size = share * np.exp(-nepers) * (nepers < NEGLIGIBLE_NEPERS)
            # Constant Q delays long periods; times hold at 1 Hz.
            delay_s = time_s - ray.t_star_s / np.pi * log_hz
            direct = direct_share(omega, time_s, float(scattering_q))
            nodes = np.array([omega, omega * delay_s, delay_s - ray.t_star_s / np.pi, direct])
            add_packet(spectra, 2 * np.pi * step_hz, nodes, size[:, None] * motion)

    def _motion(
        self, ray: Ray, tensor_nm: FloatArray, depth_km: float, at_source: FloatArray
    ) -> ComplexArray:
        """Area of the displacement pulse on Z, R and T, in m s."""
        phase, radius_km = ray.phase, self._interior.radius_km
        leaves, arrives = phase.leaves_as, phase.arrives_as
        speed_km_s, p = at_source["PS".index(leaves)], float(ray.ray_parameter_s / radius_km)
        sin = min(ray.ray_parameter_s * speed_km_s / (radius_km - depth_km), 1.0)
        cos = np.sqrt(1 - sin**2) * (-1 if phase.leaves_upward else 1)
        traction = tensor_nm @ [sin, 0, cos]
        in_plane = traction @ ([sin, 0, cos] if leaves == "P" else [cos, 0, -sin])
        across = traction[1] if leaves == arrives == "S" and "K" not in phase.name else 0.0

        if phase.through:
            p_core = ray.ray_parameter_s / (radius_km - self._interior.solid_depth_km)
            in_plane *= core_boundary(self._mantle, self._core, arrives, p_core)["K" in phase.name]
        if phase.leaves_upward and phase.legs:
            in_plane *= free_surface(self._surface, leaves, p)[0]["PS".index(arrives)]
        reflected, at_surface = free_surface(self._surface, arrives, p)
        if _bounces(ray):
            in_plane *= reflected["PS".index(arrives)]
        up, forward = in_plane * at_surface

        # Energy is conserved along the ray tube. A conversion at the surface is in `in_plane`.
        impedance = at_source[2] * speed_km_s / energy_flux(self._surface, leaves, p)
        spreading = np.sqrt(impedance * ray.focusing) / (1e3 * radius_km)
        size = spreading / (4 * np.pi * 1e3 * at_source[2] * (1e3 * speed_km_s) ** 3)
        return size * np.array([up, forward, 2 * across])


def _bounces(ray: Ray) -> bool:
    return ray.phase.name.endswith(("PP", "SS"))


def _caustics(ray: Ray) -> int:
    """Caustics that the ray touched. Each advances its phase by 90°."""
    turns = bool(ray.phase.legs) and "c" not in ray.phase.name
    return (turns and ray.retrograde) + _bounces(ray) + int(ray.arc_rad > np.pi)
