"""A panel written in a random mix of publishers' habits is read back as the same panel."""

import bz2
import gzip
import random

import numpy as np
import pandas as pd
import pytest

import gtlmma_spatial as gs

STEPS = {
    "W-MON": ["%Y-%m-%d", "%G-W%V", "%d %b %Y", "serial"],
    "MS": ["%Y-%m", "%Y%m", "%b %Y", "%YM%m", "%Y-%m-%dT00:00:00Z", "serial"],
    "QS": ["%YQ{q}", "%Y-{q}", "Q{q} %Y", "%Y-%m-%d"],
    "6MS": ["%YH{h}", "%Y-S{h}", "%Y-%m"],
    "YS": ["%Y", "%Y (p)", "X%Y"],
    "5YS": ["%Y", "%Y*"],
}
NUMBERS = ["{:.0f}", "{:,.0f}", "${:,.0f}", "{:.0f} p", "${k:.0f}K", "{:.2f}"]
GAPS = ["", "NA", ":", "#DIV/0!", "(D)"]
IDS = {
    "zipcode": (["00601", "02134", "27610"], ["{}", "{n}", "{n:,}", "8600000US{}"]),
    "GEOID": (["06001", "06003", "41001"], ["{}", "pair"]),
    "ZIP3": (["010", "100", "601"], ["{}"]),
    "NUTS_ID": (["de11", "de12", "fr10"], ["{}"]),
}


def dated(date, form):
    if form == "serial":
        return str((date - pd.Timestamp("1899-12-30")).days)
    return date.strftime(form).format(q=date.quarter, h=1 + (date.month > 6))


def laid_out(rng, truth, field):
    """The header and rows of a table, and the options that it needs."""
    step = truth.attrs["step"]
    form, number, gap = rng.choice(STEPS[step]), rng.choice(NUMBERS), rng.choice(GAPS)
    cells = truth.map(lambda v: gap if np.isnan(v) else number.format(v, k=v / 1000))
    spelling, layout = rng.choice(IDS[field][1]), rng.choice(["long", "wide", "across"])
    dates = [dated(date, form) for date in truth.columns]
    if layout == "across":
        return (
            ["date", *truth.index],
            [[d, *cells[c]] for d, c in zip(dates, cells, strict=True)],
            {},
        )
    names, options = [field], {}
    keys = [[spelling.format(unit, n=int(unit) if unit.isdigit() else 0)] for unit in truth.index]
    if spelling == "pair":
        names, keys = ["State", "County"], [[str(int(u[:2])), str(int(u[2:]))] for u in truth.index]
    rows = [[*key, *row] for key, row in zip(keys, cells.to_numpy(), strict=True)]
    header = [*names, *dates]
    if layout == "long":
        times, time = [[date] for date in dates], ["date"]
        if step == "QS" and rng.random() < 0.5:
            times, time = (
                [[str(d.year), str(d.quarter)] for d in truth.columns],
                ["Year", "Quarter"],
            )
        size, header = len(names), [*names, *time, "price"]
        rows = [[*r[:size], *t, v] for r in rows for t, v in zip(times, r[size:], strict=True)]
    if rng.random() < 0.3:
        header, options = ["Series", *header], {"where": {"Series": "Sales"}}
        rows = [["Sales", *row] for row in rows] + [["Rents", *row[:-1], "7"] for row in rows]
    rng.shuffle(rows)
    return header, rows, options


def saved(rng, header, rows, folder):
    above = rng.choice([[], [["House prices"]], [["House prices"], [], ["Released", "in May"], []]])
    labels = rng.choice(
        [[], [], [[f"About {letter}" for letter, _ in zip("abcdefghijklm", header, strict=False)]]]
    )
    below = rng.choice(
        [[], [[], ["Source: invented"]], [["Late figures are early, and may yet change"]]]
    )
    lines = [*above, header, *labels, *rows, *below]
    frame = pd.DataFrame([[*line, *[None] * (len(header) - len(line))] for line in lines])
    commas = "," in "".join(map("".join, rows))  # 1,234 is clear only in comma-separated text
    if rng.random() < 0.3 and not commas:
        frame.to_excel(path := folder / "t.xlsx", header=False, index=False)
    else:
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        sep = "," if commas else rng.choice(",;\t|")
        frame.to_csv(
            path := folder / "t.csv", sep=sep, header=False, index=False, encoding=encoding
        )
    suffix, pack = rng.choice([("", bytes), (".gz", gzip.compress), (".bz2", bz2.compress)])
    (packed := path.with_name(path.name + suffix)).write_bytes(pack(path.read_bytes()))
    return packed


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_layouts_gives_the_same_panel(seed, tmp_path):
    rng = random.Random(seed)
    field, step = rng.choice(list(IDS)), rng.choice(list(STEPS))
    ids, dates = IDS[field][0], pd.date_range("1980-01-01", periods=rng.randint(6, 9), freq=step)
    values = [[1000.0 * rng.randint(3, 900) for _ in dates] for _ in ids]
    truth = pd.DataFrame(values, ids, dates)
    truth.iloc[rng.randrange(3), rng.randrange(len(dates))] = np.nan
    truth.attrs["step"] = step
    header, rows, options = laid_out(rng, truth, field)
    shapes = pd.DataFrame(
        {field: [unit.upper() for unit in ids], "lon": [-99, -98, -97], "lat": 40}
    )

    panel = gs.read_panel(saved(rng, header, rows, tmp_path), shapes, **options)

    units, grid = panel.grid(*panel.regions)
    assert list(units) == ids and list(panel.shapes.geometry.x) == [-99, -98, -97]
    assert panel.periods == tuple(dates.strftime("%Y-%m-%d"))
    np.testing.assert_array_equal(grid[:, :, 0].T, truth)
