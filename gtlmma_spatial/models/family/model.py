"""A spatial model's way from a region, or from arrays, to its estimator."""

from abc import abstractmethod
from functools import partial

from ..._support.types import Array
from ...data.region import Region
from ...spatial import SpatialOperator
from ..arrays import Rows
from ..design import Design, blaming
from ..penalty import floor_penalty
from .candidates import SolvedSpatial
from .estimated import Estimated
from .spatial_fit import SpatialFit
from .terms import SpatialTerms


class SpatialModel(SpatialTerms):
    """A spatial model. Subclasses define `solution`."""

    @abstractmethod
    def solution(
        self, y: Array, design: Design, operator: SpatialOperator, in_loop: bool
    ) -> Estimated:
        """The estimates from checked arrays."""

    def solution_of(self, region: Region) -> Estimated:
        """The estimates from one region."""
        with blaming(region):
            design = self.design(region.X, region.variables, region.operator)
            return self.solution(region.y, design, region.operator, in_loop=False)

    def fit(self, region: Region) -> SpatialFit:
        """Estimate the model on one region."""
        return SpatialFit(self, region, self.solution_of(region))

    def solve(self, rows: Rows, y: Array) -> SolvedSpatial:
        """Estimate the model on arrays. This is for loops, so ``"auto"`` means sparse."""
        design = self.design(rows.X, rows.names, rows.graph)
        solution = self.solution(y, design, rows.graph, in_loop=True)
        params = dict(zip(self.terms(rows.names), solution.params, strict=True))
        estimates = rows.estimates(self.kind, params, len(y), solution.sigma2, solution.details)
        checks = {
            "morans_i": solution.morans_i,
            "first_stage_f": solution.first_stage_f,
            "refitted": solution.refitted,
            "at_bound": solution.at_bound,
        }
        columns = partial(self.matrix, variables=rows.names)
        penalty, notes = floor_penalty(solution.penalty)
        return SolvedSpatial(
            estimates, penalty, solution.notes + notes, columns, self.extra, checks
        )
