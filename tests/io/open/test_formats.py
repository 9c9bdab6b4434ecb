"""A file is known by its content, under any compression, and is not wrongly called damaged."""

import bz2
import gzip
import json
import lzma
import shutil
import zipfile

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import gtlmma_spatial as gs

CODECS = {
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def packed(path, how):
    """Compress every file in the folder, and return what stands for `path`."""
    if how not in CODECS:
        path.with_name("README.txt").write_text("About these data")
        return shutil.make_archive(path.parent.with_name("archive"), how, path.parent)
    for file in list(path.parent.iterdir()):
        file.with_name(file.name + how).write_bytes(CODECS[how](file.read_bytes()))
        file.unlink()
    return path.with_name(path.name + how)


def rings(shapes):
    return [(unit, list(shape.exterior.coords)) for unit, shape in shapes.to_numpy()]


def kml(shapes, path):
    marks = "".join(
        f"<Placemark><name>Area {unit}</name><ExtendedData><Data name='ZCTA5'><value>{unit}</value>"
        "</Data></ExtendedData><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        f"{' '.join(f'{x},{y},0' for x, y in ring)}</coordinates></LinearRing></outerBoundaryIs>"
        "</Polygon></Placemark>"
        for unit, ring in rings(shapes)
    )
    path.write_text(f"<kml xmlns='http://www.opengis.net/kml/2.2'><Folder>{marks}</Folder></kml>")


def topojson(shapes, path):
    units, arcs = zip(*rings(shapes), strict=True)
    parts = [{"type": "Polygon", "arcs": [[n]], "id": unit} for n, unit in enumerate(units)]
    objects = {"areas": {"type": "GeometryCollection", "geometries": parts}}
    path.write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": arcs}))


def feature_ids(shapes, path):
    layer = json.loads(shapes[["geometry"]].to_json())
    for feature, unit in zip(layer["features"], shapes["ZCTA5CE20"], strict=True):
        feature["id"] = int(unit)
    path.write_text(json.dumps(layer))


SHAPES = {
    "a.kml": kml,
    "topology.json": topojson,
    "feature-ids.geojson": feature_ids,
    "utf16.geojson": lambda s, p: p.write_text(s.to_json(), "utf-16"),
    "misnamed.txt": lambda s, p: p.write_text(s.to_json()),
    **dict.fromkeys(["a.shp", "a.gpkg", "a.geojsonl"], lambda s, p: s.to_file(p)),
    "a.parquet": lambda s, p: s.to_parquet(p),
}
TABLES = {
    "a.csv": lambda f, p: f.to_csv(p, index=False),
    "a.xlsx": lambda f, p: f.to_excel(p, index=False),
    "a.dta": lambda f, p: f.to_stata(p, write_index=False, version=118),
    "a.parquet": lambda f, p: f.to_parquet(p),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    return tmp_path / "files"


@pytest.mark.parametrize("how", [None, ".gz", "zip"])
@pytest.mark.parametrize("name", SHAPES)
def test_shapes_in_any_format(name, how, sample, folder):
    SHAPES[name](sample[1], path := folder / name)
    found = gs.read_panel(sample[0], packed(path, how) if how else path).shapes
    assert list(found.index) == list(sample[1]["ZCTA5CE20"]) and found.crs == 4326
    assert shapely.hausdorff_distance(found.geometry.array, sample[1].geometry.array).max() < 1e-6


@pytest.mark.parametrize("how", [*CODECS, "zip", "gztar"])
@pytest.mark.parametrize("name", TABLES)
def test_tables_under_any_compression(name, how, sample, folder):
    TABLES[name](rows := sample[0][["zipcode", "city", "date", "price"]], folder / name)
    found = gs.read_panel(packed(folder / name, how)).frame
    assert list(found["price"]) == pytest.approx(list(rows["price"]), rel=1e-15)


@pytest.mark.parametrize("how", [None, ".gz", "zip"])
def test_kernel_weights_are_neighbours(how, folder):
    (path := folder / "w.kwt").write_text("0 3 a id\n1 1 1\n1 2 .5\n2 2 1\n2 3 .5\n3 3 1\n3 2 .5\n")
    table = pd.DataFrame({"id": [1, 2, 3], "price": 1.0})
    panel = gs.read_panel(table, packed(path, how) if how else path)
    assert panel._neighbours == {"1": ["2"], "2": ["3"], "3": ["2"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'[["zipcode","price"],["601",5]]', "neither GeoJSON nor TopoJSON"),
        (b"<!DOCTYPE html><p>a,b</p>", "a web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Office file"),
        (b"%PDF-1.7\na,b\n", "a PDF"),
        (bytes(range(1, 40)) * 9, "binary data"),
        (b"<kml><NetworkLink/></kml>", "no placemarks"),
    ],
)
def test_a_sound_file_of_another_kind_is_named(content, message, tmp_path):
    (tmp_path / "download.csv").write_bytes(content)
    with pytest.raises(gs.InputError, match=message):
        gs.read_panel(tmp_path / "download.csv")


@pytest.mark.parametrize("how", [*CODECS, "zip", "gztar", "nested"])
def test_the_limit_is_met_before_any_parsing(how, folder):
    """The text is one endless line, which a parser would refuse in other words."""
    block, path = b"1" * 2**20, folder / "big.csv"
    if how in ("zip", "gztar"):
        path.write_bytes(block * 65)
        path = packed(path, how)
    else:  # streams may follow one another, so one block is compressed once
        ending = ".gz" if how == "nested" else how
        (path := folder / f"big.csv{ending}").write_bytes(CODECS[ending](block) * 65)
    if how == "nested":
        with zipfile.ZipFile(outer := folder / "outer.zip", "w") as archive:
            archive.write(path, path.name)
        path = outer
    with pytest.raises(gs.InputError, match="expands past the limit"):
        gs.read_panel(path)


def test_a_parquet_dictionary_counts_at_its_full_size(tmp_path):
    ids = pa.DictionaryArray.from_arrays([0] * 700, ["9" * 100_000])
    pq.write_table(pa.table({"id": ids, "price": [1] * 700}), tmp_path / "t.parquet")
    with pytest.raises(gs.InputError, match="expands past the limit"):
        gs.read_panel(tmp_path / "t.parquet")


@pytest.mark.parametrize("tag", ["Folder", "Document"])
def test_a_kml_layer_is_every_group_of_that_name(tag, tmp_path):
    groups = "".join(
        f"<{tag}><name>{name}</name><Placemark><name>{unit}</name><Point><coordinates>5,50"
        f"</coordinates></Point></Placemark></{tag}>"
        for unit, name in zip("abc", ["towns", "towns.old", "towns"], strict=True)
    )
    (path := tmp_path / "a.kml").write_text(f"<kml><Document>{groups}</Document></kml>")
    assert list(gs.read_shapes(path, layer="towns").index) == ["a", "c"]
    assert list(gs.read_shapes(path).index) == ["a", "b", "c"]
    with pytest.raises(gs.InputError, match="Choose one layer"):
        gs.read_shapes(path, layer="roads")


@pytest.mark.parametrize("step", ["Q-MAR", "Q-DEC", "Y-JUN", "M", "W-SAT"])
def test_a_period_is_dated_by_its_first_day(step, tmp_path):
    periods = pd.period_range("2020-07-01", periods=4, freq=step)
    pd.DataFrame({"id": "a", "date": periods, "price": 1}).to_parquet(tmp_path / "a.parquet")
    wide = pd.DataFrame([[1, 2, 3, 4]], pd.Index(["a"], name="id"), periods)
    for table in (tmp_path / "a.parquet", wide):
        assert gs.read_panel(table).periods == tuple(periods.start_time.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("name", ["a.parquet", "a.gpkg", "a.geojson", "a.shp"])
def test_long_integer_ids_keep_every_digit_beside_a_null(name, tmp_path):
    ids, path = [617700169958293503, 617700169958293505, None], tmp_path / name
    if name == "a.parquet":
        pq.write_table(pa.table({"zone": ids, "price": [1, 2, 3]}), path)
    else:
        points = gpd.points_from_xy([5, 6, 7], [50] * 3, crs=4326)
        gpd.GeoDataFrame({"zone": pd.array(ids), "price": 1}, geometry=points).to_file(path)
    assert list(gs.read_panel(path, id="zone").frame["zone"]) == list(map(str, ids[:2]))


@pytest.mark.parametrize("form", ["collection", "lines", "topology"])
def test_json_ids_that_look_like_dates_stay_text(form, tmp_path):
    ids, point = ["01-02-03", "01-02-04"], {"type": "Point", "coordinates": [5, 50]}
    fields = [{"properties": {"zone": unit}} for unit in ids]
    features = [{"type": "Feature", "geometry": point} | each for each in fields]
    layer = {"type": "GeometryCollection", "geometries": [point | each for each in fields]}
    texts = {
        "collection": json.dumps({"type": "FeatureCollection", "features": features}),
        "lines": "\n".join(map(json.dumps, features)),
        "topology": json.dumps({"type": "Topology", "objects": {"a": layer}, "arcs": []}),
    }
    (path := tmp_path / "a.json").write_text(texts[form])
    assert list(gs.read_shapes(path, id="zone").index) == ids


def test_a_topojson_unit_may_be_a_collection(tmp_path):
    arcs = [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in (0, 2, 4, 6)]
    a, b, c, d = ({"type": "Polygon", "arcs": [[n]]} for n in range(4))

    def group(*members, **fields):
        return {"type": "GeometryCollection", "geometries": members, **fields}

    layer = group(a | {"id": "a"}, group(b, group(c), id="b"), group(d | {"id": "c"}))
    (path := tmp_path / "a.json").write_text(
        json.dumps({"type": "Topology", "objects": {"areas": layer}, "arcs": arcs})
    )
    assert gs.read_shapes(path, crs="planar").area.to_dict() == {"a": 1, "b": 2, "c": 1}


RING = "<LinearRing><coordinates>0,0 1,0 1,1 0,0</coordinates></LinearRing>"
MARK = f"<Placemark><name>Район</name>{RING}</Placemark>"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"<kml>{MARK}</kml>", "utf-8"),
        (
            f"<!-- <a> --><kml><Document xsi:schemaLocation='a'><gx:A/>{MARK}</Document></kml>",
            "utf-8",
        ),
        (f"<?xml version='1.0' encoding='windows-1251'?><kml>{MARK}</kml>", "cp1251"),
        (f"<?xml version='1.0' encoding='Shift_JIS'?><kml>{MARK}</kml>", "shift_jis"),
    ],
)
def test_kml_as_programs_really_write_it(text, encoding, tmp_path):
    (tmp_path / "a.kml").write_text(text, encoding)
    shapes = gs.read_shapes(tmp_path / "a.kml")
    assert list(shapes.index) == ["Район"] and shapes.geometry.iloc[0].area == 0.5


def test_a_kmz_is_its_main_document(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("files/legend.kml", f"<kml>{MARK.replace('Район', 'key')}</kml>")
        archive.writestr("doc.kml", f"<kml>{MARK}</kml>")
    assert list(gs.read_shapes(tmp_path / "a.kmz").index) == ["Район"]
    assert list(gs.read_shapes(tmp_path / "a.kmz", layer="legend").index) == ["key"]


def test_zstandard_may_open_with_a_frame_to_skip(tmp_path):
    skipped = b"\x50\x2a\x4d\x18\x04\0\0\0abcd"
    (tmp_path / "t.csv.zst").write_bytes(skipped + CODECS[".zst"](b"id,price\na,1\nb,2\n"))
    assert list(gs.read_panel(tmp_path / "t.csv.zst").frame["price"]) == [1, 2]


def test_a_gwt_file_of_libpysal_has_underscores_for_spaces(tmp_path):
    import libpysal

    links = {"New York": ["Ohio"], "Ohio": ["New York"]}
    file = libpysal.io.open(str(tmp_path / "w.gwt"), "w")
    file.write(libpysal.weights.W(links))
    file.close()
    table = pd.DataFrame({"id": list(links), "price": 1})
    assert gs.read_panel(table, tmp_path / "w.gwt")._neighbours == links
