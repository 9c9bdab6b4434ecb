"""One region's estimates at one origin, in the form that the standard recipe borrows.

An *origin* is the last period whose y a forecast may use. The *target* is the region that is
forecast, and a *source* is another region's estimates. A *candidate* is the target's own fit, or a
source's estimates applied to the target's units. A *term* is a regressor, and a *slow* term is one
that holds no lags. The *full* model has every lag, and the *short* one only the first few. A
*record* holds the mean absolute log errors of a region's earlier forecasts, by horizon. A fit from
*running sums* uses the discounted cross-products of all history; a *window* fit uses the stacked
rows of the latest periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ..._support.types import Array
from ...data.covariance import restrict_estimates
from ...data.estimates import Estimates
from ...data.sources import drop_copies
from ...models.running import RunningFit
from .. import constants
from ..prepare.terms import LAGGED_KINDS, Terms
from ..spans import Spans
from ..uncertainty.record import ErrorRecord


class Submodel(NamedTuple):
    """Which terms a set of estimates is cut down to.

    Attributes
    ----------
    n_lags : int
        The lags that the target has. Terms that need more are dropped.
    short : bool
        Whether the long lags are dropped too, for the short model.
    covariates : bool
        Whether the covariates stay.
    """

    n_lags: int
    short: bool = False
    covariates: bool = True


@dataclass(frozen=True, kw_only=True)
class Source:
    """A fit as a candidate for any target. The target's own fit is one too.

    Attributes
    ----------
    maturity : float
        From 0 to 1, by the periods that it was fitted on.
    trust : float
        From 0 to 1, by those periods and its rows. Weights are pulled towards these shares.
    n_periods : float
        What its discounted history is worth, if it was fitted in this run.
    record : ErrorRecord or None
    params : ndarray of shape (parameters,)
        The intercept, the slope of each of the run's terms, and then the model's own, such as rho.
    precision : ndarray of shape (parameters, parameters) or None
        The inverse of their covariance, if that was shared.
    estimates : Estimates or None
        In place of those two, for a model that is fitted on a window.
    """

    maturity: float = 1.0
    trust: float = 1.0
    n_periods: float = 0.0
    record: ErrorRecord | None = None
    params: Array = field(default_factory=lambda: np.empty(0))
    precision: Array | None = None
    estimates: Estimates | None = None
    _submodels: dict[Submodel, Array] = field(default_factory=dict)

    @classmethod
    def from_sums(
        cls, fit: RunningFit, n_periods: float, spans: Spans, record: ErrorRecord | None = None
    ) -> Self:
        """Make the source of a fit from running sums that is worth so many periods."""
        maturity, trust = rate_fit(n_periods, fit.n, spans)
        return cls(
            maturity=maturity,
            trust=trust,
            n_periods=n_periods,
            record=record,
            params=fit.values,
            precision=(fit.precision + fit.precision.T) / 2 if fit.rows else None,
        )

    def restrict(self, terms: Terms, submodel: Submodel) -> Array:
        """Compute the parameters of a smaller model, with zeros for the terms that it drops.

        The result is kept, since every target asks for the same few.
        """
        if submodel not in self._submodels:
            self._submodels[submodel] = self._drop_terms(terms, submodel)
        return self._submodels[submodel]

    def _drop_terms(self, terms: Terms, submodel: Submodel) -> Array:
        """Compute the parameters with the submodel's unwanted slopes at 0: (parameters,).

        With a precision matrix, the intercept and the other slopes are refitted to make up for
        them. Without one, a dropped lag's slope is spread over the remaining lags of its kind.
        """
        unwanted = terms.last_lags > submodel.n_lags
        if not submodel.covariates:
            unwanted |= terms.is_covariate
        if submodel.short and self.precision is not None:  # else it is its own short model
            unwanted |= terms.is_long
        slopes = slice(1, 1 + len(terms.names))
        if not self.params[slopes][unwanted].any():
            return self.params
        if self.precision is None:
            params = self.params.copy()
            params[slopes] = _fold_lags(params[slopes], terms, unwanted)
            return params

        dropped = np.zeros(len(self.params), dtype=bool)
        dropped[slopes] = unwanted
        refitted = ~dropped
        refitted[slopes.stop :] = False  # the model's own parameters keep their values
        return restrict_estimates(self.params, self.precision, refitted, dropped)

    def is_copy_of(self, other: "Source") -> bool:
        """Tell whether another source has the same estimates, up to rounding."""
        if self.estimates and other.estimates:
            distinct, _ = drop_copies([self.estimates], [other.estimates])
            return not distinct
        return bool(np.allclose(self.params, other.params, rtol=1e-7, atol=1e-12))

    def is_complete(self, terms: Terms) -> bool:
        """Tell whether it is a mature fit from running sums, with every lag that the run has."""
        return self.precision is not None and self.maturity == 1 and self.params[terms.n_lags] != 0

    def without_precision(self, terms: Terms) -> Self:
        """Copy it without its precision, but with the submodels that a complete target asks for."""
        wanted = [
            Submodel(terms.n_lags, short, covariates)
            for short in (False, True)
            for covariates in (False, True)
        ]
        submodels = {submodel: self.restrict(terms, submodel) for submodel in wanted}
        return replace(self, precision=None, _submodels=submodels)


def rate_fit(n_periods: float, n_rows: int, spans: Spans) -> tuple[float, float]:
    """Rate a fit to so many periods and rows: its `Source.maturity` and `Source.trust`."""
    maturity = min(n_periods / spans.mature_history, 1)
    trust = maturity * n_rows / (n_rows + constants.HALF_TRUSTED_ROWS)
    return maturity, max(trust, 1e-4)


def stack_params(
    sources: Sequence[Sequence[Source]], terms: Terms, submodels: Sequence[Submodel]
) -> Array:
    """Stack each origin's sources, restricted to that origin's submodel.

    Returns
    -------
    ndarray of shape (origins, candidates, parameters)
        An origin with fewer candidates than the others is padded with copies of its first.
    """
    n_candidates = max(map(len, sources))
    stacked = []
    for candidates, submodel in zip(sources, submodels, strict=True):
        params = [source.restrict(terms, submodel) for source in candidates]
        stacked.append(params + params[:1] * (n_candidates - len(params)))
    return np.array(stacked)


def _fold_lags(slopes: Array, terms: Terms, unwanted: Array) -> Array:
    """Drop terms without a covariance: the mean of the lags that stay stands in for the others.

    Parameters
    ----------
    slopes, unwanted : ndarray of shape (terms,)
    terms : Terms
    """
    folded = np.where(unwanted, 0.0, slopes)
    for kind in LAGGED_KINDS:
        staying = (terms.kinds == kind) & ~unwanted
        if staying.any():
            folded[staying] += slopes[(terms.kinds == kind) & unwanted].sum() / staying.sum()
    return folded
