"""From records to detections, by the triggers that suit each record."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...planets import InputError, Planet
from ...planets.builtin import defaults_of, landmarks
from ...planets.common import DAY_S, Progress
from ...planets.parallel import pure_map
from ..locate import LEAST_STATIONS
from ..records import LOWEST_LOCAL_HZ, Record
from ..settings import AnalysisSettings
from .coincidence import coincident, in_best_band, suit_band
from .detection import (
    DURATION,
    LOCAL,
    ONSETS,
    ORBITS,
    REGIONAL,
    SOUND,
    TRAINS,
    Detection,
    Trigger,
    joined,
    pieces,
)
from .envelopes import bands_of
from .octaves import PIECE_S, shaking_trigger
from .pulses import hears_sound, pulse_trigger, sites
from .scene import ridge_trigger
from .sta_lta import scan
from .tuning import DETECT


class Detections(NamedTuple):
    """`peaks` counts those of STA/LTA, and `deaf` says why any record could not trigger."""

    found: list[tuple[Record, Detection]]
    peaks: int
    deaf: dict[str, str]


def suit(records: Sequence[Record], planet: Planet, settings: AnalysisSettings) -> list[Record]:
    """A record for each site, with the methods that are `sought` on it. There may be none."""
    records = [
        replace(own, tether=own.tether._replace(atmosphere=planet.atmosphere))
        if own.tether
        else own
        for own in records
    ]
    kind, records = settings.kind, sites(records, planet)
    if kind in (LOCAL, REGIONAL):
        fast = {record.name: record for record in records if record.short_period}
        if slow := sorted({record.name for record in records} - fast.keys()):
            raise InputError(
                f"{', '.join(slow)}: {kind} quakes need a seismometer sampled at "
                f"{LOWEST_LOCAL_HZ:g} Hz or more."
            )
        if kind == REGIONAL and (lost := [name for name in fast if fast[name].track is None]):
            raise InputError(
                f"{lost[0]} has no position, which regional quakes need. Give an inventory or a "
                "track."
            )
        return [replace(record, sought={kind}) for record in fast.values()]
    alone, sound = len({record.name for record in records}) == 1, settings.infrasound
    sound = {"auto": sound, "infrasound": True}.get(kind, False)
    long: dict[str, Record] = {}
    for record in sorted(records, key=lambda record: record.pressure):
        steep = alone or record.pressure or record.dip_deg > 20
        if steep and (kind == "distant" or record.holds_long_periods(-np.inf, np.inf)):
            long.setdefault(record.name, record)

    barometers = sum(record.pressure for record in records)
    ground = {name for name, r in long.items() if r.seismic and r.track is not None}

    def sought(record: Record) -> set[str]:
        distant, near = long.get(record.name) is record, record.short_period and kind != "distant"
        orbits = distant and record.seismic and settings.orbits
        methods = {
            # A lone seismometer has no other to agree with, so its later orbits must vouch for it.
            TRAINS: distant and not (orbits and alone),
            DURATION: distant and record.pressure and times_trains(planet, barometers),
            ORBITS: orbits,
            # Fewer stations cannot tell onsets from bursts by their times.
            ONSETS: distant and record.name in ground and len(ground) >= LEAST_STATIONS,
            LOCAL: near,
            REGIONAL: near and record.track is not None,
            SOUND: hears_sound(record) if sound is None else sound and record.pressure,
        }
        return {method for method, suits in methods.items() if suits}

    return [replace(suit_band(record, planet), sought=sought(record)) for record in records]


def times_trains(planet: Planet, barometers: int) -> bool:
    """Whether durations are measured. They need trains that are mostly coda, and help few."""
    return barometers < LEAST_STATIONS and defaults_of(planet).coda_percent > 0


def detect(
    records: Sequence[Record],
    planet: Planet,
    settings: AnalysisSettings,
    trigger: Trigger | None,
    progress: Progress,
) -> Detections:
    if trigger:
        return Detections(_by_user(records, planet, trigger, progress), 0, {})
    found, peaks, deaf = _trains([r for r in records if TRAINS in r.sought], planet, progress)
    tasks: list[tuple[Record, Callable[[], list[Detection]]]] = []
    for record in records:
        if ORBITS in record.sought:
            bands = bands_of(planet, settings.periods_s, sparse=True)
            days = pieces(*record.site_span_s, DAY_S)
            tasks += [(record, partial(ridge_trigger, record, *day, bands)) for day in days]
        if LOCAL in record.sought or REGIONAL in record.sought:
            hours = (hour for a, b in record.spans_s for hour in pieces(a, b, PIECE_S))
            tasks += [(record, partial(shaking_trigger, record, *hour)) for hour in hours]
        if SOUND in record.sought:
            tasks.append(
                (record, partial(pulse_trigger, record, *record.site_span_s, planet=planet))
            )
    results = pure_map(lambda task: task[1](), tasks, progress, "Triggering")
    for record in records:
        days = pieces(record.start_s, record.end_s, DAY_S / 4) if ONSETS in record.sought else []
        found += [
            (record, Detection(a, b, a, ONSETS)) for a, b in days if record.holds_long_periods(a, b)
        ]
        own = [d for (r, _), some in zip(tasks, results, strict=True) if r is record for d in some]
        windows = (joined(d for d in own if d.method == method) for method in (ORBITS, LOCAL))
        found += [(record, d) for d in chain(*windows, (d for d in own if d.method == SOUND))]
    return Detections(found, peaks, deaf)


def _trains(given: Sequence[Record], planet: Planet, progress: Progress) -> Detections:
    """The interior may be any of its family, so each band that suits one end of that is used.

    Triggers are grouped on its middle member. They fit that about as well as the true one, while
    an end that absorbs too much would explain no far quake.
    """
    family, found, deaf = landmarks(planet), [], {}
    ends = ([suit_band(record, end) for record in given] for end in (family[0], family[-1]))
    versions = list({tuple(r.band_hz for r in own): own for own in ends}.values())
    scans, middle = scan(versions, progress), family[(len(family) - 1) // 2]
    for platform, record in enumerate(given):
        if not scans[0].listened_s(platform) and not (record.short_period or record.bins):
            deaf[record.name] = f"It has no unbroken stretch of {30 * record.period_s:.0f} s."
    bands = coincident(scans, versions, middle)
    for group, (band, (quake, _)) in enumerate(in_best_band(bands)):
        records = versions[band]
        # One or two gusts pass for a train. Where the orbits' trigger listens too, it judges those.
        weak = len(quake) == 1 or any(
            peak.broad or peak.ratio < DETECT.alone_ratios[0] for peak in quake
        )
        few = len(quake) < LEAST_STATIONS and all(
            ORBITS in records[p.platform].sought for p in quake
        )
        for peak, travel_s in () if few and weak else quake.items():
            times_s = peak.time_s - travel_s - 500, peak.end_s + 300, peak.time_s
            found.append(
                (records[peak.platform], Detection(*times_s, TRAINS, (peak, travel_s), group))
            )
    return Detections(found, sum(len(own.triggers) for own in scans), deaf)


def _by_user(
    records: Sequence[Record], planet: Planet, trigger: Trigger, progress: Progress
) -> list[tuple[Record, Detection]]:
    found = []
    for done, record in enumerate(records, 1):
        days = pieces(record.start_s, record.end_s, DAY_S)
        windows = [window for day in days for window in trigger(record, *day, planet)]
        for start_s, end_s in windows:
            if not (start_s < end_s and start_s < record.end_s and end_s > record.start_s):
                raise InputError(
                    f"The trigger gave {start_s:g} to {end_s:g} s on {record.name}, but a window "
                    f"must rise, and meet the record's {record.start_s:g} to {record.end_s:g} s."
                )
        windows = np.clip(windows, record.start_s, record.end_s).tolist()
        found += [(record, d) for d in joined(Detection(a, b, a) for a, b in windows)]
        progress("Triggering", done / len(records))
    return found
