"""What is regressed on what, and the defaults for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..._support.notes import Note
from ..._support.text import check_choice, check_count, count
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...data.transforms import TRANSFORMS
from ...errors import InputError
from ...spatial import GraphSpec

TRANSFORM, LAGS, WINDOW = "growth", 12, 24


@dataclass(frozen=True)
class Protocol:
    """The transformed y of period t is regressed on its `lags` and on x of period t - `x_lag`."""

    transform: str
    lags: int
    window: int
    x_lag: int
    graph: GraphSpec
    response: str
    covariates: tuple[str, ...]

    @classmethod
    def choose(
        cls,
        panel: Panel,
        periods: int,
        graph: GraphSpec,
        sources: Sequence[Estimates] = (),
        *,
        transform: str | None,
        lags: int | None,
        window: int | None,
        x_lag: int | None,
    ) -> tuple[Self, list[Note]]:
        """Fill in what the caller left open: from the sources, or to suit `periods` of data."""
        notes = panel.graph_notes(graph)
        if x_lag is None and (lags, window) == (0, 1):
            x_lag = 0  # the paper's protocol
        if sources:  # their coefficients are of use only under the same protocol
            timing = sources[0].timing or {"lags": 0, "x_lag": 0}
            if transform is None or lags is None:
                message = "Options left open follow this source's transform and lags."
                notes.append(Note("defaults", message, sources[0].name))
            transform = sources[0].transform if transform is None else transform
            lags = timing["lags"] if lags is None else lags
            x_lag = timing["x_lag"] if x_lag is None else x_lag
        transform = TRANSFORM if transform is None else transform
        x_lag = 1 if x_lag is None else x_lag
        check_choice("transform", transform, TRANSFORMS)
        check_count("x_lag", x_lag, 0)
        x_lag = x_lag if panel.x else 0

        # On a short panel a quarter goes to lags, and half of the rest is kept for testing.
        shrunk, usable = [], periods - (transform == "growth")
        if lags is None:
            lags = min(LAGS, max(usable // 4, int(usable >= 3)))
            shrunk += [f"lags from {LAGS} to {lags}"] * (lags < LAGS)
        check_count("lags", lags, 0)
        if window is None:
            window = min(WINDOW, max((usable - max(lags, x_lag - 1)) // 2, 1))
            shrunk += [f"window from {WINDOW} to {window}"] * (window < WINDOW)
        check_count("window", window, 1)
        if shrunk:
            message = f"The panel is short, so the defaults shrink: {' and '.join(shrunk)}."
            notes.append(Note("defaults", message))
        return cls(transform, int(lags), int(window), int(x_lag), graph, panel.y, panel.x), notes

    @property
    def variables(self) -> tuple[str, ...]:
        """The regressors' names."""
        return (*self.covariates, *(f"{self.response}_lag{n}" for n in range(1, self.lags + 1)))

    @property
    def conditional(self) -> bool:
        """Whether a prediction uses covariates of the period that it predicts."""
        return bool(self.covariates) and self.x_lag == 0

    @property
    def extra_lag(self) -> int:
        """How far the further columns lag, such as a model's groups."""
        return self.x_lag if self.covariates else 1

    @property
    def first_origin(self) -> int:
        """The first period that ends a full training window."""
        return max((self.transform == "growth") + self.lags, self.x_lag) + self.window - 1

    def require(self, periods: int, ahead: int, sources: bool = False) -> None:
        """Refuse a panel too short to train on and then test `ahead` periods later."""
        if periods < (needed := self.first_origin + 1 + ahead):
            raise InputError(
                f"The panel has {count(periods, 'period')}, but transform {self.transform}, lags "
                f"{self.lags} and window {self.window} need {needed} here. Use more periods, lower "
                "--lags, --window or --horizon, or for one cross-section run 'gtlmma transfer'."
                + " Lags must match the sources', so have those refitted with fewer."
                * sources
            )
