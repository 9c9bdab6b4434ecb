"""Copies of a source, or of the target, move nothing. The data are simulated."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gtlmma_spatial as gs
from tests.support import plain_region


@pytest.mark.parametrize("options", [{}, {"pool": True}, {"select": "bic"}], ids=str)
def test_copies_move_nothing_in_an_average(options):
    averaging, target = gs.GTLMMA(gs.Linear(), **options), plain_region(15, name="target")
    sources = [plain_region(60, k, (1, 2 + k / 4, -1, 0.5), f"s{k}") for k in (1, 2, 3)]
    copies = [gs.Linear().fit(sources[2]).estimates.with_name(f"copy {k}") for k in range(5)]
    own = gs.Linear().fit(target).estimates.with_name("own")
    with pytest.warns(gs.SourceWarning, match="estimates are those of target"):
        found = averaging.fit(target, [own, *sources, *copies])
    expected = averaging.fit(target, sources)
    assert_allclose(found.predict(), expected.predict())
    pd.testing.assert_series_equal(found.weights, expected.weights)
    left_out = [note.region for note in found.notes if note.kind == "source-repeated"]
    assert left_out == [source.name for source in [own, *copies]]


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("given_as", ["files", "rows"])
def test_copies_move_nothing_on_unseen_rows(given_as, pool, tmp_path):
    panel = gs.datasets.make_housing_panel(3, 30, 1)
    options = {"targets": ["Sim1"], "folds": 3, "pool": pool}
    expected = gs.transfer(panel, gs.Linear(), **options)
    if given_as == "files":
        fits = [
            gs.Linear().fit(gs.cross_section(panel, name, graph=None)) for name in panel.regions
        ]
        files = [
            fit.estimates.with_name(f"copy {k}").save(tmp_path / f"{k}.json")
            for k, fit in enumerate(fits)
        ]
        found = gs.transfer(panel, gs.Linear(), sources=files, **options)
    else:
        twin = panel.rows_of("Sim1").assign(city="Twin", zipcode=lambda rows: rows["zipcode"] + "b")
        doubled = gs.Panel(pd.concat([panel.frame, twin]), panel.y, panel.x)
        found = gs.transfer(doubled, gs.Linear(), **options)
    assert_allclose(found.predictions["predicted"], expected.predictions["predicted"])
    assert found.caption() == expected.caption()
    assert "source-repeated" in {note.kind for note in found.notes}
