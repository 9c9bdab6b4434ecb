"""The regressors: own lags, the neighbours' and the region's, and what moves slowly.

To add one, name it in `Terms.by_name`, and give its values in `Terms.slow`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...models.design import term_names
from .settings import Spans
from .signals import Signals
from .smoothing import across_units

NEAR = 3
"""The lags that the short model keeps, and that neighbours and region get one by one."""


class Term(NamedTuple):
    """The mean of the lags `first` to `last` of something. `last` is the history that it needs."""

    of: str
    first: int = 0
    last: int = 0


@dataclass(frozen=True)
class Terms:
    """The columns of a run, in order.

    `plain_lags` is the most that a source made by the plain recipe has, or None without any.
    Such a source may need further lags. It takes the covariates as they are, and so does a
    `windowed` model, which has no running sums. `file_lags` are those of the first source.
    Only files from release 0.2.0 have terms for the season, so those are there `for_seasons`.
    """

    response: str
    covariates: Sequence[str]
    spans: Spans
    x_lag: int = 1
    plain_lags: int | None = None
    file_lags: int | None = None
    windowed: bool = False
    for_seasons: bool = False

    @property
    def raw(self) -> bool:
        """Whether the covariates are there as they are, too."""
        return self.windowed or self.plain_lags is not None

    @property
    def _seasons(self) -> range:
        return range(2 * self.for_seasons)

    @cached_property
    def depth(self) -> int:
        """How many lags a window holds."""
        return max(self.spans.lags, self.plain_lags or 0)

    @cached_property
    def by_name(self) -> dict[str, Term]:
        """Every term."""
        y, lags = self.response, self.spans.lags
        spans = {str(lag): (lag, lag) for lag in range(1, NEAR + 1)}
        spans |= {"_rest": (NEAR + 1, lags)} if lags > NEAR else {}
        terms = [(f"{y}_lag{lag}", Term("own", lag, lag)) for lag in range(1, self.depth + 1)]
        terms += [(f"{y}_near{name}", Term("neighbours", *span)) for name, span in spans.items()]
        terms += [(f"{y}_mean{name}", Term("region", *span)) for name, span in spans.items()]
        terms += [(f"{y}_trend", Term("trend", 0, lags))]
        terms += [(f"{y}_season{lag}", Term("season", lag, lags)) for lag in self._seasons]
        terms += [(f"{name}_z", Term("covariate")) for name in self.covariates]
        terms += [(f"{name}_zmean", Term("covariate mean")) for name in self.covariates]
        terms += [(name, Term("raw")) for name in self.covariates if self.raw]
        term_names([name for name, _ in terms], True)  # refuses names that clash
        return dict(terms)

    def slow(
        self, signals: Signals, starts: Array, units: Array, periods: Array, known: Array
    ) -> Array:
        """The terms that hold no lags, by origin, period, term and unit, as seen from `starts`.

        Each origin has a row of living `units`, of `periods` to explain, and of those whose
        covariates are `known`.
        """
        at, shape = starts[:, None], (*periods.shape, signals.x.shape[1])
        columns = [signals.trend[at]]
        columns += [
            signals.seasons[at, (periods - lag) % self.spans.year, None] for lag in self._seasons
        ]
        if self.covariates:
            x = signals.x[known.clip(0, len(signals.x) - 1)]  # origin, period, unit, covariate
            x[known < 0] = np.nan
            # The inverse hyperbolic sine is linear near 0, and tames an outlier.
            scores = np.arcsinh((x - signals.centre[at]) / signals.spread[at])
            living = np.where(units[:, None, :, None], scores, np.nan)
            mean = across_units(living.swapaxes(2, 3))[:, :, None]
            parts = [scores - mean, np.broadcast_to(mean, x.shape)]
            if self.raw:
                parts += [np.where(np.isnan(x), across_units(x.swapaxes(2, 3))[:, :, None], x)]
            columns += list(np.moveaxis(np.nan_to_num(np.concatenate(parts, axis=3)), 3, 0))
        return np.stack([np.broadcast_to(column, shape) for column in columns], axis=2)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(self.by_name)

    @cached_property
    def kinds(self) -> Array:
        """What each is a term of."""
        return np.array([term.of for term in self.by_name.values()])

    @cached_property
    def of_covariates(self) -> Array:
        """The terms that the covariates give."""
        return np.isin(self.kinds, ["covariate", "covariate mean", "raw"])

    @cached_property
    def needs(self) -> Array:
        """The periods of growth that must be known before each is."""
        return np.array([term.last for term in self.by_name.values()])

    @cached_property
    def filters(self) -> Array:
        """By term, the weight of each lag in it; zeros for a term that holds no lags."""
        weights = np.zeros((len(self.names), self.depth))
        for row, (kind, first, last) in zip(weights, self.by_name.values(), strict=True):
            if kind in ("own", "neighbours", "region"):
                row[first - 1 : last] = 1 / (last - first + 1)
        return weights

    @cached_property
    def long(self) -> Array:
        """The terms that the short model goes without."""
        return self.filters[:, NEAR:].sum(axis=1) > 0

    def simple_lags(self, origin: int) -> int:
        """The lags that all regions give a model without running sums: the files', if any."""
        return self.file_lags or self.own_lags(origin)

    def own_lags(self, age: int) -> int:
        """Those of a region on its own: up to a year's, and a third of its history."""
        return min(max(self.spans.year, NEAR), 12, max(age // 3, 1))

    def simple(self, lags: int) -> Array:
        """Where such a model's terms are: the covariates, then so many lags."""
        return np.append(np.flatnonzero(self.kinds == "raw"), np.arange(lags))

    @cached_property
    def summaries(self) -> Array:
        """The `filters` of the lags that neighbours and region have."""
        return self.filters[self.kinds == "region"]

    def prior(self, order: int, periods: int, size: float) -> Array:
        """Each term's prior precision in a region's own fit; inf leaves it out.

        A lag's coefficient is taken to be within about 1 of 0, and a covariate's within `size`.
        """
        used = self._switched_on & (self.needs <= order)
        if periods < self.spans.seasoned:  # all units share these, so only periods tell of them
            used &= self.kinds != "region"
        return np.where(used, np.where(self.of_covariates, size**-2, 1.0), np.inf)

    @cached_property
    def _switched_on(self) -> Array:
        parts = self.spans.parts
        switches = {"neighbours": parts.neighbours, "region": parts.region, "trend": parts.trend}
        switches |= {"season": False, "raw": False}
        return np.array([switches.get(term.of, True) for term in self.by_name.values()])

    @cached_property
    def by_lag(self) -> Array:
        """By term, its weights on each lag of a unit's growth, its neighbours' and its region's."""
        kinds = self.kinds[:, None] == np.array(["own", "neighbours", "region"])
        return (self.filters[:, :, None] * kinds[:, None]).reshape(len(self.names), -1)
