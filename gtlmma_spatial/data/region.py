"""One region's checked data."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from .._support.notes import Note, warn
from .._support.text import as_names, listing, suggestion
from .._support.types import Array
from ..errors import InputError
from ..spatial import Block, SpatialOperator, weight_matrix
from ..spatial.graphs import CUSTOM
from .layout import Layout

if TYPE_CHECKING:
    from .formula import Formula


def column(frame: pd.DataFrame, name: str, owner: str) -> pd.Series:
    """The one column of that name."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{owner}: expected a DataFrame; got {type(frame).__name__}.")
    if name not in frame.columns:
        raise InputError(f"{owner}: there is no column {name!r}. {suggestion(name, frame.columns)}")
    if isinstance(values := frame[name], pd.DataFrame):
        raise InputError(f"{owner}: several columns are called {name!r}. Rename all but one.")
    return values


def numbers(frame: pd.DataFrame, names: Sequence[str], owner: str, gaps: bool = False) -> Array:
    """The named columns as a read-only float matrix, with NaN only where `gaps` allows."""
    matrix = np.empty((len(frame), len(names)))
    for place, name in enumerate(names):
        values = column(frame, name, owner)
        if values.dtype.kind in "mMc":
            raise InputError(
                f"{owner}: column {name!r} holds {values.dtype}. Convert it to numbers."
            )
        parsed = values if values.dtype.kind in "biuf" else pd.to_numeric(values, errors="coerce")
        if parsed is not values and (text := (parsed.isna() & values.notna()).to_numpy()).any():
            raise InputError(
                f"{owner}: column {name!r} holds text "
                f"({listing(map(repr, values[text].unique()), 3)}) at "
                f"{listing(frame.index[text])}. Convert it to numbers, or use Region.from_formula "
                "for a category."
            )
        matrix[:, place] = parsed.to_numpy(dtype=float, na_value=np.nan)
        bad = np.isinf(matrix[:, place]) if gaps else ~np.isfinite(matrix[:, place])
        if bad.any():
            raise InputError(
                f"{owner}: column {name!r} is {'infinite' if gaps else 'missing or infinite'} at "
                f"{listing(frame.index[bad])}. Fill or drop those rows, and build any graph "
                "afterwards."
            )
    matrix.flags.writeable = False
    return matrix


def check_variables(y: str, x: Sequence[str]) -> None:
    """Refuse covariates that repeat, or that would put the response on both sides."""
    if y in x:
        raise InputError(
            f"{y!r} is the response, so it cannot also be a covariate. Remove it from x."
        )
    if repeated := {name for name in x if x.count(name) > 1}:
        raise InputError(f"x lists {listing(sorted(repeated))} more than once. List each once.")


def _is_of_units(graph: Any, index: pd.Index) -> bool:
    """Whether the rows are units in periods, and the graph links the units."""
    size = graph.shape[0] if hasattr(graph, "shape") else getattr(graph, "n", len(index))
    if index.nlevels != 2 or size >= len(index):
        return False
    if size != len(index.unique(0)) and size == len(index.unique(1)):
        raise InputError(
            f"The graph has {size:,} units, as the index's second level has. A panel is indexed by "
            "unit and then period, so pass frame.swaplevel()."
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
    y, X : ndarray
        The response and covariates, read-only.
    response : str
    variables : tuple of str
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
        self.name = None if name is None else str(name)
        self.response, self.variables = y, as_names(x)
        self._graph, self.transform = graph, transform
        if not all(isinstance(label, str) for label in (y, *self.variables)):
            raise InputError("y and x must be column names, given as text.")
        check_variables(y, self.variables)
        values = frame.assign(**dict(_formula.columns.items())) if _formula else frame
        self.y: Array = numbers(values, [y], self.label)[:, 0]
        self.X: Array = numbers(values, self.variables, self.label)
        if not len(frame):
            raise InputError(f"{self.label} has no rows. Check how it was selected.")
        ids, periods = frame.index, 1
        # The orders in which a caller may hold an array by row, the likeliest first.
        self._orders = [np.arange(len(frame))]
        if _table_rows is not None:  # where each row lay in the table that it was cut from
            self._orders.append(np.argsort(np.argsort(_table_rows)))
        if _is_of_units(graph, ids):
            ids, _, rows = Layout.of(frame.index, self.label)
            periods, order = len(rows), rows.ravel()
            if (np.diff(order) < 0).any():
                frame, self.y, self.X = frame.iloc[order], self.y[order], self.X[order]
                self.y.flags.writeable = self.X.flags.writeable = False
                self._orders.insert(0, order)
        self._frame = frame.copy(deep=False)
        self._formula, self.timing, self._shapes = _formula, timing, shapes
        if shapes is not None and not hasattr(shapes, "geom_type"):
            raise InputError("shapes must be a GeoDataFrame or GeoSeries, indexed by id.")
        self._operator: SpatialOperator | None = None
        self.scheme: str | None = None
        if isinstance(graph, SpatialOperator):
            self._operator, self.scheme = graph, CUSTOM
        elif graph is not None:
            block, self.scheme, notes = weight_matrix(graph, ids)
            self._operator = SpatialOperator([block] * periods)
            warn(notes)
        self._frozen = True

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
        levels : mapping, optional
            Each categorical column's levels, the reference first. Needed only where regions
            hold different levels of a category that is part of an interaction.
        frame, graph, name, shapes
            As for `Region`.
        """
        from .formula import Formula

        parsed = Formula(formula, frame, levels or {}, f"Region {name!r}" if name else "The region")
        y, x = parsed.response, parsed.variables
        return cls(frame, y, x, graph, name, shapes=shapes, _formula=parsed)

    def keeping(self, variables: Sequence[str]) -> Self:
        """The same region with only these of its covariates."""
        smaller, columns = copy.copy(self), self.X[:, list(map(self.variables.index, variables))]
        columns.flags.writeable = False
        vars(smaller).update(variables=tuple(variables), X=columns)
        return smaller

    def allowing(self, levels: Mapping[str, Sequence[str]]) -> Self:
        """The same region, with a column for any of these further `levels` of its terms."""
        if not self._formula or not (wider := self._formula.allowing(self._frame, levels)):
            return self
        region, columns = copy.copy(self), numbers(wider.columns, wider.variables, self.label)
        vars(region).update(variables=wider.variables, X=columns, _formula=wider)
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
            size = "{:,} units in {:,} periods".format(*self.index.remove_unused_levels().levshape)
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
        """The units' ids."""
        return self._frame.index

    @property
    def _is_panel(self) -> bool:
        index = self.index
        whole = self._operator is not None and self._operator.blocks[0].n == len(self)
        return index.nlevels == 2 and not whole and index.get_level_values(0).has_duplicates

    @property
    def units(self) -> pd.Index:
        """Each row's unit."""
        return self.index.get_level_values(0) if self._is_panel else self.index

    @property
    def shapes(self) -> Any:
        """The units' geometry by id, or None."""
        if self._shapes is not None:
            return self._shapes.geometry
        located = getattr(self._frame, "active_geometry_name", None) in self._frame
        return self._frame.geometry.set_axis(self.units) if located else None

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
        """Sorted rows leave two readings: the order of the caller's table, and that of `frame`."""
        readings = [values.iloc[order].set_axis(self.index) for order in self._orders]
        if all(reading.equals(readings[0]) for reading in readings):
            return readings[0]
        plausible = [reading for reading in readings if self._follows_rows(reading)]
        if len(plausible) == 1:
            return plausible[0]
        as_sorted = (self._orders[0] == np.arange(len(self))).all()
        message = (
            f"The rows were sorted, and {name} has no ids. It was taken to be in the order of "
            f"{'region.frame' if as_sorted else 'the frame given to Region'}. To be sure, name a "
            "column or pass a Series indexed by id."
        )
        warn([Note("row-order", message, self.name)])
        return readings[0]

    def _follows_rows(self, values: pd.Series) -> bool:
        """Whether the values repeat a column, or are constant in each unit or in each period."""
        codes = pd.factorize(values)[0]
        if self._is_panel:
            by_row = pd.Series(codes, self.index)
            if any(by_row.groupby(level=level).nunique().max() == 1 for level in (0, 1)):
                return True
        columns = (
            other.astype(str) for _, other in self._frame.items() if other.dtype != "geometry"
        )
        return any(np.array_equal(codes, pd.factorize(other)[0]) for other in columns)

    def covariates(self, frame: pd.DataFrame, names: Sequence[str] | None = None) -> Array:
        """The covariates of other rows as a matrix, built as this region's own were."""
        if self._formula:
            frame = frame.assign(**dict(self._formula.encode(frame).items()))
        return numbers(frame, self.variables if names is None else names, self.label)
