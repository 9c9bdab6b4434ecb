"""The recipe's constants, and its spans of time in a panel's own periods."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Parts:
    """What the recipe is made of. The benchmark turns these off one at a time."""

    cleaning: bool = True
    neighbours: bool = True
    region: bool = True
    trend: bool = True
    level: bool = True
    distrust: bool = True
    years_of_lags: int = 2
    half_life_years: float = 8
    clustered: bool = True
    pull: float = 30
    tolerance: float = 4
    likeness: bool = True
    drawn_years: float = 2
    short_model: bool = True
    guard: bool = True
    shortlist: int = 7
    batch: int = 60_000
    """The values worked on at once: enough that calls cost little, yet they stay in the cache."""


@dataclass(frozen=True)
class Spans:
    """Spans in periods. Each has a floor, since a few years of yearly data are few periods."""

    per_year: float
    parts: Parts

    def _periods(self, years: float, least: int) -> int:
        return max(round(years * self.per_year), least)

    @cached_property
    def year(self) -> int:
        """The periods in a year."""
        return self._periods(1, 1)

    @cached_property
    def quarter(self) -> int:
        """The periods in a quarter."""
        return self._periods(0.25, 1)

    @cached_property
    def lags(self) -> int:
        """Own lags."""
        return min(self._periods(self.parts.years_of_lags, 3), 24)

    @cached_property
    def discount(self) -> float:
        """What a period counts for, against the next."""
        return 0.5 ** (1 / (self.parts.half_life_years * max(self.per_year, 2.5)))

    @cached_property
    def fading(self) -> float:
        """The same for the noise, which changes faster."""
        return 0.5 ** (1 / self._periods(1, 4))

    @cached_property
    def judging(self) -> int:
        """The latest periods, on which the criterion weighs the candidates."""
        return min(self._periods(1, 8), 24)

    @cached_property
    def seasoned(self) -> int:
        """The periods of fit from which a region counts as having a history."""
        return min(self._periods(2, 12), 24)

    @cached_property
    def stale(self) -> int:
        """The most periods by which a unit's latest value may lag, if it is to be forecast."""
        return self._periods(0.5, 3)

    @cached_property
    def record(self) -> int:
        """How far back a record of errors goes."""
        return self._periods(10, 30)

    @cached_property
    def reach(self) -> int:
        """The longest horizon in a record."""
        return self._periods(2, 5)
