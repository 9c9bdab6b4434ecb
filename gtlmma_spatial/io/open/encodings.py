"""Text in whatever encoding it has."""

import codecs
import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import IO, Any, TypeVar

from ..._support.notes import Note
from ...errors import InputError
from .archives import Source, open_bytes

T = TypeVar("T")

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


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is no text encoding."""
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None


def legacy_note(name: str) -> Note:
    """The note for text that was not UTF-8."""
    message = (
        f"{name} is not UTF-8, so it was read as Windows-1252. If names look wrong, pass "
        "--encoding."
    )
    return Note("encoding", message)


def doubt_encoding(error: InputError, notes: Iterable[Note]) -> None:
    """Add to an error that the encoding was a guess, if that may be its cause."""
    for note in notes:
        if note.kind == "encoding" and not str(error).isascii():
            error.args = (f"{error} {note.message[:-1]}, as cp1251, cp1250, gbk or shift_jis.",)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or by UTF-16's zeros."""
    marked = next((name for mark, name in _BOMS.items() if head.startswith(mark)), None)
    for name, zeros in (("utf-16-le", head[1:256:2]), ("utf-16-be", head[:256:2])):
        marked = marked or (name if zeros.count(0) > len(zeros) / 2 else None)
    return marked


def parse_text(
    source: Source, encoding: str | None, parse: Callable[[IO[str]], T]
) -> tuple[T, list[Note]]:
    """Run `parse` on the text: in the encoding given or marked, else UTF-8, else Windows-1252."""
    check_encoding(encoding)
    with open_bytes(source.path, source.member) as stream:
        marked = marked_encoding(stream.read(256))
    codec = marked or encoding or "utf-8"
    for errors in ["strict"] if marked or encoding else ["strict", _LEGACY]:
        try:
            with (
                open_bytes(source.path, source.member) as stream,
                io.TextIOWrapper(stream, codec, errors, "") as text,
            ):
                return parse(text), [legacy_note(source.origin.name)] * (errors == _LEGACY)
        except UnicodeError:
            continue
        except InputError as error:
            if errors == _LEGACY:
                doubt_encoding(error, [legacy_note(source.origin.name)])
            raise
    raise InputError(f"{source.origin} is not {codec} text. Name its encoding with --encoding.")


def whole_text(source: Source, encoding: str | None) -> tuple[str, list[Note]]:
    """A JSON or XML document. It is UTF-8 as a rule, so `encoding` is only a second choice."""
    with suppress(InputError):
        text, notes = parse_text(source, None, lambda stream: stream.read().lstrip())
        if not (notes and encoding):
            return text, notes
    return parse_text(source, encoding, lambda stream: stream.read().lstrip())
