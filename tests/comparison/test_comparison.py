"""Tables of fits side by side."""

import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import X, sar_region, with_y


@pytest.fixture(scope="module")
def region():
    plain = sar_region(120)
    return gs.Region(plain.frame.assign(g=np.arange(120) % 30), "y", X, plain.graph)


@pytest.fixture(scope="module")
def fits(region):
    models = {"OLS": gs.Linear(), "SAR": gs.SAR(engine="sparse"), "SEM": gs.SEM("gm", "sparse")}
    return {name: model.fit(region) for name, model in models.items()}


def test_the_cells_are_statsmodels_figures(fits, region):
    theirs = sm.OLS(region.y, sm.add_constant(region.X)).fit()
    cells = gs.compare(fits, digits=6).to_frame()
    assert list(cells.index[:12:2]) == [*X, "intercept", "rho", "lambda"]
    own, order = cells["OLS"], [1, 2, 3, 0]
    assert_allclose(own[:8:2].str.rstrip("*").astype(float), theirs.params[order], rtol=1e-5)
    assert_allclose(own[1:8:2].str.strip("()").astype(float), theirs.bse[order], rtol=1e-5)
    assert list(own[8:12]) == [""] * 4 and own["Observations"] == "120"
    assert own["Log-likelihood"] == f"{theirs.llf:.2f}"
    assert list(cells.loc["Estimator"]) == ["OLS", "MLE", "GM"] and cells.loc["AIC", "SEM"] == ""


def test_stars_count_the_levels_passed(fits):
    p = gs.compare(fits).p_values.loc["c", "OLS"]
    for levels, stars in {(p / 2,): 0, (p / 2, p * 1.01): 1, (p * 1.01, p * 1.02): 2}.items():
        assert gs.compare(fits, stars=levels).to_frame().loc["c", "OLS"].count("*") == stars
    assert "*" not in str(gs.compare(fits, stars=()))


def test_each_column_names_its_kind_of_error(fits):
    table = gs.compare(fits, kind={"OLS": "cluster"}, by="g")
    expected = np.sqrt(np.diag(fits["OLS"].covariance(kind="cluster", by="g")))
    assert_allclose(table.std_errors["OLS"][fits["OLS"].params.index], expected)
    for text in (str(table), table.to_html(), table.to_latex()):
        assert "clustered by g (30) for OLS; classical for SAR, SEM." in text


def test_every_format_has_the_same_cells_and_escapes_names(region):
    frame = region.frame.assign(**{"<b>_%": region.X[:, 0] * 1e-4})
    table = gs.compare({"A & B": gs.Linear().fit(gs.Region(frame, "y", ["<b>_%", "b"]))})
    cells = table.to_frame()["A & B"]
    page = ElementTree.fromstring(f"<div>{table._repr_html_()}</div>")
    read = [tuple(cell.text or "" for cell in row) for row in page.iter("tr")]
    assert read == [("", "A & B"), *cells.items()] and read[1][0] == "<b>_%"
    assert all(cell in str(table) for cell in cells)
    latex = table.to_latex("Prices", "tab:prices")
    assert re.search(r"textgreater\{\}\\_\\% & \$-?\d+\{,\}\d{3}\^\{\*\*\*\}\$ \\\\", latex)
    assert r"A \& B" in latex and r"\label{tab:prices}" in latex
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert [row.count(" & ") for row in rows] == [1] * (len(cells) + 1)


def test_an_average_has_no_errors_and_what_is_doubtful_is_noted(fits, region):
    average = gs.GTLMMA(gs.Linear()).fit(region, [sar_region(200, seed=3)])
    with pytest.warns(gs.DataWarning):
        flat = gs.Linear().fit(gs.Region(region.frame.assign(b=1.0), "y", X))
    table = gs.compare([average, flat])
    assert_allclose(table.params["(1)"][average.params.index], average.params)
    assert table.std_errors["(1)"].isna().all() and np.isnan(table.params.loc["b", "(2)"])
    assert "Not estimable in (2): b." in table.notes and "none for (1)" in table.notes[0]
    assert "cannot rank" not in str(gs.compare(fits))
    assert "cannot rank" in str(gs.compare([flat, gs.Linear().fit(with_y(region, 2 * region.y))]))


def test_bad_arguments_are_named(fits):
    for message, options in {
        "Column 'SAR'.*2sls.*by heading": {"kind": "white"},
        "Did you mean 'OLS'": {"kind": {"ols": "white"}},
        "by applies only": {"by": "g"},
        "stars must": {"stars": 0.05},
        "at least one": {"fits": {}},
        "is a SAR": {"fits": [gs.SAR()]},
    }.items():
        with pytest.raises(gs.InputError, match=message):
            gs.compare(**{"fits": fits} | options)


@pytest.mark.parametrize("separator", [",", ";"])
def test_csv_runs_no_formula(region, separator):
    names = {"y": "-y", "a": "=1+1", "b": "@SUM(1)", "c": "c;+cmd", "g": "g;=2"}
    frame = region.frame.rename(columns=names)
    x = [names[name] for name in X]
    fits = {
        "=2+2": gs.Linear().fit(gs.Region(frame, "-y", x)),
        "other": gs.Linear().fit(gs.Region(frame, "=1+1", x[1:])),
    }
    text = gs.compare(fits, kind="cluster", by="g;=2").to_csv()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert "'=1+1" in text
    assert [cell for cell in cells if re.match(r"[=+@]|-[^0-9]", cell)] == []


def test_csv_leaves_negative_figures_as_they_are(region):
    frame = region.frame.assign(a=region.frame["a"] * -1e-4, c=region.frame["c"] * -1e12)
    table = gs.compare({"OLS": gs.Linear().fit(gs.Region(frame, "y", X))})
    cells = table.to_frame()["OLS"]
    assert re.fullmatch(r"-\d+,\d+\*+", cells["a"]) and re.match(r"-.*e-", cells["c"])
    written = [row[1] for row in csv.reader(io.StringIO(table.to_csv()))]
    assert written[1 : len(cells) + 1] == list(cells)
