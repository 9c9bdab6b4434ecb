import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_series_equal

import gtlmma_spatial as gs


def without(suffix):
    def write(shapes, path):
        shapes.to_file(path)
        path.with_suffix(suffix).unlink()

    return write


def field(name, spell=str, **more):
    return lambda s, p: (
        s.assign(**{name: s.ZCTA5CE20.map(spell)}, **more).drop(columns="ZCTA5CE20").to_file(p)
    )


def halves(shapes, path):
    cut = shapes.bounds[["minx", "maxx"]].mean(axis=1)
    parts = [
        shapes.assign(geometry=shapely.intersection(shapes.geometry, shapely.box(edge, 0, cut, 80)))
        for edge in (-180, 0)
    ]
    pd.concat(parts).to_file(path)


FORMS = {
    **dict.fromkeys(
        ["plain.shp", "zipped.shp.zip", "layer.gpkg", "layer.geojson"], lambda s, p: s.to_file(p)
    ),
    "layer.parquet": lambda s, p: s.to_parquet(p),
    "reversed.gpkg": lambda s, p: s[::-1].to_file(p),
    "no-shx.shp": without(".shx"),
    "no-cpg.shp": without(".cpg"),
    "2010.shp": field("ZCTA5CE10", GEOID10=[f"06{n:05}" for n in range(28)]),
    "geoid.shp": field("GEOID20"),
    "geo-id.gpkg": field("GEO_ID", "8600000US{}".format),
    "numbers.gpkg": field("zip", int),
    "parts.gpkg": halves,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_predictions(name, sample, predict, tmp_path):
    FORMS[name](sample[1], tmp_path / name)
    before = sorted(tmp_path.iterdir())
    assert_series_equal(predict(shapes=tmp_path / name), predict())
    assert sorted(tmp_path.iterdir()) == before


@pytest.fixture
def centres(sample):
    inside = sample[1].representative_point()
    return pd.DataFrame(
        {"GEOID": sample[1].ZCTA5CE20, "INTPTLAT": inside.y, "INTPTLONG   ": inside.x}
    )


@pytest.mark.parametrize("separator", ["\t", "|"])
def test_the_gazetteer_and_coordinate_columns(separator, sample, centres, predict, tmp_path):
    expected = predict(shapes=sample[1].assign(geometry=sample[1].representative_point()))
    centres.to_csv(tmp_path / "gaz.txt", sep=separator, index=False)
    assert_series_equal(predict(shapes=tmp_path / "gaz.txt"), expected)
    rows = sample[0].merge(centres.set_axis(["zipcode", "north", "east"], axis=1))
    assert_series_equal(predict(rows, None, lon="east", lat="north"), expected)
    with pytest.raises(gs.InputError, match="Swap --lon and --lat"):
        predict(rows, None, lon="north", lat="east")


@pytest.mark.parametrize("suffix", ["gal", "gwt"])
def test_neighbour_files(suffix, sample, predict, tmp_path):
    links = gs.contiguity_graph(sample[1].set_index(sample[1].ZCTA5CE20.astype(int))).neighbors
    lines = [f"{a} {len(ids)}\n{' '.join(map(str, ids))}" for a, ids in links.items()]
    if suffix == "gwt":
        lines = [f"{a} {b} {a + b}.5" for a, ids in links.items() for b in ids]
    (path := tmp_path / f"links.{suffix}").write_text("\n".join(["0 28 sample zip", *lines]))
    assert_series_equal(predict(shapes=path), predict(graph="queen"))
    path.write_text(path.read_text()[:-7])
    with pytest.raises(gs.InputError, match=r"Line \d+ of"):
        predict(shapes=path)


def test_missing_sidecars_are_named(sample, predict, tmp_path):
    without(".prj")(sample[1], path := tmp_path / "areas.shp")
    with pytest.raises(gs.InputError, match=r"areas\.prj is missing.*--crs"):
        predict(shapes=path)
    assert_series_equal(predict(shapes=path, crs="EPSG:4326"), predict())
    without(".dbf")(sample[1], path)
    with pytest.raises(gs.InputError, match=r"areas\.dbf is missing"):
        predict(shapes=path)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_accents_survive_a_missing_cpg(encoding, sample, tmp_path):
    sample[1][:1].assign(town="Cañon").to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert list(gs.read_shapes(tmp_path / "a.shp", id="town").index) == ["Cañon"]


def test_null_invalid_and_unmatched_shapes_are_listed(sample):
    shapes = sample[1].copy()
    shapes.loc[0, "geometry"] = None
    shapes.loc[1, "geometry"] = shapely.Polygon(
        [(-118, 34), (-117.9, 34.1), (-117.9, 34), (-118, 34.1)]
    )
    shapes.loc[2, "ZCTA5CE20"] = "99999"
    panel = gs.read_panel(sample[0], shapes)
    assert {note.kind: note.ids for note in panel.notes} == {
        "no-geometry": ("01001",),
        "repaired": ("01002",),
        "no-shape": ("01001", "01003"),
        "unused-shape": ("99999",),
    }
    assert panel.shapes.is_valid.all()


def test_an_unclosed_ring_is_closed(tmp_path):
    shape = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 2]]]}
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"zip": 601}, "geometry": shape})
    )
    assert gs.read_shapes(tmp_path / "a.geojson").geometry["00601"].area == 4


def test_an_unknown_id_field_or_no_match_names_the_option(sample, predict):
    shapes = sample[1].rename(columns={"ZCTA5CE20": "code"})
    with pytest.raises(gs.InputError, match="code with --shape-id"):
        predict(shapes=shapes)
    assert_series_equal(predict(shapes=shapes, shape_id="CODE"), predict())
    with pytest.raises(gs.InputError, match="matches the id of a shape"):
        predict(shapes=gpd.GeoDataFrame(shapes.assign(id=range(28))))


ZCTAS, GAZETTEER = "zcta2020_metros.zip", "2023_Gaz_zcta_national.zip"


@pytest.mark.parametrize(
    ("table", "shapes", "options", "units"),
    [
        ("metro_panel.csv", ZCTAS, {}, 6157),
        ("zillow_six_metros.csv.gz", GAZETTEER, {}, 377),
        ("zillow_houston_wide.csv", GAZETTEER, {}, 130),
        ("housets_sample_rows.csv", None, {"x": ["Total Population", "median_dom"]}, 2863),
        ("housets_dc_panel.csv", None, {"region": "state"}, 40),
        ("ncovr_counties.zip", None, {"y": "HR90", "region": "STATE_NAME"}, 3085),
        ("columbus.gpkg", "columbus.gal", {"y": "CRIME"}, 49),
    ],
)
def test_real_files_load_unedited(table, shapes, options, units, data):
    panel = gs.read_panel(data / table, shapes and data / shapes, **options)
    assert panel.frame[panel.id].nunique() == units


def test_a_neighbour_file_is_joined_on_the_field_that_it_names(tmp_path):
    table = pd.DataFrame({"id": [1, 2, 3], "code": [3, 1, 2], "price": [5.0, 6, 7]})
    (path := tmp_path / "n.gal").write_text("0 3 towns CODE\n1 1\n2\n2 2\n1 3\n3 1\n2\n")
    assert gs.read_panel(table, path).id == "code"
    path.write_text("3\n0 1\n1\n1 2\n0 2\n2 1\n1\n")
    with pytest.raises(gs.InputError, match="numbers its units from 0"):
        gs.read_panel(table, path)


def test_the_index_that_a_caller_set_beats_a_guessed_field(sample, predict):
    shapes = sample[1].set_index("ZCTA5CE20").rename_axis("mine")
    assert_series_equal(predict(shapes=shapes.assign(GEOID=shapes.index[::-1])), predict())


def with_placeholder(shapes, path, srs_id):
    """As R's sf and older GDALs write shapes that have no CRS."""
    shapes.to_file(path)
    with closing(sqlite3.connect(path)) as file, file:
        for table in ("gpkg_geometry_columns", "gpkg_contents"):
            file.execute(f"UPDATE {table} SET srs_id = ?", [srs_id])
    return path


def test_an_undefined_crs_is_a_missing_one(sample, predict, tmp_path):
    path = with_placeholder(sample[1], tmp_path / "sf.gpkg", -1)
    with pytest.raises(gs.InputError, match=r"no CRS .*Undefined Cartesian.*--crs EPSG:4326"):
        predict(shapes=path)
    assert_series_equal(predict(shapes=path, crs="EPSG:4326"), predict())
    with pytest.warns(gs.DataWarning, match="no CRS"):
        gs.knn_graph(gpd.read_file(path))


@pytest.mark.parametrize("srs_id", [-1, 0])
def test_metres_under_an_undefined_crs_are_planar(srs_id, sample, tmp_path):
    path = with_placeholder(sample[1].to_crs(3310), tmp_path / "metres.gpkg", srs_id)
    with pytest.warns(gs.DataWarning, match="taken as planar"):
        assert gs.read_shapes(path).crs is None


@pytest.mark.parametrize(
    ("language", "encoding", "name"),
    [
        (0xC8, "cp1250", "Łódź"),
        (0x65, "cp866", "Пермь"),
        (0x02, "cp850", "Málaga"),
        (0x57, "cp1252", "Cœur"),
        (0xFE, "cp1252", "Cœur"),
        (0x03, "utf-8", "Łódź"),
    ],
)
def test_a_dbf_is_read_by_its_language_byte(language, encoding, name, sample, tmp_path):
    sample[1].assign(name=name).to_file(path := tmp_path / "old.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    assert set(gs.read_shapes(path)["name"]) == {name}


SPDEP = {
    "gal": "6\n1 1\n2\n2 2\n1 3\n3 2\n2 4\n4 2\n3 5\n5 2\n4 6\n6 1\n5\n",
    "gwt": "0 6 unknown unknown\n"
    + "".join(f"{a} {b} 1\n" for a in range(1, 7) for b in (a - 1, a + 1) if 0 < b < 7),
}


@pytest.mark.parametrize("ids", [[3, 1, 5, 2, 4, 6], [2, 4, 6, 8, 10, 12]])
@pytest.mark.parametrize("suffix", SPDEP)
def test_row_numbers_are_not_taken_for_ids(suffix, ids, tmp_path):
    (path := tmp_path / f"chain.{suffix}").write_text(SPDEP[suffix])
    table = pd.DataFrame({"id": ids, "price": 1.0, "city": list("AAABBB")})
    with pytest.raises(gs.InputError, match="--neighbour-ids rows"):
        gs.read_panel(table, path)
    first, second, third = map(str, ids[:3])
    panel = gs.read_panel(table, path, neighbour_ids="rows", regions=["A"])
    assert panel._neighbours[second] == [first, third]
    assert gs.read_panel(table, path, neighbour_ids="ids")._neighbours["2"] == ["1", "3"]


def test_shapes_show_whether_the_numbers_are_rows(tmp_path):
    (path := tmp_path / "chain.gal").write_text(SPDEP["gal"])
    table = pd.DataFrame({"id": [3, 1, 5, 2, 4, 6], "price": 1.0, "lat": 50})
    assert gs.read_panel(table.assign(lon=range(6)), path)._neighbours["1"] == ["3", "5"]
    assert gs.read_panel(table.assign(lon=table["id"]), path)._neighbours["1"] == ["2"]
