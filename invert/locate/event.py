"""One event's picks, as the likelihood's kernels take them."""

from collections.abc import Sequence

import numpy as np

from ...planets import Planet
from ...planets.builtin import defaults_of
from ..forward import BODY_DOUBT, period_weights, rayleigh_doubt, reference_of
from ..picks import GUIDED_PHASES, Pick
from .depths import Slabs
from .linear import Event
from .model_error import ModelError, Roughness
from .observations import INSTANT, make_rows

# The periods at which a path's Rayleigh times vary independently, as on Earth's maps.
_NODE_PERIODS_S = np.array([9.0, 27.0, 81.0, 243.0])
# Pg and Lg share the error of the crust's speed, and Lg has that of Poisson's ratio too.
_GUIDED_DOUBT = np.array([[0.04, 0, 0, 0], [0.04, 0.02, 0, 0]])


def make_event(
    picks: Sequence[Pick],
    planet: Planet,
    slabs: Slabs,
    error: ModelError,
    zero_s: float,
    blunder_odds: float,
) -> Event:
    """From picks in the order of `by_path`. Their times count from `zero_s`."""
    records, reference = make_rows(picks, planet, zero_s), reference_of(planet.interior)
    period_s = records["period_s"]
    slowness, doubt = reference.group_slowness(period_s), rayleigh_doubt(period_s)
    phases = np.array([pick.phase for pick in picks], str)
    for phase, speed, own in zip(GUIDED_PHASES, reference.guided_km_s, _GUIDED_DOUBT, strict=True):
        slowness[phases == phase], doubt[phases == phase] = 1 / speed, own
    slowness[phases == INSTANT] = 0
    # Each P or S is a wave of its own, so that two at one station are rival readings.
    names = [(p.station, p.phase, i * (p.phase[0] != "R")) for i, p in enumerate(picks)]
    starts = [i for i, name in enumerate(names) if i == 0 or name != names[i - 1]]
    stations = np.unique([picks[i].station for i in starts], return_inverse=True)[1]
    # Where nothing is learned, nothing could tell that the profile is worse than it is known to be.
    deep = defaults_of(planet).deep_doubt if isinstance(error, Roughness) else BODY_DOUBT
    return Event(
        records,
        np.column_stack([starts, [*starts[1:], len(picks)][: len(starts)], stations]).astype(
            np.int64
        ),
        slowness,
        np.array([pick.shared_sigma_s for pick in picks], float),
        period_weights(period_s, _NODE_PERIODS_S),
        doubt,
        reference.steepness(period_s) * np.char.startswith(phases, "R"),
        np.array([reference.body_table(float(edge)) for edge in slabs.edges_km]),
        planet.radius_km,
        defaults_of(planet).flattening,
        (BODY_DOUBT, deep),
        blunder_odds,
    )
