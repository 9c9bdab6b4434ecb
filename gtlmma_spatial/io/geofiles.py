"""Shapefiles, GeoPackages and GeoJSON, as they are."""

import shutil
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from .._support.notes import Note
from ..errors import InputError
from .streams import check_encoding, legacy_note, members, one_of, open_bytes

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
_SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def layers_in(path: Path) -> list[str]:
    """The geographic files in a zip archive."""
    return [name for name in members(path) if name.lower().endswith(SUFFIXES[:-1])]


def companions(path: Path) -> list[Path]:
    """The file, and for a shapefile its other parts."""
    if path.suffix.lower() != ".shp":
        return [path]
    return sorted(
        p for p in path.parent.iterdir() if p.stem == path.stem and p.suffix.lower() in _SIDECARS
    )


def read_geofile(path: Path, layer: str | None, encoding: str | None) -> tuple[Any, list[Note]]:
    """The file's GeoDataFrame. Archives are unpacked, and repairs made, in a scratch folder."""
    check_encoding(encoding)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file, label = path, path.name
        if path.suffix.lower() == ".zip":
            names = layers_in(path)
            chosen = PurePosixPath(
                names[0] if len(names) == 1 else one_of(path, names, "layer", layer)
            )
            label, file = chosen.name, Path(scratch, "layer" + chosen.suffix.lower())
            layer = layer if len(names) == 1 else None
            for name in members(path):
                part = PurePosixPath(name)
                if part == chosen or (
                    part.with_suffix(chosen.suffix) == chosen and part.suffix.lower() in _SIDECARS
                ):
                    with (
                        open_bytes(path, name) as stream,
                        file.with_suffix(part.suffix.lower()).open("wb") as copy,
                    ):
                        shutil.copyfileobj(stream, copy)
        elif path.suffix.lower() == ".shp":
            file = Path(scratch, "layer.shp")
            for companion in companions(path):
                shutil.copyfile(companion, file.with_suffix(companion.suffix.lower()))
        if file.suffix == ".shp":
            return _read_shapefile(file, Path(label), encoding)
        return _read_layer(file, path, layer), []


def _read_layer(file: Path, path: Path, layer: str | None) -> Any:
    import pyogrio

    # GDAL picks a driver by content, and some formats can point at other files or at servers.
    if file.suffix.lower() != ".gpkg":
        return pyogrio.read_dataframe(f"GeoJSON:{file.absolute()}", on_invalid="fix")
    with file.open("rb") as stream:
        if stream.read(15) != b"SQLite format 3":
            raise InputError(
                f"{path} is not a GeoPackage. Save it again, or correct its extension."
            )
    names = [name for name, kind in pyogrio.list_layers(file) if kind]
    return pyogrio.read_dataframe(file, layer=one_of(path, names, "layer", layer), on_invalid="fix")


def _unmarked_encoding(dbf: Path) -> str | None:
    """The encoding of a DBF without a .cpg, or None where GDAL can go by its language byte."""
    import pyogrio

    table = dbf.read_bytes()
    with suppress(UnicodeDecodeError):  # other text is hardly ever valid UTF-8 by chance
        table[int.from_bytes(table[8:10], "little") :].decode("utf-8")
        return "utf-8"
    # 0 says nothing, and 87 says only "the writer's own code page".
    if table[29:30] in (b"\0", b"W"):
        return "cp1252"
    with tempfile.TemporaryDirectory() as scratch:  # alone, so that a missing .shx is no obstacle
        known = pyogrio.read_info(shutil.copy(dbf, scratch))["encoding"] == "UTF-8"
    return None if known else "cp1252"


def _read_shapefile(file: Path, label: Path, encoding: str | None) -> tuple[Any, list[Note]]:
    import pyogrio

    with file.open("rb") as stream:
        head = stream.read(28)
    # GDAL reads the shapes past a cut as empty ones.
    if head[:4] != b"\0\0\x27\x0a" or 2 * int.from_bytes(head[24:]) > file.stat().st_size:
        raise InputError(f"{label} is cut short or is no shapefile. Save or download it again.")
    if not file.with_suffix(".dbf").exists():
        raise InputError(
            f"{label.with_suffix('.dbf')} is missing, and it holds the ids. Put it beside {label}."
        )
    notes, restore = [], "SHAPE_RESTORE_SHX"
    if not file.with_suffix(".shx").exists():
        notes.append(
            Note("repaired", f"{label.with_suffix('.shx')} is missing, so the index was rebuilt.")
        )
    if not (encoding or file.with_suffix(".cpg").exists()):
        encoding = _unmarked_encoding(file.with_suffix(".dbf"))
        notes += [legacy_note(label.with_suffix(".dbf"))] * (encoding == "cp1252")
    before = pyogrio.get_gdal_config_option(restore)
    pyogrio.set_gdal_config_options({restore: not file.with_suffix(".shx").exists()})
    try:
        return pyogrio.read_dataframe(file, encoding=encoding, on_invalid="fix"), notes
    finally:
        pyogrio.set_gdal_config_options({restore: before})
