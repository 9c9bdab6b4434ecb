"""Selecting the rows of a table by region and date."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import as_names, check_choice
from ..dates.periods import Calendar
from ..errors import InputError


def match_spelling(argument: str, name: str, options: Collection[str]) -> str:
    """Find the option that a name means, in any letter case, or raise an InputError.

    Parameters
    ----------
    argument : str
        What the error calls the name, such as "region".
    name : str
        As the user typed it. It must be exact if several options differ only in case.
    options : collection of str
    """
    matches = [option for option in options if option.casefold() == str(name).casefold()]
    if len(matches) == 1:
        return matches[0]
    check_choice(argument, name, options)
    return name


def resolve_aliases(names: Any, regions: Collection[str], aliases: Mapping[str, str]) -> list[str]:
    """Replace each name that is no region's by the region that it went into, if there is one.

    `aliases` has such as "VT + NH" for "VT". Names match in any letter case.
    """
    taken = {region.casefold() for region in regions}
    region_of_alias = {
        alias.casefold(): region
        for alias, region in aliases.items()
        if alias.casefold() not in taken
    }
    return [region_of_alias.get(str(name).casefold(), name) for name in as_names(names)]


def select_rows(
    frame: pd.DataFrame, id: str, region: str, time: str | None, regions: Any, start: Any, end: Any
) -> pd.DataFrame:
    """Select the rows of some regions between two dates.

    Parameters
    ----------
    frame : DataFrame
    id, region, time : str
        The columns of the units, their regions and the datetimes. `time` is None without dates.
    regions : str, list of str or None
        In any letter case. None means all.
    start, end : date-like or None
        Such as ``"2020-01"``. Both are inclusive, and None sets no limit.
    """
    selected = np.ones(len(frame), dtype=bool)
    requested = as_names(regions)
    if requested:
        present = sorted(frame[region].unique())
        names = [match_spelling("region", name, present) for name in requested]
        selected &= frame[region].isin(names).to_numpy()
    if start is None and end is None:
        return frame[selected]

    if time is None:
        raise InputError("The table has no dates to select by. Name their column with --time.")
    dates = frame[time][selected]
    calendar = Calendar.infer(dates, frame[id][selected])
    in_range = calendar.mark_dates_between(dates, start, end, ("start", "end"))
    if not in_range.any():
        raise InputError(
            f"No rows lie between {start or 'the start'} and {end or 'the end'}. The data run "
            f"from {calendar.format_date(dates.min())} to {calendar.format_date(dates.max())}."
        )
    selected[selected] = in_range
    return frame[selected]
