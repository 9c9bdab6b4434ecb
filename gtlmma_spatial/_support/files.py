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
    """Tell whether an error says that a disk, or the user's share of it, has no room left."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def check_folder(folder: PathLike) -> None:
    """Fail before any work is done if `folder` could never be created."""
    path = Path(folder).absolute()
    existing = next(place for place in (path, *path.parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write into {folder}: {existing} is a file. Choose a folder.")


@contextmanager
def stage_files(folder: PathLike, protect: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` if the block succeeds.

    Parameters
    ----------
    folder : path
        Where the files belong. It is created if need be.
    protect : iterable of paths
        The run's inputs. Nothing moves if a new file would replace one of them.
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
            destinations = {file: folder / file.name for file in sorted(new_files.iterdir())}
            for destination in destinations.values():
                if destination.is_dir():
                    raise InputError(
                        f"Cannot write {destination}: it is a folder. Choose another --out."
                    )
                check_not_input(destination, inputs)
            _move_all(destinations, backup=scratch / "earlier")
    except OSError as error:
        raise InputError(
            f"Cannot write into {folder}: {error.strerror or error}. Close any program that has "
            "its files open, free some space, or choose another place."
        ) from error


def check_not_input(destination: Path, inputs: Iterable[PathLike]) -> None:
    """Refuse a destination that is one of the files that the run read."""
    if destination.exists() and any(destination.samefile(path) for path in inputs):
        raise InputError(f"{destination} is an input of this run. Choose another --out.")


def _move_all(destinations: dict[Path, Path], backup: Path) -> None:
    """Move every file or, after a failure or Ctrl-C midway, put the earlier ones back.

    Parameters
    ----------
    destinations : dict
        Where each new file goes.
    backup : Path
        A folder to create, which holds the files that are being replaced.
    """
    backup.mkdir()
    started = []
    try:
        for file, destination in destinations.items():
            if destination.exists():
                _link_or_copy(destination, backup / destination.name)
            started.append((file, destination))
            file.replace(destination)
    except BaseException:
        for file, destination in started:
            if file.exists():  # it never moved
                continue
            earlier = backup / destination.name
            if earlier.exists():
                earlier.replace(destination)
            else:
                destination.unlink()
        raise


def _link_or_copy(original: Path, duplicate: Path) -> None:
    try:
        duplicate.hardlink_to(original)
    except OSError:  # FAT and some network drives have no links
        shutil.copy2(original, duplicate)
