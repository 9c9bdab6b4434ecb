"""What `transfer` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import count, versus
from ..averaging import GTLMMAResult
from ..models import FixedEffects
from ..results.base import MOST_ROWS, Results


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transfer(Results):
    """GTLMMA within one cross-section, as `transfer` returns it.

    `predictions` also has ``lower`` and ``upper``, for the rows that a fit did not see. With folds
    that is every row, and ``fold`` says which one it was in. `scores` then has the intervals'
    ``coverage``, and the ``p`` of a paired t test against the target's own fit. `weights`,
    `params` and `diagnostics` are always from the fit to all rows.

    Attributes
    ----------
    results : mapping
        Each target's `GTLMMAResult`.
    """

    results: Mapping[str, GTLMMAResult] = field(default_factory=dict)

    @property
    def params(self) -> pd.DataFrame:
        """``target, term, own, averaged``."""
        rows = [
            (target, term, result.target.params.get(term, 0.0), value)
            for target, result in self.results.items()
            for term, value in result.params.items()
        ]
        return pd.DataFrame(rows, columns=["target", "term", "own", "averaged"])

    def _real_test(self) -> str:
        """How to get scores out of sample, for a run that has none."""
        if any(isinstance(fit.target.model, FixedEffects) for fit in self.results.values()):
            return "Fixed effects cannot be cross-validated, since a unit held out has no effect."
        return "For scores on unseen rows, pass --folds 5 (folds=5)."

    def _describe_folds(self) -> str:
        """How many folds each target was scored in, such as "5 folds" or "3 of 5 folds"."""
        rows, asked = self.predictions, self.options["folds"]
        scored = rows["fold"].where(rows["predicted"].notna()).groupby(rows["target"]).nunique()
        if scored.min() == asked:
            return f"{asked} folds"
        if scored.min() == scored.max():
            return f"{scored.min()} of {asked} folds"
        return f"{scored.min()} to {scored.max()} of {asked} folds"

    def caption(self) -> str:
        """What the scores are, and for a cross-validation its verdict."""
        if "folds" not in self.options:
            text = "The scores are in sample, which flatters the target's own fit."
            return f"{text} {self._real_test()}"
        averaged, alone = (self.scores[k::2].set_index("target") for k in (0, 1))
        if not len(ratios := np.sqrt(averaged["mspe"] / alone["mspe"]).dropna()):
            return "No row could be cross-validated, so there are no scores."
        text = (
            f"On unseen rows, in {self._describe_folds()}, the error with transfer is "
            f"{versus(ratios.mean())}{'' if len(ratios) == 1 else ' on average'}."
        )
        if len(ratios) > 1:
            wins, losses = (int(np.sum(side * (1 - ratios) >= 5e-4)) for side in (1, -1))
            text += f" It is lower in {wins:,} of {count(len(ratios), 'target')}"
            text += f", and higher in {losses:,}." if losses else "."
        inside = (averaged["coverage"] * averaged["n"]).sum() / averaged["n"].sum()
        return (
            f"{text} The {100 * self.options['level']:g}% intervals held {inside:.0%} of the rows."
        )

    def _more(self) -> list[Any]:
        few = len(self.weights) <= MOST_ROWS
        lacking = self.predictions["observed"].isna().sum() // len(self.methods)
        text = (
            f"Predicted {count(lacking, 'row')} with no {self.panel.y}. predictions.csv has each "
            f"one, with its {100 * self.options['level']:g}% interval."
        )
        parts: list[Any] = [text] * bool(lacking)
        return parts + [self.diagnostics.set_index(["target", "candidate"])] * few
