"""One region's own fits, at any origin, each with its record of errors so far."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._support.arrays import pieces
from ..._support.types import Array
from ...errors import UnstableFitError
from ...models import WorkingModel
from ...models.arrays import Solved
from ...models.running import Running
from ..recipe import Fitted, Stretch
from ..shelf import Others
from ..slate import OneByOne, Slate
from .blending import Blend
from .candidates import Blended
from .fits import SummedFit, described, offer_of, offered
from .history import FilledHistory
from .ledger import Ledger, one_by_one
from .moment import Moment
from .moments import Moments
from .offers import Offer
from .periods import Periods
from .sums import Sums, penalties
from .windowed import Windowed, fit_window


class Learner:
    """Makes one region's steps, and keeps what they share: rows, tallies and past errors."""

    def __init__(self, history: FilledHistory, x_lag: int, horizon: int) -> None:
        self.history, self.periods = history, Periods(history, x_lag)
        self.ledger = Ledger(self.periods, horizon)
        self._sums: dict[Running, Sums] = {}
        self._fits: dict[tuple[str, Running, int], SummedFit] = {}

    def __call__(self, origin: int, final: bool) -> "StandardStep":
        return StandardStep(self, origin, final)

    def summed(self, kind: str, running: Running, step: Moment) -> SummedFit:
        """The fit from running sums. Those of the next origins are made in the same calls."""
        history, origin = self.history, step.origin
        if (kind, running, origin) not in self._fits:
            if running not in self._sums:
                self._sums[running] = Sums(self.periods, running)
            sums = self._sums[running]
            sums.fit(step.start)  # raises if it is unstable
            later = pieces(range(origin, len(history.y)), history.together())[0]
            steps = [Moment(self.periods, t, False) for t in later if history.alive(t).any()]
            moments = Moments(_stable(sums, steps))
            for one, fit in zip(moments.steps, self._finished(kind, sums, moments), strict=True):
                self._fits[kind, running, one.origin] = fit
        return self._fits[kind, running, origin]

    def _finished(self, kind: str, sums: Sums, moments: Moments) -> list[SummedFit]:
        """The fits with their records, penalties and diagnostics."""
        terms, running, starts = self.history.terms, sums.running, moments.starts.tolist()
        fits, slopes = [sums.fit(start)[0] for start in starts], slice(1, 1 + len(terms.names))
        rule = partial(_summed_paths, sums)
        records = self.ledger.records(running, rule, moments.steps, terms.spans.record)
        latest = [max(self.periods.usable(start)[1][-1:], default=None) for start in starts]
        further = running.diagnostics(fits, self.periods.stacked(latest))
        charges, finished = penalties(moments, running, fits), []
        for k, fit in enumerate(fits):
            periods, used = sums.fit(starts[k])[1], fit.precision.diagonal()[slopes] > 0
            extra = dict(zip(running.extra, fit.values[slopes.stop :].tolist(), strict=True))
            row = {"n": fit.n, **extra, "sigma2": float(fit.sigma2), "penalty": charges[k]}
            row |= further[k]
            offer = offered(fit, periods, terms, records[k])
            finished.append(
                SummedFit(kind, running, terms, offer, used, periods, fit.details, row, fit.notes)
            )
        return finished

    def windowed(self, model: WorkingModel, step: Moment) -> Solved:
        """Any other model's fit. Each may take seconds, so its record is short."""
        solved, seasoned = fit_window(model, step), self.history.spans.seasoned
        rule = one_by_one(partial(_windowed_path, model))
        record = self.ledger.records(id(model), rule, [step], seasoned)[0]
        periods = min(self.periods.until(step.origin), seasoned)
        about = described(self.history.terms, solved.estimates.variables, periods, record)
        return replace(solved, estimates=replace(solved.estimates, recipe=about))


def _stable(sums: Sums, steps: Sequence[Moment]) -> list[Moment]:
    """The steps whose fit is not refused as unstable."""
    kept = []
    for step in steps:
        with suppress(UnstableFitError):
            sums.fit(step.start)
            kept.append(step)
    return kept


def _summed_paths(sums: Sums, steps: Sequence[Moment], horizon: int) -> dict[int, Array]:
    if not (steps := _stable(sums, steps)):
        return {}
    offers = [[offered(*sums.fit(step.start), step.history.terms)] for step in steps]
    blend = Blend(Moments(steps), sums.running, offers)
    paths = blend.levels([np.ones(1)] * len(steps), [horizon] * len(steps))
    return {step.origin: path for step, path in zip(steps, paths, strict=True)}


def _windowed_path(model: WorkingModel, step: Moment, horizon: int) -> Array:
    return Windowed(step, fit_window(model, step), [Offer(1, None)]).levels(np.ones(1), horizon)


class StandardStep(Moment):
    """A moment that can be fitted."""

    def __init__(self, learner: Learner, origin: int, final: bool) -> None:
        super().__init__(learner.periods, origin, final)
        self.learner = learner

    def solve(self, model: WorkingModel) -> Fitted:
        if running := model.running():
            return self.learner.summed(model.kind, running, self)
        return self.learner.windowed(model, self)


class StandardStretch(Moments, Stretch):
    """Moments that can be predicted."""

    steps: Sequence[Moment]

    def bind(self, own: Sequence[Fitted], others: Sequence[Others]) -> Slate:
        if summed := [fit for fit in own if isinstance(fit, SummedFit)]:
            return Blended(self, summed, others)
        each = []
        for step, fit, rest in zip(self.steps, own, others, strict=True):
            assert isinstance(fit, Solved)
            each.append(Windowed(step, fit, [offer_of(fit, self.history.terms), *rest.offers]))
        return OneByOne(each)
