"""From an event's picks to its place, time and size, by one likelihood."""

from .depths import depth_slabs
from .design import Design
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
from .grid import first_cells, refined_cells
from .location import (
    DOUBTED,
    DRAWS,
    LEAST_PICKS,
    LEAST_STATIONS,
    believed,
    can_locate,
    can_range,
    error_attrs,
    event_rng,
    events_of,
    fixes_epicentre,
    has_interval,
    locate,
    located_tree,
    ring_centre,
    search_events,
    some_events,
    source_tree,
    unwrap,
    warn_if_unfixed,
)
from .magnitude import MAGNITUDES, amplitudes_of
from .misnaming import normal_density
from .model_error import (
    PROVINCE_RAD,
    ModelError,
    Roughness,
    Sizes,
    log_relief,
    model_error,
    sizes_of,
)
from .nearness import log_nearness
from .observations import (
    RAYLEIGH,
    Rows,
    by_path,
    chosen_phases,
    climbs_s,
    coda_lags,
    epicentre_frame,
    make_rows,
    path_arc,
    path_errors,
    path_variances,
    usable_picks,
)
from .profiles import adopt_profile, reference_summary
from .search import Draws, Search, learn_error
