"""What may, and may not, move a simulated target's weights."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs

BOUNDS = ["predicted", "lower", "upper"]


@pytest.fixture(scope="module")
def panel():
    whole = gs.datasets.make_housing_panel(2, 20, 60)
    return gs.Panel(whole.frame, "price", shapes=whole.shapes)


@pytest.fixture(scope="module", params=[None, gs.SEM()], ids=["running", "window"])
def model(request):
    return request.param


@pytest.fixture(scope="module")
def good(panel, model):
    return gs.fit_panel(panel, "Sim2", recipe="standard", model=model)


def forecast(target, sources, **options):
    result = gs.forecast(target, sources=sources, horizon=2, **options)
    weights = result.weights.groupby("candidate")["weight"].first()
    return result, weights


@pytest.mark.parametrize("start", ["2023-08", None], ids=["young", "grown"])
@pytest.mark.parametrize("extra", ["absurd", "copies"])
def test_absurd_sources_and_copies_move_nothing(panel, good, model, extra, start):
    target = panel.select(["Sim1"], start=start)
    others = {f"other {k}": good for k in range(8)}
    if extra == "absurd":
        others = {
            name: replace(good, coefficients={**good.coefficients, "intercept": 0.2 + k / 100})
            for k, name in enumerate(others)
        }
    expected, before = forecast(target, [good], model=model)
    result, after = forecast(target, {"Sim2": good, **others}, model=model)
    assert before["Sim2"] > 0.05 and not after[list(others)].any()
    assert_allclose(after[before.index], before, rtol=1e-9)
    assert_allclose(result.predictions[BOUNDS], expected.predictions[BOUNDS], rtol=1e-9)
    repeated = [note.region for note in result.notes if note.kind == "source-repeated"]
    assert repeated == (list(others) if extra == "copies" else [])


def test_the_targets_own_file_is_no_source(panel, model):
    own = gs.fit_panel(panel, "Sim1", recipe="standard", model=model)
    result, weights = forecast(panel.select(["Sim1"]), {"elsewhere": own}, model=model)
    assert weights["elsewhere"] == 0
    assert "source-repeated" in {note.kind for note in result.notes}


def test_a_dict_names_files_too(panel, tmp_path):
    path = gs.fit_panel(panel, "Sim2").save(tmp_path / "file.json")
    result, weights = forecast(panel.select(["Sim1"]), {"Reno": path})
    assert list(weights.index) == ["Reno", "Sim1"] and result.options["sources"] == [str(path)]


def test_a_target_has_as_many_votes_as_its_twin(panel):
    """The twin's estimates are all but the target's, so the average is split about evenly."""
    target = panel.select(["Sim1"])
    noise = np.random.default_rng(0).normal(0, 1e-6, len(target.frame))
    frame = target.frame.assign(price=target.frame["price"] * np.exp(noise))
    twin = gs.fit_panel(gs.Panel(frame, "price", shapes=target.shapes), recipe="standard")
    _, weights = forecast(target, {"twin": twin})
    assert weights["twin"] == pytest.approx(1 / 2 * 1 / 2, abs=0.01)
