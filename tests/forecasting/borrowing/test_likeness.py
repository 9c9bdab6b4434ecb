"""Sources of the target's kind and of another, on simulated series."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import gtlmma_spatial as gs
from gtlmma_spatial.forecasting.borrowing.files import make_source
from gtlmma_spatial.forecasting.borrowing.source import Source
from gtlmma_spatial.forecasting.borrowing.trust import measure_likeness
from gtlmma_spatial.forecasting.prepare.terms import Terms
from gtlmma_spatial.forecasting.uncertainty.record import ErrorRecord
from tests.forecasting.support import MONTHLY, take_snapshot

KINDS = {"smooth": ([0.001], [1, -1.4, 0.5]), "raw": ([0.03, -0.02], [1])}


def simulated(kind, periods, seed):
    whole = gs.datasets.make_housing_panel(1, 25, periods)
    shocks = np.random.default_rng(seed).normal(size=(periods + 30, 26))
    growth = 0.003 + lfilter(*KINDS[kind], shocks[:, 1:] + shocks[:, :1] / 2, axis=0)[30:]
    frame = whole.frame.assign(price=np.exp(growth.cumsum(axis=0)).ravel())
    return gs.Panel(frame, "price", shapes=whole.shapes)


@pytest.fixture(scope="module")
def files():
    return {
        kind: gs.fit_panel(simulated(kind, 90, 1), recipe="standard").with_name(kind)
        for kind in KINDS
    }


def weights(panel, sources, **options):
    table = gs.forecast(panel, sources=list(sources), **options).weights
    return table.set_index("candidate")["weight"]


@pytest.mark.parametrize("months", [6, 30])
@pytest.mark.parametrize(("kind", "other"), [("raw", "smooth"), ("smooth", "raw")])
def test_a_source_of_another_kind_is_turned_down(files, kind, other, months):
    panel = simulated(kind, months, 2)
    both = weights(panel, files.values())
    assert both[kind] > 0.15 and both[other] < 0.01
    assert weights(panel, [files[other]])[other] < 0.02


def test_likeness_falls_with_the_gaps_in_persistence_and_noise():
    snapshot = take_snapshot(simulated("raw", 40, 2), [39])
    traits = [(0, 1), (0, 1), (0.3, 1), (-0.3, 1), (0, 10), (np.nan, 1)]
    row = [Source(record=ErrorRecord(np.empty(0), np.array([noise, 0]), r)) for r, noise in traits]
    same, smoother, rougher, noisier, unknown = measure_likeness(snapshot, [row])[0]
    periods = np.sum(0.5 ** (np.arange(39) / 12))
    assert same == unknown == 1 and rougher == pytest.approx(smoother ** (1 / 16))
    assert smoother == pytest.approx(np.exp(-((np.arctanh(0.3) / 0.35) ** 2) / 2), abs=0.01)
    assert noisier == pytest.approx(np.exp(-periods * (np.log(10) / 7) ** 2 / 2))


def test_with_only_strangers_the_forecast_is_the_targets_own(files):
    methods = ["gtlmma-mle", "target-mle"]
    result = gs.forecast(
        simulated("raw", 12, 3), sources=[files["smooth"]], horizon=12, methods=methods
    )
    ours, own = (result.predictions.query(f"method == {name!r}") for name in methods)
    assert_allclose(ours[["predicted", "lower"]], own[["predicted", "lower"]], rtol=2e-3)


def test_the_target_keeps_its_vote_among_alike_sources():
    others = [gs.fit_panel(simulated("raw", 60, seed), recipe="standard") for seed in (5, 6, 7)]
    found = weights(simulated("raw", 6, 2), others)
    assert found["Sim1"] > 1 / 4 and found.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_without_its_persistence_shows_it_in_its_covariance(files, kind):
    file, terms = files[kind], Terms("price", [], MONTHLY)
    record = {name: row for name, row in file.recipe["record"].items() if name != "durbin_watson"}
    older = replace(file, recipe=file.recipe | {"record": record})
    given, found = (make_source(one, terms, gs.SAR().running()).record for one in (file, older))
    assert found.persistence == pytest.approx(given.persistence, abs=0.03)
