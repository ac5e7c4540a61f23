"""From picks to events: each method groups its own, the groups are merged, and sound is added."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...planets import Planet
from ...planets.common import Progress
from ...planets.parallel import parallel_map
from ..detect import LOCAL, ORBITS, REGIONAL, TRAINS
from ..locate import LEAST_STATIONS, ModelError
from ..pick import Reading
from ..picks import UNNAMED, Pick, by_station
from ..records import Record
from .local import believed, local_events
from .merging import NETWORK, Candidate, merge
from .phases import name_phases
from .regional import regional_events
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
) -> list[list[Pick]]:
    """Each event's picks, all of them named."""
    span_s = max((record.end_s - record.start_s for record in records), default=0.0)
    periods_s = {r.name: r.period_s for r in records if TRAINS in r.sought}
    fast = {record.name: record for record in records if REGIONAL in record.sought}

    def named(candidate: Candidate) -> Candidate:
        period_s = periods_s.get(candidate.picks[0].station, 20.0)
        return candidate._replace(picks=name_phases(candidate.picks, period_s, planet))

    groups: dict[int, list[Pick]] = {}
    sounds, onsets, local, found = [], [], [], []
    for method, group, picks in readings:
        picks = [p._replace(strength=_TRUSTED) if np.isnan(p.strength) else p for p in picks]
        sounds += [pick for pick in picks if pick.phase == "I"]
        picks = [pick for pick in picks if pick.phase != "I"]
        if method in (LOCAL, "") and not any(pick.phase == "R1" for pick in picks):
            onsets += [pick for pick in picks if pick.phase == UNNAMED and pick.station in fast]
            picks = [pick for pick in picks if pick.phase != UNNAMED]
        if picks and group is not None:
            groups.setdefault(group, []).extend(picks)
        elif picks and method == LOCAL:
            local.append(sorted(picks, key=lambda pick: pick.time_s))
        elif picks:
            found.append(Candidate(method, picks, frozenset([(method, picks[0].station)])))
    trains = parallel_map(named, _settled(TRAINS, groups.values()), progress, "Associating")
    able = {record.name for record in records if ORBITS in record.sought}
    for own in trains:
        stations = by_station(own.picks).keys()
        many = (
            len(stations - able) >= LEAST_STATIONS or len(stations) >= ASSOCIATE.outvoting_stations
        )
        found += [own._replace(method=NETWORK) if many else own] * bool(stations)
    found += _settled(REGIONAL, regional_events(onsets, list(fast.values()), planet))
    near = local_events(local, planet)
    near = (believed(own) if len(fast) > 1 and own[0].strength < _TRUSTED else own for own in near)
    found += _settled(LOCAL, filter(None, near))
    events = [
        (named(own) if own.joined or any(p.phase == UNNAMED for p in own.picks) else own).picks
        for own in merge(found, planet, error, span_s)
    ]
    events = sorted(filter(None, events), key=lambda own: min(pick.time_s for pick in own))
    for own in events:
        own.sort(key=lambda p: (p.station, p.phase[0] == "R", p.phase[1:], p.period_s, p.time_s))
    return add_sound(events, sounds, planet, span_s) if sounds else events


def _settled(method: str, events: Iterable[list[Pick]]) -> list[Candidate]:
    return [Candidate(method, picks, frozenset([(method, "")])) for picks in events]
