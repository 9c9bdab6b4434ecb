"""A run's notes as the report shows them: grouped by kind, under a heading and with a remedy."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from .._support.note_kinds import NOTE_KINDS, look_up_kind
from .._support.notes import Note, group_by_kind
from .._support.text import format_count, format_list

_MOST_QUOTED = 25
_MOST_REGIONS_NAMED = 4
_SHORTEST_DISTINCT_ID = 4  # a shorter one could be taken for a count or a word


@dataclass(frozen=True)
class NoteGroup:
    """The notes of one kind, ready for the page.

    Attributes
    ----------
    heading : str
    remedy : str
        Empty if each note gives its own.
    details : list of str
        The text of the first notes.
    more : int
        How many further notes there are.
    ids : str
        The units concerned, to stand beside the remedy. Empty without one.
    """

    heading: str
    remedy: str
    details: list[str]
    more: int
    ids: str


def group_notes(
    notes: Iterable[Note], name_of: Callable[[str], str] = str
) -> tuple[list[NoteGroup], list[NoteGroup]]:
    """Group notes by kind, and divide the groups in two.

    `name_of` gives the name to show for a unit's id.

    Returns
    -------
    grave : list of NoteGroup
        What bears on the answer, the gravest first and any kinds of the user's own last.
    routine : list of NoteGroup
        What is only for the record, in the order in which it happened.
    """
    grave = {}
    routine = []
    for name, group in group_by_kind(notes).items():
        kind = look_up_kind(name)
        if kind.heading is None:
            continue
        note_group = _summarise_group(group, kind.heading, kind.remedy, name_of)
        if kind.routine:
            routine.append(note_group)
        else:
            grave[name] = note_group
    own_kinds = [name for name in grave if name not in NOTE_KINDS]
    return [grave[name] for name in [*NOTE_KINDS, *own_kinds] if name in grave], routine


def _summarise_group(
    notes: list[Note], heading: str, remedy: str, name_of: Callable[[str], str]
) -> NoteGroup:
    """Summarise the notes of one kind, filling in the heading's {regions} and {units}."""
    regions = list(dict.fromkeys(note.region for note in notes if note.region))
    ids = list(dict.fromkeys(unit for note in notes for unit in note.ids))
    if 0 < len(regions) <= _MOST_REGIONS_NAMED:
        regions_text = format_list(regions)
    else:
        regions_text = format_count(len(regions), "region")
    return NoteGroup(
        heading=heading.format(regions=regions_text, units=format_count(len(ids), "unit")),
        remedy=remedy,
        details=[_quote_with_names(note, name_of) for note in notes[:_MOST_QUOTED]],
        more=max(len(notes) - _MOST_QUOTED, 0),
        ids=format_list(map(name_of, ids)) if ids and remedy else "",
    )


def _quote_with_names(note: Note, name_of: Callable[[str], str]) -> str:
    """Write a note with its units' names in place of their ids, or else after it."""
    names = {unit: name_of(unit) for unit in note.ids if name_of(unit) not in note.message}
    names = {unit: name for unit, name in names.items() if name != unit and unit in note.message}
    if not names:
        return str(note)
    if min(map(len, names)) < _SHORTEST_DISTINCT_ID:
        return f"{note} ({format_list(map(name_of, note.ids))})"
    whole_ids = rf"(?<![\w.-])({'|'.join(map(re.escape, names))})(?![\w-])"
    message = re.sub(whole_ids, lambda match: names[match[0]], note.message)
    return str(replace(note, message=message))
