"""What the targets can borrow at each origin: the regions' estimates, and those in files."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, Generic

import numpy as np

from .._support.notes import Note
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.stock import is_stock
from ..dates.periods import Calendar
from .fit import Fits, S
from .schedule import Schedule

_OLD_YEARS = 3


class Sources(Generic[S]):
    """One estimator's estimates at one origin. Every target shares them.

    Attributes
    ----------
    names : mapping
        The place of each region and file among the run's candidates.
    by_place : dict
        The estimates of those that have some.
    copies : list of int
        The places of the files that repeat other estimates, and so are no candidates.
    """

    def __init__(
        self, names: Mapping[str, int], by_place: dict[int, S], copies: Sequence[int] = ()
    ) -> None:
        self.names, self.by_place, self.copies = names, by_place, list(copies)
        self.places = np.array(list(by_place), dtype=int)
        self._tables: dict[Hashable, Array] = {}

    def candidates(self, target: str) -> Array:
        """The places of a target's candidates, its own first."""
        own = self.names[target]
        return np.append(own, self.places[self.places != own])

    def table(self, key: Hashable, row: Callable[[S], Any]) -> Array:
        """A `row` for each of `places`. The table called `key` is made once for all targets."""
        if key not in self._tables:
            self._tables[key] = np.array([row(source) for source in self.by_place.values()])
        return self._tables[key]


Shared = Mapping[int, Mapping[str, Sources[S]]]
"""By origin and estimator."""


def share(
    fits: Mapping[str, Fits[S]],
    files: Mapping[str, tuple[Mapping[str, S], Collection[int]]],
    origins: Sequence[int],
    estimators: Sequence[str],
    lend: Callable[[list[S]], list[S]],
    repeats: Callable[[S, S], bool],
) -> Shared[S]:
    """Put the regions' fits beside the `files`: their estimates by estimator, and their origins.

    `lend` and `repeats` are the recipe's.
    """
    names = {name: place for place, name in enumerate([*fits, *files])}

    def at(origin: int, estimator: str) -> Sources[S]:
        found = {}
        for name, region in fits.items():
            if fitted := region.own.get(origin) or region.lent.get(origin):
                found[names[name]] = fitted[estimator].source
        found = dict(zip(found, lend([*found.values()]), strict=True))
        copies = []
        for name, (file, when) in files.items():
            if origin not in when or estimator not in file:
                continue
            if any(repeats(file[estimator], other) for other in found.values()):
                copies.append(names[name])
            else:
                found[names[name]] = file[estimator]
        return Sources(names, found, copies)

    return {origin: {name: at(origin, name) for name in estimators} for origin in origins}


def note_copies(shared: Shared[Any]) -> list[Note]:
    """Name the files that repeat other estimates at some origin."""
    names = {
        list(sources.names)[place]: None
        for by_estimator in shared.values()
        for sources in by_estimator.values()
        for place in sources.copies
    }
    message = "It repeats other estimates under another name, so it gets no weight."
    return [Note("source-repeated", message, name) for name in names]


def usable(
    source: Estimates, calendar: Calendar, schedule: Schedule
) -> tuple[Collection[int], list[Note]]:
    """The origins at which a file may be used. At a forecast's own origin it always may."""
    if not source.timing:
        message = "Its estimates have no date, so they may have seen the periods predicted."
        return range(schedule.end + 1), [Note("source-differs", message, source.name)]
    last, shown = source.timing["last_period"], np.flatnonzero(schedule.shown.any(axis=1)).tolist()
    allowed, notes = set(range(max(calendar.place(last), 0), schedule.end + 1)), []
    name, data = source.name, f"Its estimates use data up to {last}"
    remedy = " To test it, fit it with an earlier --end."
    if is_stock(source):  # they are many, so those that end in one year share a note
        name, data, remedy = "stock sources", f"Some use data up to {last[:4]}", ""
    if shown[-1] - calendar.place(last) > _OLD_YEARS * calendar.per_year:
        message = (
            f"{data}, over {_OLD_YEARS} years before the forecast starts, and the market may have "
            "changed since. Use newer estimates if you can."
        )
        notes.append(Note("old-source", message, name, (calendar.label(shown[-1] + 1),)))
    if schedule.final is not None and schedule.final not in allowed:
        message = f"{data}, newer than the panel's. The forecast uses them."
        notes.append(Note("source-differs", message, name))
        allowed.add(schedule.final)
    if late := tuple(calendar.label(origin + 1) for origin in shown if origin not in allowed):
        message = f"{data}, so they play no part in scoring periods up to then.{remedy}"
        notes.append(Note("source-left-out", message, name, late))
    return allowed, notes
