"""What one seismometer shows at long periods, and the trigger that reads it."""

import numpy as np

from ..records import Motion, Record, read_motion
from .body_waves import Power, name_by_interval
from .codas import AFTER_PEAK_S, BEFORE_PEAK_S, Swells
from .detection import ORBITS, Detection
from .envelopes import Bands, Envelopes
from .ridges import Ridge, find_ridges
from .tuning import DETECT

# A trigger seeks no later orbit. It needs only the half lap either side against which R1 is judged.
_TRIGGER_LAPS = 0.6, 0.6


class Scene:
    """One window of a record, and some laps either side. Its onsets have the `least` strength."""

    def __init__(self, record: Record, motion: Motion, bands: Bands, least: float) -> None:
        self.motion, self.bands, self.lap_s = motion, bands, bands.lap_s
        self.envelopes, self.power = Envelopes(motion.main, bands), Power(motion)
        self.ridges, self.onsets = find_ridges(self.envelopes), self.power.onsets(least)
        self.swells = Swells(record, motion, self.onsets, bands.models)

    @classmethod
    def of(
        cls,
        record: Record,
        bands: Bands,
        start_s: float,
        end_s: float,
        least: float = DETECT.rise_strength,
        laps: tuple[float, float] = (1.2, 2.2),
    ) -> "Scene | None":
        before_s, after_s = (own * bands.lap_s for own in laps)
        motion = read_motion(record, start_s - before_s, end_s + after_s)
        heard_s = motion.main.valid.sum() / motion.main.rate_hz
        return cls(record, motion, bands, least) if heard_s >= 300 else None

    def span_s(self, ridge: Ridge) -> tuple[float, float]:
        """Its later orbits go on until Q has brought them down to the noise."""
        ringing_s = max(np.log(p.snr) / self.bands.decay_per_s[p.band] for p in ridge.packets)
        return quake_span_s(float(ridge.time_s.min()), ringing_s, self.lap_s)


def quake_span_s(first_s: float, ringing_s: float, lap_s: float) -> tuple[float, float]:
    """The part of the record that a quake claims, about the start of its R1."""
    return first_s - 0.5 * lap_s, first_s + float(np.clip(ringing_s, 1.2 * lap_s, 8 * lap_s))


def ridge_trigger(record: Record, start_s: float, end_s: float, bands: Bands) -> list[Detection]:
    """A window about each clear ridge, and about each pair of onsets that may be P and S."""
    # Fainter onsets count only beside a train, and the picker will time those.
    window = record, bands, start_s, end_s, DETECT.alone_strength, _TRIGGER_LAPS
    if not (scene := record.holds_long_periods(start_s, end_s) and Scene.of(*window)):
        return []
    found = [
        (r.time_s[-1], scene.span_s(r)[1]) for r in scene.ridges if r.odds >= DETECT.train_odds
    ]
    # The picker will read those about a train, and reading is slow.
    swells = scene.swells.heard(
        lambda at_s: (
            start_s - AFTER_PEAK_S < at_s < end_s + BEFORE_PEAK_S
            and not any(a <= at_s <= b for a, b in found)
        )
    )
    found += [(own["P"].time_s, own.get("S", own["P"]).time_s + bands.lap_s) for own in swells]
    onsets = scene.onsets
    while named := name_by_interval(scene.power, onsets, bands.models):
        found.append((named["P"].time_s, named["S"].time_s + bands.lap_s))
        onsets = [onset for onset in onsets if onset is not named["P"]]
    # A clear ridge may prove to be R3, and its R1 a fainter one.
    return [
        Detection(time_s - 1.1 * bands.lap_s, last_s, float(time_s), ORBITS)
        for time_s, last_s in found
        if start_s <= time_s < end_s
    ]
