"""A relay on a Keplerian orbit, and when a platform can see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...planets import InputError, Planet
from ...planets.common import FloatArray, spans_where
from ...planets.geometry import unit_vector

_STEP_S, _STRIDE, _STEPS_AT_ONCE = 20.0, 16, 100_000


@dataclass(frozen=True)
class Orbiter:
    """Heights are above the surface. The node's longitude and the anomaly hold at the start."""

    periapsis_km: float
    apoapsis_km: float
    inclination_deg: float = 0.0
    node_deg: float = 0.0
    periapsis_argument_deg: float = 0.0
    mean_anomaly_deg: float = 0.0

    def __post_init__(self) -> None:
        if self.periapsis_km <= 0:
            raise InputError(
                f"periapsis_km is {self.periapsis_km:g}, which is inside the planet. Give a height "
                "above the surface."
            )
        if self.apoapsis_km < self.periapsis_km:
            raise InputError(
                f"apoapsis_km is {self.apoapsis_km:g}, but must be at least the periapsis_km of "
                f"{self.periapsis_km:g}."
            )

    def period_s(self, planet: Planet) -> float:
        axis_km = planet.radius_km + (self.periapsis_km + self.apoapsis_km) / 2
        attraction = 1e-3 * planet.gravity_m_s2() * planet.radius_km**2
        return float(2 * np.pi * np.sqrt(axis_km**3 / attraction))

    def most_turn_rad(
        self, planet: Planet, altitude_km: float, span_s: float, drift_rad: float, at_s: FloatArray
    ) -> FloatArray:
        """A bound on the change of its elevation in a span from each of these times, for a
        platform that drifts by this arc."""
        lowest_km = planet.radius_km + self.periapsis_km
        escape_km_s = planet.radius_km * np.sqrt(2e-3 * planet.gravity_m_s2() / lowest_km)
        spin_km_s = 2 * np.pi * (planet.radius_km + self.apoapsis_km) / abs(planet.rotation_s)
        moved_km = (escape_km_s + spin_km_s) * span_s + drift_rad * (planet.radius_km + altitude_km)
        nearest_km = np.linalg.norm(self.position_km(planet, at_s), axis=1) - escape_km_s * span_s
        above_km = np.maximum(nearest_km, lowest_km) - planet.radius_km - altitude_km
        return drift_rad + moved_km / np.maximum(above_km, 1e-9)

    def position_km(self, planet: Planet, time_s: FloatArray) -> FloatArray:
        """On axes that turn with the planet, along the last axis."""
        axis_km = planet.radius_km + (self.periapsis_km + self.apoapsis_km) / 2
        e = (self.apoapsis_km - self.periapsis_km) / (2 * axis_km)
        mean = (np.radians(self.mean_anomaly_deg) + 2 * np.pi * time_s / self.period_s(planet)) % (
            2 * np.pi
        )
        # From π, Newton's method solves Kepler's equation for any eccentricity.
        anomaly, change = np.full(mean.shape, np.pi), np.inf
        while np.abs(change).max() > 1e-9:
            change = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
            anomaly -= change
        in_plane = axis_km * (np.cos(anomaly) - e + 1j * np.sqrt(1 - e**2) * np.sin(anomaly))
        in_plane *= np.exp(1j * np.radians(self.periapsis_argument_deg))
        tilt = np.radians(self.inclination_deg)
        turn = np.exp(1j * (np.radians(self.node_deg) - 2 * np.pi * time_s / planet.rotation_s))
        level = (in_plane.real + 1j * np.cos(tilt) * in_plane.imag) * turn
        return np.stack([level.real, level.imag, np.sin(tilt) * in_plane.imag], axis=-1)


def contacts(
    planet: Planet,
    orbiters: Sequence[Orbiter],
    position_deg: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    altitude_km: float,
    elevation_deg: float,
    span_s: tuple[float, float],
) -> FloatArray:
    """Rows of the start and end of each time when an orbiter is this high in the sky.

    They are found to within a step, and err on the short side. With no orbiter, the relay is ideal.
    """
    if not orbiters:
        return np.array([span_s])
    time_s = np.linspace(*span_s, int((span_s[1] - span_s[0]) / _STEP_S) + 2)

    def clearance(orbiter: Orbiter, up: FloatArray, at_s: FloatArray) -> FloatArray:
        sight = orbiter.position_km(planet, at_s) - (planet.radius_km + altitude_km) * up
        sine = (sight * up).sum(axis=1) / np.linalg.norm(sight, axis=1)
        return sine - np.sin(np.radians(elevation_deg))

    seen = np.zeros(time_s.size, bool)
    for at in range(0, time_s.size, _STEPS_AT_ONCE):
        own_s, own = time_s[at : at + _STEPS_AT_ONCE], seen[at : at + _STEPS_AT_ONCE]
        coarse_s = np.append(own_s[::_STRIDE], own_s[-1])
        up = unit_vector(*position_deg(coarse_s))
        drift_rad = 2 * np.linalg.norm(np.diff(up, axis=0), axis=1).max()
        for orbiter in orbiters:
            # Every step is looked at only where the orbiter could reach the limit within a stride.
            above = np.repeat(clearance(orbiter, up, coarse_s), _STRIDE)[: own_s.size]
            turn_rad = orbiter.most_turn_rad(
                planet, altitude_km, _STRIDE * _STEP_S, drift_rad, coarse_s
            )
            if (near := np.abs(above) <= np.repeat(turn_rad, _STRIDE)[: own_s.size]).any():
                near_s = own_s[near]
                above[near] = clearance(orbiter, unit_vector(*position_deg(near_s)), near_s)
            own |= above >= 0
    return spans_where(time_s, seen)
