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
    unbroken,
)
from .conditioning import (
    Motion,
    Series,
    band_pass,
    condition,
    empty_series,
    fill,
    noise_spectrum,
    read_motion,
)
from .glitches import without_glitches
from .quality import find_fault
from .record import Record, usual_band_hz
from .streams import fast_enough, fixed_track, lacking, make_record, make_records, track_of
