"""The true world of one mission, which only the simulation and the score may see."""

from dataclasses import dataclass, field

import xarray as xr

from ..planets import Planet
from ..planets.seismicity import STRESS_DROP_MPA
from .ground.variations import LateralVariations
from .ground.wavefield import Wavefield


@dataclass(frozen=True, eq=False)
class World:
    """A planet, its quakes, and the seed of everything random that happens on it."""

    planet: Planet
    catalog: xr.Dataset
    duration_s: float
    seed: int = 0
    lateral: LateralVariations | None = None
    stress_drop_mpa: float = STRESS_DROP_MPA
    orbits: int = 3
    _wavefields: dict[tuple[float, bool], Wavefield] = field(default_factory=dict, repr=False)

    def wavefield(self, rate_hz: float, love: bool) -> Wavefield:
        if (rate_hz, love) not in self._wavefields:
            self._wavefields[rate_hz, love] = Wavefield(self.planet.interior, rate_hz, love=love)
        return self._wavefields[rate_hz, love]
