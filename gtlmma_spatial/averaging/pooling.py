"""What ``pool=True`` adds: the sources' categories, and the pooled candidate."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from .._support.notes import Note, quietly
from .._support.text import listing
from ..data.estimates import Estimates
from ..errors import FitError
from ..models import Fit
from ..models.pooled import PooledFit, Prior


def widened(fit: Fit, sources: Sequence[Estimates]) -> Fit:
    """The fit with a coefficient for each category that only the sources have seen."""
    levels = {
        term: [level for source in sources for level in source.levels.get(term, ())]
        for term in fit.region.levels
    }
    with quietly():  # the first fit has reported on the data, and the pooled one does on these
        region = fit.region.allowing(levels)
        return fit if region.variables == fit.region.variables else fit.model.fit(region)


def _has_errors(source: Estimates) -> bool:
    return source.covariance is not None and bool(np.any(np.diag(source.covariance.matrix) > 0))


def pooled(
    fit: Fit, sources: list[Estimates]
) -> tuple[PooledFit | None, list[Estimates], list[Note]]:
    """The pooled candidate, if there can be one, and the sources drawn together too."""
    name, notes = fit.region.name, []
    usable = {source.name: source for source in sources if _has_errors(source)}
    if left := [source.name for source in sources if source.name not in usable]:
        message = (
            f"Not pooled, for want of standard errors: {listing(left)}. Each is still a candidate."
        )
        notes.append(Note("not-pooled", message))
    if not usable:
        return None, sources, [*notes, Note("not-pooled", "There is no source to pool.", name)]
    prior = Prior.of(list(usable.values()), list(fit.estimates.coefficients))
    try:
        drawn = PooledFit(fit, prior)
    except FitError as error:
        message = f"There is no pooled candidate. {error}"
        return None, sources, [*notes, Note("not-pooled", message, name)]
    for source in usable.values():
        if gaps := list(compress(prior.names, prior.unestimated(source))):
            message = f"It has no estimate of {listing(gaps)}, and takes the other sources' value."
            notes.append(Note("borrowed-effect", message, source.name))
    # A small source's noise would give the weights one more way to fit the target's by chance.
    return drawn, [prior.shrunk(s) if s.name in usable else s for s in sources], notes
