"""Period effects as dummies, for rho or lambda on a graph whose rows do not all sum to 1.

Such a graph, as one with an island, does not pass a period's effect on to all units alike, so
removing each period's mean would give another model.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..._support.notes import Note
from ..._support.text import listing
from ..._support.types import Array
from ...data.region import Region
from ...errors import FitError
from ...spatial import Block, Multiplier
from ...spatial.within import WithinOperator
from ..design import Design, independent_part
from ..family import SpatialModel
from ..family.estimated import SpatialSolution
from ..sandwich import Influence
from .effects import Effects

# The fit holds about six copies of the dummies.
_MOST_VALUES = 50_000_000


def uneven(block: Block) -> Array:
    """Which units' weights do not sum to 1."""
    return np.abs(block.matrix.sum(axis=1) - 1) > 1e-6


class BesideDummies(SpatialSolution):
    """The estimates of a model with unit effects and period dummies, less those of the dummies.

    Attributes
    ----------
    effects : Effects
        What predictions leave to the target. With rho, a period's effect reaches a unit in step
        with the sum of its weights, so those sums are a second pattern.
    """

    def __init__(
        self, model: SpatialModel, region: Region, design: Design, effects: Effects, lee_yu: bool
    ) -> None:
        y, block = region.y, region.operator.blocks[0]
        periods, lone = len(effects.layout.periods), effects.layout.units[uneven(block)]
        cause = f"The weights of {listing(lone)} do not sum to 1"
        if len(y) * periods > _MOST_VALUES:
            raise FitError(
                f"{cause}, so each period needs a dummy, and there are too many rows for that. "
                "Pass shapes, which link each island to its nearest unit, or drop those units."
            )
        dummies = np.repeat(np.eye(periods)[:, 1:] - 1 / periods, block.n, axis=0)
        names = [*map(str, effects.layout.periods[1:]), *design.names]
        # What the dummies absorb is already left out, and the rest is the same model beside them.
        wider = Design(np.hstack([dummies, design.matrix * design.kept]), names, False)
        operator = WithinOperator(block, periods, False, lee_yu)
        whole = model.estimate(Effects.of(effects.layout, False).removed(y), wider, operator, False)
        super().__init__(design, operator, whole.residuals, whole.method, whole.engine)
        self._matrix = model.build_regressors(region.X, region.operator, region.variables)
        self._whole, self._own = whole, slice(periods - 1, None)
        for name in ("rho", "lam", "at_bound", "refitted", "first_stage_f"):
            setattr(self, name, getattr(whole, name))
        self.params, self._lag = whole.params[self._own], "rho" in model.extra
        self.notes += [note for note in whole.notes if note not in wider.notes]
        message = f"{cause}, so Lee and Yu's correction covers the unit effects only."
        self.notes += [Note("period-dummies", message, ids=tuple(map(str, lone)))] * lee_yu
        sums = independent_part(block.matrix.sum(axis=1)[:, None], effects.patterns)
        patterns = np.hstack([effects.patterns, sums]) if self._lag else effects.patterns
        self.effects = Effects(effects.layout, patterns)

    @property
    def jacobian(self) -> Array:
        return self._whole.jacobian[self._own]

    @cached_property
    def penalty(self) -> float:
        """As `Filtered.penalty`, for the part of the mean that the effects leave."""
        operator, solve = self.operator, Multiplier(self.rho).solve
        slopes = solve(operator, self._matrix)
        if self._lag:
            mean = slopes @ self.params[: slopes.shape[1]]
            slopes = np.column_stack([slopes, solve(operator, operator.lag(mean))])
        both: Any = np.hstack([self.effects.removed(slopes), self.jacobian[: slopes.shape[1]].T])
        both = Multiplier(self.lam).solve(operator, solve(operator, both, True), True)
        return self.sigma2 * float(np.vdot(*np.hsplit(both, 2)))

    def compute_covariance(self) -> Array:
        return self._whole.compute_covariance()[self._own, self._own]

    def compute_influence(self) -> Influence | None:
        whole = self._whole.compute_influence()
        return whole and whole._replace(matrix=whole.matrix[self._own])
