"""A file is known by its content, under any compression, and is not wrongly called damaged."""

import bz2
import gzip
import json
import lzma
import shutil
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
import shapely

import gtlmma_spatial as gs
from gtlmma_spatial.io import streams, tables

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


@pytest.mark.parametrize("how", [*CODECS, "gztar", "nested"])
def test_the_limit_is_met_before_any_parsing(how, folder, monkeypatch):
    monkeypatch.setattr(streams, "ALWAYS_ALLOWED", 1000)
    monkeypatch.setattr(tables, "read_delimited", None)
    (path := folder / "big.csv").write_bytes(b"zipcode,price\n" + b"1" * 2_000_000)
    path = packed(path, ".gz" if how == "nested" else how)
    if how == "nested":
        with zipfile.ZipFile(outer := folder / "outer.zip", "w") as archive:
            archive.write(path, path.name)
        path = outer
    with pytest.raises(gs.InputError, match="expands past the limit"):
        gs.read_panel(path)


def test_a_parquet_dictionary_counts_at_its_full_size(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "ALWAYS_ALLOWED", 1000)
    pd.DataFrame({"id": ["9" * 5000] * 500, "price": 1}).to_parquet(tmp_path / "t.parquet")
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
