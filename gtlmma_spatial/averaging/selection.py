"""What ``GTLMMA(select="bic")`` adds: the target region chooses its variables.

The sources, the other regions, cannot be refitted without their rows. Each is *projected* instead:
its coefficients move to their conditional mean, given that those of the dropped variables are 0.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from .._support.notes import Note, silence_warnings
from .._support.text import format_list
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.estimates_file import SPATIAL_TERMS
from ..errors import InputError
from ..models import Fit
from .normal import Normal

# Changes in the BIC that differ by less than this are a tie, so that rounding has no say.
_TIE_TOLERANCE = 1e-8


def _mask_coefficients(estimates: Estimates, variables: Sequence[str]) -> Array:
    """Mark the coefficients of these variables and of their spatial lags; shape (parameters,)."""
    names = list(variables)
    for variable in variables:
        lag = f"W_{variable}"
        if lag not in estimates.variables:  # a column of that name is a variable of its own
            names.append(lag)
    return np.isin(list(estimates.coefficients), names)


def choose_variables_to_drop(estimates: Estimates) -> list[str]:
    """List the variables that backward elimination by the extended BIC removes.

    A coefficient costs log n + 2 log p among p variables. With log n alone, a long list lets
    some in by chance.

    A Wald statistic stands for each likelihood ratio, so no model is refitted. A variable that
    was not estimated stays, since the target has no evidence against it.
    """
    normal = Normal.from_estimates(estimates)
    remaining = {}  # for each variable that may still go, a mask of its coefficients
    for variable in estimates.variables:
        mask = _mask_coefficients(estimates, [variable]) & normal.has_variance
        if mask.any():
            remaining[variable] = mask
    cost_per_coefficient = np.log(estimates.n) + 2 * np.log(max(len(remaining), 1))
    min_variables = 0 if "intercept" in estimates.coefficients else 1  # a model needs one term

    dropped = set()
    while len(remaining) > min_variables:
        rise_in_bic = {
            variable: normal.compute_wald(mask) - mask.sum() * cost_per_coefficient
            for variable, mask in remaining.items()
        }
        least_rise = min(rise_in_bic.values())
        if least_rise > 0:
            break
        tied = [name for name, rise in rise_in_bic.items() if rise < least_rise + _TIE_TOLERANCE]
        weakest = tied[-1]
        dropped.add(weakest)
        normal = normal.condition_on(remaining.pop(weakest))
    return [variable for variable in estimates.variables if variable in dropped]


def project_source(source: Estimates, dropped: Sequence[str]) -> Estimates:
    """Work out from its covariance what a source would have estimated without some variables.

    Parameters
    ----------
    source : Estimates
        Without a covariance, its other coefficients stay as they are.
    dropped : list of str
        The variables to remove, each with its spatial lag.
    """
    names = list(source.coefficients)
    is_dropped = _mask_coefficients(source, dropped)
    is_spatial = np.isin(names, SPATIAL_TERMS.get(source.model, ()))
    unrestricted = Normal.from_estimates(source)
    projection = unrestricted.condition_on(is_dropped)

    # The projection is linear, so a long one can carry rho past 1. Then rho stays put.
    values = projection.mean
    if not (np.abs(values[is_spatial]) < 1).all():
        held_at = np.where(is_spatial, unrestricted.mean, 0.0)
        values = unrestricted.condition_on(is_dropped | is_spatial, held_at).mean

    stays = ~is_dropped
    covariance = None
    if source.covariance is not None:
        covariance = projection.covariance_with_nan[np.ix_(stays, stays)]
    return replace(
        source,
        variables=tuple(name for name in source.variables if name not in dropped),
        coefficients=dict(zip(compress(names, stays), values[stays], strict=True)),
        covariance=covariance,
    )


def _lacks_covariance(estimates: Estimates) -> bool:
    return not Normal.from_estimates(estimates).has_variance.any()


def select_variables(
    fit: Fit, sources: Sequence[Estimates]
) -> tuple[Fit, list[Estimates], list[Note]]:
    """Refit the target on the variables that the BIC keeps, and project the sources on them.

    Parameters
    ----------
    fit : Fit
        The target's, on all variables.
    sources : list of Estimates
        In the target's coding.

    Returns
    -------
    fit : Fit
    sources : list of Estimates
    notes : list of Note
        What is new in the refit, and which sources had no covariance to project by.
    """
    estimates = fit.estimates
    region = fit.region
    has_all_coefficients = estimates.coefficients.keys() >= set(estimates.variables)
    if estimates.covariance is None or not has_all_coefficients:
        raise InputError(
            "select='bic' needs a coefficient for each variable, and their covariance, which "
            f"{type(fit.model).__name__} does not have. Leave select out, or use a regression."
        )
    if _lacks_covariance(estimates):
        message = "Its fit has no standard errors, so every variable was kept."
        return fit, list(sources), [Note("not-selected", message, region.name)]
    dropped = choose_variables_to_drop(estimates)
    if not dropped:
        return fit, list(sources), []

    selected = [name for name in region.variables if name not in dropped]
    with silence_warnings():  # the caller reports the notes
        refit = fit.model.keeping(selected).fit(region.with_variables(selected))
    notes = [note for note in refit.notes if note not in fit.notes]
    message = (
        f"It has no covariance to project by, so its coefficients of {format_list(dropped)} were "
        "set to 0 and the rest left as they are."
    )
    for source in sources:
        if _lacks_covariance(source):
            notes.append(Note("source-differs", message, source.name))
    return refit, [project_source(source, dropped) for source in sources], notes
