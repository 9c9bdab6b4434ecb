"""One model's discounted fit to all of a region's history, at any period."""

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from ...models.running import Running, Summed
from ...spatial import Block, Traces
from .moments import Moments
from .periods import Periods


class Sums:
    """The periods' tallies and the fits from them, each made when it is first needed."""

    def __init__(self, periods: Periods, running: Running) -> None:
        self._periods, self.running = periods, running
        # The last one has no rows, and gives the tallies a shape even if it is the only one.
        places = [*range(len(periods.fitted)), None]
        self._pending = iter(pieces(places, periods.history.together()))
        self._blocks: list[Block | None] = []
        self._tallies, self._fits = np.empty((len(places), 0)), dict[int, tuple[Summed, float]]()

    def _tally(self, count: int) -> None:
        """Have at least so many periods tallied."""
        while (done := len(self._blocks)) < count:
            tallies = self.running.tally(sample := self._periods.stacked(next(self._pending)))
            if not done:
                self._tallies = np.empty((len(self._tallies), tallies.shape[1]))
            self._tallies[done : done + len(tallies)] = tallies
            self._blocks += sample.graphs.blocks

    def fit(self, period: int) -> tuple[Summed, float]:
        """The fit up to that period, and the periods that it is worth."""
        if period not in self._fits:
            periods, terms = self._periods, self._periods.history.terms
            order, places = periods.usable(period)
            self._tally(max(places.stop, 1))
            span = slice(places.start, places.stop)
            weights = terms.spans.discount ** (period - periods.fitted[span])
            blocks = self._blocks[span]
            prior = terms.prior(order, len(places), periods.signals.size[period] + 1e-9)
            traces = Traces(list(filter(None, blocks)), weights[list(map(bool, blocks))])
            fit = self.running.solve(weights @ self._tallies[span], prior, traces)
            self._fits[period] = fit, float(weights.sum())
        return self._fits[period]


def penalties(moments: Moments, running: Running, fits: list[Summed]) -> list[float]:
    """At each moment tr((X'X)^-1 sum_t s_t s_t'), with s_t = X_t' e_t over the periods judged.

    Shocks are common to a period, which the paper's penalty ignores; that one is the floor.
    """
    errors = moments.residuals(running, np.array([[fit.values] for fit in fits]))[:, 0]
    clustered = moments.history.spans.parts.clustered
    return [
        _penalty(fit, terms, own[: len(terms)], clustered) if len(terms) else 0.0
        for fit, terms, own in zip(fits, moments.judged[1], errors, strict=True)
    ]


def _penalty(fit: Summed, terms: Array, errors: Array, clustered: bool) -> float:
    used = np.flatnonzero(fit.precision.diagonal()[: 1 + terms.shape[1]] > 0)
    share = min(len(used) / fit.rows, 0.95)
    scores = np.column_stack([errors.sum(axis=1), (terms @ errors[..., None])[..., 0]]).T[used]
    gram = fit.precision[used][:, used] * fit.sigma2
    by_period = np.vdot(scores, np.linalg.solve(gram, scores)) * clustered
    # The errors of a fit with few rows to spare understate the noise.
    return float(max(np.vdot(errors, errors) * share, by_period)) / (1 - share)
