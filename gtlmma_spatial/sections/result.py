"""What `transfer` returns, and the words that sum it up.

A *target* is a region that was predicted. Each has two methods: the average of its own fit with the
other regions', and its own fit alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import describe_ratio, format_count
from ..averaging import GTLMMAResult
from ..models import FixedEffects
from ..results.base import MAX_SUMMARY_ROWS, Results

# Errors whose ratio is this near 1 are neither lower nor higher, as in `describe_ratio`.
_TIE_TOLERANCE = 5e-4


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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> run = gs.transfer(gs.datasets.load_baltimore(), gs.Linear())
    >>> list(run.results)
    ['City', 'County']
    >>> list(run.params.columns)
    ['target', 'term', 'own', 'averaged']
    """

    results: Mapping[str, GTLMMAResult] = field(default_factory=dict)

    @property
    def params(self) -> pd.DataFrame:
        """Each target's own and averaged parameters: ``target, term, own, averaged``."""
        rows = []
        for target, result in self.results.items():
            own_params = result.target.params
            for term, averaged in result.params.items():
                rows.append((target, term, own_params.get(term, 0.0), averaged))
        return pd.DataFrame(rows, columns=["target", "term", "own", "averaged"])

    def _advise_on_validation(self) -> str:
        """Say how to get scores out of sample, for a run that has none."""
        models = [result.target.model for result in self.results.values()]
        if any(isinstance(model, FixedEffects) for model in models):
            return "Fixed effects cannot be cross-validated, since a unit held out has no effect."
        return "For scores on unseen rows, pass --folds 5 (folds=5)."

    def _describe_folds(self) -> str:
        """Say how many folds each target was scored in, such as "5 folds" or "3 of 5 folds"."""
        rows = self.predictions
        requested = self.options["folds"]
        scored = rows["fold"].where(rows["predicted"].notna()).groupby(rows["target"]).nunique()
        if scored.min() == requested:
            return f"{requested} folds"
        if scored.min() == scored.max():
            return f"{scored.min()} of {requested} folds"
        return f"{scored.min()} to {scored.max()} of {requested} folds"

    def _compare_errors(self, ratios: pd.Series) -> str:
        """Say how transfer did, from each target's ratio of the RMSE with it to that without."""
        verdict = (
            f"On unseen rows, in {self._describe_folds()}, the error with transfer is "
            f"{describe_ratio(ratios.mean())}"
        )
        if len(ratios) == 1:
            return f"{verdict}."
        wins = int(np.sum(1 - ratios >= _TIE_TOLERANCE))
        losses = int(np.sum(ratios - 1 >= _TIE_TOLERANCE))
        record = f"It is lower in {wins:,} of {format_count(len(ratios), 'target')}"
        if losses:
            record += f", and higher in {losses:,}"
        return f"{verdict} on average. {record}."

    def caption(self) -> str:
        """Say what the scores are, and for a cross-validation give its verdict."""
        if "folds" not in self.options:
            text = "The scores are in sample, which flatters the target's own fit."
            return f"{text} {self._advise_on_validation()}"
        # Each target has two rows of scores: the average, then its own fit.
        averaged = self.scores[0::2].set_index("target")
        alone = self.scores[1::2].set_index("target")
        ratios = np.sqrt(averaged["mspe"] / alone["mspe"]).dropna()
        if not len(ratios):
            return "No row could be cross-validated, so there are no scores."
        coverage = (averaged["coverage"] * averaged["n"]).sum() / averaged["n"].sum()
        return (
            f"{self._compare_errors(ratios)} The {100 * self.options['level']:g}% intervals held "
            f"{coverage:.0%} of the rows."
        )

    def _list_closing_parts(self) -> list[Any]:
        """List the paragraphs and tables that a transfer adds to the end of `summary`."""
        parts: list[Any] = []
        n_unobserved = self.predictions["observed"].isna().sum() // len(self.methods)
        if n_unobserved:
            parts.append(
                f"Predicted {format_count(n_unobserved, 'row')} with no {self.panel.y}. "
                f"predictions.csv has each one, with its {100 * self.options['level']:g}% "
                "interval."
            )
        if len(self.weights) <= MAX_SUMMARY_ROWS:
            parts.append(self.diagnostics.set_index(["target", "candidate"]))
        return parts
