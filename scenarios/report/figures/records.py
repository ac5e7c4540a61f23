"""A record with its picks and its spectrogram."""

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from obspy import Stream, Trace, UTCDateTime

from ....invert import Pick
from ....invert.pick.ftan import FilterBank
from ....invert.picks import by_event
from ....invert.records.conditioning import band_pass, condition
from ....invert.records.record import Recording
from .style import BLACK, PHASE_COLOURS, RED, as_png, log_axis, panels, shared_legend

MOST_EVENTS = 4
_NOISE_S, _UNPICKED_S = 3000.0, 6 * 3600.0


@as_png
def picked_record(recording: Recording, picks: list[Pick]) -> Figure:
    """The events with most picks, or the record's first hours. `picks` count from its epoch."""
    events = sorted(by_event(picks).values(), key=len, reverse=True)[:MOST_EVENTS] or [[]]
    figure, grid = panels(2 * len(events), 1, 9, 2.3)
    for own, wave, bank in zip(events, grid[::2], grid[1::2], strict=True):
        times_s = [pick.time_s for pick in own]
        start_s = min(times_s) - 400 if own else recording.start_s
        end_s = max(times_s) + 900 if own else min(start_s + _UNPICKED_S, recording.end_s)
        label = f"event {own[0].event}" if own else "no picks"
        wave.set_title(f"{recording.name:.30}: {label}")
        _draw(recording, own, (start_s, end_s), wave, bank)
    shared_legend(figure)
    return figure


@as_png
def picked_channels(
    name: str, channels: list[list[Trace]], epoch: UTCDateTime, picks: list[Pick]
) -> Figure:
    """A seismometer's channels about the events with most picks, or their first hour."""
    events = sorted(by_event(picks).values(), key=len, reverse=True)[:MOST_EVENTS] or [[]]
    figure, grid = panels(len(events), 1, 9, 1.2 + 0.7 * len(channels))
    for own, axes in zip(events, grid, strict=True):
        times_s = [pick.time_s for pick in own]
        start, span_s = min(trace.stats.starttime for trace in channels[0]), 3600.0
        if own:
            lead_s = 5 + 0.5 * np.ptp(times_s)
            start, span_s = epoch + int(min(times_s) - lead_s), 6 * lead_s
        for row, traces in enumerate(channels):
            shown = Stream(traces).slice(start, start + span_s).traces
            waves = [np.ma.masked_invalid(trace.data.astype(float)) for trace in shown]
            waves = [wave - wave.mean() for wave in waves]
            peak = max((np.abs(wave).filled(0).max() for wave in waves), default=0) or 1
            for trace, wave in zip(shown, waves, strict=True):
                time_s = trace.times() + (trace.stats.starttime - start)
                axes.plot(time_s, row - 0.48 * wave / peak, color=BLACK, lw=0.4)
        for pick in own:
            at_s, colour = pick.time_s - float(start - epoch), PHASE_COLOURS.get(pick.phase, RED)
            axes.axvspan(at_s - pick.sigma_s, at_s + pick.sigma_s, color=colour, alpha=0.2, lw=0)
            axes.axvline(at_s, color=colour, lw=1, label=pick.phase)
        axes.set_yticks(range(len(channels)), [traces[0].stats.channel for traces in channels])
        label = f"event {own[0].event}" if own else "no picks"
        axes.set(title=f"{name:.30}: {label}", ylim=(len(channels) - 0.4, -0.6))
        axes.set(xlabel=f"Time after {str(start)[:19]} UTC (s)", ylabel="Scaled to its peak")
    shared_legend(figure)
    return figure


def _draw(
    recording: Recording, picks: list[Pick], span_s: tuple[float, float], wave: Axes, bank: Axes
) -> None:
    series = condition(recording, span_s[0] - _NOISE_S, span_s[1] + _NOISE_S, buoyancy=True)
    zero_s = float(np.floor(span_s[0]))
    shown = (series.time_s >= span_s[0]) & (series.time_s <= span_s[1])
    time_s, (low, high) = series.time_s[shown] - zero_s, recording.band_hz
    unit = ("Pa" if recording.pressure else "m/s") if recording.calibrated else "counts"
    wave.set(ylabel=f"{low:.2g} to {high:.2g} Hz ({unit})", xlim=(0, max(span_s[1] - zero_s, 1)))
    bank.set(xlabel=f"Time after {str(recording.epoch + zero_s)[:19]} UTC (s)", ylabel="Period (s)")
    bank.sharex(wave)
    if not series.valid[shown].any():
        wave.text(0.5, 0.5, "No usable samples", ha="center", transform=wave.transAxes)
        return
    filtered = np.where(series.valid, band_pass(series, [recording.band_hz])[0], np.nan)
    wave.plot(time_s, filtered[shown], color=BLACK, lw=0.4)
    filters = FilterBank(series, per_octave=8)
    level_db = 20 * np.log10(filters.snr[:, shown] + 1e-3)
    image = bank.pcolormesh(
        time_s, filters.period_s, level_db, cmap=cm.cmaps["grayC_r"], vmin=0, vmax=40
    )
    bank.figure.colorbar(image, ax=bank, label="Above the noise (dB)", pad=0.01)
    log_axis(bank, "y")
    for pick in picks:
        colour, at_s = PHASE_COLOURS.get(pick.phase, RED), pick.time_s - zero_s
        if pick.phase[0] == "R":
            bank.errorbar(
                at_s,
                pick.period_s,
                xerr=pick.sigma_s,
                fmt="o",
                ms=4,
                color=colour,
                label="Rayleigh",
            )
            continue
        wave.axvspan(at_s - pick.sigma_s, at_s + pick.sigma_s, color=colour, alpha=0.2, lw=0)
        for axes in (wave, bank):
            axes.axvline(at_s, color=colour, lw=1, label=pick.phase)
