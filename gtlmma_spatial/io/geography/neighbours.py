"""GAL, GWT and KWT neighbour files."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.notes import Note
from ..._support.text import count, key, listing
from ..._support.undecided import Undecided
from ...errors import InputError
from ...spatial.points import locate
from ..open.encodings import parse_text
from ..open.formats import opened
from ..values.ids import respelled, tidy

Lines = Iterator[tuple[int, list[str]]]
Neighbours = dict[str, list[str]]


class NeighbourFile:
    """Each id's neighbours, and the id `field` that the header names, if any.

    `meaning` says whether its numbers are the table's rows or ids, where the user has settled that.
    """

    def __init__(self, path: Path, encoding: str | None, meaning: str | None) -> None:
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
        self.size, self.meaning = int(size[:12]), meaning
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

    def keyed_like(
        self, ids: pd.Series, zips: bool, written: pd.Series, geometry: Any
    ) -> tuple[Neighbours, list[Note]]:
        """The links, with their ids spelled as `ids` are. `written` are the whole table's."""
        spelling = dict(zip(written[ids.index], ids, strict=True))
        order = list(dict.fromkeys(spelling.get(unit, unit) for unit in written.unique()))
        named = bool(self.field) and key(self.field or "") in map(key, str(ids.name).split(","))
        # libpysal writes New York as New_York.
        spaced = {unit.replace(" ", "_"): unit for unit in order} | {unit: unit for unit in order}
        listed = pd.Series([spaced.get(unit, unit) for unit in self.links])
        own = respelled(tidy(listed, zips), ids)
        by_id = self._spelled(dict(zip(self.links, own, strict=True)))
        numbers = self._row_numbers()
        if self.meaning == "ids" or (named and not self.meaning and by_id.keys() >= set(ids)):
            return by_id, []
        if numbers and len(numbers) == len(order):
            by_row = self._spelled(dict(zip(numbers, order, strict=True)))
            if by_row == by_id or self.meaning:
                return by_row, []
            return self._likelier(by_id, by_row, numbers[0], geometry)
        if self.meaning:
            raise InputError(
                f"{self.path} does not number the table's {count(len(order), 'unit')} from 0 or 1. "
                "Leave out --neighbour-ids, or use the table that it was made from."
            )
        if numbers[:1] == ["0"] and not (ids == own[list(self.links).index("0")]).any():
            raise InputError(
                f"{self.path} numbers its units from 0, and the table's ids do not. Name a column "
                "that holds those numbers with --id, or save the file again with the table's ids."
            )
        return by_id, []

    def _spelled(self, spelling: dict[str, str]) -> Neighbours:
        return {spelling[unit]: [spelling[o] for o in ids] for unit, ids in self.links.items()}

    def _row_numbers(self) -> list[str]:
        """The numbers from 1 or from 0, if those may be what the file calls its units."""
        origins = [unit for unit, others in self.links.items() if others]
        if self.size > 2 * len(self.links) or not all(map(str.isdecimal, self.links)):
            return []
        first = int("0" not in self.links)
        numbers = list(map(str, range(first, first + self.size)))
        ascending = origins == sorted(origins, key=int)
        return numbers if self.links.keys() <= set(numbers) and ascending else []

    def _likelier(
        self, by_id: Neighbours, by_row: Neighbours, first: str, geometry: Any
    ) -> tuple[Neighbours, list[Note]]:
        """The reading under which neighbours lie far closer, if there are shapes to show it."""
        doubt = f"{self.path.name} numbers its units from {first}"
        if geometry is not None and by_id.keys() == by_row.keys():
            as_ids, as_rows = (_mean_length(links, geometry) for links in (by_id, by_row))
            if as_ids < as_rows / 1.5:
                return by_id, []
            if as_rows < as_ids / 1.5:
                message = f"{doubt}. By the shapes, those are the table's rows, and not its ids."
                return by_row, [Note("neighbours", message)]
        fitting = ["rows", "ids"] if by_id.keys() & by_row.keys() else ["rows"]
        raise Undecided(
            f"{doubt}, as R's spdep and PySAL number rows, and the table's ids do not run so. "
            "If the table is in the order that the file was made from, add --neighbour-ids rows. "
            "If the numbers are ids, add --neighbour-ids ids, with --id for their column.",
            [("--neighbour-ids", meaning) for meaning in fitting],
        )


def _mean_length(links: Neighbours, geometry: Any) -> float:
    places = dict(zip(geometry.index, locate(geometry), strict=True))
    pairs = [(a, b) for a in links if a in places for b in links[a] if b in places]
    return sum(math.dist(places[a], places[b]) for a, b in pairs) / max(len(pairs), 1)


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
        if other != unit:  # a kernel also weighs the unit itself
            neighbours[unit].append(other)
            values.setdefault(unit, set()).add(weight)
    ends = {other: list[str]() for others in neighbours.values() for other in others}
    neighbours |= {unit: [] for unit in ends if unit not in neighbours}
    return neighbours, any(len(distinct) > 1 for distinct in values.values())
