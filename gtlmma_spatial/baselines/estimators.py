"""TranSAR and its variants, as estimators that take Regions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, check_choice, check_count, listing
from .._support.types import Array
from ..averaging.estimator import named_sources
from ..data.region import Region
from ..errors import FitError, InputError
from ..models import SAR, SARFit
from ..models.design import blaming
from ..models.matching import check_names
from ..models.sar.solution import UNSTABLE_RHO
from .transar import Sample, detect, lasso, pool_and_correct


def unstable(theta: Array) -> Note | None:
    """A note if this estimate of (beta, rho) must give way to the target's MLE."""
    message = f"TranSAR is unstable (rho = {theta[-1]:.3g}); the target's MLE stands in."
    return Note("refitted", message) if abs(theta[-1]) >= UNSTABLE_RHO else None


class TranSARResult:
    """One estimate of the target's SAR parameters.

    Attributes
    ----------
    selected : tuple of str
        The sources whose rows were pooled.
    refitted : bool
        Whether rho was unstable, so that the target's MLE stands in.
    notes : tuple of Note
    """

    def __init__(
        self, fit: SARFit, theta: Array, selected: Sequence[str], notes: Sequence[Note]
    ) -> None:
        values = dict(zip(fit.estimates.coefficients, theta, strict=True))
        self._fit, self._estimates = fit, replace(fit.estimates, coefficients=values)
        self.selected, self.notes = tuple(selected), tuple(notes)
        self.refitted = any(note.kind == "refitted" for note in notes)

    @property
    def params(self) -> pd.Series:
        """beta, then rho."""
        return self._estimates.params

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """The reduced form for the target's units; by default with the covariates fitted."""
        frame = self._fit.region.frame if frame is None else frame
        values = self._fit.evaluate([self._estimates], frame)[:, 0]
        return pd.Series(values, frame.index, name=self._fit.region.response)

    def __repr__(self) -> str:
        return f"<TranSARResult: rho {self.params['rho']:.3f}, sources {listing(self.selected)}>"


@dataclass(frozen=True, kw_only=True)
class TranSAR:
    """Pool the rows of the sources that pass a bootstrap check, then correct on the target.

    It follows the preprint of Zeng, Zhong and Xu (arXiv 2405.15600).

    Parameters
    ----------
    intercept : bool
        Fit an intercept, which is never penalised.
    seed : int
        Seeds the bootstrap and the cross-validation folds.
    """

    intercept: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0)

    def fit(
        self, target: Region, sources: Iterable[Region] | Mapping[str, Region] = ()
    ) -> TranSARResult:
        """Estimate the target's parameters. The sources must be Regions: their rows are needed."""
        if not isinstance(target, Region):
            raise InputError(f"The target must be a Region; got {type(target).__name__}.")
        model = SAR("2sls", "sparse", self.intercept)
        fit, samples, notes = model.fit(target), {}, []
        for name, source in self._eligible(named_sources(target, sources)).items():
            try:
                samples[name] = self._sample(model, name, source, target)
            except FitError as error:
                notes.append(Note("source-left-out", f"Left out. {error}", name))
        theta, selected = self._estimate(fit, samples)
        if (note := unstable(theta)) and not (fit.refitted and theta[-1] == fit.params["rho"]):
            notes.append(replace(note, region=target.name))
            theta = replace(model, method="mle").fit(target).params.to_numpy()
        warn(notes)
        return TranSARResult(fit, theta, selected, [*self._inherited(fit), *notes])

    def _sample(self, model: SAR, name: str, source: Any, target: Region) -> Sample:
        if not isinstance(source, Region):
            raise InputError(
                f"{type(self).__name__} pools the sources' rows, and {name!r} has only estimates. "
                "Pass its Region, or use GTLMMA, which needs no rows."
            )
        check_names("variables", name, set(source.variables), set(target.variables))
        check_names("transform", name, {source.transform}, {target.transform})
        x = source.X[:, [source.variables.index(variable) for variable in target.variables]]
        with blaming(source):
            return Sample(model.problem(source.y, x, target.variables, source.operator))

    def _eligible(self, sources: dict[str, Any]) -> dict[str, Any]:
        return sources

    def _inherited(self, fit: SARFit) -> list[Note]:
        return [note for note in fit.notes if note.kind.endswith("-covariate")]

    def _choose(self, fit: SARFit, own: Sample, samples: dict[str, Sample]) -> list[str]:
        kept = detect(own, fit.params.to_numpy(), list(samples.values()), self.seed)
        return [name for name, keep in zip(samples, kept, strict=True) if keep]

    def _estimate(self, fit: SARFit, samples: dict[str, Sample]) -> tuple[Array, list[str]]:
        own = Sample(fit.solution.problem)
        chosen = self._choose(fit, own, samples)
        return pool_and_correct(own, [samples[name] for name in chosen], self.seed), chosen


@dataclass(frozen=True, kw_only=True)
class KTranSAR(TranSAR):
    """[K]-TranSAR: `TranSAR` on every source, with no check."""

    def _choose(self, fit: SARFit, own: Sample, samples: dict[str, Sample]) -> list[str]:
        return list(samples)


@dataclass(frozen=True)
class OracleTranSAR(KTranSAR):
    """`TranSAR` on the sources named in `informative`, which only a simulation can know."""

    informative: Sequence[str]

    def _eligible(self, sources: dict[str, Any]) -> dict[str, Any]:
        for name in as_names(self.informative):
            check_choice("source", name, sources)
        return {name: sources[name] for name in as_names(self.informative)}


@dataclass(frozen=True, kw_only=True)
class TargetSAR(TranSAR):
    """Target-SAR: 2SLS on the target alone, or with ``lasso=True`` its lasso."""

    lasso: bool = False

    def _eligible(self, sources: dict[str, Any]) -> dict[str, Any]:
        return {}

    def _inherited(self, fit: SARFit) -> list[Note]:
        return super()._inherited(fit) if self.lasso else list(fit.notes)

    def _estimate(self, fit: SARFit, samples: dict[str, Sample]) -> tuple[Array, list[str]]:
        if not self.lasso:
            return fit.params.to_numpy(), []
        own = Sample(fit.solution.problem)
        return lasso(own.projected, own.y, self.intercept, self.seed), []
