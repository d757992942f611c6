"""Read GeoJSON, GeoJSON lines, Esri's JSON points and lines, and other JSON records.

GDAL would follow a linked `crs` over the network, drop a bad geometry without naming it, and
read a projected file without a `crs` as degrees.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.cells import cell_text
from geoshare.tables.formats.records import find_records, flattened, records_frame
from geoshare.tables.request import FileContent, Request

# How many lists lie around the positions of each type.
_DEPTHS = {
    "point": 0,
    "multipoint": 1,
    "linestring": 1,
    "multilinestring": 2,
    "polygon": 2,
    "multipolygon": 3,
}
_ABSENT = object()
_BETWEEN = re.compile(r"[\s\x1e]*")
_DECIMAL = re.compile(r"\s*[-+]?\d+([.,]\d+)?\s*")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class GeometryError(ValueError):
    """A geometry breaks the GeoJSON rules. The message says how."""


def read_json(text: str, request: Request) -> FileContent:
    """Read one JSON document, or one on each line."""
    features: list[Any] = []
    systems: list[str | None] = []
    for document in _documents(text, request):
        features += _features(document, request)
        if isinstance(document, dict) and (crs := _crs(document)) not in (None, *systems):
            systems.append(crs)
    if len(systems) > 1:
        raise InputError(f"{request.path}: its parts declare different CRSs. Export it in one CRS.")
    limits.check_shape(request.path, len(features), 1)
    crs = systems[0] if systems else None
    if features and all(isinstance(item, dict) and not _is_spatial(item) for item in features):
        flat = [flattened(record, request.expect) for record in features]
        return FileContent(records_frame(flat, request), "JSON records")

    def invalid(number: int, fault: object) -> InputError:
        return InputError(f"{request.path}, feature {number}: {fault}. Correct it, or export the file again.")

    records, geometries, faults = [], [], {}
    for number, feature in enumerate(features, 1):
        try:
            record, geometry = _split(feature)
        except GeometryError as error:
            raise invalid(number, f"not valid GeoJSON: {error}") from None
        records.append(record)
        try:
            geometries.append(_checked(geometry, 0))
        except GeometryError as error:
            geometries.append(None)
            faults[number] = f"not valid GeoJSON: {error}"
    if faults and all(geometry is None for geometry in geometries):
        raise invalid(*min(faults.items()))
    frame = records_frame(records, request)
    return FileContent(frame, "GeoJSON", geometry=_built(geometries), crs=crs, faults=faults)


def geometry_of(text: str) -> Any:
    """The geometry in a table's cell of GeoJSON, or None if it is not valid."""
    try:
        return _built([_checked(_split(json.loads(text))[1], 0)])[0]
    except (ValueError, RecursionError):
        return None


def _documents(text: str, request: Request) -> Iterator[Any]:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            for key, value in pairs:
                if value is not found[key] and value != found[key]:
                    raise InputError(
                        f"{request.path}: an object has two different {key!r} members. Delete one."
                    )
        return found

    decoder = json.JSONDecoder(object_pairs_hook=members, strict=False)
    at = 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
            if _SURROGATE.search(text, gap.end(), at):  # half an emoji cannot be written out again
                document = json.loads(json.dumps(document, ensure_ascii=False).encode("utf-8", "replace"))
        except RecursionError:
            raise limits.too_deep(request.path) from None
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{request.path}: not valid JSON: {error}. Correct it, or export the file again."
            ) from None
        yield document


def _kind(item: Any) -> str:
    kind = item.get("type") if isinstance(item, dict) else None
    return kind.lower() if isinstance(kind, str) else ""


def _is_spatial(item: dict[str, Any]) -> bool:
    if _kind(item) in ("feature", "geometrycollection", *_DEPTHS):
        return True
    return isinstance(item.get("geometry"), dict) or "properties" in item or "attributes" in item


def _features(document: Any, request: Request) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        cause = f"it holds {json.dumps(document)[:30]}, not an object"
    elif _kind(document) == "featurecollection" or ("type" not in document and "features" in document):
        if isinstance(document.get("features"), list):
            return list(document["features"])
        cause = 'a FeatureCollection needs a list of "features"'
    elif _is_spatial(document):
        return [document]
    elif "features" in document or set(document) <= {"type", "coordinates", "bbox"} or "arcs" in document:
        kind = json.dumps(document["type"])[:30] if "type" in document else "missing"
        cause = f'its "type" is {kind}, where FeatureCollection, Feature or a geometry is needed'
    else:
        return find_records(document, request.expect)
    raise InputError(f"{request.path}: not valid GeoJSON: {cause}. Export the file again as GeoJSON.")


def _crs(document: dict[str, Any]) -> str | None:
    if isinstance(esri := document.get("spatialReference"), dict):
        code = esri.get("latestWkid") or esri.get("wkid")
        authority = "EPSG" if len(str(code)) < 6 else "ESRI"
        return f"{authority}:{code}" if code else cell_text(esri.get("wkt"))
    crs = document.get("crs")
    if crs is None or isinstance(crs, str):
        return crs
    about = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(about, dict):
        if "code" in about:
            return f"EPSG:{about['code']}"
        if link := re.search(r"epsg/(?:0/)?(\d+)", str(about.get("href")), re.IGNORECASE):
            return f"EPSG:{link[1]}"
        if "name" in about:
            return str(about["name"])
    return "a link or an unknown form"


def _split(feature: Any) -> tuple[dict[str, Any], Any]:
    """A feature's properties and its geometry."""
    if not isinstance(feature, dict):
        raise GeometryError("a feature must be an object")
    kind = _kind(feature)
    if kind in _DEPTHS or kind == "geometrycollection":
        return ({"id": feature["id"]} if "id" in feature else {}), feature
    geometry = feature.get("geometry")
    if "type" not in feature and isinstance(feature.get("attributes"), dict):
        if isinstance(geometry, dict) and "x" in geometry:
            geometry = {"type": "Point", "coordinates": [geometry["x"], geometry.get("y")]}
        elif isinstance(geometry, dict) and "paths" in geometry:
            geometry = {"type": "MultiLineString", "coordinates": geometry["paths"]}
        return feature["attributes"], geometry
    if kind != "feature":
        raise GeometryError(f'its "type" is {str(feature.get("type"))[:30]!r}, not "Feature"')
    geometry = feature.get("geometry", _ABSENT)
    record = feature.get("properties")
    if record is not None and not isinstance(record, dict):
        raise GeometryError('its "properties" must be an object or null')
    record = record or {}
    if feature.get("id") is not None:
        if isinstance(feature["id"], list | dict):
            raise GeometryError('its "id" must be text or a number')
        if not any(name.lower() == "id" for name in record):
            record = {**record, "id": feature["id"]}
    return record, geometry


def _checked(geometry: Any, depth: int) -> Any:
    """A point as a pair of numbers, and any other geometry as a shapely one."""
    if geometry is None and not depth:
        return None
    if geometry is _ABSENT:
        raise GeometryError('it has no "geometry"')
    kind = _kind(geometry)
    if kind == "geometrycollection":
        if not isinstance(geometry.get("geometries"), list):
            raise GeometryError('a GeometryCollection needs a list of "geometries"')
        if depth > limits.MAX_DEPTH // 2:
            raise GeometryError(f"it is nested over {limits.MAX_DEPTH} levels deep, which is the limit")
        parts = _built([_checked(part, depth + 1) for part in geometry["geometries"]])
        return shapely.GeometryCollection([part for part in parts if part is not None])
    if kind not in _DEPTHS:
        raise GeometryError('a geometry must be an object with a "type" such as Point')
    if "coordinates" not in geometry:
        raise GeometryError(f'its {geometry["type"]} has no "coordinates"')
    if geometry["coordinates"] in ([], None, [None, None], ["", ""]):
        return None
    coordinates = _positions(geometry["coordinates"], _DEPTHS[kind], geometry["type"])
    if kind == "point":
        return coordinates
    if kind == "multilinestring":
        coordinates = [part for part in coordinates if len(part) > 1] or coordinates
    try:
        if kind == "linestring":
            return shapely.linestrings(coordinates)
        return shape({"type": kind, "coordinates": coordinates})
    except (ValueError, IndexError, TypeError, shapely.errors.ShapelyError):
        raise GeometryError(f"its {geometry['type']} has too few positions") from None


def _positions(value: Any, depth: int, kind: str) -> Any:
    if type(value) is not list or (not depth and value and type(value[0]) is list):
        raise GeometryError(f'its "coordinates" are not nested as those of a {kind} must be')
    if depth:
        return [_positions(item, depth - 1, kind) for item in value]
    if any(type(n) is str for n in value[:2]):  # against the rules, but common and clear
        value = [float(n.replace(",", ".")) if type(n) is str and _DECIMAL.fullmatch(n) else n for n in value]
    if len(value) < 2 or not all(type(n) in (float, int) and abs(n) < 1e300 for n in value[:2]):
        raise GeometryError(f"the position {json.dumps(value)[:50]} is not two or three finite numbers")
    return float(value[0]), float(value[1])


def _built(geometries: list[Any]) -> Any:
    built = np.full(len(geometries), None, dtype=object)
    points = [i for i, geometry in enumerate(geometries) if type(geometry) is tuple]
    if points:
        built[points] = shapely.points([geometries[i] for i in points])
    for i, geometry in enumerate(geometries):
        if type(geometry) is not tuple:
            built[i] = geometry
    return built
