"""What each kind of mission's forecast must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...invert import TriggerSettings
from ...planets.common import BoolArray, FloatArray
from ...planets.geometry import unit_vector
from ...sim.deployment import Deployment
from ..spec.mission import Mission

_QUAKES_AT_ONCE = 20_000


class Quakes(NamedTuple):
    """Columns of a catalog. `row` is where each quake stands in it."""

    row: np.ndarray
    time_s: FloatArray
    latitude_deg: FloatArray
    longitude_deg: FloatArray
    depth_km: FloatArray
    mw: FloatArray
    tensor_nm: FloatArray

    @classmethod
    def of(cls, catalog: xr.Dataset) -> "Quakes":
        columns = (catalog.variables[name].values for name in cls._fields[1:])
        return cls(np.arange(catalog.sizes["quake"]), *columns)

    def some(self, chosen: np.ndarray | slice) -> "Quakes":
        return Quakes(*(column[chosen] for column in self))


class Heard(NamedTuple):
    """One platform's waves, shaped (quake, wave). `sigma_s` is infinite for those not picked.

    `delay_s` is the part of that error which comes of a coda, and always makes a pick late.
    `ratio` is each quake's peak power over the noise, in the band where quakes are sought.
    """

    time_s: FloatArray
    sigma_s: FloatArray
    delay_s: FloatArray
    ratio: FloatArray


class Survey(NamedTuple):
    """All platforms' errors, shaped (platform, quake, wave), and what becomes of each quake."""

    sigma_s: FloatArray
    delay_s: FloatArray
    detected: BoolArray
    located: BoolArray

    def some(self, chosen: BoolArray) -> "Survey":
        errors = self.sigma_s[:, chosen], self.delay_s[:, chosen]
        return Survey(*errors, self.detected[chosen], self.located[chosen])


class Hearing(ABC):
    """The rules by which one chain detects and picks.

    Attributes
    ----------
    phases, periods_s
        Of each wave. Those that share a path stand together.
    margins_s
        How much record a pick needs before it and after it.
    """

    phases: np.ndarray
    periods_s: FloatArray
    margins_s: tuple[float, float]

    def __init__(self, mission: Mission) -> None:
        self.mission = mission

    @abstractmethod
    def audible(self, quakes: Quakes, deployment: Deployment) -> BoolArray:
        """A quick test that passes every quake that could be picked."""

    @abstractmethod
    def hear(self, quakes: Quakes, deployment: Deployment) -> Heard: ...

    @abstractmethod
    def outcome(
        self, picked: BoolArray, ratio: FloatArray, sites: FloatArray
    ) -> tuple[BoolArray, BoolArray]:
        """Which quakes are detected and located, from arrays shaped (platform, quake, ...).

        `sites` are unit vectors.
        """

    @abstractmethod
    def shaking(
        self, quakes: Quakes, deployment: Deployment, trigger: TriggerSettings
    ) -> tuple[FloatArray, FloatArray]:
        """When each wave passes an on-board trigger's band, and its peak power there."""

    def candidates(self, quakes: Quakes, deployments: Sequence[Deployment]) -> Quakes:
        keep = np.zeros(quakes.mw.size, bool)
        for at in range(0, keep.size, _QUAKES_AT_ONCE):
            part = slice(at, at + _QUAKES_AT_ONCE)
            for deployment in deployments:
                keep[part] |= self.audible(quakes.some(part), deployment)
        return quakes.some(keep)

    def survey(self, quakes: Quakes, deployments: Sequence[Deployment]) -> Survey:
        """Each quake is taken as if it came alone."""
        sigma_s = np.full((len(deployments), quakes.mw.size, self.phases.size), np.inf)
        delay_s, ratio = np.zeros(sigma_s.shape), np.zeros(sigma_s.shape[:2])
        for k, deployment in enumerate(deployments):
            time_s, own_s, delay_s[k], ratio[k] = self.hear(quakes, deployment)
            recorded = deployment.covers(time_s - self.margins_s[0], time_s + self.margins_s[1])
            sigma_s[k, recorded] = own_s[recorded]
        places = np.reshape(
            [own.position(quakes.time_s) for own in deployments],
            (len(deployments), 2, quakes.mw.size),
        )
        sites = unit_vector(places[:, 0], places[:, 1])
        return Survey(sigma_s, delay_s, *self.outcome(np.isfinite(sigma_s), ratio, sites))

    def unmasked(
        self, quakes: Quakes, deployments: Sequence[Deployment], detected: BoolArray
    ) -> BoolArray:
        """Which of the `detected` are not lost in another quake's waves."""
        return detected


def noise_power(deployment: Deployment, frequency_hz: FloatArray, time_s: FloatArray) -> FloatArray:
    """Per Hz, along a further axis."""
    ambient = deployment.weather(time_s)[..., None] * deployment.sensor.ambient(frequency_hz)
    return ambient**2 + deployment.platform.instrument.self_noise**2
