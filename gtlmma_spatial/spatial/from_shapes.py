"""The public functions that build a libpysal Graph from shapes."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.notes import warn
from .._support.text import format_list
from ..errors import DataWarning, InputError
from .graphs import GraphSpec, Neighbourhood
from .points import lacks_crs, looks_like_degrees
from .user_graph import check_unique

if TYPE_CHECKING:
    from libpysal.graph import Graph


def knn_graph(shapes: Any, k: int = 5) -> "Graph":
    """Link each unit to its k nearest others.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Points or polygons (taken by centroid), indexed by id. Longitude and latitude are
        converted to metres first; coordinates without a CRS are taken as planar.
    k : int
        The number of neighbours. Ties, as between coincident points, go to the lowest id.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import geopandas as gpd
    >>> places = gpd.points_from_xy([0, 100, 250, 450], [0, 0, 0, 0])
    >>> shapes = gpd.GeoSeries(places, index=["a", "b", "c", "d"], crs="EPSG:32610")
    >>> gs.knn_graph(shapes, k=2).neighbors["a"]
    ('b', 'c')
    """
    geometry = _extract_geometry(shapes)
    _warn_of_degrees(geometry)
    spec = GraphSpec("knn", k)
    graph, _no_notes = Neighbourhood(
        geometry.index, geometry, spec, by_libpysal=True
    ).build_libpysal_graph()
    return graph


def contiguity_graph(shapes: Any, rook: bool = False) -> "Graph":
    """Link polygons that touch. An island is linked to its nearest unit, with a warning.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Polygons, indexed by id.
    rook : bool
        Require a shared edge. The default, queen contiguity, accepts a shared corner.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import geopandas as gpd
    >>> from shapely import box
    >>> squares = [box(0, 0, 1, 1), box(1, 0, 2, 1), box(1, 1, 2, 2)]
    >>> shapes = gpd.GeoSeries(squares, index=["a", "b", "c"])
    >>> gs.contiguity_graph(shapes).neighbors["a"]
    ('b', 'c')
    >>> gs.contiguity_graph(shapes, rook=True).neighbors["a"]
    ('b',)
    """
    geometry = _extract_geometry(shapes)
    spec = GraphSpec("rook" if rook else "queen")
    graph, notes = Neighbourhood(
        geometry.index, geometry, spec, by_libpysal=True
    ).build_libpysal_graph()
    warn(notes)
    return graph


def distance_graph(shapes: Any, radius: float) -> "Graph":
    """Link units within a distance. One with no such neighbour gets its nearest, with a warning.

    Parameters
    ----------
    shapes : GeoDataFrame or GeoSeries
        Points or polygons (taken by centroid), indexed by id.
    radius : float
        In metres, whatever the CRS; without a CRS, in the units of the coordinates.

    Returns
    -------
    libpysal.graph.Graph
        Row-standardised, with the index of `shapes` as its ids.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> import geopandas as gpd
    >>> places = gpd.points_from_xy([0, 100, 250, 450], [0, 0, 0, 0])
    >>> shapes = gpd.GeoSeries(places, index=["a", "b", "c", "d"], crs="EPSG:32610")
    >>> gs.distance_graph(shapes, radius=220).neighbors["c"]
    ('b', 'd')
    """
    geometry = _extract_geometry(shapes)
    _warn_of_degrees(geometry)
    spec = GraphSpec("distance", radius=radius)
    graph, notes = Neighbourhood(
        geometry.index, geometry, spec, by_libpysal=True
    ).build_libpysal_graph()
    warn(notes)
    return graph


def _warn_of_degrees(geometry: Any) -> None:
    """Warn if a GeoSeries has no CRS but seems to be in longitude and latitude."""
    if lacks_crs(geometry) and looks_like_degrees(geometry):
        warnings.warn(
            "The shapes have no CRS, so distances are planar. If the coordinates are longitude "
            "and latitude, call shapes.set_crs(4326, allow_override=True) first.",
            DataWarning,
            stacklevel=3,
        )


def _extract_geometry(shapes: Any) -> Any:
    """Return the GeoSeries of `shapes`, refusing repeated ids and missing geometries."""
    if not hasattr(shapes, "geom_type"):
        raise InputError(
            f"shapes must be a GeoDataFrame or GeoSeries; got {type(shapes).__name__}."
        )
    geometry = shapes.geometry
    check_unique(geometry.index)
    blank = ~np.isfinite(geometry.bounds.to_numpy()).all(axis=1)
    if blank.any():
        raise InputError(
            f"These ids have no geometry: {format_list(geometry.index[blank])}. Drop their rows, "
            "then build the graph."
        )
    return geometry
