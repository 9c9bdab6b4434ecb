"""Stacking all periods of one region of a panel as a balanced Region.

A row is *complete* if it has the response, the covariates and the panel's `keep` columns.
*Balanced* means that every unit has a complete row in every period.
"""

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import format_count, format_list
from .._support.types import Array
from ..data.panel import Panel
from ..data.region import Region
from ..data.targets import check_panel, choose_single_region
from ..data.transforms import check_positive
from ..errors import FitError, InputError
from ..spatial import GraphSpec
from .section import Section, name_blank_columns

_NO_ROW = -1


class StackedSection(Section):
    """One region's units that are complete in every period, indexed by unit and period."""

    def _select_rows(self) -> tuple[pd.DataFrame, Array]:
        """Select a balanced set of complete rows, and note the periods and units left out.

        Returns
        -------
        rows : DataFrame
            Indexed by (unit, period), in order of period.
        table_rows : ndarray of int, of shape (rows,)
            Their positions among the region's rows in the panel.
        """
        panel = self.panel
        rows = panel.rows_of(self.name)
        if self.period or len(panel.periods) < 2:
            raise InputError(
                "Fixed effects and stack need several periods. Name the dates' column with "
                "--time, and select them with --start and --end, not --period."
            )
        periods = pd.Index(panel.periods)
        ids, places = _locate_rows(panel, self.name)  # places: (periods, units)
        has_row = places != _NO_ROW
        needed = [panel.y, *panel.x, *panel.keep]
        row_is_complete = rows[needed].notna().all(axis=1).to_numpy()
        complete = has_row & row_is_complete[places]
        keep_period = complete.any(axis=1)
        keep_unit = complete[keep_period].all(axis=0)

        # A period without any row is no loss, and the panel has noted it.
        lost_periods = periods[has_row.any(axis=1) & ~keep_period]
        if len(lost_periods):
            lost_rows = rows[~keep_period[panel.period_of(rows)]]
            message = (
                f"Left out {format_count(len(lost_periods), 'period')} with no complete row: "
                f"{format_list(lost_periods)}. Values of {name_blank_columns(lost_rows, needed)} "
                "are missing there."
            )
            self.notes.append(Note("incomplete", message, self.name, tuple(lost_periods)))
        lost_units = ids[~keep_unit]
        if len(lost_units):
            causes = _explain_gaps(panel, rows, places[keep_period], periods[keep_period])
            message = (
                f"Left out {format_count(len(lost_units), 'unit')} of {len(ids):,} with gaps: "
                f"{format_list(lost_units)}. {causes}"
            )
            self.notes.append(Note("incomplete", message, self.name, ids=tuple(lost_units)))
        if keep_period.sum() < 2 or keep_unit.sum() < 2:
            raise FitError(
                f"Region {self.name!r} needs two units that are complete in two periods or more."
            )

        table_rows = places[np.ix_(keep_period, keep_unit)].ravel()
        rows = rows.iloc[table_rows]
        check_positive(panel, rows, self.transform)
        index = pd.MultiIndex.from_product([periods[keep_period], ids[keep_unit].rename(None)])
        return rows.set_axis(index.swaplevel()), table_rows


def _locate_rows(panel: Panel, region: str) -> tuple[pd.Index, Array]:
    """Find the row of each period and unit in one region, and refuse any that has several.

    Returns
    -------
    ids : Index
        The region's units, sorted.
    places : ndarray of int, of shape (periods, units)
        Positions in ``panel.rows_of(region)``, or -1 where there is no row.
    """
    ids, period_of_row, unit_of_row = panel.cells(region)
    positions = np.arange(len(unit_of_row))
    places = np.full((len(panel.periods), len(ids)), _NO_ROW)
    places[period_of_row, unit_of_row] = positions
    overwritten = places[period_of_row, unit_of_row] != positions
    if overwritten.any():
        repeated = ids[np.unique(unit_of_row[overwritten])]
        raise InputError(
            f"Region {region!r} has several rows in one period for {format_list(repeated)}, and a "
            "stack needs one. Combine them with --aggregate."
        )
    return ids, places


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
    has_row = places != _NO_ROW
    in_use = rows.iloc[places[has_row]]
    if in_use[needed].isna().any(axis=None):
        blank = name_blank_columns(in_use, needed)
        sentences.append(f"Values of {blank} are missing. Fill them in to keep those units.")
    # Dates are to blame only if a unit has its response and covariates in just some periods.
    has_values = rows[[panel.y, *panel.x]].notna().all(axis=1).to_numpy()
    observed = has_row & has_values[places]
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
    """Stack all periods of one region as a balanced Region, for `FixedEffects` or a pooled model.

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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> income = gs.datasets.load_us_income().select(start="2005")
    >>> south = gs.stack(income, "South", graph=None)
    >>> south.index.levshape  # units and periods
    (16, 5)
    """
    check_panel(panel)
    panel = panel.as_given(spatial=bool(graph))
    spec = GraphSpec(graph, k, radius) if graph else None
    name = choose_single_region(panel, region)
    section = StackedSection(panel, name, None, transform, spec)
    warn(panel.note_ignored_graph_options(spec) + section.notes)
    return section.region
