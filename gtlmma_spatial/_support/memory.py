"""Handing freed memory back to the system, so that a run's other processes can have it."""

import ctypes
import gc
import sys

import pyarrow as pa


def trim() -> None:
    """Return the free pages of the C heap, which glibc would keep."""
    if sys.platform == "linux" and (call := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        call(0)


def release() -> None:
    """Return all that can be. Reading a large table leaves several times its size behind."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    trim()
