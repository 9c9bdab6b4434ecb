"""The public model: another model, fitted to what the effects leave of the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

from ..._support.arrays import is_constant
from ..._support.notes import Note
from ..._support.text import check_choice, count, listing
from ..._support.types import Array
from ...data.layout import Layout
from ...data.region import Region
from ...errors import FitError, InputError
from ...spatial import Block
from ...spatial.within import WithinOperator
from ..arrays import Rows
from ..base import WorkingModel
from ..design import Design, blaming
from ..family import SpatialModel
from ..family.estimated import SpatialSolution
from ..linear import LeastSquares, Linear
from .dummies import BesideDummies, uneven
from .effects import Effects
from .panel_fit import LinearPanelFit, SpatialPanelFit, WithEffects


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
        vars(self).update(kind=self.model.kind, spatial=self.model.spatial)

    def keeping(self, variables: Sequence[str]) -> Self:
        return replace(self, model=self.model.keeping(variables))

    def solve(self, rows: Rows, y: Array) -> NoReturn:
        raise InputError(
            "Forecasts model each unit's growth, which has no fixed effects. Pass the model "
            "without FixedEffects."
        )

    def fit(self, region: Region) -> WithEffects:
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
        with blaming(region):
            effects = Effects.of(Layout.of(region.index, region.label), self.effects == "two-way")
            periods, units = effects.layout.rows.shape
            inner: Any = replace(self.model, intercept=False)  # type: ignore[type-var]
            _check_size(
                effects,
                len(inner.name_parameters(region.variables) if self.spatial else region.X.T),
            )
            if not (y := effects.removed(region.y)).any():
                raise FitError(f"The {self.effects} effects explain the response exactly.")
            if isinstance(inner, Linear):
                fit = self._linear(inner, region, y, effects)
            else:
                fit, effects = self._spatial(inner, region, y, effects)
        details = {"effects": self.effects, "lee_yu": bool(self.lee_yu)}
        fit.attach(self, effects, details | {"units": units, "periods": periods})
        return fit

    def _linear(self, model: Linear, region: Region, y: Array, effects: Effects) -> WithEffects:
        x, notes = self._varying(region.X, region.variables, effects)
        n = effects.degrees if self.lee_yu else len(y)
        solution = LeastSquares(model, x, region.variables, y, n)
        solution.notes = _reworded(solution.notes, notes)
        return LinearPanelFit(model, region, solution)

    def _spatial(
        self, model: SpatialModel, region: Region, y: Array, effects: Effects
    ) -> tuple[WithEffects, Effects]:
        block, periods = _graph(region, effects.layout), len(effects.layout.periods)
        if effects.two_way and model.extra and _is_complete(block):
            raise FitError(
                "Every unit is every other's neighbour, so the period effects absorb all spatial "
                "dependence. Use fewer neighbours, or unit effects alone."
            )
        # Lags are taken before the effects are removed, which matters if W is not symmetric.
        matrix = model.build_regressors(region.X, region.operator, region.variables)
        names = model.name_parameters(region.variables)[: matrix.shape[1]]
        matrix, notes = self._varying(matrix, names, effects)
        design = Design(matrix, names, intercept=False)
        solution: SpatialSolution
        if effects.two_way and model.extra and uneven(block).any():
            solution = BesideDummies(model, region, design, effects, self.lee_yu)
            effects = solution.effects
        else:
            operator = WithinOperator(block, periods, effects.two_way, self.lee_yu)
            solution = model.estimate(y, design, operator, in_loop=False)
        solution.notes = _reworded(solution.notes, notes)
        return SpatialPanelFit(model, region, solution), effects

    def _varying(
        self, matrix: Array, names: Sequence[str], effects: Effects
    ) -> tuple[Array, list[Note]]:
        """What the effects leave of the covariates, and a note of any that they absorb."""
        left = effects.removed(matrix)
        gone = tuple(name for name, column in zip(names, left.T, strict=True) if not column.any())
        if len(gone) == len(names):
            cause = f"The {self.effects} effects absorb {listing(gone)}" if gone else "It has no x"
            raise FitError(f"{cause}. Add a covariate that changes over time, unit by unit.")
        varies = "only by unit and by period" if effects.two_way else "only between units"
        message = (
            f"The {self.effects} effects absorb what varies {varies}: {listing(gone)}. Such a "
            "coefficient cannot be estimated, and is set to 0."
        )
        return left, [Note("absorbed-covariate", message, ids=gone)] * bool(gone)


def _reworded(notes: Sequence[Note], absorbed: list[Note]) -> list[Note]:
    """The estimator saw an absorbed covariate as a column of zeros, and called it constant."""
    return absorbed + [note for note in notes if note.kind != "constant-covariate"]


def _check_size(effects: Effects, parameters: int) -> None:
    if effects.degrees <= parameters:
        periods, units = effects.layout.rows.shape
        raise FitError(
            f"{count(units, 'unit')} in {count(periods, 'period')} are too few for the effects "
            f"and {count(parameters, 'parameter')}. Use more periods, or fewer covariates."
        )


def _is_complete(block: Block) -> bool:
    weights = block.matrix.data
    return len(weights) == block.n * (block.n - 1) and bool(is_constant(weights))


def _graph(region: Region, layout: Layout) -> Block:
    blocks = region.operator.blocks
    if len(set(blocks)) > 1 or len(blocks) != len(layout.periods):
        raise InputError(
            f"{region.label} has a graph over all its rows. Fixed effects need one over its "
            f"{count(len(layout.units), 'unit')}, which serves every period."
        )
    return blocks[0]
