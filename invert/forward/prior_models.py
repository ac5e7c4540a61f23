"""What a planet's prior models say about Rayleigh and body waves."""

from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ...planets import InputError, Interior, Planet, Scattering, dispersion
from ...planets.builtin import defaults_of
from ...planets.cache import cached_arrays
from ...planets.common import FloatArray
from ...planets.interior import perturbed_interior, with_crust
from .reference import Reference, reference_of

ARCS_DEG = np.arange(0.25, 180, 0.25)
SOURCE_DEPTH_KM = 20.0
"""Quakes that ring a planet are shallow, and one station cannot tell how shallow."""

_MODELS = 48
_PERIODS_S = np.geomspace(4, 480, 84)


class PriorModels:
    """The planet's profile, and a family of smooth changes to its speeds and its crust.

    Attributes
    ----------
    usual_body_s, deep_body_s : array, shape (P or S, arc)
        First arrivals at `ARCS_DEG`, from a shallow quake and from the planet's deepest.
    shadow_deg
        Where the core's shadow begins, so that direct P and S end.
    longest_lag_s
        S - P there.
    coda_s, mixing
        The time in which scattered power decays, and whether it moves all components alike.
    crust_km, lg_km_s
        The crust's thickness, and the speed of the shear waves that it guides.
    """

    def __init__(
        self, interior: Interior, percent: float, scattering: Scattering, deepest_km: float
    ) -> None:
        self.radius_km, self._given = interior.radius_km, (interior, percent)
        curves, self._scattering = dispersion(interior, _PERIODS_S), scattering
        self._circuit_s = 2 * np.pi * self.radius_km / curves["group_km_s"].values
        self._q = curves["q"].values
        self.usual_body_s = reference_of(interior).body_times(SOURCE_DEPTH_KM, np.radians(ARCS_DEG))
        slope = np.diff(self.usual_body_s[0])
        self.shadow_deg = float(ARCS_DEG[np.argmax(slope < slope[-1] * (1 + 1e-4))])
        lag_s = self.usual_body_s[1] - self.usual_body_s[0]
        self.longest_lag_s = float(np.interp(self.shadow_deg, ARCS_DEG, lag_s))
        self.deep_body_s = reference_of(interior).body_times(deepest_km, np.radians(ARCS_DEG))
        self.coda_s, self.crust_km = scattering.coda_s, interior.moho_km
        self._crusts = lru_cache(maxsize=2)(partial(_crust_change, interior))
        self.mixing = scattering.mixing_s is not None
        self.lg_km_s = float(reference_of(interior).guided_km_s[1])

    @cached_property
    def _family(self) -> tuple[FloatArray, FloatArray]:
        """Each model's change of the log of the group slowness, and its P and S."""
        interior, percent = self._given
        key = repr(("prior models", percent)).encode() + interior.table.tobytes()
        found = cached_arrays(key, self._draw_family)
        return found["changes"], found["times"]

    def _draw_family(self) -> dict[str, FloatArray]:
        (interior, percent), rng = self._given, np.random.default_rng(0)
        usual, changes, times = reference_of(interior).group_slowness(_PERIODS_S), [], []
        for _ in range(_MODELS):
            model = perturbed_interior(interior, percent, rng)
            # Poisson's ratio is in doubt too.
            factor = np.exp(rng.normal(0, percent / 600) * np.array([1, -1]))
            model = replace(
                model, vp_km_s=model.vp_km_s * factor[0], vs_km_s=model.vs_km_s * factor[1]
            )
            reference = Reference(model)
            changes.append(np.log(reference.group_slowness(_PERIODS_S) / usual))
            depth_km = rng.uniform(0.25, 1.75) * SOURCE_DEPTH_KM
            times.append(reference.body_times(depth_km, np.radians(ARCS_DEG)))
        return {"changes": np.array(changes), "times": np.array(times)}

    @property
    def body_s(self) -> FloatArray:
        """First arrivals at `ARCS_DEG`, shaped (model, P or S, arc)."""
        return self._family[1]

    def circuit_s(self, period_s: ArrayLike) -> FloatArray:
        """The time in which a Rayleigh packet goes once round the planet's own profile."""
        return _at(period_s, self._circuit_s)

    def covariance(self, period_s: ArrayLike) -> FloatArray:
        """Of the logarithm of that time, over the models."""
        changes = np.array([_at(period_s, row) for row in self._family[0]])
        return changes.T @ changes / len(changes)

    def crust_change(self, period_s: ArrayLike, log_step: float) -> FloatArray:
        """How the log of that time changes with this step in the log of the crust's thickness."""
        return _at(period_s, self._crusts(log_step))

    def decay_per_s(self, period_s: FloatArray) -> FloatArray:
        """Nepers that a Rayleigh packet loses each second."""
        return np.pi / (period_s * _at(period_s, self._q))

    def coda_delay_s(self, period_s: FloatArray, travel_s: FloatArray) -> FloatArray:
        """The rms delay of a packet's peak, which falls in its coda once enough is scattered."""
        direct = self._scattering.direct_energy(1 / period_s, travel_s)
        # The coda spreads its energy over about five times the length of the direct packet.
        return self._scattering.coda_s * (1 - direct) / (1 - direct + 5 * direct)

    def body_times(self, distance_deg: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """First P and S in the planet's own profile, and their spread over the models."""
        tables = self.usual_body_s, self.body_s.std(axis=0)
        mean, spread = (
            np.array([np.interp(np.asarray(distance_deg), ARCS_DEG, row) for row in table])
            for table in tables
        )
        return mean, spread


def _crust_change(interior: Interior, log_step: float) -> FloatArray:
    if not (interior.moho_km and log_step):
        return np.zeros(_PERIODS_S.size)
    thin, thick = (
        Reference(with_crust(interior, km)).group_slowness(_PERIODS_S)
        for km in interior.moho_km * np.exp([-log_step, log_step])
    )
    return np.log(thick / thin) / 2


def _at(period_s: ArrayLike, values: FloatArray) -> FloatArray:
    return np.interp(np.log(period_s), np.log(_PERIODS_S), values)


_cached = lru_cache(maxsize=8)(PriorModels)


def prior_models(planet: Planet) -> PriorModels:
    usual = defaults_of(planet)
    return _cached(
        planet.interior, usual.spread_percent, planet.scattering, usual.source_depth_km[1]
    )


def check_periods(shortest_s: float, longest_s: float) -> None:
    if not (5 <= shortest_s <= longest_s / 1.4 and longest_s <= 400):
        raise InputError(
            f"The periods are {shortest_s:g} to {longest_s:g} s, but must lie from 5 to 400 s, "
            "the shortest first, and span half an octave or more."
        )
