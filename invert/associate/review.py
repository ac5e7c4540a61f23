"""A second look at each located event: more picks, fewer blunders, and reversed channels."""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from ...planets import Planet
from ...planets.geometry import distance_azimuth, wrap_longitude
from ..forward import reference_of
from ..locate import LEAST_STATIONS, ModelError, Search, can_locate, can_range
from ..pick import pick_again
from ..picks import Pick, by_station
from ..records import Record
from .joining import blunders, rests_on_onsets, search_of, timed, without_overtones
from .tuning import ASSOCIATE

Fault = tuple[str, str, str]
"""A station, a channel and a reason."""


def review(
    picks: list[Pick], records: Sequence[Record], planet: Planet, error: ModelError
) -> tuple[list[Pick], list[Fault]]:
    """`records` are those to pick again. An event that is not located is left as it is."""
    faults: list[Fault] = []
    sure = rests_on_onsets(picks) and sum(pick.phase[0] != "R" for pick in picks) > LEAST_STATIONS
    for turn in range(3):
        # Clear body waves are the judges of the trains, and so are not judged with them.
        body = sure and search_of([p for p in picks if p.phase[0] != "R"], planet, error)
        if not (search := body or search_of(picks, planet, error)):
            return picks * (turn == 0 or can_range(picks)), faults
        in_order = partial(without_overtones if body else _without_fronts, search, planet=planet)
        if (kept := in_order(picks)) != picks and turn < 2 and not body:
            picks = kept
            continue
        wrong = blunders(search)
        stations = by_station(pick for pick in kept if pick not in wrong)
        for record in records:
            own = pick_again(record, stations.get(record.name, []), search, planet)
            if fault := _reversed(record, own, search):
                unknown = {"back_azimuth_deg": np.nan, "back_azimuth_sigma_deg": np.nan}
                own, faults = [pick._replace(**unknown) for pick in own], [*faults, fault]
            stations[record.name] = own
        picks = in_order(list(chain(*stations.values())))
        return picks * (can_range(picks) or can_locate(picks)), faults
    return picks, faults


def distinct(
    reviews: Sequence[tuple[list[Pick], list[Fault]]],
) -> tuple[list[list[Pick]], list[Fault]]:
    """Two events that have come to share their waves are one. That of more stations is kept."""
    events, faults, taken = [], {}, set()
    for picks, own in sorted(reviews, key=lambda pair: (-len(by_station(pair[0])), -len(pair[0]))):
        marks = {(p.station, p.phase, round(p.time_s)) for p in picks}
        if len({mark[0] for mark in marks & taken}) < 2:
            events.append(picks)
            faults |= {fault[:2]: fault for fault in own}
            taken |= marks
    return events, list(faults.values())


def _without_fronts(search: Search, picks: list[Pick], planet: Planet) -> list[Pick]:
    """Without any P or S that comes so shortly before its train that it is the train's front."""
    reference, wrong = reference_of(planet.interior), set()
    for own in by_station(timed(picks)).values():
        if not (train := [pick for pick in own if pick.phase == "R1"]):
            continue
        first = min(train, key=lambda pick: pick.time_s + pick.sigma_s)
        arc = np.radians([np.median(distance_azimuth(*first.place, *search.places())[0])])
        train_s = arc * planet.radius_km * reference.group_slowness(first.period_s)
        leads_s = dict(zip("PS", (train_s - reference.body_times(15, arc)).ravel(), strict=True))
        wrong |= {
            pick
            for pick in own
            if (lead_s := leads_s.get(pick.phase, 0)) > 20
            and not (pick.phase == "P" and pick.strength > ASSOCIATE.sure_odds)
            and first.time_s + first.sigma_s - pick.time_s < 0.5 * min(lead_s, 200)
        }
    return [pick for pick in picks if pick not in wrong]


def _reversed(record: Record, picks: Sequence[Pick], search: Search) -> Fault | None:
    """The channel whose reversal turns the direction that the times give into the one measured."""
    aimed = [
        p for p in picks if p.phase != "I" and p.back_azimuth_sigma_deg <= ASSOCIATE.turned_deg
    ]
    if not (aimed and record.upright):
        return None
    pick = aimed[0]
    true_deg = distance_azimuth(*pick.place, *search.places())[1]

    def share(shown_deg: np.ndarray, reach: float) -> float:
        miss_deg = np.abs(wrap_longitude(shown_deg - pick.back_azimuth_deg))
        return float(np.mean(miss_deg < reach * pick.back_azimuth_sigma_deg + 10))

    up, *level = record.axes
    shown = {up: true_deg + 180}
    shown |= {code: 2 * axis[0] + 180 - true_deg for code in level if (axis := record.axes[code])}
    fits = [code for code in shown if share(shown[code], 1.5) > 0.8]
    if share(true_deg, 4) > 0.02 or not fits:
        return None
    others = [
        "both horizontals" if code == up else code for code in fits if code != fits[0] or code == up
    ]
    return (
        record.name,
        fits[0],
        f"It seems reversed{''.join(f', or else {name}' for name in others)}, since the waves come "
        "from the wrong side. Its times are used, but not its direction.",
    )
