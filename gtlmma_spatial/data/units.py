"""The rule of a panel: each unit has one region, and one row in a period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import count, listing
from .._support.types import Array
from ..dates.periods import Calendar
from ..errors import InputError


def check_roles(keys: Sequence[str], y: str, x: Sequence[str]) -> None:
    """Refuse one column as two of the id, region, time, response and covariates."""
    if len({*keys, y, *x}) < len(keys) + 1 + len(x):
        raise InputError(
            f"One column has two roles among {listing([*keys, y, *x], 20)}. "
            "The id, region, time, response and covariates must be different columns."
        )


def slots(ids: pd.Series, dates: pd.Series | None, calendar: Calendar | None) -> Array:
    """For each row, a number that it shares with the rows of the same unit and period."""
    units = pd.factorize(ids)[0]
    return units * calendar.length + calendar.periods_of(dates) if calendar else units


def shared(numbers: Array) -> Array:
    """Which of these slots occur more than once."""
    if np.diff(np.sort(numbers)).all():
        return np.zeros(len(numbers), dtype=bool)
    return pd.Series(numbers).duplicated(keep=False).to_numpy()


def split_units(ids: pd.Series, regions: pd.Series) -> str | None:
    """A message about units that lie in two regions, if any do."""
    homes = pd.DataFrame({"id": ids, "region": regions}).drop_duplicates()
    if not (split := homes["id"].duplicated(keep=False)).any():
        return None
    pairs = homes[split].groupby("id")["region"].agg(" and ".join)
    return (
        f"Some units lie in two regions: {listing(f'{k} ({v})' for k, v in pairs.items())}. Give "
        f"each one {regions.name!r}, or keep one of the regions with --regions."
    )


def repeated_units(
    ids: pd.Series, dates: pd.Series | None, calendar: Calendar | None, remedy: str | None = None
) -> str | None:
    """A message about rows that repeat a unit and period, if any do."""
    numbers = slots(ids, dates, calendar)
    if not (repeated := shared(numbers)).any():
        return None
    first, when = numbers == numbers[repeated][0], ""
    usual = "Keep one row per unit, or name the dates with --time."
    if calendar and dates is not None:
        days = dates[first].dt.strftime("%Y-%m-%d").unique()
        when = f" in {calendar.short(days[0])}" + f", dated {listing(days, 3)}" * (len(days) > 1)
        usual = "Keep one row per unit and period, or combine them with --aggregate median."
    return (
        f"{ids.name} {ids[first].iloc[0]} appears more than once{when} (rows "
        f"{listing(ids.index[first])}); {count(int(repeated.sum()), 'row')} repeat in all. "
        f"{remedy or usual}"
    )


def repeats_note(problem: str) -> Note:
    """The note that lets such rows through where there is no geography. Forecasts refuse it."""
    limit = "Only a non-spatial regression or transfer can use the rows as they are."
    return Note("repeated", f"{problem} {limit}")
