"""The public spatial autoregressive model, y = rho W y + X beta + e, and its fit."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from ..._support.text import check_choice, check_count
from ..._support.types import Array
from ...data.region import Region
from ...errors import InputError
from ...spatial import SpatialOperator
from ..design import DesignMatrix
from ..family import SpatialFit, SpatialModel
from ..family.engines import check_engine, choose_engine
from .problem import LagProblem
from .running import RunningSAR
from .solution import SARSolution, estimate_sar


@dataclass(frozen=True)
class SAR(SpatialModel):
    """The spatial autoregressive model y = rho W y + X beta + e.

    Parameters
    ----------
    method : {"mle", "2sls"}
        Maximum likelihood, or two-stage least squares with the instruments [X, W X].
    engine : {"auto", "spreg", "sparse"}
        ``"auto"`` uses spreg up to 400 units, if the model has an intercept.
    intercept : bool
        Whether X has a constant.
    durbin : bool or list of str
        Add W X, or the lags of the variables listed, as covariates named ``W_<variable>``.
        2SLS then gains their lags as instruments.
    on_unstable : {"mle", "raise", "keep"}
        What to do when 2SLS gives ``|rho| >= 0.95`` or a negative penalty, or has no usable
        instrument: refit by MLE with a warning, or raise `UnstableFitError`. ``"keep"`` only
        warns, if there is an estimate with ``|rho| < 1``: that suits a table, and not an average.
    instruments : int
        For 2SLS, the highest power of W in the instruments. 2 adds W W X, as R does by default.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> region = gs.cross_section(panel, "SD", transform="log")
    >>> fit = gs.SAR(engine="sparse").fit(region)
    >>> fit.params.index[-1]
    'rho'
    >>> len(fit.predict())
    40
    """

    kind: ClassVar[str] = "sar"
    spatial_parameters: ClassVar[tuple[str, ...]] = ("rho",)

    method: str = "mle"
    engine: str = "auto"
    intercept: bool = True
    durbin: bool | Sequence[str] = False
    on_unstable: str = "mle"
    _: KW_ONLY
    instruments: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("method", self.method, ("mle", "2sls"))
        check_engine(self.engine, self.intercept)
        check_choice("on_unstable", self.on_unstable, ("mle", "raise", "keep"))
        check_count("instruments", self.instruments, 1)
        if self.instruments > 1 and self.method == "mle":
            raise InputError("MLE uses no instruments. Leave them out, or choose the method 2sls.")

    def fit(self, region: Region) -> "SARFit":
        """Estimate the model on one region.

        Parameters
        ----------
        region : Region
            The data, with a graph.

        Returns
        -------
        SARFit
        """
        return SARFit(self, region, self.estimate_region(region))

    solve = SpatialModel.solve  # a model that defines `fit` would otherwise get the slow adapter

    def running(self) -> RunningSAR | None:
        """Make the estimator that works from running sums. None if these options rule it out."""
        if not self.intercept or self.durbin or self.instruments > 1 or self.engine == "spreg":
            return None
        return RunningSAR(self.method, self.on_unstable)

    def build_problem(
        self, y: Array, covariates: Array, variables: Sequence[str], operator: SpatialOperator
    ) -> LagProblem:
        """Check one data set and prepare its regressors and instruments, without estimating.

        Parameters
        ----------
        y : ndarray of shape (rows,)
        covariates : ndarray of shape (rows, variables)
        variables : sequence of str
            The covariates' names.
        operator : SpatialOperator
            W.
        """
        design = self.build_design(covariates, variables, operator)
        return LagProblem(y, design, operator, self.instruments)

    def estimate(
        self, y: Array, design: DesignMatrix, operator: SpatialOperator, in_loop: bool
    ) -> SARSolution:
        """Estimate beta and rho from y of shape (rows,), the regressors and the graph.

        `in_loop` marks one of many fits, for which the engine ``"auto"`` means sparse.
        """
        problem = LagProblem(y, design, operator, self.instruments)
        engine = choose_engine(self.engine, design, in_loop)
        return estimate_sar(problem, self.method, engine, self.on_unstable)


class SARFit(SpatialFit):
    """A fitted SAR model, as `SAR.fit` returns it, with all that a `SpatialFit` offers.

    Attributes
    ----------
    model : SAR
        The model that was fitted.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.make_housing_panel(["SD"], periods=1)
    >>> region = gs.cross_section(panel, "SD", transform="log")
    >>> fit = gs.SAR(engine="sparse").fit(region)
    >>> impacts = fit.impacts()
    >>> list(impacts.index) == list(region.variables)
    True
    """

    model: SAR
    solution: SARSolution
