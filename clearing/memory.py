"""How a process that is clearrun's alone manages its memory: a command's, or a worker's."""

import ctypes
import gc
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's numbers for them


def reuse_memory() -> None:
    """A user's own program keeps its own settings, and takes about a tenth longer over a large day."""
    # Imports make a million objects that live to the end, and looking among them for cycles takes 0.2 s.
    gc.set_threshold(200_000)
    # By default the solver's thread has a heap apart, and each large array is paged in anew.
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        for option, value in ((_ARENA_MAX, 1), (_MMAP_THRESHOLD, 2**25), (_TRIM_THRESHOLD, 2**27)):
            libc.mallopt(option, value)
