"""Waveforms and inventories, in any format that ObsPy reads."""

import glob
import logging
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import PolesZerosResponseStage
from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point
from obspy.core.util.obspy_types import ObsPyException

from ..invert.records import find_fault
from ..planets import InputError
from .cells import parse_number
from .outputs import staged, write_note
from .text import read_bytes

logger = logging.getLogger(__name__)
MAX_WAVEFORM_BYTES = 4_000_000_000
CLOCK_DRIFT = "clockDriftSecondsPerDay"
_LONGEST_TAPER_S = 1000.0


def read_waveforms(
    paths: Sequence[Path | str],
    *,
    inventory: Path | str | None = None,
    start: UTCDateTime | None = None,
    end: UTCDateTime | None = None,
) -> Stream:
    """Read records. With an inventory, counts become Pa or m/s, and traces get their axes."""
    if start is not None and end is not None and end <= start:
        raise InputError(f"The window ends at {end}, which is not after its start at {start}.")
    stream = Stream()
    for path in map(Path, paths):
        if (kind := waveform_format(path)) is None:
            raise InputError(
                f"{path} is in no waveform format that ObsPy knows. Give miniSEED or SAC."
            )
        if path.stat().st_size > MAX_WAVEFORM_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_WAVEFORM_BYTES:,} bytes. Split it."
            )
        stream += with_obspy(
            obspy.read, path, format=kind, check_compression=False, starttime=start, endtime=end
        )
    if inventory is not None:
        stations = read_inventory(Path(inventory))
        for trace in stream:
            _calibrate(trace, stations, inventory)
    return stream


def read_records(paths: Sequence[Path | str], **options: Any) -> list[Stream]:
    """One stream for each station and occasion, with the options of `read_waveforms`.

    A file joins another's record if it holds other channels of the same hours, or carries on.
    """
    records: list[Stream] = []
    for path in paths:
        whole = read_waveforms([path], **options)
        for station in sorted({trace.stats.station for trace in whole}):
            own = Stream([trace for trace in whole if trace.stats.station == station])
            home = next((record for record in records if _belongs(own, record)), None)
            if home is None:
                records.append(own)
            else:
                home += own
    return records


def _belongs(stream: Stream, record: Stream) -> bool:
    pairs = [(a.stats, b.stats) for a in stream for b in record]
    shared_s = [min(a.endtime, b.endtime) - max(a.starttime, b.starttime) for a, b in pairs]
    twice = any(
        s > 600 and a.channel == b.channel for s, (a, b) in zip(shared_s, pairs, strict=True)
    )
    return pairs[0][0].station == pairs[0][1].station and max(shared_s) > -6 * 3600 and not twice


def read_inventory(path: Path) -> Inventory:
    return with_obspy(obspy.read_inventory, path)


def waveform_format(path: Path) -> str | None:
    """ObsPy's name for the file's format. Its pickle format is left out, because it runs code."""
    read_bytes(path, 1)
    for name, entry in ENTRY_POINTS["waveform"].items():
        if name != "PICKLE" and entry.dist:
            check = buffered_load_entry_point(
                entry.dist.name, f"obspy.plugin.waveform.{name}", "isFormat"
            )
            if with_obspy(lambda _, check=check: check(str(path)), path):
                return name
    return None


def with_obspy(reader: Callable[..., Any], path: Path, **options: Any) -> Any:
    """Call one of ObsPy's readers on a local file, and report what it complains of."""
    read_bytes(path, 1)
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = reader(glob.escape(str(path.resolve())), **options)
        except Exception as error:  # ObsPy's readers raise plain Exception, among many others.
            raise InputError(f"Cannot read {path}: {error}. Check that it is whole.") from error
    for message in dict.fromkeys(
        str(w.message) for w in caught if issubclass(w.category, UserWarning)
    ):
        logger.warning("%s: %s", path, message)
    return result


def write_miniseed(stream: Stream, path: Path, about: dict[str, Any], force: bool) -> None:
    """miniSEED has no room for what made it, so that goes in a JSON file beside it."""
    if not all(np.isfinite(trace.data).all() for trace in stream):
        raise ValueError("A trace has samples that are not finite.")
    with staged(path.parent, force) as new:
        stream.write(str(new / path.name), format="MSEED", encoding="FLOAT64")
        write_note(new / path.name, about)


def _calibrate(trace: Trace, stations: Inventory, source: Path | str) -> None:
    codes = {key: trace.stats[key] for key in ("network", "station", "location", "channel")}
    found = stations.select(**codes, time=trace.stats.starttime)
    channels = [channel for network in found for site in network for channel in site]
    responses = [channel.response for channel in channels]
    for channel in channels[:1]:
        trace.stats.coordinates = {"latitude": channel.latitude, "longitude": channel.longitude}
        if channel.azimuth is not None and channel.dip is not None:
            trace.stats.azimuth, trace.stats.dip = float(channel.azimuth), float(channel.dip)
        if drift := getattr(channel, "extra", {}).get(CLOCK_DRIFT):
            trace.stats.clock_drift_s_day = parse_number(str(drift["value"])) or 0.0
    # Removing the response would hide a flat top.
    trace.stats.fault = find_fault(trace)
    if not responses or not responses[0] or not responses[0].instrument_sensitivity:
        logger.warning(
            "%s has no response for %s, so its samples are used as they are.", source, trace.id
        )
        return
    sensitivity = responses[0].instrument_sensitivity
    if _is_flat(responses[0]):
        trace.data = trace.data / sensitivity.value
        return
    # Asking for velocity would differentiate a pressure record.
    output = "DEF" if str(sensitivity.input_units).upper().startswith("PA") else "VEL"
    nyquist = trace.stats.sampling_rate / 2
    corners = (0.002, 0.004, 0.85 * nyquist, 0.95 * nyquist)
    taper = min(0.01, _LONGEST_TAPER_S / (trace.stats.npts * trace.stats.delta))
    try:
        done = trace.copy().remove_response(found, output, None, corners, taper_fraction=taper)
    except (ValueError, NotImplementedError, ObsPyException) as error:
        logger.warning(
            "%s has a faulty response for %s (%s), so its samples are used as they are.",
            source,
            trace.id,
            error,
        )
    else:
        trace.data = done.data


def _is_flat(response: Any) -> bool:
    """Whether it is a gain alone, on pressure or velocity."""
    plain = str(response.instrument_sensitivity.input_units).upper() in ("PA", "M/S")
    return all(
        plain and isinstance(stage, PolesZerosResponseStage) and not (stage.poles or stage.zeros)
        for stage in response.response_stages
    )
