"""InfraPy's detection files, as picks of the phase I."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from obspy import UTCDateTime

from ..invert import Pick, make_picks
from ..planets import InputError
from ..planets.common import naming
from .cells import parse_number
from .times import parse_time

logger = logging.getLogger(__name__)

# The files give no errors. These are usual for the peak of an array's F statistic.
_SIGMA_S, _SIGMA_DEG = 10.0, 2.0


def read_detections(path: Path, text: str) -> xr.Dataset:
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Correct that line.") from error
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path} is JSON, but not a list of InfraPy's detections.")
    picks, sites, epoch = [], {}, None
    for number, entry in enumerate(entries, 1):
        keys = {key.strip().lower(): value for key, value in entry.items()}
        with naming(f"{path}, detection {number}"):
            stamp = keys.get("peak f-stat time (utc)") or keys.get("time (utc)")
            if not stamp:
                raise InputError("'Peak F-Stat Time (UTC)' is missing. Add it.")
            time: UTCDateTime = parse_time(str(stamp))
            epoch = time if epoch is None else epoch
            site = _number(keys, "latitude"), _number(keys, "longitude")
            name = sites.setdefault(
                site, str(keys.get("name") or keys.get("station") or f"A{len(sites) + 1}")
            )
            pick = Pick(
                name,
                "I",
                float(time - epoch),
                _SIGMA_S,
                np.nan,
                *site,
                event=str(keys.get("event") or 1),
            )
            if keys.get("back azimuth") is not None:
                back_deg = _number(keys, "back azimuth") % 360
                pick = pick._replace(back_azimuth_deg=back_deg, back_azimuth_sigma_deg=_SIGMA_DEG)
            pick.check()
        picks.append(pick)
    logger.warning("%s gives no errors, so %g s and %g° are used.", path, _SIGMA_S, _SIGMA_DEG)
    return make_picks(picks, epoch)


def _number(keys: dict[str, Any], name: str) -> float:
    if (value := parse_number(str(keys.get(name)).strip())) is None:
        raise InputError(f"The {name} is {keys.get(name)!r}, but must be a number.")
    return value
