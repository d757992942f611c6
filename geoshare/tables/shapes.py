"""Geometries from WKT and WKB. What is degenerate is None, and a multi-line keeps its good parts."""

import re
import struct
from typing import Any

import numpy as np
import shapely

from geoshare.errors import InputError
from geoshare.notes import listed

# GEOS parses collections by recursion, and has curved types that shapely refuses.
_REFUSED = re.compile("CURVE|CIRCULAR|SURFACE")
_LINE_PART = re.compile(r"\([^(),]*,[^()]*\)")
_MULTI_LINE, _COLLECTION = 5, 7
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


def from_wkt(texts: Any) -> Any:
    """Geometries from an array of WKT; None where it is not valid."""
    safe = [
        None if text.count("COLLECTION") > 20 or _REFUSED.search(text) else text
        for text in map(str.upper, texts)
    ]
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.from_wkt(np.array(safe, dtype=object), on_invalid="ignore")
        for row in np.flatnonzero(shapely.is_missing(shapes)):
            text = safe[row] or ""
            if text.startswith("MULTILINESTRING") and text.count("(") == text.count(")"):
                mended = f"{text.partition('(')[0]}({','.join(_LINE_PART.findall(text))})"
                shapes[row] = shapely.from_wkt(mended, on_invalid="ignore")
    return shapes


def from_wkb(blobs: Any) -> Any:
    """Geometries from an array of WKB or PostGIS's extended WKB; None where it is not valid."""
    safe = [blob if _is_safe(blob) else None for blob in blobs]
    with np.errstate(invalid="ignore", over="ignore"):
        shapes = shapely.from_wkb(np.array(safe, dtype=object), on_invalid="ignore")
        for row in np.flatnonzero(shapely.is_missing(shapes)):
            if (blob := safe[row]) and _header(blob, 0)[1] == _MULTI_LINE:
                shapes[row] = _good_lines(blob)
    return shapes


def from_cells(cells: Any, where: str) -> tuple[Any, str | None]:
    """Geometries from cells of WKT, WKB or WKB in hexadecimal, and the CRS if they declare one."""
    texts, blobs = [""] * len(cells), [b""] * len(cells)
    systems = set()
    for row, cell in enumerate(cells):
        if isinstance(cell, bytes):
            blobs[row] = cell
        elif isinstance(cell, str) and (digits := re.fullmatch(r"(?:\\x|0x)?((?:[0-9a-fA-F]{2})+)", cell)):
            blobs[row] = bytes.fromhex(digits[1])
        elif isinstance(cell, str):
            declared = re.match(r"SRID=(\d{1,9});", cell, re.IGNORECASE)
            systems.add(int(declared[1]) if declared else 0)
            texts[row] = " ".join(cell[declared.end() if declared else 0 :].split())
    shapes = np.where([bool(blob) for blob in blobs], from_wkb(blobs), from_wkt(texts))
    systems = {*systems, *shapely.get_srid(shapes).tolist()} - {0, -1}
    if len(systems) > 1:
        raise InputError(f"{where} mixes the SRIDs {listed(sorted(systems))}. Use one.")
    return shapes, f"EPSG:{systems.pop()}" if systems else None


def _header(blob: bytes, at: int) -> tuple[str, int, int, int]:
    """Return a geometry's byte order, type and number of dimensions, and where its body begins."""
    order = "<" if blob[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", blob, at + 1)
    extra, kind = divmod(code & 0xFFFF, 1000)  # ISO's thousands stand for Z, M, and both
    dimensions = 2 + (extra + 1) // 2 + bool(code & _HAS_Z) + bool(code & _HAS_M)
    return order, kind, dimensions, at + 5 + 4 * bool(code & _HAS_SRID)


def _is_safe(blob: object) -> bool:
    if not isinstance(blob, bytes) or len(blob) < 9:
        return False
    kind = _header(blob, 0)[1]
    return kind <= _COLLECTION and (kind <= 3 or blob.count(b"\x07\0\0\0") + blob.count(b"\0\0\0\x07") < 100)


def _good_lines(blob: bytes) -> Any:
    order, _, _, at = _header(blob, 0)
    lines = []
    try:
        (count,) = struct.unpack_from(f"{order}I", blob, at)
        at += 4
        for _ in range(count):
            order, _, dimensions, body = _header(blob, at)
            (size,) = struct.unpack_from(f"{order}I", blob, body)
            start, at = at, body + 4 + 8 * dimensions * size
            if size > 1:
                lines.append(blob[start:at])
    except (struct.error, IndexError):
        return None
    parts = from_wkb(lines)
    return shapely.multilinestrings(parts) if lines and (shapely.get_type_id(parts) == 1).all() else None
