"""Fits with fixed effects: the slopes transfer, and the effects stay with the target."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._support.text import count, listing
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.layout import Layout
from ...errors import InputError
from ...spatial import Multiplier, SpatialOperator, reduced_form
from ..base import WorkingModel
from ..family import SpatialFit
from ..inference import FEW_CLUSTERS, Inference
from ..information import Likelihood
from ..linear import LinearFit
from ..penalty import charged
from ..sandwich import Influence
from .effects import Effects


class WithEffects(Inference, Likelihood):
    """What fixed effects change in a fit that was made to the data without them."""

    _r_squared_name = "within R-squared"

    def attach(self, model: WorkingModel, effects: Effects, details: dict[str, Any]) -> None:
        """Make it a fit of `model`, whose predictions add these effects."""
        self.model, self._effects = model, effects
        self._usual = Effects.of(effects.layout, effects.two_way)
        self.estimates = replace(self.estimates, details={**self.estimates.details, **details})

    @abstractmethod
    def _signals(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        """Each source's mean without effects, for rows of whole periods if W is needed."""

    @abstractmethod
    def _errors(self) -> Array:
        """y - rho W y - X beta, with the effects still in it."""

    @abstractmethod
    def _penalty_factors(self) -> tuple[Array, Array, Array]:
        """M'U, M'D' and the residuals e, where y = mu + M e.

        U is d mu / d theta' less the effects, and D is d theta / d y', for the parameters theta
        of the mean. Both matrices have the shape (rows, parameters).
        """

    @cached_property
    def averaging_penalty(self) -> float:
        """tr(U D Omega), where Omega lets each unit's errors last from one period to the next.

        For a linear model that is tr(X'X V), with V clustered by unit.
        """
        slopes, derivatives, residuals = self._penalty_factors()
        size = slopes.shape[1]
        spare = self._usual.degrees - int(derivatives.any(axis=0).sum())
        codes = self._effect_codes()
        both = Influence(np.hstack([slopes, derivatives]).T, residuals, spare, codes)
        between = both.clustered(codes[0])[:size, size:]  # NaN for what was not estimated
        clustered = float(np.nansum(np.diag(between)))
        if self._units < FEW_CLUSTERS:  # then it runs small, and with two units it may be 0
            return max(clustered, self.penalty)
        return charged(self, clustered)

    def _order(self, index: pd.Index) -> Array:
        """The order in which `_signals` needs these rows."""
        return np.arange(len(index))

    @property
    def effects(self) -> pd.Series:
        """The effects, by kind and label: ``effects["unit"]`` and ``effects["period"]``.

        They are the means of y - rho W y - X beta. The periods' sum to 0, so the units' carry
        the level.
        """
        units, periods, _ = self._usual.layout
        levels, multiples = self._usual.fitted(self._errors())
        parts = {"unit": pd.Series(levels, units)}
        if self._usual.two_way:
            parts["period"] = pd.Series(multiples @ self._usual.patterns[0], periods)
        return pd.concat(parts, names=["kind", "label"]).rename("effect")

    @property
    def unweighed(self) -> tuple[str, ...]:
        """The model's own, and the coefficients of covariates that the effects absorb."""
        notes = (note for note in self.notes if note.kind == "absorbed-covariate")
        return (*super().unweighed, *(name for note in notes for name in note.ids))

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Each source's mean, plus the effects that best fit what it leaves of this region's y."""
        region, effects = self.region, self._effects
        left = region.y[:, None] - self._signals(sources, region.X)
        covariates = region.covariates(frame)
        if frame.index.equals(region.index) and np.array_equal(covariates, region.X):
            return region.y[:, None] - effects.removed(left)
        places, order = self._places(frame.index), self._order(frame.index)
        means = self._signals(sources, covariates[order])[np.argsort(order)]
        return means + np.column_stack([effects.at(column, *places) for column in left.T])

    def _places(self, index: pd.Index) -> tuple[Array, Array]:
        """Each row's unit and period among those fitted."""
        if index.nlevels != 2:
            raise InputError("predict needs rows indexed by unit and period, as region.frame is.")
        (units, periods, _), given = self._effects.layout, index.get_level_values
        unit, period = units.get_indexer(given(0)), periods.get_indexer(given(1))
        if (unit < 0).any():
            raise InputError(
                f"No effect was fitted for the units {listing(given(0)[unit < 0].unique())}. "
                "Drop their rows."
            )
        if self._usual.two_way and (period < 0).any():
            raise InputError(
                f"No effect was fitted for the periods {listing(given(1)[period < 0].unique())}. "
                "Only a fit with unit effects alone can predict other periods."
            )
        return unit, period

    def _variation(self) -> Array:
        return self._usual.removed(self.region.y)

    def _influence(self) -> Influence | None:
        if (influence := super()._influence()) is None:
            return None
        spare = influence.spare - super()._sizes()[0] + self._usual.degrees
        return influence._replace(spare=spare, absorbed=self._effect_codes())

    def _effect_codes(self) -> list[Array]:
        """Each row's unit, and with two-way effects its period too."""
        period, unit = np.divmod(np.argsort(self._usual.layout.rows.ravel()), self._units)
        return [unit, period] if self._usual.two_way else [unit]

    @property
    def _units(self) -> int:
        return len(self._usual.layout.units)

    def _sizes(self) -> tuple[int, float]:
        n, size = super()._sizes()
        return n, size + n - self._usual.degrees  # the effects that the likelihood still holds

    def _shared_degrees(self) -> float:
        return len(self.region) - self._usual.degrees

    def _summary_parts(self) -> list[Any]:
        details = self.estimates.details
        line = (
            f"{details['effects'].capitalize()} effects, for {count(self._units, 'unit')} in "
            f"{count(details['periods'], 'period')}, {'with' if details['lee_yu'] else 'without'} "
            "Lee and Yu's correction."
        )
        return [line, *super()._summary_parts()]


class LinearPanelFit(WithEffects, LinearFit):
    """A linear model with fixed effects."""

    def _signals(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        return covariates @ self.coefficients(sources)

    def _errors(self) -> Array:
        return self.region.y - self._signals([self.estimates], self.region.X)[:, 0]

    def _penalty_factors(self) -> tuple[Array, Array, Array]:
        return self._effects.removed(self.region.X), self.jacobian.T, self.residuals.to_numpy()


class SpatialPanelFit(WithEffects, SpatialFit):
    """A spatial model with fixed effects."""

    def _signals(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        block = self.region.operator.blocks[0]
        operator = SpatialOperator([block] * (len(covariates) // block.n))
        matrix = self._spatial_model.build_regressors(covariates, operator, self.region.variables)
        return reduced_form(operator, matrix, self._stack_mean_params(sources))

    def _errors(self) -> Array:
        region = self.region
        *beta, rho = self._stack_mean_params([self.estimates])[:, 0]
        matrix = self._spatial_model.build_regressors(region.X, region.operator, region.variables)
        return region.y - rho * region.operator.lag(region.y) - matrix @ beta

    def _penalty_factors(self) -> tuple[Array, Array, Array]:
        region, solution, operator = self.region, self.solution, self.region.operator
        solve_rho = Multiplier(solution.rho).solve
        solve_lambda = Multiplier(solution.lam).solve
        slopes = solve_rho(
            operator, self._spatial_model.build_regressors(region.X, operator, region.variables)
        )
        if "rho" in self._spatial_model.extra:
            mean = slopes @ solution.params[: slopes.shape[1]]
            slopes = np.column_stack([slopes, solve_rho(operator, operator.lag(mean))])
        both = np.hstack([self._effects.removed(slopes), self.jacobian[: slopes.shape[1]].T])
        # M = (I - rho W)^-1 (I - lambda W)^-1, and True solves with the transpose.
        both = solve_lambda(operator, solve_rho(operator, both, True), True)
        slopes, derivatives = np.hsplit(both, 2)
        return slopes, derivatives, solution.residuals

    def _order(self, index: pd.Index) -> Array:
        given, units = Layout.of(index, "The frame to predict"), self._effects.layout.units
        if len(given.units) < len(units):
            raise InputError(
                "Each unit's prediction rests on its neighbours, so predict needs them all. "
                f"Missing: {listing(units[~units.isin(given.units)])}."
            )
        return given.rows[:, given.units.get_indexer(units)].ravel()

    def evaluate_new(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            "A new site has no fitted effect, so it cannot be predicted. Fit one cross-section "
            "without fixed effects for that."
        )
