"""From events to the interior, by the inversion that their picks allow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...planets import Planet
from ...planets.common import Progress
from ..detect import ORBITS, TRAINS
from ..locate import LEAST_STATIONS
from ..picks import MODELLED_PHASES, Pick, by_event, by_station, make_picks
from ..records import Record
from ..settings import AnalysisSettings
from ..single_station import orbits
from .bezier import invert_dispersion, summed_diagram
from .joint import invert
from .travel_times import invert_travel_times, usable_arrivals


def recover_interior(
    events: Mapping[str, Sequence[Pick]],
    attrs: Mapping[Any, Any],
    records: Sequence[Record],
    planet: Planet,
    settings: AnalysisSettings,
    seed: int,
    progress: Progress,
) -> tuple[xr.DataTree | None, xr.DataTree | None]:
    """The sampled inversion, and that of P and S times. Each is None if the picks allow none.

    Events on three long-period records are inverted with their hypocentres. Without any, the
    interior comes from quakes whose three orbits gave their distance without a model.
    """
    long = {r.name for r in records if TRAINS in r.sought or ORBITS in r.sought}
    picks = [p for own in events.values() for p in own if p.phase in MODELLED_PHASES]
    wide = [own for own in by_event(picks).values() if is_joint(own, long)]
    sampling: dict[str, Any] = {
        "max_sweeps": settings.max_sweeps,
        "seed": seed,
        "progress": progress,
    }
    if wide:
        table = make_picks(p._replace(back_azimuth_deg=np.nan) for own in wide for p in own)
        sampling |= {"likelihood": settings.likelihood, "model_error": settings.model_error}
        return invert(table.assign_attrs(attrs), planet, prior=settings.prior, **sampling), None
    if not any(pick.phase == "R3" for pick in picks):
        return None, None
    found = [
        orbits(
            make_picks(picks),
            planet,
            periods_s=settings.periods_s,
            model_error=settings.model_error,
        )
    ]
    sampled = rays = None
    if summed_diagram(found) is not None:
        sampled = invert_dispersion(found, planet, **sampling)
    if usable_arrivals(found):
        rays = invert_travel_times(found, planet, parameterization=settings.parameterization)
    return sampled, rays


def is_joint(picks: Sequence[Pick], long: set[str]) -> bool:
    """Whether enough of the long-period stations picked it, to invert it with its hypocentre."""
    return len(by_station(picks).keys() & long) >= LEAST_STATIONS
