"""Read GAL, GWT and KWT neighbour files, and match their units with a table's.

A file calls each unit by a *label*. That is either the unit's id or, as R's spdep and PySAL write
by default, its position among the table's units (its *row number*).
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.ambiguous_input import AmbiguousInputError
from ..._support.notes import Note
from ..._support.text import format_count, format_list, normalise_name
from ...errors import InputError
from ...spatial.points import locate
from ..open.encodings import parse_text
from ..open.formats import open_content
from ..values.ids import match_spelling, tidy_ids

Lines = Iterator[tuple[int, list[str]]]  # the number and the words of each line that has some
Neighbours = dict[str, list[str]]

_MAX_COUNT_DIGITS = 9  # a longer number is no count of neighbours
_MAX_SIZE_DIGITS = 12  # of the header's number of units, since int refuses endless digits
_CLEARLY_LONGER = 1.5  # the ratio of mean distances between neighbours that rules out a reading


class NeighbourFile:
    """A neighbour file, read and checked.

    Parameters
    ----------
    path : Path
    encoding : str or None
    meaning : {"rows", "ids"} or None
        What the file's labels are, where the user has settled that.

    Attributes
    ----------
    links : dict
        The neighbours of each unit, under the file's labels.
    size : int
        The number of units that the header announces.
    field : str or None
        The id column that the header names.
    notes : list of Note
    """

    def __init__(self, path: Path, encoding: str | None, meaning: str | None) -> None:
        self.path = path
        self.meaning = meaning
        with open_content(path) as source:
            if source.kind != "neighbours":
                raise InputError(
                    f"{path} must be a .gal, .gwt or .kwt file. Pass other geography to --shapes."
                )
            words_by_line, self.notes = parse_text(source, encoding, _split_words)
        lines = ((number, words) for number, words in enumerate(words_by_line, 1) if words)
        announced_size, self.field = _parse_header(path, lines)
        self.size = int(announced_size[:_MAX_SIZE_DIGITS])

        is_gal = source.name.lower().endswith(".gal")
        if is_gal:
            self.links = _parse_gal(path, lines)
        else:
            self.links, weight_notes = _parse_gwt(path, lines)
            self.notes += weight_notes
        _check_links(path, self.links)
        if str(len(self.links)) != announced_size.lstrip("0"):
            message = f"{path.name} announces {announced_size} units and lists {len(self.links)}."
            if is_gal:
                raise InputError(f"{message} Save it again.")
            self.notes.append(Note("neighbours", f"{message} A GWT file leaves out islands."))

    def translate_links(
        self, ids: pd.Series, zips: bool, written: pd.Series, geometry: Any
    ) -> tuple[Neighbours, list[Note]]:
        """Translate the links from the file's labels to the table's ids.

        Parameters
        ----------
        ids : Series
            The final id of each row that was selected.
        zips : bool
            Whether those are ZIPs.
        written : Series
            The id of every row as the table has it, whose order gives the row numbers.
        geometry : GeoSeries or None
            The shapes by id, which can show whether the labels are ids or row numbers.
        """
        final_spelling = dict(zip(written[ids.index], ids, strict=True))
        table_ids = list(dict.fromkeys(final_spelling.get(unit, unit) for unit in written.unique()))
        id_of_label = self._read_labels_as_ids(table_ids, ids, zips)
        links_as_ids = self._relabel_links(id_of_label)
        if self.meaning == "ids":
            return links_as_ids, []
        if not self.meaning and self._names_column(ids) and links_as_ids.keys() >= set(ids):
            return links_as_ids, []

        row_numbers = self._list_row_numbers()
        if row_numbers and len(row_numbers) == len(table_ids):
            links_as_rows = self._relabel_links(dict(zip(row_numbers, table_ids, strict=True)))
            if links_as_rows == links_as_ids or self.meaning == "rows":
                return links_as_rows, []
            return self._choose_reading(links_as_ids, links_as_rows, row_numbers[0], geometry)
        if self.meaning == "rows":
            raise InputError(
                f"{self.path} does not number the table's {format_count(len(table_ids), 'unit')} "
                "from 0 or 1. Leave out --neighbour-ids, or use the table that it was made from."
            )
        if row_numbers[:1] == ["0"] and not (ids == id_of_label["0"]).any():
            raise InputError(
                f"{self.path} numbers its units from 0, and the table's ids do not. Name a column "
                "that holds those numbers with --id, or save the file again with the table's ids."
            )
        return links_as_ids, []

    def _names_column(self, ids: pd.Series) -> bool:
        """Tell whether the header names a column that these ids come from."""
        id_columns = str(ids.name).split(",")
        return self.field is not None and normalise_name(self.field) in map(
            normalise_name, id_columns
        )

    def _read_labels_as_ids(
        self, table_ids: list[str], selected_ids: pd.Series, are_zips: bool
    ) -> dict[str, str]:
        """Map each of the file's labels to the table's spelling of it, where there is one."""
        # libpysal writes New York as New_York.
        spellings = {unit.replace(" ", "_"): unit for unit in table_ids}
        spellings |= {unit: unit for unit in table_ids}
        file_ids = pd.Series([spellings.get(label, label) for label in self.links])
        file_ids = match_spelling(tidy_ids(file_ids, are_zips), selected_ids)
        return dict(zip(self.links, file_ids, strict=True))

    def _relabel_links(self, id_of_label: dict[str, str]) -> Neighbours:
        links = {}
        for label, neighbours in self.links.items():
            links[id_of_label[label]] = [id_of_label[neighbour] for neighbour in neighbours]
        return links

    def _list_row_numbers(self) -> list[str]:
        """List the row numbers from 1 or from 0, or nothing if the labels cannot be those."""
        if self.size > 2 * len(self.links) or not all(map(str.isdecimal, self.links)):
            return []
        first = 0 if "0" in self.links else 1
        row_numbers = list(map(str, range(first, first + self.size)))
        linked = [label for label, neighbours in self.links.items() if neighbours]
        in_order = linked == sorted(linked, key=int)
        return row_numbers if in_order and self.links.keys() <= set(row_numbers) else []

    def _choose_reading(
        self, links_as_ids: Neighbours, links_as_rows: Neighbours, first_number: str, geometry: Any
    ) -> tuple[Neighbours, list[Note]]:
        """Choose the reading of the labels under which neighbours lie far closer, or ask the user.

        `first_number` is "0" or "1", and `geometry` has the shapes by id or is None.
        """
        opening = f"{self.path.name} numbers its units from {first_number}"
        if geometry is not None and links_as_ids.keys() == links_as_rows.keys():
            distance_as_ids = _compute_mean_distance(links_as_ids, geometry)
            distance_as_rows = _compute_mean_distance(links_as_rows, geometry)
            if distance_as_ids < distance_as_rows / _CLEARLY_LONGER:
                return links_as_ids, []
            if distance_as_rows < distance_as_ids / _CLEARLY_LONGER:
                message = f"{opening}. By the shapes, those are the table's rows, and not its ids."
                return links_as_rows, [Note("neighbours", message)]
        meanings = ["rows", "ids"] if links_as_ids.keys() & links_as_rows.keys() else ["rows"]
        raise AmbiguousInputError(
            f"{opening}, as R's spdep and PySAL number rows, and the table's ids do not run so. "
            "If the table is in the order that the file was made from, add --neighbour-ids rows. "
            "If the numbers are ids, add --neighbour-ids ids, with --id for their column.",
            [("--neighbour-ids", meaning) for meaning in meanings],
        )


def _compute_mean_distance(links: Neighbours, geometry: Any) -> float:
    """Compute the mean distance between neighbours, among the units that have a shape."""
    points = dict(zip(geometry.index, locate(geometry), strict=True))
    distances = []
    for unit, neighbours in links.items():
        for neighbour in neighbours:
            if unit in points and neighbour in points:
                distances.append(math.dist(points[unit], points[neighbour]))
    return sum(distances) / max(len(distances), 1)


def _split_words(lines: Any) -> list[list[str]]:
    return [line.split() for line in lines]


def _parse_header(path: Path, lines: Lines) -> tuple[str, str | None]:
    """Read the number of units, as text, and any id column from "49" or "0 49 layer column"."""
    line_number, words = next(lines, (1, [""]))
    size = words[0] if len(words) == 1 else words[1]
    if not size.isdecimal():
        raise _explain_bad_line(path, line_number, "the number of units")
    id_column = words[-1] if len(words) >= 4 else None
    return size, id_column


def _parse_gal(path: Path, lines: Lines) -> Neighbours:
    """Read a GAL file's body: a line with a unit and a count, then one with so many neighbours."""
    links: Neighbours = {}
    for line_number, words in lines:
        has_count = len(words) == 2 and words[1].isdecimal() and len(words[1]) <= _MAX_COUNT_DIGITS
        if not has_count or words[0] in links:
            raise _explain_bad_line(path, line_number, "a new id and its number of neighbours")
        unit, n_neighbours = words
        neighbours: list[str] = []
        if int(n_neighbours):
            line_number, neighbours = next(lines, (line_number + 1, []))
        if len(neighbours) != int(n_neighbours):
            raise _explain_bad_line(path, line_number, f"the {n_neighbours} neighbours of {unit}")
        links[unit] = neighbours
    return links


def _parse_gwt(path: Path, lines: Lines) -> tuple[Neighbours, list[Note]]:
    """Read a GWT or KWT file's body, whose lines have a unit, a neighbour and a weight.

    The weights are not used, which is noted if they differ among some unit's neighbours.
    """
    links: Neighbours = {}
    weights: dict[str, set[float]] = {}
    for line_number, words in lines:
        try:
            unit, neighbour, weight_text = words
            weight = float(weight_text)
        except ValueError:
            raise _explain_bad_line(path, line_number, "two ids and a number") from None
        links.setdefault(unit, [])
        if neighbour != unit:  # a kernel also weighs the unit itself
            links[unit].append(neighbour)
            weights.setdefault(unit, set()).add(weight)
    for neighbours in list(links.values()):  # a unit may appear only as another's neighbour
        for neighbour in neighbours:
            links.setdefault(neighbour, [])

    if all(len(unit_weights) == 1 for unit_weights in weights.values()):
        return links, []
    message = (
        f"The third column of {path.name} may be distances or weights, so every link counts "
        "equally."
    )
    return links, [Note("neighbours", message)]


def _check_links(path: Path, links: Neighbours) -> None:
    """Refuse a file without units, or with a neighbour that has no entry of its own."""
    if not links:
        raise InputError(f"{path} lists no units. Save it again.")
    unlisted = sorted(set().union(*links.values()) - links.keys())
    if unlisted:
        raise InputError(
            f"{path} has no entry for the neighbours {format_list(unlisted)}. Save it again."
        )


def _explain_bad_line(path: Path, line_number: int, expected: str) -> InputError:
    return InputError(
        f"Line {line_number} of {path} should hold {expected}. Correct it, or save the file again."
    )
