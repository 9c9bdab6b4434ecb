"""Nonlinear least squares, with the derivatives of the estimates in y that the penalty needs.

f is the user's function, and `params` is a vector of shape (parameters,).

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean
mu and the covariance Omega of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from .._support.text import check_count
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import ConvergenceError, FitError, InputError
from .base import WorkingModel
from .design import (
    DesignMatrix,
    compute_covariance,
    compute_smoother_penalty,
    name_region_in_errors,
)
from .inference import Inference
from .penalty import charge_penalty
from .sandwich import Influence

Function = Callable[[Array, Array], Any]
_REMEDY = "Try other starting values, rescale the covariates, or simplify the function."

# Steps of central differences, as shares of a parameter's scale. Second derivatives are
# differences of differences, so they need a longer step to rise above rounding.
_FIRST_DERIVATIVE_STEP = 1e-5
_SECOND_DERIVATIVE_STEP = 1e-3
# A parameter's scale is at least this share of its size, or a step would be lost in rounding.
_SMALLEST_SCALE = 1e-4
# A minimum must curve upwards in every direction, by this share of what a linear model would.
_SMALLEST_CURVATURE = 1e-6
_SEARCH_TOLERANCE = 1e-12
# Newton's method has converged when a step moves the fit by this share of the spread of y.
_NEWTON_TOLERANCE = 1e-8
_MOST_NEWTON_STEPS = 5


@dataclass(frozen=True, repr=False)
class Nonlinear(WorkingModel):
    """The model y = f(X, params) + e, fitted by least squares.

    Parameters
    ----------
    function : callable
        ``function(X, params)`` returns n values. X is an array whose columns are the region's
        ``x``, in order; params is a vector.
    start : sequence or mapping
        Starting values. A mapping names the parameters; otherwise they are b0, b1, ...
    jacobian, hessian : callable, optional
        The function's derivatives in params, of shapes (n, p) and (n, p, p), with the same
        arguments. Central differences stand in for those not given.
    robust : bool
        Let each row have its own error variance in the penalty.
    max_evaluations : int
        Give up, with `ConvergenceError`, after this many steps.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import numpy as np
    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> simulated = pd.DataFrame({"age": rng.uniform(0, 4, 50)})
    >>> simulated["price"] = 3 * np.exp(-0.5 * simulated["age"]) + rng.normal(0, 0.01, 50)
    >>> def decay(x, params):
    ...     return params[0] * np.exp(-params[1] * x[:, 0])
    >>> model = gs.Nonlinear(decay, start={"new": 1, "rate": 1})
    >>> model.fit(gs.Region(simulated, "price", ["age"])).params.round(1).to_dict()
    {'new': 3.0, 'rate': 0.5}
    """

    kind: ClassVar[str] = "nonlinear"
    spatial: ClassVar[bool] = False

    function: Function
    start: Sequence[float] | Mapping[str, float]
    jacobian: Function | None = None
    hessian: Function | None = None
    robust: bool = False
    max_evaluations: int = 2000

    def __post_init__(self) -> None:
        check_count("max_evaluations", self.max_evaluations, 1)
        if not callable(self.function):
            raise InputError("function must be callable, as function(X, params).")
        if not len(self.initial) or not np.isfinite(self.initial.to_numpy()).all():
            raise InputError(
                f"start must hold one finite number per parameter; got {self.start!r}."
            )

    def __repr__(self) -> str:
        return f"Nonlinear({getattr(self.function, '__name__', 'function')})"

    @property
    def initial(self) -> pd.Series:
        """The starting values by name."""
        start = pd.Series(self.start, dtype=float)
        return start.rename(str) if hasattr(self.start, "keys") else start.add_prefix("b")

    def fit(self, region: Region) -> "NonlinearFit":
        """Estimate the model on one region."""
        with name_region_in_errors(region), np.errstate(all="ignore"):
            return NonlinearFit(self, region)


def _call_checked(function: Function, x: Array, params: Array, order: int = 0) -> Array:
    """Call one of the user's functions, and check the result's shape.

    Parameters
    ----------
    function : callable
    x : ndarray of shape (rows, covariates)
    params : ndarray of shape (parameters,)
    order : int
        0 for f, 1 for its jacobian and 2 for its hessian. The result has an axis of rows, and
        that many axes of parameters.
    """
    values = np.asarray(function(x, params.copy()), dtype=float)
    shape = (len(x), len(params), len(params))[: order + 1]
    if values.shape != shape:
        name = ("function", "jacobian", "hessian")[order]
        raise InputError(f"{name}(X, params) must return shape {shape}; it gave {values.shape}.")
    return values


def _differentiate(function: Callable[[Array], Array], params: Array, steps: Array) -> Array:
    """Differentiate a vector function by central differences.

    Parameters
    ----------
    function : callable
    params, steps : ndarray of shape (parameters,)
        Where to differentiate, and the step in each parameter.

    Returns
    -------
    ndarray of shape (outputs, parameters)
    """
    columns = []
    for move, step in zip(np.diag(steps), steps, strict=True):
        columns.append((function(params + move) - function(params - move)) / (2 * step))
    return np.column_stack(columns)


class _SumOfSquares:
    """The sum of squared residuals of one region, as a function of the parameters."""

    def __init__(self, model: Nonlinear, region: Region) -> None:
        self.model = model
        self.x = region.X
        self.y = region.y
        self.names = list(model.initial.index)
        self.y_spread = np.linalg.norm(self.y - self.y.mean()) or np.linalg.norm(self.y) or 1.0

    def predict(self, params: Array) -> Array:
        """Compute f, of shape (rows,)."""
        return _call_checked(self.model.function, self.x, params)

    def compute_residuals(self, params: Array) -> Array:
        """Compute y - f, of shape (rows,)."""
        return self.y - self.predict(params)

    def compute_slopes(self, params: Array, scales: Array) -> Array:
        """Compute J = df/d params, of shape (rows, parameters).

        Parameters
        ----------
        params, scales : ndarray of shape (parameters,)
            The parameters, and the sizes that set the steps if the user gave no jacobian.
        """
        if self.model.jacobian:
            return _call_checked(self.model.jacobian, self.x, params, order=1)
        return _differentiate(self.predict, params, _FIRST_DERIVATIVE_STEP * scales)

    def choose_scales(self, params: Array) -> Array:
        """Choose a natural size for each parameter: the move that shifts f by the spread of y."""
        largest = np.maximum(np.abs(params), 1.0)
        scales = largest
        for _ in range(2):  # the first pass may have taken its differences with far too long a step
            lengths = np.linalg.norm(self.compute_slopes(params, scales), axis=0)
            lengths = np.where(np.isfinite(lengths), lengths, 0)
            scales = np.fmin(self.y_spread / lengths, largest)
            scales = np.maximum(scales, _SMALLEST_SCALE * np.abs(params))
        return scales

    def sum_hessians(self, params: Array, scales: Array) -> Array:
        """Sum each row's Hessian of f times its residual, of shape (parameters, parameters).

        Parameters
        ----------
        params, scales : ndarray of shape (parameters,)
            The parameters, and the sizes that set the steps if the user gave no hessian.
        """
        residuals = self.compute_residuals(params)
        if self.model.hessian:
            hessians = _call_checked(self.model.hessian, self.x, params, order=2)
            return np.tensordot(residuals, hessians, 1)
        return _differentiate(
            lambda moved: residuals @ self.compute_slopes(moved, scales),
            params,
            _SECOND_DERIVATIVE_STEP * scales,
        )

    def linearise(self, params: Array) -> tuple[Array, Array]:
        """Differentiate the fit at a minimum. Raise `ConvergenceError` if `params` is none.

        Returns
        -------
        slopes : ndarray of shape (rows, parameters)
            J = df/d params.
        sensitivity : ndarray of shape (parameters, rows)
            d params/dy' = (J'J - sum_i e_i H_i)^-1 J', by the implicit function theorem, where
            e_i is a row's residual and H_i its Hessian of f.
        """
        scales = self.choose_scales(params)
        slopes = self.compute_slopes(params, scales)
        hessian = self.sum_hessians(params, scales)
        if not (np.isfinite(slopes).all() and np.isfinite(hessian).all()):
            raise ConvergenceError(
                f"The function has no derivative where the search ended. {_REMEDY}"
            )
        design = _build_identified_design(slopes, self.names)
        from_basis = design.from_basis  # in the design's basis, J'J is the identity
        curvature = np.eye(len(params)) - from_basis.T @ (hessian + hessian.T) / 2 @ from_basis
        if np.linalg.eigvalsh(curvature).min() < _SMALLEST_CURVATURE:
            raise ConvergenceError(f"The search ended at a point that is no minimum. {_REMEDY}")
        return slopes, from_basis @ np.linalg.solve(curvature, design.basis.T)

    def minimise(self) -> Array:
        """Find the least-squares parameters, from the model's starting values."""
        start = self.model.initial.to_numpy()
        if not np.isfinite(self.compute_residuals(start)).all():
            raise ConvergenceError(f"The function is not finite at the starting values. {_REMEDY}")

        def differentiate_residuals(params: Array) -> Array:
            slopes = self.compute_slopes(params, self.choose_scales(params))
            return np.nan_to_num(-slopes / self.y_spread)

        search = least_squares(
            lambda params: self.compute_residuals(params) / self.y_spread,
            start,
            differentiate_residuals,
            x_scale="jac",
            ftol=_SEARCH_TOLERANCE,
            xtol=_SEARCH_TOLERANCE,
            gtol=_SEARCH_TOLERANCE,
            max_nfev=self.model.max_evaluations,
        )
        if search.success:
            # The derivatives assume an exact root, which Newton's method reaches in a step or two.
            params = search.x
            for _ in range(_MOST_NEWTON_STEPS):
                slopes, sensitivity = self.linearise(params)
                step = sensitivity @ self.compute_residuals(params)
                params = params + step
                if np.linalg.norm(slopes @ step) <= _NEWTON_TOLERANCE * self.y_spread:
                    return params
        raise ConvergenceError(f"Least squares did not converge in {search.nfev} steps. {_REMEDY}")


def _build_identified_design(slopes: Array, names: Sequence[str]) -> DesignMatrix:
    """Factorise df/d params (rows, parameters), and refuse by name a parameter not identified."""
    try:
        design = DesignMatrix(slopes, names, intercept=False)
    except FitError as error:
        raise ConvergenceError(f"The parameters are not identified. {error}") from None
    if design.omitted:
        raise ConvergenceError(
            f"{design.omitted[0]} has no effect of its own on the fit, so it is not "
            f"identified. {_REMEDY}"
        )
    return design


class NonlinearFit(Inference):
    """A fitted nonlinear model. `jacobian` holds d params / d y, of shape (parameters, rows)."""

    model: Nonlinear

    def __init__(self, model: Nonlinear, region: Region) -> None:
        objective = _SumOfSquares(model, region)
        if len(region) <= len(objective.names):
            raise FitError("It needs more rows than parameters. Use a simpler function.")
        params = objective.minimise()
        slopes, self.jacobian = objective.linearise(params)
        residuals = objective.compute_residuals(params)
        self._row_influence = Influence(self.jacobian, residuals, len(region) - len(params))
        super().__init__(
            model,
            region,
            dict(zip(objective.names, params, strict=True)),
            np.mean(residuals**2),
            covariance=compute_covariance(self.jacobian, residuals, model.robust),
        )
        leverage = np.einsum("ij,ji->i", slopes, self.jacobian)
        self._penalty = charge_penalty(
            self, compute_smoother_penalty(leverage, residuals, model.robust)
        )

    @property
    def penalty(self) -> float:
        """tr(J d params/dy' Omega)."""
        return self._penalty

    def _get_influence(self) -> Influence:
        return self._row_influence

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Compute f for the rows of `frame` at each source's parameters: (rows, sources)."""
        columns = []
        with np.errstate(all="ignore"):
            for source, params in zip(sources, self.coefficients(sources).T, strict=True):
                x = self.region.covariates(frame, source.variables)  # in that source's order
                columns.append(_call_checked(self.model.function, x, params))
        return np.column_stack(columns)
