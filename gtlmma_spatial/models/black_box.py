"""Any scikit-learn regressor, with a penalty found by perturbing y.

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean
mu and the covariance Omega of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.text import check_count
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import FitError, InputError
from .base import Fit, WorkingModel
from .design import name_region_in_errors
from .penalty import charge_penalty

# The error variance is cross-validated over this many folds.
_FOLDS = 5
# How far y is perturbed, in standard deviations of the error. Trees are step functions of y, so
# a tiny step would miss their splits.
_STEP = 0.5


@dataclass(frozen=True)
class BlackBox(WorkingModel):
    """A scikit-learn regressor as a working model. Its estimates stay in memory.

    Regressors that are already fitted can be passed to `GTLMMA.fit` as sources.

    Parameters
    ----------
    estimator : regressor
        Cloned for each fit, which receives the covariates as a DataFrame.
    perturbations : int
        Random directions along which y is moved, each at the cost of two refits.
    seed : int
        Seeds those, the cross-validation of sigma2, and any unset ``random_state``.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> from sklearn.linear_model import Ridge
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> fit = gs.BlackBox(Ridge(), perturbations=5).fit(houses)
    >>> fit.estimates.predictor.coef_.shape
    (5,)
    """

    kind: ClassVar[str] = "black-box"
    spatial: ClassVar[bool] = False

    estimator: Any
    perturbations: int = 20
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("perturbations", self.perturbations, 1)
        check_count("seed", self.seed, 0)
        usable = all(hasattr(self.estimator, name) for name in ("fit", "predict", "get_params"))
        if not usable or isinstance(self.estimator, type):
            raise InputError(
                "estimator must be a scikit-learn regressor, such as Ridge(); got "
                f"{self.estimator!r}."
            )

    def fit(self, region: Region) -> "BlackBoxFit":
        """Fit a clone of the regressor to one region."""
        with name_region_in_errors(region):
            return BlackBoxFit(self, region)

    def train_clone(self, x: pd.DataFrame, y: Array) -> Any:
        """Fit a seeded clone of the regressor to `x` and `y` of shape (rows,), and return it."""
        from sklearn.base import clone

        estimator = clone(self.estimator)
        seeds = {
            name: self.seed
            for name, value in estimator.get_params().items()
            if name.endswith("random_state") and value is None
        }
        estimator.set_params(**seeds)
        return estimator.fit(x, y.copy())

    def adopt(self, source: Any, target: Region) -> Estimates:
        """Turn a fitted regressor into Estimates.

        Parameters
        ----------
        source : regressor
            If it was fitted without column names, it is given the target's x in order.
        target : Region
            The region that it is to predict.

        Returns
        -------
        Estimates
            With the regressor as their ``predictor``.
        """
        from sklearn.exceptions import NotFittedError

        if not hasattr(source, "predict"):
            return super().adopt(source, target)
        variables = tuple(getattr(source, "feature_names_in_", target.variables))
        try:
            _predict(source, target.covariates(target.frame[:1], variables), variables)
        except (NotFittedError, ValueError) as error:
            raise InputError(
                f"{source!r} cannot predict the target's rows: {error} Fit it on the target's x."
            ) from error
        return Estimates(
            name=None,
            model=self.kind,
            response=None,
            variables=variables,
            coefficients={},
            n=0,
            sigma2=np.nan,
            transform=target.transform,
            predictor=source,
        )


def _predict(regressor: Any, x: Array, variables: Sequence[str]) -> Array:
    """Predict the rows of `x`, naming its columns `variables` if the regressor expects names."""
    if hasattr(regressor, "feature_names_in_"):
        return np.ravel(regressor.predict(pd.DataFrame(x, columns=list(variables))))
    return np.ravel(regressor.predict(x))


def _cross_validate(model: BlackBox, x: pd.DataFrame, y: Array) -> Array:
    """Compute each row's error when the regressor is fitted without its fold: (rows,)."""
    folds = np.random.default_rng(model.seed).permutation(len(x)) % _FOLDS
    errors = y.copy()
    for fold in np.unique(folds):
        held_out = folds == fold
        regressor = model.train_clone(x[~held_out], y[~held_out])
        errors[held_out] -= np.ravel(regressor.predict(x[held_out]))
    return errors


class BlackBoxFit(Fit):
    """A fitted regressor, held in ``estimates.predictor``. `sigma2` is cross-validated."""

    model: BlackBox

    def __init__(self, model: BlackBox, region: Region) -> None:
        self._x = pd.DataFrame(region.X, columns=list(region.variables))
        try:
            predictor = model.train_clone(self._x, region.y)
            # In-sample residuals are no guide to the noise when the regressor can interpolate.
            errors = _cross_validate(model, self._x, region.y)
        except ValueError as error:
            raise FitError(f"The regressor refused its rows: {error}") from error
        self._held_out = region.y - errors
        super().__init__(model, region, {}, np.mean(errors**2), predictor=predictor)

    @cached_property
    def penalty(self) -> float:
        """The noise variance times tr H, where H holds the fitted values' derivatives in y.

        The trace is estimated as the mean of z'Hz over vectors z of random signs.
        """
        step = _STEP * np.sqrt(self.sigma2)
        if not step:
            return 0.0
        y = self.region.y
        n_draws = self.model.perturbations
        signs = np.random.default_rng(self.model.seed).choice([-1.0, 1.0], (n_draws, len(y)))
        changes = [self._refit(y + step * z) - self._refit(y - step * z) for z in signs]
        derivatives = np.array(changes) / (2 * step)  # H z, of shape (draws, rows)

        # Cross-validation adds the error of estimation to the noise, which would overcharge the
        # target. The residuals do not, once divided by their degrees of freedom |I - H|^2.
        variance = self.sigma2
        residual_degrees = np.sum((signs - derivatives) ** 2) / n_draws
        if residual_degrees >= 1:
            variance = min(variance, np.sum((y - self._fitted) ** 2) / residual_degrees)
        return charge_penalty(self, float(variance * np.sum(signs * derivatives) / n_draws))

    def _refit(self, y: Array) -> Array:
        """Compute the fitted values that the regressor gives for another `y` of shape (rows,)."""
        return np.ravel(self.model.train_clone(self._x, y).predict(self._x))

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict the rows of `frame` with each source's regressor: (rows, sources)."""
        columns = []
        for source in sources:
            if source.predictor is None:
                raise InputError(f"Source {source.name!r} holds no regressor. Pass a fitted one.")
            x = self.region.covariates(frame, source.variables)
            columns.append(_predict(source.predictor, x, source.variables))
        return np.column_stack(columns)
