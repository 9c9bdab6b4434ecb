"""A spatial model's way from a region, or from arrays, to its estimator.

An estimator returns a *solution*, which is arrays alone. `fit` wraps it for users, and `solve`
wraps it for loops of many fits, such as backtests.
"""

from abc import abstractmethod
from functools import partial

from ..._support.types import Array
from ...data.region import Region
from ...spatial import SpatialOperator
from ..arrays import Rows
from ..design import DesignMatrix, name_region_in_errors
from ..penalty import floor_penalty
from .candidates import SolvedSpatial
from .spatial_fit import SpatialFit
from .spatial_solution import SpatialSolution
from .terms import SpatialTerms


class SpatialModel(SpatialTerms):
    """A spatial model. Subclasses define `estimate`."""

    @abstractmethod
    def estimate(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, in_loop: bool
    ) -> SpatialSolution:
        """Run the model's estimator on checked arrays.

        Parameters
        ----------
        y : ndarray of shape (rows,)
        design : DesignMatrix
            X, with any Durbin terms.
        operator : SpatialOperator
            W.
        in_loop : bool
            Whether this is one of many fits. If so, the engine ``"auto"`` means sparse.
        """

    def estimate_region(self, region: Region) -> SpatialSolution:
        """Run the model's estimator on a region, and name the region in any failure."""
        with name_region_in_errors(region):
            design = self.build_design(region.X, region.variables, region.operator)
            return self.estimate(region.y, design, region.operator, in_loop=False)

    def fit(self, region: Region) -> SpatialFit:
        """Estimate the model on one region.

        Parameters
        ----------
        region : Region
            The data, with a graph.

        Returns
        -------
        SpatialFit
        """
        return SpatialFit(self, region, self.estimate_region(region))

    def solve(self, rows: Rows, y: Array) -> SolvedSpatial:
        """Estimate the model as one of many fits, keeping only what an average needs.

        Parameters
        ----------
        rows : Rows
            The covariates and the graph.
        y : ndarray of shape (rows,)
        """
        design = self.build_design(rows.X, rows.names, rows.graph)
        solution = self.estimate(y, design, rows.graph, in_loop=True)
        params = dict(zip(self.name_parameters(rows.names), solution.params, strict=True))
        estimates = rows.build_estimates(
            self.kind, params, len(y), solution.sigma2, solution.details
        )
        checks = {
            "morans_i": solution.morans_i,
            "first_stage_f": solution.first_stage_f,
            "refitted": solution.refitted,
            "at_bound": solution.at_bound,
        }
        penalty, penalty_notes = floor_penalty(solution.penalty)
        return SolvedSpatial(
            estimates,
            penalty,
            solution.notes + penalty_notes,
            build_regressors=partial(self.build_regressors, variables=rows.names),
            spatial_names=self.spatial_parameters,
            checks=checks,
        )
