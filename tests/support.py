"""Simulated data and independent formulas that several test files share."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gtlmma_spatial as gs

X = ["a", "b", "c"]


def cells(n, seed=0):
    """n irregular polygons that tile a square."""
    points = np.random.default_rng(seed).uniform(1000, 2000, (n, 2))
    polygons = shapely.voronoi_polygons(shapely.multipoints(points), ordered=True).geoms
    clipped = shapely.intersection(list(polygons), shapely.box(1000, 1000, 2000, 2000))
    return gpd.GeoDataFrame(geometry=clipped, index=[f"u{i:04d}" for i in range(n)])


def sar_region(n=60, rho=0.5, beta=(1, 2, -1, 0.5), seed=0, name=None, graph="knn"):
    rng = np.random.default_rng(seed)
    frame = cells(n, seed)
    links = gs.knn_graph(frame) if graph == "knn" else gs.contiguity_graph(frame)
    frame[X] = rng.normal(size=(n, 3))
    signal = beta[0] + frame[X].to_numpy() @ beta[1:] + rng.normal(size=n)
    frame["y"] = np.linalg.solve(np.eye(n) - rho * links.sparse.toarray(), signal)
    return gs.Region(frame, "y", X, links, name)


def error_region(n=60, rho=0.0, lam=0.5, beta=(1, 2, -1, 0.5), seed=0, graph="knn"):
    """y = rho W y + X beta + u, with u = lam W u + e."""
    region = sar_region(n, 0, (0, 0, 0, 0), seed, graph=graph)
    s, b = (np.eye(n) - value * region.graph.sparse.toarray() for value in (rho, lam))
    signal = beta[0] + region.X @ beta[1:] + np.linalg.solve(b, region.y)
    return gs.Region(region.frame.assign(y=np.linalg.solve(s, signal)), "y", X, region.graph)


def with_y(region, y):
    """Another response for a refit. It shares the graph's work and has no shapes, for speed."""
    frame = pd.DataFrame(region.frame).assign(**{region.response: y})
    graph = region.operator if region.scheme else None
    return gs.Region(frame, region.response, region.variables, graph, region.name)


def differences(function, region, step=1e-5):
    """d function(region) / d y, by central differences of real refits."""
    moved = [
        np.asarray(function(with_y(region, region.y + move)))
        - np.asarray(function(with_y(region, region.y - move)))
        for move in step * np.eye(len(region))
    ]
    return np.transpose(moved) / (2 * step)


def plain_region(n=50, seed=0, beta=(1, 2, -1, 0.5), name=None, clusters=10, spread=(1.0, 0.7)):
    """Linear in a, b and c, with a smooth term in v and random effects by g."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=X)
    frame["v"], frame["g"] = rng.uniform(0, 3, n), rng.integers(clusters, size=n)
    effects = (rng.normal(size=(clusters, 2)) * spread)[frame["g"]]
    frame["y"] = beta[0] + frame[X].to_numpy() @ beta[1:] + 0.5 * np.sin(2 * frame["v"])
    frame["y"] += effects[:, 0] + effects[:, 1] * frame["a"] + rng.normal(size=n)
    return gs.Region(frame, "y", X, name=name)


def curve(x, params):
    return params[0] + params[1] * np.exp(params[2] * x[:, 0]) + params[3] * x[:, 1]


def curved_region(n=50, seed=0, params=(1, 2, 0.6, -1), name=None):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    frame["y"] = curve(frame.to_numpy(), params) + 0.5 * rng.normal(size=n)
    return gs.Region(frame, "y", ["a", "b"], name=name)


def rebuilt(panel, frame):
    """The panel with other rows."""
    return gs.Panel(frame, panel.y, panel.x, shapes=panel.shapes)


def gappy(panel, share, late=None, seed=0):
    """The panel without a share of its rows, and with some units starting in a later period."""
    frame = panel.frame
    period = frame.groupby("zipcode").cumcount()
    begun = period >= frame["zipcode"].map(late or {}).fillna(0)
    return rebuilt(
        panel, frame[begun & (np.random.default_rng(seed).uniform(size=len(frame)) >= share)]
    )


def with_logs(logs, x=None):
    """One simulated region, with these log prices and covariates by period and unit."""
    panel = gs.datasets.make_housing_panel(1, logs.shape[1], len(logs))
    frame = panel.frame.sort_values(["date", "zipcode"])
    columns = {name: np.broadcast_to(one, logs.shape).ravel() for name, one in (x or {}).items()}
    frame = frame.assign(price=np.exp(logs).ravel(), **columns)
    return gs.Panel(frame, "price", list(columns), shapes=panel.shapes)


def seasonal_logs(periods=96, units=25, noise=0.1, seed=0):
    """Log counts that are a level, a season and white noise; and the same without the noise."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(4, 6, units) + 0.3 * np.sin(np.arange(periods) * np.pi / 6)[:, None]
    return truth + noise * rng.normal(size=truth.shape), truth
