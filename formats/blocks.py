"""The blocks of samples that were used last."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from obspy import Trace

from ..planets.common import DAY_S

_Block = TypeVar("_Block")
BLOCK_S = DAY_S / 4
_MOST_BYTES = 256_000_000


class BlockCache:
    """It holds about a day of every channel, and may be shared among threads.

    `checked` says that every block has been made once, so that its warnings have been given.
    """

    def __init__(self, traces: Iterable[Trace]) -> None:
        rates_hz = {trace.id: trace.stats.sampling_rate for trace in traces}
        self._room = min(8 * (DAY_S + 2 * BLOCK_S) * sum(rates_hz.values()), _MOST_BYTES)
        self._blocks: OrderedDict[Hashable, tuple] = OrderedDict()
        self._lock, self.checked = threading.RLock(), False

    def get(self, key: Hashable, make: Callable[[], tuple[_Block, int]]) -> _Block:
        """`make` returns a block and its size in bytes."""
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = made = make()
                self._room -= made[1]
            self._blocks.move_to_end(key)
            while self._room < 0 and len(self._blocks) > 1:
                self._room += self._blocks.popitem(last=False)[1][1]
            return self._blocks[key][0]
