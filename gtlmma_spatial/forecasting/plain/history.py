"""A region's history for the plain recipe, which takes every value as it is.

A *recipe* says how data are prepared and fitted: the *standard* one fits log growth on all history,
and the *plain* one fits own lags in a fixed window.
"""

from collections.abc import Sequence

import numpy as np

from ..._support.notes import Note
from ..._support.types import Array
from ...data.panel import Panel
from ...data.transforms import check_positive, transform_response
from ...models import WorkingModel
from ...spatial import Block, GraphSpec
from ..prepare.history import History

# From this many periods, work that speeds up later fits on one graph pays for itself.
_MANY_PERIODS = 60


class PlainHistory(History):
    """A `History` under one transform. It has geography only if some model needs it."""

    def __init__(
        self,
        panel: Panel,
        name: str,
        models: Sequence[WorkingModel],
        graph: GraphSpec,
        transform: str,
        by_libpysal: bool = False,
    ) -> None:
        super().__init__(panel, name, models)
        if (self.y <= 0).any():
            check_positive(panel, panel.rows_of(name), transform)
        self.modelled = transform_response(self.y, transform)
        self.notes = panel.suspects(name)
        if any(model.spatial or (model.spatial is None and panel.located) for model in models):
            self.neighbourhood = panel.neighbourhood(self.ids, graph, by_libpysal=by_libpysal)
        self._graphs: dict[bytes, tuple[Block, list[Note]]] = {}

    def build_graph(self, units: Array) -> tuple[Block | None, list[Note]]:
        """Build, once, the graph on the units marked True, with notes on its repairs.

        The graph is None if the history has no geography.
        """
        if not self.neighbourhood:
            return None, []
        key = units.tobytes()
        if key not in self._graphs:
            graph, notes = self.neighbourhood.build(np.flatnonzero(units))
            if units.all() and len(self.y) >= _MANY_PERIODS:
                graph.expect_reuse()
            self._graphs[key] = graph, notes
        return self._graphs[key]
