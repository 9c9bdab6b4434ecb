"""Re-saving a panel as people do changes no prediction; what is unclear gets a message."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

import gtlmma_spatial as gs


def edited(change):
    return lambda f, p: p.write_text(change(f.to_csv(index=False)), encoding="utf-8", newline="")


def column(name, change, **options):
    return lambda f, p: f.assign(**{name: f[name].map(change)}).to_csv(p, index=False, **options)


def saved(**options):
    return lambda f, p: f.to_csv(p, **{"index": False, **options})


FORMS = {
    "plain.csv": saved(),
    "indexed.csv": saved(index=True),
    "tabs.tsv": saved(sep="\t"),
    "pipes.txt": saved(sep="|"),
    "packed.csv.gz": saved(),
    "packed.csv.zip": saved(),
    "table.parquet": lambda f, p: f.set_index("zipcode").to_parquet(p),
    "table.xlsx": lambda f, p: f.assign(zipcode=f.zipcode.astype(int)).to_excel(
        p, index=False, startrow=2
    ),
    "table.dta": lambda f, p: f.rename(columns=lambda c: c.replace(" ", "_")).to_stata(
        p, write_index=False, version=118, convert_dates={"date": "tm"}
    ),
    **{
        f"{name}.csv": saved(encoding=name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    "two-encodings.csv": lambda f, p: p.write_bytes(
        f.to_csv().encode().replace("é".encode(), b"\xe9", 3)
    ),
    "semicolons.csv": saved(sep=";", decimal=","),
    "european.csv": column(
        "price", lambda v: f"{v:,.2f} €".translate({44: 46, 46: 44}), sep=";", decimal=","
    ),
    "dollars.csv": column("price", "${:,.2f}".format),
    "thousands.csv": column("Total Population", "{:,.0f}".format),
    "title.csv": edited(lambda t: "Prices, by city,,,,\n\n" + t + "\nSource: simulated\n"),
    "empty-rows.csv": edited(lambda t: t.replace("\n", "\r\n,,,,,\r\n\r\n")),
    "spaces.csv": edited(lambda t: t.replace(",", " , ")),
    "old-mac.csv": edited(lambda t: t.replace("\n", "\r")),
    "upper.csv": lambda f, p: f.rename(columns=str.upper).to_csv(p, index=False),
    "shuffled.csv": lambda f, p: (
        f.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(p, index=False)
    ),
    **{
        f"missing-{n}.csv": saved(na_rep=t)
        for n, t in enumerate(["NA", "#N/A", "null", ".", "-666666666"])
    },
    **{
        f"zip-{n}.csv": column("zipcode", spell)
        for n, spell in enumerate(
            [int, float, "{}-1234".format, "8600000US{}".format, "Zip Code: {}".format]
        )
    },
    **{
        f"date-{n}.csv": saved(date_format=form)
        for n, form in enumerate(["%Y-%m", "%Y-%m-01", "%m/%d/%y", "%d/%m/%Y", "%b %Y", "%Y%m"])
    },
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_predictions(name, sample, predict, tmp_path):
    FORMS[name](sample[0], tmp_path / name)
    assert_series_equal(predict(tmp_path / name), predict(), rtol=1e-12)


@pytest.mark.parametrize(
    ("write", "message", "remedy"),
    [
        (saved(date_format="01/%m/%Y"), "--date-order", {"date_order": "dmy"}),
        (
            saved(na_rep="withheld"),
            "'withheld' in rows 5, 42.*--na-values",
            {"na_values": ["withheld"]},
        ),
        (
            lambda f, p: f.rename(columns={"price": "prices"}).to_csv(p),
            "Did you mean 'prices'",
            {"y": "prices"},
        ),
        (lambda f, p: f.rename(columns={"zipcode": "area"}).to_csv(p), "--id", {"id": "area"}),
        (lambda f, p: f.rename(columns={"date": "month"}).to_csv(p), "--time", {"time": "month"}),
    ],
)
def test_the_option_that_a_message_names_settles_it(
    write, message, remedy, sample, predict, tmp_path
):
    write(sample[0], tmp_path / "t.csv")
    with pytest.raises(gs.InputError, match=message):
        predict(tmp_path / "t.csv")
    assert_series_equal(predict(tmp_path / "t.csv", **remedy), predict())


def test_a_doubtful_separator_is_not_guessed(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "zipcode;date;price\n601;2023;250.000\n602;2023;310.500\n"
    )
    with pytest.raises(gs.InputError, match="--decimal"):
        gs.read_panel(path)
    assert list(gs.read_panel(path, decimal=",").frame["price"]) == [250_000, 310_500]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (
            lambda f, p: saved()(f.iloc[[0, *range(len(f))]], p),
            r"01001 appears more than once in 2023-01 \(rows 2, 3\)",
        ),
        (
            lambda f, p: saved()(f.assign(city=f.city.mask(f.index == 0, "Reno")), p),
            "two regions: 01001",
        ),
        (
            lambda f, p: saved()(f.assign(price=f.price.mask(f.index == 2, 0)), p),
            r"rows 4 \(zipcode 01003\)",
        ),
        (lambda f, p: saved()(f[f.zipcode < "01005"], p), "cannot each have 5 neighbours"),
        (edited(lambda t: t[:-20]), "Row 141 of t.csv has 4 cells"),
        (edited(lambda t: t.replace(",Reno,", ',"Reno,', 1)), "Row 72 of t.csv opens a quote"),
        (edited(lambda t: t.replace("inventory", "price")), "several columns like 'price'"),
        (edited(lambda t: t.splitlines()[0]), "no rows"),
        (edited(lambda t: ""), "no header"),
        (lambda f, p: p.write_bytes(gzip.compress(f.to_csv().encode())[:500]), "Cannot read"),
        (lambda f, p: None, "does not exist"),
    ],
)
def test_faults_are_named(write, message, sample, predict, tmp_path):
    write(sample[0], tmp_path / "t.csv")
    with pytest.raises(gs.InputError, match=message):
        predict(tmp_path / "t.csv")


def test_missing_codes_are_reported(sample):
    with pytest.warns(gs.DataWarning, match="-666666666 is a Census missing code: 2 values"):
        gs.read_panel(sample[0].fillna(-666666666), x="inventory")
    panel = gs.read_panel(sample[0].fillna(0), x="inventory", na_values=["0"])
    assert panel.frame["inventory"].isna().sum() == 2


def test_zillows_wide_layout(sample, predict, tmp_path):
    wide = sample[0].pivot(index=["zipcode", "city"], columns="date", values="price")
    wide.columns = [f"{d.month}/{d.day}/{d:%y}" for d in wide.columns]
    wide = wide.reset_index().rename(columns={"zipcode": "RegionName", "city": "Metro"})
    wide.assign(
        RegionID=range(28), City="Smallville", RegionName=wide.RegionName.astype(int)
    ).to_csv(tmp_path / "z.csv")
    assert_series_equal(predict(tmp_path / "z.csv", x=[]), predict(x=[]))


def test_redfins_property_types_are_never_mixed(sample, predict, tmp_path):
    rows = sample[0].rename(columns={"date": "PERIOD_END", "city": "PARENT_METRO_REGION"})
    rows = rows.assign(
        REGION="Zip Code: " + rows.pop("zipcode"), CITY=np.nan, PROPERTY_TYPE="All Residential"
    )
    condos = rows.assign(PROPERTY_TYPE="Condo/Co-op", price=1.0)
    pd.concat([condos, rows]).to_csv(path := tmp_path / "tracker.tsv000.gz", sep="\t", index=False)
    with pytest.raises(gs.InputError, match=r"All Residential, Condo/Co-op.*--property-type"):
        predict(path)
    assert_series_equal(predict(path, property_type="all residential"), predict())


def test_one_columns_decimal_comma_settles_anothers_dots(tmp_path):
    (path := tmp_path / "t.tsv").write_text(
        "zipcode\tprice\tdays\n601\t243.464\t45,6\n602\t675\t3\n"
    )
    assert list(gs.read_panel(path, x="days").frame["price"]) == [243_464, 675]


def test_repeats_without_geography_are_noted(sample):
    with pytest.warns(gs.DataWarning, match="01001 appears more than once"):
        gs.read_panel(sample[0].iloc[[0, 0, 1]])


def test_a_models_columns_keep_their_other_roles_and_may_have_gaps(sample):
    panel = gs.read_panel(sample[0], keep=["city", "date", "inventory"])
    assert (panel.regions, panel.frequency) == (("Reno", "San José"), "monthly")
    assert len(gs.cross_section(panel, "San José", graph=None)) == 14 * 5 - 2


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "Цена"), ("gbk", "价格")])
def test_an_error_says_that_the_encoding_was_a_guess(encoding, word, tmp_path):
    (tmp_path / "t.csv").write_text(f"id,kind,price,{word}\na,{word},1,2\n", encoding)
    for options in ({"y": word}, {"where": {"kind": word}}):
        with pytest.raises(gs.InputError, match=f"--encoding, as .*{encoding}"):
            gs.read_panel(tmp_path / "t.csv", **options)
        assert len(gs.read_panel(tmp_path / "t.csv", encoding=encoding, **options).frame) == 1
