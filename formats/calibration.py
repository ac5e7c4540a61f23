"""What an inventory says of traces: their places, their axes and their units."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from obspy import Inventory, Trace, UTCDateTime

from ..invert.records import (
    LOWEST_RATE_HZ,
    StoredTrace,
    indices,
    is_pressure,
    join,
    part,
    station_name,
    warn_of,
)
from .blocks import BlockCache
from .cells import parse_number
from .deconvolution import in_units
from .responses import FaultyResponseError, evaluate, is_given

CLOCK_DRIFT = "clockDriftSecondsPerDay"
# Epochs are often dated to the second or the minute, and so miss the record's ends.
_EPOCH_SLACK_S = 60.0
_Window = tuple[UTCDateTime | None, UTCDateTime | None]


def calibrate(traces: Sequence[Trace], inventory: Inventory, span: _Window) -> list[StoredTrace]:
    """The traces within `span`, in Pa or m/s. What lies beyond it keeps its edges clean.

    A channel whose size cannot be trusted gets the reason as `stats.response_fault`.
    """
    epochs: dict[str, list[Any]] = {}
    for network in inventory:
        for site in network:
            for own in site:
                code = ".".join((network.code, site.code, own.location_code, own.code))
                epochs.setdefault(code.upper(), []).append(own)
    # An inventory with no response at all was made to give positions, and has failed no channel.
    expected = any(is_given(own.response) for some in epochs.values() for own in some)
    channels: dict[str, list[Trace]] = {}
    for trace in traces:
        channels.setdefault(trace.id, []).append(trace)
    cache, done = BlockCache(traces), []
    for code, own in channels.items():
        known = epochs.get(code.upper(), [])
        pieces = [pair for trace in own for pair in _by_epoch(trace, known)]
        done += _channel(pieces, bool(known), expected, span, cache)
    return done


def _channel(
    pieces: list[tuple[Trace, Any]], listed: bool, expected: bool, span: _Window, cache: BlockCache
) -> list[StoredTrace]:
    inside = [(own, epoch) for trace, epoch in pieces if len(own := _within(trace, span))]
    if not inside:
        return []
    raw, first = [own for own, _ in inside], inside[0][0]
    name = station_name(first)
    if first.stats.sampling_rate < LOWEST_RATE_HZ:
        return raw
    if not expected:
        warn_of(name, "The inventory has no responses, so the samples are used as they are.")
        return raw
    done, fault = [], None
    try:
        for epoch in {id(epoch): epoch for _, epoch in inside}.values():
            if epoch is None:
                raise FaultyResponseError("is not given for this time" if listed else "is missing")
            transfers = {}
            for run in join(trace for trace, own in pieces if own is epoch):
                if (rate_hz := run.stats.sampling_rate) not in transfers:
                    transfers[rate_hz] = evaluate(epoch.response, rate_hz, is_pressure(run))
                fault = fault or transfers[rate_hz].doubt
                if len(_within(run, span)):
                    done.append(_within(in_units(run, transfers[rate_hz], cache), span))
    except FaultyResponseError as error:
        done, fault = raw, str(error)
    for trace in done:
        trace.stats.response_removed = done is not raw
        if fault:
            trace.stats.response_fault = fault
    if fault:
        warn_of(name, f"A channel's response {fault}, so it gives no amplitudes.")
    return done


def _within(trace: Trace, span: _Window) -> StoredTrace:
    return part(trace, *indices(trace, *span))


def _by_epoch(trace: Trace, epochs: Sequence[Any]) -> Iterator[tuple[Trace, Any]]:
    """The parts of a trace, described by the epoch that holds each, or with None."""
    stats = trace.stats
    cuts = [stats.starttime]
    for date in sorted(d for own in epochs for d in (own.start_date, own.end_date) if d):
        if cuts[-1] + _EPOCH_SLACK_S < date < stats.endtime - _EPOCH_SLACK_S:
            cuts.append(date)
    for first, stop in pairwise([*(indices(trace, date, None)[0] for date in cuts), len(trace)]):
        piece = part(trace, first, stop)
        middle = piece.stats.starttime + (stop - first) * stats.delta / 2
        active = [own for own in epochs if own.is_active(time=middle)]
        epoch = max(active, key=lambda own: is_given(own.response), default=None)
        # A station seldom moves between epochs, so another's position is better than none.
        for own in [epoch] if epoch else epochs[-1:]:
            piece.stats.coordinates = {"latitude": own.latitude, "longitude": own.longitude}
        if epoch and epoch.azimuth is not None and epoch.dip is not None:
            piece.stats.azimuth, piece.stats.dip = float(epoch.azimuth), float(epoch.dip)
        elif epoch and epoch.dip is not None and abs(epoch.dip) == 90:
            piece.stats.azimuth, piece.stats.dip = 0.0, float(epoch.dip)
        if drift := getattr(epoch, "extra", {}).get(CLOCK_DRIFT):
            piece.stats.clock_drift_s_day = parse_number(str(drift["value"])) or 0.0
        yield piece, epoch
