"""One region of a panel, as arrays by period and unit.

An *origin* is the last period whose y a forecast may use. A *recipe* says how data are prepared and
fitted: the *standard* one fits log growth on all history, and the *plain* one fits own lags in a
fixed window.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..._support.notes import Note
from ..._support.smoothing import NEVER, find_last_observed
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...models import WorkingModel
from ...spatial import Block, Neighbourhood
from .extra_columns import ExtraColumns


class History(ABC):
    """A region's values as they were published. Each recipe adds how it models and links them.

    Attributes
    ----------
    ids : Index of length units
    y : ndarray of shape (periods, units)
        The response, with NaN for a gap.
    x : ndarray of shape (periods, units, covariates)
    modelled : ndarray of shape (periods, units)
        The response as the recipe transforms it.
    zero_stand_in : ndarray of shape (periods,)
        What a count of 0 stands for in logarithms, once there has been one; before that, 0.
    ceiling : ndarray of shape (periods,)
        What a share cannot pass, as far as the values up to then show; otherwise infinity.
    longest_gap : int
        The most periods by which a unit's latest value may lag, if it is to be forecast.
    extra_columns : ExtraColumns
    neighbourhood : Neighbourhood or None
        The units' geography, where there is any and a model needs it.
    notes : list of Note
        The suspect values, and what was done about them.
    """

    modelled: Array
    notes: list[Note]
    longest_gap: int = 0
    neighbourhood: Neighbourhood | None = None

    def __init__(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> None:
        assert panel.calendar
        self.name = name
        self.response = panel.y
        self.calendar = panel.calendar
        self.periods_in_year = max(round(panel.calendar.per_year), 1)
        self.ids, values = panel.grid(name)
        self.y = values[..., 0]
        self.x = values[..., 1:]
        self.zero_stand_in = np.zeros(len(self.y))
        self.ceiling = np.full(len(self.y), np.inf)
        self.extra_columns = ExtraColumns(panel, name, models)
        self._id_array = self.ids.to_numpy(object)  # an Index of text is slow to pick from
        self._last_observed = find_last_observed(self.y)

    @abstractmethod
    def build_graph(self, units: Array) -> tuple[Block | None, list[Note]]:
        """Build the graph on the units marked True, with notes on its repairs."""

    @property
    def graph_scheme(self) -> str | None:
        """How units are linked, such as "knn-5"."""
        return self.neighbourhood.scheme if self.neighbourhood else None

    @property
    def has_zeros(self) -> bool:
        """Whether some value is 0, and has a stand-in."""
        return bool(self.zero_stand_in[-1])

    def forget_values(self, unwanted: Array) -> None:
        """Count the values of y that are marked, by period and unit, as missing."""
        self.y = np.where(unwanted, np.nan, self.y)
        self._last_observed = find_last_observed(self.y)

    def get_ids(self, units: Array | np.bool) -> tuple[str, ...]:
        """Get the ids of the units at these positions, or of those marked True."""
        return tuple(self._id_array[units].tolist())

    def get_y(self, periods: Array | int) -> Array:
        """Get y in these periods, which broadcast against the units. It is NaN outside the data."""
        periods = np.asarray(periods)
        inside = (periods >= 0) & (periods < len(self.y))
        return np.where(inside, self._pick(self.y, periods), np.nan)

    def get_last_observed(self, periods: Array) -> Array:
        """Get each unit's latest period with a value, up to these; far below 0 if it has none."""
        return np.where(periods >= 0, self._pick(self._last_observed, periods), NEVER)

    def get_x(self, period: int) -> Array:
        """Get one period's covariates, by unit and covariate. They are NaN outside the data."""
        if 0 <= period < len(self.x):
            return self.x[period]
        return np.full(self.x.shape[1:], np.nan)

    def lacks_covariates(self, periods: Iterable[int]) -> Array:
        """Mark the units that lack some covariate in any of these periods."""
        lacking = np.zeros(len(self.ids), dtype=bool)
        for period in periods:
            lacking |= np.isnan(self.get_x(period)).any(axis=1)
        return lacking

    def replace_zeros(self, levels: Array, periods: Array) -> Array:
        """Raise levels to what stands for 0, so that they have logarithms.

        Parameters
        ----------
        levels : ndarray of any shape
        periods : ndarray that broadcasts against `levels`
            The periods whose stand-ins apply.
        """
        if not self.has_zeros:
            return levels
        return np.maximum(levels, self.zero_stand_in.take(periods, mode="clip"))

    def label_estimates(
        self, estimates: Estimates, origin: int, transform: str, timing: Mapping[str, int]
    ) -> Estimates:
        """Add to one origin's estimates all that tells whether others are comparable."""
        dated = {
            "frequency": self.calendar.frequency,
            **timing,
            "last_period": self.calendar.format_label(origin),
        }
        return replace(
            estimates, name=self.name, transform=transform, graph=self.graph_scheme, timing=dated
        )

    def _pick(self, values: Array, periods: Array) -> Array:
        """Pick each unit's value in its own period, or in the nearest that there is.

        Parameters
        ----------
        values : ndarray of shape (periods, units)
        periods : ndarray whose last axis broadcasts against the units
        """
        return values[periods.clip(0, len(values) - 1), np.arange(len(self.ids))]
