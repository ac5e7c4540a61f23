"""Thermodynamics and sound absorption of the gases that planets' atmospheres are made of."""

from dataclasses import dataclass

import numpy as np

from .common import FloatArray

GAS_CONSTANT = 8.314462618
_PRANDTL = 0.73


@dataclass(frozen=True)
class Gas:
    """An ideal gas of linear molecules.

    Attributes
    ----------
    viscosity_pa_s, sutherland_k
        Viscosity at 273 K, and the constant of Sutherland's law.
    vibrations_k
        Characteristic temperature of each vibration that stores heat.
    relaxation
        A and B in the Landau-Teller law for those vibrations, p τ = exp(A T^(-1/3) - B) μs atm.
    """

    molar_mass_kg: float
    viscosity_pa_s: float
    sutherland_k: float
    vibrations_k: tuple[float, ...] = ()
    relaxation: tuple[float, float] = (0.0, 0.0)

    @property
    def specific_constant(self) -> float:
        """R in J/(kg K)."""
        return GAS_CONSTANT / self.molar_mass_kg

    def gamma(self, temperature_k: FloatArray) -> FloatArray:
        """Ratio of specific heats for slow sound, which the vibrations can follow."""
        return 1 + 1 / (2.5 + self._vibrational_heat(temperature_k))

    def absorption_np_m(
        self, frequency_hz: FloatArray, temperature_k: FloatArray, pressure_pa: FloatArray
    ) -> FloatArray:
        """Amplitude loss from viscosity, heat conduction, and rotational and vibrational lag."""
        omega = 2 * np.pi * frequency_hz
        gamma = self.gamma(temperature_k)
        speed = np.sqrt(gamma * self.specific_constant * temperature_k)
        sutherland = (273 + self.sutherland_k) / (temperature_k + self.sutherland_k)
        viscosity = self.viscosity_pa_s * (temperature_k / 273) ** 1.5 * sutherland
        # Rotation acts as a bulk viscosity of about 0.6 times the shear viscosity.
        friction = viscosity * (4 / 3 + 0.6 + (gamma - 1) / _PRANDTL)
        classical = omega**2 * friction / (2 * gamma * pressure_pa * speed)
        slope, offset = self.relaxation
        lag = omega * 0.101325 * np.exp(slope / np.cbrt(temperature_k) - offset) / pressure_pa
        strength = 1 - gamma / 1.4
        return classical + omega / (2 * speed) * strength * lag / (1 + lag**2)

    def _vibrational_heat(self, temperature_k: FloatArray) -> FloatArray:
        """Heat capacity of harmonic oscillators, in units of R."""
        x = np.asarray(temperature_k, float)[..., None] ** -1 * np.array(self.vibrations_k)
        return (x**2 * np.exp(-x) / np.expm1(-x) ** 2).sum(axis=-1)


AIR = Gas(0.0289644, 1.716e-5, 110.4)
# With the 3 to 5% of nitrogen and argon that Venus and Mars both have.
CARBON_DIOXIDE = Gas(0.04345, 1.37e-5, 222.0, (960.0, 960.0, 1997.0, 3380.0), (36.5, 3.9))
GASES = {"air": AIR, "co2": CARBON_DIOXIDE}
