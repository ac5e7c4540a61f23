"""The on-board triggers and the orbiter's tests, run on the records themselves."""

from collections.abc import Iterator
from itertools import pairwise, product
from math import gcd

import numpy as np

from ...invert.detect import StreamingTrigger, measure, passes, shows_quake
from ...planets.common import FloatArray, IntArray, Progress
from ...planets.parallel import cores, pure_map
from ...sim.recorder import Recorder
from ..downlink import Downlink
from ..spec import CommandSettings

_CHUNK = 2**18


def listen(downlink: Downlink[Recorder], progress: Progress) -> None:
    """Run each trigger over the whole of its record.

    A trigger takes its record in order. So that three keep two cores busy, they go by turns.
    """
    listening = [i for i, own in downlink.equipment.items() if own.trigger]
    watchers = {platform: _watcher(downlink, platform) for platform in listening}
    found: dict[int, list[IntArray]] = {platform: [np.empty(0, int)] for platform in listening}
    width = max(min(cores(), len(listening)), 1)
    parts = width // gcd(width, len(listening))
    turns = list(product(range(parts), listening))

    def hear(turn: tuple[int, int]) -> tuple[StreamingTrigger, list[IntArray]]:
        (part, platform), heard = turn, []
        watcher, chunks = watchers[platform], _chunks(downlink, platform)
        first, last = (len(chunks) * own // parts for own in (part, part + 1))
        for level, start, stop in chunks[first:last]:
            watcher.set_level(level)
            heard.append(watcher.push(downlink.recorders[platform].samples(start, stop, 1)[0]))
        return watcher, heard

    for at in range(0, len(turns), width):
        now = turns[at : at + width]
        for (_, platform), (watcher, heard) in zip(now, pure_map(hear, now), strict=True):
            watchers[platform] = watcher
            found[platform] += heard
        progress("Listening on board", (at + width) / len(turns))
    for platform, own in found.items():
        downlink.trigger_s[platform] = np.concatenate(own) / downlink.recorders[platform].rate_hz


def _watcher(downlink: Downlink[Recorder], platform: int) -> StreamingTrigger:
    recorder, settings = downlink.recorders[platform], downlink.equipment[platform].trigger
    assert settings
    watcher = StreamingTrigger(settings, recorder.rate_hz)
    watcher.skip(first_sample(recorder, recorder.start_s))
    return watcher


def _chunks(downlink: Downlink[Recorder], platform: int) -> list[tuple[float, int, int]]:
    """The trigger's level in each, its first sample, and the one after its last."""
    recorder, levels = downlink.recorders[platform], downlink.levels(platform)
    times_s = [*(time_s for time_s, _ in levels), recorder.end_s]
    spans = pairwise(first_sample(recorder, time_s) for time_s in times_s)
    return [
        (level, at, min(at + _CHUNK, stop))
        for (_, level), (start, stop) in zip(levels, spans, strict=True)
        for at in range(start, stop, _CHUNK)
    ]


def first_sample(recorder: Recorder, time_s: float) -> int:
    return int(np.ceil(time_s * recorder.rate_hz - 1e-6))


def onboard_chunks(
    recorder: Recorder, start_s: float, end_s: float, size: int = _CHUNK
) -> Iterator[FloatArray]:
    """The channel that a trigger watches."""
    start, stop = (first_sample(recorder, time_s) for time_s in (start_s, end_s))
    for at in range(start, stop, size):
        yield recorder.samples(at, min(at + size, stop), 1)[0]


class RecordJudge:
    """A window with a gap in it is given the benefit of the doubt."""

    def __init__(self, downlink: Downlink[Recorder], commands: CommandSettings) -> None:
        self._downlink, self._commands = downlink, commands

    def large(self, platform: int, start_s: float, end_s: float) -> bool:
        recorder, name = self._downlink.recorders[platform], self._commands.stop
        samples = np.concatenate(list(onboard_chunks(recorder, start_s, end_s)))
        if np.isnan(samples).any():
            return True
        return passes(name, self._commands.stop_limit, measure(name, samples, recorder.rate_hz))

    def shaking(self, platform: int, start_s: float, end_s: float) -> bool:
        recorder = self._downlink.recorders[platform]
        settings = self._downlink.equipment[platform].trigger
        assert settings
        samples = np.concatenate(list(onboard_chunks(recorder, start_s, end_s)))
        return bool(np.isnan(samples).any()) or shows_quake(samples, settings, recorder.rate_hz)
