"""The warnings that stand beside a region or a unit, wherever the page shows its figures."""

from collections.abc import Iterable, Iterator

import pandas as pd

from .._support.note_kinds import look_up_kind
from .._support.notes import Note
from ..errors import SourceWarning


def _select_grave_notes(notes: Iterable[Note]) -> Iterator[tuple[Note, str]]:
    """Yield each note that bears on the answer for its own region, with its heading."""
    for note in notes:
        kind = look_up_kind(note.kind)
        is_about_a_source = kind.warning is SourceWarning
        if kind.heading and not kind.routine and not is_about_a_source:
            yield note, kind.heading


def list_region_doubts(notes: Iterable[Note]) -> dict[str, list[str]]:
    """List, by region, a sentence for each kind of note that concerns the whole of it."""
    doubts: dict[str, list[str]] = {}
    for note, heading in _select_grave_notes(notes):
        # A forecast without precedent has a caution of its own.
        if note.region and not note.ids and note.kind != "unprecedented":
            sentence = heading.format(regions=note.region, units="some units") + "."
            if sentence not in doubts.setdefault(note.region, []):
                doubts[note.region].append(sentence)
    return doubts


def list_unit_doubts(notes: Iterable[Note], numbers: pd.Series) -> list[tuple[str, list[int]]]:
    """List a sentence for each kind of note on units, with the `numbers` of those units."""
    ids_by_heading: dict[str, set[str]] = {}
    for note, heading in _select_grave_notes(notes):
        if "{units}" in heading:
            ids_by_heading.setdefault(heading, set()).update(note.ids)
    doubts = []
    for heading, ids in ids_by_heading.items():
        text = heading.format(regions="its region", units="this unit")
        doubts.append((f"{text[0].upper()}{text[1:]}.", numbers[numbers.index.isin(ids)].tolist()))
    return doubts
