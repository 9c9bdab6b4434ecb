"""How far a fit believes what a covariate says of a whole region at once.

A unit's covariate against the others' is learnt from many rows. The region's mean of it has one
path, which any slow series fits by luck.
"""

from dataclasses import replace

import numpy as np

from ...models.running import Summed
from .terms import Terms

# The years of data that the prior is worth, for a national series and for one of each unit.
_NATIONAL, _LOCAL = 20, 0.5
# A covariate is half local when this share of its variation lies between units.
_APART = 0.01


def distrusted(fit: Summed, terms: Terms, periods: float) -> Summed:
    """The fit with each regional mean's slope drawn to the units' slope, or else to 0.

    It is the posterior mean under that prior. The model's own parameters stay as they are.
    """
    if not terms.covariates or not fit.rows or not terms.spans.parts.distrust:
        return fit
    own, common = (1 + np.flatnonzero(terms.kinds == k) for k in ("covariate", "covariate mean"))
    values, precision, pull = fit.values.copy(), fit.precision.copy(), np.zeros(len(fit.values))
    apart, shared = fit.precision.diagonal()[[own, common]]
    local = apart / (apart + _APART * shared)
    years = _NATIONAL * (1 - local) + _LOCAL
    prior = (apart + shared) * years * terms.spans.year / periods
    precision[common, common] += prior
    pull[common] = prior * (local * values[own] - values[common])
    free = np.flatnonzero(precision.diagonal()[: 1 + len(terms.names)] > 0)
    values[free] += np.linalg.solve(precision[free][:, free], pull[free])
    return replace(fit, values=values, precision=precision)
