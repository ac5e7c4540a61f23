"""Draws of a planet, in the terms that a proposal uses."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from ...planets import Interior, Planet
from ...planets.builtin import family_of
from ...planets.common import FloatArray
from ..forward import members_of
from ..locate import Roughness
from .model import Model, Planets
from .profiles import QUANTILES, prior_profile, profile_depths, with_posterior

MANTLE_KM = 200.0
"""The mantle's speed is its mean from the Moho to this depth."""
_LAYERS, _POINTS = 6, 6
_PROFILE_DRAWS = 1500


def mantle_vs_km_s(interior: Interior) -> float:
    """What the variable of that name estimates."""
    depth_km = np.linspace(interior.moho_km, _lid_km(interior.moho_km), 201)[1::2]
    return float(interior.at(depth_km)[1].mean())


def _lid_km(moho_km: float | FloatArray) -> FloatArray:
    return np.maximum(MANTLE_KM, 2 * moho_km)


class Answers:
    """For one planet, as it is known beforehand.

    Attributes
    ----------
    prior
        The `variables` of draws of the prior.
    """

    def __init__(self, planet: Planet) -> None:
        self._members = members = members_of(family_of(planet))
        self._depth_km, rng = profile_depths(members.base_km), np.random.default_rng(0)
        model = Model(members, planet, Roughness(), np.zeros(0, int), 0.0)
        weights = rng.standard_normal((_PROFILE_DRAWS, model.size))
        before = model.planets(model.draw_traits(_PROFILE_DRAWS, rng), weights, rng)
        self.prior = self.variables(before, 1).assign_coords(chain=[0], draw=range(_PROFILE_DRAWS))
        self._before = prior_profile(self._depth_km, self._speeds(before)).assign(
            reference_vs_km_s=("depth_km", planet.interior.at(self._depth_km)[1])
        )

    def variables(self, planets: Planets, chains: int) -> xr.Dataset:
        """By chain and draw. The layers are the crust and then ever thicker parts of the mantle."""
        family, base_km = self._members.family, self._members.base_km
        moho_km = np.maximum(planets.crust_km, 1.0)[:, None]
        edges_km = moho_km + (base_km - moho_km) * np.linspace(0, 1, _LAYERS + 1) ** 2
        tops_km = np.hstack([0 * moho_km, edges_km[:, :-1], moho_km])
        spans_km = np.hstack([edges_km, _lid_km(moho_km)]) - tops_km
        depth_km = tops_km[..., None] + spans_km[..., None] * (np.arange(_POINTS) + 0.5) / _POINTS
        speeds = self._members.speeds(*planets, depth_km.reshape(len(depth_km), -1))
        vp, vs = speeds.reshape(2, *depth_km.shape).mean(axis=-1)
        columns = {
            "vs_km_s": (("layer",), vs[:, :-1]),
            "poisson": (("layer",), (0.5 - 0.5 * vs**2 / (vp**2 - vs**2))[:, :-1]),
            "thickness_km": (("interface",), spans_km[:, :_LAYERS]),
            "mantle_vs_km_s": ((), vs[:, -1]),
        }
        columns |= {"crust_km": ((), planets.crust_km)} if family.crust_km else {}
        columns |= {"heat": ((), planets.heat)} if family.thermal else {}
        return xr.Dataset(
            {
                name: (("chain", "draw", *axes), values.reshape(chains, -1, *values.shape[1:]))
                for name, (axes, values) in columns.items()
            }
        )

    def profile(self, after: Planets | None) -> xr.Dataset:
        """Quantiles of the speeds, beside the prior's and the profile that was given."""
        return with_posterior(self._before, self._speeds(after)) if after else self._before.copy()

    def growth(self, found: Mapping[int, Sequence[Planets]]) -> xr.Dataset:
        """For each count of events: each set's median profile, and the first set's crust."""
        counts = sorted(found)
        vs = np.full((len(counts), max(map(len, found.values())), self._depth_km.size), np.nan)
        for row, count in zip(vs, counts, strict=True):
            row[: len(found[count])] = [np.median(self._speeds(p)[0], 0) for p in found[count]]
        crust_km = [np.quantile(found[count][0].crust_km, QUANTILES) for count in counts]
        columns = {
            "vs_km_s": (("quakes", "depth_km"), vs[:, 0]),
            "each_vs_km_s": (("quakes", "set", "depth_km"), vs),
            "crust_km": (("quakes", "quantile"), crust_km),
        }
        axes = {"quakes": counts, "depth_km": self._depth_km, "quantile": list(QUANTILES)}
        return xr.Dataset(columns, axes)

    def _speeds(self, planets: Planets) -> tuple[FloatArray, FloatArray]:
        """vs and vp, shaped (model, depth)."""
        some = Planets(*(own[:: -(-len(own) // _PROFILE_DRAWS)] for own in planets))
        vp, vs = self._members.speeds(*some, np.tile(self._depth_km, (some.heat.size, 1)))
        return vs, vp


answers_of = lru_cache(maxsize=4)(Answers)
