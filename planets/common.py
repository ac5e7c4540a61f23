"""The few names that every layer shares."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .compiling import compiled

FloatArray = NDArray[np.floating]
ComplexArray = NDArray[np.complexfloating]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the fraction of it that is done."""

DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S
GRAVITATIONAL_CONSTANT = 6.6743e-11

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Everything but the assumption that NaN and infinity never occur.
_FAST_MATH = {"contract", "arcp", "reassoc", "nsz", "afn"}


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


def no_progress(stage: str, fraction: float) -> None:
    """The `Progress` that shows nothing."""


def unknown(what: str, value: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest as a suggestion."""
    choices = list(choices)
    near = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"Unknown {what} {value!r}.{hint} Choose from: {', '.join(choices)}.")


@contextmanager
def naming(where: object) -> Iterator[None]:
    """Put a key or a file before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


def kernel(function: _Function, **changes: Any) -> _Function:
    """Compile a serial kernel that releases the GIL, cached on disk where that is possible."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, "inline": "never"}
    return cast(_Function, compiled(function, **options | changes))


def inline_kernel(function: _Function) -> _Function:
    """A `kernel` that is merged into its callers, so that their loops can be vectorized."""
    return kernel(function, inline="always")


def leaf_kernel(function: _Function) -> _Function:
    """A `kernel` that makes no array, and so need not count references to those that it is given.

    In one that is called for every pick, counting them would take most of the time.
    """
    return kernel(function, _nrt=False)


def ordered_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums keep their order, so that recursions are fast and repeat exactly."""
    return kernel(function, fastmath={"contract"})


def smooth_step(x: Any, start: float, end: float) -> FloatArray:
    """A half cosine from 0 at `start` to 1 at `end`. It falls if `end` is the smaller."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((np.asarray(x) - start) / (end - start), 0, 1))


def spans_where(time_s: FloatArray, holds: BoolArray) -> FloatArray:
    """Rows of the first and the last of each run of times at which something holds."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
    return time_s[edges[edges[:, 1] > edges[:, 0]]]


def shared_spans(one: FloatArray, other: FloatArray) -> FloatArray:
    """The times that are in both. Each has rows of a start and an end, in order."""
    first = np.searchsorted(other[:, 1], one[:, 0], side="right")
    counts = np.maximum(np.searchsorted(other[:, 0], one[:, 1]) - first, 0)
    ours = np.repeat(np.arange(len(one)), counts)
    theirs = np.arange(ours.size) + (first - np.cumsum(counts) + counts)[ours]
    return other[theirs].clip(one[ours, :1], one[ours, 1:])


def add_overlap(total: FloatArray, start: int, piece: FloatArray, at: int) -> None:
    """Add what overlaps, where `total` begins at sample `start` and `piece` at sample `at`."""
    first, last = max(start, at), min(start + total.shape[-1], at + piece.shape[-1])
    if first < last:
        total[..., first - start : last - start] += piece[..., first - at : last - at]
