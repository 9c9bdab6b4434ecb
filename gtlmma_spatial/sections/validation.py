"""Cross-validation: each of a target's rows is predicted as a new site, from the other folds.

The *target* is the region being predicted, and its *section* holds its rows. A *group* is a set of
rows that must share a fold: those of one unit, or of one group of a mixed model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._support.notes import Note, silence_warnings
from .._support.text import format_count
from .._support.types import Array
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..errors import FitError
from .section import PredictionIntervals, Section


@dataclass(frozen=True)
class HeldOut:
    """A target's predictions out of sample, for every row of its section.

    Attributes
    ----------
    groups, folds : ndarray of int, of shape (rows,)
        Numbered from 0, with -1 for the rows that lack a response.
    intervals : PredictionIntervals
        With NaN for any row that was not predicted.
    notes : list of Note
        Which folds were missing or could not be fitted.
    """

    groups: Array
    folds: Array
    intervals: PredictionIntervals
    notes: list[Note]

    def test_equal_losses(self, losses: Array) -> float:
        """Compute the p value of a paired t test, by group, that two methods lose the same.

        `losses` has shape (2, rows), with NaN for rows not scored. The p value is NaN if fewer than
        two groups were scored, or the differences do not vary.
        """
        by_row = pd.Series(losses[0] - losses[1]).dropna()
        by_group = by_row.groupby(pd.Series(self.groups)).sum()
        if len(by_group) < 2 or not by_group.std() > 0:
            return np.nan
        t_statistic = abs(by_group.mean()) / by_group.sem()
        return float(2 * stdtr(len(by_group) - 1, -t_statistic))


@dataclass(frozen=True)
class CrossValidation:
    """The settings of a cross-validation. Calling it on targets' sections runs it.

    Attributes
    ----------
    averaging : GTLMMA
        What to refit without each fold.
    sources : mapping
        For each target's name, the estimates that it may borrow from.
    folds : int
    seed : int
        Seeds the assignment of groups to folds.
    level : float
        The share of responses that the intervals should hold.
    """

    averaging: GTLMMA
    sources: Mapping[str, Sequence[Estimates]]
    folds: int
    seed: int
    level: float

    def __call__(self, sections: Sequence[Section]) -> list[HeldOut]:
        """Predict each section out of sample, in their order."""
        with silence_warnings():  # the fit to all rows has reported on the data
            return [self._predict_out_of_sample(section) for section in sections]

    def _predict_out_of_sample(self, section: Section) -> HeldOut:
        """Predict each fold of one target, by a graph, a fit and weights made without it."""
        groups, folds = self._assign_folds(section)
        n_folds = folds.max() + 1
        notes = []
        if n_folds < self.folds:
            message = (
                f"Its rows fall in {format_count(n_folds, 'group')}, so it has only that many "
                "folds."
            )
            notes.append(Note("few-folds", message, section.name))

        averaging = _prefer_sparse_engine(self.averaging)
        intervals = PredictionIntervals.make_blank(len(folds))
        for fold in range(n_folds):
            in_fold = folds == fold
            try:
                training = section.hide_responses(in_fold)
                result = averaging.fit(training.region, self.sources[section.name])
                intervals.overwrite_rows(training.predict(result, self.level), in_fold)
            except FitError as error:
                message = f"Fold {fold + 1} was not scored. Without its rows: {error}"
                ids = tuple(section.rows.index[in_fold].unique())
                notes.append(Note("not-validated", message, section.name, ids=ids))
        return HeldOut(groups, folds, intervals, notes)

    def _assign_folds(self, section: Section) -> tuple[Array, Array]:
        """Deal the groups out among the folds at random.

        Returns
        -------
        groups, folds : ndarray of int, of shape (rows,)
            Numbered from 0, with -1 for the rows that lack a response.
        """
        column = getattr(self.averaging.model, "group", None) or section.panel.id
        groups, labels = pd.factorize(section.rows[column].where(section.observed), sort=True)
        fold_of_group = np.random.default_rng(self.seed).permutation(len(labels)) % self.folds
        return groups, np.where(section.observed, fold_of_group[groups], -1)


def _prefer_sparse_engine(averaging: GTLMMA) -> GTLMMA:
    """Have a model that chooses its own engine use the sparse one, as in any loop of fits."""
    model = averaging.model
    if getattr(model, "engine", None) != "auto":
        return averaging
    return replace(averaging, model=replace(model, engine="sparse"))  # type: ignore[type-var]
