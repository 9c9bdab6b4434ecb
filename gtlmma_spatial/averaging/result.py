"""The averaged model that `GTLMMA.fit` returns.

Its *candidates* are the target region's own fit, then each source's estimates, and last the pooled
fit if there is one. A candidate is *in use* if its weight is positive.

A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean mu and the covariance Omega of y. An
average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import Summary, format_count, format_list
from .._support.types import Array
from ..data.estimates import Estimates
from ..errors import InputError
from ..models import Fit, SpatialFit
from ..models.base import FitPool
from ..models.intervals import add_bounds
from ..models.pooled import PooledFit
from .bars import plot_weights
from .criterion import Criterion, count_free_weights

# What `Estimates.details` may say about a fit that is worth a column of `candidates`.
_TABULATED_DETAILS = ("first_stage_f", "refitted", "at_bound")
# A file may hold a whole number that no float can.
_LARGEST_FLOAT = 1e308


class GTLMMAResult:
    """The weights that a target gives each candidate, and the predictions that follow.

    `GTLMMA.fit` builds it. There are no standard errors: the usual ones would ignore how the
    weights were chosen.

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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(houses, "City", graph=None)
    >>> county = gs.cross_section(houses, "County", graph=None)
    >>> result = gs.GTLMMA(gs.Linear()).fit(city, [county])
    >>> print(f"{result.weights.sum():.2f}")
    1.00
    >>> list(result.params.index)
    ['intercept', 'nroom', 'nbath', 'sqft', 'lotsz', 'age']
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
        """Choose the weights. `whole` is the target's estimates before any variable was dropped."""
        self.target = target
        self.sources = tuple(sources)
        self.pooled = pooled
        self.notes = tuple(notes)
        self.selected = target.estimates.variables
        self._before_selection = whole or target.estimates

        self._estimates = [target.estimates, *sources]  # one for each candidate
        names = [target.region.name or "target", *(source.name for source in sources)]
        if pooled:
            self._estimates.append(pooled.estimates)
            names.append("pooled (shrunk)" if "pooled" in names else "pooled")
        self._names = pd.Index(names, name="candidate")

        self._residuals = self._compute_residuals()
        self._rss = np.sum(self._residuals**2, axis=0)
        self._penalties = self._compute_penalties()
        # Working out a penalty may have added a note.
        self.notes += tuple(note for note in (pooled or target).notes if note not in self.notes)
        criterion = Criterion(self._residuals, self._penalties)
        self._weights = criterion.choose_weights()
        self.criterion = criterion.evaluate(self._weights)

        own_params = target.estimates.coefficients
        self._unweighed_params = {name: own_params[name] for name in target.unweighed}
        in_use = np.flatnonzero(self._weights)
        self._estimates_in_use = [self._complete(self._estimates[place]) for place in in_use]
        self._weights_in_use = self._weights[in_use]

    def _compute_residuals(self) -> Array:
        """Compute each candidate's residuals on the target's rows; shape (rows, candidates)."""
        fitted = FitPool(self.target, self._estimates[1:]).predict_fitted_rows()
        residuals = self.target.region.y[:, None] - fitted
        broken = ~np.isfinite(residuals).all(axis=0)
        if broken.any():
            raise InputError(
                f"{format_list(self._names[broken])} cannot predict the target's rows: some "
                "values are not finite. Leave those sources out."
            )
        return residuals

    def _compute_penalties(self) -> Array:
        """Compute the Mallows penalties, of shape (candidates,). No source saw the target's y."""
        penalties = np.zeros(len(self._names))
        if self.pooled:
            penalties[0] = self.pooled.own_penalty
            penalties[-1] = self.pooled.penalty
        else:
            penalties[0] = self.target.averaging_penalty
        return penalties

    def _complete(self, candidate: Estimates) -> Estimates:
        """Fill in the parameters of a candidate that the target's rows cannot judge.

        An effect that only the sources estimate comes from the pool, if there is one. A parameter
        that never enters the criterion keeps the target's value.
        """
        if self.pooled:
            candidate = self.pooled.fill_borrowed(candidate)
        return replace(candidate, coefficients={**candidate.coefficients, **self._unweighed_params})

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
        means = self.target.coefficients(self._estimates_in_use) @ self._weights_in_use
        params = pd.Series(means, self.target.params.index, name=self._names[0])
        # Set again, to be free of the weighted sum's rounding.
        params.update(pd.Series(self._unweighed_params, dtype=float))
        return params.reindex(self._before_selection.params.index, fill_value=0.0)

    @property
    def candidates(self) -> pd.DataFrame:
        """One row per candidate: its size, rho, fit to the target, penalty and weight."""
        table = pd.DataFrame({"n": [candidate.n for candidate in self._estimates]}, self._names)
        for name in ("rho", "lambda"):
            if name in self.target.estimates.coefficients:
                table[name] = [candidate.coefficients[name] for candidate in self._estimates]
        table["rss"] = self._rss
        table["penalty"] = self._penalties
        table["criterion"] = self._rss + 2 * self._penalties
        table["weight"] = self._weights
        for detail in _TABULATED_DETAILS:
            values = [_get_numeric_detail(candidate, detail) for candidate in self._estimates]
            if any(values):
                table[detail] = values
        return table

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """Predict by the weighted sum of the candidates' predictions.

        Parameters
        ----------
        frame : DataFrame, optional
            The covariates, as for `Fit.predict`. By default the rows fitted.

        Returns
        -------
        Series
            With the frame's index.
        """
        if frame is None:
            frame = self.target.region.frame
        by_candidate = self.target.evaluate(self._estimates_in_use, frame)  # (rows, in use)
        average = by_candidate @ self._weights_in_use
        return pd.Series(average, frame.index, name=self.target.region.response)

    def predict_new(
        self,
        frame: pd.DataFrame,
        graph: Any = None,
        predictor: str = "blp",
        *,
        level: float | None = None,
    ) -> Any:
        """Predict rows that have no observed response, by the candidates' weighted sum.

        Parameters
        ----------
        frame : DataFrame
            Their covariates. For a spatial model, indexed by ids that the region does not have.
        graph : Graph, W or scipy sparse
            For a spatial model: links the fitted and the new sites together.
        predictor : {"blp", "reduced"}
            For a spatial model: whether to use the observed responses, or covariates alone.
        level : float, optional
            The share of responses that the intervals should hold, such as 0.9.

        Returns
        -------
        Series or DataFrame
            The predictions; with `level`, a table that also has their lower and upper bounds.
        """
        fit = self.pooled or self.target
        by_candidate = fit.evaluate_new(self._estimates_in_use, frame, graph, predictor)
        average = by_candidate @ self._weights_in_use
        predicted = pd.Series(average, frame.index, name=self.target.region.response)
        if level is None:
            return predicted

        # The intervals are those of `fit`, allowing for what the other candidates add to it.
        place_of_fit = -1 if self.pooled else 0
        degrees = float(count_free_weights(self._residuals, self._weights))
        if self.pooled:
            degrees += self._weights[0] * self.target.degrees_of_freedom
        fitted = fit.region.y[:, None] - self._residuals  # (rows fitted, candidates)
        from_others = np.delete(fitted * self._weights, place_of_fit, axis=1).sum(axis=1)
        weight = self._weights[place_of_fit]
        margins = fit.margins(frame, graph, predictor, level, weight, from_others, degrees)
        return add_bounds(predicted, margins)

    def impacts(self) -> pd.DataFrame:
        """Compute the impacts of each covariate on the averaged prediction of a spatial model.

        Returns
        -------
        DataFrame
            The direct, indirect and total impact by variable, without standard errors.
        """
        fit = self.target
        if not isinstance(fit, SpatialFit):
            raise InputError("impacts needs a spatial model. Use params instead.")
        average: Any = 0
        for candidate, weight in zip(self._estimates_in_use, self._weights_in_use, strict=True):
            impacts = fit.compute_source_impacts(candidate)[0]
            average = average + impacts * weight
        return average.reindex(self._before_selection.variables, fill_value=0.0)

    def summary(self) -> Summary:
        """Tabulate the candidates and the averaged parameters, as text and as HTML."""
        criterion_alone = self._rss[0] + 2 * self._penalties[0]
        parts = [
            f"{self.target.model}, {format_count(len(self.sources), 'source')}. Criterion "
            f"{self.criterion:.5g}; the target alone has {criterion_alone:.5g}.",
            self.candidates,
            "rss: squared error on the target's units. criterion: rss + 2 penalty.",
        ]
        dropped = [name for name in self._before_selection.variables if name not in self.selected]
        if dropped:
            parts.append(f"The BIC left out {format_list(dropped, 20)}.")
        own_params = self.target.params
        if len(own_params):
            averaged = self.params[own_params.index]
            parts.append(pd.DataFrame({"target alone": own_params, "averaged": averaged}))
        if self._unweighed_params:
            unweighed = format_list(self._unweighed_params)
            parts.append(f"The weights never see {unweighed}: the target's value stands.")
        return Summary.from_parts(f"GTLMMA for {self._names[0]}", [*parts, *map(str, self.notes)])

    def plot_weights(self, ax: Any = None) -> Any:
        """Draw the weights as bars.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.

        Returns
        -------
        matplotlib Axes
        """
        return plot_weights(self.weights, ax=ax)

    def __repr__(self) -> str:
        ranked = self.weights[self._weights > 0].sort_values(ascending=False)
        shares = format_list(f"{name} {weight:.3f}" for name, weight in ranked.items())
        return f"<GTLMMAResult for {self._names[0]}: {shares}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _get_numeric_detail(estimates: Estimates, key: str) -> float | None:
    """Get ``estimates.details[key]`` if it is a number or a flag. A file may hold anything."""
    value = estimates.details.get(key)
    if isinstance(value, int | float) and abs(value) < _LARGEST_FLOAT:
        return value
    return None
