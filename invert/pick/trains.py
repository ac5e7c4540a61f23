"""The whole path from continuous records to a table of picks."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import xarray as xr

from ...planets import Planet
from ...planets.common import DAY_S, Progress, no_progress
from ..associate.phases import drop_outliers, name_onsets, name_unplaced
from ..associate.sound import add_sound
from ..detect.coincidence import Detection, associate, suit_band
from ..detect.pulses import Arrival, find_arrivals, hears_sound, sites
from ..detect.sta_lta import Trigger, scan
from ..picks import Pick, make_picks
from ..records.conditioning import condition
from ..records.record import Recording
from .ftan import FilterBank
from .onsets import find_onsets

logger = logging.getLogger(__name__)
_NOISE_S = 4500.0


def pick_recordings(
    recordings: Sequence[Recording],
    planet: Planet,
    progress: Progress = no_progress,
    sound: bool | None = None,
) -> xr.Dataset:
    """Trigger, associate and pick. The recordings must share an epoch.

    `sound` is whether I is sought on all barometers or on none, and by default on those that suit.
    """
    epoch = recordings[0].epoch if recordings else None
    events, triggers = find_trains(
        [site[0] for site in sites(recordings, planet)], planet, progress
    )
    events = with_sound(events, recordings, planet, sound, progress)
    picks = [_rounded(p)._replace(event=str(n)) for n, own in enumerate(events, 1) for p in own]
    return make_picks(picks, epoch).assign_attrs(triggers=triggers)


def with_sound(
    events: list[list[Pick]],
    recordings: Sequence[Recording],
    planet: Planet,
    sound: bool | None,
    progress: Progress,
) -> list[list[Pick]]:
    """These events with their picks of I, and those that only sound reveals."""
    heard = [r for r in recordings if (hears_sound(r) if sound is None else sound and r.pressure)]
    if not heard:
        return events
    places, arrivals = sites(heard, planet), []
    for done, site in enumerate(places, 1):
        arrivals += [Arrival(_rounded(pick), snr) for pick, snr in find_arrivals(site, planet)]
        progress("Listening for sound", done / len(places))
    events = add_sound(events, arrivals, planet, max(r.end_s - r.start_s for r in heard))
    return sorted(events, key=lambda own: min(pick.time_s for pick in own))


def find_trains(
    recordings: Sequence[Recording], planet: Planet, progress: Progress
) -> tuple[list[list[Pick]], int]:
    """The events that show Rayleigh trains, and the number of triggers."""
    recordings = [suit_band(recording, planet) for recording in recordings]
    found = scan(recordings, progress)
    for platform, recording in enumerate(recordings):
        if not found.listened_s(platform):
            logger.warning(
                "%s is not used: it is constant, or has no unbroken stretch of %.0f s.",
                recording.name, 30 * recording.period_s,
            )  # fmt: skip
    detections, events = associate(found, recordings, planet), []
    with ThreadPoolExecutor(2) as pool:
        picked = pool.map(partial(_pick_event, recordings, planet), detections)
        try:
            for done, own in enumerate(picked, 1):
                own.sort(key=lambda p: (p.station, p.phase == "R1", p.period_s, p.time_s))
                events += [own] if own else []
                progress("Picking", done / len(detections))
        finally:
            pool.shutdown(cancel_futures=True)
    return events, len(found.triggers)


def _pick_event(
    recordings: Sequence[Recording], planet: Planet, detection: Detection
) -> list[Pick]:
    records = [
        _pick_record(trigger, travel_s, recordings[trigger.platform], planet)
        for trigger, travel_s in zip(*detection, strict=True)
    ]
    records = [(trains, onsets) for trains, onsets in records if trains]
    placed = [record for record in records if np.isfinite(record[0][0].latitude_deg)]
    picks = []
    if len(placed) >= 3:
        picks = drop_outliers([pick for trains, _ in placed for pick in trains], planet)
        candidates = [pick for _, onsets in placed for pick in onsets]
        period_s = recordings[detection.triggers[0].platform].period_s
        if named := name_onsets(picks, candidates, period_s, planet):
            picks = drop_outliers(picks + named, planet)
        records = [record for record in records if record not in placed]
    for trains, onsets in records:
        picks += trains + name_unplaced(trains, onsets, planet)
    return picks


def _pick_record(
    trigger: Trigger, travel_s: float, recording: Recording, planet: Planet
) -> tuple[list[Pick], list[Pick]]:
    """The picks of one Rayleigh train, and the onsets before it that may be body waves."""

    def make(phase: str, time_s: float, sigma_s: float) -> Pick:
        latitude, longitude, altitude_km = recording.position(time_s).tolist()
        clock_s = recording.clock_drift_s_day * (time_s - recording.start_s) / DAY_S
        errors = {"position_sigma_km": recording.position_sigma_km, "clock_sigma_s": clock_s}
        place = {"latitude_deg": latitude, "longitude_deg": longitude, "altitude_km": altitude_km}
        return Pick(recording.name, phase, time_s, sigma_s)._replace(**place, **errors)

    series = condition(
        recording, trigger.time_s - _NOISE_S, trigger.time_s + _NOISE_S, buoyancy=True
    )
    trains = []
    for arrival in FilterBank(series).ridge(trigger, recording.band_hz, travel_s):
        pick = make("R1", arrival.time_s, arrival.sigma_s)._replace(period_s=arrival.period_s)
        known = recording.calibrated and (recording.track is not None or not recording.pressure)
        # Beyond the sensor's band, bursts of noise swell amplitudes too often.
        if known and arrival.period_s < 1.25 / recording.sensor_band_hz[0]:
            gain = recording.gain(planet, pick.altitude_km) * 2 * np.pi / arrival.period_s
            pick = pick._replace(amplitude_m_s=arrival.amplitude / gain)
        trains.append(pick)
    if not trains:
        return [], []
    last_s = trigger.time_s + 3 * recording.period_s
    onsets = find_onsets(series, recording.sensor_band_hz, trigger.time_s - travel_s - 500, last_s)
    return trains, [make("P", onset.time_s, onset.sigma_s) for onset in onsets]


def _rounded(pick: Pick) -> Pick:
    """To digits that a table keeps, so that picks give one result from memory and from a file."""
    numbers = {k: float(f"{v:.7g}") for k, v in pick._asdict().items() if not isinstance(v, str)}
    return pick._replace(**(numbers | {"time_s": round(pick.time_s, 2)}))
