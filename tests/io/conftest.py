import numpy as np
import pytest

import gtlmma_spatial as gs

X = ["inventory", "Total Population"]


@pytest.fixture(scope="session")
def sample():
    """A small simulated panel's rows and shapes, with an accent in one name and a few gaps."""
    panel = gs.datasets.make_housing_panel(["San José", "Reno"], 14, 5, end="2023-05")
    frame = panel.frame[["date", "city", "zipcode", "price", *X]]
    frame.loc[[3, 40], "inventory"] = np.nan
    return frame, panel.shapes.rename_axis("ZCTA5CE20")[["geometry"]].reset_index()


@pytest.fixture(scope="session")
def predict(sample):
    """Read a table and shapes, and return a backtest's predictions by id and month."""

    def run(table=sample[0], shapes=sample[1], x=X, graph="knn", **options):
        panel = gs.read_panel(table, shapes, x=x, **options)
        rows = gs.backtest(panel, methods=["gtlmma-mle"], lags=1, window=2, graph=graph).predictions
        keys = [rows["target"].astype(str), rows["id"].astype(str), rows["time"].dt.month]
        return rows.set_index(keys)["predicted"]

    return run
