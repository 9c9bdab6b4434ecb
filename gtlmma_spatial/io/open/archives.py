"""Unpack compressed files and zip archives, within limits on how far they may expand.

The *origin* is the file that the user named, which every message refers to. A *member* is a file
inside a zip archive. A *compressed* file is a single stream, such as a .gz.
"""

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
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.files import is_disk_full
from ..._support.text import format_list
from ...errors import InputError

# Redfin's national ZIP tracker, the largest real input known, expands about threefold.
MAX_EXPANDED = 20 * 2**30
MAX_RATIO = 200
ALWAYS_ALLOWED = 64 * 2**20  # bytes, whatever the ratio
_COMPRESSION_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zst")
_BLOCK_BYTES = 2**20
_LONGEST_DETAIL = 200  # characters of another library's message
# What opens each kind of compressed stream, by the pattern of its first bytes.
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    # Zstandard may open with a frame to skip, as pzstd's does.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": partial(
        pa.CompressedInputStream, compression="zstd"
    ),
}


@dataclass(frozen=True)
class FileContent:
    """Where to read what the user's file holds, once any archives around it are opened.

    Attributes
    ----------
    origin : Path
        The file that the user named.
    path : Path
        The file to read: the origin, or a temporary copy of something in it.
    name : str
        The content's own file name, without folders or a suffix of compression.
    kind : str
        Its format: text, neighbours, json, kml, shapefile, geopackage, parquet, stata, workbook
        (an ordinary xlsx) or spreadsheet (any other).
    member : str or None
        The member to read, if `path` is a zip archive.
    part : str or None
        The sheet or layer that the user asked for, if it is still to be chosen.
    """

    origin: Path
    path: Path
    name: str
    kind: str
    member: str | None = None
    part: str | None = None


@contextmanager
def explain_read_errors(path: Path) -> Iterator[None]:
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
        lines = str(error).splitlines()
        detail = lines[0][:_LONGEST_DETAIL] if lines else type(error).__name__
        raise InputError(
            f"Cannot read {path}: {detail.rstrip('.')}. If it is damaged or cut short, save or "
            "download it again."
        ) from error


def check_expansion(path: Path, unpacked_size: int, packed_size: int | None = None) -> None:
    """Refuse a file that unpacks to more than any real table would.

    Parameters
    ----------
    path : Path
        The user's file.
    unpacked_size : int
        The bytes that come out of it.
    packed_size : int, optional
        The bytes that they came from, if only the start of the file has been read.
    """
    if packed_size is None:
        packed_size = path.stat().st_size
    limit = min(MAX_EXPANDED, max(ALWAYS_ALLOWED, MAX_RATIO * packed_size))
    if unpacked_size > limit:
        raise InputError(
            f"{path} expands past the limit ({MAX_RATIO} times its size, at most "
            f"{MAX_EXPANDED // 2**30} GiB). If you trust it, unpack it yourself first."
        )


def list_members(path: Path, origin: Path | None = None) -> list[str]:
    """List the files in a zip archive, without hidden ones. Refuse it if it expands too far.

    `origin` is the user's file, if the archive at `path` came out of another.
    """
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    check_expansion(origin or path, sum(entry.file_size for entry in entries))
    names = [entry.filename for entry in entries if not entry.is_dir()]
    return [name for name in names if not _is_hidden(name)]


def _is_hidden(member: str) -> bool:
    return member.startswith("__MACOSX") or PurePosixPath(member).name.startswith(".")


def match_names(names: Sequence[str], request: str | None) -> list[str]:
    """List the `names` that equal `request`, in full or without their folder or their suffix."""
    matches = []
    for name in names:
        path = PurePosixPath(name)
        if request in (name, path.name, path.stem):
            matches.append(name)
    return matches


def choose_part(origin: Path, names: Sequence[str], noun: str, request: str | None) -> str:
    """Choose the only table, sheet or layer in a file, or the one requested. Otherwise raise.

    Parameters
    ----------
    origin : Path
        The user's file.
    names : sequence of str
        The parts to choose from.
    noun : {"table", "sheet", "layer"}
        What messages call a part.
    request : str or None
        The name that the user gave, if any.
    """
    if request is not None and request in names:
        return request
    candidates = names if request is None else match_names(names, request)
    if len(candidates) == 1:
        return candidates[0]
    if not names:
        raise InputError(f"{origin} holds no {noun}. Check that it is the right file.")
    option = "--layer" if noun == "layer" else "--sheet"
    raise AmbiguousInputError(
        f"{origin} holds {format_list(names)}. Choose one {noun} with {option}.",
        [(option, name) for name in names],
    )


def strip_compression_suffix(name: str) -> str:
    """Remove from a file's name the suffix that compression added, such as .gz."""
    stem, _, extension = name.rpartition(".")
    if stem and f".{extension.lower()}" in _COMPRESSION_SUFFIXES:
        return stem
    return name


def _find_decompressor(stream: io.BufferedReader) -> Callable[[Any], Any] | None:
    """Find the function that opens a compressed stream, or None if it is not compressed."""
    head = stream.peek(8)[:8]
    for signature, decompress in _DECOMPRESSORS.items():
        if re.match(signature, head):
            return decompress
    return None


def is_compressed(path: Path) -> bool:
    """Tell from its first bytes whether a file is a compressed stream."""
    with path.open("rb") as stream:
        return _find_decompressor(stream) is not None


def check_compressed_size(path: Path, origin: Path) -> None:
    """Refuse the user's file `origin` if `path` is a compressed stream that expands too far.

    The size is known only by unpacking it, which is far quicker than parsing up to the limit.
    """
    with path.open("rb") as stream:
        decompress = _find_decompressor(stream)
        if decompress is None:
            return
        unpacked = decompress(stream)
        unpacked_size = 0
        while block := unpacked.read(_BLOCK_BYTES):
            unpacked_size += len(block)
            packed_size = min(stream.tell(), origin.stat().st_size)
            check_expansion(origin, unpacked_size, packed_size)


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[Any]:
    """Open a file, or one `member` of a zip archive, as a stream of unpacked bytes.

    No limit applies here, so call `list_members` or `check_compressed_size` first.
    """
    if member:
        with zipfile.ZipFile(path) as archive, archive.open(member) as member_stream:
            yield member_stream
        return
    with path.open("rb") as stream:
        decompress = _find_decompressor(stream)
        if decompress is None:
            yield stream
        else:
            yield io.BufferedReader(decompress(stream), _BLOCK_BYTES)


def read_head(path: Path, member: str | None, size: int) -> bytes:
    """Read the first `size` unpacked bytes of a file, or of one `member` of a zip archive."""
    with open_bytes(path, member) as stream:
        return stream.read(size)
