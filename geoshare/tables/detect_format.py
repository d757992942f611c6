"""Tell a file's format from its content, and hand it to the right reader."""

import re
import tempfile
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.decoding import decode
from geoshare.tables.files import PathLike, check_file, first_bytes, is_compressed, open_zip, read_bytes
from geoshare.tables.formats import archives, frames, gdal
from geoshare.tables.formats.delimited import read_delimited
from geoshare.tables.formats.geojson import read_json
from geoshare.tables.formats.kml import read_kml
from geoshare.tables.formats.workbooks import inspect_sheets, read_workbook
from geoshare.tables.request import FileContent, Heading, Request
from geoshare.tables.table import Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BINARY = (*gdal.SIGNATURES, b"PAR1", b"PK\x03\x04", b"PK\x05\x06", _OLD_EXCEL)
_NOT_TEXT = (".gpkg", ".shp", ".kmz", ".zip", ".parquet", ".fgb", ".mif")
_PARTS = {".shx": ".shp", ".dbf": ".shp", ".prj": ".shp", ".cpg": ".shp", ".mid": ".mif", ".map": ".tab"}
_CONVERT = "Save it as GeoPackage, GeoJSON, KML, Shapefile, CSV or XLSX"


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    expect: Iterable[str] = (),
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    heading: Heading | None = None,
) -> Table:
    """Read delimited text, a spreadsheet, Parquet, or the attributes of a GIS file.

    `expect` lists headers that mark the header row under any titles, and the right sheet or layer.
    """
    file = check_file(path)
    request = Request(file, sheet, tuple(expect), usual_names=("cables",), encoding=encoding, decimal=decimal)
    request = replace(request, heading=heading).for_path(path)
    return Table.of(read_content(file, request), request)


def read_content(file: Path, request: Request, *, depth: int = 0) -> FileContent:
    """Read any supported file. `file` differs from `request.path` when it came out of an archive."""
    head = first_bytes(file)
    if depth > 2:
        raise InputError(f"{request.path}: archives lie inside archives, beyond the limit. Unpack it first.")
    if file.is_dir():
        return gdal.read_gdal(file, ".gdb", request)
    if suffix := gdal.gdal_suffix(head):
        return gdal.read_gdal(file, suffix, request)
    if head.startswith(b"PAR1") and not head[4:8].isalnum() and b"\0" in head:
        return frames.read_parquet(file, request)
    if head.startswith(_OLD_EXCEL):
        return read_workbook(file, request)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(file, request, depth)
    if main := _PARTS.get(file.suffix.lower()):
        raise InputError(f"{request.path}: this is one part of a layer. Give the {main} file.")
    raw = read_bytes(file, request.path)
    if is_compressed(head) and (raw.startswith(_BINARY) or is_compressed(raw[:10])):
        with tempfile.TemporaryDirectory() as folder:
            inner = Path(folder, "unpacked")
            inner.write_bytes(raw)
            return read_content(inner, request, depth=depth + 1)
    return _read_text(raw, file.suffix.lower(), request)


def _decode(raw: bytes, request: Request) -> tuple[str, list[str]]:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", raw[:200], re.IGNORECASE)
    if declared and not request.encoding:
        request = replace(request, encoding=declared[1].decode())
    return decode(raw, request)


def _read_text(raw: bytes, suffix: str, request: Request) -> FileContent:
    text, warnings = _decode(raw, request)
    start = text[:5000].lstrip()
    if re.match(r"<(!doctype )?html", start, re.IGNORECASE):
        raise InputError(
            f"{request.path}: this is a web page, not data. Download the file itself. {_CONVERT}."
        )
    if re.match(r"<[?!]|<[\w:]+(\s+[\w:]+\s*=|>\s*<)", start):
        content = gdal.read_gml(text, request) if gdal.is_gml(text) else read_kml([text], request)
    elif re.match(r'\x1e|\{\s*["}]|\[\s*[\[{\]]', start) or suffix in archives.JSON_SUFFIXES:
        content = read_json(text, request)
    elif suffix in _NOT_TEXT:
        raise InputError(f"{request.path}: the content is not a {suffix} format that is read. {_CONVERT}.")
    else:
        content = read_delimited(text, request)
    content.warnings += warnings
    return content


def _read_zip(file: Path, request: Request, depth: int) -> FileContent:
    with open_zip(file, request.path) as archive, tempfile.TemporaryDirectory() as folder:
        names, members = archive.namelist(), archives.datasets(archive, request)
        is_workbook = "xl/workbook.xml" in names or {"mimetype", "content.xml"} <= set(names)
        is_kmz = bool(members) and all(path.suffix.lower() == ".kml" for path in members.values())
        if is_workbook or is_kmz:  # these are read whole
            limits.check_size(request.path, sum(m.file_size for m in archive.infolist()), limits.MAX_BYTES)
        if is_workbook:
            warnings = inspect_sheets(archive, request)
            content = read_workbook(file, request)
            content.warnings += warnings
            return content
        if not members:
            raise InputError(f"{request.path}: the archive holds no table or layer that is read. {_CONVERT}.")
        if is_kmz:
            decoded = [_decode(archive.read(name), request) for name in members]
            content = read_kml([text for text, _ in decoded], request)
            content.warnings += [warning for _, warnings in decoded for warning in warnings]
            return content
        are_parts = all(path.suffix.lower() == ".zip" for path in members.values())
        is_one_named = request.layer in {name for path in members.values() for name in (path.stem, str(path))}
        if request.geometry == "polygon" and are_parts and not is_one_named:
            return _read_parts(archive, list(members), request, depth)
        name, request = archives.choose(archive, members, request)
        unpacked = archives.unpack(archive, name, Path(folder), request)
        content = read_content(unpacked, request, depth=depth + 1)
        content.format = f"{members[name].name} in the archive: {content.format}"
        content.point_files += archives.point_files(archive, {n: p for n, p in members.items() if n != name})
        return content


def _read_parts(archive: zipfile.ZipFile, names: list[str], request: Request, depth: int) -> FileContent:
    """Read the areas of every archive in an archive: a large layer is published in such parts."""
    parts, unpacked_bytes = {}, 0
    packed_bytes = sum(member.compress_size for member in archive.infolist())
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            part = archives.unpack(archive, name, Path(folder), request)
            with open_zip(part, request.path) as inner:
                unpacked_bytes += sum(member.file_size for member in inner.infolist())
                has_data = bool(archives.datasets(inner, request))
            limits.check_expansion(request.path, packed_bytes, unpacked_bytes)
            if has_data:
                parts[name] = read_content(part, request, depth=depth + 1)
    if not parts:
        raise InputError(f"{request.path}: the archive holds no table or layer that is read. {_CONVERT}.")
    return archives.joined(parts, request)
