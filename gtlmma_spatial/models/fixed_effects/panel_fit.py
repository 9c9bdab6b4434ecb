"""Fits with fixed effects: the slopes transfer, and the effects stay with the target.

The model is fitted to the data with the effects removed. A *source* is a set of estimates, perhaps
from another region. It predicts this region by its own mean, plus the effects that best fit what
that mean leaves of this region's y.

A *candidate* of an average is the target's own fit or a source. A fit's *penalty* is tr(d mu / d y'
Omega), for its fitted mean mu and the covariance Omega of y. An average charges it to the target's
own fit, for having seen y.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.panel_layout import PanelLayout
from ...errors import InputError
from ...spatial import SpatialOperator, compute_reduced_form
from ..base import WorkingModel
from ..family import SpatialFit
from ..inference import FEW_CLUSTERS, Inference
from ..information import InformationCriteria
from ..linear import LinearFit
from ..penalty import charge_penalty
from ..sandwich import Influence
from .effects import Effects
from .penalty_factors import compute_penalty_factors


class FixedEffectsFit(Inference, InformationCriteria):
    """What fixed effects change in a fit that was made to the data without them.

    It is mixed into a linear or spatial fit, which `attach_effects` then completes.
    """

    _r_squared_name = "within R-squared"

    def attach_effects(
        self, model: WorkingModel, effects: Effects, details: dict[str, Any]
    ) -> None:
        """Turn this fit of the inner model into one of the model with fixed effects.

        Parameters
        ----------
        model : FixedEffects
            Replaces the inner model as this fit's `model`.
        effects : Effects
            What predictions add. On a graph whose rows do not sum to 1, that may be more than
            the unit and period effects that are reported.
        details : dict
            Further entries for the details of the estimates.
        """
        self.model = model
        self._prediction_effects = effects
        self._reported_effects = Effects.from_layout(effects.layout, effects.two_way)
        self._layout = effects.layout
        self.estimates = replace(self.estimates, details={**self.estimates.details, **details})

    @abstractmethod
    def _compute_means(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        """Compute each source's mean without effects, of shape (rows, sources).

        `covariates` has the shape (rows, variables), in the order that `_order_rows` gives.
        """

    @abstractmethod
    def _compute_errors_with_effects(self) -> Array:
        """Compute y - rho W y - X beta, of shape (rows,), with the effects still in it."""

    @abstractmethod
    def _compute_penalty_factors(self) -> tuple[Array, Array, Array]:
        """Compute M'U, M'D' and the residuals e, where y = mu + M e.

        U is d mu / d theta' less the effects, and D is d theta / d y', for the parameters theta
        of the mean. Both matrices have the shape (rows, parameters), and e has (rows,).
        """

    @cached_property
    def averaging_penalty(self) -> float:
        """tr(U D Omega), where Omega lets each unit's errors last from one period to the next.

        For a linear model that is tr(X'X V), with V clustered by unit.
        """
        slope_factor, gradient_factor, residuals = self._compute_penalty_factors()
        n_parameters = slope_factor.shape[1]
        n_estimated = int(gradient_factor.any(axis=0).sum())
        residual_degrees = self._reported_effects.residual_degrees - n_estimated
        codes = self._encode_effects()
        # The trace is that of the block between the two factors in their clustered covariance.
        factors = np.hstack([slope_factor, gradient_factor]).T
        covariance = Influence(factors, residuals, residual_degrees, codes).compute_clustered(
            codes[0]
        )
        between = covariance[:n_parameters, n_parameters:]  # NaN for what was not estimated
        clustered_penalty = float(np.nansum(np.diag(between)))
        if self._n_units < FEW_CLUSTERS:  # then it runs small, and with two units it may be 0
            return max(clustered_penalty, self.penalty)
        return charge_penalty(self, clustered_penalty)

    def _order_rows(self, index: pd.Index) -> Array:
        """List the positions of these rows in the order that `_compute_means` needs: here, any."""
        return np.arange(len(index))

    @property
    def effects(self) -> pd.Series:
        """The effects, by kind and label: ``effects["unit"]`` and ``effects["period"]``.

        They are the means of y - rho W y - X beta. The periods' sum to 0, so the units' carry
        the level.
        """
        effects = self._reported_effects
        levels, multiples = effects.estimate(self._compute_errors_with_effects())
        by_kind = {"unit": pd.Series(levels, self._layout.units)}
        if effects.two_way:
            by_kind["period"] = pd.Series(multiples @ effects.patterns[0], self._layout.periods)
        return pd.concat(by_kind, names=["kind", "label"]).rename("effect")

    @property
    def unweighed(self) -> tuple[str, ...]:
        """The parameters that an average takes from this fit alone.

        They are the inner model's, and the coefficients of covariates that the effects absorb.
        """
        names = list(super().unweighed)
        for note in self.notes:
            if note.kind == "absorbed-covariate":
                names.extend(note.ids)
        return tuple(names)

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict by each source's mean, plus the effects that best fit what it leaves of y.

        Parameters
        ----------
        sources : sequence of Estimates
        frame : DataFrame
            Covariates, indexed by unit and period.

        Returns
        -------
        ndarray of shape (rows, sources)
        """
        region = self.region
        effects = self._prediction_effects
        residuals = region.y[:, None] - self._compute_means(sources, region.X)
        covariates = region.covariates(frame)
        if frame.index.equals(region.index) and np.array_equal(covariates, region.X):
            return region.y[:, None] - effects.remove_from(residuals)

        units, periods = self._locate_rows(frame.index)
        order = self._order_rows(frame.index)
        means = self._compute_means(sources, covariates[order])[np.argsort(order)]
        source_effects = [effects.predict(column, units, periods) for column in residuals.T]
        return means + np.column_stack(source_effects)

    def _locate_rows(self, index: pd.Index) -> tuple[Array, Array]:
        """Find each row's position among the fitted units, and among the fitted periods.

        Refuse a row that lacks a fitted effect. With unit effects alone a new period is allowed,
        and its position is -1.
        """
        if index.nlevels != 2:
            raise InputError("predict needs rows indexed by unit and period, as region.frame is.")
        unit_labels = index.get_level_values(0)
        period_labels = index.get_level_values(1)
        units = self._layout.units.get_indexer(unit_labels)
        periods = self._layout.periods.get_indexer(period_labels)
        if (units < 0).any():
            unknown = unit_labels[units < 0].unique()
            raise InputError(
                f"No effect was fitted for the units {format_list(unknown)}. Drop their rows."
            )
        if self._reported_effects.two_way and (periods < 0).any():
            unknown = period_labels[periods < 0].unique()
            raise InputError(
                f"No effect was fitted for the periods {format_list(unknown)}. "
                "Only a fit with unit effects alone can predict other periods."
            )
        return units, periods

    def _compute_deviations(self) -> Array:
        """Compute what R-squared is a share of: y less its effects, of shape (rows,)."""
        return self._reported_effects.remove_from(self.region.y)

    def _get_influence(self) -> Influence | None:
        """Compute the inner fit's basis for robust covariances, allowing for the effects."""
        influence = super()._get_influence()
        if influence is None:
            return None
        observations, _ = super()._count_observations_and_parameters()
        residual_degrees = (
            influence.residual_degrees - observations + self._reported_effects.residual_degrees
        )
        return influence._replace(
            residual_degrees=residual_degrees, absorbed=self._encode_effects()
        )

    def _encode_effects(self) -> list[Array]:
        """Number each row's unit, and with two-way effects its period too: arrays of (rows,)."""
        cells = np.argsort(self._layout.rows.ravel())  # in the table of periods by units
        periods, units = np.divmod(cells, self._n_units)
        return [units, periods] if self._reported_effects.two_way else [units]

    @property
    def _n_units(self) -> int:
        """The number of units in the panel."""
        return len(self._layout.units)

    def _count_observations_and_parameters(self) -> tuple[int, float]:
        """Count the observations and the parameters, for AIC and BIC.

        The effects count as parameters unless Lee and Yu's correction took them from the
        observations.
        """
        observations, n_parameters = super()._count_observations_and_parameters()
        n_effects = observations - self._reported_effects.residual_degrees
        return observations, n_parameters + n_effects

    def _count_shared_degrees(self) -> float:
        """Count the effects, whose degrees of freedom every candidate of an average spends."""
        return len(self.region) - self._reported_effects.residual_degrees

    def _list_summary_parts(self) -> list[Any]:
        """Put a line about the effects before the inner fit's summary."""
        details = self.estimates.details
        correction = "with" if details["lee_yu"] else "without"
        line = (
            f"{details['effects'].capitalize()} effects, for "
            f"{format_count(self._n_units, 'unit')} in "
            f"{format_count(details['periods'], 'period')}, {correction} Lee and Yu's correction."
        )
        return [line, *super()._list_summary_parts()]


class LinearPanelFit(FixedEffectsFit, LinearFit):
    """A linear model with fixed effects."""

    def _compute_means(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        """Compute each source's X beta, from (rows, variables) to (rows, sources)."""
        return covariates @ self.coefficients(sources)

    def _compute_errors_with_effects(self) -> Array:
        """Compute y - X beta, of shape (rows,)."""
        return self.region.y - self._compute_means([self.estimates], self.region.X)[:, 0]

    def _compute_penalty_factors(self) -> tuple[Array, Array, Array]:
        """Return X less the effects, d beta' / d y, and the residuals. Here M is the identity."""
        within_x = self._prediction_effects.remove_from(self.region.X)
        return within_x, self.jacobian.T, self.residuals.to_numpy()


class SpatialPanelFit(FixedEffectsFit, SpatialFit):
    """A spatial model with fixed effects."""

    def _compute_means(self, sources: Sequence[Estimates], covariates: Array) -> Array:
        """Compute each source's (I - rho W)^-1 X beta, of shape (rows, sources).

        `covariates` has the shape (rows, variables), and holds whole periods, one after another.
        """
        block = self.region.operator.blocks[0]
        n_periods = len(covariates) // block.n
        operator = SpatialOperator([block] * n_periods)
        regressors = self._build_regressors(covariates, operator)
        return compute_reduced_form(operator, regressors, self._stack_mean_params(sources))

    def _compute_errors_with_effects(self) -> Array:
        """Compute y - rho W y - X beta, of shape (rows,)."""
        region = self.region
        *beta, rho = self._stack_mean_params([self.estimates])[:, 0]
        regressors = self._build_regressors(region.X, region.operator)
        return region.y - rho * region.operator.lag(region.y) - regressors @ beta

    def _compute_penalty_factors(self) -> tuple[Array, Array, Array]:
        """Compute M'U, M'D' and e, as the base class defines them, for the spatial filters' M.

        U is d mu / d theta' less the effects, and D is d theta / d y', for the parameters theta of
        the mean. M is (I - rho W)^-1 (I - lambda W)^-1, so that y = mu + M e.
        """
        operator = self.region.operator
        regressors = self._build_regressors(self.region.X, operator)
        slope_factor, gradient_factor = compute_penalty_factors(
            self.solution, regressors, operator, self._prediction_effects, self._has_rho
        )
        return slope_factor, gradient_factor, self.solution.residuals

    def _order_rows(self, index: pd.Index) -> Array:
        """List the positions of these rows period by period, with units in the graph's order."""
        frame_layout = PanelLayout.from_index(index, "The frame to predict")
        fitted_units = self._layout.units
        if len(frame_layout.units) < len(fitted_units):
            missing = fitted_units[~fitted_units.isin(frame_layout.units)]
            raise InputError(
                "Each unit's prediction rests on its neighbours, so predict needs them all. "
                f"Missing: {format_list(missing)}."
            )
        return frame_layout.rows[:, frame_layout.units.get_indexer(fitted_units)].ravel()

    def evaluate_new(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse to predict new sites."""
        raise InputError(
            "A new site has no fitted effect, so it cannot be predicted. Fit one cross-section "
            "without fixed effects for that."
        )
