"""A run's options, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._support.text import as_names, check_choice, check_count, check_level
from ..averaging import GTLMMA
from ..errors import InputError
from ..models import SAR, Linear, WorkingModel
from ..spatial import GraphSpec
from ..summaries.reading import BARE, lead_method
from .methods import BACKTEST_DEFAULT, METHODS, MODEL, POOLS, Method
from .naive import RULES
from .standard.settings import Parts

MAX_HORIZON = 1200
RECIPES = ("auto", "standard", "plain")


def chosen_methods(
    methods: str | Iterable[str] | None, model: Any, testing: bool
) -> tuple[str, ...]:
    """The methods asked for, each once, or the defaults."""
    if model is not None:
        default: tuple[str, ...] = ("gtlmma", "target")
    else:
        default = BACKTEST_DEFAULT if testing else ("gtlmma-mle",)
    return tuple(dict.fromkeys(as_names(methods) or default))


@dataclass(frozen=True, kw_only=True)
class Options:
    """What a backtest or forecast was asked for. See `backtest`; None leaves a setting open."""

    methods: tuple[str, ...]
    targets: tuple[str, ...]
    model: WorkingModel | None = None
    horizon: int = 1
    level: float = 0.9
    engine: str = "auto"
    on_unstable: str = "mle"
    informative: tuple[str, ...] = ()
    seed: int = 0
    recipe: str | Parts = "auto"
    outliers: str = "set-aside"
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
        if not isinstance(self.recipe, Parts):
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
        """The options given that ask for the plain recipe."""
        named = {
            "--lags": self.lags is not None,
            "--window": self.window is not None,
            "--transform": self.transform not in (None, "growth"),
            "--recipe plain": self.recipe == "plain",
        }
        return [flag for flag, given in named.items() if given]

    def _method(self, name: str) -> Method:
        method = METHODS[name]
        unnamed = method.estimator == MODEL and self.model is None
        return method._replace(estimator="mle") if unnamed else method

    @property
    def reference(self) -> str:
        """The target-only method that the others are tested against."""
        used = {self._method(name).estimator for name in self.methods}
        if self.model is not None or {"gtlmma", "target"} & {*self.methods}:
            return "target"
        return "target-2sls" if "2sls" in used and "mle" not in used else "target-mle"

    @property
    def naive(self) -> list[str]:
        """The naive rules that every verdict compares with."""
        return list(RULES)

    @cached_property
    def computed(self) -> dict[str, Method]:
        """The methods asked for, then those that a report compares them with."""
        found = {name: self._method(name) for name in [*self.methods, self.reference, *self.naive]}
        method = found[lead_method(self.methods, RULES)]
        judged = self.judges_covariates and method.kind in ("gtlmma", "alone")
        # Only a fit from running sums can be cut down to go without its covariates.
        if judged and self._model(method.estimator).running():
            found[BARE] = method._replace(bare=True)
        return found

    @property
    def listed(self) -> list[str]:
        """The methods in the table of horizons. Programs rely on which they are."""
        return [*self.methods, self.reference, "last-value", "drift", "mean-growth"]

    @property
    def pooling(self) -> list[str]:
        """The methods that pool rows."""
        return [name for name in self.methods if name in POOLS]

    @property
    def averaging(self) -> list[str]:
        """The methods that weigh everyone's estimates."""
        return [name for name in self.methods if METHODS[name].averages]

    @cached_property
    def shared(self) -> list[str]:
        """The estimators whose estimates pass between regions."""
        return sorted({self.computed[name].estimator for name in self.averaging})

    @property
    def windowed(self) -> bool:
        """Whether some method is fitted on stacked rows, not from running sums."""
        return bool(self.pooling) or not all(model.running() for model in self.models.values())

    @cached_property
    def models(self) -> dict[str, WorkingModel]:
        """What is fitted, by estimator."""
        needed = {method.estimator for method in self.computed.values()}
        needed |= {"mle"} if self.pooling else set()
        return {name: self._model(name) for name in ("mle", "2sls", "ols", MODEL) if name in needed}

    def _model(self, estimator: str) -> WorkingModel:
        if estimator == MODEL:
            return self.model or SAR()
        if estimator == "ols":
            return Linear()
        return SAR(estimator, self.engine, on_unstable=self.on_unstable)

    def record(self) -> dict[str, Any]:
        """The settings, for the record of a run."""
        names = (
            "methods",
            "targets",
            "horizon",
            "level",
            "engine",
            "on_unstable",
            "informative",
            "seed",
            "outliers",
        )
        return {name: getattr(self, name) for name in names} | {
            "model": self.model and repr(self.model)
        }
