"""Read GeoPackage, Shapefile, FlatGeobuf, File Geodatabase, MapInfo and GML with GDAL.

GDAL picks a driver by content, and some drivers open other files or the network. So it is only
given files that we have seen to be in one of these formats.
"""

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.decoding import code_page
from geoshare.tables.files import damaged, first_bytes, refuse_doctype
from geoshare.tables.headers import count_expected
from geoshare.tables.library_paths import gdal_source, has_pending_edits, sidecar, sqlite_uri
from geoshare.tables.request import FileContent, Request
from geoshare.tables.shapes import from_wkb

SIGNATURES = {b"SQLite format 3\0": ".gpkg", b"\0\0\x27\x0a": ".shp", b"fgb\x03fgb": ".fgb"}
_MAPINFO = {rb"\s*!table\b": ".tab", rb"\s*version\s+\d+\s+(charset|delimiter|coordsys|columns)\b": ".mif"}
_NAMES = {
    ".gpkg": "GeoPackage",
    ".shp": "Shapefile",
    ".fgb": "FlatGeobuf",
    ".gdb": "File Geodatabase",
    ".tab": "MapInfo table",
    ".mif": "MapInfo interchange file",
    ".gml": "GML",
}
_NEEDED = {".shp": (".dbf", ".shx"), ".tab": (".map", ".id")}
# Otherwise GDAL fetches a GML file's schema, and leaves a file of its own beside it.
_GML_OPTIONS = {"DOWNLOAD_SCHEMA": "NO", "WRITE_GFS": "NO"}
_VIRTUAL = re.compile(r"<(OGR(VRT|WFS)|GDAL|(\w+:)?WFS_Capabilities)", re.IGNORECASE)
_SQL_NAME = r"""\s*(?:"[^"]*"|'[^']*'|`[^`]*`|\[[^]]*\]|\w+\b)\s*"""
_SPATIAL_INDEX = re.compile(
    rf"""CREATE VIRTUAL TABLE{_SQL_NAME}USING\s*["'`]?rtree["'`]?\s*\({_SQL_NAME}(?:,{_SQL_NAME})*\)\s*""",
    re.IGNORECASE,
)


def gdal_suffix(head: bytes) -> str | None:
    """Return the usual suffix of the format that begins with these bytes, if GDAL is to read it."""
    known = (suffix for signature, suffix in SIGNATURES.items() if head.startswith(signature))
    mapinfo = (suffix for start, suffix in _MAPINFO.items() if re.match(start, head, re.IGNORECASE))
    return next(known, None) or next(mapinfo, None)


def is_gml(text: str) -> bool:
    """Tell whether XML is a collection of GML features."""
    head = text[:20_000]
    return "opengis.net/gml" in head and not re.search(r"<(\w+:)?kml\b", head) and not _VIRTUAL.search(head)


def read_gml(text: str, request: Request) -> FileContent:
    """Read GML without its schema, which could lie anywhere. So all its values are text."""
    import pyogrio

    if "<!DOCTYPE" in text:
        raise refuse_doctype(request.path)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "layer.gml")
        file.write_text(re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip()).lstrip(), encoding="utf-8")
        before = pyogrio.get_gdal_config_option("GML_FIELDTYPES")
        pyogrio.set_gdal_config_options({"GML_FIELDTYPES": "ALWAYS_STRING"})  # or the id 007 would be 7
        try:
            return read_gdal(file, ".gml", request)
        finally:
            pyogrio.set_gdal_config_options({"GML_FIELDTYPES": before})


def read_gdal(file: Path, suffix: str, request: Request) -> FileContent:
    """Read one layer of a dataset whose format is that of `suffix`."""
    import pyogrio

    if suffix in (".tab", ".mif"):
        _check_mapinfo(file, suffix, request)
    if missing := [part for part in _NEEDED.get(suffix, ()) if sidecar(file, part) is None]:
        raise InputError(
            f"{request.path}: the {_NAMES[suffix]}'s {missing[0]} file is missing. Keep all the files of "
            "that name together."
        )
    with _opened(file, suffix, request) as path:
        if suffix == ".gpkg":
            _check_geopackage(path, request)
        encoding, doubts = _encoding(path, suffix, request)
        options: dict[str, Any] = {"encoding": encoding}
        if suffix == ".gml":
            options |= _GML_OPTIONS
        options["layer"] = _layer(path, request, options) if suffix in (".gpkg", ".gdb", ".gml") else None
        about = pyogrio.read_info(path, **options)
        limits.check_shape(request.path, about["features"], len(about["fields"]))
        frame = pyogrio.read_dataframe(path, force_2d=True, on_invalid="ignore", fid_as_index=True, **options)
        has_shapes = about["geometry_type"] is not None
        shapes, faults = _mended(frame, path, options) if has_shapes else (None, {})
    key = about.get("fid_column")
    if key and key.lower() not in ("fid", "ogc_fid", "objectid") and key not in frame:
        frame[key] = frame.index  # a primary key with a name of its own is the user's data
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    name = _NAMES[suffix] + (f", layer {options['layer']!r}" if options["layer"] else "")
    if not has_shapes:
        return FileContent(frame, name, warnings=doubts)
    crs = frame.crs
    if crs is not None and (crs.is_engineering or crs.name.lower().startswith("undefined")):
        crs = None
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return FileContent(attributes, name, geometry=shapes, crs=crs, warnings=doubts, faults=faults)


@contextlib.contextmanager
def _opened(file: Path, suffix: str, request: Request) -> Iterator[Path]:
    try:
        with gdal_source(file, suffix) as path, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about M values and the like, which we drop anyway
            yield path
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, OSError, shapely.errors.ShapelyError) as error:
        raise damaged(request.path, _NAMES[suffix], error) from None


def _mended(frame: Any, path: Path, options: dict[str, Any]) -> tuple[Any, dict[int, str]]:
    """Tell a geometry that shapely refused from one that is absent, and keep what is good of it."""
    import pyogrio

    shapes = np.array(frame.geometry.to_numpy())
    rows = np.flatnonzero(shapely.is_missing(shapes))
    if not len(rows):
        return shapes, {}
    blobs = pyogrio.raw.read(path, columns=[], force_2d=True, **options)[2][rows]
    shapes[rows] = from_wkb(blobs)
    refused = (row for row, blob in zip(rows.tolist(), blobs, strict=True) if blob and shapes[row] is None)
    return shapes, {row + 1: "its geometry has too few positions" for row in refused}


def _check_geopackage(file: Path, request: Request) -> None:
    try:
        # A file with pending edits is our own copy, and SQLite ignores them in an immutable one.
        uri = sqlite_uri(file) + ("" if has_pending_edits(file) else "?immutable=1")
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as base:
            schema = base.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        raise damaged(request.path, "GeoPackage", error) from None
    if not any(name == "gpkg_contents" for _, name, _, _ in schema):
        raise InputError(f"{request.path}: an SQLite database, but not a GeoPackage. Export it as one.")
    for kind, name, page, sql in schema:
        virtual = re.search(r"\bvirtual\b", sql or "", re.IGNORECASE) and not page and kind != "trigger"
        computed = kind == "view" and re.search(r"\bwith\b|\bogr_\w+\W*\(", sql or "", re.IGNORECASE)
        if computed or (virtual and not _SPATIAL_INDEX.fullmatch(sql)):
            raise InputError(
                f"{request.path}: {name!r} is a virtual table or a computed view, which could read other "
                "files or never end. Export the layer that you need to a new GeoPackage."
            )


def _check_mapinfo(file: Path, suffix: str, request: Request) -> None:
    head = first_bytes(file, 1_000_000).decode("latin-1")
    is_linked = suffix == ".tab" and re.search(r"IsSeamless|^\s*(create view|open table)", head, re.I | re.M)
    if is_linked or _VIRTUAL.search(head):
        raise InputError(
            f"{request.path}: this MapInfo table is a view or a seamless table, which points to other files. "
            "Save a copy of it as a plain table."
        )


def _layer(path: Path, request: Request, options: dict[str, Any]) -> str:
    import pyogrio

    fitness = {}
    for name, kind in _layers(path, options):
        if name == "layer_styles":
            continue
        if kind is not None and request.geometry:
            if request.geometry in kind.lower():
                fitness[name] = 5.0
            else:
                fitness[name] = 4.0 if kind == "Unknown" else 3.0
        else:
            fields = list(pyogrio.read_info(path, layer=name, **options)["fields"]) if request.expect else []
            fitness[name] = min(count_expected(fields, request.expect), 2) + 0.5 * (kind is not None)
    return request.choose(fitness, "layer")


def _layers(path: Path, options: dict[str, Any]) -> Any:
    import pyogrio

    if path.suffix != ".gml":
        return pyogrio.list_layers(path)
    found: list[tuple[str, str]] = []  # list_layers takes no options
    with contextlib.suppress(pyogrio.errors.DataLayerError):
        while True:
            about = pyogrio.read_info(path, layer=len(found), **options)
            found.append((about["layer_name"], about["geometry_type"]))
    return found


def _encoding(file: Path, suffix: str, request: Request) -> tuple[str | None, list[str]]:
    """The encoding to force, if the dataset declares none, and a warning if that was a guess."""
    table = sidecar(file, {".shp": ".dbf", ".tab": ".dat", ".mif": ".mid"}.get(suffix, ".none"))
    if table is None:
        return None, []
    records = first_bytes(table, 5_000_000)
    if suffix == ".shp":
        # Byte 29 names a code page; 0x57, "the system's", is also what programs write by default.
        if request.encoding or sidecar(file, ".cpg") or records[29:30] not in (b"\0", b"\x57"):
            return request.encoding, []
    elif re.search(rb'charset\s+"?(?!neutral)\w', first_bytes(file), re.IGNORECASE):
        return None, []
    elif request.encoding:
        return request.encoding, []
    if suffix != ".mif":  # a dBase header is binary, but for the names of its fields
        start = int.from_bytes(records[8:10], "little")
        names = (records[at : at + 11].partition(b"\0")[0] for at in range(32, start - 31, 32))
        records = b" ".join([*names, records[start:]])
    if suffix == ".tab":  # its numbers are binary, so only runs that have letters are text
        records = b" ".join(re.findall(rb"[ -\xff]*[A-Za-z]{3}[ -\xff]*(?=\0)", records))
    # A field's width may cut a character in two, so a few faults do not rule out UTF-8.
    text = records.decode("utf-8", "replace")
    if len(records) - len(text) >= 5 * text.count("\ufffd"):
        return "utf-8", []
    name = code_page(records, request.expect)
    lack = "no .cpg file" if suffix == ".shp" else "no character set is declared"
    fix = f"--set {request.section}.encoding=NAME" if request.section else "add one"
    return name, [f"{request.path}: {lack}; text was read as {name}. If names are misspelt, {fix}."]
