"""Tell a file's format by its content, after taking off any archives and compression.

The *origin* is the file that the user named, which every message refers to. A *member* is a file
inside a zip archive, and a *part* is the member, sheet or layer that the user asked for. A *kind*
is a format, such as "text" or "shapefile". *Scratch* is a temporary folder for unpacked copies.
"""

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
    FileContent,
    check_compressed_size,
    check_expansion,
    choose_part,
    explain_read_errors,
    is_compressed,
    list_members,
    match_names,
    open_bytes,
    read_head,
    strip_compression_suffix,
)
from .encodings import detect_marked_encoding

MAX_DEPTH = 4  # three archives inside one another, and their content
NEIGHBOUR_SUFFIXES = (".gal", ".gwt", ".kwt")
_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".topojson", ".kml", ".kmz")
_DELIMITED_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".tsv000")
_PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
# In an archive the first of these that occurs is what it holds, and the rest are its paperwork.
_SUFFIXES_BY_PRIORITY = (
    _LAYER_SUFFIXES,
    _DELIMITED_SUFFIXES,
    (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".dta", *_PARQUET_SUFFIXES),
    NEIGHBOUR_SUFFIXES,
    (".txt",),
    (".json", ".geojsonl"),
    (".zip",),
)
_PAPERWORK = re.compile(r"(read ?me|licen[cs]e)\b", re.I)
_HEAD_BYTES = 4096  # enough to tell any format
_MAX_CONTROL_SHARE = 1 / 16  # of the characters of text; random bytes have 21 in 256
_TEXT_KINDS = ("text", "neighbours", "json", "kml")  # these can be read as they are unpacked
_KIND_OF_SIGNATURE = {
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb".{257}ustar": "tar",
    rb"SQLite format 3": "geopackage",
    rb"\xd0\xcf\x11\xe0": "spreadsheet",
    rb"PAR1": "parquet",
    rb"<stata_dta>": "stata",
}
_KIND_OF_SUFFIX = {
    ".shp": "shapefile",
    ".dta": "stata",
    **dict.fromkeys(_PARQUET_SUFFIXES, "parquet"),
}
_UNSUPPORTED_SIGNATURES = {
    rb"7z\xbc\xaf|Rar!": "a 7z or RAR archive",
    rb"%PDF": "a PDF",
    rb"ARROW1|FEA1": "an Arrow file",
    rb"\$FL[23]": "an SPSS file",
    rb"RD[AX][23]\n|X\n\x00\x00": "an R data file",
    rb"fgb\x03": "a FlatGeobuf file",
}


@contextmanager
def open_content(path: Path, part: str | None = None) -> Iterator[FileContent]:
    """Unpack a file as far as needed, and yield its content. Temporary copies last for the block.

    `part` names a file in an archive, or a sheet or layer within that. Whatever a parser raises
    inside the block becomes an InputError that names the file.
    """
    with explain_read_errors(path), tempfile.TemporaryDirectory() as scratch:
        yield _unpack_content(path, part, Path(scratch))


def list_input_files(path: Path) -> list[Path]:
    """List the files that make up an input: a shapefile's .shp, .dbf and so on, or just itself."""
    if _get_suffix(path.name) != ".shp":
        return [path]
    names = sorted(file.name for file in path.parent.iterdir())
    return [path.with_name(name) for name in _select_shapefile_files(names, path.name)]


def holds_neighbours(path: Path) -> bool:
    """Tell by its name whether a file is a list of neighbours, compressed or zipped or not."""
    name = path.name
    if _get_suffix(name) == ".zip":
        with explain_read_errors(path):
            data_files = _select_data_files(list_members(path)) if zipfile.is_zipfile(path) else []
        if data_files:
            name = data_files[0]
    return _get_suffix(name) in NEIGHBOUR_SUFFIXES


def _unpack_content(origin: Path, part: str | None, scratch: Path) -> FileContent:
    """Open the user's file `origin` archive by archive, until a table or a layer is reached.

    `part` is the member, sheet or layer asked for. Copies are made in the folder `scratch`.
    """
    # What is being looked at: the file `path`, or its `member` if it is a zip, called `name`.
    path = origin
    member: str | None = None
    name = origin.name
    for depth in range(MAX_DEPTH):
        plain_name = PurePosixPath(strip_compression_suffix(name)).name
        if _get_suffix(name) == ".shp":
            shapefile = _copy_shapefile(path, member, scratch, origin)
            return FileContent(origin, shapefile, plain_name, "shapefile")

        if member and name != strip_compression_suffix(name):
            path = _copy_unpacked(path, member, scratch / f"{depth}.packed", origin)
            member = None
        if not member:
            check_compressed_size(path, origin)
        kind = _detect_kind(read_head(path, member, _HEAD_BYTES), name, origin)
        if kind in _TEXT_KINDS:
            return FileContent(origin, path, plain_name, kind, member, part)

        # The readers of all other kinds need a file of their own.
        if member or is_compressed(path):
            extension = "gpkg" if kind == "geopackage" else kind
            path = _copy_unpacked(path, member, scratch / f"{depth}.{extension}", origin)
        if kind == "tar":
            path = _convert_tar_to_zip(path, scratch / f"{depth}.zip", origin)
        elif kind != "zip":
            return FileContent(origin, path, plain_name, kind, part=part)

        names = list_members(path, origin)
        if office_kind := _detect_office_kind(path, names, origin):
            return FileContent(origin, path, plain_name, office_kind, part=part)
        member, part = _choose_member(names, part, origin)
        name = member
    raise InputError(f"{origin} holds archives more than {MAX_DEPTH - 1} deep. Unpack it first.")


def _choose_member(names: list[str], part: str | None, origin: Path) -> tuple[str, str | None]:
    """Choose the member of an archive to read, or ask the user to.

    Parameters
    ----------
    names : list of str
        The archive's members.
    part : str or None
        The member, sheet or layer that the user asked for.
    origin : Path
        The user's file, for messages.

    Returns
    -------
    member : str
    part : str or None
        What is still to be chosen inside that member. None if `part` named the member itself.
    """
    candidates = _select_data_files(names)
    requested = _select_data_files(match_names(names, part))
    if requested:
        candidates = requested
        part = None
    elif "doc.kml" in candidates and all(_get_suffix(name) == ".kml" for name in candidates):
        candidates = ["doc.kml"]  # a KMZ's main document

    suffix = _get_suffix(candidates[0]) if candidates else ""
    noun = "layer" if suffix in _LAYER_SUFFIXES else "table"
    # A text file has no sheets, so a part that does not name it is a mistake.
    request = part if part and suffix in _DELIMITED_SUFFIXES else None
    return choose_part(origin, candidates, noun, request), part


def _select_data_files(names: list[str]) -> list[str]:
    """Select the members of an archive that are of the format likeliest to hold its data."""
    without_paperwork = [name for name in names if not _PAPERWORK.match(PurePosixPath(name).name)]
    candidates = without_paperwork or names
    for suffixes in _SUFFIXES_BY_PRIORITY:
        data_files = [name for name in candidates if _get_suffix(name) in suffixes]
        if data_files:
            return data_files
    return []


def _get_suffix(name: str) -> str:
    """Get a file name's suffix in lower case, ignoring compression: .csv for a.CSV.gz."""
    return PurePosixPath(strip_compression_suffix(name)).suffix.lower()


def _describe_unsupported(origin: Path, description: str) -> InputError:
    """Build the error for a file in a format that is not read, described as "a PDF" or the like."""
    return InputError(
        f"{origin} is {description}, a format that is not read here. Save a table as CSV or xlsx, "
        "and shapes as GeoPackage or GeoJSON."
    )


def _detect_kind(head: bytes, name: str, origin: Path) -> str:
    """Detect a file's format from its first bytes, `head`, or failing that from its `name`.

    A format that is not read is refused, in a message that names the user's file `origin`.
    """
    for signature, kind in _KIND_OF_SIGNATURE.items():
        if re.match(signature, head, re.S):
            return kind
    for signature, description in _UNSUPPORTED_SIGNATURES.items():
        if re.match(signature, head):
            raise _describe_unsupported(origin, description)

    suffix = _get_suffix(name)
    if suffix in _KIND_OF_SUFFIX:
        return _KIND_OF_SUFFIX[suffix]
    if suffix == ".gpkg":
        raise InputError(f"{origin} is not a GeoPackage. Save it again, or correct its extension.")
    if suffix in _SHAPEFILE_SUFFIXES:
        raise InputError(f"{origin} is one part of a shapefile. Give the .shp file.")

    text = head.decode(detect_marked_encoding(head) or "latin-1", "replace").lstrip()
    if re.match(r'\{\s*"|\[\s*[\[{"]', text) or suffix.endswith("json"):
        return "json"
    if re.match(r"<(\?xml|!doctype|!--|html|table|kml)", text, re.I):
        if re.search(r"<(\w+:)?kml\b", text) or suffix == ".kml":
            return "kml"
        raise _describe_unsupported(origin, "a web page or XML other than KML")
    control_characters = re.findall(r"[\x00-\x08\x0e-\x19]", text)
    if len(control_characters) > _MAX_CONTROL_SHARE * len(text):
        raise _describe_unsupported(origin, "binary data")
    return "neighbours" if suffix in NEIGHBOUR_SUFFIXES else "text"


def _detect_office_kind(path: Path, names: list[str], origin: Path) -> str | None:
    """Tell whether the zip at `path`, whose members are `names`, is a spreadsheet file.

    Return "workbook" for an xlsx as Excel usually saves it, "spreadsheet" for any other, and None
    for an ordinary archive. Other office documents are refused, naming the user's file `origin`.
    """
    for name in names:
        if re.match(r"xl/workbook\d*\.xml$", name):
            is_strict_xlsx = b"purl.oclc.org/ooxml" in read_head(path, name, _HEAD_BYTES)
            return "spreadsheet" if is_strict_xlsx else "workbook"
    if "xl/workbook.bin" in names:  # xlsb
        return "spreadsheet"
    if "mimetype" in names and b"spreadsheet" in read_head(path, "mimetype", _HEAD_BYTES):  # ods
        return "spreadsheet"
    if {"content.xml", "[Content_Types].xml", "Index/Document.iwa"} & set(names):
        raise _describe_unsupported(
            origin, "an office document other than an Excel or OpenDocument spreadsheet"
        )
    return None


def _copy_unpacked(path: Path, member: str | None, target: Path, origin: Path) -> Path:
    """Unpack the file at `path`, or its `member` if it is a zip, to `target`, and return that.

    How far it may expand is judged against the size of the user's file `origin`.
    """
    if not member:
        check_compressed_size(path, origin)
    with open_bytes(path, member) as stream, target.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return target


def _convert_tar_to_zip(path: Path, target: Path, origin: Path) -> Path:
    """Copy the regular files of the tar archive at `path` into the zip `target`, and return that.

    How far it may expand is judged against the size of the user's file `origin`.
    """
    with tarfile.open(path) as archive, zipfile.ZipFile(target, "w") as copy:
        files = [entry for entry in archive if entry.isfile()]
        check_expansion(origin, sum(entry.size for entry in files))
        for entry in files:
            if stream := archive.extractfile(entry):
                with copy.open(entry.name, "w", force_zip64=True) as member:
                    shutil.copyfileobj(stream, member)
    return target


def _select_shapefile_files(names: list[str], shp_name: str) -> list[str]:
    """Select the `names` that belong to the same shapefile as the .shp file `shp_name`."""

    def strip_suffixes(name: str) -> str:
        return strip_compression_suffix(name).rpartition(".")[0]

    stem = strip_suffixes(shp_name)
    return [
        name
        for name in names
        if _get_suffix(name) in _SHAPEFILE_SUFFIXES and strip_suffixes(name) == stem
    ]


def _copy_shapefile(path: Path, member: str | None, scratch: Path, origin: Path) -> Path:
    """Copy all the files of a shapefile to where they can be repaired, and return the new .shp.

    Parameters
    ----------
    path : Path
        The .shp file, or the zip archive that holds it.
    member : str or None
        The .shp file's name in that archive.
    scratch : Path
        The folder for the copies.
    origin : Path
        The user's file, against whose size expansion is judged.
    """
    if not member:
        for file in list_input_files(path):
            _copy_unpacked(file, None, scratch / f"layer{_get_suffix(file.name)}", origin)
        return scratch / "layer.shp"
    for name in _select_shapefile_files(list_members(path), member):
        target = scratch / f"layer{_get_suffix(name)}"
        if name == strip_compression_suffix(name):
            _copy_unpacked(path, name, target, origin)
        else:
            compressed = _copy_unpacked(path, name, scratch / "packed", origin)
            _copy_unpacked(compressed, None, target, origin)
    return scratch / "layer.shp"
