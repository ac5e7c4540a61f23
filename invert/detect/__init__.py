"""From records to detections: triggers on board and on the ground."""

from .beams import form_beam
from .body_waves import Rise, name_by_interval, name_by_location, sharp_samples, suits_train
from .coincidence import UNKNOWN_TRAVEL_S, louder_band, suit_band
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
    pieces,
)
from .discriminants import measure, passes, shows_quake, spectral_measure
from .envelopes import MOST_GUST, Bands, Envelopes, Packet, analytic_bands, bands_of, contrast
from .octaves import (
    MOST_FREEDOM,
    PIECE_S,
    STEP_AHEAD_S,
    STEP_BACK_S,
    Octaves,
    octaves_hz,
    short_stretches,
    step_odds,
    untapered,
)
from .onboard import METHODS, SIZE_RATIO, StreamingTrigger, TriggerSettings, push_ladder
from .pulses import ARRAY_KM, pulse_trigger, sites
from .replay import trigger
from .ridges import PATH_SPREAD, Ridge, judged_between, log_ratio, packet_odds
from .scene import Scene, quake_span_s
from .sequence import name_by_sequence
from .sta_lta import Peak
from .stage import detect, suit, times_trains
from .tuning import DETECT
