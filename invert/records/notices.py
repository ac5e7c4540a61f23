"""Warnings about stations and files: one of each kind, which names them all."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

logger = logging.getLogger(__name__)
_MOST_NAMES = 40
_waiting: ContextVar[dict[str, tuple[str, list[str]]] | None] = ContextVar("waiting", default=None)


@contextmanager
def grouped_warnings() -> Iterator[dict[str, tuple[str, list[str]]]]:
    """Hold back what `warn_of` is told until the outermost such block or function ends."""
    if (waiting := _waiting.get()) is not None:
        yield waiting
        return
    token = _waiting.set(waiting := {})
    try:
        yield waiting
    finally:
        _waiting.reset(token)
        for message, names in waiting.values():
            names = list(dict.fromkeys(names))
            more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
            logger.warning("%s%s: %s", ", ".join(names[:_MOST_NAMES]), more, message)


def warn_of(name: str, message: str, kind: str | None = None) -> None:
    """Log "name: message". Within `grouped_warnings`, names with one message share a line.

    Messages that differ only in details can be given one `kind`. The first of them is shown.
    """
    with grouped_warnings() as waiting:
        waiting.setdefault(kind or message, (message, []))[1].append(name)
