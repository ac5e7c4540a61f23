"""Work in forked copies of this process, which share its memory but not Python's lock."""

import contextvars
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import starmap
from logging.handlers import QueueHandler
from queue import SimpleQueue
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_STOPS = {signal.SIGINT, signal.SIGTERM}
# Neighbouring items often use the same cached arrays, so each copy takes several at a time.
_TURNS = 16
_LOGGER = logging.getLogger("quakesonde")
# Only a copy fills these.
_job, _messages = list[Any](), SimpleQueue[logging.LogRecord]()


def can_fork() -> bool:
    """A copy would keep any lock that another thread held. macOS's libraries have such threads."""
    alone = threading.active_count() == 1 and threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and alone and not multiprocessing.current_process().daemon


def forked(
    work: Callable[[_Item], _Result], items: Sequence[_Item], count: int
) -> Iterator[_Result]:
    """The results in the items' order, from so many copies. What they log is logged here."""
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, begin_copy, (work, items))
    try:
        with unbroken():
            found = pool.map(_do, range(len(items)), chunksize=1 + len(items) // (_TURNS * count))
        yield from starmap(replayed, found)
    except BrokenProcessPool as error:
        raise OSError("A worker has died. It may lack memory: try fewer workers.") from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def unbroken() -> Iterator[None]:
    """Python would drop an interrupt that came in the middle of a fork."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def logged() -> list[logging.LogRecord]:
    """In a copy: all that was logged since the last call."""
    return [_messages.get() for _ in range(_messages.qsize())]


def replayed(result: _Result, messages: Sequence[logging.LogRecord]) -> _Result:
    for message in messages:
        logging.getLogger(message.name).handle(message)
    return result


def begin_copy(*job: Any) -> None:
    _job[:] = job
    _LOGGER.handlers, _LOGGER.propagate = [QueueHandler(_messages)], False
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(index: int) -> tuple[Any, list[logging.LogRecord]]:
    # As on a new thread, no warning is held back for a caller that is not there.
    return contextvars.Context().run(_job[0], _job[1][index]), logged()
