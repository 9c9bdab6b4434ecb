"""What the releases' programs share: their data, and how their results are recorded.

To add a part to a program, record it with that release, never with a later one:

    cp -r tests/release tests/fixtures CHECKOUT/tests
    (cd CHECKOUT && python -m tests.release.PROGRAM)
    cp CHECKOUT/tests/release/results-VERSION.json tests/release
"""

import contextlib
import io
import json
import tempfile
import warnings

import numpy as np
import pandas as pd

import gtlmma_spatial as gs

X = ["inventory", "median_dom"]
SHORT = {"lags": 2, "window": 4}
# The standard recipe may forecast better, so its tables keep only their shape and these columns.
KEYS = ("target", "id", "time", "method", "candidate", "horizon", "observed")
_SAMPLED = 12


def housing(periods=16, **options):
    panel = gs.datasets.make_housing_panel(3, 16, periods, **options)
    return gs.Panel(panel.frame, "price", X, shapes=panel.shapes)


def digest(value):
    """A result as plain JSON. A long column becomes its length, a sample and its sum."""
    if isinstance(value, pd.DataFrame):
        return {str(name): digest(value[name].to_numpy()) for name in value}
    if isinstance(value, pd.Series):
        return {"index": digest(value.index.to_numpy()), "values": digest(value.to_numpy())}
    if not isinstance(value, np.ndarray):
        return value
    values = value.ravel()
    places = np.unique(np.linspace(0, len(values) - 1, min(len(values), _SAMPLED)).astype(int))
    if values.dtype.kind not in "iuf":
        return [len(values), *(None if pd.isna(v) else str(v) for v in values[places])]
    numbers = [np.nansum(np.abs(values)), np.isnan(values).sum(), *values[places]]
    return [len(values), *(None if np.isnan(v) else float(f"{v:.10g}") for v in numbers)]


def outline(table, loose):
    """A table's digest, in which the `loose` columns have only their place and length."""
    return digest(table) | {name: len(table) for name in loose if name in table}


def shape(table):
    """A table's digest, in which only the `KEYS` have their values."""
    return outline(table, [name for name in table if name not in KEYS])


def run(part):
    """One part's results, from a scratch folder."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        return {name: digest(value) for name, value in part().items()}


def record(parts, file):
    """Write every part's results, one to a line."""
    assert file.name == f"results-{gs.__version__}.json", "record with the release itself"
    lines = [
        f"{json.dumps(f'{part.__name__}: {name}')}: {json.dumps(value)}"
        for part in parts
        for name, value in run(part).items()
    ]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
