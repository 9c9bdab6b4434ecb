"""What `transfer` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..averaging import GTLMMAResult
from ..data.results import MOST_ROWS, Results


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transfer(Results):
    """GTLMMA within one cross-section. `results` holds each target's `GTLMMAResult`."""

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

    def caption(self) -> str:
        return "The scores are in sample, which flatters the target's own fit."

    def _more(self) -> list[Any]:
        few = len(self.weights) <= MOST_ROWS
        return [self.diagnostics.set_index(["target", "candidate"])] * few
