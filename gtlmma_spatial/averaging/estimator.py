"""GTLMMA: fit the target, collect the sources' estimates, and weigh them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .._support.notes import Note, warn
from .._support.text import check_choice, listing
from ..data.estimates import Estimates
from ..data.region import Region
from ..data.sources import drop_copies
from ..errors import FitError, InputError
from ..models import SAR, Fit, WorkingModel
from ..models.matching import match
from ..models.pooled import check_poolable
from .pooling import pooled, widened
from .result import GTLMMAResult
from .selection import narrowed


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
        """
        if not isinstance(target, Region | Fit):
            raise InputError(f"The target must be a Region; got {type(target).__name__}.")
        fit = target if isinstance(target, Fit) else self.model.fit(target)
        shared, inherited, notes = [], list(fit.notes), []
        for name, source in named_sources(fit.region, sources).items():
            if isinstance(source, Region):
                try:
                    source = self.model.fit(source)
                except FitError as error:
                    notes.append(Note("source-left-out", f"Left out. {error}", name))
                    continue
            if isinstance(source, Fit):
                inherited += [replace(note, region=name) for note in source.notes]
                source = source.estimates
            elif not isinstance(source, Estimates):
                source = self.model.adopt(source, fit.region)
            shared.append(source.with_name(name))
        if self.pool:
            fit = widened(fit, shared)
        for place, source in enumerate(shared):
            shared[place], caveats = match(source, fit.estimates)
            notes += caveats
        shared, caveats = drop_copies(shared, [fit.estimates])
        notes += caveats
        whole = fit.estimates
        if self.select:
            fit, shared, caveats = narrowed(fit, shared)
            notes += caveats
        drawn, shared, caveats = pooled(fit, shared) if self.pool else (None, shared, [])
        warn(notes := notes + caveats)
        return GTLMMAResult(fit, shared, [*inherited, *notes], whole=whole, pooled=drawn)


def named_sources(target: Region, sources: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """The sources under distinct names. A repeated name gains a number, with a warning."""
    if isinstance(sources, Mapping):
        pairs = [(str(name), source) for name, source in sources.items()]
    else:
        several = isinstance(sources, Iterable) and not (
            isinstance(sources, str) or hasattr(sources, "predict")
        )
        pairs = [
            (
                getattr(source.region if isinstance(source, Fit) else source, "name", None)
                or f"source {number}",
                source,
            )
            for number, source in enumerate(sources if several else [sources], 1)
        ]
    named: dict[str, Any] = {}
    own, renamed = target.name or "target", []
    for name, source in pairs:
        label, number = name, 1
        while label in named or label == own:
            number += 1
            label = f"{name} ({number})"
        named[label] = source
        renamed += [label] * (label != name)
    if renamed:
        warn([Note("source-differs", f"Some names repeat, so they became {listing(renamed)}.")])
    return named
