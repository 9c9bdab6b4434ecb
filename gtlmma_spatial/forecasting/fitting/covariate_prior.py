"""How far a fit believes what a covariate says of a whole region at once.

A unit's covariate against the other units' is learnt from many rows. The region's mean of it has
one path, which any slow series fits by luck.

A *term* is a regressor, and a *slow* term is one that holds no lags.
"""

from dataclasses import replace

import numpy as np

from ...models.running import RunningFit
from .. import constants
from ..prepare.terms import Terms


def shrink_covariate_slopes(fit: RunningFit, terms: Terms, n_periods: float) -> RunningFit:
    """Shrink the slope on each covariate's regional mean to that on the units' values, or to 0.

    The result is the posterior mean under that prior, for a fit that is worth `n_periods`. The
    model's own parameters, such as rho, stay as they are.
    """
    if not terms.covariates or not fit.rows:
        return fit
    local = 1 + np.flatnonzero(terms.kinds == "covariate")
    regional = 1 + np.flatnonzero(terms.kinds == "covariate mean")
    local_information = fit.precision.diagonal()[local]
    regional_information = fit.precision.diagonal()[regional]

    # This is near 0 for a national series, and near 1 for one that differs between units.
    locality = local_information / (
        local_information + constants.HALF_LOCAL_VARIATION * regional_information
    )
    prior_years = constants.NATIONAL_PRIOR_YEARS * (1 - locality) + constants.LOCAL_PRIOR_YEARS
    information_per_period = (local_information + regional_information) / n_periods
    prior_precision = information_per_period * prior_years * terms.spans.year
    prior_mean = locality * fit.values[local]

    precision = fit.precision.copy()
    precision[regional, regional] += prior_precision
    gradient = np.zeros(len(fit.values))
    gradient[regional] = prior_precision * (prior_mean - fit.values[regional])
    free = np.flatnonzero(precision.diagonal()[: 1 + len(terms.names)] > 0)
    params = fit.values.copy()
    params[free] += np.linalg.solve(precision[free][:, free], gradient[free])
    return replace(fit, values=params, precision=precision)
