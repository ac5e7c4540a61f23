"""Work that will be wanted later, done in the moments when a core would be idle."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from .forking import begin_copy, can_fork, logged, replayed, unbroken
from .parallel import cores, plain_algebra, serial

_Result = TypeVar("_Result")
# The command has the results that came, and only the copy has a pipe to send them by.
_ready, _pipes = dict[str, tuple[Any, Any]](), list[Connection]()
_copies = list[tuple[BaseProcess, Connection]]()


def once(key: str, compute: Callable[[], _Result]) -> _Result:
    """`compute()`, unless it was done `meanwhile`. The key must tell all that it depends on."""
    if key in _ready:
        return replayed(*_ready[key])
    if not _pipes:
        return compute()
    logged()  # The command will log all that came before for itself.
    result = compute()
    _pipes[0].send((key, (result, logged())))
    return result


@contextmanager
def meanwhile(work: Callable[[], object] | None) -> Iterator[None]:
    """Do `work` in a forked copy of the lowest priority, until `collect` is called.

    What it has computed `once` by then serves until the block ends. There is a copy only if this
    thread was given all the cores, since it would otherwise take one more.
    """
    if not (work and can_fork() and cores() >= len(os.sched_getaffinity(0)) > 1):
        yield
        return
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    copy = context.Process(target=_work_ahead, args=(work, writer), daemon=True)
    with writer, unbroken():
        copy.start()
    _copies.append((copy, reader))
    try:
        yield
    finally:
        collect()
        _ready.clear()


def collect() -> None:
    """End any work that goes on `meanwhile`, and take its results."""
    while _copies:
        copy, reader = _copies.pop()
        copy.kill()
        # The last result may have been cut short.
        with reader, suppress(EOFError, OSError):
            while reader.poll():
                _ready.update([reader.recv()])


def _work_ahead(work: Callable[[], object], pipe: Connection) -> None:
    begin_copy()
    _pipes.append(pipe)
    # Whatever fails here is done again by the command, which reports the failure.
    with suppress(Exception), serial(), plain_algebra():
        os.nice(19)
        work()
