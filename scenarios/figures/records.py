"""A record with its picks and its spectrogram."""

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...invert.picking.conditioning import band_pass, condition
from ...invert.picking.ftan import FilterBank
from ...invert.picking.recording import Recording
from ...invert.picks import Pick, by_event
from .style import BLACK, PHASE_COLOURS, as_png, log_axis, panels, shared_legend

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
        colour, at_s = PHASE_COLOURS[pick.phase[0]], pick.time_s - zero_s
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
