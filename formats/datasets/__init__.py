"""Labelled synthetic records, in the layouts that other tools open."""

from .contents import Batch, Contents, Record, Site
from .mseed import LAST_YEAR, write_mseed
from .netcdf import write_netcdf_dataset
from .seisbench import write_seisbench
