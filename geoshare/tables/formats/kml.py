"""Read the placemarks in every folder of a KML document.

GDAL's drivers make each folder a layer, and drop data whose schema they do not find.
"""

import html
import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.files import damaged, refuse_doctype
from geoshare.tables.formats.records import records_frame
from geoshare.tables.headers import fold
from geoshare.tables.request import FileContent, Request

_DESCRIBED = re.compile(r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.I)
_FAULT = "its coordinates are not a list of enough longitude,latitude pairs with decimal points"
_COLLECTIONS = {
    "Point": shapely.MultiPoint,
    "LineString": shapely.MultiLineString,
    "Polygon": shapely.MultiPolygon,
}


def read_kml(texts: list[str], request: Request) -> FileContent:
    """Read KML documents as one layer; `request.layer` picks a folder."""
    records: list[dict[str, Any]] = []
    geometries, folders = [], []
    has_links = False
    faults: dict[int, str] = {}
    for text in texts:
        for element, parents in _placemarks(text, request):
            if element.tag == "NetworkLink":
                target = (element.findtext(".//href") or "").strip()
                has_links |= len(texts) == 1 or not target.endswith(".kml")  # else it is in the same KMZ
                continue
            try:
                geometries.append(_geometry(element))
            except (ValueError, shapely.errors.ShapelyError):
                geometries.append(None)
                faults[len(geometries)] = _FAULT
            records.append(_record(element))
            folders.append(parents)
    named = dict.fromkeys((name for parents in folders for name in parents), 0.0)
    keep = list(range(len(records)))
    if request.layer is not None:
        chosen = request.choose(named, "folder")
        keep = [i for i in keep if chosen in folders[i]]
    if len(named) > 1:
        for record, parents in zip(records, folders, strict=True):
            record.setdefault("folder", parents[-1] if parents else None)
    frame = records_frame(records, request).iloc[keep]
    geometry = np.array(geometries, dtype=object)[keep]
    faults = {number: fault for number, fault in faults.items() if number in frame.index}
    if faults and shapely.is_missing(geometry).all():
        raise InputError(f"{request.path}, feature {min(faults)}: {_FAULT}. Correct them.")
    content = FileContent(frame, "KML", geometry=geometry, crs="EPSG:4326", faults=faults)
    if has_links:
        message = (
            f"{request.path}: links to other KML files are not followed. Save their places into the file."
        )
        if not records:
            raise InputError(message)
        content.warnings.append(message)
    return content


def _placemarks(text: str, request: Request) -> Iterator[tuple[Element, list[str]]]:
    """Each placemark or link, without namespaces, and the names of the folders around it."""
    stack: list[Element] = []
    # The text is decoded already, so what it declares no longer holds.
    text = re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())
    # Some programs use a prefix, such as xsi or gx, that they never declare.
    unbound = [prefix for prefix in ("xsi", "gx", "atom") if f"xmlns:{prefix}" not in text]
    text = re.sub(r"<kml\b", "<kml" + "".join(f' xmlns:{p}="{p}"' for p in unbound), text, count=1)
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end"), forbid_dtd=True):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                if not stack and element.tag not in ("kml", "Document", "Folder", "Placemark"):
                    raise InputError(
                        f"{request.path}: this XML (<{element.tag}>) is not KML or GML. Web pages and "
                        "virtual formats that point to other files are not read. Save it as GeoPackage."
                    )
                stack.append(element)
                if len(stack) > limits.MAX_DEPTH:
                    raise limits.too_deep(request.path)
                continue
            stack.pop()
            if element.tag in ("Placemark", "NetworkLink") and stack:
                names = [_child_text(parent, "name") for parent in stack if parent.tag == "Folder"]
                yield element, [name for name in names if name]
                stack[-1].remove(element)
    except DefusedXmlException:
        raise refuse_doctype(request.path) from None
    except ParseError as error:
        raise damaged(request.path, "KML file", error) from None


def _child_text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _record(placemark: Element) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for item in placemark.iter():
        if item.tag in ("Data", "SimpleData") and (name := item.get("name", "").strip()):
            record[name] = _child_text(item, "value") if item.tag == "Data" else item.text
    description = _child_text(placemark, "description")
    described = _DESCRIBED.findall(description)  # ArcGIS writes attributes only as a table here
    if not record:
        record = {html.unescape(name).strip(): html.unescape(value) for name, value in described}
    taken = set(map(fold, record))
    if "name" not in taken and (name := _child_text(placemark, "name")):
        record = {"name": name, **record}
    if description and not described and "description" not in taken:
        record["description"] = description
    return record


def _coordinates(element: Element) -> list[tuple[float, float]]:
    text = re.sub(r"\s*,\s*", ",", " ".join((element.findtext(".//coordinates") or "").split()))
    positions = [position.rstrip(",").split(",") for position in text.split()]
    if any(len(position) not in (2, 3) for position in positions):
        raise ValueError(text)
    return [(float(position[0]), float(position[1])) for position in positions]


def _geometry(placemark: Element) -> Any:
    parts, stubs = [], 0
    for element in placemark.iter():
        if element.tag not in _COLLECTIONS or not (positions := _coordinates(element)):
            continue
        if element.tag == "LineString" and len(positions) == 1:
            stubs += 1
        elif element.tag == "Polygon":
            outer = element.find("outerBoundaryIs")
            holes = [_coordinates(ring) for ring in element.iterfind("innerBoundaryIs/LinearRing")]
            parts.append(shapely.Polygon(positions if outer is None else _coordinates(outer), holes))
        elif element.tag == "Point":
            parts.append(shapely.Point(positions))
        else:
            parts.append(shapely.LineString(positions))
    if stubs and not parts:
        raise ValueError(_FAULT)
    if len(parts) < 2:
        return parts[0] if parts else None
    kinds = {part.geom_type for part in parts}
    return _COLLECTIONS[kinds.pop()](parts) if len(kinds) == 1 else shapely.GeometryCollection(parts)
