"""One region's checked data: a response, covariates and spatial weights, ready to be fitted.

A *unit* is a place with an id, such as a ZIP code. A cross-section has one row for each unit, and a
panel one for each unit and period. An *owner* is what a message calls the data, such as
"Region 'Austin'".
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, format_list, suggest_option
from .._support.types import Array
from ..errors import InputError
from ..spatial import Block, SpatialOperator, align_graph
from ..spatial.graphs import CUSTOM
from .panel_layout import PanelLayout

if TYPE_CHECKING:
    from .formula import Formula


def get_column(frame: pd.DataFrame, name: str, owner: str) -> pd.Series:
    """Get the frame's one column of that name, or raise an InputError that names `owner`."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{owner}: expected a DataFrame; got {type(frame).__name__}.")
    if name not in frame.columns:
        raise InputError(
            f"{owner}: there is no column {name!r}. {suggest_option(name, frame.columns)}"
        )
    values = frame[name]
    if isinstance(values, pd.DataFrame):
        raise InputError(f"{owner}: several columns are called {name!r}. Rename all but one.")
    return values


def _convert_to_floats(values: pd.Series, owner: str) -> Array:
    """Convert a column to floats of shape (rows,), with NaN where missing. Text is refused."""
    is_time_or_complex = values.dtype.kind in "mMc"
    if is_time_or_complex:
        raise InputError(
            f"{owner}: column {values.name!r} holds {values.dtype}. Convert it to numbers."
        )
    is_numeric = values.dtype.kind in "biuf"
    if is_numeric:
        return values.to_numpy(dtype=float, na_value=np.nan)
    parsed = pd.to_numeric(values, errors="coerce")
    is_text = (parsed.isna() & values.notna()).to_numpy()
    if is_text.any():
        examples = format_list(map(repr, values[is_text].unique()), 3)
        raise InputError(
            f"{owner}: column {values.name!r} holds text ({examples}) at "
            f"{format_list(values.index[is_text])}. Convert it to numbers, or use "
            "Region.from_formula for a category."
        )
    return parsed.to_numpy(dtype=float, na_value=np.nan)


def read_numbers(
    frame: pd.DataFrame, names: Sequence[str], owner: str, allow_missing: bool = False
) -> Array:
    """Read columns as floats, refusing text and infinite values.

    Parameters
    ----------
    frame : DataFrame
    names : list of str
        The columns to read.
    owner : str
        What errors call the frame.
    allow_missing : bool
        Whether a missing value becomes NaN, or is an error.

    Returns
    -------
    ndarray of shape (rows, names)
        Read-only.
    """
    matrix = np.empty((len(frame), len(names)))
    for place, name in enumerate(names):
        values = _convert_to_floats(get_column(frame, name, owner), owner)
        refused = np.isinf(values) if allow_missing else ~np.isfinite(values)
        if refused.any():
            fault = "infinite" if allow_missing else "missing or infinite"
            raise InputError(
                f"{owner}: column {name!r} is {fault} at {format_list(frame.index[refused])}. "
                "Fill or drop those rows, and build any graph afterwards."
            )
        matrix[:, place] = values
    return _make_read_only(matrix)


def _make_read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def check_variables(y: str, x: Sequence[str]) -> None:
    """Refuse covariates, named in `x`, that repeat or that include the response `y`."""
    if y in x:
        raise InputError(
            f"{y!r} is the response, so it cannot also be a covariate. Remove it from x."
        )
    repeated = {name for name in x if x.count(name) > 1}
    if repeated:
        raise InputError(f"x lists {format_list(sorted(repeated))} more than once. List each once.")


def _is_graph_of_panel_units(graph: Any, index: pd.Index) -> bool:
    """Tell whether the rows are units in periods, and the graph links the units, not the rows.

    Parameters
    ----------
    graph : Graph, W, scipy sparse or None
    index : Index
        The rows'. One that looks like (period, unit) is refused.
    """
    graph_size = graph.shape[0] if hasattr(graph, "shape") else getattr(graph, "n", len(index))
    if index.nlevels != 2 or graph_size >= len(index):
        return False
    if graph_size != len(index.unique(0)) and graph_size == len(index.unique(1)):
        raise InputError(
            f"The graph has {graph_size:,} units, as the index's second level has. A panel is "
            "indexed by unit and then period, so pass frame.swaplevel()."
        )
    return True


class Region:
    """The data of one region, taken as given: nothing is rescaled or dropped.

    Parameters
    ----------
    frame : DataFrame or GeoDataFrame
        One row per unit, indexed by id. A panel is indexed by unit and period; with a graph of
        its units it must be balanced, and its rows are put in order of period.
    y : str
        The response's column.
    x : list of str
        The covariates' columns, without a constant.
    graph : Graph, W, scipy sparse or None
        Row-standardised spatial weights. A Graph or W is aligned with the frame's index by id,
        a sparse matrix by position. Non-spatial models need none.
    name : str, optional
        Labels the region in weights, messages and its estimates file.
    transform : str
        A label for what the caller has already done to the data, such as ``"zscore"``.
        Sources must carry the same one.
    timing : mapping, optional
        For rows cut from a panel, the `Estimates.timing` that its fits carry.
    shapes : GeoDataFrame or GeoSeries, optional
        Where the units are, by id, for Conley's standard errors. By default the frame's geometry.

    Attributes
    ----------
    y : ndarray of shape (rows,)
        The response, read-only.
    X : ndarray of shape (rows, variables)
        The covariates, read-only.
    response : str
    variables : tuple of str
    name : str or None

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import pandas as pd
    >>> houses = pd.DataFrame({"price": [200, 340, 260], "rooms": [3, 6, 4]})
    >>> gs.Region(houses, "price", ["rooms"], name="Waco")
    <Region Waco: 3 units, price ~ rooms, graph none>
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        y: str,
        x: str | Iterable[str] = (),
        graph: Any = None,
        name: str | None = None,
        *,
        transform: str = "none",
        timing: Mapping[str, Any] | None = None,
        shapes: Any = None,
        _formula: "Formula | None" = None,
        _table_rows: Array | None = None,
    ) -> None:
        """Check the data, and align the graph with the rows.

        `_formula` supplies the columns, if a formula made them. `_table_rows`, of shape (rows,),
        gives each row's position in the user's table, if the frame was cut from one and sorted.
        """
        self.name = None if name is None else str(name)
        self.response = y
        self.variables = as_names(x)
        self.transform = transform
        self.timing = timing
        self._graph = graph
        self._shapes = shapes
        self._formula = _formula
        if not all(isinstance(label, str) for label in (y, *self.variables)):
            raise InputError("y and x must be column names, given as text.")
        check_variables(y, self.variables)
        table = frame.assign(**dict(_formula.columns.items())) if _formula else frame
        self.y: Array = read_numbers(table, [y], self.label)[:, 0]
        self.X: Array = read_numbers(table, self.variables, self.label)
        if not len(frame):
            raise InputError(f"{self.label} has no rows. Check how it was selected.")
        self._frame = frame.copy(deep=False)

        # The orders in which a caller may hold an array by row, the likeliest first.
        self._caller_orders = [np.arange(len(frame))]
        if _table_rows is not None:
            rank_in_table = np.argsort(np.argsort(_table_rows))
            self._caller_orders.append(rank_in_table)
        graph_ids = frame.index
        n_periods = 1
        if _is_graph_of_panel_units(graph, frame.index):
            layout = PanelLayout.from_index(frame.index, self.label)
            graph_ids = layout.units
            n_periods = len(layout.periods)
            self._reorder_rows(layout.rows.ravel())

        if shapes is not None and not hasattr(shapes, "geom_type"):
            raise InputError("shapes must be a GeoDataFrame or GeoSeries, indexed by id.")
        self._operator: SpatialOperator | None = None
        self.scheme: str | None = None
        if isinstance(graph, SpatialOperator):
            self._operator = graph
            self.scheme = CUSTOM
        elif graph is not None:
            block, self.scheme, notes = align_graph(graph, graph_ids)
            self._operator = SpatialOperator([block] * n_periods)
            warn(notes)
        self._frozen = True

    def _reorder_rows(self, order: Array) -> None:
        """Put the rows in a new order, given by their present positions, of shape (rows,)."""
        if (np.diff(order) > 0).all():
            return
        self._frame = self._frame.iloc[order]
        self.y = _make_read_only(self.y[order])
        self.X = _make_read_only(self.X[order])
        self._caller_orders.insert(0, order)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        frame: pd.DataFrame,
        graph: Any = None,
        name: str | None = None,
        *,
        levels: Mapping[str, Sequence[Any]] | None = None,
        shapes: Any = None,
    ) -> Self:
        """Build a region from a formula such as ``"np.log(price) ~ sqft + C(kind)"``.

        Predictions are on the scale of the left-hand side, and take the raw columns.
        A formula is Python code: use only ones that you trust.

        Parameters
        ----------
        formula : str
            ``response ~ terms``, in formulaic's syntax.
        frame, graph, name, shapes
            As for `Region`.
        levels : mapping, optional
            Each categorical column's levels, the reference first. Needed only where regions
            hold different levels of a category that is part of an interaction.

        Returns
        -------
        Region
        """
        from .formula import Formula

        owner = f"Region {name!r}" if name else "The region"
        parsed = Formula(formula, frame, levels or {}, owner)
        return cls(
            frame, parsed.response, parsed.variables, graph, name, shapes=shapes, _formula=parsed
        )

    def with_variables(self, variables: Sequence[str]) -> Self:
        """Copy the region with only these of its covariates, in this order."""
        places = [self.variables.index(name) for name in variables]
        region = copy.copy(self)
        vars(region).update(variables=tuple(variables), X=_make_read_only(self.X[:, places]))
        return region

    def with_levels(self, levels: Mapping[str, Sequence[str]]) -> Self:
        """Copy the region with a column for each category that its formula has not seen.

        Parameters
        ----------
        levels : mapping
            Levels by categorical term, as in another region's `levels`.

        Returns
        -------
        Region
            This one, if no level is new.
        """
        if self._formula is None:
            return self
        formula = self._formula.add_levels(self._frame, levels)
        if formula is None:
            return self
        covariates = read_numbers(formula.columns, formula.variables, self.label)
        region = copy.copy(self)
        vars(region).update(variables=formula.variables, X=covariates, _formula=formula)
        return region

    def __setattr__(self, name: str, value: Any) -> None:
        if "_frozen" in vars(self):
            raise AttributeError("A Region cannot be changed. Build a new one.")
        super().__setattr__(name, value)

    def __len__(self) -> int:
        return len(self.y)

    def __repr__(self) -> str:
        size = f"{len(self):,} units"
        if self._is_panel:
            n_units, n_periods = self.index.remove_unused_levels().levshape
            size = f"{n_units:,} units in {n_periods:,} periods"
        return (
            f"<Region {self.name or '(unnamed)'}: {size}, {self.response} ~ "
            f"{' + '.join(self.variables) or '1'}, graph {self.scheme or 'none'}>"
        )

    @property
    def label(self) -> str:
        """How messages refer to the region."""
        return f"Region {self.name!r}" if self.name else "The region"

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the data."""
        return self._frame.copy(deep=False)

    @cached_property
    def graph(self) -> Any:
        """The graph as given; for a forecast's stacked periods, a libpysal Graph."""
        if not isinstance(self._graph, SpatialOperator):
            return self._graph
        from ..spatial.labelled import LabelledGraph

        return LabelledGraph(Block(self._graph.to_sparse()), self.index, CUSTOM)

    @property
    def index(self) -> pd.Index:
        """The rows' labels: the units' ids, or for a panel (unit, period)."""
        return self._frame.index

    @property
    def _is_panel(self) -> bool:
        """Whether the rows are indexed by (unit, period), with units that recur."""
        if self.index.nlevels != 2:
            return False
        graph_links_rows = self._operator is not None and self._operator.blocks[0].n == len(self)
        return not graph_links_rows and self.index.get_level_values(0).has_duplicates

    @property
    def units(self) -> pd.Index:
        """Each row's unit."""
        return self.index.get_level_values(0) if self._is_panel else self.index

    @property
    def shapes(self) -> Any:
        """The units' geometry by id, or None."""
        if self._shapes is not None:
            return self._shapes.geometry
        has_geometry = getattr(self._frame, "active_geometry_name", None) in self._frame
        return self._frame.geometry.set_axis(self.units) if has_geometry else None

    @property
    def levels(self) -> dict[str, list[str]]:
        """The levels of each categorical term of the formula, the reference first."""
        return dict(self._formula.levels) if self._formula else {}

    @property
    def operator(self) -> SpatialOperator:
        """The graph's matrix, in the order of the rows."""
        if self._operator is None:
            raise InputError(f"{self.label} has no graph. Pass one, as in graph=knn_graph(frame).")
        return self._operator

    def align(self, values: Any, name: str) -> pd.Series:
        """Put a caller's value for each row, or for each unit, in the order of the rows.

        Parameters
        ----------
        values : Series or array-like
            A Series is matched by id, and anything else by position.
        name : str
            The argument's name, for messages.

        Returns
        -------
        Series
            One value for each row.
        """
        if isinstance(values, pd.Series):
            if values.index.equals(self.index):
                return values
            # A column taken before the panel's index was set has row numbers in place of ids.
            numbered = self._is_panel and values.index.equals(pd.RangeIndex(len(self)))
            if values.index.is_unique and not numbered:
                by_row = values.index.nlevels == self.index.nlevels
                return values.reindex(self.index if by_row else self.units)
        if np.shape(values) != (len(self),):
            raise InputError(
                f"{name} must name one or two columns, or hold a label for each of the "
                f"{len(self):,} rows."
            )
        return self._align_by_position(pd.Series(values), name)

    def _align_by_position(self, values: pd.Series, name: str) -> pd.Series:
        """Index values without ids, one for each row, as the rows are indexed.

        If the rows were sorted, the values may follow the caller's table or `frame`. Where their
        pattern does not tell which, a warning about the argument `name` says what was assumed.
        """
        readings = [values.iloc[order].set_axis(self.index) for order in self._caller_orders]
        if all(reading.equals(readings[0]) for reading in readings):
            return readings[0]
        plausible = [reading for reading in readings if self._is_plausible_grouping(reading)]
        if len(plausible) == 1:
            return plausible[0]
        as_sorted = (self._caller_orders[0] == np.arange(len(self))).all()
        message = (
            f"The rows were sorted, and {name} has no ids. It was taken to be in the order of "
            f"{'region.frame' if as_sorted else 'the frame given to Region'}. To be sure, name a "
            "column or pass a Series indexed by id."
        )
        warn([Note("row-order", message, self.name)])
        return readings[0]

    def _is_plausible_grouping(self, labels: pd.Series) -> bool:
        """Tell whether labels, one for each row, look as if they were in the order of the rows.

        They do if they group the rows as a column does, or are constant in each unit or period.
        """
        groups = pd.factorize(labels)[0]
        if self._is_panel:
            groups_by_row = pd.Series(groups, self.index)
            for unit_or_period in (0, 1):
                if groups_by_row.groupby(level=unit_or_period).nunique().max() == 1:
                    return True
        for _, values in self._frame.items():
            if values.dtype == "geometry":
                continue
            if np.array_equal(groups, pd.factorize(values.astype(str))[0]):
                return True
        return False

    def covariates(self, frame: pd.DataFrame, names: Sequence[str] | None = None) -> Array:
        """Build the covariates of other rows, as this region's own were built.

        Parameters
        ----------
        frame : DataFrame
            With the raw columns, if the region has a formula.
        names : list of str, optional
            Which covariates or other columns to take. By default `variables`.

        Returns
        -------
        ndarray of shape (rows, names)
            Read-only.
        """
        if self._formula:
            frame = frame.assign(**dict(self._formula.encode(frame).items()))
        return read_numbers(frame, self.variables if names is None else names, self.label)
