"""How likely given quakes were to be picked at all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from ...planets.common import FloatArray
from ...sim.deployment import Deployment
from ..spec import Mission
from .detectability import Quakes
from .flight import deployments_of, without_gaps
from .survey import Hearings, Survey
from .table import load_table


class Chances(NamedTuple):
    """That some platform picks each quake, if no other quake is in the way.

    Attributes
    ----------
    whole, received
        With unbroken records, and with those that had gaps and came over the link.
    masking_s
        For how long after a louder quake a faint one may be lost.
    """

    whole: FloatArray
    received: FloatArray
    masking_s: float


def pick_chances(
    mission: Mission, catalog: xr.Dataset, spans_s: Mapping[str, FloatArray]
) -> Chances:
    """`spans_s` are the parts of the record that came from each platform that has a link."""
    world = replace(mission.world(quakes=False), catalog=catalog)
    hearings = Hearings(mission, alone=True)
    whole, quakes = deployments_of(mission, world), Quakes.of(world)
    sent = [
        without_gaps(
            own.received(spans_s.get(own.platform.carrier or own.platform.name, own.spans_s))
        )
        for own in whole
    ]
    masking_s = max(hearings.of(own).masking_s for own in whole)
    return Chances(_chance(hearings, quakes, whole), _chance(hearings, quakes, sent), masking_s)


def _chance(hearings: Hearings, quakes: Quakes, deployments: Sequence[Deployment]) -> FloatArray:
    survey, every = Survey(hearings, quakes, deployments), np.arange(quakes.mw.size)
    weights = np.array([load_table().parts[kind].weights[0] for kind in survey.kinds])
    missed = np.ones(every.size)
    for rank, at in enumerate(survey.order):
        odds = np.vecdot(survey.features(rank, 0 * every), weights[at])
        missed *= 1 - expit(odds) * survey.recorded[at, every]
    return 1 - missed
