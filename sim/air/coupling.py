"""From vertical ground motion to pressure in the air above it."""

import numpy as np
from scipy.integrate import trapezoid

from ...planets import Planet
from ...planets.common import ComplexArray, FloatArray


class AirColumn:
    """A plane acoustic-gravity wave that rises from the ground to one altitude.

    With the cut-off ωa = c / 2H and kz = √(ω² - ωa²) / c, the air is displaced by
    ξ = ξ0 √(ρ0 c0 / ρ c) exp(-i ∫ kz dz), and a parcel's pressure changes by ρ c (i c kz - ωa) ξ.
    Well above the cut-off, that is v √(ρ0 c0 ρ c), delayed by ∫ dz / c. It holds for ground waves
    much faster than sound, and leaves out reflections from the layering of the air.
    """

    def __init__(self, planet: Planet, altitude_km: float) -> None:
        air = planet.atmosphere
        levels_km = np.linspace(0, altitude_km, 101)
        speed = air.sound_speed(levels_km)
        impedance = air.density(levels_km) * speed
        # Where the air is not isothermal, its pressure scale height is the smooth local measure.
        height_m = air.pressure(levels_km) / (air.density(levels_km) * planet.gravity_m_s2())
        cut_off = speed / (2 * height_m)
        self.ascent_s = float(air.ascent_time_s(altitude_km))

        self._omega = np.append(0, np.geomspace(1e-4, 1e3, 1500))
        omega = self._omega[:, None]
        vertical = np.conj(np.sqrt(omega**2 - cut_off**2 + 0j))
        loss = air.absorption_np_km(levels_km, np.maximum(omega, 1e-9) / (2 * np.pi))
        # Only the departure from a pure delay is tabulated, because it is smooth.
        self._exponent = -trapezoid(1e3j * (vertical - omega) / speed + loss, levels_km)
        self._pressure = np.sqrt(impedance[0] * impedance[-1]) * (1j * vertical - cut_off)[:, -1]

    def pressure(self, frequency_hz: FloatArray) -> ComplexArray:
        """Pa on a sensor that moves with the air, per metre of upward ground displacement."""
        omega = 2 * np.pi * frequency_hz
        exponent = np.interp(omega, self._omega, self._exponent) - 1j * omega * self.ascent_s
        return np.interp(omega, self._omega, self._pressure) * np.exp(exponent)
