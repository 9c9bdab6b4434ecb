"""The standard recipe's regressors, by name: own lags, the neighbours' and region's, and the rest.

To add one, name it in `Terms.by_name`, and give its values in `slow_terms.py`.

*Growth* is the change in the logarithm of y over one period. A *term* is a regressor, and a *slow*
term is one that holds no lags. The *full* model has every lag, and the *short* one only the first
few. A fit from *running sums* uses the discounted cross-products of all history; a *window* fit
uses the stacked rows of the latest periods. *Spans* are the recipe's lengths of time, in periods.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.types import Array
from ...models.design import name_terms
from .. import constants
from ..spans import Spans

LAGGED_KINDS = ("own", "neighbours", "region")
"""The kinds of term that average some lags of growth. The others are slow terms."""


class Term(NamedTuple):
    """One regressor. For `LAGGED_KINDS` it is the mean of the lags from the first to the last.

    For every kind, `last_lag` is how many periods of growth must be known before it is.
    """

    kind: str
    first_lag: int = 0
    last_lag: int = 0


@dataclass(frozen=True)
class Terms:
    """The regressors of one run, in order. Arrays by term have no place for the intercept.

    Attributes
    ----------
    x_lag : int
        How many periods the covariates lag.
    extra_lags : int
        The most lags in a file made by the plain recipe, which may have more than a new fit.
    file_lags : int or None
        The lags of the first source file, which models fitted on a window must match.
    with_window_fits : bool
        Whether some model of the run is fitted on a window, and so one origin at a time.
    with_raw_covariates : bool
        Whether the covariates are also there as they are, for such files and such models.
    with_seasons : bool
        Whether there are terms for the season, which only files from release 0.2.0 have.
    """

    response: str
    covariates: Sequence[str]
    spans: Spans
    x_lag: int = 1
    extra_lags: int = 0
    file_lags: int | None = None
    with_window_fits: bool = False
    with_raw_covariates: bool = False
    with_seasons: bool = False

    @cached_property
    def n_lags(self) -> int:
        """How many lags of growth the terms are made from."""
        return max(self.spans.lags, self.extra_lags)

    @cached_property
    def by_name(self) -> dict[str, Term]:
        """Every term, under its name in an estimates file."""
        y = self.response
        lags = self.spans.lags
        groups = {str(lag): (lag, lag) for lag in range(1, constants.SHORT_LAGS + 1)}
        if lags > constants.SHORT_LAGS:
            groups["_rest"] = (constants.SHORT_LAGS + 1, lags)

        terms = [(f"{y}_lag{lag}", Term("own", lag, lag)) for lag in range(1, self.n_lags + 1)]
        terms += [(f"{y}_near{name}", Term("neighbours", *ends)) for name, ends in groups.items()]
        terms += [(f"{y}_mean{name}", Term("region", *ends)) for name, ends in groups.items()]
        terms += [(f"{y}_trend", Term("trend", 0, lags))]
        if self.with_seasons:
            terms += [(f"{y}_season{lag}", Term("season", lag, lags)) for lag in (0, 1)]
        terms += [(f"{name}_z", Term("covariate")) for name in self.covariates]
        terms += [(f"{name}_zmean", Term("covariate mean")) for name in self.covariates]
        if self.with_raw_covariates:
            terms += [(name, Term("raw")) for name in self.covariates]
        name_terms([name for name, _ in terms], True)  # refuses names that clash
        return dict(terms)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each term's name."""
        return tuple(self.by_name)

    @cached_property
    def kinds(self) -> Array:
        """Each term's kind."""
        return np.array([term.kind for term in self.by_name.values()])

    @cached_property
    def last_lags(self) -> Array:
        """For each term, how many periods of growth must be known before it is."""
        return np.array([term.last_lag for term in self.by_name.values()])

    @cached_property
    def is_slow(self) -> Array:
        """Which terms hold no lags. They come last."""
        return ~np.isin(self.kinds, LAGGED_KINDS)

    @cached_property
    def is_covariate(self) -> Array:
        """Which terms come from the covariates."""
        return np.isin(self.kinds, ["covariate", "covariate mean", "raw"])

    @cached_property
    def is_long(self) -> Array:
        """Which terms hold lags that the short model goes without."""
        return ~self.is_slow & (self.last_lags > constants.SHORT_LAGS)

    @cached_property
    def lag_weights(self) -> Array:
        """The weight of each lag in each term, of shape (terms, lags). A slow term has zeros."""
        weights = np.zeros((len(self.names), self.n_lags))
        for row, term in zip(weights, self.by_name.values(), strict=True):
            if term.kind in LAGGED_KINDS:
                row[term.first_lag - 1 : term.last_lag] = 1 / (term.last_lag - term.first_lag + 1)
        return weights

    @cached_property
    def lag_weights_by_kind(self) -> dict[str, Array]:
        """For each of `LAGGED_KINDS`, the `lag_weights` with zeros for the other kinds' terms."""
        return {kind: self.lag_weights * (self.kinds == kind)[:, None] for kind in LAGGED_KINDS}

    def mark_covariates(self, covariates: Collection[str]) -> Array:
        """Mark the terms that come from these covariates."""
        names = {name + suffix for name in covariates for suffix in ("", "_z", "_zmean")}
        return self.is_covariate & np.array([name in names for name in self.names])

    def choose_prior(self, n_lags: int, n_periods: int, typical_growth: float) -> Array:
        """Choose each term's prior precision in a region's own fit. Infinity leaves a term out.

        A lag's coefficient is taken to be within about 1 of 0, and a covariate's within the size
        of `typical_growth`.
        """
        fitted = self._is_fitted & (self.last_lags <= n_lags)
        if n_periods < self.spans.mature_history:
            fitted &= self.kinds != "region"  # all units share these, so only periods inform them
        precision = np.where(self.is_covariate, typical_growth**-2, 1.0)
        return np.where(fitted, precision, np.inf)

    @cached_property
    def _is_fitted(self) -> Array:
        return np.isin(self.kinds, constants.FITTED_TERMS)

    def count_own_lags(self, names: Sequence[str]) -> int:
        """Count the own lags among the terms of these names."""
        return sum(self.by_name[name].kind == "own" for name in names)

    def count_own_window_lags(self, n_periods: int) -> int:
        """Count the lags of a window fit that stands alone: up to a third of its history."""
        return min(self.spans.window_lags, max(n_periods // 3, 1))

    def count_shared_window_lags(self, origin: int) -> int:
        """Count the lags that all regions' window fits have, so that they can be averaged."""
        return self.file_lags or self.count_own_window_lags(origin)

    def locate_window_terms(self, n_lags: int) -> Array:
        """Locate the terms of a window fit: the covariates as they are, then so many own lags."""
        return np.append(np.flatnonzero(self.kinds == "raw"), np.arange(n_lags))
