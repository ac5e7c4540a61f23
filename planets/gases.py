"""Thermodynamics and sound absorption of the gases that planets' atmospheres are made of."""

from dataclasses import dataclass

import numpy as np

from .common import FloatArray

GAS_CONSTANT = 8.314462618
_PRANDTL = 0.73
# Pressure in Pa, and the log of the mean share of water vapour in Earth's air there.
_WATER = (
    (101_325, 79_500, 61_660, 47_220, 35_650, 26_500, 19_400, 12_110, 5530, 1200, 80, 1),
    (-1.75, -1.89, -2.35, -2.95, -3.56, -4.09, -4.49, -4.83, -4.6, -3.8, -4.9, -5.5),
)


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
        lags = self._lags(temperature_k, pressure_pa, viscosity)
        loss = sum(
            strength * omega * lag_s / (1 + (omega * lag_s) ** 2) for strength, lag_s in lags
        )
        return classical + omega / (2 * speed) * loss

    def _lags(
        self, temperature_k: FloatArray, pressure_pa: FloatArray, viscosity: FloatArray
    ) -> list[tuple[FloatArray, FloatArray]]:
        """Each vibration's share of the modulus, and its relaxation time."""
        slope, offset = self.relaxation
        lag_s = 0.101325 * np.exp(slope / np.cbrt(temperature_k) - offset) / pressure_pa
        return [(1 - self.gamma(temperature_k) / 1.4, lag_s)]

    def _vibrational_heat(self, temperature_k: FloatArray) -> FloatArray:
        """Heat capacity of harmonic oscillators, in units of R."""
        return _einstein(
            np.array(self.vibrations_k) / np.asarray(temperature_k, float)[..., None]
        ).sum(axis=-1)


def _einstein(x: FloatArray) -> FloatArray:
    return x**2 * np.exp(-x) / np.expm1(-x) ** 2


class _Air(Gas):
    """Water vapour sets how fast oxygen and nitrogen relax (Sutherland and Bass 2004)."""

    def _lags(
        self, temperature_k: FloatArray, pressure_pa: FloatArray, viscosity: FloatArray
    ) -> list[tuple[FloatArray, FloatArray]]:
        percent = 100 * 10 ** np.interp(-np.log(pressure_pa), -np.log(_WATER[0]), _WATER[1])
        cold = np.cbrt(293.15 / temperature_k) - 1
        wet = 40400 * np.exp(10 * cold) * percent * (0.02 * np.exp(-11.2 * cold) + percent)
        # As infraGA has it. ISO 9613 divides here, which gives a third less loss near 8 km.
        oxygen_hz = 24 * np.exp(-9.16 * cold) + wet * (0.391 * np.exp(8.41 * cold) + percent)
        nitrogen_hz = 9 * np.exp(-19.9 * cold) + 280 * np.exp(-4.17 * cold) * percent
        collisions = 2 * np.pi * pressure_pa / 101325 * 1.8192e-5 / viscosity
        return [
            (share * _einstein(kelvin / temperature_k) / (2.5 * 3.5), 1 / (collisions * rate_hz))
            for share, kelvin, rate_hz in ((0.2095, 2239.1, oxygen_hz), (0.7808, 3352, nitrogen_hz))
        ]


AIR = _Air(0.0289644, 1.716e-5, 110.4)
# With the 3 to 5% of nitrogen and argon that Venus and Mars both have.
CARBON_DIOXIDE = Gas(0.04345, 1.37e-5, 222.0, (960.0, 960.0, 1997.0, 3380.0), (36.5, 3.9))
