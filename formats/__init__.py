"""Reading and writing users' files."""

from .catalogs import read_catalog, write_catalog
from .faults import load_fault, read_celerities
from .picks import read_picks, write_picks
from .planet import load_planet
from .prior import load_prior
from .tracks import read_tracks
from .waveforms import open_waveforms, read_records, read_waveforms

__all__ = [
    "load_fault",
    "load_planet",
    "load_prior",
    "open_waveforms",
    "read_catalog",
    "read_celerities",
    "read_picks",
    "read_records",
    "read_tracks",
    "read_waveforms",
    "write_catalog",
    "write_picks",
]
