"""When freed memory goes back to the system, so that a run's other processes can have it."""

import ctypes
import gc
import sys

import pyarrow as pa

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def _glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (call := getattr(ctypes.CDLL(None), name, None)):
        call(*arguments)


def keep() -> None:
    """Keep freed pages until `trim`. SuperLU would give back and ask again for each factor's.

    Garbage is sought less often too: the libraries' objects are many, and hold none.
    """
    gc.set_threshold(20_000)
    _glibc("mallopt", _M_MMAP_THRESHOLD, 2**25)
    _glibc("mallopt", _M_TRIM_THRESHOLD, 2**28)


def trim() -> None:
    """Return the free pages of the C heap, which glibc would keep."""
    _glibc("malloc_trim", 0)


def release() -> None:
    """Return all that can be. Reading a large table leaves several times its size behind."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    trim()
