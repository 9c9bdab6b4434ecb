"""How often each kind of standard error's 95% interval holds the truth. All data are simulated.

python benchmarks/standard_errors.py [--replications 1000]

Each kind is tried on the errors that it is for, beside the classical kind on the same fits.
"""

import argparse

import geopandas as gpd
import numpy as np
import pandas as pd
import scipy.sparse as sp
from common import show
from scipy.sparse.linalg import splu
from scipy.special import stdtrit

import gtlmma_spatial as gs
from gtlmma_spatial.spatial.distance import build_bartlett_kernel

UNITS, PERIODS, SIDE, REACH = 2000, 8, 100_000, 3000
TRUTH = {"a": 1.0, "rho": 0.4, "lambda": 0.4}
SECTION = {"Linear": gs.Linear(), "SLX": gs.SLX(), "SAR, 2SLS": gs.SAR("2sls")}
LIKELIHOODS = {"SAR": gs.SAR(), "SEM": gs.SEM()}
OTHERS = {"SEM, GM": gs.SEM("gm"), "SARAR": gs.SARAR(), "SARAR, GM": gs.SARAR("gm")}


def two_way(models, lee_yu=True):
    suffix = ", two-way" if lee_yu else ", two-way, lee_yu=False"
    return {name + suffix: gs.FixedEffects(m, "two-way", lee_yu) for name, m in models.items()}


class World:
    """Points in a square, in one period or several, and ways of drawing related values on them."""

    def __init__(self, units, periods):
        self.shape, self.rng = (periods, units), np.random.default_rng(0)
        self.points = gpd.GeoSeries.from_xy(*self.rng.uniform(1e3, SIDE, (2, units)))
        self.graph, self.near = gs.knn_graph(self.points), build_bartlett_kernel(self.points, REACH)
        self.spread = splu(sp.csc_array(sp.eye_array(units) - 0.4 * self.graph.sparse)).solve
        rows = pd.MultiIndex.from_product([range(periods), range(units)], names=["t", "unit"])
        self.index = rows.swaplevel() if periods > 1 else pd.RangeIndex(units)
        self.groups = np.tile(np.arange(units) % 50, periods)
        self.operator = self.region({"y": 0, "a": 0, "b": 0}, self.graph).operator

    def region(self, columns, graph):
        frame = pd.DataFrame(columns, self.index).assign(group=self.groups)
        return gs.Region(frame, "y", ["a", "b"], graph, shapes=self.points)

    def independent(self):
        return self.rng.normal(size=self.shape)

    def grouped(self):
        return self.independent() + self.rng.normal(size=50)[self.groups]

    def lasting(self):
        return self.independent().cumsum(axis=0)

    def nearby(self):
        return (self.near @ self.independent().T).T

    def fit(self, model, errors):
        """The covariates are related as the errors are, since only then does the kind matter."""
        draw = self.independent if errors == "unequal" else getattr(self, errors)
        a, b, noise = draw(), draw(), draw()
        noise *= np.abs(a) if errors == "unequal" else 1
        inner = getattr(model, "model", model)
        extra = getattr(inner, "spatial_parameters", ())
        y = a - b + (self.spread(noise.T).T if "lambda" in extra else noise)
        if inner is not model:
            y += a.mean(axis=0) + b.mean(axis=1, keepdims=True)
        y = self.spread(y.T).T if "rho" in extra else y
        return model.fit(
            self.region({"y": y.ravel(), "a": a.ravel(), "b": b.ravel()}, self.operator)
        )


def covers(fit, **options):
    errors = fit.errors(**options)
    table = errors.tabulate(fit.params).reindex(list(TRUTH))
    miss = (table["estimate"] - list(TRUTH.values())).abs() / table["std. error"]
    return (miss < stdtrit(errors.degrees, 0.975)).where(miss.notna()).to_numpy(float)


def main(replications):
    section, panel = World(UNITS, 1), World(UNITS // 10, PERIODS)
    classical = {"kind": "classical"}
    cases = [
        (section, "independent", classical, SECTION | LIKELIHOODS | OTHERS),
        (section, "unequal", {"kind": "white"}, SECTION),
        (section, "grouped", {"kind": "cluster", "by": "group"}, SECTION),
        (section, "nearby", {"kind": "conley", "radius": 4 * REACH}, SECTION),
        (panel, "independent", classical, two_way(LIKELIHOODS) | two_way(LIKELIHOODS, False)),
        (panel, "unequal", {"kind": "white"}, two_way(SECTION)),
        (panel, "lasting", {"kind": "cluster", "by": "unit"}, two_way(SECTION)),
        (panel, "lasting", classical, two_way(LIKELIHOODS)),
    ]
    rows = []
    for world, errors, options, models in cases:
        for name, model in models.items():
            fits = (world.fit(model, errors) for _ in range(replications))
            own, plain = np.mean([[covers(f, **options), covers(f, **classical)] for f in fits], 0)
            rows.append([errors, name, options["kind"], *own, plain[0]])
    show(rows, ["errors", "model", "kind", "slope", "rho", "lambda", "slope, classical"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    main(parser.parse_args().replications)
