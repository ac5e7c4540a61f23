"""What all the methods together pick of each quake, on any mix of platforms."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...invert.locate import fixes_epicentre
from ...planets.common import BoolArray, FloatArray
from ...planets.geometry import unit_vector
from ...sim.deployment import Deployment
from ..spec import Mission
from .detectability import Hearing, Quakes
from .distant import OrbitHearing, TrainHearing
from .regional import RegionalHearing

_QUAKES_AT_ONCE = 20_000


class Survey(NamedTuple):
    """Errors shaped (platform, quake, wave), and by (platform, quake) which have a direction."""

    sigma_s: FloatArray
    delay_s: FloatArray
    aimed: BoolArray
    phases: np.ndarray
    periods_s: FloatArray

    def some(self, chosen: BoolArray) -> "Survey":
        return Survey(
            self.sigma_s[:, chosen], self.delay_s[:, chosen], self.aimed[:, chosen], *self[3:]
        )

    @property
    def detected(self) -> BoolArray:
        return np.asarray(np.isfinite(self.sigma_s).any(axis=(0, 2)))

    @property
    def ranged(self) -> BoolArray:
        picked = np.isfinite(self.sigma_s)
        kinds = sum(picked[..., self.phases == phase].any(axis=2) for phase in set(self.phases))
        return np.asarray(np.any(kinds > 1, axis=0))

    @property
    def located(self) -> BoolArray:
        picked = np.isfinite(self.sigma_s)
        counts = picked.any(axis=2).sum(axis=0), self.aimed.sum(axis=0), picked.sum(axis=(0, 2))
        return fixes_epicentre(
            *counts, picked[..., self.phases == "R1"].any(axis=(0, 2)), self.ranged
        )


class Hearings:
    """The methods that suit any of the platforms. Where two pick one wave, the later wins."""

    def __init__(self, mission: Mission) -> None:
        kinds = (TrainHearing, OrbitHearing, RegionalHearing)
        self._all = [
            k(mission) for k in kinds if any(k.suits(mission, p) for p in mission.platforms)
        ]
        self._mission = mission

    def of(self, deployment: Deployment) -> list[Hearing]:
        return [own for own in self._all if own.suits(self._mission, deployment.platform)]

    def candidates(self, quakes: Quakes, deployments: Sequence[Deployment]) -> Quakes:
        keep = np.zeros(quakes.mw.size, bool)
        for at, deployment in product(range(0, keep.size, _QUAKES_AT_ONCE), deployments):
            part = slice(at, at + _QUAKES_AT_ONCE)
            for hearing in self.of(deployment):
                keep[part] |= hearing.audible(quakes.some(part), deployment)
        return quakes.some(keep)

    def survey(
        self, quakes: Quakes, deployments: Sequence[Deployment], alone: bool = False
    ) -> Survey:
        """If `alone`, no quake is lost in the waves of another."""
        parts = [self._survey(own, quakes, deployments, alone) for own in self._all]
        for earlier, later in combinations(parts, 2):
            octaves = np.nan_to_num(np.log2(earlier.periods_s[:, None] / later.periods_s))
            same = (earlier.phases[:, None] == later.phases) & (np.abs(octaves) < 0.2)
            earlier.sigma_s[np.isfinite(later.sigma_s) @ same.T] = np.inf
        sigma_s, delay_s, aimed, phases, periods_s = zip(*parts, strict=True)
        errors = np.dstack(sigma_s), np.dstack(delay_s), np.asarray(np.any(aimed, axis=0))
        return Survey(*errors, np.hstack(phases), np.hstack(periods_s))

    def _survey(
        self, hearing: Hearing, quakes: Quakes, deployments: Sequence[Deployment], alone: bool
    ) -> Survey:
        sigma_s = np.full((len(deployments), quakes.mw.size, hearing.phases.size), np.inf)
        delay_s, ratio = np.zeros(sigma_s.shape), np.zeros(sigma_s.shape[:2])
        sites = np.zeros((*ratio.shape, 3))
        suited = {k: own for k, own in enumerate(deployments) if hearing in self.of(own)}
        for k, own in suited.items():
            time_s, own_s, delay_s[k], ratio[k] = hearing.hear(quakes, own)
            recorded = own.covers(time_s - hearing.margins_s[0], time_s + hearing.margins_s[1])
            sigma_s[k, recorded] = own_s[recorded]
            sites[k] = unit_vector(*own.position(quakes.time_s))
        picked = hearing.believed(np.isfinite(sigma_s), ratio, sites, deployments)
        for k, own in () if alone else suited.items():
            picked[k] &= hearing.unmasked(quakes, own, picked[k].any(axis=1))[:, None]
        aimed = np.asarray(picked.any(axis=2)) & isinstance(hearing, OrbitHearing)
        return Survey(
            np.where(picked, sigma_s, np.inf), delay_s, aimed, hearing.phases, hearing.periods_s
        )
