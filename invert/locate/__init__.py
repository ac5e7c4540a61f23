"""From an event's picks to its place, time and size, by one likelihood."""

from .distance import (
    BODY_WAVES,
    THREE_ORBITS,
    TWO_ORBITS,
    Solution,
    by_body_waves,
    by_orbits,
    matched_orbits,
    solve,
    spread_deg,
)
from .epicentre import Epicentre, mean_shift
from .evidence import Evidence, is_evidence
from .location import (
    DRAWS,
    LEAST_STATIONS,
    can_locate,
    can_range,
    events_of,
    fixes_epicentre,
    locate,
    locate_picks,
    search_events,
    some_events,
    source_tree,
    unwrap,
    warn_if_unfixed,
)
from .magnitude import MAGNITUDES, amplitudes_of
from .observations import (
    RAYLEIGH,
    ModelError,
    Rows,
    by_path,
    chosen_phases,
    epicentre_frame,
    make_rows,
    path_arc,
    path_errors,
    path_variances,
    usable_picks,
)
from .search import Draws, Search
