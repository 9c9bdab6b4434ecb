"""Any scikit-learn regressor, with a penalty found by perturbing y."""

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
from .design import blaming
from .penalty import charged

_FOLDS = 5
# In error deviations. Trees are step functions of y, so a tiny step would miss their splits.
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
        with blaming(region):
            return BlackBoxFit(self, region)

    def trained(self, x: pd.DataFrame, y: Array) -> Any:
        """A seeded clone of the regressor, fitted to these rows."""
        from sklearn.base import clone

        estimator = clone(self.estimator)
        seeds = [name for name, value in estimator.get_params().items() if value is None]
        estimator.set_params(**{name: self.seed for name in seeds if name.endswith("random_state")})
        return estimator.fit(x, y.copy())

    def adopt(self, source: Any, target: Region) -> Estimates:
        """Take a fitted regressor. Without column names, it is given the target's x in order."""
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
    named = hasattr(regressor, "feature_names_in_")
    return np.ravel(regressor.predict(pd.DataFrame(x, columns=list(variables)) if named else x))


class BlackBoxFit(Fit):
    """A fitted regressor, held in ``estimates.predictor``. `sigma2` is cross-validated."""

    model: BlackBox

    def __init__(self, model: BlackBox, region: Region) -> None:
        self._x = x = pd.DataFrame(region.X, columns=list(region.variables))
        folds = np.random.default_rng(model.seed).permutation(len(x)) % _FOLDS
        errors = region.y.copy()
        try:
            predictor = model.trained(x, region.y)
            # In-sample residuals are no guide to the noise when the regressor can interpolate.
            for fold in np.unique(folds):
                out = folds == fold
                errors[out] -= np.ravel(model.trained(x[~out], region.y[~out]).predict(x[out]))
        except ValueError as error:
            raise FitError(f"The regressor refused its rows: {error}") from error
        self._held_out = region.y - errors
        super().__init__(model, region, {}, np.mean(errors**2), predictor=predictor)

    @cached_property
    def penalty(self) -> float:
        """The noise variance times the mean of z'Hz over random signs z, where H = d mu/dy'."""
        model, y, step = self.model, self.region.y, _STEP * np.sqrt(self.sigma2)
        if not step:
            return 0.0

        def refit(values: Array) -> Array:
            return np.ravel(model.trained(self._x, values).predict(self._x))

        signs = np.random.default_rng(model.seed).choice([-1.0, 1.0], (model.perturbations, len(y)))
        moves = np.array([refit(y + step * z) - refit(y - step * z) for z in signs]) / (2 * step)
        # Cross-validation adds the error of estimation to the noise, which would overcharge the
        # target. The residuals do not, once divided by their degrees of freedom |I - H|^2.
        variance, spare = self.sigma2, np.sum((signs - moves) ** 2) / len(signs)
        if spare >= 1:
            variance = min(variance, np.sum((y - self._fitted) ** 2) / spare)
        return charged(self, float(variance * np.sum(signs * moves) / len(signs)))

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Each source's regressor on these rows."""
        columns = []
        for source in sources:
            if source.predictor is None:
                raise InputError(f"Source {source.name!r} holds no regressor. Pass a fitted one.")
            x = self.region.covariates(frame, source.variables)
            columns.append(_predict(source.predictor, x, source.variables))
        return np.column_stack(columns)
