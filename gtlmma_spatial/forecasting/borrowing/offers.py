"""What the targets can borrow at each origin: the regions' estimates, and those in files.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. An *estimator* is one of the run's models, under a
name such as "mle". A *file* is an `Estimates` object that the user passed as a source. *Stock*
sources are the estimates files that ship with the package.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.stock import is_stock
from ...dates.periods import Calendar
from ..schedule import Schedule

SourceT = TypeVar("SourceT")
"""A recipe's form of one region's estimates: `Source`, or `Estimates` under the plain recipe."""

_OLD_YEARS = 3


class Offers(Generic[SourceT]):
    """One estimator's estimates at one origin. Every target sees the same object.

    Each region and file of a run has a *slot*, which is its position in arrays of weights.

    Attributes
    ----------
    slots : mapping
        The slot of each name.
    by_slot : dict
        The estimates of those that have some at this origin.
    copies : list of int
        The slots of the files that repeat other estimates, and so are no candidates.
    """

    def __init__(
        self, slots: Mapping[str, int], by_slot: dict[int, SourceT], copies: Sequence[int] = ()
    ) -> None:
        self.slots = slots
        self.by_slot = by_slot
        self.copies = list(copies)
        self.filled_slots = np.array(list(by_slot), dtype=int)
        self._tables: dict[Hashable, Array] = {}

    def list_candidates(self, target: str) -> Array:
        """List the slots of a target's candidates, its own first."""
        own = self.slots[target]
        return np.append(own, self.filled_slots[self.filled_slots != own])

    def tabulate(self, key: Hashable, make_row: Callable[[SourceT], Any]) -> Array:
        """Make a row for each of `filled_slots`. The table under a key is made once for all."""
        if key not in self._tables:
            self._tables[key] = np.array([make_row(source) for source in self.by_slot.values()])
        return self._tables[key]


OffersByOrigin = Mapping[int, Mapping[str, Offers[SourceT]]]
"""By origin, and then by estimator."""


class SourceFile(NamedTuple, Generic[SourceT]):
    """A file in the run's terms: its estimates by estimator, and the origins that may use them."""

    by_estimator: Mapping[str, SourceT]
    origins: Collection[int]


def note_copies(offers: OffersByOrigin[Any]) -> list[Note]:
    """Name the files that repeat other estimates at some origin."""
    names: dict[str, None] = {}
    for by_estimator in offers.values():
        for offered in by_estimator.values():
            names |= {list(offered.slots)[slot]: None for slot in offered.copies}
    message = "It repeats other estimates under another name, so it gets no weight."
    return [Note("source-repeated", message, name) for name in names]


def find_usable_origins(
    file: Estimates, calendar: Calendar, schedule: Schedule
) -> tuple[Collection[int], list[Note]]:
    """Find the origins at which a file has not seen the future. A forecast's own is always one."""
    if not file.timing:
        message = "Its estimates have no date, so they may have seen the periods predicted."
        return range(schedule.end + 1), [Note("source-differs", message, file.name)]
    last_date = file.timing["last_period"]
    last_period = calendar.find_period(last_date)
    usable = set(range(max(last_period, 0), schedule.end + 1))
    shown = schedule.shown_origins

    name = file.name
    dating = f"Its estimates use data up to {last_date}"
    remedy = " To test it, fit it with an earlier --end."
    if is_stock(file):  # they are many, so those that end in one year share a note
        name = "stock sources"
        dating = f"Some use data up to {last_date[:4]}"
        remedy = ""

    notes = []
    if shown[-1] - last_period > _OLD_YEARS * calendar.per_year:
        message = (
            f"{dating}, over {_OLD_YEARS} years before the forecast starts, and the market may "
            "have changed since. Use newer estimates if you can."
        )
        notes.append(Note("old-source", message, name, (calendar.format_label(shown[-1] + 1),)))
    if schedule.forecast_origin is not None and schedule.forecast_origin not in usable:
        message = f"{dating}, newer than the panel's. The forecast uses them."
        notes.append(Note("source-differs", message, name))
        usable.add(schedule.forecast_origin)
    if too_early := tuple(
        calendar.format_label(origin + 1) for origin in shown if origin not in usable
    ):
        message = f"{dating}, so they play no part in scoring periods up to then.{remedy}"
        notes.append(Note("source-left-out", message, name, too_early))
    return usable, notes
