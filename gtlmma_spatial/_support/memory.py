"""How much memory there is, and when what is freed goes back to the system for other processes."""

import ctypes
import gc
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from ..errors import InputError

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


def measure_memory() -> float:
    """Find the machine's memory in bytes, or its container's if less. It is infinite if unknown."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):  # the file says "max" where there is no limit
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_memory(n_bytes: float, request: str, remedy: str) -> None:
    """Refuse a request for over half of the memory, which the system might grant and then kill."""
    memory = measure_memory()
    if n_bytes > memory / 2:
        raise InputError(
            f"{request} would take {n_bytes / 1e9:,.1f} GB, which is over half of the "
            f"{memory / 1e9:,.1f} GB of memory here. {remedy}"
        )
