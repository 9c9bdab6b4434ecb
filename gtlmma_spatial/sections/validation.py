"""Cross-validation: each of a target's rows is predicted as a new site, from the other folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._support.notes import Note, quietly
from .._support.text import count
from .._support.types import Array
from ..averaging import GTLMMA
from ..data.estimates import Estimates
from ..errors import FitError
from .section import Section


@dataclass(frozen=True)
class HeldOut:
    """A target's predictions out of sample. The arrays have an entry for each row of its section.

    Attributes
    ----------
    groups, folds : ndarray
        Numbered from 0, with -1 for the rows that lack y.
    values : ndarray
        As from `Section.predict`, with NaN for any row that was not predicted.
    """

    groups: Array
    folds: Array
    values: Array
    notes: list[Note]

    def p_value(self, losses: Array) -> float:
        """A paired t test, by group, of whether two methods' `losses` have the same mean."""
        gains = pd.Series(losses[0] - losses[1]).dropna().groupby(pd.Series(self.groups)).sum()
        if len(gains) < 2 or not gains.std() > 0:
            return np.nan
        return float(2 * stdtr(len(gains) - 1, -abs(gains.mean()) / gains.sem()))


@dataclass(frozen=True)
class CrossValidation:
    """How to cross-validate. `sources` holds the estimates that each target may borrow from."""

    averaging: GTLMMA
    sources: Mapping[str, Sequence[Estimates]]
    folds: int
    seed: int
    level: float

    def __call__(self, sections: Sequence[Section]) -> list[HeldOut]:
        with quietly():  # the fit to all rows has reported on the data
            return list(map(self._held_out, sections))

    def _held_out(self, section: Section) -> HeldOut:
        name, (groups, folds) = section.region.name, self._dealt(section)
        sources = self.sources[str(name)]
        values, notes = np.full((2, len(folds), 3), np.nan), []
        if (number := folds.max() + 1) < self.folds:
            message = f"Its rows fall in {count(number, 'group')}, so it has only that many folds."
            notes.append(Note("few-folds", message, name))
        averaging = self.averaging
        if getattr(model := averaging.model, "engine", None) == "auto":  # as in any loop of fits
            averaging = replace(averaging, model=replace(model, engine="sparse"))  # type: ignore[type-var]
        for fold in range(number):
            held = folds == fold
            try:
                rest = section.without(held)
                result = averaging.fit(rest.region, sources)
                values[:, held] = rest.predict(result, self.level)[:, held]
            except FitError as error:
                message = f"Fold {fold + 1} was not scored. Without its rows: {error}"
                ids = tuple(section.rows.index[held].unique())
                notes.append(Note("not-validated", message, name, ids=ids))
        return HeldOut(groups, folds, values, notes)

    def _dealt(self, section: Section) -> tuple[Array, Array]:
        """Each row's group and fold. A group is one of the model's, or else a unit."""
        column = getattr(self.averaging.model, "group", None) or section.panel.id
        groups, labels = pd.factorize(section.rows[column].where(section.seen), sort=True)
        order = np.random.default_rng(self.seed).permutation(len(labels))
        return groups, np.where(section.seen, order[groups] % self.folds, -1)
