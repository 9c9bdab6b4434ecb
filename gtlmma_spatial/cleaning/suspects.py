"""What cleaning found, as notes."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._support.notes import Note
from .._support.text import format_count, format_list, format_number
from .._support.types import Array
from .accidents import Cleaned, clean, logarithms

KINDS = ("outlier", "level-break", "thin-period")
_UNDO = " To use the values as they are, pass --outliers keep."
_SPLICED = "The new level is kept, and the jump is not taken for growth."
# A new level that lasts no more values than this was a run of outliers.
_RUN = 6
_KEPT = "It may be an error. A forecast on defaults allows for that; all else takes it as it is."


def suspects(
    region: str,
    values: Array,
    ids: Sequence[str],
    dates: Sequence[str],
    year: int,
    cleaned: Cleaned | None = None,
) -> list[Note]:
    """Notes on one region's values by period and unit: what was `cleaned`, or else warnings."""
    if (values < 0).any():  # such a series has no growth to judge
        return []
    found, notes = cleaned or clean(logarithms(values), year), []
    for kind, periods, units, seen, done in _events(found, values, ids, dates):
        message = f"{seen} {done + _UNDO if cleaned else _KEPT}"
        when, who = tuple(dates[t] for t in periods), tuple(ids[unit] for unit in units)
        notes.append(Note(kind, message, region, when, who))
    return notes


def _events(
    found: Cleaned, values: Array, ids: Sequence[str], dates: Sequence[str]
) -> Iterator[tuple[str, Sequence[int], Sequence[int], str, str]]:
    """Each one's kind, periods and units, what was seen, and what cleaning does about it."""
    for period in np.flatnonzero(found.spliced.any(axis=1)).tolist():
        units = np.flatnonzero(found.spliced[period])
        factor = np.exp(np.median((found.offset[period] - found.offset[period - 1])[units]))
        seen = f"{format_count(len(units), 'unit')} jumped at once on {dates[period]}"
        seen, done = f"{seen}, by a factor of about {factor:.2g}.", _SPLICED
        yield "level-break", [period], units.tolist(), seen, done
    for unit in np.flatnonzero(found.outlier.any(axis=0)).tolist():
        for kind, periods, before, last in _runs(found, values[:, unit], unit):
            seen = (
                f"{ids[unit]} went from {format_number(before)} to "
                f"{format_number(values[periods[0], unit])} on {dates[periods[0]]}"
            )
            if kind == "level-break":
                seen, done = (
                    f"{seen}, and stayed there.",
                    _SPLICED,
                )
            else:
                seen += (
                    f", for {format_count(len(periods), 'period')}." if len(periods) > 1 else "."
                )
                done = "That is treated as missing."
                done += (
                    " The forecast starts from the earlier level, but the jump may be real." * last
                )
            yield kind, periods, [unit], seen, done
    for period in np.flatnonzero(found.thin).tolist():
        reported = np.flatnonzero(~np.isnan(values[period])).tolist()
        seen = (
            f"Only {format_count(len(reported), 'unit')} reported on {dates[period]}: "
            f"{format_list(f'{ids[u]} ({format_number(values[period, u])})' for u in reported)}."
        )
        done = "That period is not fitted, and moves the other units only by its share of them."
        yield "thin-period", [period], reported, seen, done


def _runs(found: Cleaned, values: Array, unit: int) -> Iterator[tuple[str, list[int], float, bool]]:
    """One unit's jumps with hindsight: kind, periods, the value before, and if at the end."""
    seen = np.flatnonzero(~np.isnan(values))
    aside, offset = found.outlier[seen, unit], found.offset[seen, unit]
    stop = 0
    for start in np.flatnonzero(aside).tolist():
        if start < stop:
            continue
        back = np.flatnonzero(~aside[start:] & (offset[start:] == offset[start - 1]))[:1] + start
        stop = start + int(np.argmin(np.append(aside[start:], False)))
        lasting = stop < len(seen) and abs(offset[stop] - offset[start - 1]) > 0
        if len(back) and back[0] <= start + _RUN:
            stop, lasting = int(back[0]), False
        periods = seen[start : start + 1 if lasting else stop].tolist()
        before = values[seen[start - 1]] if start else np.nan
        yield "level-break" if lasting else "outlier", periods, before, stop == len(seen)
