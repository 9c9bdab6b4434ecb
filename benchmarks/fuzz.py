"""Feed the readers damaged files. Anything but a result or an InputError is a failure.

    python benchmarks/fuzz.py --minutes 10

Each input follows from its number, so `--start N --count 1` repeats a failure. Needs Unix signals.
"""

import argparse
import gzip
import io
import json
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd

import gtlmma_spatial as gs

SECONDS = 10
TOKENS = [
    *(
        "",
        " ",
        '"',
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "\0",
        "\\",
        "é",
        "\u0663",
        "\u00b2",
        "-",
        "0",
        "-1",
    ),
    *("1e999", "nan", "9" * 30, "$4K", "5%", "2,500-", "1,234", "7 p", ":", "#REF!", "null", "[]"),
    *("2023", "2023-4", "2023Q5", "2023-W54", "44927", "1/2/23", "1700-01", "2261-12-31", "M13"),
    *("2023-03-31T23:00:00Z", "2023 (p)", "2019/20", "Total", "Source: x, y", "010", "27,610"),
    *("zipcode", "date", "price", "city", "id", "Year", "State", "lon", "geometry", "a,b\\time"),
]
OPTIONS = [
    *({"aggregate": "median"}, {"aggregate": "sum", "per": "week"}, {"where": {"city": "Sim1"}}),
    *({"x": "inventory"}, {"keep": "inventory"}, {"groups": "city"}, {"id": ["city", "zipcode"]}),
    *({"time": "Year,Quarter"}, {"start": "2023-11"}, {"regions": "Sim1"}, {"decimal": ","}),
    *({"date_order": "dmy"}, {"na_values": ["0"]}, {"encoding": "cp1252"}, {"crs": "planar"}),
    *({"id": "zipcode"}, {"region": "zipcode"}, {"time": "date"}, {"y": "inventory"}),
]


class Hang(BaseException):
    """Not an Exception, which the readers would turn into a message."""


def _tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    wide = rows.pivot(index=["zipcode", "city"], columns="date", values="price").reset_index()
    number = pd.factorize(rows["zipcode"])[0]
    month = pd.to_datetime(rows["date"]).dt.month
    return {
        "long": rows,
        "located": rows.assign(lon=-100 + number / 10, lat=40 + number % 3),
        "series": pd.concat([rows.assign(line=1), rows.assign(line=2)]),
        "parts": rows.assign(State=6, County=number, Year=2023, Quarter=month % 4 + 1).drop(
            columns=["zipcode", "date"]
        ),
        "wide": wide,
        "zillow": wide.set_axis(["RegionName", "Metro", *wide.columns[2:]], axis=1).assign(
            RegionID=range(len(wide))
        ),
        "packed": wide.assign(zipcode="EUR," + wide["zipcode"]).rename(
            columns={"zipcode": "unit,geo\\time"}
        ),
        "across": rows.pivot(index="date", columns="zipcode", values="price").reset_index(),
    }


def seeds(folder: Path) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """Sound tables, and sound geography for them, by file name."""
    panel = gs.datasets.make_housing_panel(2, 6, 4)
    rows = panel.frame[["zipcode", "city", "date", "price", "inventory"]].astype({"date": str})
    for name, table in _tables(rows.round()).items():
        table.to_csv(folder / f"{name}.csv", index=False, sep="\t" if name == "packed" else ",")
    rows.to_excel(folder / "a.xlsx", index=False)
    rows.to_parquet(folder / "a.parquet")
    rows.astype({"city": "category"}).to_stata(folder / "a.dta", version=118)
    tables = {file.name: file.read_bytes() for file in sorted(folder.iterdir())}

    shapes = panel.shapes.rename_axis("zipcode").reset_index()
    for name in ("s.geojson", "s.gpkg", "s.shp.zip"):
        shapes.to_file(folder / name)
    shapes.assign(Name=shapes["zipcode"]).to_file(folder / "s.kml", driver="KML")
    shapes.to_parquet(folder / "s.parquet")
    ids = list(shapes["zipcode"])
    pairs = list(zip(ids, ids[1:] + ids[:1], strict=True))
    parts = [{"type": "Polygon", "arcs": [[n]], "id": id} for n, id in enumerate(ids)]
    topology = {
        "type": "Topology",
        "objects": {"areas": {"type": "GeometryCollection", "geometries": parts}},
        "arcs": [list(shape.exterior.coords) for shape in shapes.geometry],
    }
    texts = {
        "s.topojson": json.dumps(topology),
        "s.csv": _tables(rows)["located"].drop_duplicates("zipcode").to_csv(index=False),
        "s.gal": "\n".join(["12", *(f"{a} 1\n{b}" for a, b in pairs)]),
        "s.kwt": "\n".join(["0 12 s zipcode", *(f"{a} {b} 0.5" for a, b in pairs)]),
    }
    places = {file.name: file.read_bytes() for file in sorted(folder.glob("s.*"))}
    return tables, places | {name: text.encode() for name, text in texts.items()}


def _edit_cells(rng: random.Random, data: bytes) -> bytes:
    rows = [line.split(b",") for line in data.split(b"\n")]
    row, token = rng.choice(rows[:2] if rng.random() < 0.3 else rows), rng.choice(TOKENS).encode()
    column, action = rng.randrange(len(row)), rng.randrange(6)
    if action == 0:
        rows.insert(rng.randrange(len(rows)), list(row))
    elif action == 1:
        rows = rows[: rng.randrange(4)] if rng.random() < 0.3 else rng.sample(rows, len(rows) // 2)
    elif action == 2:
        rows = rows[:1] + [[*r[:column], token, *r[column + 1 :]] for r in rows[1:]]
    elif action == 3:
        rows = [[*r[:column], *r[column + 1 :]] for r in rows]
    else:
        row[column] = token
    return b"\n".join(map(b",".join, rows))


def damaged(rng: random.Random, data: bytes) -> bytes:
    """The file with one change: to its cells, to its bytes, or to a file inside it."""
    if data.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(data)) and rng.random() < 0.8:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as old:
                files = {name: old.read(name) for name in old.namelist()}
        except Exception:  # already damaged
            return data
        victim = rng.choice(list(files) or ["empty"])
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            for name, content in files.items():
                new.writestr(name, damaged(rng, content) if name == victim else content)
        return packed.getvalue()
    if b"\0" not in data and rng.random() < 0.75:
        return _edit_cells(rng, data)
    start = rng.randrange(len(data) + 1)
    patch = rng.choice([rng.randbytes(rng.randint(1, 4)), rng.choice(TOKENS).encode(), b"\xff" * 4])
    rest = rng.choice([len(patch), len(patch), len(patch), 0, rng.randrange(50), len(data)])
    return data[:start] + patch + data[start + rest :]


def attempt(number: int, tables: dict[str, bytes], places: dict[str, bytes], folder: Path) -> str:
    """Read one damaged input, and say whether it was read or refused."""
    rng = random.Random(number)
    files = dict([rng.choice(list(tables.items())), rng.choice(list(places.items()))])
    table, shapes = files
    victim = table if rng.random() < 0.65 else shapes
    for _ in range(rng.choice([0, 1, 1, 1, 2, 4])):
        files[victim] = damaged(rng, files[victim])
    if rng.random() < 0.1:
        packed = gzip.compress(files[victim], mtime=0)
        files[victim] = damaged(rng, packed) if rng.random() < 0.3 else packed
    for name, data in files.items():
        (folder / name).write_bytes(data)
    options = {k: v for some in rng.sample(OPTIONS, rng.randrange(3)) for k, v in some.items()}
    try:
        given = victim == shapes or rng.random() < 0.5
        gs.read_panel(folder / table, folder / shapes if given else None, **options).summary(k=2)
    except gs.InputError:
        return "refused"
    return "read"


def _hang(*_: object) -> None:
    raise Hang(f"no answer within {SECONDS} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--start", type=int, default=0, help="the first input's number")
    parser.add_argument("--count", type=int, default=sys.maxsize, help="the most inputs to try")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, _hang)
    tally: Counter[str] = Counter()
    seen, end = set(), time.monotonic() + 60 * options.minutes
    with tempfile.TemporaryDirectory() as scratch:
        tables, places = seeds(Path(scratch))
        while time.monotonic() < end and tally.total() < options.count:
            number = options.start + tally.total()
            signal.alarm(SECONDS)
            try:
                tally[attempt(number, tables, places, Path(scratch))] += 1
            except (Exception, Hang) as error:
                tally["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                ours = [
                    f"{f.filename}:{f.lineno}" for f in frames if "gtlmma_spatial" in f.filename
                ]
                if (place := " < ".join(ours[:-3:-1])) not in seen:
                    seen.add(place)
                    print(f"input {number}: {error!r:.200} at {place}", flush=True)
            signal.alarm(0)
    print(dict(tally))
    return int(bool(tally["failed"]))


if __name__ == "__main__":
    sys.exit(main())
