"""The one type of record, and how its samples are made safe to filter."""

from .channels import (
    FLAT_S,
    FLAT_SAMPLES,
    LOWEST_LOCAL_HZ,
    LOWEST_RATE_HZ,
    STANDARD_AXES,
    check_one_rate,
    is_pressure,
    one_sensor,
    station_name,
    stretches,
    traces_by_station,
)
from .conditioning import (
    Motion,
    Series,
    background,
    band_pass,
    condition,
    empty_series,
    fill,
    noise_spectrum,
    read_motion,
)
from .glitches import without_glitches
from .joining import RATE_JITTER, bridged, join, spells, split
from .notices import grouped_warnings, warn_of
from .quality import Flaw, blanked, find_flaws, unbroken
from .record import Record, usual_band_hz
from .stored import StoredTrace, header_of, indices, part, window
from .streams import fast_enough, fixed_track, lacking, make_record, make_records, track_of
