"""Compressed files and archives, unpacked within limits."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from ..._support.files import is_disk_full
from ..._support.text import listing
from ..._support.undecided import Undecided
from ...errors import InputError

# Redfin's national ZIP tracker, the largest real input known, expands about threefold.
MAX_EXPANDED = 20 * 2**30
MAX_RATIO = 200
ALWAYS_ALLOWED = 64 * 2**20
PACKED = (".gz", ".gzip", ".bz2", ".xz", ".zst")
_CODECS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    # Zstandard may open with a frame to skip, as pzstd's does.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda s: pa.CompressedInputStream(s, "zstd"),
}


@dataclass(frozen=True)
class Source:
    """The content of the user's file `origin`: the file `path`, or its `member` if it is a zip.

    `name` is the content's own name, and `part` any sheet or layer still to be chosen in it.
    """

    origin: Path
    path: Path
    name: str
    kind: str
    member: str | None = None
    part: str | None = None


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a parser raises on a bad file into a message that names the file."""
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {problem}. Give the path of a file.")
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has exceptions of its own
        if is_disk_full(error):
            raise InputError(
                f"Cannot unpack {path}: there is no space left in {tempfile.gettempdir()}. Free "
                "some, or set TMPDIR to a folder on another disk."
            ) from error
        detail = (str(error).splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"Cannot read {path}: {detail.rstrip('.')}. If it is damaged or cut short, save or "
            "download it again."
        ) from error


def check_expansion(path: Path, size: int, packed: int | None = None) -> None:
    """Refuse a file, or its first `packed` bytes, if that unpacks to more than any real table."""
    packed = path.stat().st_size if packed is None else packed
    if size > min(MAX_EXPANDED, max(ALWAYS_ALLOWED, MAX_RATIO * packed)):
        raise InputError(
            f"{path} expands past the limit ({MAX_RATIO} times its size, at most "
            f"{MAX_EXPANDED >> 30} GiB). If you trust it, unpack it yourself first."
        )


def members(path: Path, origin: Path | None = None) -> list[str]:
    """The real files in a zip archive, which may itself have come out of `origin`."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    check_expansion(origin or path, sum(entry.file_size for entry in entries))
    names = [entry.filename for entry in entries if not entry.is_dir()]
    return [
        n for n in names if not (n.startswith("__MACOSX") or PurePosixPath(n).name.startswith("."))
    ]


def one_of(path: Path, names: Sequence[str], what: str, chosen: str | None) -> str:
    """The only table or layer in a file, or the one that the user chose."""
    found = [n for n in names if chosen in (None, n, PurePosixPath(n).name, PurePosixPath(n).stem)]
    if chosen in names:
        return str(chosen)
    if len(found) == 1:
        return found[0]
    if not names:
        raise InputError(f"{path} holds no {what}. Check that it is the right file.")
    option = "--layer" if what == "layer" else "--sheet"
    raise Undecided(
        f"{path} holds {listing(names)}. Choose one {what} with {option}.",
        [(option, name) for name in names],
    )


def unpacked_name(name: str) -> str:
    """A file's name without the ending that compression added."""
    stem, dot, suffix = name.rpartition(".")
    return stem if stem and (dot + suffix).lower() in PACKED else name


def _codec(stream: Any) -> Callable[[Any], Any] | None:
    head = stream.peek(8)[:8]
    return next((codec for magic, codec in _CODECS.items() if re.match(magic, head)), None)


def check_packed(path: Path, origin: Path) -> bool:
    """Whether the file is a compressed stream. If so, it is first unpacked to nowhere.

    Its size is known only by reading it, and that is far quicker than parsing up to the limit.
    """
    with path.open("rb") as stream:
        if not (codec := _codec(stream)):
            return False
        unpacked, size = codec(stream), 0
        while block := unpacked.read(2**20):
            size += len(block)
            check_expansion(origin, size, min(stream.tell(), origin.stat().st_size))
    return True


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[Any]:
    """The file's bytes, or those of one member of its archive, unpacked. Check the size first."""
    if member:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed:
            yield packed
        return
    with path.open("rb") as stream:
        yield io.BufferedReader(codec(stream), 2**20) if (codec := _codec(stream)) else stream
