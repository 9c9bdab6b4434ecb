"""The recipe's spans of time, in a panel's own periods."""

from dataclasses import dataclass
from typing import Self

from ..cleaning.region_filter import count_cycle_periods
from . import constants
from .constants import Span


@dataclass(frozen=True)
class Spans:
    """Each span in `constants`, as a number of periods.

    Attributes
    ----------
    per_year : float
        The periods in a year, such as 52.18. `year` is that rounded, and at least 1.
    history_discount, noise_discount : float
        What a period counts for against the next, in fits and in estimates of noise.
    """

    per_year: float
    year: int
    quarter: int
    lags: int
    window_lags: int
    weighing_window: int
    mature_history: int
    longest_gap: int
    record_length: int
    record_horizon: int
    neighbour_span: int
    history_discount: float
    noise_discount: float

    @property
    def of_season(self) -> "Spans":
        """The spans of the seasonal level model. For daily data, its year is a week."""
        cycle = count_cycle_periods(self.per_year)
        return self if cycle == self.year else Spans.at_frequency(cycle)

    @classmethod
    def at_frequency(cls, per_year: float) -> Self:
        """Convert the spans for data with so many periods in a year."""

        def count_periods(span: Span) -> int:
            periods = max(round(span.years * per_year), span.fewest_periods)
            return int(min(periods, span.most_periods))

        half_life = constants.HISTORY_HALF_LIFE
        return cls(
            per_year=per_year,
            year=count_periods(Span(1, 1)),
            quarter=count_periods(Span(1 / 4, 1)),
            lags=count_periods(constants.LAGS),
            window_lags=count_periods(constants.WINDOW_LAGS),
            weighing_window=count_periods(constants.WEIGHING_WINDOW),
            mature_history=count_periods(constants.MATURE_HISTORY),
            longest_gap=count_periods(constants.LONGEST_GAP),
            record_length=count_periods(constants.RECORD_LENGTH),
            record_horizon=count_periods(constants.RECORD_HORIZON),
            neighbour_span=count_periods(constants.NEIGHBOUR_SPAN),
            history_discount=0.5 ** (1 / max(half_life.years * per_year, half_life.fewest_periods)),
            noise_discount=0.5 ** (1 / count_periods(constants.NOISE_HALF_LIFE)),
        )
