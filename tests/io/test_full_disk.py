"""A full disk, simulated for each writer in turn, gives a message and harms no earlier result."""

import errno
import io
import shutil
import sys
import zipfile
from pathlib import Path

import pyarrow.csv
import pyogrio
import pytest
from matplotlib.figure import Figure
from pyogrio.errors import DataLayerError, DataSourceError

import gtlmma_spatial as gs
from gtlmma_spatial.cli import main
from tests.support import plain_region

NO_SPACE = OSError(errno.ENOSPC, "No space left on device")
SQL = f"sqlite3_exec(CREATE TABLE {'column, ' * 500}) failed: database or disk is full"


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.fixture(scope="module")
def forecast():
    return gs.forecast(gs.datasets.make_housing_panel(1, 10, 14), horizon=1)


@pytest.mark.parametrize(
    ("owner", "writer", "error"),
    [
        (pyogrio, "write_dataframe", DataSourceError(SQL)),
        (pyogrio, "write_dataframe", DataLayerError(SQL)),
        (Figure, "savefig", NO_SPACE),
        (pyarrow.csv, "write_csv", NO_SPACE),
        (Path, "write_text", NO_SPACE),
        (Path, "mkdir", NO_SPACE),
    ],
    ids=["new-geopackage", "geopackage", "png", "csv", "json", "folder"],
)
def test_results_on_a_full_disk(owner, writer, error, forecast, tmp_path, monkeypatch):
    (tmp_path / "predictions.csv").write_text("earlier")
    monkeypatch.setattr(owner, writer, raising(error))
    with pytest.raises(gs.InputError, match=r"(disk is full|No space).*free some space") as caught:
        gs.write_results(forecast, tmp_path, report=owner is Figure)
    assert str(tmp_path) in str(caught.value)
    assert "CREATE TABLE" not in str(caught.value)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_estimates_on_a_full_disk(tmp_path, monkeypatch):
    estimates = gs.Linear().fit(plain_region()).estimates
    monkeypatch.setattr(Path, "write_text", raising(NO_SPACE))
    with pytest.raises(gs.InputError, match="No space left"):
        estimates.save(tmp_path / "estimates.json")
    assert list(tmp_path.iterdir()) == []


def test_an_archive_is_not_blamed_for_a_full_disk(sample, tmp_path, monkeypatch):
    sample[0].to_parquet(tmp_path / "panel.parquet")
    with zipfile.ZipFile(tmp_path / "panel.zip", "w") as archive:
        archive.write(tmp_path / "panel.parquet", "panel.parquet")
    monkeypatch.setattr(shutil, "copyfileobj", raising(NO_SPACE))
    with pytest.raises(gs.InputError, match=r"panel\.zip: there is no space left in .*TMPDIR"):
        gs.read_panel(tmp_path / "panel.zip")


def test_printing_to_a_full_disk(sample, tmp_path, monkeypatch):
    sample[0].to_csv(tmp_path / "panel.csv", index=False)
    with (tmp_path / "printed.txt").open("w") as printed:
        printed.write = raising(NO_SPACE)
        monkeypatch.setattr(sys, "stdout", printed)
        monkeypatch.setattr(sys, "stderr", io.StringIO())
        assert main(["check", str(tmp_path / "panel.csv")]) == 2
    assert "Error: No space left on device. Free some space" in sys.stderr.getvalue()
