"""A region's own fit, as the run uses it and as a file holds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.estimates import Estimates
from ...models.running import Running, Summed
from ..recipe import Fitted
from .offers import Offer, packed, standing
from .record import Record
from .terms import Terms


def described(
    terms: Terms, variables: Sequence[str], periods: float, record: Record
) -> dict[str, Any]:
    """An `Estimates.recipe`."""
    return {
        "name": "standard",
        "covariates": list(terms.covariates),
        "terms": {name: list(terms.by_name[name]) for name in variables},
        "periods": periods,
        "record": record.content(),
    }


def offered(fit: Summed, periods: float, terms: Terms, record: Record | None = None) -> Offer:
    """A fit that is worth so many periods, as a candidate."""
    trust, grown = standing(periods, fit.n, terms)
    return Offer(
        trust, record, fit.values, packed(fit.precision) if fit.rows else None, None, grown
    )


@dataclass(frozen=True)
class SummedFit:
    """A fit from running sums. A run needs only its `offer`, so `estimates` are made on request.

    `used` marks the terms that it estimated, and `periods` is what its discounted history is worth.
    """

    kind: str
    running: Running
    terms: Terms
    offer: Offer
    used: Array
    periods: float
    details: dict[str, Any]
    diagnostics: dict[str, Any]
    notes: Sequence[Note]

    @property
    def penalty(self) -> float:
        """What the criterion charges it for having seen the target's y."""
        return self.diagnostics["penalty"]

    @property
    def estimates(self) -> Estimates:
        """The parameters by name, without the terms that it left out."""
        terms, offer, precision = self.terms, self.offer, self.offer.precision
        names = np.array(["intercept", *terms.names, *self.running.extra])
        listed, covariance = np.ones(len(names), dtype=bool), None
        listed[1 : 1 + len(terms.names)] = self.used
        if precision is not None:
            known = np.flatnonzero(np.diag(precision) > 0)
            place, scale = np.ix_(known, known), np.sqrt(np.diag(precision)[known])
            covariance, scales = np.full(precision.shape, np.nan), np.outer(scale, scale)
            covariance[place] = np.linalg.inv(precision[place] / scales) / scales
        variables = tuple(np.array(terms.names)[self.used].tolist())
        assert offer.record
        return Estimates(
            name=None,
            model=self.kind,
            response=terms.response,
            variables=variables,
            coefficients=dict(zip(names[listed].tolist(), offer.values[listed], strict=True)),
            n=self.diagnostics["n"],
            sigma2=self.diagnostics["sigma2"],
            details=self.details,
            covariance=None if covariance is None else covariance[listed][:, listed],
            recipe=described(terms, variables, self.periods, offer.record),
        )


def offer_of(fit: Fitted, terms: Terms) -> Offer:
    """Any fit of the run, as a candidate."""
    return fit.offer if isinstance(fit, SummedFit) else Offer.of(fit.estimates, terms, None)
