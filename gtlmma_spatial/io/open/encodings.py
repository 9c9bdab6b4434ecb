"""Decode a text file, whatever its encoding.

An encoding is *marked* if the file's first bytes show it. Text that is neither marked nor UTF-8 is
guessed to be Windows-1252, with a note.
"""

import codecs
import io
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

from ..._support.notes import Note
from ...errors import InputError
from .archives import FileContent, open_bytes, read_head

T = TypeVar("T")

_HEAD_BYTES = 256  # enough to tell UTF-16 by its zeros
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The name of a handler of decoding errors. It works byte by byte, since a file joined from two
# exports can hold both encodings.
_CP1252_FALLBACK = "gtlmma-cp1252"
_GUESS_TEMPLATE = (
    "{name} is not UTF-8, so it was read as Windows-1252. If names look wrong, pass --encoding"
)


def _decode_as_cp1252(error: Any) -> tuple[str, int]:
    """Decode the bytes of a UnicodeDecodeError as Windows-1252, and say where to resume."""
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_CP1252_FALLBACK, _decode_as_cp1252)


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is no text encoding."""
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None


def note_guessed_encoding(name: str) -> Note:
    """Write the note that the file of this name was read as Windows-1252."""
    return Note("encoding", _GUESS_TEMPLATE.format(name=name) + ".")


def add_encoding_advice(error: InputError, name: str) -> None:
    """Add to an error's message, in place, that the guess of a file's encoding may be its cause.

    That is done only if the error quotes text that is not ASCII. `name` is the file's.
    """
    if not str(error).isascii():
        advice = _GUESS_TEMPLATE.format(name=name)
        error.args = (f"{error} {advice}, as cp1251, cp1250, gbk or shift_jis.",)


def detect_marked_encoding(head: bytes) -> str | None:
    """Detect the encoding that a file's first bytes show by a byte-order mark or UTF-16's zeros."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    high_bytes_by_encoding = {
        "utf-16-le": head[1:_HEAD_BYTES:2],
        "utf-16-be": head[0:_HEAD_BYTES:2],
    }
    for encoding, high_bytes in high_bytes_by_encoding.items():
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def parse_text(
    source: FileContent, encoding: str | None, parse: Callable[[IO[str]], T]
) -> tuple[T, list[Note]]:
    """Decode a file and run a parser on its text.

    Parameters
    ----------
    source : FileContent
        The file.
    encoding : str or None
        The user's choice. A marked encoding overrides it. With neither, UTF-8 is tried and then
        Windows-1252.
    parse : callable
        Takes the open text stream. It may be called twice.

    Returns
    -------
    result
        What `parse` returned.
    notes : list of Note
        One note if the encoding was guessed.
    """
    check_encoding(encoding)
    head = read_head(source.path, source.member, _HEAD_BYTES)
    known_encoding = detect_marked_encoding(head) or encoding
    codec = known_encoding or "utf-8"

    def decode_and_parse(error_handler: str) -> T:
        with (
            open_bytes(source.path, source.member) as stream,
            io.TextIOWrapper(stream, codec, errors=error_handler, newline="") as text,
        ):
            return parse(text)

    with suppress(UnicodeError):
        return decode_and_parse("strict"), []
    if not known_encoding:
        notes = [note_guessed_encoding(source.origin.name)]
        try:
            with suppress(UnicodeError):
                return decode_and_parse(_CP1252_FALLBACK), notes
        except InputError as error:
            add_encoding_advice(error, source.origin.name)
            raise
    raise InputError(f"{source.origin} is not {codec} text. Name its encoding with --encoding.")


def read_document(source: FileContent, encoding: str | None) -> tuple[str, list[Note]]:
    """Read all the text of a JSON or XML file, with a note if its encoding was guessed.

    Such files are UTF-8 as a rule, so `encoding` is used only if that fails.
    """

    def read_all(stream: IO[str]) -> str:
        return stream.read().lstrip()

    with suppress(InputError):
        text, guess_notes = parse_text(source, None, read_all)
        if not guess_notes or not encoding:
            return text, guess_notes
    return parse_text(source, encoding, read_all)
