"""How the command's own process manages its memory. A library has no right to set these."""

import atexit
import ctypes
import gc
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def release_memory() -> None:
    """Hand back what a finished stage has freed, which glibc keeps when it lies in scraps."""
    if library := _glibc():
        library.malloc_trim(0)


def tune_memory() -> None:
    # The libraries hold a million lasting objects. Searching those for cycles, as they load and
    # again at the end, would take two seconds.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    # glibc would hand back each day's arrays, and then fault them in again for the next.
    if library := _glibc():
        library.mallopt(_MMAP_THRESHOLD, 2**25)
        library.mallopt(_TRIM_THRESHOLD, 2**27)
        # What threads had freed in heaps of their own would be lost to the later stages.
        library.mallopt(_ARENA_MAX, 1)


def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
