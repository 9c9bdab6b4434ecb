"""Opening files: archives within limits, and text in whatever encoding it has."""

import codecs
import gzip
import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeVar

from .._support.notes import Note
from .._support.text import listing
from ..errors import InputError

T = TypeVar("T")

# Redfin's national ZIP tracker, the largest real input known, expands about threefold.
MAX_EXPANDED = 20 * 2**30
MAX_RATIO = 200
ALWAYS_ALLOWED = 64 * 2**20
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Byte by byte, since a file joined from two exports can hold both encodings.
_LEGACY = "gtlmma-cp1252"


def _as_legacy(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_LEGACY, _as_legacy)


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
        detail = (str(error).splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"Cannot read {path}: {detail.rstrip('.')}. If it is damaged or cut short, save or "
            "download it again."
        ) from error


def check_expansion(path: Path, size: int) -> None:
    """Refuse a file that unpacks to far more than any real table."""
    if size > min(MAX_EXPANDED, max(ALWAYS_ALLOWED, MAX_RATIO * path.stat().st_size)):
        raise InputError(
            f"{path} expands past the limit ({MAX_RATIO} times its size, at most "
            f"{MAX_EXPANDED >> 30} GiB). If you trust it, unpack it yourself first."
        )


def members(path: Path) -> list[str]:
    """The real files in a zip archive."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    check_expansion(path, sum(entry.file_size for entry in entries))
    names = [entry.filename for entry in entries if not entry.is_dir()]
    return [
        n for n in names if not (n.startswith("__MACOSX") or PurePosixPath(n).name.startswith("."))
    ]


def one_of(path: Path, names: Sequence[str], what: str, chosen: str | None) -> str:
    """The only table or layer in a file, or the one that the user chose."""
    found = [n for n in names if chosen in (None, n, PurePosixPath(n).name, PurePosixPath(n).stem)]
    if len(found) == 1:
        return found[0]
    if not names:
        raise InputError(f"{path} holds no {what}. Check that it is the right file.")
    option = "--layer" if what == "layer" else "--sheet"
    raise InputError(f"{path} holds {listing(names)}. Choose one {what} with {option}.")


class _Metered(io.RawIOBase):
    """A gzip stream, whose size is known only by reading it."""

    def __init__(self, path: Path, stream: Any) -> None:
        self._path, self._stream, self._size = path, stream, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._size += (size := self._stream.readinto(buffer))
        check_expansion(self._path, self._size)
        return int(size)


@contextmanager
def open_bytes(path: Path, member: str | None = None) -> Iterator[Any]:
    """The file's bytes, or those of one member of its archive, unpacked."""
    if member:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed:
            yield packed
        return
    with path.open("rb") as stream:
        if stream.peek(2)[:2] != b"\x1f\x8b":
            yield stream
        else:
            yield io.BufferedReader(_Metered(path, gzip.GzipFile(fileobj=stream)), 2**20)


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is no text encoding."""
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None


def legacy_note(path: Path) -> Note:
    """The note for text that was not UTF-8."""
    message = (
        f"{path.name} is not UTF-8, so it was read as Windows-1252. If names look wrong, pass "
        "--encoding."
    )
    return Note("encoding", message)


def parse_text(
    path: Path, member: str | None, encoding: str | None, parse: Callable[[IO[str]], T]
) -> tuple[T, list[Note]]:
    """Run `parse` on the text: in the encoding given or marked, else UTF-8, else Windows-1252."""
    check_encoding(encoding)
    with open_bytes(path, member) as stream:
        head = stream.read(256)
    marked = next((name for mark, name in _BOMS.items() if head.startswith(mark)), None)
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        marked = marked or (name if zeros.count(0) > len(zeros) / 2 else None)
    codec = marked or encoding or "utf-8"
    for errors in ["strict"] if marked or encoding else ["strict", _LEGACY]:
        try:
            with (
                open_bytes(path, member) as stream,
                io.TextIOWrapper(stream, codec, errors, "") as text,
            ):
                return parse(text), [legacy_note(path)] * (errors == _LEGACY)
        except UnicodeError:
            continue
    raise InputError(f"{path} is not {codec} text. Name its encoding with --encoding.")
