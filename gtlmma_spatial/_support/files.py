"""Atomic writing: a reader sees the old file or the new one, never a part."""

import errno
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .scratch import scratch_folder
from .types import PathLike


def is_disk_full(error: Exception) -> bool:
    """Whether the error says that a disk, or the user's share of it, has no room left."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def check_folder(folder: PathLike) -> None:
    """Fail before any work is done if `folder` could never be created."""
    path = Path(folder).absolute()
    existing = next(place for place in (path, *path.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write into {folder}: {existing} is a file. Choose a folder.")


@contextmanager
def staged(folder: PathLike, protect: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` if the block succeeds.

    Nothing moves if one of them would replace a file in `protect`.
    """
    check_folder(folder)
    folder = Path(folder)
    inputs = [Path(path) for path in protect if Path(path).exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder) as scratch:
            new_files = scratch / "new"
            new_files.mkdir()
            yield new_files
            moves = {file: folder / file.name for file in sorted(new_files.iterdir())}
            for place in moves.values():
                if place.is_dir():
                    raise InputError(f"Cannot write {place}: it is a folder. Choose another --out.")
                if place.exists() and any(place.samefile(path) for path in inputs):
                    raise InputError(f"{place} is an input of this run. Choose another --out.")
            _move_all(moves, scratch / "earlier")
    except OSError as error:
        raise InputError(
            f"Cannot write into {folder}: {error.strerror or error}. Close any program that has "
            "its files open, free some space, or choose another place."
        ) from error


def _move_all(moves: dict[Path, Path], backup: Path) -> None:
    """Move every file or, after a failure or Ctrl-C midway, put the earlier ones back."""
    backup.mkdir()
    started = []
    try:
        for file, place in moves.items():
            if place.exists():
                try:
                    (backup / place.name).hardlink_to(place)
                except OSError:  # FAT and some network drives have no links
                    shutil.copy2(place, backup / place.name)
            started.append((file, place))
            file.replace(place)
    except BaseException:
        for file, place in started:
            if file.exists():
                continue
            if (backup / place.name).exists():
                (backup / place.name).replace(place)
            else:
                place.unlink()
        raise
