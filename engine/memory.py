"""The allocator's settings, for a process that is ours alone."""

import ctypes
import sys
from contextlib import suppress

# Options of glibc's `mallopt`.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8
_SETTINGS = {_TRIM_THRESHOLD: 256 << 20, _TOP_PAD: 16 << 20, _MMAP_THRESHOLD: 32 << 20, _ARENA_MAX: 1}


def reuse_freed_memory() -> None:
    """Linux would take back each large array as it is freed, and clear its pages again for the next."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):  # another C library
            for setting, value in _SETTINGS.items():
                ctypes.CDLL(None).mallopt(setting, value)


def return_freed_memory() -> None:
    """Give back to Linux what `reuse_freed_memory` has kept, for another process to use."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
