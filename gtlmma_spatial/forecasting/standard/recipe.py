"""The standard recipe's stages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._support.arrays import pieces
from ..._support.notes import Note
from ..._support.text import count
from ..._support.types import Array
from ...data.estimates import Estimates
from ...data.panel import Panel
from ...data.stock import is_stock
from ...errors import InputError
from ...models import SAR, WorkingModel
from ...models.arrays import Rows
from ..fit import Fit
from ..options import Options
from ..plain.settings import plain_settings
from ..predict import Candidates, Paths
from ..recipe import Recipe
from ..schedule import Schedule
from ..share import Shared, Sources
from . import files, window
from .average import LinearCandidates
from .clean import CleanHistory
from .design import Features, StandardDesign
from .fit import fit
from .intervals import intervals
from .settings import Parts, Spans
from .source import Source
from .terms import Terms

MOST_LAGS = 240
_SPREG = Note(
    "simpler-model",
    "spreg cannot fit the standard recipe's discounted history, so that engine gets a simpler "
    "model: own lags in a recent window. For the full model leave out --engine spreg; to compare "
    "engines on one model, use --recipe plain.",
)


def _is_changed_by_engine(model: WorkingModel) -> bool:
    """Whether only its engine keeps a model from being fitted on all history."""
    if not isinstance(model, SAR) or model.running():
        return False
    return replace(model, engine="auto").running() is not None


@dataclass(frozen=True, kw_only=True)
class Standard(Recipe[CleanHistory, StandardDesign, Source]):
    """Growth on all of a region's history, whatever its length and gaps."""

    name: ClassVar[str] = "standard"

    terms: Terms

    fit = staticmethod(fit)
    export = staticmethod(files.export)
    adopt = staticmethod(files.adopt)

    @classmethod
    def choose(
        cls,
        panel: Panel,
        options: Options,
        periods: int,
        files: Sequence[Estimates] = (),
        testing: bool = False,
    ) -> tuple[Self, list[Note]]:
        """The recipe for `periods` of data, with the notes on its geography."""
        assert panel.calendar
        ahead = options.horizon * testing
        if periods < (needed := 1 + (not files) + ahead):
            raise InputError(
                f"The panel has {count(periods, 'period')}, and this needs {needed}. Use more "
                "periods, lower --horizon, or for one cross-section run 'gtlmma transfer'."
            )
        timings = [file.timing for file in files if file.timing and not is_stock(file)]
        x_lag = timings[0]["x_lag"] if options.x_lag is None and timings else options.x_lag
        # Both recipes show the same periods, so that their tables can be compared row by row.
        plain, _ = plain_settings(panel, replace(options, x_lag=x_lag), periods + 1 - (ahead or 1))
        older = [file.timing["lags"] for file in files if file.timing and not file.recipe]
        if max(older, default=0) > MOST_LAGS:
            raise InputError(f"A source has over {MOST_LAGS} lags. Have it fitted with fewer.")
        parts = options.recipe if isinstance(options.recipe, Parts) else Parts()
        parts = replace(parts, cleaning=False) if options.outliers == "keep" else parts
        spans = Spans(panel.calendar.per_year, parts)
        given = [file.recipe["terms"] for file in files if file.recipe]
        kinds = {term[0] for terms in given for term in terms.values()}
        terms = Terms(
            panel.y,
            panel.x,
            spans,
            plain["x_lag"],
            plain_lags=max(older, default=None),
            file_lags=min(timings[0]["lags"], max([spans.lags, *older])) if timings else None,
            windowed=options.windowed or "raw" in kinds,
            for_seasons="season" in kinds,
        )
        notes = panel.graph_notes(options.graph)
        if any(map(_is_changed_by_engine, options.models.values())):
            notes.append(_SPREG)
        if not panel.located:
            message = (
                "No geography is in use, so units are forecast without their neighbours. For "
                "better forecasts pass --shapes FILE, --lon and --lat, or for US places "
                "--shapes us."
            )
            notes.append(Note("no-geography", message))
        first = min(plain["first_origin"], periods - 1 - ahead)
        own: dict[str, Any] = {
            "lags": spans.lags,
            "window": 0,
            "first_origin": first,
            "terms": terms,
        }
        return cls(**plain | own), notes

    def clean(self, panel: Panel, name: str, models: Sequence[WorkingModel]) -> CleanHistory:
        return CleanHistory(panel, name, self.graph, models, self.terms)

    def features(
        self, history: CleanHistory, origins: Sequence[int], schedule: Schedule, breadth: int = 1
    ) -> Iterator[StandardDesign]:
        history.require(origins[0])
        features = Features(history)
        most = 1 if self.terms.windowed else history.together(max(schedule.horizon, breadth))
        for some in map(np.array, pieces(origins, most)):
            yield StandardDesign(features, some, schedule.horizons(some), schedule.final)

    def training(self, design: StandardDesign) -> tuple[Rows, Array]:
        origin = int(design.origins[0])
        return window.training(design.features, origin, self.terms.simple_lags(origin))

    def repeats(self, first: Source, second: Source) -> bool:
        return first.repeats(second)

    def lend(self, sources: list[Source]) -> list[Source]:
        # Only a young target needs the others' precision, which is most of what workers are sent.
        if all(source.is_mature(self.terms) for source in sources):
            return [source.light(self.terms) for source in sources]
        return sources

    def average(
        self,
        design: StandardDesign,
        model: WorkingModel,
        fits: Sequence[Fit[Source]],
        sources: Sequence[Sources[Source]],
    ) -> Candidates:
        if solved := fits[0].solved:
            return window.WindowCandidates(design, solved, sources[0])
        running = model.running()
        assert running  # or the fit would be a window's
        return LinearCandidates(design, running, fits, sources)

    def intervals(
        self,
        paths: Iterable[Paths[StandardDesign]],
        fits: Mapping[int, Mapping[str, Fit[Source]]],
        shared: Shared[Source],
        options: Options,
        schedule: Schedule,
    ) -> Iterator[Paths[StandardDesign]]:
        return intervals(paths, fits, shared, options)
