"""Figures, folders of results, and the paper's experiments."""

from matplotlib.colors import Normalize
from matplotlib.figure import Figure

import gtlmma_spatial as gs
from tests.release.recording import SHORT, housing


def make_axes():
    return Figure().subplots()


def list_names(paths):
    return dict.fromkeys(sorted(path.name for path in paths), True)


def ignore_progress(stage, done, total):
    pass


def plots():
    panel = housing(9)
    method = "target-mle"
    past = gs.backtest(panel, methods=["gtlmma-mle", "equal", method], last=2, **SHORT)
    ahead = gs.forecast(panel, methods=["gtlmma-mle", method], horizon=2, **SHORT)
    prices = panel.frame.groupby("zipcode")["price"].last()
    average = gs.transfer(panel, gs.Linear()).results["Sim1"]
    time = panel.periods[-2]
    drawn = {
        "observed": gs.plots.plot_observed(past, "Sim2", time=time, ax=make_axes()),
        "predicted": gs.plots.plot_predicted(
            past, "Sim2", method=method, time=time, ax=make_axes()
        ),
        "errors": gs.plots.plot_errors(past, "Sim2", method=method, time=time, ax=make_axes()),
        "forecast": gs.plots.plot_forecast(ahead, "Sim2", "01020", method=method, ax=make_axes()),
        "horizons": gs.plots.plot_horizons(ahead, "Sim2", method=method, ax=make_axes()),
        "scores": gs.plots.plot_scores(past, "mape", ax=make_axes()),
        "weight_map": gs.plots.plot_weight_map(past, "Sim2", method="equal", ax=make_axes()),
        "weight_matrix": gs.plots.plot_weight_matrix(past, method="equal", ax=make_axes()),
        "over_time": gs.plots.plot_weights_over_time(past, "Sim2", method="equal", ax=make_axes()),
        "weights": gs.plots.plot_weights(average.weights, ax=make_axes()),
        "own weights": average.plot_weights(ax=make_axes()),
        "graph": gs.plots.plot_graph(gs.knn_graph(panel.shapes), panel.shapes, ax=make_axes()),
        "map": gs.plots.plot_map(
            prices - prices.mean(),
            panel.shapes,
            diverging=True,
            norm=Normalize(-1e5, 1e5),
            ax=make_axes(),
            cmap="RdBu",
            bar=False,
        ),
    }
    return {name: ax.has_data() for name, ax in drawn.items()}


def folders():
    result = gs.forecast(housing(9).select(["Sim1"]), horizon=2)
    written = gs.write_results(result, "out", report=True, progress=ignore_progress, jobs=1)
    return {"forecast": list_names(written)}


def paper():
    houses = gs.datasets.make_housing_panel(["SD", "LA"], 30, 2, end="2022-02")
    houses.frame.to_csv("HouseTS.csv", index=False)
    houses.shapes.rename_axis("ZCTA5CE20").to_file("zctas.gpkg")
    experiments = {
        "housets": gs.reproduce.housets(
            "HouseTS.csv",
            "zctas.gpkg",
            year=2022,
            regions=["SD", "LA"],
            transform="log",
            zeros="missing",
            seed=1,
            jobs=1,
            progress=ignore_progress,
        ),
        "consistency": gs.reproduce.consistency(
            sizes=[49], replications=1, seed=1, jobs=1, progress=ignore_progress
        ),
        "simulation": gs.reproduce.simulation(
            scenarios=[3],
            informative=[10],
            replications=1,
            methods=["target-mle", "target-sparse"],
            seed=1,
            jobs=1,
            progress=ignore_progress,
        ),
    }
    pinned = {}
    for name, experiment in experiments.items():
        pinned |= {f"{name}.{title}": table for title, table in experiment.tables.items()}
        pinned[f"{name}.files"] = list_names(experiment.write(name, report=False))
    return pinned


PARTS = (plots, folders, paper)
