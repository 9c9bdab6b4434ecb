"""The target chooses its variables, and each source is projected on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._support.notes import Note, quietly
from .._support.text import listing
from ..data.estimates import Estimates
from ..data.estimates_file import SPATIAL_TERMS
from ..errors import InputError
from ..models import Fit
from .normal import Normal

_TIE = 1e-8


def _terms(estimates: Estimates, variable: str) -> list[str]:
    """A variable's coefficient, and that of its spatial lag if it has one."""
    lag = f"W_{variable}"
    return [variable] + [lag] * (lag in estimates.coefficients and lag not in estimates.variables)


def unwanted(estimates: Estimates) -> list[str]:
    """The variables that backward elimination by the extended BIC removes.

    A coefficient costs log n + 2 log p among p variables. With log n alone, a long list lets
    some in by chance.

    A Wald statistic stands for each likelihood ratio, so no model is refitted. A variable that
    was not estimated stays, since the target has no evidence against it.
    """
    names, normal, dropped = list(estimates.coefficients), Normal.of(estimates), list[str]()
    places = {v: np.isin(names, _terms(estimates, v)) & normal.free for v in estimates.variables}
    places = {v: own for v, own in places.items() if own.any()}
    price = np.log(estimates.n) + 2 * np.log(max(len(places), 1))
    while len(places) > ("intercept" not in names):  # a model needs one term
        worth = {v: normal.wald(own) - own.sum() * price for v, own in places.items()}
        if (least := min(worth.values())) > 0:
            break
        # Of two that tie, the later goes, and rounding has no say.
        dropped.append([v for v in worth if worth[v] < least + _TIE][-1])
        normal = normal.given(places.pop(dropped[-1]))
    return [variable for variable in estimates.variables if variable in dropped]


def projected(source: Estimates, dropped: Sequence[str]) -> Estimates:
    """What the source would have estimated without these variables, by its covariance."""
    names, whole = list(source.coefficients), Normal.of(source)
    gone = np.isin(names, [term for variable in dropped for term in _terms(source, variable)])
    spatial, moved = np.isin(names, SPATIAL_TERMS.get(source.model, ())), whole.given(gone)
    # The projection is linear, so a long one can carry rho past 1. Then rho stays put.
    stable = (np.abs(moved.mean[spatial]) < 1).all()
    values = moved.mean if stable else whole.given(gone | spatial, whole.mean * spatial).mean
    return replace(
        source,
        variables=tuple(name for name in source.variables if name not in dropped),
        coefficients={n: v for n, v, out in zip(names, values, gone, strict=True) if not out},
        covariance=source.covariance and moved.marked()[np.ix_(~gone, ~gone)],
    )


def _lacks_covariance(estimates: Estimates) -> bool:
    return not Normal.of(estimates).free.any()


def narrowed(fit: Fit, sources: Sequence[Estimates]) -> tuple[Fit, list[Estimates], list[Note]]:
    """The target refitted on the variables that it chooses, and the sources on the same."""
    own, region, model = fit.estimates, fit.region, fit.model
    if own.covariance is None or not own.coefficients.keys() >= set(own.variables):
        raise InputError(
            "select='bic' needs a coefficient for each variable, and their covariance, which "
            f"{type(model).__name__} does not have. Leave select out, or use a regression."
        )
    if _lacks_covariance(own):
        message = "Its fit has no standard errors, so every variable was kept."
        return fit, list(sources), [Note("not-selected", message, region.name)]
    if not (dropped := unwanted(own)):
        return fit, list(sources), []
    kept = [name for name in region.variables if name not in dropped]
    with quietly():  # the caller reports the notes
        smaller = model.keeping(kept).fit(region.keeping(kept))
    notes = [note for note in smaller.notes if note not in fit.notes]
    message = (
        f"It has no covariance to project by, so its coefficients of {listing(dropped)} were set "
        "to 0 and the rest left as they are."
    )
    notes += [Note("source-differs", message, s.name) for s in sources if _lacks_covariance(s)]
    return smaller, [projected(source, dropped) for source in sources], notes
