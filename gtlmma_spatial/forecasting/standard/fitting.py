"""One region's own fits, at any origin, each with its record of errors so far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._support.types import Array
from ...models import WorkingModel
from ...models.arrays import Rows, Solved
from ...models.running import Running, Summed
from ...spatial import Block, Traces
from ..recipe import Fitted, Step, Stretch
from ..slate import Candidates, OneByOne, Slate
from .candidates import Blended
from .fits import SummedFit, described, offer_of, offered
from .history import FilledHistory
from .ledger import Ledger, Rule, one_by_one
from .moment import Moment
from .offers import Offer
from .periods import Periods
from .windowed import Windowed, fit_window


class Learner:
    """Makes one region's steps, and keeps what they share: tallies, and past errors."""

    def __init__(self, history: FilledHistory, x_lag: int, horizon: int) -> None:
        self.history, self.periods, self.spans = history, Periods(history, x_lag), history.spans
        self.ledger = Ledger(self.periods, horizon)
        self._tallies: dict[int, tuple[Array, Array]] = {}
        self._graphs: dict[int, Block] = {}

    def __call__(self, origin: int, final: bool) -> "StandardStep":
        return StandardStep(self, origin, final)

    def summed(self, model: WorkingModel, running: Running, origin: int) -> tuple[Summed, float]:
        """The discounted fit to all history, and the periods that it is worth."""
        terms, (order, periods) = self.history.terms, self.periods.usable(origin)
        if id(model) not in self._tallies:
            empty = running.tally(
                Rows(np.empty((0, len(terms.names))), terms.names, ""), np.empty(0)
            )
            self._tallies[id(model)] = (
                np.zeros((len(self.history.y), len(empty))),
                np.zeros(len(self.history.y), bool),
            )
        tallies, made = self._tallies[id(model)]
        for period in periods[~made[periods]].tolist():
            rows, y, _ = self.periods.observed(period)
            tallies[period], made[period] = running.tally(rows, y), True
            self._graphs |= {period: rows.operator.blocks[0]} if rows.operator else {}
        weights = np.zeros(origin + 1)
        weights[periods] = self.spans.discount ** (origin - periods)
        prior = terms.prior(order, len(periods), self.periods.signals.size[origin] + 1e-9)
        linked = [period for period in periods.tolist() if period in self._graphs]
        traces = Traces([self._graphs[period] for period in linked], weights[linked])
        return running.solve(weights @ tallies[: origin + 1], prior, traces), float(weights.sum())

    def own_path(self, model: WorkingModel, step: Step, horizon: int) -> Array:
        """The levels that the region's own fit predicts."""
        assert isinstance(step, Moment)
        if running := model.running():
            fit, periods = self.summed(model, running, step.start)
            offer = offered(fit, periods, self.history.terms)
            return Blended(step, running, [offer], 0, periods).levels(np.ones(1), horizon)
        return Windowed(step, fit_window(model, step), [Offer(1, None)]).levels(np.ones(1), horizon)


class StandardStep(Moment):
    """A moment that can be fitted."""

    def __init__(self, learner: Learner, origin: int, final: bool) -> None:
        super().__init__(learner.periods, origin, final)
        self.learner = learner

    def solve(self, model: WorkingModel) -> Fitted:
        spans, terms, rule = (
            self.history.spans,
            self.history.terms,
            one_by_one(partial(self.learner.own_path, model)),
        )
        if running := model.running():
            return self._summed(model, running, rule)
        solved = fit_window(model, self)
        # Each of its fits may take seconds, so its record is short.
        record = self.learner.ledger.records(id(model), rule, [self], spans.seasoned)[0]
        periods = min(int(np.sum(self.periods.fitted <= self.origin)), spans.seasoned)
        about = described(terms, solved.estimates.variables, periods, record)
        return replace(solved, estimates=replace(solved.estimates, recipe=about))

    def _summed(self, model: WorkingModel, running: Running, rule: Rule) -> SummedFit:
        (fit, periods), terms = self.learner.summed(model, running, self.start), self.history.terms
        record = self.learner.ledger.records(id(model), rule, [self], terms.spans.record)[0]
        used = self.periods.usable(self.start)[1]
        latest = self.periods.observed(int(used[-1]))[:2] if len(used) else self.judging[1:]
        extra = dict(zip(running.extra, fit.values[1 + len(terms.names) :].tolist(), strict=True))
        checks = {"n": fit.n, **extra, "sigma2": float(fit.sigma2)}
        checks |= {"penalty": self._penalty(running, fit)} | running.diagnostics(fit, *latest)
        known = np.diag(fit.precision)[1 : 1 + len(terms.names)] > 0
        offer = offered(fit, periods, terms, record)
        return SummedFit(
            model.kind, running, terms, offer, known, periods, fit.details, checks, fit.notes
        )

    def _penalty(self, running: Running, fit: Summed) -> float:
        """tr((X'X)^-1 sum_t s_t s_t'), with s_t = X_t' e_t over the periods judged.

        Shocks are common to a period, which the paper's penalty ignores; that one is the floor.
        """
        _, rows, y = self.judging
        if not len(y):
            return 0.0
        errors = np.nan_to_num(y - running.bind(rows, fit.values[:, None]).fitted()[:, 0])
        used = np.flatnonzero(np.diag(fit.precision)[: 1 + len(rows.names)] > 0)
        share = min(len(used) / fit.rows, 0.95)
        plain, errors = float(errors @ errors) * share, errors.reshape(-1, 1, self.block.n)
        scores = (errors @ rows.X.reshape(len(errors), self.block.n, -1))[:, 0]
        scores = np.hstack([errors.sum(axis=2), scores])[:, used].T
        clustered = np.sum(
            scores * np.linalg.solve(fit.precision[used][:, used] * fit.sigma2, scores)
        )
        # The errors of a fit with few rows to spare understate the noise.
        return max(plain, float(clustered) * self.history.spans.parts.clustered) / (1 - share)

    def bind(self, own: Fitted, others: Sequence[Any]) -> Candidates:
        offers = [offer_of(own, self.history.terms), *others]
        if isinstance(own, SummedFit):
            return Blended(self, own.running, offers, own.penalty, own.periods)
        assert isinstance(own, Solved)
        return Windowed(self, own, offers)


@dataclass(frozen=True)
class StandardStretch(Stretch):
    """Moments side by side."""

    steps: Sequence[StandardStep]

    def bind(self, own: Sequence[Fitted], others: Sequence[Sequence[Any]]) -> Slate:
        return OneByOne(list(map(StandardStep.bind, self.steps, own, others)))
