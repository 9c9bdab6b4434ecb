"""GAL and GWT neighbour files."""

from collections.abc import Iterator
from pathlib import Path

from .._text import listing
from ..errors import InputError
from ..notes import Note
from .streams import parse_text, reading

SUFFIXES = (".gal", ".gwt")
Lines = Iterator[tuple[int, list[str]]]
Neighbours = dict[str, list[str]]


def read_neighbours(path: Path, encoding: str | None = None) -> tuple[Neighbours, list[Note]]:
    """Each id's neighbours."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path} must be a .gal or .gwt file. Pass other geography to --shapes.")
    with reading(path):
        split, notes = parse_text(
            path, None, encoding, lambda text: [line.split() for line in text]
        )
    lines = ((number, words) for number, words in enumerate(split, 1) if words)
    number, header = next(lines, (1, [""]))
    if not (size := header[min(len(header) - 1, 1)]).isdecimal():
        raise _fault(path, number, "the number of units")
    if path.suffix.lower() == ".gal":
        neighbours = _gal(path, lines)
    else:
        neighbours, weighted = _gwt(path, lines)
        message = (
            f"The third column of {path.name} may be distances or weights, so every link counts "
            "equally."
        )
        notes += [Note("neighbours", message)] * weighted
    if unknown := sorted({unit for ids in neighbours.values() for unit in ids} - neighbours.keys()):
        raise InputError(
            f"{path} names the neighbours {listing(unknown)} but has no entry for them. Save it "
            "again."
        )
    if str(len(neighbours)) != size.lstrip("0"):
        message = f"{path.name} announces {size} units and lists {len(neighbours)}."
        if path.suffix.lower() == ".gal":
            raise InputError(f"{message} Save it again.")
        notes.append(Note("neighbours", f"{message} A GWT file leaves out islands."))
    return neighbours, notes


def _fault(path: Path, number: int, expected: str) -> InputError:
    return InputError(
        f"Line {number} of {path} should hold {expected}. Correct it, or save the file again."
    )


def _gal(path: Path, lines: Lines) -> Neighbours:
    neighbours: Neighbours = {}
    for number, words in lines:
        if (
            len(words) != 2
            or not words[1].isdecimal()
            or len(words[1]) > 9
            or words[0] in neighbours
        ):
            raise _fault(path, number, "a new id and its number of neighbours")
        number, ids = next(lines, (number + 1, [])) if int(words[1]) else (number, [])
        if len(ids) != int(words[1]):
            raise _fault(path, number, f"the {words[1]} neighbours of {words[0]}")
        neighbours[words[0]] = ids
    return neighbours


def _gwt(path: Path, lines: Lines) -> tuple[Neighbours, bool]:
    neighbours: Neighbours = {}
    values: dict[str, set[float]] = {}
    for number, words in lines:
        try:
            unit, other, value = words
            values.setdefault(unit, set()).add(float(value))
        except ValueError:
            raise _fault(path, number, "two ids and a number") from None
        neighbours.setdefault(unit, []).append(other)
        neighbours.setdefault(other, [])
    return neighbours, any(len(distinct) > 1 for distinct in values.values())
