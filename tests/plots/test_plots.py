import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from gtlmma_spatial._support import style
from tests.support import cells, sar_region


@pytest.fixture(scope="module")
def result():
    return gs.backtest(gs.datasets.make_housing_panel([r"$\bad$", "_b", "C"], 15, 9))


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    "name",
    [
        "forecast",
        "horizons",
        "observed",
        "predicted",
        "errors",
        "scores",
        "weight_map",
        "weight_matrix",
        "weights_over_time",
    ],
)
def test_figures_draw_on_the_axes_given_and_label_simulated_data(name, result, ax, tmp_path):
    assert getattr(gs.plots, f"plot_{name}")(result, ax=ax) is ax
    ax.figure.savefig(tmp_path / "f.png")  # a name read as mathematics would fail here
    assert "simulated" in ax.get_title()


def test_a_diverging_map_is_centred_and_draws_gaps(ax):
    shapes = cells(4)
    shapes.loc["u0003", "geometry"] = shapely.MultiPolygon(
        [shapely.box(0, 0, 1, 1), shapely.box(2, 2, 3, 3)]
    )
    gs.plots.plot_map(
        pd.Series({"u0002": -1.0, "u0000": 0.0, "u0001": 4.0}), shapes, diverging=True, ax=ax
    )
    colours = ax.collections[0].get_facecolors()[:, :3]
    assert (
        colours[0].min() > 0.95 and colours[1, 0] > colours[1, 2] and colours[2, 0] < colours[2, 2]
    )
    assert_allclose(colours[3:], 0xBB / 255)
    assert ax.figure.axes[1].get_ylim() == (-4, 4)


def test_the_graph_has_a_line_per_link(ax):
    shapes = cells(20)
    assert (
        len(
            gs.plots.plot_graph(gs.knn_graph(shapes, 3), shapes, ax=ax)
            .collections[1]
            .get_segments()
        )
        == 60
    )


def test_the_matrix_holds_mean_weights(result, ax):
    rows = result.weights[result.weights["method"] == "tracked"]
    expected = rows.pivot_table("weight", "target", "candidate").loc[result.targets, result.targets]
    assert_allclose(
        gs.plots.plot_weight_matrix(result, method="tracked", ax=ax).images[0].get_array(), expected
    )


def test_a_result_plots_its_weights():
    result = gs.GTLMMA().fit(sar_region(30), [sar_region(seed=1)])
    ax = result.plot_weights()
    assert np.allclose([bar.get_width() for bar in ax.patches], result.weights)
    plt.close(ax.figure)


@pytest.fixture(scope="module")
def ahead():
    return gs.forecast(gs.datasets.make_housing_panel(2, 12, 14), horizon=3)


def test_a_units_fan_holds_its_history_and_predictions(ahead, ax):
    past, path = (
        line.get_ydata() for line in gs.plots.plot_forecast(ahead, "Sim2", "01015", ax=ax).lines
    )
    rows = ahead.predictions.query("id == '01015'")
    assert_allclose(past, ahead.panel.frame.query("zipcode == '01015'")["price"])
    assert_allclose(path, [past[-1], *rows["predicted"]])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == rows["upper"].max()
    with pytest.raises(gs.InputError, match="Unknown id in Sim1"):
        gs.plots.plot_forecast(ahead, "Sim1", "01015", ax=ax)


def test_the_horizons_chart_shows_the_best_naive_rule(ahead, ax):
    errors = ahead.horizons.query("target == 'Sim1'").pivot_table("rmse_log", "horizon", "method")
    naive, _, ours = (
        line.get_ydata() for line in gs.plots.plot_horizons(ahead, "Sim1", ax=ax).lines
    )
    assert_allclose(naive, errors[["last-value", "drift", "mean-growth"]].min(axis=1))
    assert_allclose(ours, errors["gtlmma-mle"])


@pytest.mark.filterwarnings("error")
def test_any_span_of_dates_gets_a_few_ticks_and_no_warning(ax):
    style.set_date_ticks(ax)
    start = np.datetime64("2016-04-15")
    for days in [*range(1, 100, 3), *range(100, 1500, 30), 10_000, 40_000]:
        ax.set_xlim(start, start + days)
        assert 2 <= len(ax.get_xticks()) <= 9


@pytest.mark.parametrize(("lon", "layers"), [(-98, 2), (10, 1)])
def test_points_in_the_us_get_state_outlines(lon, layers):
    shapes = gpd.GeoSeries.from_xy([lon, lon + 1, lon + 2], [31, 33, 32], crs=4326)
    ax = gs.plots.plot_map(pd.Series([1.0, 2, 3]), shapes, ax=Figure().subplots())
    assert len(ax.collections) == layers and ax.dataLim.width == 2
