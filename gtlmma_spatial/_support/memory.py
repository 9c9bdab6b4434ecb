"""When freed memory goes back to the system, so that a run's other processes can have it."""

import ctypes
import gc
import sys

import pyarrow as pa

# The numbers of mallopt's parameters, from glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_MEBIBYTE = 2**20


def _call_glibc(name: str, *arguments: int) -> None:
    """Call the C library's function of this name, on systems that have it."""
    if sys.platform == "linux":
        function = getattr(ctypes.CDLL(None), name, None)
        if function is not None:
            function(*arguments)


def keep_freed_pages() -> None:
    """Make this process keep freed pages until `trim_heap` is called, and seek garbage less often.

    Otherwise the pages of each sparse factorisation go back to the system and are asked for again.
    The libraries' objects are many, and hold no garbage.
    """
    gc.set_threshold(20_000)
    _call_glibc("mallopt", _M_MMAP_THRESHOLD, 32 * _MEBIBYTE)
    _call_glibc("mallopt", _M_TRIM_THRESHOLD, 256 * _MEBIBYTE)


def trim_heap() -> None:
    """Give the system the free pages of the C heap, which glibc would keep."""
    _call_glibc("malloc_trim", 0)


def release_unused() -> None:
    """Give the system all unused memory. Reading a table leaves several times its size behind."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    trim_heap()
