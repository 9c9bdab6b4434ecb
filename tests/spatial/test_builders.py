"""libpysal's builders are called, and give the links that arrays give."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from libpysal.graph import Graph

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import GraphSpec, Neighbourhood, builders, contiguity
from tests.support import cells

KNN = GraphSpec("knn", 5)
QUEEN = GraphSpec("queen")
ROOK = GraphSpec("rook")
BAND = GraphSpec("distance", radius=200)


@pytest.fixture
def calls(monkeypatch):
    """The names of libpysal's builders, in the order in which they are called."""
    names = []

    def watch(name):
        build = getattr(Graph, name)

        def watched(*arguments, **options):
            names.append(name)
            return build(*arguments, **options)

        monkeypatch.setattr(Graph, name, watched)

    for name in ("build_knn", "build_contiguity", "build_distance_band"):
        watch(name)
    return names


def assert_paths_agree(shapes, spec):
    """The two paths give the same notes and, to the last bit, the same matrix."""
    units = np.arange(len(shapes))
    by_arrays = Neighbourhood(shapes.index, shapes.geometry, spec)
    by_libpysal = Neighbourhood(shapes.index, shapes.geometry, spec, by_libpysal=True)
    expected, expected_notes = by_arrays.build(units)
    block, notes = by_libpysal.build(units)
    assert notes == expected_notes
    for part in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(block.matrix, part), getattr(expected.matrix, part))


def test_the_graph_functions_call_the_builders(calls):
    shapes = cells(40)
    gs.knn_graph(shapes)
    gs.contiguity_graph(shapes)
    gs.contiguity_graph(shapes, rook=True)
    gs.distance_graph(shapes, 300)
    assert calls == ["build_knn", "build_contiguity", "build_contiguity", "build_distance_band"]


@pytest.mark.parametrize("cut", [gs.cross_section, gs.stack])
def test_cross_sections_call_the_builders(cut, calls):
    panel = gs.datasets.make_housing_panel(1, 25, 3)
    cut(panel)
    cut(panel, graph="queen")
    cut(panel, graph="distance", radius=30_000)
    assert calls == ["build_knn", "build_contiguity", "build_distance_band"]


def test_the_papers_application_calls_the_builder_once_a_metro(calls, monkeypatch):
    panel = gs.datasets.make_housing_panel(["SD", "LA"], 25, 2, end="2023-02")
    run = gs.reproduce.housets(panel, regions=["SD", "LA"]).backtest
    assert calls == ["build_knn"] * 2
    monkeypatch.setattr(builders, "MOST_UNITS", 0)
    by_arrays = gs.reproduce.housets(panel, regions=["SD", "LA"]).backtest
    assert len(calls) == 2
    assert run.predictions.equals(by_arrays.predictions)


@pytest.mark.parametrize("options", [{}, {"graph": "queen"}, {"lags": 1, "window": 4}])
def test_a_forecast_builds_its_graphs_from_arrays(options, calls):
    gs.forecast(gs.datasets.make_housing_panel(2, 12, 14), **options)
    assert calls == []


@pytest.mark.parametrize("crs", [32610, 4326])
def test_in_a_city_libpysal_alone_finds_the_links(crs, monkeypatch):
    shapes = cells(60).set_crs(32610).to_crs(crs)
    monkeypatch.delattr(builders, "find_nearest")
    monkeypatch.delattr(Neighbourhood, "_subsets")
    monkeypatch.delattr(contiguity, "_link_by_vertices")
    assert gs.knn_graph(shapes).n_edges == 60 * 5
    assert gs.contiguity_graph(shapes).n_components == 1


@pytest.mark.parametrize("spec", [KNN, QUEEN, ROOK, BAND], ids=str)
@pytest.mark.parametrize("excess", [0, 1])
def test_the_paths_agree_on_each_side_of_the_limit_on_units(spec, excess, calls, monkeypatch):
    monkeypatch.setattr(builders, "MOST_UNITS", 50)
    assert_paths_agree(cells(50 + excess), spec)
    assert len(calls) == 1 - excess


@pytest.mark.parametrize("excess", [0, 1])
def test_the_paths_agree_on_each_side_of_the_limit_on_vertices(excess, calls, monkeypatch):
    shapes = cells(50)
    monkeypatch.setattr(builders, "MOST_VERTICES", shapes.count_coordinates().sum() - excess)
    assert_paths_agree(shapes, ROOK)
    assert len(calls) == 1 - excess


@pytest.mark.parametrize("excess", [0, 1])
def test_the_paths_agree_on_each_side_of_the_limit_on_links(excess, calls, monkeypatch):
    in_a_row = gpd.GeoSeries.from_xy(150 * np.arange(10), np.zeros(10))
    monkeypatch.setattr(builders, "MOST_LINKS", 2 * 9 - excess)
    assert_paths_agree(in_a_row, BAND)
    assert len(calls) == 1 - excess


@pytest.mark.parametrize(("units", "expected"), [(6, []), (7, ["build_knn"])])
def test_the_paths_agree_where_all_or_nearly_all_are_neighbours(units, expected, calls):
    assert_paths_agree(cells(units), KNN)
    assert calls == expected


@pytest.mark.parametrize("spec", [KNN, BAND], ids=str)
@pytest.mark.parametrize("coincident", [0, 1])
def test_the_paths_agree_on_ties_and_coincident_points(spec, coincident, calls):
    place = np.arange(36 + coincident) % 36
    grid = gpd.GeoSeries.from_xy(100 * (place % 6), 100 * (place // 6))
    assert_paths_agree(grid.sample(frac=1, random_state=0), spec)
    assert len(calls) == 1 - coincident


@pytest.mark.parametrize(
    ("west", "south", "width"),
    [(-122, 47, 0.5), (179.7, 52, 1), (-125, 25, 50), (-180, -80, 360)],
    ids=["city", "antimeridian", "continent", "world"],
)
def test_the_paths_agree_in_degrees(west, south, width, calls):
    rng = np.random.default_rng(0)
    longitude = (west + rng.uniform(0, width, 300) + 180) % 360 - 180
    latitude = south + rng.uniform(0, min(width, 160), 300)
    points = gpd.GeoSeries.from_xy(longitude, latitude, crs=4326)
    assert_paths_agree(points, KNN)
    assert_paths_agree(points, GraphSpec("distance", radius=10_000 * width))
    assert calls == ["build_knn", "build_distance_band"]


@pytest.mark.parametrize("spec", [QUEEN, ROOK], ids=str)
def test_the_paths_agree_on_awkward_polygons(spec, calls):
    hole = shapely.box(11, 1, 12, 2)
    polygons = [
        # Two that meet at a corner, which each of them repeats.
        shapely.Polygon([(0, 0), (1, 0), (1, 1), (1, 1), (0, 1)]),
        shapely.Polygon([(2, 1), (2, 2), (1, 2), (1, 1), (1, 1)]),
        shapely.box(2, 1.2, 3, 1.8),  # a T-junction
        shapely.box(-1, 0, -1e-9, 1),  # a hairline gap
        shapely.box(10, 0, 13, 3).difference(hole),
        hole,
        shapely.MultiPolygon([shapely.box(13, 0, 14, 3), shapely.box(0, -1, 1, 0)]),
        shapely.Polygon([(14, 0), (15, 3), (15, 0), (14, 3)]),  # a bow tie
        shapely.Polygon([(20, 0)] * 4),  # collapsed to a point
        shapely.force_3d(shapely.box(30, 0, 31, 1)),  # an island
    ]
    assert_paths_agree(gpd.GeoSeries(polygons), spec)
    assert calls == ["build_contiguity"]


@pytest.mark.parametrize(
    ("name", "radius"), [("zcta2020_metros.zip", 8_000), ("ncovr_counties.zip", 60_000)]
)
def test_the_paths_agree_on_real_shapes(name, radius, data, calls):
    shapes = gpd.read_file(data / name).dropna(subset="geometry")
    for spec in (KNN, QUEEN, ROOK, GraphSpec("distance", radius=radius)):
        assert_paths_agree(shapes, spec)
    assert len(calls) == 4
