"""The plain recipe's parts, put together."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

from ..._support.notes import Note
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...models import WorkingModel
from ...models.matching import match
from ..history import History
from ..recipe import MEMORY, Recipe, Steps
from .intervals import Conformal
from .protocol import Protocol
from .steps import Window, Windows


class Plain(Protocol, Recipe):
    """The recipe that fits a `Protocol`'s window at each origin."""

    name: ClassVar[str] = "plain"

    def history(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> History:
        return History(panel, name, self.transform, self.graph, models)

    def steps(self, history: History) -> Steps:
        return partial(Window, self, history)

    def stretch(self, steps: Sequence[Window]) -> Windows:
        return Windows(steps)

    def lead(self, horizon: int) -> int:
        return MEMORY + horizon - 1

    def intervals(self, level: float) -> Conformal:
        return Conformal(level)

    def share(
        self, history: History, origin: int, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        step = Window(self, history, origin, False, predicting=False)
        solved = step.solve(model)
        return self._labelled(history, origin, solved.estimates), [*step.notes, *solved.notes]

    def match(
        self, source: Estimates, history: History, own: Estimates, model: WorkingModel
    ) -> tuple[Estimates, list[Note]]:
        return match(source, self._labelled(history, 0, own))

    def _labelled(self, history: History, origin: int, estimates: Estimates) -> Estimates:
        timing = {"lags": self.lags, "x_lag": self.x_lag, "window": self.window}
        return history.labelled(estimates, origin, self.transform, timing)

    def options(self) -> dict[str, Any]:
        names = ("transform", "lags", "window", "x_lag", "conditional")
        return {"recipe": self.name} | {name: getattr(self, name) for name in names}
