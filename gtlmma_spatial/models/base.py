"""The working-model protocol: all that the averaging knows about a model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, quietly, warn
from .._support.text import Summary, check_level
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError
from .arrays import Pool, Rows, Solved, stacked
from .intervals import bounded, leverage, reach
from .running import Running


class WorkingModel(ABC):
    """A model that each region can fit alone. Subclasses set `kind` and define `fit`."""

    kind: ClassVar[str]
    """Names the model in estimates files. Only estimates of one kind are averaged together."""

    spatial: ClassVar[bool | None] = None
    """Whether it needs a graph. If that is left open, forecasts pass one wherever there is one."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "fit" in vars(cls) and "solve" not in vars(cls):
            # A parent's shortcut would bypass this model's own fit.
            cls.solve = WorkingModel.solve  # type: ignore[method-assign]
            cls.running = WorkingModel.running  # type: ignore[method-assign]

    def __str__(self) -> str:
        """The call that makes it, without the options left at their defaults."""
        if not is_dataclass(self):
            return repr(self)
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        defaults = {f.name: repr(f.default) for f in fields(self)}
        options = (
            str(value) if isinstance(value, WorkingModel) else f"{name}={value!r}"
            for name, value in given.items()
            if repr(value) != defaults[name]
        )
        return f"{type(self).__name__}({', '.join(options)})"

    @abstractmethod
    def fit(self, region: Region) -> "Fit":
        """Estimate the model on one region. Raise `FitError` if its data will not do."""

    def solve(self, rows: Rows, y: Array) -> Solved:
        """Estimate the model on arrays. By default that goes through `fit`."""
        frame = _frame(rows).assign(**{rows.response: y})
        with quietly():  # the caller reports the notes, with their periods
            fit = self.fit(Region(frame, rows.response, rows.names, rows.operator))
            return _SolvedFit(fit.estimates, float(fit.penalty), fit.notes, fit)

    def running(self) -> Running | None:
        """How to fit it from running sums, if it can be."""
        return None

    def keeping(self, variables: Sequence[str]) -> Self:
        """The same model for a region that has only these of its variables."""
        return self

    def adopt(self, source: Any, target: Region) -> Estimates:
        """Turn a source that is neither a Region, a Fit nor Estimates into Estimates."""
        raise InputError(
            f"A source must be a Region, a fit or Estimates; got {type(source).__name__}. "
            "Open a file with Estimates.load(path)."
        )


class Fit(ABC):
    """A working model fitted to one region. Subclasses define `penalty` and `evaluate`.

    Parameters
    ----------
    model : WorkingModel
    region : Region
    params : mapping
        The parameters that transfer, by name.
    sigma2 : float
        The estimated error variance.
    notes : iterable of Note
        Anything dropped or replaced. Each is also issued as a warning.
    **shared
        Further fields of the `Estimates`, such as ``details``.
    """

    _r_squared_name = "R-squared"

    _held_out: Array | None = None
    """Each row's prediction by a fit that did not see it, where the model has those."""

    def __init__(
        self,
        model: WorkingModel,
        region: Region,
        params: Mapping[str, float],
        sigma2: float,
        notes: Iterable[Note] = (),
        **shared: Any,
    ) -> None:
        self.model, self.region = model, region
        self.notes = tuple(replace(note, region=region.name) for note in notes)
        self.estimates = Estimates(
            **{"variables": region.variables, "levels": region.levels, **shared},
            name=region.name,
            model=model.kind,
            response=region.response,
            coefficients=params,
            n=len(region),
            sigma2=float(sigma2),
            transform=region.transform,
            timing=region.timing,
        )
        warn(self.notes)

    @property
    @abstractmethod
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), over the part of the prediction that sources replace."""

    @property
    def averaging_penalty(self) -> float:
        """What an average charges this fit: `penalty`, unless a better Omega is known."""
        return self.penalty

    @abstractmethod
    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict the rows of `frame` with each set of estimates: one column per set."""

    def candidates(self, sources: Sequence[Estimates]) -> Array:
        """What the criterion compares with y: this fit's column, then one per source."""
        return self.evaluate([self.estimates, *sources], self.region.frame)

    @property
    def unweighed(self) -> tuple[str, ...]:
        """The parameters that cannot move `candidates`, so that an average keeps this fit's."""
        return ()

    def coefficients(self, sources: Sequence[Estimates]) -> Array:
        """The sources' parameters in the order of `params`: one column per source."""
        return stacked(sources, list(self.estimates.coefficients))

    @property
    def params(self) -> pd.Series:
        """The parameters that transfer."""
        return self.estimates.params

    @property
    def sigma2(self) -> float:
        """The estimated error variance."""
        return self.estimates.sigma2

    @cached_property
    def _fitted(self) -> Array:
        return self.evaluate([self.estimates], self.region.frame)[:, 0]

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """The expected response for the rows of `frame`; by default, for the rows fitted."""
        if frame is None:
            return pd.Series(self._fitted.copy(), self.region.index, name=self.region.response)
        values = self.evaluate([self.estimates], frame)[:, 0]
        return pd.Series(values, frame.index, name=self.region.response)

    @property
    def r_squared(self) -> float:
        """The share of y's variation that `predict` explains.

        With fixed effects it is the share of what they leave, the within R-squared. A spatial
        model gets no credit for its neighbours' observed y, so it may have less than `Linear`.
        """
        errors, spread = self.region.y - self._fitted, self._variation()
        return float(1 - errors @ errors / (spread @ spread)) if spread.any() else np.nan

    def _variation(self) -> Array:
        return self.region.y - self.region.y.mean()

    def predict_new(
        self,
        frame: pd.DataFrame,
        graph: Any = None,
        predictor: str = "blp",
        *,
        level: float | None = None,
    ) -> Any:
        """Predict rows that have no observed response.

        Parameters
        ----------
        frame : DataFrame
            Their covariates. For a spatial model, indexed by ids that the region does not have.
        graph : Graph, W or scipy sparse
            For a spatial model: links the fitted and the new sites together. A sparse matrix
            lists the fitted first.
        predictor : {"blp", "reduced"}
            For a spatial model: the best linear predictor given the observed responses, or the
            reduced form S^-1 X beta, which uses covariates alone.
        level : float, optional
            The share of responses that the intervals should hold, such as 0.9.

        Returns
        -------
        Series or DataFrame
            The predictions; with `level`, the columns ``predicted``, ``lower`` and ``upper``.
        """
        values = self.evaluate_new([self.estimates], frame, graph, predictor)[:, 0]
        predicted = pd.Series(values, frame.index, name=self.region.response)
        if level is None:
            return predicted
        return bounded(predicted, self.margins(frame, graph, predictor, level))

    def evaluate_new(
        self, sources: Sequence[Estimates], frame: pd.DataFrame, graph: Any, predictor: str
    ) -> Array:
        """`predict_new` for each set of estimates: one column per set."""
        if self.model.spatial:
            raise InputError(
                f"{type(self.model).__name__} cannot predict at new sites. Define its fit's "
                "evaluate_new, or leave out the rows that lack a response."
            )
        return self.evaluate(sources, frame)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Those of the part of the fit that sources replace."""
        return self.penalty / self.sigma2 if self.sigma2 else 0.0

    def _shared_degrees(self) -> float:
        """The degrees of freedom of the part that every candidate has."""
        return 0.0

    def _noise(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """The residuals made independent, and each new row's variance as a multiple of theirs."""
        return residuals, np.ones(len(frame))

    def _regressors(self, frame: pd.DataFrame, graph: Any) -> tuple[Array, Array]:
        """Those of the rows fitted, and of the new ones."""
        return self.region.X, self.region.covariates(frame)

    def margins(
        self,
        frame: pd.DataFrame,
        graph: Any,
        predictor: str,
        level: float,
        weight: float = 1.0,
        others: Array | float = 0.0,
        degrees: float = 0.0,
    ) -> Array:
        """Half the width of each interval of `predict_new`.

        In an average this fit has a `weight`. The other candidates add `others` to its
        predictions of the rows fitted, and some `degrees` of freedom.
        """
        check_level(level)
        if not len(frame):
            return np.zeros(0)
        region, shared = self.region, self._shared_degrees()
        fitted, own = self._fitted, self.degrees_of_freedom
        if self._held_out is not None:
            fitted, own = self._held_out, 0
        errors, variances = self._noise(
            region.y - weight * fitted - others, frame, graph, predictor
        )
        distance, rank = leverage(*self._regressors(frame, graph))
        # Errors of estimation grow with a row's distance from those fitted. In a small sample that
        # overstates the weights' part, since they do not invert X'X as least squares does.
        estimated = weight**2 * own + degrees * (1 - rank / len(region))
        variances = variances + estimated / rank * distance + shared / len(region)
        used = min(weight * (2 - weight) * own + degrees, max(own, rank))
        return reach(errors, used + shared, level) * np.sqrt(variances)

    def summary(self) -> Summary:
        """The estimates as text, and as HTML in a notebook."""
        return self._summary(self._summary_parts())

    def _summary(self, parts: Sequence[Any]) -> Summary:
        size = (
            f"n = {len(self.region):,}, sigma2 = {self.sigma2:.5g}, penalty = {self.penalty:.5g}, "
            f"{self._r_squared_name} = {self.r_squared:.4f}"
        )
        title = f"{self.model} fitted to {self.region.name or 'the region'}"
        return Summary.of(title, [size, *parts, *map(str, self.notes)])

    def _summary_parts(self) -> list[Any]:
        return [self.params.to_frame("estimate")] if len(self.params) else []

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.region!r}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _frame(rows: Rows) -> pd.DataFrame:
    return pd.DataFrame(
        {**rows.extra, **dict(zip(rows.names, rows.X.T, strict=True))}, range(len(rows.X))
    )


@dataclass(frozen=True)
class _SolvedFit(Solved):
    fit: Fit

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> Pool:
        return FitPool(self.fit, candidates[1:])


class FitPool(Pool):
    """Candidates through `Fit.evaluate`, which is all that a user's model need define."""

    def __init__(self, fit: Fit, sources: Sequence[Estimates]) -> None:
        self._fit, self._all = fit, [fit.estimates, *sources]

    def fitted(self) -> Array:
        return self._fit.candidates(self._all[1:])

    def predict(self, rows: Rows) -> Array:
        return self._evaluate(self._all, rows)

    def mix(self, rows: Rows, weights: Array) -> Array:
        used = np.flatnonzero(weights)
        return self._evaluate([self._all[place] for place in used], rows) @ weights[used]

    def _evaluate(self, sources: Sequence[Estimates], rows: Rows) -> Array:
        fit, frame, region = self._fit, _frame(rows), self._fit.region
        if fit.model.spatial is False or rows.operator is None:
            return fit.evaluate(sources, frame)
        if region.operator.blocks[-1] is rows.operator.blocks[0]:
            # A spatial fit predicts on its own graph, so the new rows take its last period's place.
            earlier = region.frame[: -len(frame)].drop(columns=region.response)
            return fit.evaluate(sources, pd.concat([earlier, frame], ignore_index=True))[
                -len(frame) :
            ]
        fit = copy.copy(fit)
        frame = frame.assign(**{rows.response: 0.0})
        fit.region = Region(frame, rows.response, rows.names, rows.operator)
        return fit.evaluate(sources, frame)
