"""Tables and the record of a run."""

import hashlib
import json
import platform
import re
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
_CHUNK = 200_000


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with ISO dates and every digit of each number."""
    columns, quote = {}, False
    for name, values in frame.items():
        if values.dtype.kind == "M":
            columns[name] = pa.array(values).cast(pa.date32())
        elif values.dtype.kind in "biuf":
            columns[name] = pa.array(values)
        else:
            codes, distinct = pd.factorize(values)
            texts = [escape_formula(str(value)) for value in distinct]
            quote = quote or any(re.search('[",\r\n]', text) for text in texts)
            places = pa.array(codes.astype(np.int32), mask=codes < 0)
            columns[name] = pa.DictionaryArray.from_arrays(places, pa.array(texts, pa.string()))
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if quote else "none"
    )
    with path.open("wb") as stream:
        stream.write(
            frame[:0]
            .rename(columns=escape_formula)
            .to_csv(index=False, lineterminator="\n")
            .encode()
        )
        for batch in pa.table(columns).to_batches(_CHUNK):
            pyarrow.csv.write_csv(batch, stream, options)


def write_geopackage(predictions: pd.DataFrame, shapes: Any, path: Path) -> None:
    """Write the predictions with their units' shapes. GDAL's failures become an OSError."""
    import warnings

    import geopandas as gpd
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    table = predictions.copy(deep=False)
    for name in table.columns.intersection(["target", "id", "time", "method", "basis", "name"]):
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


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_record(
    folder: Path,
    options: Mapping[str, Any],
    inputs: Iterable[Path] = (),
    notes: Iterable[Note] = (),
) -> None:
    """Write run.json, which also lists the files that are in `folder` so far."""
    versions = {"gtlmma_spatial": __version__, "python": platform.python_version()}
    record = {
        "options": dict(options),
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "inputs": [
            {"path": str(path), "sha256": _checksum(path)} for path in inputs if path.is_file()
        ],
        "files": sorted(file.name for file in folder.iterdir()),
        "notes": [note.to_dict() for note in notes],
    }
    text = json.dumps(
        record, indent=1, default=lambda v: v.item() if isinstance(v, np.generic) else str(v)
    )
    (folder / "run.json").write_text(text + "\n", encoding="utf-8")
