"""The record of everything that a run dropped, replaced or assumed."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ..errors import GTLMMAWarning
from .note_kinds import look_up_kind


@dataclass(frozen=True)
class Note:
    """One thing that was dropped, replaced or assumed.

    Attributes
    ----------
    kind : str
        A short, stable label such as ``"refitted"`` or ``"no-shape"``.
    message : str
        What happened and why.
    region : str or None
        The region concerned, if there is just one.
    periods, ids : tuple of str
        Every period and id concerned; the message may list only the first few.

    Examples
    --------
    Panels, fits and results keep theirs in ``notes``. A model of your own may add any kind.

    >>> import gtlmma_spatial as gs
    >>> note = gs.Note("trimmed", "Two sales were left out.", region="North", ids=("a", "b"))
    >>> print(note)
    North: Two sales were left out.
    """

    kind: str
    message: str
    region: str | None = None
    periods: tuple[str, ...] = ()
    ids: tuple[str, ...] = ()

    def __str__(self) -> str:
        scope = [self.region] if self.region else []
        if len(self.periods) == 1:
            scope.append(self.periods[0])
        elif self.periods:
            scope.append(f"{len(self.periods)} periods")
        if not scope:
            return self.message
        return f"{', '.join(scope)}: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that are set, by name, ready for JSON."""
        return {name: value for name, value in vars(self).items() if value}


def merge_periods(notes: Iterable[Note]) -> list[Note]:
    """Merge the notes that differ only in their periods into one that lists them all."""
    periods_by_note: dict[Note, list[str]] = {}
    for note in notes:
        undated = replace(note, periods=())
        periods_by_note.setdefault(undated, []).extend(note.periods)
    return [
        replace(note, periods=tuple(dict.fromkeys(periods)))
        for note, periods in periods_by_note.items()
    ]


def group_by_kind(notes: Iterable[Note]) -> dict[str, list[Note]]:
    """Group notes by kind, in order of first appearance."""
    groups: dict[str, list[Note]] = {}
    for note in notes:
        groups.setdefault(note.kind, []).append(note)
    return groups


def is_routine(kind: str | None) -> bool:
    """Tell whether notes of this kind can wait until those that change the answer are read."""
    return kind is not None and look_up_kind(kind).routine


def warn(notes: Iterable[Note], most: int = 2) -> None:
    """Issue one warning per kind, so that a long run does not bury the reader.

    Each quotes the first `most` notes if they are about regions, where they tend to repeat, and
    otherwise three times as many.
    """
    for kind, group in group_by_kind(notes).items():
        n_quoted = most if group[0].region else 3 * most
        text = "\n".join(str(note) for note in group[:n_quoted])
        if len(group) > n_quoted:
            text += f"\n(and {len(group) - n_quoted:,} more like these, among the result's notes)"
        warning = look_up_kind(kind).warning(text)
        warning.kind = kind
        warnings.warn(warning, stacklevel=3)


@contextmanager
def silence_warnings() -> Iterator[None]:
    """Hold back this package's warnings, for a caller that reports the notes itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GTLMMAWarning)
        yield
