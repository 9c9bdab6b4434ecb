"""TranSAR and its variants, as estimators that take Regions.

The *target* is the region to be estimated, and its *sources* are the regions whose rows may be
pooled with its own. `theta` is the SAR model's beta followed by rho, of shape (terms,). A `fit` is
the target's own, by 2SLS.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, check_choice, check_count, format_list
from .._support.types import Array
from ..averaging.estimator import key_sources_by_name
from ..data.estimates import Estimates
from ..data.region import Region
from ..errors import FitError, InputError
from ..models import SAR, SARFit
from ..models.design import name_region_in_errors
from ..models.matching import check_names
from ..models.sar.solution import UNSTABLE_RHO
from .transar import InstrumentedSample, detect_informative_sources, fit_lasso, pool_and_correct


def note_instability(theta: Array) -> Note | None:
    """Return a note if rho is so extreme that the target's MLE must stand in, or else None."""
    rho = theta[-1]
    if abs(rho) >= UNSTABLE_RHO:
        message = f"TranSAR is unstable (rho = {rho:.3g}); the target's MLE stands in."
        return Note("refitted", message)
    return None


def replace_coefficients(estimates: Estimates, theta: Array) -> Estimates:
    """Return a copy of a SAR fit's `estimates` whose coefficients are `theta`."""
    coefficients = dict(zip(estimates.coefficients, theta, strict=True))
    return replace(estimates, coefficients=coefficients)


class TranSARResult:
    """One estimate of the target's SAR parameters, as returned by `TranSAR.fit`.

    Attributes
    ----------
    selected : tuple of str
        The sources whose rows were pooled.
    refitted : bool
        Whether rho was unstable, so that the target's MLE stands in.
    notes : tuple of Note
        What was left out or replaced on the way.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(panel, "City", transform="log")
    >>> county = gs.cross_section(panel, "County", transform="log")
    >>> result = gs.KTranSAR().fit(city, [county])
    >>> result.params.index[-1]
    'rho'
    """

    def __init__(
        self, fit: SARFit, theta: Array, selected: Sequence[str], notes: Sequence[Note]
    ) -> None:
        self._fit = fit
        self._estimates = replace_coefficients(fit.estimates, theta)
        self.selected = tuple(selected)
        self.notes = tuple(notes)
        self.refitted = any(note.kind == "refitted" for note in notes)

    @property
    def params(self) -> pd.Series:
        """The coefficients by name: beta, then rho."""
        return self._estimates.params

    def predict(self, frame: pd.DataFrame | None = None) -> pd.Series:
        """Predict the target's response by the reduced form, (I - rho W)^-1 X beta.

        Parameters
        ----------
        frame : DataFrame, optional
            The covariates of the target's units. By default those that were fitted.

        Returns
        -------
        Series
            With the index of `frame`.
        """
        frame = self._fit.region.frame if frame is None else frame
        values = self._fit.evaluate([self._estimates], frame)[:, 0]
        return pd.Series(values, frame.index, name=self._fit.region.response)

    def __repr__(self) -> str:
        return (
            f"<TranSARResult: rho {self.params['rho']:.3f}, sources {format_list(self.selected)}>"
        )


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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(panel, "City", transform="log")
    >>> county = gs.cross_section(panel, "County", transform="log")
    >>> result = gs.TranSAR().fit(city, [county])
    >>> set(result.selected) <= {"County"}
    True
    """

    intercept: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0)

    def fit(
        self, target: Region, sources: Iterable[Region] | Mapping[str, Region] = ()
    ) -> TranSARResult:
        """Estimate the target's parameters.

        Parameters
        ----------
        target : Region
        sources : list or mapping of Region
            Estimates alone will not do, since the sources' rows are pooled.

        Returns
        -------
        TranSARResult
        """
        if not isinstance(target, Region):
            raise InputError(f"The target must be a Region; got {type(target).__name__}.")
        model = SAR("2sls", "sparse", self.intercept)
        fit = model.fit(target)
        samples = {}
        notes = []
        for name, source in self._filter_sources(key_sources_by_name(target, sources)).items():
            try:
                samples[name] = self._prepare_source(model, name, source, target)
            except FitError as error:
                notes.append(Note("source-left-out", f"Left out. {error}", name))
        theta, selected = self._estimate(fit, samples)
        note = note_instability(theta)
        is_already_mle = fit.refitted and theta[-1] == fit.params["rho"]
        if note and not is_already_mle:
            notes.append(replace(note, region=target.name))
            theta = replace(model, method="mle").fit(target).params.to_numpy()
        warn(notes)
        return TranSARResult(fit, theta, selected, [*self._inherit_notes(fit), *notes])

    def _prepare_source(
        self, model: SAR, name: str, source: Any, target: Region
    ) -> InstrumentedSample:
        """Check that the source called `name` matches the target, and instrument it by `model`."""
        if not isinstance(source, Region):
            raise InputError(
                f"{type(self).__name__} pools the sources' rows, and {name!r} has only estimates. "
                "Pass its Region, or use GTLMMA, which needs no rows."
            )
        check_names("variables", name, set(source.variables), set(target.variables))
        check_names("transform", name, {source.transform}, {target.transform})
        column_order = [source.variables.index(variable) for variable in target.variables]
        x = source.X[:, column_order]
        with name_region_in_errors(source):
            return InstrumentedSample(
                model.build_problem(source.y, x, target.variables, source.operator)
            )

    def _filter_sources(self, sources: dict[str, Any]) -> dict[str, Any]:
        """Return, by name, the sources that this estimator considers at all."""
        return sources

    def _inherit_notes(self, fit: SARFit) -> list[Note]:
        """Return the notes of the target's own fit that hold for this estimate too."""
        return [note for note in fit.notes if note.kind.endswith("-covariate")]

    def _choose_sources(
        self, fit: SARFit, own: InstrumentedSample, samples: dict[str, InstrumentedSample]
    ) -> list[str]:
        """Name the sources to pool, given the target's sample `own` and theirs by name."""
        is_informative = detect_informative_sources(
            own, fit.params.to_numpy(), list(samples.values()), self.seed
        )
        return list(compress(samples, is_informative))

    def _estimate(
        self, fit: SARFit, samples: dict[str, InstrumentedSample]
    ) -> tuple[Array, list[str]]:
        """Return theta and the names of the sources pooled, out of `samples`."""
        own = InstrumentedSample(fit.solution.problem)
        chosen = self._choose_sources(fit, own, samples)
        return pool_and_correct(own, [samples[name] for name in chosen], self.seed), chosen


@dataclass(frozen=True, kw_only=True)
class KTranSAR(TranSAR):
    """[K]-TranSAR: `TranSAR` on every source, with no check.

    Parameters
    ----------
    intercept : bool
        Fit an intercept, which is never penalised.
    seed : int
        Seeds the cross-validation folds.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(panel, "City", transform="log")
    >>> county = gs.cross_section(panel, "County", transform="log")
    >>> gs.KTranSAR().fit(city, [county]).selected
    ('County',)
    """

    def _choose_sources(
        self, fit: SARFit, own: InstrumentedSample, samples: dict[str, InstrumentedSample]
    ) -> list[str]:
        return list(samples)


@dataclass(frozen=True)
class OracleTranSAR(KTranSAR):
    """`TranSAR` on the sources named in `informative`, which only a simulation can know.

    Parameters
    ----------
    informative : list of str
        The names of the sources to pool.
    intercept : bool
        Fit an intercept, which is never penalised.
    seed : int
        Seeds the cross-validation folds.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(panel, "City", transform="log")
    >>> county = gs.cross_section(panel, "County", transform="log")
    >>> gs.OracleTranSAR(["County"]).fit(city, [county]).selected
    ('County',)
    """

    informative: Sequence[str]

    def _filter_sources(self, sources: dict[str, Any]) -> dict[str, Any]:
        for name in as_names(self.informative):
            check_choice("source", name, sources)
        return {name: sources[name] for name in as_names(self.informative)}


@dataclass(frozen=True, kw_only=True)
class TargetSAR(TranSAR):
    """Target-SAR: 2SLS on the target alone, or with ``lasso=True`` its lasso.

    Parameters
    ----------
    lasso : bool
        Penalise the second stage, as TranSAR does.
    intercept : bool
        Fit an intercept, which is never penalised.
    seed : int
        Seeds the cross-validation folds.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> panel = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(panel, "City", transform="log")
    >>> county = gs.cross_section(panel, "County", transform="log")
    >>> gs.TargetSAR().fit(city, [county]).selected
    ()
    """

    lasso: bool = False

    def _filter_sources(self, sources: dict[str, Any]) -> dict[str, Any]:
        return {}

    def _inherit_notes(self, fit: SARFit) -> list[Note]:
        return super()._inherit_notes(fit) if self.lasso else list(fit.notes)

    def _estimate(
        self, fit: SARFit, samples: dict[str, InstrumentedSample]
    ) -> tuple[Array, list[str]]:
        if not self.lasso:
            return fit.params.to_numpy(), []
        own = InstrumentedSample(fit.solution.problem)
        return fit_lasso(own.projected, own.y, self.intercept, self.seed), []
