"""From picks to events: each method groups its own, the groups are merged, and sound is added."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...planets import Planet
from ...planets.common import Progress
from ...planets.parallel import parallel_map
from ..detect import LOCAL, ONSETS, ORBITS, REGIONAL, SOUND, TRAINS
from ..locate import LEAST_STATIONS, ModelError, Search, learn_error
from ..pick import Reading
from ..picks import UNNAMED, Pick, by_station
from ..records import Record
from .joining import search_of
from .local import believed, believed_alone, local_events
from .merging import NETWORK, Candidate, merge
from .onsets import onset_events
from .phases import name_phases, with_clear_onsets, without_p_waves
from .ranging import with_ranges
from .review import Fault, distinct, review
from .sound import add_sound
from .tuning import ASSOCIATE

# The strength of a pick that states none, as a user's does not.
_TRUSTED = 1e9


def associate(
    readings: Sequence[Reading],
    records: Sequence[Record],
    planet: Planet,
    error: ModelError,
    progress: Progress,
    again: bool = True,
) -> tuple[list[list[Pick]], list[Fault]]:
    """Each event's picks, all of them named, and the channels that the events show to be faulty.

    Unless `again` is false, the records are picked again where a first location predicts waves.
    """
    span_s = max((record.end_s - record.start_s for record in records), default=0.0)
    periods_s = {r.name: r.period_s for r in records if TRAINS in r.sought}
    network = {r.name: r for r in records if REGIONAL in r.sought or ONSETS in r.sought}

    def named(own: Candidate, search: Search | None = None) -> Candidate:
        period_s = periods_s.get(own.picks[0].station, 20.0)
        return own._replace(picks=name_phases(own.picks, search, period_s, planet))

    groups: dict[int, list[Pick]] = {}
    sounds, onsets, local, found = [], [], [], []
    before_trains: dict[Pick, list[Pick]] = {}
    for method, group, picks in readings:
        for train in (pick for pick in picks if pick.decay_s > 0):
            before_trains[train] = [pick for pick in picks if pick.phase == UNNAMED]
            picks = [pick for pick in picks if pick.phase != UNNAMED]
        if method in (LOCAL, SOUND, ""):
            picks = [p._replace(strength=_TRUSTED) if np.isnan(p.strength) else p for p in picks]
        sounds += [pick for pick in picks if pick.phase == "I"]
        picks = [pick for pick in picks if pick.phase != "I"]
        if method in (LOCAL, ONSETS, "") and not any(pick.phase == "R1" for pick in picks):
            onsets += [pick for pick in picks if pick.phase == UNNAMED and pick.station in network]
            picks = [pick for pick in picks if pick.phase != UNNAMED]
        if picks and group is not None:
            groups.setdefault(group, []).extend(picks)
        elif picks and method == LOCAL:
            local.append(sorted(picks, key=lambda pick: pick.time_s))
        elif picks:
            found.append(Candidate(method, picks, frozenset([(method, picks[0].station)])))
    kept = filter(None, (without_p_waves(own, onsets) for own in groups.values()))
    trains = _settled(TRAINS, (with_clear_onsets(own, onsets) for own in kept))
    searches = parallel_map(
        lambda own: search_of(own.picks, planet, error), trains, progress, "Associating"
    )
    learned = learn_error(list(filter(None, searches)), error, planet)
    # A search grows as it is used, so each is let go when its event has been named.
    waiting = dict(enumerate(zip(trains, searches, strict=True)))
    del searches
    trains = parallel_map(
        lambda index: named(*waiting.pop(index)), list(waiting), progress, "Naming onsets"
    )
    able = {record.name for record in records if ORBITS in record.sought}
    for own in trains:
        stations = by_station(own.picks).keys()
        many = (
            len(stations - able) >= LEAST_STATIONS or len(stations) >= ASSOCIATE.outvoting_stations
        )
        found += [own._replace(method=NETWORK) if many else own] * bool(stations)
    found += _settled(ONSETS, onset_events(onsets, list(network.values()), planet))
    fast = [record for record in records if REGIONAL in record.sought]
    near = local_events(local, planet)
    near = (
        own if own[0].strength >= _TRUSTED else (believed if fast[1:] else believed_alone)(own)
        for own in near
    )
    found += _settled(LOCAL, filter(None, near))
    merged = merge(found, planet, error, learned, span_s)
    events = [
        named(own).picks if any(p.phase == UNNAMED for p in own.picks) else own.picks
        for own in merged
    ]
    placed = [record for record in records if again and record.track is not None]
    # On threads, since `before_trains` must know these picks again, and a copied NaN is unequal.
    reviews = parallel_map(
        lambda own: review(own, placed, planet, learned), events, progress, "Picking again"
    )
    events, faults = distinct(reviews)
    events = sorted(filter(None, events), key=lambda own: min(pick.time_s for pick in own))
    for own in events:
        own.sort(key=lambda p: (p.station, p.phase[0] == "R", p.phase[1:], p.period_s, p.time_s))
    events = with_ranges(events, before_trains, planet)
    return add_sound(events, sounds, planet, span_s) if sounds else events, faults


def _settled(method: str, events: Iterable[list[Pick]]) -> list[Candidate]:
    return [Candidate(method, picks, frozenset([(method, "")])) for picks in events]
