"""Monte Carlo checks that the criterion estimates the risk, up to a constant."""

import numpy as np
import pytest

import gtlmma_spatial as gs
from tests.support import curve, curved_region, plain_region, sar_region, with_y

WEIGHTS = np.array([[0, 0.5, 0.5], [0.4, 0.2, 0.4], [0.7, 0.3, 0], [1, 0, 0]]).T


def gaps(model, region, mean, root, sources, runs, penalty):
    """Criterion minus loss, with and without the penalty: (runs, weight vectors) each."""
    rng, shared = np.random.default_rng(0), [model.fit(source).estimates for source in sources]
    bare, penalties = [], []
    for _ in range(runs):
        y = mean + root @ rng.normal(size=len(mean))
        fit = model.fit(with_y(region, y))
        averaged = fit.candidates(shared) @ WEIGHTS
        bare.append(np.sum((y[:, None] - averaged) ** 2 - (mean[:, None] - averaged) ** 2, axis=0))
        penalties.append(2 * penalty(fit) * WEIGHTS[0])
    return np.add(bare, penalties), np.array(bare)


def standard_errors_from(values, expected):
    return np.abs(values.mean(axis=0) - expected) / (values.std(axis=0) / np.sqrt(len(values)))


@pytest.mark.parametrize(("method", "durbin"), [("mle", False), ("2sls", False), ("mle", True)])
def test_theorem_1(method, durbin):
    region = sar_region(40)
    w = region.graph.sparse.toarray()
    root = np.linalg.inv(np.eye(40) - 0.4 * w)
    omega, x = root @ root.T, np.column_stack([np.ones(40), region.X, *[w @ region.X] * durbin])

    def penalty(fit):
        inverse = np.linalg.inv(np.eye(40) - fit.params["rho"] * w)
        return np.trace(inverse @ np.column_stack([x, w @ fit.predict()]) @ fit.jacobian @ omega)

    sources = [sar_region(seed=1), sar_region(seed=2, rho=0.2)]
    model, mean = gs.SAR(method, "sparse", durbin=durbin), root @ (1 + region.X @ [2, -1, 0.5])
    full, bare = gaps(model, region, mean, root, sources, 600, penalty)
    assert standard_errors_from(full, np.trace(omega)).max() < 3
    assert standard_errors_from(bare, np.trace(omega))[1:].min() > 4


def dependence_on_weights(model, make, mean_of, runs=300):
    region = make(60)
    sources, penalty = [make(200, 1), make(200, 2)], lambda fit: fit.penalty / fit.sigma2
    both = gaps(model, region, mean_of(region), np.eye(60), sources, runs, penalty)
    return [standard_errors_from(gap[:, 1:] - gap[:, :1], 0) for gap in both]


def linear_mean(region):
    return 1 + region.X @ [2, -1, 0.5]


def clustered_mean(region):
    return linear_mean(region) + np.random.default_rng(5).normal(size=10)[region.frame["g"]]


@pytest.mark.parametrize(
    ("model", "make", "mean_of"),
    [
        (gs.Linear(), plain_region, linear_mean),
        (gs.Linear(ridge=20), plain_region, linear_mean),
        (
            gs.Nonlinear(curve, [1, 2, 0.6, -1]),
            curved_region,
            lambda r: curve(r.X, [1, 4, 0.7, -1]),
        ),
        (
            gs.PartiallyLinear(["v"]),
            plain_region,
            lambda r: linear_mean(r) + np.sin(r.frame["v"].to_numpy()),
        ),
        (gs.Mixed("g"), plain_region, clustered_mean),
    ],
    ids=["ols", "ridge", "nonlinear", "partially-linear", "mixed"],
)
def test_criterion_minus_risk_does_not_depend_on_the_weights(model, make, mean_of):
    full, bare = dependence_on_weights(model, make, mean_of, 1000 if make is curved_region else 300)
    assert full.max() < 3
    assert bare.max() > 4


def test_the_printed_mixed_penalty_does_depend_on_them():
    full, _ = dependence_on_weights(
        gs.Mixed("g", penalty="paper"), plain_region, clustered_mean, 100
    )
    assert full.min() > 10
