"""Write result tables as CSV or GeoPackage, and run.json, the record of how they were made."""

import hashlib
import json
import platform
import re
import warnings
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .._support.notes import Note
from .._support.text import escape_formula
from .._version import __version__

_LIBRARIES = (
    "libpysal",
    "spreg",
    "geopandas",
    "numpy",
    "scipy",
    "pandas",
    "cvxopt",
    "scikit-learn",
)
_ROWS_PER_BATCH = 200_000  # bounds the text that is held in memory
_NEEDS_QUOTES = re.compile('[",\r\n]')
_LABEL_COLUMNS = ["target", "id", "time", "method", "basis", "name"]


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index, in UTF-8, with ISO dates and every digit of each number.

    Text that a spreadsheet would run as a formula is escaped.
    """
    columns = {}
    needs_quotes = False
    for name, values in frame.items():
        if values.dtype.kind == "M":
            columns[name] = pa.array(values).cast(pa.date32())
        elif values.dtype.kind in "biuf":
            columns[name] = pa.array(values)
        else:
            codes, distinct = pd.factorize(values)
            texts = [escape_formula(str(value)) for value in distinct]
            needs_quotes = needs_quotes or any(map(_NEEDS_QUOTES.search, texts))
            indices = pa.array(codes.astype(np.int32), mask=codes < 0)
            columns[name] = pa.DictionaryArray.from_arrays(indices, pa.array(texts, pa.string()))
    # Arrow quotes all text or none, and always its header, so pandas writes that.
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if needs_quotes else "none"
    )
    header = frame[:0].rename(columns=escape_formula).to_csv(index=False, lineterminator="\n")
    with path.open("wb") as stream:
        stream.write(header.encode())
        for batch in pa.table(columns).to_batches(_ROWS_PER_BATCH):
            pyarrow.csv.write_csv(batch, stream, options)


def write_geopackage(predictions: pd.DataFrame, shapes: Any, path: Path) -> None:
    """Write predictions, each with the shape of its unit. GDAL's failures become an OSError.

    Parameters
    ----------
    predictions : DataFrame
        The rows to write, with the unit in the column "id".
    shapes : GeoDataFrame
        The units' shapes, indexed by id.
    path : Path
        The GeoPackage, which gets one layer named "predictions".
    """
    import geopandas as gpd
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    table = predictions.copy(deep=False)
    for name in table.columns.intersection(_LABEL_COLUMNS):
        codes, distinct = pd.factorize(table[name])
        texts = distinct.strftime("%Y-%m-%d") if name == "time" else distinct.astype(str)
        table[name] = texts.array.take(codes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        geometry = shapes.geometry.reindex(table["id"]).array
        columnar = pyogrio.__gdal_version__ >= (3, 8)  # twice as fast as feature by feature
        try:
            gpd.GeoDataFrame(table, geometry=geometry).to_file(
                path, layer="predictions", promote_to_multi=None, use_arrow=columnar
            )
        except (DataSourceError, DataLayerError) as error:
            cause = str(error).rpartition("failed: ")[2]  # pages of SQL may come before it
            raise OSError(f"{path.name} could not be written ({cause})") from error


def _compute_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _convert_for_json(value: Any) -> Any:
    """Convert what JSON cannot hold: a NumPy scalar to Python's own, and anything else to text."""
    return value.item() if isinstance(value, np.generic) else str(value)


def write_record(
    folder: Path,
    options: Mapping[str, Any],
    inputs: Iterable[Path] = (),
    notes: Iterable[Note] = (),
) -> None:
    """Write run.json, the record from which a run can be repeated.

    Parameters
    ----------
    folder : Path
        Where to write it. The files that are there so far are listed in the record.
    options : mapping
        The run's settings, by name.
    inputs : iterable of Path
        The files that were read. Each is recorded with its checksum.
    notes : iterable of Note
        What the run told the user.
    """
    versions = {"gtlmma_spatial": __version__, "python": platform.python_version()}
    record = {
        "options": dict(options),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "inputs": [
            {"path": str(path), "sha256": _compute_sha256(path)}
            for path in inputs
            if path.is_file()
        ],
        "files": sorted(file.name for file in folder.iterdir()),
        "notes": [note.to_dict() for note in notes],
    }
    text = json.dumps(record, indent=1, default=_convert_for_json)
    (folder / "run.json").write_text(text + "\n", encoding="utf-8")
