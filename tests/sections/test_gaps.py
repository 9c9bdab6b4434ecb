"""Messages name what is really missing, and count the folds scored. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs
from tests.support import rebuilt


@pytest.fixture(scope="module")
def panel():
    return gs.datasets.make_housing_panel(1, 20, 3)


def blanked(panel, kept):
    """The panel with its first covariate missing in the last period, for all but some units."""
    frame = panel.frame.copy()
    lacking = (frame["zipcode"].factorize()[0] >= kept) & (frame["date"] == frame["date"].max())
    frame.loc[lacking, panel.x[0]] = np.nan
    return rebuilt(panel, frame)


@pytest.mark.parametrize("run", [gs.stack, gs.cross_section, gs.transfer])
def test_too_few_units_for_k_are_traced_to_the_gaps(run, panel):
    with pytest.raises(gs.FitError, match=f"Left out 16 .*{panel.x[0]!r}"):
        run(blanked(panel, kept=4))


def test_too_few_rows_for_the_model_are_traced_to_the_gaps(panel):
    with pytest.raises(gs.FitError, match=f"Left out 18 .*{panel.x[0]!r}"):
        gs.transfer(blanked(panel, kept=2), gs.Linear(), period=panel.periods[-1])


def test_the_dates_are_blamed_where_they_would_help(panel):
    with pytest.warns(gs.DataWarning, match=f"{panel.x[0]!r} are missing.*with 15; --start"):
        gs.stack(blanked(panel, kept=15))


def test_a_cross_section_names_the_missing_label(panel):
    frame = panel.frame.assign(
        agent=lambda rows: rows["zipcode"].where(rows["zipcode"] > rows["zipcode"].min())
    )
    labelled = gs.Panel(frame, panel.y, panel.x, keep="agent")
    with pytest.warns(gs.DataWarning, match="3 rows with missing values of 'agent':"):
        gs.cross_section(labelled, graph=None)


@pytest.mark.parametrize(
    ("targets", "words"), [("A", "in 3 of 5 folds"), ("B", "in 5 folds"), (None, "in 3 to 5 of 5")]
)
def test_the_verdict_counts_the_folds_that_were_scored(targets, words):
    # A's seven rows fall in folds of 2, 2, 1, 1 and 1, and five neighbours each need six rows.
    whole = gs.datasets.make_housing_panel(["A", "B"], 20, 1)
    frame = pd.concat([whole.rows_of("A")[:7], whole.rows_of("B")])
    panel = gs.Panel(frame, whole.y, whole.x[:1], shapes=whole.shapes)
    result = gs.transfer(panel, gs.SAR(engine="sparse"), targets=targets, folds=5)
    assert words in result.caption()
