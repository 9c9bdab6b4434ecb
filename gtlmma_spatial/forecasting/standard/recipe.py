"""The standard recipe's parts, put together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..._support.notes import Note
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...errors import InputError
from ...models import WorkingModel
from ...models.matching import check_names, match
from ...spatial import GraphSpec
from ..history import History
from ..recipe import Fitted, Recipe
from .fits import offer_of
from .fitting import Learner, StandardStep, StandardStretch
from .history import FilledHistory
from .intervals import Scaled
from .offers import Offer
from .record import ROWS
from .terms import Term, Terms


@dataclass(frozen=True)
class Standard(Recipe):
    """Growth on all of a region's history, whatever its length and gaps.

    A backtest is shown from `start`, and records of errors reach `horizon` periods ahead.
    """

    name: ClassVar[str] = "standard"

    terms: Terms
    graph: GraphSpec
    x_lag: int
    start: int
    horizon: int
    transform: str = "growth"

    @property
    def first_origin(self) -> int:
        return self.start

    @property
    def earliest(self) -> int:
        return 0

    @property
    def conditional(self) -> bool:
        return bool(self.terms.covariates) and self.x_lag == 0

    def history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> History:
        return FilledHistory(panel, name, self.graph, models, self.terms)

    def steps(self, history: History) -> Learner:
        assert isinstance(history, FilledHistory)
        return Learner(history, self.x_lag, self.horizon)

    def together(self, history: History, breadth: int) -> int:
        assert isinstance(history, FilledHistory)
        return history.together(breadth)

    def stretch(self, steps: Sequence[StandardStep]) -> StandardStretch:
        return StandardStretch(steps)

    def lead(self, horizon: int) -> int:
        return 0

    def intervals(self, level: float) -> Scaled:
        return Scaled(level)

    def offer(self, estimates: Estimates, model: WorkingModel) -> Offer:
        return Offer.of(estimates, self.terms, model.running())

    def lend(self, fit: Fitted) -> Offer:
        return offer_of(fit, self.terms)

    def share(
        self, history: History, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        step = replace(self, horizon=self.terms.spans.reach).steps(history)(origin, False)
        solved, window = step.solve(model), len(step.periods.usable(origin)[1])
        window = window if model.running() else self.terms.spans.seasoned
        return self._labelled(history, origin, solved.estimates, window), [
            *step.notes,
            *solved.notes,
        ]

    def _labelled(
        self, history: History, origin: int, estimates: Estimates, window: int
    ) -> Estimates:
        lags = sum(self.terms.by_name[name].of == "own" for name in estimates.variables)
        timing = {"lags": lags, "x_lag": self.x_lag, "window": window}
        return history.labelled(estimates, origin, self.transform, timing)

    def match(
        self, source: Estimates, history: History, own: Estimates, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        like, lags = self._labelled(history, 0, own, 1), (source.timing or {}).get("lags", 0)
        known = {name.casefold(): name for name in self.terms.names}
        shared = [known[key] for name in source.variables if (key := name.casefold()) in known]
        if (source.model, source.transform) == (own.model, self.transform):
            theirs = (
                source.recipe["covariates"]
                if source.recipe
                else source.variables[: len(source.variables) - lags]
            )
            sides = (
                {name.casefold() for name in names} for names in (theirs, self.terms.covariates)
            )
            check_names("variables", source.name, *sides)
        if model.running():
            # A source may have other lags than the target, so set it beside a target that has its
            # own.
            rest = {k: v for k, v in own.coefficients.items() if k not in own.variables}
            like = replace(
                like,
                variables=tuple(shared),
                coefficients=rest | dict.fromkeys(shared, 0.0),
                timing={**(like.timing or {}), "lags": lags},
            )
        source, notes = match(source, like)
        if source.recipe and not self._fits(source.recipe, shared):
            raise InputError(
                f"Source {source.name!r} has other terms, or another record, than this release's "
                "standard recipe. Have it fitted again."
            )
        return source, notes

    def _fits(self, about: Any, names: Sequence[str]) -> bool:
        sizes = {len(about["record"].get(row, ())) for row in ROWS}
        sound = len(sizes) == 1 and 0 not in sizes and len(about["record"].get("noise", ())) == 2
        theirs = sorted(Term(*term) for term in about["terms"].values())
        return (
            sound
            and about["name"] == self.name
            and theirs == sorted(self.terms.by_name[name] for name in names)
        )

    def options(self) -> dict[str, Any]:
        settings = {"recipe": self.name, "transform": self.transform, "lags": self.terms.spans.lags}
        return settings | {"window": None, "x_lag": self.x_lag, "conditional": self.conditional}
