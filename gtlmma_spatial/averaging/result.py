"""The averaged model."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import Summary, count, listing
from ..data.estimates import Estimates
from ..errors import InputError
from ..models import Fit, SpatialFit
from ..models.base import FitPool
from ..models.intervals import bounded
from ..models.pooled import PooledFit
from .bars import plot_weights
from .criterion import Criterion, free_weights


class GTLMMAResult:
    """The weights that a target gives each candidate, and the predictions that follow.

    There are no standard errors: the usual ones would ignore how the weights were chosen.

    Attributes
    ----------
    target : Fit
        The target's own fit, on the variables selected.
    pooled : Fit or None
        With ``pool=True``, the last candidate.
    selected : tuple of str
        The variables in use: all of them, unless ``select`` was given. The rest have 0 in
        `params` and `impacts`.
    sources : tuple of Estimates
        The sources as they were weighed: in the target's coding, and with ``pool=True`` shrunk.
    criterion : float
        The criterion at its minimum.
    notes : tuple of Note
        Every refit, and every source or covariate left out.
    """

    def __init__(
        self,
        target: Fit,
        sources: Sequence[Estimates],
        notes: Iterable[Note] = (),
        *,
        whole: Estimates | None = None,
        pooled: PooledFit | None = None,
    ) -> None:
        self._whole, self.selected = whole or target.estimates, target.estimates.variables
        self.target, self.sources, self.notes = target, tuple(sources), tuple(notes)
        self.pooled, self._all = pooled, [target.estimates, *sources]
        names = [target.region.name or "target", *(source.name for source in sources)]
        if pooled:
            self._all.append(pooled.estimates)
            names.append("pooled" + " (shrunk)" * ("pooled" in names))
        self._names = pd.Index(names, name="candidate")
        residuals = target.region.y[:, None] - FitPool(target, self._all[1:]).fitted()
        if (broken := ~np.isfinite(residuals).all(axis=0)).any():
            raise InputError(
                f"{listing(self._names[broken])} cannot predict the target's rows: some values are "
                "not finite. Leave those sources out."
            )
        penalties = np.zeros(len(names))
        if pooled:
            penalties[[0, -1]] = pooled.own_penalty, pooled.penalty
        else:
            penalties[0] = target.averaging_penalty
        criterion = Criterion(residuals, penalties)
        # Working out a penalty may have added a note.
        self.notes += tuple(note for note in (pooled or target).notes if note not in self.notes)
        self._residuals = residuals
        self._penalties = criterion.penalties
        self._squares = np.sum(residuals**2, axis=0)
        self._weights = weights = criterion.weights()
        self.criterion = criterion.at(weights)
        self._used = [self._all[place] for place in np.flatnonzero(weights)]
        if pooled:
            self._used = list(map(pooled.completed, self._used))
        self._kept = {name: target.estimates.coefficients[name] for name in target.unweighed}
        self._used = [
            replace(candidate, coefficients={**candidate.coefficients, **self._kept})
            for candidate in self._used
        ]
        self._shares = weights[weights > 0]

    @property
    def weights(self) -> pd.Series:
        """The weights by region, the target first. They are non-negative and sum to 1."""
        return pd.Series(self._weights, self._names, name="weight")

    @property
    def params(self) -> pd.Series:
        """The weighted mean of the candidates' parameters.

        Those that the weights never see keep the target's own value: lambda, and the coefficient
        of a covariate that fixed effects absorb.

        `predict` averages predictions, which is not the same unless the model is linear.
        """
        values = self.target.coefficients(self._used) @ self._shares
        params = pd.Series(values, self.target.params.index, name=self._names[0])
        params.update(pd.Series(self._kept, dtype=float))  # free of the weighted sum's rounding
        return params.reindex(self._whole.params.index, fill_value=0.0)

    @property
    def candidates(self) -> pd.DataFrame:
        """One row per candidate: its size, rho, fit to the target, penalty and weight."""
        table = pd.DataFrame({"n": [source.n for source in self._all]}, self._names)
        for name in ("rho", "lambda"):
            if name in self.target.estimates.coefficients:
                table[name] = [source.coefficients[name] for source in self._all]
        table["rss"], table["penalty"] = self._squares, self._penalties
        table["criterion"] = self._squares + 2 * self._penalties
        table["weight"] = self._weights
        for detail in ("first_stage_f", "refitted", "at_bound"):
            # A file's details are free-form, so only numbers and flags belong in the table.
            values = [source.details.get(detail) for source in self._all]
            if any(
                values := [
                    v if isinstance(v, int | float) and abs(v) < 1e308 else None for v in values
                ]
            ):
                table[detail] = values
        return table

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """The weighted sum of the candidates' predictions; by default for the rows fitted."""
        frame = self.target.region.frame if frame is None else frame
        values = self.target.evaluate(self._used, frame) @ self._shares
        return pd.Series(values, frame.index, name=self.target.region.response)

    def predict_new(
        self,
        frame: pd.DataFrame,
        graph: Any = None,
        predictor: str = "blp",
        *,
        level: float | None = None,
    ) -> Any:
        """The weighted sum of the candidates' `Fit.predict_new`, with the same arguments."""
        fit, weights = self.pooled or self.target, self._weights
        values = fit.evaluate_new(self._used, frame, graph, predictor) @ self._shares
        predicted = pd.Series(values, frame.index, name=self.target.region.response)
        if level is None:
            return predicted
        place, degrees = 0, float(free_weights(self._residuals, weights))
        if self.pooled:
            place, degrees = -1, degrees + weights[0] * self.target.degrees_of_freedom
        others = np.delete((fit.region.y[:, None] - self._residuals) * weights, place, 1).sum(
            axis=1
        )
        margins = fit.margins(frame, graph, predictor, level, weights[place], others, degrees)
        return bounded(predicted, margins)

    def impacts(self) -> pd.DataFrame:
        """The direct, indirect and total impacts of the averaged prediction, as points."""
        if not isinstance(fit := self.target, SpatialFit):
            raise InputError("impacts needs a spatial model. Use params instead.")
        tables = [fit.impacts_of(source)[0] for source in self._used]
        total: Any = sum(table * share for table, share in zip(tables, self._shares, strict=True))
        return total.reindex(self._whole.variables, fill_value=0.0)

    def summary(self) -> Summary:
        """The candidates and the averaged parameters, as text and as HTML in a notebook."""
        parts = [
            f"{self.target.model}, {count(len(self.sources), 'source')}. Criterion "
            f"{self.criterion:.5g}; the target alone has "
            f"{self._squares[0] + 2 * self._penalties[0]:.5g}.",
            self.candidates,
            "rss: squared error on the target's units. criterion: rss + 2 penalty.",
        ]
        if dropped := [name for name in self._whole.variables if name not in self.selected]:
            parts.append(f"The BIC left out {listing(dropped, 20)}.")
        if len(own := self.target.params):
            parts.append(pd.DataFrame({"target alone": own, "averaged": self.params[own.index]}))
        if self._kept:
            parts.append(f"The weights never see {listing(self._kept)}: the target's value stands.")
        return Summary.of(f"GTLMMA for {self._names[0]}", [*parts, *map(str, self.notes)])

    def plot_weights(self, ax: Any = None) -> Any:
        """Draw the weights as bars, and return the matplotlib Axes."""
        return plot_weights(self.weights, ax=ax)

    def __repr__(self) -> str:
        ranked = self.weights[self._weights > 0].sort_values(ascending=False)
        shares = listing(f"{name} {weight:.3f}" for name, weight in ranked.items())
        return f"<GTLMMAResult for {self._names[0]}: {shares}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
