"""The regular calendar behind a panel's dates."""

import calendar
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from .dates import month_of, months

_FREQUENCIES = {12: "yearly", 3: "quarterly", 1: "monthly"}


def is_frequency(name: object) -> bool:
    """Whether a calendar can have this `frequency`."""
    return name in _FREQUENCIES.values()


@dataclass(frozen=True)
class Calendar:
    """Periods 0, 1, ... at equal steps, whether or not the data have rows for them."""

    first: int
    step: int
    length: int
    day: int

    @classmethod
    def of(cls, dates: pd.Series) -> Self:
        """The coarsest calendar that holds every date."""
        distinct = dates.drop_duplicates()
        numbers, days = np.unique(months(distinct)), distinct.dt.day.unique()
        gap = int(np.gcd.reduce(np.diff(numbers))) if len(numbers) > 1 else 1
        step = next(step for step in _FREQUENCIES if gap % step == 0)
        day = 31 if distinct.dt.is_month_end.all() else int(days[0]) if len(days) == 1 else 1
        return cls(int(numbers[0]), step, int(numbers[-1] - numbers[0]) // step + 1, day)

    @property
    def frequency(self) -> str:
        """monthly, quarterly or yearly."""
        return _FREQUENCIES[self.step]

    @property
    def per_year(self) -> float:
        """The periods in a year."""
        return 12 / self.step

    def place(self, date: str) -> int:
        """The period that holds an ISO date, counted as ours are even outside the data."""
        return month_of(date, "date") // self.step - self.first // self.step

    def month(self, period: int) -> int:
        """The period's month number."""
        return self.first + period * self.step

    def label(self, period: int) -> str:
        """The period's ISO date, on the day of the month that the data use."""
        year, month = divmod(self.month(period), 12)
        return f"{year}-{month + 1:02}-{min(self.day, calendar.monthrange(year, month + 1)[1]):02}"
