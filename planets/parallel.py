"""The one way in which work is shared among this machine's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .common import Progress, no_progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Each task holds a day of record, so memory would grow with more.
_MOST_CORES = 8
_libraries, _thread = cache(ThreadpoolController), threading.local()


def cores() -> int:
    """How many this thread may use: those of the process, or one if it is itself a task."""
    if getattr(_thread, "serial", False):
        return 1
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_CORES)


@contextmanager
def serial() -> Iterator[None]:
    """Keep this thread's work on one core, because its fellows have the others."""
    before, _thread.serial = getattr(_thread, "serial", False), True
    try:
        yield
    finally:
        _thread.serial = before


def parallel_map(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    progress: Progress = no_progress,
    stage: str = "",
) -> list[_Result]:
    """The results in the items' order, on threads. The kernels and NumPy release the lock."""
    results = []
    # Idle BLAS threads would spin against these.
    with _libraries().limit(limits=1):
        for result in map(work, items) if min(cores(), len(items)) < 2 else _threaded(work, items):
            results.append(result)
            progress(stage, len(results) / len(items))
    return results


def one_at_a_time(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """For users' code, which need not be safe on threads."""
    lock = threading.Lock()

    def call(*arguments: Any) -> _Result:
        with lock:
            return function(*arguments)

    return call


def _threaded(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(serial()(work), items)
    finally:
        pool.shutdown(cancel_futures=True)
