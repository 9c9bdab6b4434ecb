"""The forecasting methods: one object each, in one registry."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._support.text import listing
from .._support.types import Array
from ..averaging import Criterion
from .naive import RULES, Rule
from .origin import Origin, Origins
from .recipe import Evidence, Step

MODEL = "model"
"""Stands for the model that the call names, or else SAR by MLE."""


class Method(ABC):
    """A way to predict one target from each of some origins."""

    estimator: str | None = None
    """Whose fits it needs: "mle", "2sls", "ols" or `MODEL`."""

    @abstractmethod
    def predict(self, origins: Origins) -> Sequence[Array]:
        """For each, levels by period ahead and unit. Any weights go into its `Origin.weights`."""

    def evidence(self, at: Origin) -> Evidence:
        """What its intervals may go by."""
        return Evidence(own=at.fit(str(self.estimator)))


@dataclass(frozen=True)
class Naive(Method):
    """A naive rule."""

    rule: Rule

    def predict(self, origins: Origins) -> Sequence[Array]:
        return [self.levels(at.step, at.horizon) for at in origins.each]

    def evidence(self, at: Origin) -> Evidence:
        return Evidence(rule=self.levels)

    def levels(self, step: Step, horizon: int) -> Array:
        """The path from any step."""
        return self.rule.levels(step.history, np.array([step.origin]), horizon)[0][:, step.units]


@dataclass(frozen=True)
class Alone(Method):
    """The target's own fit."""

    estimator: str

    def predict(self, origins: Origins) -> Sequence[Array]:
        return origins.alone(self.estimator)


@dataclass(frozen=True)
class Pooled(Method):
    """TranSAR on the target's rows and those of "all", the "named" or the "checked" sources."""

    sources: str
    estimator: str = "2sls"

    def predict(self, origins: Origins) -> Sequence[Array]:
        pooled = self.sources in origins.each[0].own
        return origins.alone(self.sources if pooled else self.estimator)


@dataclass(frozen=True, eq=False)
class Average(Method):
    """GTLMMA over everyone's estimates."""

    estimator: str
    memory: ClassVar[bool] = False
    """Whether its weights depend on earlier origins."""
    broad: ClassVar[bool] = False
    """Whether it predicts with every candidate, even where a recipe keeps a shortlist."""

    def predict(self, origins: Origins) -> Sequence[Array]:
        (slate, places), shares = origins.candidates(self.estimator), self.weigh(origins)
        for at, where, values in zip(origins.each, places, shares, strict=True):
            at.weights[self] = np.full(len(at.names), np.nan)
            at.weights[self][where] = values
        return slate.levels(shares, origins.horizons)

    def evidence(self, at: Origin) -> Evidence:
        others = at.offered(self.estimator)
        shares = at.weights[self][others.places]
        used = [(shares[k], others.offers[k]) for k in np.flatnonzero(shares).tolist()]
        return Evidence(own=at.fit(self.estimator), others=used)

    def weigh(self, origins: Origins) -> Sequence[Array]:
        """At each, the weights of the candidates on offer."""
        return origins.candidates(self.estimator)[0].weights()


class Equal(Average):
    """Equal weights."""

    broad: ClassVar[bool] = True

    def weigh(self, origins: Origins) -> Sequence[Array]:
        sizes = map(len, origins.candidates(self.estimator)[1])
        return [np.full(size, 1 / size) for size in sizes]


class Tracked(Average):
    """The weights that would have minimised the recent one-step errors."""

    memory: ClassVar[bool] = True
    broad: ClassVar[bool] = True

    def weigh(self, origins: Origins) -> Sequence[Array]:
        slate, places = origins.candidates(self.estimator)
        found = map(self._from_record, origins.each, places, slate.next())
        return [slate.weights()[k] if shares is None else shares for k, shares in enumerate(found)]

    def _from_record(self, at: Origin, places: Array, predicted: Array) -> Array | None:
        if not len(record := at.past_errors(places, predicted)):
            at.note("untracked", "There are no past errors yet, so tracked uses GTLMMA's weights.")
            return None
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
    **{name: Naive(rule) for name, rule in RULES.items()},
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
