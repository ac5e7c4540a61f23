"""The picker of Rayleigh trains, for any vertical or barometer (Froment et al. 2025)."""

import numpy as np

from ...planets import Planet
from ..detect import UNKNOWN_TRAVEL_S, Detection, Peak
from ..picks import UNNAMED, Pick
from ..records import Record, condition
from .ftan import FilterBank, GroupArrival
from .onsets import find_onsets

NOISE_S = 4500.0


def pick_train(record: Record, detection: Detection, planet: Planet) -> list[Pick]:
    """The group times of one train, and the onsets before it that may be body waves."""
    start_s, end_s = detection[:2]
    whole = Peak(0, start_s, min(end_s - start_s, NOISE_S), start_s, end_s, np.nan, False)
    peak, travel_s = detection.clue or (whole, UNKNOWN_TRAVEL_S)
    series = condition(record, peak.time_s - NOISE_S, peak.time_s + NOISE_S, buoyancy=True)
    found = FilterBank(series).ridge(peak, record.band_hz, travel_s) if series.valid.any() else []
    picks = [train_pick(record, planet, arrival) for arrival in found]
    if not picks:
        return []
    train_s = peak.time_s if detection.clue else min(pick.time_s for pick in picks)
    window_s = train_s - travel_s - 500, train_s + 3 * record.period_s
    onsets = find_onsets(series, record.sensor_band_hz, *window_s)
    return picks + [Pick("", UNNAMED, *onset) for onset in onsets]


def train_pick(record: Record, planet: Planet, arrival: GroupArrival) -> Pick:
    period_s, time_s, sigma_s, amplitude = arrival
    known = record.measures(time_s) and (record.track is not None or not record.pressure)
    gain = record.gain(planet, record.position(time_s)[2]) * 2 * np.pi / period_s
    # Beyond the sensor's band, bursts of noise swell amplitudes too often.
    size = amplitude / gain if known and period_s < 1.25 / record.sensor_band_hz[0] else np.nan
    return Pick("", "R1", time_s, sigma_s, period_s, amplitude_m_s=size)
