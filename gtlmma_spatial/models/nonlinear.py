"""Nonlinear least squares."""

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
from .design import Design, blaming, sandwich, smoother_penalty
from .inference import Inference
from .penalty import charged
from .sandwich import Influence

Function = Callable[[Array, Array], Any]
_REMEDY = "Try other starting values, rescale the covariates, or simplify the function."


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
        with blaming(region), np.errstate(all="ignore"):
            return NonlinearFit(self, region)


def _call(function: Function, x: Array, params: Array, order: int = 0) -> Array:
    values = np.asarray(function(x, params.copy()), dtype=float)
    if values.shape != (shape := (len(x), *[len(params)] * order)):
        what = ("function", "jacobian", "hessian")[order]
        raise InputError(f"{what}(X, params) must return shape {shape}; it gave {values.shape}.")
    return values


def _differences(function: Callable[[Array], Array], point: Array, steps: Array) -> Array:
    moves = zip(np.diag(steps), steps, strict=True)
    return np.column_stack(
        [(function(point + move) - function(point - move)) / (2 * step) for move, step in moves]
    )


class _Surface:
    """The sum of squares of one region, as a function of the parameters."""

    def __init__(self, model: Nonlinear, region: Region) -> None:
        self.model, self.x, self.y = model, region.X, region.y
        self.names = list(model.initial.index)
        self.spread = np.linalg.norm(self.y - self.y.mean()) or np.linalg.norm(self.y) or 1.0

    def errors(self, params: Array) -> Array:
        return self.y - _call(self.model.function, self.x, params)

    def slopes(self, params: Array, reach: Array) -> Array:
        if self.model.jacobian:
            return _call(self.model.jacobian, self.x, params, 1)
        return _differences(lambda at: _call(self.model.function, self.x, at), params, 1e-5 * reach)

    def reach(self, params: Array) -> Array:
        """A natural size for each parameter: the move that shifts the fit by the spread of y."""
        reach = limit = np.maximum(np.abs(params), 1.0)
        for _ in range(2):
            lengths = np.linalg.norm(self.slopes(params, reach), axis=0)
            reach = np.fmin(self.spread / np.where(np.isfinite(lengths), lengths, 0), limit)
            reach = np.maximum(reach, 1e-4 * np.abs(params))
        return reach

    def sensitivity(self, params: Array) -> tuple[Array, Array]:
        """J, and d params/dy' = (J'J - sum_i e_i H_i)^-1 J' by the implicit function theorem."""
        reach, errors = self.reach(params), self.errors(params)
        slopes = self.slopes(params, reach)
        if self.model.hessian:
            bend = np.tensordot(errors, _call(self.model.hessian, self.x, params, 2), 1)
        else:
            bend = _differences(lambda at: errors @ self.slopes(at, reach), params, 1e-3 * reach)
        if not (np.isfinite(slopes).all() and np.isfinite(bend).all()):
            raise ConvergenceError(
                f"The function has no derivative where the search ended. {_REMEDY}"
            )
        try:
            design = Design(slopes, self.names, intercept=False)
        except FitError as error:
            raise ConvergenceError(f"The parameters are not identified. {error}") from None
        if design.omitted:
            raise ConvergenceError(
                f"{design.omitted[0]} has no effect of its own on the fit, so it is not "
                f"identified. {_REMEDY}"
            )
        back = design.from_basis
        curvature = np.eye(len(params)) - back.T @ (bend + bend.T) / 2 @ back
        if np.linalg.eigvalsh(curvature).min() < 1e-6:
            raise ConvergenceError(f"The search ended at a point that is no minimum. {_REMEDY}")
        return slopes, back @ np.linalg.solve(curvature, design.basis.T)

    def minimum(self) -> Array:
        start, model = self.model.initial.to_numpy(), self.model
        if not np.isfinite(self.errors(start)).all():
            raise ConvergenceError(f"The function is not finite at the starting values. {_REMEDY}")
        found = least_squares(
            lambda params: self.errors(params) / self.spread,
            start,
            lambda params: np.nan_to_num(-self.slopes(params, self.reach(params)) / self.spread),
            x_scale="jac",
            ftol=1e-12,
            xtol=1e-12,
            gtol=1e-12,
            max_nfev=model.max_evaluations,
        )
        params = found.x
        # The derivatives assume an exact root, which Newton's method reaches in a step or two.
        for _ in range(5 if found.success else 0):
            slopes, sensitivity = self.sensitivity(params)
            step = sensitivity @ self.errors(params)
            params = params + step
            if np.linalg.norm(slopes @ step) <= 1e-8 * self.spread:
                return params
        raise ConvergenceError(f"Least squares did not converge in {found.nfev} steps. {_REMEDY}")


class NonlinearFit(Inference):
    """A fitted nonlinear model. `jacobian` holds d params / d y."""

    model: Nonlinear

    def __init__(self, model: Nonlinear, region: Region) -> None:
        surface = _Surface(model, region)
        if len(region) <= len(surface.names):
            raise FitError("It needs more rows than parameters. Use a simpler function.")
        params = surface.minimum()
        slopes, self.jacobian = surface.sensitivity(params)
        errors, leverage = surface.errors(params), np.einsum("ij,ji->i", slopes, self.jacobian)
        named = dict(zip(surface.names, params, strict=True))
        self._reach = Influence(self.jacobian, errors, len(errors) - len(params))
        super().__init__(
            model,
            region,
            named,
            np.mean(errors**2),
            covariance=sandwich(self.jacobian, errors, model.robust),
        )
        self._penalty = charged(self, smoother_penalty(leverage, errors, model.robust))

    @property
    def penalty(self) -> float:
        """tr(J d params/dy' Omega)."""
        return self._penalty

    def _influence(self) -> Influence:
        return self._reach

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """The function at each source's parameters, with X in that source's column order."""
        pairs = zip(sources, self.coefficients(sources).T, strict=True)
        with np.errstate(all="ignore"):
            return np.column_stack(
                [
                    _call(
                        self.model.function, self.region.covariates(frame, source.variables), params
                    )
                    for source, params in pairs
                ]
            )
