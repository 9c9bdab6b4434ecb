"""GTLMMA: fit the target, collect the sources' estimates, and weigh them.

The *target* is the region to predict, and a *source* is another region that lends its estimates.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .._support.notes import Note, warn
from .._support.text import check_choice, format_list
from ..data.estimates import Estimates
from ..data.region import Region
from ..data.sources import drop_copies, list_sources, name_sources
from ..errors import FitError, InputError
from ..models import SAR, Fit, WorkingModel
from ..models.matching import match_source
from ..models.pooled import check_poolable
from .pooling import add_source_categories, pool_sources
from .result import GTLMMAResult
from .selection import select_variables


@dataclass(frozen=True)
class GTLMMA:
    """Transfer learning by Mallows-type model averaging.

    Parameters
    ----------
    model : WorkingModel
        What each region fits. The default is ``SAR()``.
    select : {None, "bic"}
        With ``"bic"`` the target chooses its variables and is refitted on them, and each source
        is projected on them through its covariance. It pays where few variables matter.
    pool : bool
        Add the candidate ``pooled``: the target's fit, drawn towards what the sources have in
        common. Noisy sources are drawn towards that too, and every candidate takes the sources'
        value for a column or category that the target's rows say nothing of. It pays for a small
        target, with a linear or spatial model.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.datasets.load_baltimore()
    >>> city = gs.cross_section(houses, "City", graph=None)
    >>> county = gs.cross_section(houses, "County", graph=None)
    >>> result = gs.GTLMMA(gs.Linear()).fit(city, [county])
    >>> list(result.weights.index)
    ['City', 'County']
    """

    model: WorkingModel = field(default_factory=SAR)
    select: str | None = None
    pool: bool = False

    def __post_init__(self) -> None:
        if self.select is not None:
            check_choice("select", self.select, ("bic",))
        if not isinstance(self.model, WorkingModel):
            raise InputError(
                f"model must be a working model, such as SAR(); got {self.model!r}. "
                "Wrap a scikit-learn regressor in BlackBox."
            )
        check_choice("pool", self.pool, (True, False))
        if self.pool:
            check_poolable(self.model)

    def fit(
        self, target: Region | Fit, sources: Iterable[Any] | Mapping[str, Any] = ()
    ) -> GTLMMAResult:
        """Average the target's fit with the sources'.

        Parameters
        ----------
        target : Region
            Or this model's fit to it, if that is at hand.
        sources : list or dict
            Regions, fits or Estimates; a dict gives them new names. A Region that cannot be
            fitted is left out with a warning, and so is a source that repeats the estimates of
            the target or of an earlier source. One that is not comparable is an error.

        Returns
        -------
        GTLMMAResult
        """
        if not isinstance(target, Region | Fit):
            raise InputError(f"The target must be a Region; got {type(target).__name__}.")
        fit = target if isinstance(target, Fit) else self.model.fit(target)
        collected = _collect_estimates(
            self.model, fit.region, key_sources_by_name(fit.region, sources)
        )
        notes_of_fits = [*fit.notes, *collected.notes_of_fits]  # each fit has warned of its own
        notes = list(collected.notes_of_failures)

        if self.pool:
            fit = add_source_categories(fit, collected.estimates)
        estimates, matching_notes = _match_sources(collected.estimates, fit.estimates)
        notes += matching_notes

        before_selection = fit.estimates
        if self.select:
            fit, estimates, selection_notes = select_variables(fit, estimates)
            notes += selection_notes

        pooled_fit = None
        if self.pool:
            pooled_fit, estimates, pooling_notes = pool_sources(fit, estimates)
            notes += pooling_notes

        warn(notes)
        return GTLMMAResult(
            fit, estimates, [*notes_of_fits, *notes], whole=before_selection, pooled=pooled_fit
        )


class _CollectedSources(NamedTuple):
    """The sources' estimates, what their fits noted, and why any source has none."""

    estimates: list[Estimates]
    notes_of_fits: list[Note]
    notes_of_failures: list[Note]


def _collect_estimates(
    model: WorkingModel, target: Region, sources: Mapping[str, Any]
) -> _CollectedSources:
    """Turn every kind of source into Estimates, fitting those that come as rows.

    Parameters
    ----------
    model : WorkingModel
        What to fit to a source that is a Region.
    target : Region
        A regressor that comes already fitted is taken to use this region's variables.
    sources : mapping
        Regions, fits, Estimates or fitted regressors, by the name that each is to have.
    """
    collected = _CollectedSources([], [], [])
    for name, source in sources.items():
        if isinstance(source, Region):
            try:
                source = model.fit(source)
            except FitError as error:
                note = Note("source-left-out", f"Left out. {error}", name)
                collected.notes_of_failures.append(note)
                continue
        if isinstance(source, Fit):
            collected.notes_of_fits.extend(replace(note, region=name) for note in source.notes)
            source = source.estimates
        elif not isinstance(source, Estimates):
            source = model.adopt(source, target)
        collected.estimates.append(source.with_name(name))
    return collected


def _match_sources(
    sources: Sequence[Estimates], target: Estimates
) -> tuple[list[Estimates], list[Note]]:
    """Recode the sources in the target's terms, and drop copies. Notes say what was changed."""
    recoded_sources = []
    notes: list[Note] = []
    for source in sources:
        recoded, differences = match_source(source, target)
        recoded_sources.append(recoded)
        notes += differences
    distinct, notes_of_copies = drop_copies(recoded_sources, [target])
    return distinct, notes + notes_of_copies


def key_sources_by_name(
    target: Region, sources: Iterable[Any] | Mapping[str, Any]
) -> dict[str, Any]:
    """Key the sources by names that differ from each other and from the target's.

    A repeated name gains a number, as in "Austin (2)", with a warning.

    Parameters
    ----------
    target : Region
    sources : object, list or dict
        One source, several, or a dict of them by name. They are returned as they came.
    """
    by_name, new_names = name_sources(
        list_sources(sources),
        taken=[target.name or "target"],
        suffix=lambda clashes: f" ({clashes + 1})",
    )
    if new_names:
        warn(
            [Note("source-differs", f"Some names repeat, so they became {format_list(new_names)}.")]
        )
    return by_name
