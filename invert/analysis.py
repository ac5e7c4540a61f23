"""The one pipeline: records, detections, picks, events, locations and structure."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from obspy import Stream

from ..planets import InputError, Planet
from ..planets.common import Progress, no_progress
from ..planets.geometry import unit_vector
from ..planets.parallel import parallel_map
from .associate import associate
from .detect import LOCAL, ONSETS, Trigger, detect, suit
from .forward import Celerity
from .locate import (
    Draws,
    Search,
    adopt_profile,
    can_locate,
    can_range,
    chosen_phases,
    events_of,
    has_interval,
    is_evidence,
    located_tree,
    search_events,
    some_events,
)
from .pick import Picker, pick_detections, with_amplitudes
from .picks import (
    LOCATING_PHASES,
    MODELLED_PHASES,
    UNNAMED,
    Pick,
    by_event,
    by_station,
    list_picks,
    make_picks,
    numbered,
)
from .records import Record, grouped_warnings, lacking, make_records, warn_of
from .result import Analysis, Picking
from .settings import AnalysisSettings
from .structure import invert_events, invert_published, rate_of
from .summary import area90_km2, event_draws

# A source this far from the likeliest one is another reading of the picks. The second is a
# number of median distances, which one Gaussian peak never passes.
_RIVAL_KM, _RIVAL_SPREADS = 500.0, 5.0


def pick(
    stream: Stream,
    planet: Planet,
    *,
    tracks: Mapping[str, xr.Dataset] | None = None,
    kind: str = "auto",
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Find the quakes in records and pick them. This is `analyze`, stopped before it locates.

    Parameters
    ----------
    stream
        Pressure in Pa, or velocity in m/s. Integer samples count as uncalibrated, and give no
        amplitudes.
    planet
        What is known of the planet beforehand.
    tracks
        By station name, as `read_tracks` gives them. A record with none gets picks without
        positions, and no buoyancy correction.
    kind : {"auto", "local", "regional", "distant", "infrasound"}
        Local quakes are sought at short periods, on seismometers of 10 Hz or more. Regional ones,
        beyond about 200 km, also need the stations' positions. Distant ones are sought at long
        periods. By default all are, where the records allow it. The phase I is sought on
        barometers that stand still or are faster than 1.5 Hz, and with "infrasound" on all.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Dataset
        A table of picks, for `locate`, `invert` and `write_picks`.
    """
    return find_events(stream, planet, AnalysisSettings(kind), tracks, progress=progress).picks


def analyze(
    stream: Stream | Sequence[Record],
    planet: Planet,
    *,
    tracks: Mapping[str, xr.Dataset] | None = None,
    settings: AnalysisSettings | None = None,
    picker: Picker | None = None,
    trigger: Trigger | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Analysis:
    """Detect, pick, associate, locate and size the quakes in records of any mix of sensors.

    Parameters
    ----------
    stream
        Pressure in Pa, or velocity in m/s, as for `pick`. `run` passes records that are simulated
        as they are read.
    planet
        What is known of the planet beforehand.
    tracks
        The sensors' positions by station name, as `read_tracks` gives them.
    settings
        What to seek, and whether to recover the interior too.
    picker, trigger
        Your own, in place of ours. docs/extending.md has examples.
    seed
        Fixes everything random.
    progress
        A function that is called with the name of a stage and the fraction of it that is done.

    Returns
    -------
    Analysis
        The picks and the locations. Its `summarize` makes estimates of them.

    Examples
    --------
    ObsPy's example record holds one local earthquake. One station gives it a distance, but no
    epicentre. docs/guides/own-records.md locates a quake from several.

    >>> import obspy
    >>> from quakesonde.planets import builtin_planet
    >>> found = analyze(obspy.read(), builtin_planet("earth"))
    >>> found.picks["phase"].values.tolist(), found.located
    (['P', 'S'], [])
    """
    settings = settings or AnalysisSettings()
    celerity = Celerity(planet, settings.celerity)
    found = find_events(stream, planet, settings, tracks, picker, trigger, progress)
    phases = chosen_phases(settings.phases, LOCATING_PHASES)
    events, located = ranged_events(by_event(list_picks(found.picks)), phases)
    if not events:
        return Analysis(found.picks, located, None, None, None, found, planet, seed)
    picks, prior = [pick for own in events.values() for pick in own], settings.prior
    adopted, about = adopt_profile(picks, planet, settings.model_error)
    given = prior, settings.model_error, seed, progress, celerity
    (searches, error), attrs = search_events(picks, adopted, *given), found.picks.attrs | about
    locations = located_tree(searches, attrs, adopted, prior, error, celerity, seed)
    inversion = travel_times = None
    if settings.interior_recovery and settings.published:
        given = attrs, found.records, adopted, settings, seed, progress
        inversion, travel_times = invert_published(events, *given)
    elif settings.interior_recovery and (timed := timed_events(searches, located)):
        given = planet, adopted, error, settings.max_sweeps, seed, progress
        inversion = invert_events(timed, attrs, *given)
    if inversion is not None:
        if (rate := rate_of(locations, found.records, seed)) is not None:
            inversion["rate"] = rate
        # The other inversion's regions are smaller, but hold the truth less often than they claim.
        joint = events_of(inversion) * settings.published
        kept = [e for e in events if e not in joint or _keeps(events[e], locations, inversion)]
        locations = some_events(locations, kept)
    return Analysis(found.picks, located, locations, inversion, travel_times, found, adopted, seed)


def timed_events(
    searches: Mapping[str, tuple[Search, Draws]], located: Sequence[str]
) -> dict[str, tuple[Search, Draws]]:
    """Those that can tell of the interior. A distance from a train's length is too rough."""
    timed = {
        name: own for name, own in searches.items() if name in located or has_interval(own[0].picks)
    }
    seismic = any(pick.phase != "I" for search, _ in timed.values() for pick in search.picks)
    return timed if seismic else {}


def _keeps(picks: Sequence[Pick], locations: xr.DataTree, inversion: xr.DataTree) -> bool:
    """Whether `locate` has the better epicentre.

    The layered inversion knows the planet better. But it uses only the times that layers can
    predict, and does not weigh the far places to which one wrong wave would move the event.
    """
    name = picks[0].event
    points = unit_vector(*event_draws(locations, name)[:2])
    apart_km = (
        np.linalg.norm(points - np.median(points, axis=0), axis=1) * locations.attrs["radius_km"]
    )
    usual_km, far_km = np.quantile(apart_km, [0.5, 0.995])
    if far_km > max(_RIVAL_KM, _RIVAL_SPREADS * usual_km):
        return True
    more = any(is_evidence(pick) or pick.phase not in MODELLED_PHASES for pick in picks)
    return more and area90_km2(locations, name) < area90_km2(inversion, name)


def ranged_events(
    found: Mapping[str, Sequence[Pick]], phases: Sequence[str]
) -> tuple[dict[str, list[Pick]], list[str]]:
    """The usable picks of each event that has a distance, and which also have an epicentre."""
    events, located = {}, []
    for name, own in found.items():
        own = [pick for pick in own if pick.phase in phases]
        placed = [pick for pick in own if np.isfinite(pick.latitude_deg)]
        located += [name] * can_locate(placed)
        if name in located or can_range(placed):
            events[name] = placed
        elif can_range(own):
            # A distance needs no position, so its best station is put anywhere.
            best = max(by_station(own).values(), key=lambda some: (can_range(some), len(some)))
            events[name] = [pick._replace(latitude_deg=0.0, longitude_deg=0.0) for pick in best]
    return events, located


def find_events(
    stream: Stream | Sequence[Record],
    planet: Planet,
    settings: AnalysisSettings,
    tracks: Mapping[str, xr.Dataset] | None = None,
    picker: Picker | None = None,
    trigger: Trigger | None = None,
    progress: Progress = no_progress,
) -> Picking:
    """The stages up to the association. A station that cannot be used is named, and left out."""
    given, refused = stream, {}
    if isinstance(given, Stream):
        given, refused = make_records(given, tracks or {}, settings.kind != "distant")
    suited = suit(given, planet, settings)
    live = {record.name for record in suited if record.spans_s.size or record.elements[1:]}
    records = [record for record in suited if record.sought and record.name in live]
    names = {record.name for record in records}
    refused |= {
        r.name: lacking(r.axes)
        for r in suited
        if not r.sought and r.name not in names and r.dip_deg < 20
    }
    if refused and not any(record.sought for record in suited):
        raise InputError(": ".join(next(iter(refused.items()))))
    detections = detect(records, planet, settings, trigger, progress)
    unused = {
        r.name: "It is constant, or empty." for r in suited if r.name not in names and not r.bins
    }
    unused |= refused | detections.deaf
    with grouped_warnings():
        for name, reason in unused.items():
            warn_of(name, f"Not used. {reason}")
    readings = pick_detections(detections.found, planet, settings, picker, progress)
    events, faults = associate(
        readings, records, planet, settings.model_error, progress, not picker
    )
    named = {record.name: record for record in sorted(records, key=lambda r: not r.pressure)}
    picks = numbered(
        parallel_map(lambda own: with_amplitudes(own, named, planet.scattering), events)
    )
    table = make_picks(picks, given[0].epoch if given else None)
    heard = {
        (own[0].station, min(pick.time_s for pick in own))
        for method, _, own in readings
        if method not in (LOCAL, ONSETS) or own[0].phase != UNNAMED
    }
    heard = sorted(heard, key=lambda pair: pair[1])
    faults += [(r.name, *row) for r in suited if r.name not in names for row in r.set_aside.items()]
    return Picking(table.assign_attrs(triggers=detections.peaks), records, heard, unused, faults)
