"""Warning of rows to predict that have something which no row fitted has.

If the only waterfront house has no price, the region's own fit cannot estimate that effect.
"""

from collections.abc import Collection, Iterable

import numpy as np

from .._support.notes import Note
from .._support.text import format_count, format_list
from .._support.types import Array
from ..averaging import GTLMMAResult
from ..models.design import add_intercept
from .section import Section

# The kinds of note whose ids are covariates that a fit had to leave out.
_UNESTIMATED = ("constant-covariate", "collinear-covariate")
# A departure is real if it is this many times any in the rows fitted, and this share of the values.
_NOISE_MULTIPLE = 10
_ROUNDING = 1e-6


def note_unseen_features(section: Section, result: GTLMMAResult) -> list[Note]:
    """Note each covariate that the target could not estimate, if a prediction needs its effect.

    Parameters
    ----------
    section : Section
        The target region's rows, including those to predict.
    result : GTLMMAResult
        The average fitted to it.
    """
    variables = section.region.variables
    unestimated = _collect_ids(result.target.notes, _UNESTIMATED)
    borrowed = _collect_ids(result.notes, ("borrowed-effect",))
    estimated = [name for name in variables if name not in unestimated]
    design = add_intercept(section.transformed_rows[estimated].to_numpy(float), True)

    notes = []
    for name in variables:
        if name not in unestimated:
            continue
        values = section.transformed_rows[name].to_numpy(float)
        affected = _find_departures(values, design, section.observed)
        if not affected.any():
            continue
        if name in borrowed:
            outcome = "With transfer they take the sources' effect, which nothing here can check."
        else:
            outcome = (
                "Their predictions may be far off, and their intervals do not allow for that. "
                "With a linear or spatial model, --pool (pool=True) takes it from the sources."
            )
        ids = tuple(section.rows.index[affected].unique())
        message = (
            f"The rows fitted cannot show the effect of {name}, and it matters for "
            f"{format_count(len(ids), 'unit')} to predict: {format_list(ids)}. {outcome}"
        )
        notes.append(Note("unseen-feature", message, section.name, ids=ids))
    return notes


def _collect_ids(notes: Iterable[Note], kinds: Collection[str]) -> set[str]:
    """Collect the ids that are named by notes of these kinds."""
    ids: set[str] = set()
    for note in notes:
        if note.kind in kinds:
            ids.update(note.ids)
    return ids


def _find_departures(values: Array, design: Array, fitted: Array) -> Array:
    """Mark the rows where a covariate departs from the collinearity that holds in the rows fitted.

    A row that keeps to it can be predicted without knowing the covariate's own effect.

    Parameters
    ----------
    values : ndarray of shape (rows,)
        The covariate that could not be estimated.
    design : ndarray of shape (rows, terms)
        The intercept and the covariates that could.
    fitted : ndarray of bool, of shape (rows,)
        Which rows were fitted. The result has the same shape.
    """
    coefficients = np.linalg.lstsq(design[fitted], values[fitted])[0]
    departures = np.abs(values - design @ coefficients)
    tolerance = max(_NOISE_MULTIPLE * departures[fitted].max(), _ROUNDING * np.abs(values).max())
    return departures > tolerance
