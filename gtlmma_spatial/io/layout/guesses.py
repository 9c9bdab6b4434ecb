"""Columns known by their cells, in a table without a header or in one that is joined to another."""

import re
from collections.abc import Sequence

from ...dates.forms import any_span, plain, unmarked
from ...dates.habits import read_split_years
from ..values.annotations import is_gap, is_value
from .header import Header

_NAMED_AS_TIME = re.compile(r"date|time|period|month|week|^(fiscal.?)?(year|yr)$|^fy$", re.I)


def _all_match(header: Header, name: str, pattern: str) -> bool:
    cells = header.sample(name)
    return bool(cells) and all(re.fullmatch(rf"({pattern})(\.0+)?", cell) for cell in cells)


def holds_dates(header: Header, name: str) -> bool:
    """Whether a column's first cells are dates, or years such as 2020/21, and no bare years."""
    cells = header.sample(name)
    if not cells or _all_match(header, name, "[0-9]{4}"):
        return False
    return all(map(any_span, cells)) or bool(read_split_years([unmarked(plain(c)) for c in cells]))


def dated_by(header: Header, free: Sequence[str]) -> list[str]:
    """The first column of dates; or else one of years, with any quarter or month beside it.

    Of a period's start and end the end is taken, since a rolling window is longer than its step.
    """
    if dated := [name for name in free if holds_dates(header, name)]:
        ends = [name for name in dated if re.search("end(ing|.?date)?$", name, re.I)]
        return (ends or dated)[:1]
    years = [name for name in free if _all_match(header, name, "(19|20)[0-9]{2}")]
    for year in years:
        part = free[free.index(year) + 1 :][:1]
        if part and _all_match(header, part[0], "[QM]?(0?[1-9]|1[0-2])"):
            return [year, *part]
    named = [name for name in free if _NAMED_AS_TIME.search(name)]
    return (years or named)[:1]


def numeric(header: Header, free: Sequence[str]) -> list[str]:
    """The columns whose first cells are mostly numbers, or marks for a missing one."""

    def fits(cell: str) -> bool:
        return is_gap(cell) or (is_value(cell) and not re.search("[0-9][-/][0-9]", cell))

    samples = {name: list(map(fits, header.sample(name))) for name in free}
    return [name for name, fit in samples.items() if sum(fit) >= 0.8 * len(fit)]
