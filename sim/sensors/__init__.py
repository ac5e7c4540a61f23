"""What a sensor reads of a wave, and the noise and the digitizer that come with it."""

from .barometer import MOST_ON_TETHER, Barometer, Gondola
from .imager import MOST_ACROSS, Imager, glow_noise
from .instrument import Instrument, band_code, make_trace, without_gaps
from .noise import (
    BLOCK_S,
    BURST_GAIN,
    ColouredNoise,
    Noise,
    RecordNoise,
    ShortPeriodNoise,
    add_bursts,
    builtin_noise,
)
from .seismometer import Geophone, Seismometer, VerticalGeophone
from .sensor import Sensor
