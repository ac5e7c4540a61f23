"""The one way in which work is shared among this machine's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .common import InputError, Progress, no_progress
from .forking import can_fork, forked

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
MAX_WORKERS = 256
# Each task holds a day of record, so memory would grow with more.
_MOST_CORES = 8
_FEW_EACH = 8
_libraries, _thread = cache(ThreadpoolController), threading.local()


def cores() -> int:
    """How many this thread may use: those that it was given, or else those of the process."""
    if given := getattr(_thread, "cores", None):
        return given
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_CORES)


def check_workers(count: int | None) -> None:
    if count is not None and not 1 <= count <= MAX_WORKERS:
        raise InputError(f"There are {count} workers, but there must be 1 to {MAX_WORKERS}.")


@contextmanager
def using(count: int | None, forks: bool = False) -> Iterator[None]:
    """Share this thread's work among so many cores. With None, that stays as it was.

    `forks` lets `pure_map` use processes. It is for work with no user's code and no open file.
    """
    check_workers(count)
    before = getattr(_thread, "cores", None), getattr(_thread, "forks", False)
    _thread.cores, _thread.forks = count or before[0], forks
    try:
        yield
    finally:
        _thread.cores, _thread.forks = before


def serial() -> AbstractContextManager[None]:
    """Keep this thread's work on one core, because its fellows have the others."""
    return using(1)


def plain_algebra() -> AbstractContextManager[object]:
    """BLAS on one thread. Its idle threads would spin against ours, and its sums vary with them."""
    return _libraries().limit(limits=1)


def parallel_map(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    progress: Progress = no_progress,
    stage: str = "",
) -> list[_Result]:
    """The results in the items' order, on threads. The kernels and NumPy release the lock."""
    return _gathered(_threaded, work, items, progress, stage)


def pure_map(
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    progress: Progress = no_progress,
    stage: str = "",
    threads: bool = True,
) -> list[_Result]:
    """The same, for long work that changes nothing but caches, and whose results pickle.

    Threads lose a third of their time to Python's lock, so this uses processes where it may.
    Where it may not, work that is unsafe on `threads` is done in turn.
    """
    apart = getattr(_thread, "forks", False) and can_fork()
    return _gathered(
        _forked if apart else _threaded if threads else map, work, items, progress, stage
    )


def one_at_a_time(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """For users' code, which need not be safe on threads."""
    lock = threading.Lock()

    def call(*arguments: Any) -> _Result:
        with lock:
            return function(*arguments)

    return call


def _gathered(
    shared: Callable[..., Iterator[_Result]],
    work: Callable[[_Item], _Result],
    items: Sequence[_Item],
    progress: Progress,
    stage: str,
) -> list[_Result]:
    results = []
    with plain_algebra():
        for result in (map if min(cores(), len(items)) < 2 else shared)(work, items):
            results.append(result)
            progress(stage, len(results) / len(items))
    return results


def _forked(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    # Of many items the first is done here, so that every copy finds its kernels and tables ready.
    work, first = using(1)(work), int(len(items) > _FEW_EACH * cores())
    yield from map(work, items[:first])
    yield from forked(work, items[first:], min(cores(), len(items)))


def _threaded(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(using(1)(work), items)
    finally:
        pool.shutdown(cancel_futures=True)
