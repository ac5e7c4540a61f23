"""Opening users' netCDF files."""

from pathlib import Path

import xarray as xr

from ..planets import InputError
from .text import read_bytes

MAX_VALUES = 250_000_000


def is_netcdf(path: Path) -> bool:
    return read_bytes(path, 4).startswith((b"CDF", b"\x89HDF"))


def load_netcdf(path: Path, decode_times: bool = True) -> xr.Dataset:
    try:
        with xr.open_dataset(path.resolve(), engine="netcdf4", decode_times=decode_times) as data:
            if sum(variable.size for variable in data.variables.values()) <= MAX_VALUES:
                return data.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {path} as netCDF: {error}") from error
    raise InputError(
        f"{path} holds more than the limit of {MAX_VALUES:,} values. Thin or split it."
    )


def find_variable(data: xr.Dataset, *names: str, key: str = "standard_name") -> xr.DataArray | None:
    """The first of these, by an attribute or by its own name in any case."""
    known = {str(k).lower(): k for k in data.variables} | {
        v.attrs.get(key): k for k, v in data.variables.items()
    }
    return next((data[known[name]] for name in names if name in known), None)
