"""The one type of record, and how its samples are made safe to filter."""

from .arrays import Bins, Tether
from .bands import background, band_pass, band_power, noise_spectrum
from .channels import (
    FLAT_S,
    FLAT_SAMPLES,
    LOWEST_LOCAL_HZ,
    LOWEST_RATE_HZ,
    STANDARD_AXES,
    check_one_rate,
    of_waves,
    one_sensor,
    station_name,
    stretches,
    traces_by_station,
)
from .conditioning import (
    BROAD_RATE_HZ,
    Motion,
    Series,
    condition,
    condition_array,
    empty_series,
    fill,
    read_motion,
    read_rows,
)
from .filters import butterworth, filled_in, filtered, quantile, running_quantile
from .glitches import without_glitches
from .joining import RATE_JITTER, join, spells, split
from .notices import grouped_warnings, warn_of
from .places import fixed_track
from .quality import Flaw, find_flaws, mended, unbroken
from .quantities import MOTION, PRESSURE, is_pressure, senses_waves
from .record import Record, usual_band_hz
from .stored import StoredTrace, header_of, indices, part, window
from .streams import lacking, make_record, make_records, track_of, usable
