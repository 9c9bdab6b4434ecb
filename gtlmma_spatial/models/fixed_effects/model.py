"""The public fixed-effects model: an inner model, fitted to what the effects leave of the data.

Data from which the effects have been removed are called *within* data. A covariate of which nothing
is left, such as one that never changes over time, is *absorbed*.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

from ..._support.arrays import find_constant_columns
from ..._support.notes import Note
from ..._support.text import check_choice, format_count, format_list
from ..._support.types import Array
from ...data.panel_layout import PanelLayout
from ...data.region import Region
from ...errors import FitError, InputError
from ...spatial import Block
from ...spatial.within_operator import WithinOperator
from ..arrays import Rows
from ..base import WorkingModel
from ..design import DesignMatrix, name_region_in_errors
from ..family import SpatialModel
from ..family.spatial_solution import SpatialSolution
from ..linear import LeastSquares, Linear
from .dummies import PeriodDummySolution, find_uneven_units
from .effects import Effects
from .panel_fit import FixedEffectsFit, LinearPanelFit, SpatialPanelFit


@dataclass(frozen=True)
class FixedEffects(WorkingModel):
    """A model for a panel, in which each unit, and perhaps each period, has a level of its own.

    The effects take up whatever is lasting about a unit, or common to a period, so the slopes
    come from changes within units. The slopes, rho and lambda go into the estimates. The effects
    stay with the region, and are in the fit's ``effects``.

    Parameters
    ----------
    model : SAR, SEM, SARAR, SLX or Linear
        With any of its options. The effects replace its intercept.
    effects : {"unit", "two-way"}
        An effect for each unit, or for each unit and each period.
    lee_yu : bool
        Allow for the degrees of freedom that the effects use, by Lee and Yu's (2010)
        transformation. Without it the likelihood is that with a dummy for each effect, whose
        sigma2 is too low in a short panel.

    See Also
    --------
    stack : Makes the balanced `Region` that `fit` takes.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=12)
    >>> fit = gs.FixedEffects(gs.SAR(), "two-way").fit(gs.stack(panel, transform="log"))
    >>> len(fit.effects["unit"]), len(fit.effects["period"])
    (40, 12)
    """

    model: Linear | SpatialModel
    effects: str = "unit"
    lee_yu: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.model, Linear | SpatialModel):
            raise InputError(
                f"Fixed effects need SAR(), SEM(), SARAR(), SLX() or Linear(); got {self.model!r}."
            )
        check_choice("effects", self.effects, ("unit", "two-way"))
        check_choice("lee_yu", self.lee_yu, (True, False))
        if getattr(self.model, "engine", None) == "spreg":
            raise InputError("Fixed effects use the sparse engine. Leave engine (--engine) out.")
        # The dataclass is frozen, and these two follow the inner model.
        vars(self).update(kind=self.model.kind, spatial=self.model.spatial)

    def keeping(self, variables: Sequence[str]) -> Self:
        """Copy the model for a region that has only these of its variables."""
        return replace(self, model=self.model.keeping(variables))

    def solve(self, rows: Rows, y: Array) -> NoReturn:
        """Refuse to be fitted to arrays, which is what forecasts ask of a model."""
        raise InputError(
            "Forecasts model each unit's growth, which has no fixed effects. Pass the model "
            "without FixedEffects."
        )

    def fit(self, region: Region) -> FixedEffectsFit:
        """Estimate the model on one region's panel.

        Parameters
        ----------
        region : Region
            From `stack`, or with a frame indexed by unit and period and a graph of the units.

        Returns
        -------
        Fit
            With all that the model's own fit has, and ``effects``.
        """
        with name_region_in_errors(region):
            layout = PanelLayout.from_index(region.index, region.label)
            effects = Effects.from_layout(layout, two_way=self.effects == "two-way")
            inner: Any = replace(self.model, intercept=False)  # type: ignore[type-var]
            names = inner.name_parameters(region.variables) if self.spatial else region.variables
            _check_panel_size(effects, len(names))
            within_y = effects.remove_from(region.y)
            if not within_y.any():
                raise FitError(f"The {self.effects} effects explain the response exactly.")
            if isinstance(inner, Linear):
                fit = self._fit_linear(inner, region, within_y, effects)
            else:
                fit, effects = self._fit_spatial(inner, region, within_y, effects)
        details = {
            "effects": self.effects,
            "lee_yu": bool(self.lee_yu),
            "units": len(layout.units),
            "periods": len(layout.periods),
        }
        fit.attach_effects(self, effects, details)
        return fit

    def _fit_linear(
        self, inner: Linear, region: Region, within_y: Array, effects: Effects
    ) -> FixedEffectsFit:
        """Regress `within_y`, of shape (rows,), on the region's covariates less the `effects`."""
        within_x, absorbed_notes = self._remove_effects(region.X, region.variables, effects)
        observations = effects.residual_degrees if self.lee_yu else len(within_y)
        solution = LeastSquares(inner, within_x, region.variables, within_y, observations)
        solution.notes = _replace_constant_notes(solution.notes, absorbed_notes)
        return LinearPanelFit(inner, region, solution)

    def _fit_spatial(
        self, inner: SpatialModel, region: Region, within_y: Array, effects: Effects
    ) -> tuple[FixedEffectsFit, Effects]:
        """Fit a spatial model to the within data.

        Parameters
        ----------
        inner : SpatialModel
            Without an intercept.
        region : Region
        within_y : ndarray of shape (rows,)
            The region's y less the effects.
        effects : Effects

        Returns
        -------
        fit : FixedEffectsFit
        effects : Effects
            Those that its predictions must add, which period dummies may have widened.
        """
        block = _get_unit_graph(region, effects.layout)
        # rho and lambda pass each period's effect on through the graph.
        period_effects_spread = effects.two_way and bool(inner.spatial_parameters)
        if period_effects_spread and _is_complete_graph(block):
            raise FitError(
                "Every unit is every other's neighbour, so the period effects absorb all spatial "
                "dependence. Use fewer neighbours, or unit effects alone."
            )
        # Lags are taken before the effects are removed, which matters if W is not symmetric.
        regressors = inner.build_regressors(region.X, region.operator, region.variables)
        names = inner.name_parameters(region.variables)[: regressors.shape[1]]
        regressors, absorbed_notes = self._remove_effects(regressors, names, effects)
        design = DesignMatrix(regressors, names, intercept=False)

        solution: SpatialSolution
        if period_effects_spread and find_uneven_units(block).any():
            solution = PeriodDummySolution(inner, region, design, effects, self.lee_yu)
            effects = solution.effects
        else:
            n_periods = len(effects.layout.periods)
            operator = WithinOperator(block, n_periods, effects.two_way, self.lee_yu)
            solution = inner.estimate(within_y, design, operator, in_loop=False)
        solution.notes = _replace_constant_notes(solution.notes, absorbed_notes)
        return SpatialPanelFit(inner, region, solution), effects

    def _remove_effects(
        self, regressors: Array, names: Sequence[str], effects: Effects
    ) -> tuple[Array, list[Note]]:
        """Remove the effects from regressors of shape (rows, len(names)).

        Return what is left, in the same shape, and a note if any column is absorbed. Raise
        `FitError` if all are.
        """
        within = effects.remove_from(regressors)
        varies = [column.any() for column in within.T]
        absorbed = tuple(name for name, left in zip(names, varies, strict=True) if not left)
        if not any(varies):
            cause = "It has no x"
            if absorbed:
                cause = f"The {self.effects} effects absorb {format_list(absorbed)}"
            raise FitError(f"{cause}. Add a covariate that changes over time, unit by unit.")
        if not absorbed:
            return within, []
        how = "only by unit and by period" if effects.two_way else "only between units"
        message = (
            f"The {self.effects} effects absorb what varies {how}: {format_list(absorbed)}. Such a "
            "coefficient cannot be estimated, and is set to 0."
        )
        return within, [Note("absorbed-covariate", message, ids=absorbed)]


def _replace_constant_notes(notes: Sequence[Note], absorbed_notes: list[Note]) -> list[Note]:
    """Put `absorbed_notes` in place of an estimator's `notes` about constant covariates.

    The estimator saw each absorbed covariate as a column of zeros, and called it constant.
    """
    return absorbed_notes + [note for note in notes if note.kind != "constant-covariate"]


def _check_panel_size(effects: Effects, n_parameters: int) -> None:
    """Refuse a panel whose effects leave no more degrees of freedom than there are parameters."""
    if effects.residual_degrees <= n_parameters:
        n_periods, n_units = effects.layout.rows.shape
        raise FitError(
            f"{format_count(n_units, 'unit')} in {format_count(n_periods, 'period')} are too few "
            f"for the effects and {format_count(n_parameters, 'parameter')}. Use more periods, or "
            "fewer covariates."
        )


def _is_complete_graph(block: Block) -> bool:
    """Say whether every unit is every other's neighbour, all with the same weight."""
    weights = block.matrix.data
    return len(weights) == block.n * (block.n - 1) and bool(find_constant_columns(weights))


def _get_unit_graph(region: Region, layout: PanelLayout) -> Block:
    """Return the one graph over the units that serves every period. Refuse any other kind."""
    blocks = region.operator.blocks
    if len(set(blocks)) > 1 or len(blocks) != len(layout.periods):
        raise InputError(
            f"{region.label} has a graph over all its rows. Fixed effects need one over its "
            f"{format_count(len(layout.units), 'unit')}, which serves every period."
        )
    return blocks[0]
