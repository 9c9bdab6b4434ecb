"""The working-model protocol: all that the averaging knows about a model.

The *target* is the region to be predicted, and a *source* is another region's estimates. Each set
of estimates, the target's own too, is a *candidate*. An average weighs the candidates by their
squared errors on the target's rows, plus a *penalty* on the target's own for having seen them.
Below, mu is the prediction of y, and Omega is the covariance of y.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, silence_warnings, warn
from .._support.text import Summary, check_level
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import InputError
from .arrays import ArrayFit, CandidatePool, Rows, stack_parameters
from .intervals import add_bounds, compute_leverage, estimate_error_quantile
from .running import RunningEstimator


class WorkingModel(ABC):
    """A model that each region can fit alone. Subclasses set `kind` and define `fit`.

    Examples
    --------
    A model that predicts the region's mean:

    >>> import gtlmma_spatial as gs
    >>> import numpy as np
    >>> import pandas as pd
    >>> class MeanFit(gs.Fit):
    ...     @property
    ...     def penalty(self):
    ...         return self.sigma2  # times one parameter
    ...
    ...     def evaluate(self, sources, frame):
    ...         return np.ones((len(frame), 1)) @ self.coefficients(sources)
    >>> class Mean(gs.WorkingModel):
    ...     kind = "mean"
    ...
    ...     def fit(self, region):
    ...         return MeanFit(self, region, {"mean": region.y.mean()}, region.y.var())
    >>> region = gs.Region(pd.DataFrame({"price": [1.0, 2.0, 6.0]}), "price")
    >>> Mean().fit(region).predict().tolist()
    [3.0, 3.0, 3.0]
    """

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
        """Write the call that makes this model, without the options left at their defaults."""
        if not is_dataclass(self):
            return repr(self)
        options = []
        for option in fields(self):
            if not option.repr:
                continue
            value = getattr(self, option.name)
            if repr(value) == repr(option.default):
                continue
            is_model = isinstance(value, WorkingModel)
            options.append(str(value) if is_model else f"{option.name}={value!r}")
        return f"{type(self).__name__}({', '.join(options)})"

    @abstractmethod
    def fit(self, region: Region) -> "Fit":
        """Estimate the model on one region. Raise `FitError` if its data will not do."""

    def solve(self, rows: Rows, y: Array) -> ArrayFit:
        """Estimate the model on arrays. By default that goes through `fit`.

        Parameters
        ----------
        rows : Rows
            The covariates, and the graph if there is one.
        y : ndarray of shape (rows,)
            The response.

        Returns
        -------
        ArrayFit
            The estimates, their penalty and any notes.
        """
        frame = _build_frame(rows).assign(**{rows.response: y})
        with silence_warnings():  # the caller reports the notes, with their periods
            fit = self.fit(Region(frame, rows.response, rows.names, rows.operator))
            return _SolvedFit(fit.estimates, float(fit.penalty), fit.notes, fit)

    def running(self) -> RunningEstimator | None:
        """Return an estimator that works from cross-products, or None if the model has none."""
        return None

    def keeping(self, variables: Sequence[str]) -> Self:
        """Return the same model for a region that has only these of its variables."""
        return self

    def adopt(self, source: Any, target: Region) -> Estimates:
        """Turn a source that is neither a Region, a Fit nor Estimates into Estimates.

        Parameters
        ----------
        source : object
            What the user passed as a source. By default it is refused.
        target : Region
            The region that it is to predict.

        Returns
        -------
        Estimates
        """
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

    Attributes
    ----------
    model : WorkingModel
    region : Region
    estimates : Estimates
        What another region needs to borrow from this one.
    notes : tuple of Note

    Examples
    --------
    `WorkingModel` shows how to write one. Every model's `fit` returns one:

    >>> import gtlmma_spatial as gs
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> fit = gs.Linear().fit(houses)
    >>> round(fit.penalty / fit.sigma2)  # an intercept and five slopes
    6
    >>> list(fit.predict_new(houses.frame[:3], level=0.9).columns)
    ['predicted', 'lower', 'upper']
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
        self.model = model
        self.region = region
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
        """Predict rows with each set of estimates.

        Parameters
        ----------
        sources : sequence of Estimates
            This fit's own, or other regions'.
        frame : DataFrame
            The rows' covariates.

        Returns
        -------
        ndarray of shape (rows, sources)
        """

    def candidates(self, sources: Sequence[Estimates]) -> Array:
        """Compute the values that an average compares with this region's y.

        Returns
        -------
        ndarray of shape (rows fitted, 1 + sources)
            This fit's column, then one for each source.
        """
        return self.evaluate([self.estimates, *sources], self.region.frame)

    @property
    def unweighed(self) -> tuple[str, ...]:
        """The parameters that cannot move `candidates`, so that an average keeps this fit's."""
        return ()

    def coefficients(self, sources: Sequence[Estimates]) -> Array:
        """Stack the sources' parameters, in the order of `params`: (parameters, sources)."""
        return stack_parameters(sources, list(self.estimates.coefficients))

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
        """Predict the expected response.

        Parameters
        ----------
        frame : DataFrame, optional
            The rows' covariates. By default, the rows fitted.

        Returns
        -------
        Series
            With the index of those rows.
        """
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
        deviations = self._compute_deviations()
        if not deviations.any():
            return np.nan
        residuals = self.region.y - self._fitted
        return float(1 - residuals @ residuals / (deviations @ deviations))

    def _compute_deviations(self) -> Array:
        """Compute the deviations of y that `r_squared` asks the model to explain: (rows,)."""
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
        return add_bounds(predicted, self.margins(frame, graph, predictor, level))

    def evaluate_new(
        self, sources: Sequence[Estimates], frame: pd.DataFrame, graph: Any, predictor: str
    ) -> Array:
        """Predict rows that have no observed response, with each set of estimates.

        Parameters
        ----------
        sources : sequence of Estimates
        frame, graph, predictor
            As for `predict_new`.

        Returns
        -------
        ndarray of shape (rows, sources)
        """
        if self.model.spatial:
            raise InputError(
                f"{type(self.model).__name__} cannot predict at new sites. Define its fit's "
                "evaluate_new, or leave out the rows that lack a response."
            )
        return self.evaluate(sources, frame)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The effective number of parameters in the part of the fit that sources replace."""
        return self.penalty / self.sigma2 if self.sigma2 else 0.0

    def _count_shared_degrees(self) -> float:
        """Count the effective parameters that every candidate takes from this fit, as splines."""
        return 0.0

    def _describe_new_errors(
        self, residuals: Array, frame: pd.DataFrame, graph: Any, predictor: str
    ) -> tuple[Array, Array]:
        """Describe the errors of the new rows in `frame`, for their prediction intervals.

        `residuals` is y less the fitted mean, of shape (rows fitted,). A spatial model also uses
        the `graph` of fitted and new sites, and the `predictor`, "blp" or "reduced".

        Returns
        -------
        innovations : ndarray of shape (rows fitted,)
            The `residuals`, freed of any dependence between rows.
        relative_variances : ndarray of shape (new rows,)
            Each new row's error variance, as a multiple of the innovations'.
        """
        return residuals, np.ones(len(frame))

    def _build_fitted_and_new_regressors(
        self, frame: pd.DataFrame, graph: Any
    ) -> tuple[Array, Array]:
        """Return the regressors of the rows fitted and of `frame`, each (rows, regressors)."""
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
        """Compute half the width of each prediction interval, for this fit or an average.

        Parameters
        ----------
        frame, graph, predictor, level
            As for `predict_new`.
        weight : float
            This fit's weight in the average.
        others : ndarray of shape (rows fitted,)
            What the other candidates add to the average's prediction of the rows fitted.
        degrees : float
            The degrees of freedom spent on choosing the weights.

        Returns
        -------
        ndarray of shape (new rows,)
        """
        check_level(level)
        if not len(frame):
            return np.zeros(0)
        n = len(self.region)
        shared_degrees = self._count_shared_degrees()
        if self._held_out is None:
            fitted = self._fitted
            own_degrees = self.degrees_of_freedom
        else:
            fitted = self._held_out
            own_degrees = 0
        residuals = self.region.y - weight * fitted - others
        innovations, error_variances = self._describe_new_errors(residuals, frame, graph, predictor)

        leverage, rank = compute_leverage(*self._build_fitted_and_new_regressors(frame, graph))
        # Errors of estimation grow with a row's distance from those fitted. In a small sample that
        # overstates the weights' part, since they do not invert X'X as least squares does.
        estimated_degrees = weight**2 * own_degrees + degrees * (1 - rank / n)
        relative_variances = (
            error_variances + estimated_degrees / rank * leverage + shared_degrees / n
        )

        # A hat matrix w H costs the residuals tr(2 w H - w^2 H) degrees of freedom.
        lost_degrees = weight * (2 - weight) * own_degrees + degrees
        lost_degrees = min(lost_degrees, max(own_degrees, rank))
        quantile = estimate_error_quantile(innovations, lost_degrees + shared_degrees, level)
        return quantile * np.sqrt(relative_variances)

    def summary(self) -> Summary:
        """Summarise the estimates as text, and as HTML in a notebook."""
        return self._summary(self._list_summary_parts())

    def _summary(self, parts: Sequence[Any]) -> Summary:
        """Put `parts`, which are lines and tables, between the fit's heading and its notes."""
        size = (
            f"n = {len(self.region):,}, sigma2 = {self.sigma2:.5g}, penalty = {self.penalty:.5g}, "
            f"{self._r_squared_name} = {self.r_squared:.4f}"
        )
        title = f"{self.model} fitted to {self.region.name or 'the region'}"
        return Summary.from_parts(title, [size, *parts, *map(str, self.notes)])

    def _list_summary_parts(self) -> list[Any]:
        """List the lines and tables that this kind of fit shows in its summary."""
        return [self.params.to_frame("estimate")] if len(self.params) else []

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.region!r}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def _build_frame(rows: Rows) -> pd.DataFrame:
    """Put the covariates and any further columns in a DataFrame."""
    covariates = dict(zip(rows.names, rows.X.T, strict=True))
    return pd.DataFrame({**rows.extra, **covariates}, index=range(len(rows.X)))


@dataclass(frozen=True)
class _SolvedFit(ArrayFit):
    """What `WorkingModel.solve` returns by default: it keeps the whole `Fit`, to predict with."""

    fit: Fit

    def bind(self, rows: Rows, candidates: Sequence[Estimates]) -> CandidatePool:
        """Pool the candidates, of which the first is this fit's own, to predict through it."""
        return FitPool(self.fit, candidates[1:])


class FitPool(CandidatePool):
    """Candidates that predict through `Fit.evaluate`, which is all that a user's model defines.

    The target's own `fit` is the first candidate, and the `sources` follow.
    """

    def __init__(self, fit: Fit, sources: Sequence[Estimates]) -> None:
        self._fit = fit
        self._candidates = [fit.estimates, *sources]

    def predict_fitted_rows(self) -> Array:
        return self._fit.candidates(self._candidates[1:])

    def predict(self, rows: Rows) -> Array:
        return self._evaluate(self._candidates, rows)

    def predict_average(self, rows: Rows, weights: Array) -> Array:
        """Predict one period's `rows` by `weights` of shape (candidates,), giving (rows,)."""
        nonzero = np.flatnonzero(weights)
        candidates = [self._candidates[position] for position in nonzero]
        return self._evaluate(candidates, rows) @ weights[nonzero]

    def _evaluate(self, candidates: Sequence[Estimates], rows: Rows) -> Array:
        """Predict one period's `rows` with each candidate: (rows, candidates)."""
        fit = self._fit
        region = fit.region
        frame = _build_frame(rows)
        if fit.model.spatial is False or rows.operator is None:
            return fit.evaluate(candidates, frame)

        # A spatial fit predicts on its own graph. If its last period has the graph of the new
        # rows, they take that period's place.
        if region.operator.blocks[-1] is rows.operator.blocks[0]:
            earlier = region.frame[: -len(frame)].drop(columns=region.response)
            all_periods = pd.concat([earlier, frame], ignore_index=True)
            return fit.evaluate(candidates, all_periods)[-len(frame) :]

        # Otherwise a copy of the fit is moved to their graph. A Region needs some response.
        frame = frame.assign(**{rows.response: 0.0})
        moved_fit = copy.copy(fit)
        moved_fit.region = Region(frame, rows.response, rows.names, rows.operator)
        return moved_fit.evaluate(candidates, frame)
