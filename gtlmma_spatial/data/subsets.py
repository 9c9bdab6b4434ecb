"""The rows of some regions, between two dates."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import as_names, check_choice
from ..dates.periods import Calendar
from ..errors import InputError


def spelled(argument: str, name: str, options: Collection[str]) -> str:
    """The option that `name` means, in any letter case."""
    alike = [option for option in options if option.casefold() == str(name).casefold()]
    name = alike[0] if len(alike) == 1 else name
    check_choice(argument, name, options)
    return name


def subset(
    frame: pd.DataFrame, id: str, region: str, time: str | None, regions: Any, start: Any, end: Any
) -> pd.DataFrame:
    """The rows of these regions between these dates. `time` must hold datetimes."""
    keep = np.ones(len(frame), dtype=bool)
    if wanted := as_names(regions):
        present = sorted(frame[region].unique())
        keep &= frame[region].isin([spelled("region", n, present) for n in wanted]).to_numpy()
    if start is None and end is None:
        return frame[keep]
    if time is None:
        raise InputError("The table has no dates to select by. Name their column with --time.")
    dates = frame[time][keep]
    calendar = Calendar.of(dates, frame[id][keep])
    if not (within := calendar.within(dates, start, end, ("start", "end"))).any():
        raise InputError(
            f"No rows lie between {start or 'the start'} and {end or 'the end'}. The data run "
            f"from {calendar.short(dates.min())} to {calendar.short(dates.max())}."
        )
    keep[keep] = within
    return frame[keep]
