"""Scratch folders beside a run's results, and the removal of those that killed runs left.

A run locks a file in its folder, and the system lets go of the lock however the run ends.
"""

import platform
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_FOLDER_NAME = re.compile(r"\.partial-[a-z0-9_]{8}")
_LOCK_FILE = "lock"
_SECONDS_A_DAY = 24 * 60 * 60


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a hidden folder in `parent`, and remove it afterwards."""
    _remove_abandoned(parent)
    folder = parent / f".partial-{secrets.token_hex(4)}"
    # Not mkdtemp: its folders are owner-only, and on Windows their files stay so once moved out.
    folder.mkdir()
    try:
        with (folder / _LOCK_FILE).open("wb") as lock:
            # The machine's name is written only under the lock, so it shows that one was taken.
            if _try_lock(lock):
                lock.write(_encode_machine_name())
                lock.flush()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned(parent: Path) -> None:
    """Remove the scratch folders that killed runs left in `parent`."""
    for folder in parent.glob(".partial-*"):
        with suppress(OSError):  # it is another user's, or its run has just removed it
            if _FOLDER_NAME.fullmatch(folder.name) and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """Tell whether the run that made this folder is over.

    Another machine's lock may not show on a shared drive, and some drives have no locks.
    Such a folder is abandoned once nothing in it has changed for a day.
    """
    with suppress(FileNotFoundError), (folder / _LOCK_FILE).open("r+b") as lock:
        if lock.read() == _encode_machine_name():
            return _try_lock(lock)
    last_change = max(path.stat().st_mtime for path in [folder, *folder.rglob("*")])
    return time.time() - last_change > _SECONDS_A_DAY


def _encode_machine_name() -> bytes:
    return f"{platform.node()}\n".encode(errors="replace")


def _try_lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed. Return False if it is locked already, or cannot be."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
