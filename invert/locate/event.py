"""One event's picks, as the likelihood's kernels take them."""

from collections.abc import Sequence

import numpy as np

from ...planets import Planet
from ...planets.builtin import defaults_of
from ...planets.common import FloatArray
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
    records, phases = make_rows(picks, planet, zero_s), np.array([p.phase for p in picks], str)
    period_s = records["period_s"]
    (slowness, tables), doubt = times_in(planet, picks, period_s, slabs), rayleigh_doubt(period_s)
    for phase, own in zip(GUIDED_PHASES, _GUIDED_DOUBT, strict=True):
        doubt[phases == phase] = own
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
        reference_of(planet.interior).steepness(period_s) * np.char.startswith(phases, "R"),
        tables,
        planet.radius_km,
        defaults_of(planet).flattening,
        (BODY_DOUBT, deep),
        blunder_odds,
    )


def times_in(
    planet: Planet, picks: Sequence[Pick], period_s: FloatArray, slabs: Slabs
) -> tuple[FloatArray, FloatArray]:
    """An event's `slowness` and `tables` in this planet's profile."""
    reference, phases = reference_of(planet.interior), np.array([p.phase for p in picks], str)
    slowness = reference.group_slowness(period_s)
    for phase, speed in zip(GUIDED_PHASES, reference.guided_km_s, strict=True):
        slowness[phases == phase] = 1 / speed
    slowness[phases == INSTANT] = 0
    return slowness, np.array([reference.body_table(float(edge)) for edge in slabs.edges_km])
