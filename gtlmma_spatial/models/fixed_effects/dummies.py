"""Period effects as dummies, for rho or lambda on a graph whose rows do not all sum to 1.

Such a graph, as one with an island, does not pass a period's effect on to all units alike, so
removing each period's mean would give another model. A unit whose weights do not sum to 1 is
called *uneven* here.
"""

from functools import cached_property

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_list
from ..._support.types import Array
from ...data.panel_layout import PanelLayout
from ...data.region import Region
from ...errors import FitError
from ...spatial import Block
from ...spatial.within_operator import WithinOperator
from ..design import DesignMatrix, find_added_basis
from ..family import SpatialModel
from ..family.spatial_solution import SpatialSolution
from ..sandwich import Influence
from .effects import Effects
from .penalty_factors import compute_penalty_factors

# The most rows times periods. The fit holds about six copies of the dummies.
_MOST_DUMMY_VALUES = 50_000_000
# Weights that were stored in single precision sum to 1 within this.
_ROW_SUM_TOLERANCE = 1e-6


def find_uneven_units(block: Block) -> Array:
    """Mark the units whose weights do not sum to 1, in a boolean array of shape (units,)."""
    return np.abs(block.matrix.sum(axis=1) - 1) > _ROW_SUM_TOLERANCE


def _add_period_dummies(design: DesignMatrix, layout: PanelLayout) -> DesignMatrix:
    """Put a dummy for each period but the first, less its mean, before the design's columns."""
    n_periods, n_units = layout.rows.shape
    dummies = np.repeat(np.eye(n_periods)[:, 1:] - 1 / n_periods, n_units, axis=0)
    names = [*map(str, layout.periods[1:]), *design.names]
    # Columns that the design left out become zeros, so that they are left out again.
    regressors = np.where(design.kept, design.matrix, 0.0)
    return DesignMatrix(np.hstack([dummies, regressors]), names, intercept=False)


class PeriodDummySolution(SpatialSolution):
    """The estimates of a model with unit effects and period dummies, less those of the dummies.

    Parameters
    ----------
    model : SpatialModel
        Without an intercept.
    region : Region
        The panel, period by period.
    design : DesignMatrix
        The regressors, with both kinds of effects removed.
    effects : Effects
        The two-way effects.
    lee_yu : bool
        Whether to allow for the degrees of freedom that the unit effects use.

    Attributes
    ----------
    effects : Effects
        What predictions leave to the target. With rho, a period's effect reaches a unit in step
        with the sum of its weights, so those sums are a second pattern.
    """

    def __init__(
        self,
        model: SpatialModel,
        region: Region,
        design: DesignMatrix,
        effects: Effects,
        lee_yu: bool,
    ) -> None:
        layout = effects.layout
        block = region.operator.blocks[0]
        n_periods = len(layout.periods)
        uneven_ids = layout.units[find_uneven_units(block)]
        cause = f"The weights of {format_list(uneven_ids)} do not sum to 1"
        if len(region) * n_periods > _MOST_DUMMY_VALUES:
            raise FitError(
                f"{cause}, so each period needs a dummy, and there are too many rows for that. "
                "Pass shapes, which link each island to its nearest unit, or drop those units."
            )

        full_design = _add_period_dummies(design, layout)
        operator = WithinOperator(block, n_periods, False, lee_yu)  # keeps the periods' means
        y = Effects.from_layout(layout, two_way=False).remove_from(region.y)
        full = model.estimate(y, full_design, operator, in_loop=False)

        super().__init__(design, operator, full.residuals, full.method, full.engine)
        self._full_solution = full
        self._after_dummies = slice(n_periods - 1, None)
        self._regressors = model.build_regressors(region.X, region.operator, region.variables)
        self._has_rho = "rho" in model.spatial_parameters
        self.params = full.params[self._after_dummies]
        self.rho = full.rho
        self.lam = full.lam
        self.at_bound = full.at_bound
        self.refitted = full.refitted
        self.first_stage_f = full.first_stage_f

        self.notes += [note for note in full.notes if note not in full_design.notes]
        if lee_yu:
            message = f"{cause}, so Lee and Yu's correction covers the unit effects only."
            self.notes.append(Note("period-dummies", message, ids=tuple(map(str, uneven_ids))))

        self.effects = effects
        if self._has_rho:
            row_sums = block.matrix.sum(axis=1)[:, None]
            second_pattern = find_added_basis(row_sums, effects.patterns)
            self.effects = Effects(layout, np.hstack([effects.patterns, second_pattern]))

    @property
    def jacobian(self) -> Array:
        """d params / d y', of shape (parameters, rows)."""
        return self._full_solution.jacobian[self._after_dummies]

    @cached_property
    def penalty(self) -> float:
        """tr(d mu / d y' Omega), for the part of the mean mu that the effects leave."""
        slope_factor, gradient_factor = compute_penalty_factors(
            self, self._regressors, self.operator, self.effects, self._has_rho
        )
        return self.sigma2 * float(np.vdot(slope_factor, gradient_factor))

    def compute_covariance(self) -> Array:
        """Compute the covariance without the dummies', of shape (parameters, parameters)."""
        covariance = self._full_solution.compute_covariance()
        return covariance[self._after_dummies, self._after_dummies]

    def compute_influence(self) -> Influence | None:
        """Compute what robust covariances are built from. None if the estimator allows none."""
        influence = self._full_solution.compute_influence()
        if influence is None:
            return None
        return influence._replace(matrix=influence.matrix[self._after_dummies])
