"""GAL, GWT and KWT neighbour files."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .._support.notes import Note
from .._support.text import listing
from ..errors import InputError
from .formats import NEIGHBOURS, opened
from .ids import respelled, tidy
from .streams import parse_text

SUFFIXES = NEIGHBOURS
Lines = Iterator[tuple[int, list[str]]]
Neighbours = dict[str, list[str]]


class NeighbourFile:
    """Each id's neighbours, and the id `field` that the header names, if any."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        with opened(path) as source:
            if source.kind != "neighbours":
                raise InputError(
                    f"{path} must be a .gal, .gwt or .kwt file. Pass other geography to --shapes."
                )
            split, self.notes = parse_text(
                source, encoding, lambda text: list(map(str.split, text))
            )
        lines = ((number, words) for number, words in enumerate(split, 1) if words)
        number, header = next(lines, (1, [""]))
        if not (size := header[min(len(header) - 1, 1)]).isdecimal():
            raise _fault(path, number, "the number of units")
        self.path, self.field = path, header[-1] if len(header) >= 4 else None
        gal = source.name.lower().endswith(".gal")
        self.links, weighted = (_gal(path, lines), False) if gal else _gwt(path, lines)
        message = (
            f"The third column of {path.name} may be distances or weights, so every link counts "
            "equally."
        )
        self.notes += [Note("neighbours", message)] * weighted
        if not self.links:
            raise InputError(f"{path} lists no units. Save it again.")
        if unknown := sorted(
            {unit for ids in self.links.values() for unit in ids} - self.links.keys()
        ):
            raise InputError(
                f"{path} has no entry for the neighbours {listing(unknown)}. Save it again."
            )
        if str(len(self.links)) != size.lstrip("0"):
            message = f"{path.name} announces {size} units and lists {len(self.links)}."
            if gal:
                raise InputError(f"{message} Save it again.")
            self.notes.append(Note("neighbours", f"{message} A GWT file leaves out islands."))

    def keyed_like(self, ids: pd.Series, zips: bool) -> Neighbours:
        """The links, with their ids spelled as the table's are."""
        own = respelled(tidy(pd.Series(list(self.links)), zips), ids)
        positions = set(map(str, range(len(self.links))))
        if self.links.keys() == positions and not (ids == own[list(self.links).index("0")]).any():
            raise InputError(
                f"{self.path} numbers its units from 0, and the table's ids do not. Name a column "
                "that holds those numbers with --id, or save the file again with the table's ids."
            )
        spelling = dict(zip(self.links, own, strict=True))
        return {
            spelling[unit]: [spelling[other] for other in ids] for unit, ids in self.links.items()
        }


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
            weight = float(value)
        except ValueError:
            raise _fault(path, number, "two ids and a number") from None
        neighbours.setdefault(unit, [])
        neighbours.setdefault(other, [])
        if other != unit:  # a kernel also weighs the unit itself
            neighbours[unit].append(other)
            values.setdefault(unit, set()).add(weight)
    return neighbours, any(len(distinct) > 1 for distinct in values.values())
