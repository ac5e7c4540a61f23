"""The few names that every layer shares."""

import difflib
import logging
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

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


def kernel(function: _Function, inline: str = "never") -> _Function:
    """Compile a serial kernel that releases the GIL, cached on disk where that is possible."""
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _FAST_MATH,
        "inline": inline,
    }
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError as error:
        logging.getLogger(__name__).info("Compiling without a cache: %s", error)
        return cast(_Function, numba.njit(**options)(function))


def inline_kernel(function: _Function) -> _Function:
    """A `kernel` that is merged into its callers, so that their loops can be vectorized."""
    return kernel(function, inline="always")


def smooth_step(x: Any, start: float, end: float) -> FloatArray:
    """A half cosine from 0 at `start` to 1 at `end`. It falls if `end` is the smaller."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((np.asarray(x) - start) / (end - start), 0, 1))
