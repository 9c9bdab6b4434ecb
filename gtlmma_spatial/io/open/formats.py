"""What a file holds, told by its content, after any compression has been taken off."""

import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from ...errors import InputError
from .archives import (
    Source,
    check_expansion,
    check_packed,
    members,
    one_of,
    open_bytes,
    reading,
    unpacked_name,
)
from .encodings import marked_encoding

MAX_DEPTH = 4
NEIGHBOURS = (".gal", ".gwt", ".kwt")
_SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_LAYERS = (".shp", ".gpkg", ".geojson", ".topojson", ".kml", ".kmz")
_PARQUET = (".parquet", ".geoparquet", ".pq")
# In an archive the first of these that occurs is what it holds, and the rest are its paperwork.
_CONTENTS = (
    _LAYERS,
    (".csv", ".tsv", ".tab", ".psv", ".tsv000"),
    (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".dta", *_PARQUET),
    NEIGHBOURS,
    (".txt",),
    (".json", ".geojsonl"),
    (".zip",),
)
_PAPERWORK = re.compile(r"(read ?me|licen[cs]e)\b", re.I)
_MAGIC = {
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb".{257}ustar": "tar",
    rb"SQLite format 3": "geopackage",
    rb"\xd0\xcf\x11\xe0": "spreadsheet",
    rb"PAR1": "parquet",
    rb"<stata_dta>": "stata",
}
_BY_NAME = {".shp": "shapefile", ".dta": "stata", **dict.fromkeys(_PARQUET, "parquet")}
_UNREAD = {
    rb"7z\xbc\xaf|Rar!": "a 7z or RAR archive",
    rb"%PDF": "a PDF",
    rb"ARROW1|FEA1": "an Arrow file",
    rb"\$FL[23]": "an SPSS file",
    rb"RD[AX][23]\n|X\n\x00\x00": "an R data file",
    rb"fgb\x03": "a FlatGeobuf file",
}


def _suffix(name: str) -> str:
    return PurePosixPath(unpacked_name(name)).suffix.lower()


def _unread(origin: Path, what: str) -> InputError:
    return InputError(
        f"{origin} is {what}, a format that is not read here. Save a table as CSV or xlsx, and "
        "shapes as GeoPackage or GeoJSON."
    )


def _kind(head: bytes, name: str, origin: Path) -> str:
    suffix = _suffix(name)
    for magic, kind in _MAGIC.items():
        if re.match(magic, head, re.S):
            return kind
    for magic, what in _UNREAD.items():
        if re.match(magic, head):
            raise _unread(origin, what)
    if suffix in _BY_NAME:
        return _BY_NAME[suffix]
    if suffix == ".gpkg":
        raise InputError(f"{origin} is not a GeoPackage. Save it again, or correct its extension.")
    if suffix in _SIDECARS:
        raise InputError(f"{origin} is one part of a shapefile. Give the .shp file.")
    text = head.decode(marked_encoding(head) or "latin-1", "replace").lstrip()
    if re.match(r'\{\s*"|\[\s*[\[{"]', text) or suffix.endswith("json"):
        return "json"
    if re.match(r"<(\?xml|!doctype|!--|html|table|kml)", text, re.I):
        if re.search(r"<(\w+:)?kml\b", text) or suffix == ".kml":
            return "kml"
        raise _unread(origin, "a web page or XML other than KML")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > len(text) / 16:
        raise _unread(origin, "binary data")
    return "neighbours" if suffix in NEIGHBOURS else "text"


def _parts(names: list[str], chosen: str) -> list[str]:
    """Those of `names` that belong to the same shapefile as `chosen`."""
    stem = unpacked_name(chosen)[: -len(".shp")]
    return [n for n in names if _suffix(n) in _SIDECARS and unpacked_name(n)[:-4] == stem]


def companions(path: Path) -> list[Path]:
    """The file, and for a shapefile its other parts."""
    if _suffix(path.name) != ".shp":
        return [path]
    names = sorted(file.name for file in path.parent.iterdir())
    return [path.with_name(name) for name in _parts(names, path.name)]


def _contents(names: list[str]) -> list[str]:
    names = [name for name in names if not _PAPERWORK.match(PurePosixPath(name).name)] or names
    groups = ([name for name in names if _suffix(name) in group] for group in _CONTENTS)
    return next(filter(None, groups), [])


def holds_neighbours(path: Path) -> bool:
    """Whether the file is a list of neighbours, compressed or not."""
    name = path.name
    if _suffix(name) == ".zip":
        with reading(path):
            name = next(iter(_contents(members(path))), name) if zipfile.is_zipfile(path) else name
    return _suffix(name) in NEIGHBOURS


def _copy(path: Path, member: str | None, target: Path, origin: Path) -> Path:
    if not member:
        check_packed(path, origin)
    with open_bytes(path, member) as stream, target.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return target


def _as_zip(path: Path, target: Path, origin: Path) -> Path:
    with tarfile.open(path) as archive, zipfile.ZipFile(target, "w") as copy:
        files = [entry for entry in archive if entry.isfile()]
        check_expansion(origin, sum(entry.size for entry in files))
        for entry in files:
            if stream := archive.extractfile(entry):
                with copy.open(entry.name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(stream, member)
    return target


def _shapefile(path: Path, member: str | None, scratch: Path, origin: Path) -> Path:
    """A scratch copy of every part, where repairs can be made."""
    parts: list[tuple[Path, str | None, str]]
    if member:
        parts = [(path, name, name) for name in _parts(members(path), member)]
    else:
        parts = [(file, None, file.name) for file in companions(path)]
    for file, inside, name in parts:
        target = scratch / f"layer{_suffix(name)}"
        if inside and name != unpacked_name(name):
            file, inside = _copy(file, inside, scratch / "packed", origin), None
        _copy(file, inside, target, origin)
    return scratch / "layer.shp"


def _office_kind(path: Path, names: list[str], origin: Path) -> str | None:
    """Whether a zip is a workbook as Excel usually saves one, another spreadsheet, or neither."""

    def start(member: str) -> bytes:
        with open_bytes(path, member) as stream:
            return stream.read(4096)

    if book := next(filter(re.compile(r"xl/workbook\d*\.xml$").match, names), None):
        return "spreadsheet" if b"purl.oclc.org/ooxml" in start(book) else "workbook"  # strict
    if "xl/workbook.bin" in names or ("mimetype" in names and b"spreadsheet" in start("mimetype")):
        return "spreadsheet"
    if {"content.xml", "[Content_Types].xml", "Index/Document.iwa"} & set(names):
        raise _unread(origin, "an office document other than an Excel or OpenDocument spreadsheet")
    return None


def _unwrapped(origin: Path, part: str | None, scratch: Path) -> Source:
    path, name = origin, origin.name
    member: str | None = None
    for depth in range(MAX_DEPTH):
        if _suffix(name) == ".shp":
            file = _shapefile(path, member, scratch, origin)
            return Source(origin, file, PurePosixPath(unpacked_name(name)).name, "shapefile")
        if member and name != unpacked_name(name):
            path, member = _copy(path, member, scratch / f"{depth}.packed", origin), None
        packed = not member and check_packed(path, origin)
        with open_bytes(path, member) as stream:
            kind = _kind(stream.read(4096), name, origin)
        name = PurePosixPath(unpacked_name(name)).name
        if kind in ("text", "neighbours", "json", "kml"):
            return Source(origin, path, name, kind, member, part)
        if member or packed:
            path = _copy(
                path,
                member,
                scratch / f"{depth}.{'gpkg' if kind == 'geopackage' else kind}",
                origin,
            )
        if kind == "tar":
            path = _as_zip(path, scratch / f"{depth}.zip", origin)
        elif kind != "zip":
            return Source(origin, path, name, kind, None, part)
        names = members(path, origin)
        if office := _office_kind(path, names, origin):
            return Source(origin, path, name, office, None, part)
        found = _contents(names)
        named = [n for n in names if part in (n, PurePosixPath(n).name, PurePosixPath(n).stem)]
        if named := _contents(named):
            found, part = named, None
        elif "doc.kml" in found and all(_suffix(other) == ".kml" for other in found):
            found = ["doc.kml"]  # a KMZ's main document
        what = "layer" if found and _suffix(found[0]) in _LAYERS else "table"
        if part and len(found) == 1 and _suffix(found[0]) in _CONTENTS[1]:
            one_of(origin, found, what, part)  # a text file has no sheets, so the name is wrong
        name = member = one_of(origin, found, what, None)
    raise InputError(f"{origin} holds archives more than {MAX_DEPTH - 1} deep. Unpack it first.")


@contextmanager
def opened(path: Path, part: str | None = None) -> Iterator[Source]:
    """The file's content. `part` names a file in an archive, or a sheet or layer within that."""
    with reading(path), tempfile.TemporaryDirectory() as scratch:
        yield _unwrapped(path, part, Path(scratch))
