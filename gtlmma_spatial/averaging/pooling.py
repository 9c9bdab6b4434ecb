"""What ``GTLMMA(pool=True)`` adds: the sources' categories, and the pooled candidate.

The *pooled candidate* is the target region's fit under a prior that is estimated from what the
sources, the other regions, have in common.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .._support.notes import Note, silence_warnings
from .._support.text import format_list
from ..data.estimates import Estimates
from ..errors import FitError
from ..models import Fit
from ..models.pooled import PooledFit, Prior


def add_source_categories(fit: Fit, sources: Sequence[Estimates]) -> Fit:
    """Refit the target with a coefficient for each category that only the sources have seen.

    If there is no such category, the target's `fit` comes back as it is.
    """
    levels: dict[str, list[str]] = {term: [] for term in fit.region.levels}
    for term in levels:
        for source in sources:
            levels[term].extend(source.levels.get(term, ()))
    with (
        silence_warnings()
    ):  # the first fit has reported on the data, and the pooled one does on these
        region = fit.region.with_levels(levels)
        if region.variables == fit.region.variables:
            return fit
        return fit.model.fit(region)


def _has_standard_errors(source: Estimates) -> bool:
    return source.covariance is not None and bool(np.any(np.diag(source.covariance.matrix) > 0))


def pool_sources(
    fit: Fit, sources: list[Estimates]
) -> tuple[PooledFit | None, list[Estimates], list[Note]]:
    """Fit the pooled candidate, and shrink the sources towards what they have in common.

    Parameters
    ----------
    fit : Fit
        The target's own.
    sources : list of Estimates
        In the target's coding. Only those with standard errors can be pooled.

    Returns
    -------
    pooled_fit : PooledFit or None
        None if there can be none. The sources are then unchanged.
    sources : list of Estimates
        All of them, in their order.
    notes : list of Note
        What was not pooled, and which effects a source took from the others.
    """
    target_name = fit.region.name
    notes = []
    poolable = {source.name: source for source in sources if _has_standard_errors(source)}
    unpooled_names = [source.name for source in sources if source.name not in poolable]
    if unpooled_names:
        message = (
            f"Not pooled, for want of standard errors: {format_list(unpooled_names)}. Each is "
            "still a candidate."
        )
        notes.append(Note("not-pooled", message))
    if not poolable:
        notes.append(Note("not-pooled", "There is no source to pool.", target_name))
        return None, sources, notes

    prior = Prior.from_sources(list(poolable.values()), list(fit.estimates.coefficients))
    try:
        pooled_fit = PooledFit(fit, prior)
    except FitError as error:
        notes.append(Note("not-pooled", f"There is no pooled candidate. {error}", target_name))
        return None, sources, notes

    for source in poolable.values():
        lacking = list(compress(prior.names, prior.find_unestimated(source)))
        if lacking:
            message = (
                f"It has no estimate of {format_list(lacking)}, and takes the other sources' value."
            )
            notes.append(Note("borrowed-effect", message, source.name))
    # A small source's noise would give the weights one more way to fit the target's by chance.
    shrunk = [prior.shrink(source) if source.name in poolable else source for source in sources]
    return pooled_fit, shrunk, notes
