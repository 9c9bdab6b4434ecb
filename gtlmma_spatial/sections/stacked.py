"""All periods of a panel as one Region."""

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import count, listing
from .._support.types import Array
from ..data.panel import Panel
from ..data.region import Region
from ..data.selection import as_given, only_region
from ..data.transforms import check_positive
from ..errors import FitError, InputError
from ..spatial import GraphSpec
from .section import Section, name_blank_columns


class Stacked(Section):
    """One region's units that are complete in every period, indexed by unit and period."""

    def _chosen(self, name: str, period: str | None, transform: str) -> tuple[pd.DataFrame, Array]:
        panel, rows = self.panel, self.panel.rows_of(name)
        if period or len(panel.periods) < 2:
            raise InputError(
                "Fixed effects and stack need several periods. Name the dates' column with "
                "--time, and select them with --start and --end, not --period."
            )
        (unit, ids), when = pd.factorize(rows[panel.id], sort=True), panel.period_of(rows)
        places = np.full((len(panel.periods), len(ids)), -1)
        places[when, unit] = np.arange(len(rows))
        if len(repeated := ids[np.unique(unit[places[when, unit] != np.arange(len(rows))])]):
            raise InputError(
                f"Region {name!r} has several rows in one period for {listing(repeated)}, and a "
                "stack needs one. Combine them with --aggregate."
            )
        needed = [panel.y, *panel.x, *panel.keep]
        complete = rows[needed].notna().all(axis=1).to_numpy()
        filled, periods = (places >= 0) & complete[places], pd.Index(panel.periods)
        used = filled.any(axis=1)
        kept = filled[used].all(axis=0)
        if len(empty := periods[(places >= 0).any(axis=1) & ~used]):
            message = (
                f"Left out {count(len(empty), 'period')} with no complete row: {listing(empty)}. "
                f"Values of {name_blank_columns(rows[~used[when]], needed)} are missing there."
            )
            self.notes.append(Note("incomplete", message, name, (*empty,)))
        if not kept.all():
            causes = _explain_gaps(panel, rows, places[used], periods[used])
            message = (
                f"Left out {count(int((~kept).sum()), 'unit')} of {len(ids):,} with gaps: "
                f"{listing(ids[~kept])}. {causes}"
            )
            self.notes.append(Note("incomplete", message, name, ids=tuple(ids[~kept])))
        if min(used.sum(), kept.sum()) < 2:
            raise FitError(
                f"Region {name!r} needs two units that are complete in two periods or more."
            )
        table_rows = places[used][:, kept].ravel()
        rows = rows.iloc[table_rows]
        check_positive(panel, rows, transform)
        index = pd.MultiIndex.from_product([periods[used], ids[kept].rename(None)])
        return rows.set_axis(index.swaplevel()), table_rows


def _explain_gaps(panel: Panel, rows: pd.DataFrame, places: Array, periods: pd.Index) -> str:
    """Say what the units with gaps lack, and whether other dates would keep them.

    Parameters
    ----------
    panel : Panel
    rows : DataFrame
        One region's.
    places : ndarray of shape (periods, units)
        The position in `rows`, or -1 where there is no row.
    periods : Index
        Those in use.
    """
    sentences = []
    needed = [panel.y, *panel.x, *panel.keep]
    in_use = rows.iloc[places[places >= 0]]
    if in_use[needed].isna().any(axis=None):
        blank = name_blank_columns(in_use, needed)
        sentences.append(f"Values of {blank} are missing. Fill them in to keep those units.")
    # Dates are to blame only if a unit has its response and covariates in just some periods.
    has_values = rows[[panel.y, *panel.x]].notna().all(axis=1).to_numpy()
    observed = (places >= 0) & has_values[places]
    if (observed.any(axis=0) & ~observed.all(axis=0)).any():
        present = observed.sum(axis=1)
        sentences.append(
            f"The period with fewest is {periods[present.argmin()]}, with {present.min():,}; "
            "--start and --end may keep more."
        )
    return " ".join(sentences)


def stack(
    panel: Panel,
    region: str | None = None,
    graph: str | None = "knn",
    *,
    transform: str = "none",
    k: int = 5,
    radius: float | None = None,
) -> Region:
    """All periods of one region as a balanced Region, for `FixedEffects` or a pooled model.

    A unit that lacks a row or a value in some period is left out, and so is a period with no
    complete row. A warning names them, and the graph is built on the units that remain.

    Parameters
    ----------
    panel : Panel
        `Panel.select` narrows its dates, which may keep more units.
    region : str, optional
        Needed if the panel has several.
    graph : {"knn", "queen", "rook", "distance"} or None
        None suits `Linear`. A panel's own neighbour lists take the place of any other.
    transform : {"none", "log", "zscore"}
        The logarithm is of the response alone. A z-score is over all periods.
    k : int
        The number of nearest neighbours.
    radius : float
        For a distance graph, in metres.

    Returns
    -------
    Region
        Indexed by unit and period, in order of period. Its ``graph`` links the units.
    """
    panel, spec = as_given(panel, bool(graph)), GraphSpec(graph, k, radius) if graph else None
    name = only_region(panel, region)
    stacked = Stacked(panel, name, None, transform, spec)
    warn(panel.graph_notes(spec) + stacked.notes)
    return stacked.region
