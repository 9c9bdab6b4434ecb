"""The forecasting methods: one object each, in one registry."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._support.text import listing
from .._support.types import Array
from ..averaging import Criterion
from .origin import Origin
from .recipe import Evidence, Step

MODEL = "model"
"""Stands for the model that the call names, or else SAR by MLE."""


class Method(ABC):
    """A way to predict one target from one origin."""

    estimator: str | None = None
    """Whose fits it needs: "mle", "2sls", "ols" or `MODEL`."""

    @abstractmethod
    def predict(self, at: Origin) -> tuple[Array, Array | None]:
        """Levels by period ahead and unit, and any weights by candidate."""

    def evidence(self, at: Origin) -> Evidence:
        """What its intervals may go by."""
        return Evidence(own=at.fit(str(self.estimator)))


@dataclass(frozen=True)
class Naive(Method):
    """The last value, moved on by its mean growth over `span` periods; None means a year."""

    words: str
    span: int | None

    def predict(self, at: Origin) -> tuple[Array, None]:
        return self.levels(at.step, at.horizon), None

    def evidence(self, at: Origin) -> Evidence:
        return Evidence(rule=self.levels)

    def levels(self, step: Step, horizon: int) -> Array:
        """The path from any step. A unit with a shorter history uses what it has."""
        year = max(round(step.history.calendar.per_year), 1)
        recent = step.recent(year if self.span is None else self.span)
        first = np.argmax(~np.isnan(recent), axis=0)
        last, before = recent[-1], recent[first, np.arange(len(first))]
        ahead = np.arange(1, horizon + 1)[:, None] / np.maximum(len(recent) - 1 - first, 1)
        positive = (last > 0) & (before > 0)
        ratio = np.divide(last, before, out=np.ones(len(last)), where=positive)
        return np.where(positive, last * ratio**ahead, last + ahead * (last - before))


@dataclass(frozen=True)
class Alone(Method):
    """The target's own fit."""

    estimator: str

    def predict(self, at: Origin) -> tuple[Array, None]:
        return at.alone(self.estimator), None


@dataclass(frozen=True)
class Pooled(Method):
    """TranSAR on the target's rows and those of "all", the "named" or the "checked" sources."""

    sources: str
    estimator: str = "2sls"

    def predict(self, at: Origin) -> tuple[Array, None]:
        return at.alone(self.sources if self.sources in at.own else self.estimator), None


@dataclass(frozen=True, eq=False)
class Average(Method):
    """GTLMMA over everyone's estimates."""

    estimator: str
    memory: ClassVar[bool] = False
    """Whether its weights depend on earlier origins."""

    def predict(self, at: Origin) -> tuple[Array, Array]:
        candidates, places = at.candidates(self.estimator)
        shares = self.weigh(at)
        weights = at.weights[self] = np.full(len(at.names), np.nan)
        weights[places] = shares
        return candidates.levels(shares, at.horizon), weights

    def evidence(self, at: Origin) -> Evidence:
        offered, weights = at.offered(self.estimator), at.weights[self]
        used = [offered[place] for place in np.flatnonzero(weights > 0).tolist() if place]
        return Evidence(own=at.fit(self.estimator), others=used)

    def weigh(self, at: Origin) -> Array:
        """The weights of the candidates on offer."""
        candidates, places = at.candidates(self.estimator)
        return candidates.weights() if len(places) > 1 else np.ones(1)


class Equal(Average):
    """Equal weights."""

    def weigh(self, at: Origin) -> Array:
        places = at.candidates(self.estimator)[1]
        return np.full(len(places), 1 / len(places))


class Tracked(Average):
    """The weights that would have minimised the recent one-step errors."""

    memory: ClassVar[bool] = True

    def weigh(self, at: Origin) -> Array:
        record, places = at.past_errors(self.estimator), at.candidates(self.estimator)[1]
        if not len(record):
            at.note("untracked", "There are no past errors yet, so tracked uses GTLMMA's weights.")
            return super().weigh(at)
        known = ~np.isnan(record).all(axis=0)
        if names := [at.names[place] for place in places[~known]]:
            message = (
                f"tracked gives no weight to {listing(names)}, for lack of past errors. To build "
                "a record, fit a source with an earlier --end."
            )
            at.note("untracked", message)
        # Where a candidate was absent, the target's own fit is what it would have used.
        record = np.where(np.isnan(record), record[:, :1], record)[:, known]
        shares = np.zeros(len(places))
        shares[known] = Criterion(record).weights(quick=True)
        return shares


METHODS: dict[str, Method] = {
    "gtlmma-mle": Average("mle"),
    "gtlmma-2sls": Average("2sls"),
    "target-mle": Alone("mle"),
    "target-2sls": Alone("2sls"),
    "equal": Equal(MODEL),
    "tracked": Tracked(MODEL),
    "ols": Alone("ols"),
    "last-value": Naive("repeating the last value", 0),
    "drift": Naive("repeating the last growth", 1),
    "mean-growth": Naive("repeating the last year's mean growth", None),
    "gtlmma": Average(MODEL),
    "target": Alone(MODEL),
    "target-sar": Alone("2sls"),
    "transar": Pooled("checked"),
    "k-transar": Pooled("all"),
    "oracle-transar": Pooled("named"),
}
BACKTEST_DEFAULT = tuple(METHODS)[:9]


def named(*kinds: type[Method]) -> list[str]:
    """The names of the methods of these kinds."""
    return [name for name, method in METHODS.items() if isinstance(method, kinds)]
