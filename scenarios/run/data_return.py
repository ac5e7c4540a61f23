"""Scoring a link: which triggers were quakes, and which quakes and onsets came home."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from ...invert import TriggerSettings
from ...invert.detect import METHODS, StreamingTrigger, push_ladder
from ...planets.common import DAY_S, BoolArray, FloatArray
from ...planets.parallel import parallel_map
from ...sim.ground import Shaking
from ...sim.link import Traffic
from ...sim.recorder import Recorder
from ..downlink import Downlink
from ..outcome import returned_counts
from ..spec import usual_threshold
from .onboard import first_sample, onboard_chunks

TRIAL_DAYS, _TRIAL_CHUNK = 30.0, 2**21
# Tian et al. (2022): a trigger is true if a wave came this long before it, or this soon after.
_BEFORE_S, _AFTER_S = 80.0, 10.0
# An onset can be timed only with this much of the record on either side.
_ONSET_S = 2.0
# A quake is returned if this much of its loudest wave was received.
_SHAKING_S = 30.0
_LEVELS = {
    "threshold": np.geomspace(1, 60, 14),
    "segmented": np.geomspace(6.5, 40, 14),
    "sta-lta": np.geomspace(3, 12, 14),
}
_LOW_HZ, _HIGH_HZ = (0.25, 0.5, 1, 2, 4), (1, 2, 4, 6, 8, 16)


def tremors(recorder: Recorder) -> Shaking:
    assert isinstance(recorder.signals, Shaking)
    return recorder.signals


def causes(recorder: Recorder, trigger_s: FloatArray) -> np.ndarray:
    """For each trigger, the loudest quake that can have caused it, or -1."""
    shaking = tremors(recorder)
    quakes = np.flatnonzero(shaking.snr.max(axis=1) > 1)
    start_s, snr = shaking.arrival_s[quakes], shaking.snr[quakes]
    # The guided waves of a far quake swell for longer than the paper's window.
    end_s = start_s + np.maximum(_BEFORE_S, 3 * shaking.waves.pulse_s[quakes])
    found = np.full(trigger_s.size, -1)
    start_s, end_s, snr = (start_s - _AFTER_S).ravel(), end_s.ravel(), snr.ravel()
    for row, time_s in enumerate(trigger_s):
        waves = np.flatnonzero((start_s <= time_s) & (time_s <= end_s))
        if snr[waves].max(initial=0) > 1:
            found[row] = quakes[waves[snr[waves].argmax()] // shaking.snr.shape[1]]
    return found


def returned(recorder: Recorder) -> tuple[BoolArray, BoolArray]:
    """For each quake: whether its shaking was received clear of the noise, and its P onset too."""
    shaking = tremors(recorder)
    clear, at_s = shaking.snr > 3, shaking.arrival_s
    # A trigger fires within the wave, so the window may begin late.
    late_s = at_s + _ONSET_S + shaking.waves.pulse_s
    sent = (clear & recorder.covers(late_s, late_s + _SHAKING_S)).any(axis=1)
    return sent, sent & recorder.covers(at_s[:, 0] - _ONSET_S, at_s[:, 0] + _ONSET_S)


def tally(received: Sequence[Recorder], mw: FloatArray) -> dict[str, Any]:
    received = [recorder for recorder in received if recorder.sensor.short_period]
    sent, onsets = (
        np.reshape([returned(r) for r in received], (len(received), 2, mw.size))
        .swapaxes(0, 1)
        .astype(bool)
    )
    return returned_counts(np.asarray(sent.any(axis=0)), mw) | {
        "onsets_caught": int(onsets.sum()),
        "onsets_lost": int((sent & ~onsets).sum()),
    }


def trials(recorder: Recorder, settings: TriggerSettings) -> xr.Dataset:
    """Every method at many levels, and two of them in many bands, on one lander's first days."""
    rate_hz, end_s = recorder.rate_hz, min(recorder.end_s, recorder.start_s + TRIAL_DAYS * DAY_S)
    assert settings.band_hz

    def trial(method: str, band_hz: Any, level: float | None = None) -> TriggerSettings:
        own = replace(settings, method=method, band_hz=band_hz, level=None).resolved(
            rate_hz, band_hz
        )
        if method == "threshold":
            level = (level or 4.0) * usual_threshold(own, recorder.platform, recorder.sensor)
        return replace(own, level=level or own.level)

    ladders = [[trial(m, settings.band_hz, level) for level in _LEVELS[m]] for m in METHODS]
    bands = [(low, high) for low in _LOW_HZ for high in _HIGH_HZ if low < high < rate_hz / 2]
    ladders += [[trial(method, band)] for method in METHODS[:2] for band in bands]
    runs = [("level" if ladder[1:] else "band", own) for ladder in ladders for own in ladder]
    watchers = [[StreamingTrigger(own, rate_hz) for own in ladder] for ladder in ladders]
    found: list[list[int]] = [[] for _ in runs]
    for chunk in onboard_chunks(recorder, recorder.start_s, end_s, _TRIAL_CHUNK):
        new = parallel_map(partial(push_ladder, samples=chunk), watchers)
        for samples, own in zip(found, chain(*new), strict=True):
            samples += own
    first = first_sample(recorder, recorder.start_s)
    quakes = [causes(recorder, (first + np.array(own)) / rate_hz) for own in found]
    shaking = tremors(recorder)
    clear = (
        (shaking.snr.max(axis=1) > 3)
        & (shaking.arrival_s[:, 0] >= recorder.start_s)
        & (shaking.arrival_s[:, 0] < end_s)
    )
    columns = {
        "varied": np.array([varied for varied, _ in runs], object),
        "method": np.array([own.method for _, own in runs], object),
        "level": [own.level for _, own in runs],
        "low_hz": [float((own.band_hz or (0, 0))[0]) for _, own in runs],
        "high_hz": [float((own.band_hz or (0, 0))[1]) for _, own in runs],
        "triggers": [own.size for own in quakes],
        "true": [int((own >= 0).sum()) for own in quakes],
        "missed": [np.setdiff1d(np.flatnonzero(clear), own).size for own in quakes],
    }
    about = {
        "platform": recorder.platform.name,
        "days": (end_s - recorder.start_s) / DAY_S,
        "clear_quakes": int(clear.sum()),
    }
    return xr.Dataset({name: ("trial", values) for name, values in columns.items()}, attrs=about)


def trigger_table(downlink: Downlink[Recorder], traffic: Traffic) -> xr.Dataset:
    """The triggers of the short-period sensors."""
    recorders = downlink.recorders
    found = [t for t in traffic.triggers if recorders[t.platform].sensor.short_period]
    columns = {
        "platform": np.array([recorders[t.platform].platform.name for t in found], object),
        "time_s": np.array([t.time_s for t in found], float),
        "quake": np.array(
            [causes(recorders[t.platform], np.array([t.time_s]))[0] for t in found], int
        ),
        "stopped": np.array([t.stopped for t in found], np.int8),
        "in_contact": np.array(
            [traffic.radios[t.platform].in_contact(t.time_s) for t in found], np.int8
        ),
    }
    return xr.Dataset({name: ("trigger", values) for name, values in columns.items()})
