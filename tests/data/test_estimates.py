import json
import pickle
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gtlmma_spatial as gs
from gtlmma_spatial.data import estimates_file
from tests.support import curve, curved_region, plain_region, sar_region

# Written by the first release from simulated data. They must open for good: never rewrite them.
V1 = Path(__file__).parents[1] / "fixtures" / "estimates-v1"
USES = {
    "sar": (gs.SAR(), sar_region),
    "durbin": (gs.SAR(durbin=True), sar_region),
    "linear": (gs.Linear(), plain_region),
    "nonlinear": (gs.Nonlinear(curve, [0.5, 1, 0.3, 0]), curved_region),
    "partially-linear": (gs.PartiallyLinear(["v"]), plain_region),
    "mixed": (gs.Mixed("g"), plain_region),
    "forest": (gs.Forest(20), plain_region),
}


@pytest.mark.parametrize("name", [*USES, "panel"])
def test_version_1_files_open_whole_and_serve_as_sources(name, tmp_path):
    estimates = gs.Estimates.load(V1 / f"{name}.json")
    again = json.loads(estimates.save(tmp_path / "again.json").read_text())
    assert again == json.loads((V1 / f"{name}.json").read_text())
    if name == "panel":
        weights = gs.forecast(
            gs.datasets.make_housing_panel(1, 12, 12), sources=[estimates]
        ).weights
        assert list(weights["candidate"]) == ["Sim1", "simulated"]
    else:
        model, make = USES[name]
        assert list(gs.GTLMMA(model).fit(make(30, seed=9), [estimates]).weights.index) == [
            "target",
            "simulated",
        ]


def test_the_file_does_not_grow_with_the_rows(tmp_path):
    assert gs.SAR().fit(sar_region(400)).estimates.save(tmp_path / "a.json").stat().st_size < 1000


finite = st.floats(-1e300, 1e300)


@given(
    st.text(min_size=1),
    st.dictionaries(st.text().map("x{}".format), finite, max_size=4),
    st.floats(-0.9999, 0.9999),
)
def test_round_trip(name, slopes, rho):
    fields = {"model": "sar", "response": name, "n": 9, "sigma2": abs(rho)}
    estimates = gs.Estimates(
        name=name, variables=tuple(slopes), coefficients=slopes | {"rho": rho}, **fields
    )
    with tempfile.TemporaryDirectory() as folder:
        assert gs.Estimates.load(estimates.save(Path(folder, "e.json"))) == estimates


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("sar", lambda c: c.update(version=3), "Upgrade"),
        ("sar", lambda c: c["params"].update(a=float("nan")), "not a finite number"),
        ("sar", lambda c: c["params"].update(rho=1.2), "outside"),
        ("sar", lambda c: c["params"].pop("b"), "missing or unexpected: b"),
        ("sar", lambda c: c["variables"].pop(), "missing or unexpected: c"),
        ("sar", lambda c: c["details"].update(method="\ud800"), "not valid Unicode"),
        ("sar", lambda c: c.update(n="many"), "'n' must be"),
        ("sar", lambda c: c.pop("transform"), "unknown fields: transform"),
        ("sar", lambda c: c["details"].update(deep=json.loads("[" * 30 + "]" * 30)), "nested"),
        ("forest", lambda c: c["trees"][0]["left"].__setitem__(0, 0), "not a valid tree"),
        ("forest", lambda c: c["trees"][0]["value"].pop(), "not a valid tree"),
        ("panel", lambda c: c["timing"].update(last_period="2023-02-31"), "'timing' must be"),
    ],
)
def test_altered_files_are_refused(name, damage, message, tmp_path):
    damage(content := json.loads((V1 / f"{name}.json").read_text()))
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(gs.InputError, match=f"bad.json.*{message}"):
        gs.Estimates.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((V1 / "sar.json").read_bytes()[:200], "cut short"),
        (b"\x80\x04K\x01.", "not JSON"),
        (b"[" * 90_000, "nested"),
        (b" " * 200_000, "limit"),
        (b"[1]", "not an estimates file"),
    ],
    ids=["truncated", "pickle", "deep", "large", "other"],
)
def test_other_files_are_refused(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(estimates_file, "MAX_BYTES", 100_000)
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(gs.InputError, match=message):
        gs.Estimates.load(tmp_path / "bad.json")


@pytest.mark.parametrize("value", [[1], {"a": 1}, "high", 10**400], ids=lambda v: type(v).__name__)
@pytest.mark.parametrize("detail", ["first_stage_f", "refitted", "at_bound"])
def test_odd_details_open_and_break_no_table(detail, value, tmp_path):
    panel = gs.datasets.make_housing_panel(1, 20, 1)
    source = gs.SAR(engine="sparse").fit(gs.cross_section(panel)).estimates.with_name("odd")
    file = replace(source, details={detail: value}).save(tmp_path / "odd.json")
    result = gs.transfer(panel, gs.SAR("2sls", "sparse"), sources=[file])
    gs.write_results(result, tmp_path / "out", report=False)
    assert pd.read_csv(tmp_path / "out/diagnostics.csv")["first_stage_f"].isna().tolist() == [0, 1]


def with_covariance(matrix):
    return replace(gs.Estimates.load(V1 / "linear.json"), covariance=matrix)


def test_a_covariance_travels_whole_or_is_left_out(tmp_path):
    matrix = np.cov(np.random.default_rng(0).normal(size=(4, 9)))
    matrix[2] = matrix[:, 2] = np.nan
    estimates = with_covariance(lambda: matrix)
    for again in (
        gs.Estimates.load(estimates.save(tmp_path / "a.json")),
        pickle.loads(pickle.dumps(estimates)),
    ):
        assert again == estimates
        np.testing.assert_array_equal(again.covariance.to_frame(), matrix)
    assert json.loads((tmp_path / "a.json").read_text())["version"] == 2
    assert "covariance" not in estimates.without_covariance().save(tmp_path / "b.json").read_text()


@pytest.mark.parametrize(
    ("row", "values"), [(1, [2, 1]), (1, [0, -1]), (1, [None, 1]), (1, [0]), (1, ["0", 1]), (0, 1)]
)
def test_what_is_no_covariance_is_refused(row, values, tmp_path):
    content = json.loads(with_covariance(np.eye(4)).save(path := tmp_path / "a.json").read_text())
    content["covariance"][row] = values
    path.write_text(json.dumps(content))
    with pytest.raises(gs.InputError, match="no covariance matrix"):
        gs.Estimates.load(path)


V2 = V1.with_name("estimates-v2")  # likewise


@pytest.mark.parametrize("name", ["sar", "standard", "standard-no-covariance"])
def test_version_2_files_open_whole_and_serve_as_sources(name, tmp_path):
    estimates, content = gs.Estimates.load(V2 / f"{name}.json"), (V2 / f"{name}.json").read_text()
    assert json.loads(estimates.save(tmp_path / "again.json").read_text()) == json.loads(content)
    assert json.loads(content)["version"] == 2
    if name == "sar":
        weights = gs.GTLMMA().fit(sar_region(30, seed=9), [estimates]).weights
    else:
        young = gs.datasets.make_housing_panel(1, 12, 5)
        young = gs.Panel(young.frame, "price", ["inventory"], shapes=young.shapes)
        # A lone source has at most half of the vote on the path.
        weights = 2 * gs.forecast(young, sources=[estimates]).weights["weight"]
    assert weights.iloc[1] > 0.3


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda about: about["record"]["common"].append(-1), "'recipe' must be"),
        (lambda about: about.update(periods="many"), "'recipe' must be"),
        (lambda about: about["record"]["common"].pop(), "another record"),
        (lambda about: about["terms"].update(price_near_rest=["neighbours", 4, 12]), "other terms"),
    ],
)
def test_an_altered_recipe_is_refused(damage, message, tmp_path):
    content, panel = (
        json.loads((V2 / "standard.json").read_text()),
        gs.datasets.make_housing_panel(1, 8, 3),
    )
    damage(content["recipe"])
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(gs.InputError, match=message):
        gs.forecast(gs.Panel(panel.frame, "price", ["inventory"]), sources=[tmp_path / "bad.json"])


def reordered(path, folder, key):
    """The file as `jq -S` or a database would give it back."""
    content = json.loads(
        path.read_text(), object_pairs_hook=lambda pairs: dict(sorted(pairs, key=key))
    )
    (folder / "reordered.json").write_text(json.dumps(content))
    return folder / "reordered.json"


ORDERS = [lambda pair: pair[0], lambda pair: (len(pair[0]), pair[0]), lambda pair: pair[0][::-1]]


@pytest.mark.parametrize("key", ORDERS)
@pytest.mark.parametrize("path", sorted([*V1.iterdir(), *V2.iterdir()]), ids=lambda p: p.stem)
def test_released_files_open_whole_in_any_order_of_keys(path, key, tmp_path):
    again, estimates = gs.Estimates.load(reordered(path, tmp_path, key)), gs.Estimates.load(path)
    assert again == estimates and again.params.equals(estimates.params)


@pytest.mark.parametrize("key", ORDERS)
@pytest.mark.parametrize(
    ("model", "make"),
    [
        (gs.SARAR(durbin=["c", "a"]), sar_region),
        (gs.Nonlinear(curve, {"shift": 0.5, "scale": 1, "rate": 0.3, "b": 0}), curved_region),
    ],
)
def test_a_covariance_keeps_its_labels_in_any_order_of_keys(model, make, key, tmp_path):
    estimates = model.fit(make(name="A")).estimates
    again = gs.Estimates.load(reordered(estimates.save(tmp_path / "a.json"), tmp_path, key))
    assert again == estimates
    assert again.covariance.to_frame().equals(estimates.covariance.to_frame())


def test_an_order_that_is_lost_for_good_draws_a_warning(tmp_path):
    model = gs.Nonlinear(curve, {"shift": 0.5, "scale": 1, "rate": 0.3, "b": 0})
    path = model.fit(curved_region()).estimates.save(tmp_path / "a.json")
    content = json.loads(path.read_text())
    del content["details"]["covariance_order"]  # as 0.2.0 wrote it
    path.write_text(json.dumps(content))
    assert gs.Estimates.load(path).covariance.names == ("shift", "scale", "rate", "b")
    with pytest.warns(gs.SourceWarning, match="were reordered"):
        gs.Estimates.load(reordered(path, tmp_path, ORDERS[0]))
