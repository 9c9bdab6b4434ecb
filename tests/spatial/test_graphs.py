import geopandas as gpd
import libpysal
import numpy as np
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial.spatial import (
    Block,
    Multiplier,
    SpatialOperator,
    compute_reduced_form,
    operator,
)
from tests.support import X, cells, sar_region


def neighbours(graph):
    return {unit: set(ids) for unit, ids in graph.neighbors.items()}


def points(x, y, crs=None):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(x, y), crs=crs)


def test_graphs_match_libpysal_on_clean_planar_shapes():
    shapes, build = cells(80), libpysal.graph.Graph
    assert neighbours(gs.knn_graph(shapes, 4)) == neighbours(build.build_knn(shapes.centroid, 4))
    for rook in (False, True):
        graph = gs.contiguity_graph(shapes, rook)
        assert neighbours(graph) == neighbours(build.build_contiguity(shapes, rook=rook))
        assert_allclose(graph.sparse.sum(axis=1), 1)


@pytest.mark.parametrize(("lon", "lat"), [(-122, 47), (179.7, 52), (-158, 21), (-170, -14)])
def test_degrees_give_the_geodesic_neighbours(lon, lat):
    rng = np.random.default_rng(0)
    x, y = (lon + rng.uniform(0, 1, 60) + 180) % 360 - 180, lat + rng.uniform(0, 1, 60)
    metres = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(x[:, None], y[:, None], x, y))[2]
    expected = {unit: set(np.argsort(row)[1:6]) for unit, row in enumerate(metres)}
    assert neighbours(gs.knn_graph(points(x, y, 4326))) == expected


def test_ties_and_coincident_points_do_not_depend_on_row_order():
    shapes = points(1000 + np.arange(48) % 4, np.arange(48) // 4 % 4)
    graph = neighbours(gs.knn_graph(shapes))
    assert graph == neighbours(gs.knn_graph(shapes.sample(frac=1, random_state=1)))
    assert all(
        len(ids) == 5 and unit not in ids and (unit + 16) % 48 in ids for unit, ids in graph.items()
    )


def test_t_junctions_hairline_gaps_corners_and_islands():
    boxes = {"wide": (0, 0, 4, 1), "tee": (1, 1, 2, 2), "gap": (4 + 1e-9, 0, 5, 1)}
    boxes |= {"corner": (5, 1, 6, 2), "island": (9, 1, 10, 2)}
    shapes = gpd.GeoSeries({name: shapely.box(*box) for name, box in boxes.items()})
    with pytest.warns(gs.DataWarning, match=r"\(island\): each was linked to its nearest"):
        queen = neighbours(gs.contiguity_graph(shapes))
    assert queen["wide"] == {"tee", "gap"}
    assert queen["corner"] == {"gap", "island"}
    with pytest.warns(gs.DataWarning, match=r"neighbour \(corner, island\)"):
        assert neighbours(gs.contiguity_graph(shapes, rook=True))["wide"] == {"tee", "gap"}
    with pytest.warns(gs.DataWarning, match="2 unconnected pieces"):
        gs.contiguity_graph(gpd.GeoSeries([shapely.box(x, 0, x + 1, 1) for x in (0, 1, 5, 6)]))


def test_a_graph_or_w_is_aligned_by_id_and_a_matrix_by_position():
    region = sar_region()
    expected, shuffled = gs.SAR().fit(region).params, region.frame.sample(frac=1, random_state=0)
    for frame, graph in [
        (shuffled, region.graph),
        (shuffled, region.graph.to_W()),
        (region.frame, region.graph.sparse),
    ]:
        assert_allclose(gs.SAR().fit(gs.Region(frame, "y", X, graph)).params, expected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda r: gs.knn_graph(r.frame[:5]), "cannot each have 5 neighbours"),
        (lambda r: gs.knn_graph(r.frame.iloc[[0, 0, *range(1, 9)]]), "ids repeat: u0000"),
        (lambda r: gs.Region(r.frame[1:], "y", X, r.graph), "Only in the graph: 'u0000'"),
        (lambda r: gs.Region(r.frame, "y", X, r.graph.transform("b")), "not row-standardised"),
        (lambda r: gs.knn_graph(points(np.arange(9) + 40, np.arange(9) - 120, 4326)), "swapped"),
        (lambda r: gs.contiguity_graph(points(range(9), range(9))), "needs polygons"),
    ],
)
def test_bad_graphs_are_refused(build, message):
    with pytest.raises(gs.InputError, match=message):
        build(sar_region())


@pytest.mark.parametrize("limit", [0, 1000])
@pytest.mark.parametrize("rho", [-0.7, 0.3, 0.98])
def test_stacked_algebra_matches_dense(rho, limit, monkeypatch):
    monkeypatch.setattr(operator, "EIGEN_LIMIT", limit)
    first, second = (Block(gs.knn_graph(cells(n)).sparse) for n in (30, 20))
    stacked = SpatialOperator([first, first, second, first])
    w, values = stacked.to_sparse().toarray(), np.random.default_rng(0).normal(size=(110, 3))
    assert_allclose(w[60:80, 60:80], second.matrix.toarray())
    s = np.eye(110) - rho * w
    g = np.linalg.solve(s, w)
    assert_allclose(Multiplier(rho).solve(stacked, values, True), np.linalg.solve(s.T, values))
    found = [
        stacked.sum_over_periods(f, rho)
        for f in (Block.log_det, Block.trace, Block.trace_squared, Block.trace_gram)
    ]
    assert_allclose(
        found, [np.linalg.slogdet(s)[1], np.trace(g), np.trace(g @ g), np.sum(g * g)], rtol=1e-8
    )


@pytest.mark.parametrize("sources", [1, 60])
def test_the_shared_series_matches_one_solve_per_source(sources):
    rng, w = np.random.default_rng(0), gs.knn_graph(cells(40)).sparse
    x, params = rng.normal(size=(40, 3)), rng.uniform(-0.999, 0.999, (4, sources))
    expected = [np.linalg.solve(np.eye(40) - p[-1] * w.toarray(), x @ p[:-1]) for p in params.T]
    assert_allclose(
        compute_reduced_form(SpatialOperator([Block(w)]), x, params).T, expected, atol=1e-11
    )
