"""A run's options, checked once, and the methods and models that follow from them.

The *target* is the region that is forecast, and a *source* is another region's estimates. An
*estimator* is one of the run's models, under a name such as "mle". A *recipe* says how data are
prepared and fitted: the *standard* one fits log growth on all history, and the *plain* one fits own
lags in a fixed window. A fit from *running sums* uses the discounted cross-products of all history;
a *window* fit uses the stacked rows of the latest periods.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._support.text import as_names, check_choice, check_count, check_level
from ..averaging import GTLMMA
from ..errors import InputError
from ..models import SAR, Linear, WorkingModel
from ..spatial import GraphSpec
from ..summaries.reading import WITHOUT_COVARIATES, choose_lead_method
from .forecasters.naive import RULES
from .methods import BACKTEST_METHODS, METHODS, MODEL, POOLED_SOURCES, Method

MAX_HORIZON = 1200
RECIPES = ("auto", "standard", "plain")


def choose_methods(
    methods: str | Iterable[str] | None, model: WorkingModel | None, is_backtest: bool
) -> tuple[str, ...]:
    """List the methods asked for, each once, or else the defaults."""
    if names := as_names(methods):
        return tuple(dict.fromkeys(names))
    if model is not None:
        return ("gtlmma", "target")
    return BACKTEST_METHODS if is_backtest else ("gtlmma-mle",)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """What a backtest or forecast was asked for, as `backtest` describes it. None leaves it open.

    Attributes
    ----------
    judges_covariates : bool
        Whether to score the leading method without its covariates too.
    """

    methods: tuple[str, ...]
    targets: tuple[str, ...] = ()
    model: WorkingModel | None = None
    horizon: int = 1
    level: float = 0.9
    engine: str = "auto"
    on_unstable: str = "mle"
    informative: tuple[str, ...] = ()
    seed: int = 0
    recipe: str = "auto"
    outliers: str = "set-aside"
    same_response: bool = False
    transform: str | None = None
    lags: int | None = None
    window: int | None = None
    x_lag: int | None = None
    graph: GraphSpec
    judges_covariates: bool = False

    def __post_init__(self) -> None:
        check_count("horizon", self.horizon, 1)
        check_count("seed", self.seed, 0)
        check_level(self.level)
        check_choice("recipe", self.recipe, RECIPES)
        check_choice("outliers", self.outliers, ("set-aside", "keep"))
        if self.horizon > MAX_HORIZON:
            raise InputError(
                f"horizon counts periods, and may be at most {MAX_HORIZON}; got {self.horizon}."
            )
        for name in self.methods:
            check_choice("method", name, METHODS)
        if "oracle-transar" in self.methods and not self.informative:
            raise InputError(
                "oracle-transar needs the helpful sources. Name them with --informative."
            )
        if self.model is not None:
            GTLMMA(self.model)  # refuses what is no working model
            if MODEL not in {METHODS[name].estimator for name in self.methods}:
                raise InputError(
                    "None of those methods uses the model. Ask for gtlmma, target, equal or "
                    "tracked, or name no model."
                )

    @property
    def plain_flags(self) -> list[str]:
        """The flags in use that ask for the plain recipe."""
        in_use = {
            "--lags": self.lags is not None,
            "--window": self.window is not None,
            "--transform": self.transform not in (None, "growth"),
            "--recipe plain": self.recipe == "plain",
        }
        return [flag for flag, is_used in in_use.items() if is_used]

    @property
    def reference_method(self) -> str:
        """The target-only method that the others are tested against."""
        if self.model is not None or {"gtlmma", "target"} & set(self.methods):
            return "target"
        estimators = {self._resolve_method(name).estimator for name in self.methods}
        return "target-2sls" if "2sls" in estimators and "mle" not in estimators else "target-mle"

    @cached_property
    def computed_methods(self) -> dict[str, Method]:
        """The methods asked for, and then those that a report compares them with."""
        names = [*self.methods, self.reference_method, *RULES]
        methods = {name: self._resolve_method(name) for name in names}
        lead = methods[choose_lead_method(self.methods, RULES)]
        is_judged = self.judges_covariates and lead.kind in ("gtlmma", "alone")
        # Only a fit from running sums can be cut down to go without its covariates.
        if is_judged and self._make_model(lead.estimator).running():
            methods[WITHOUT_COVARIATES] = lead._replace(covariates=False)
        return methods

    @property
    def horizon_methods(self) -> list[str]:
        """The methods in the table of horizons. Programs rely on which they are."""
        return [*self.methods, self.reference_method, "last-value", "drift", "mean-growth"]

    @property
    def pooling_methods(self) -> list[str]:
        """The methods that pool rows."""
        return [name for name in self.methods if name in POOLED_SOURCES]

    @property
    def averaging_methods(self) -> list[str]:
        """The methods that weigh everyone's estimates."""
        return [name for name in self.methods if METHODS[name].averages]

    @cached_property
    def shared_estimators(self) -> list[str]:
        """The estimators whose estimates pass between regions."""
        return sorted({self.computed_methods[name].estimator for name in self.averaging_methods})

    @property
    def fits_windows(self) -> bool:
        """Whether some method is fitted on stacked rows, not from running sums."""
        all_running = all(model.running() for model in self.models.values())
        return bool(self.pooling_methods) or not all_running

    @cached_property
    def models(self) -> dict[str, WorkingModel]:
        """What each region fits, by estimator."""
        needed = {method.estimator for method in self.computed_methods.values()}
        if self.pooling_methods:
            needed.add("mle")
        estimators = ("mle", "2sls", "ols", MODEL)
        return {name: self._make_model(name) for name in estimators if name in needed}

    def _resolve_method(self, name: str) -> Method:
        """Look a method up. Where the call names no model, `MODEL` becomes SAR by MLE."""
        method = METHODS[name]
        if method.estimator == MODEL and self.model is None:
            return method._replace(estimator="mle")
        return method

    def _make_model(self, estimator: str) -> WorkingModel:
        """Make the model that an estimator's name stands for: "mle", "2sls", "ols" or `MODEL`."""
        if estimator == MODEL:
            return self.model or SAR()
        if estimator == "ols":
            return Linear()
        return SAR(estimator, self.engine, on_unstable=self.on_unstable)

    def to_record(self) -> dict[str, Any]:
        """Give the settings that go in a result's `options`."""
        return {
            "methods": self.methods,
            "targets": self.targets,
            "horizon": self.horizon,
            "level": self.level,
            "engine": self.engine,
            "on_unstable": self.on_unstable,
            "informative": self.informative,
            "seed": self.seed,
            "outliers": self.outliers,
            "model": self.model and repr(self.model),
        }
