"""What the columns of a line layer say, as OpenStreetMap's exports, Overture and GIS users write them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.notes import Notes, listed
from geoshare.roads import tags
from geoshare.tables.cells import cell_text

_CLASS = ("highway", "fclass", "road_class", "class")
_NAME = (
    *("name", "street", "street_name", "streetname", "road_name", "roadname", "fullname", "names.primary"),
    *("names", "nom", "nom_voie", "nombre", "nome", "naam", "straatnaam", "strassenname", "nazwa"),
)
_OSM_IDS = ("osm_id", "osmid", "osm_way_id", "way_id", "full_id", "@id", "@osmid")
_OVERTURE_OWN = ("connectors", "connector_ids", "road_flags", "level_rules")
# Classes of Overture's and Geofabrik's lines, and keys of OpenStreetMap's, that are not roads.
_NOT_ROADS = {
    *("rail", "railway", "standard_gauge", "narrow_gauge", "broad_gauge", "light_rail", "subway", "tram"),
    *("monorail", "funicular", "water", "ferry", "river", "stream", "canal", "drain"),
}
_OTHER_KEYS = ("railway", "waterway", "aerialway", "barrier", "man_made", "power", "natural", "boundary")


def _find(frame: pd.DataFrame, *names: str) -> pd.Series | None:
    headers = {"_".join(str(header).lower().split()): header for header in reversed(frame.columns)}
    return next((frame[headers[name]] for name in names if name in headers), None)


def _tag(frame: pd.DataFrame, key: str) -> Iterable[object]:
    """A column, or else the key in `other_tags`, where GDAL's import of OpenStreetMap leaves it."""
    if (column := _find(frame, key, f"is_{key}")) is not None:
        return list(column) if column.dtype != bool else np.asarray(column)
    if "other_tags" in frame.columns:
        return list(frame["other_tags"].astype(str).str.extract(f'"{key}"=>"([^"]*)"')[0])
    return np.zeros(len(frame), dtype=bool)


def marked(frame: pd.DataFrame, key: str) -> Bools:
    """Tell for each row whether a tag is present and not a no."""
    return tags.marked(_tag(frame, key))


def road_class(frame: pd.DataFrame) -> Iterable[object]:
    """Return each row's road class, as it is written."""
    column = _find(frame, *_CLASS)
    return [""] * len(frame) if column is None else list(column)


def street_names(frame: pd.DataFrame) -> Iterable[tuple[object, object]]:
    """Return each row's street name and road number, as they are written."""
    name, ref = _find(frame, *_NAME), _find(frame, "ref")
    blank = [""] * len(frame)
    return zip(blank if name is None else name.tolist(), blank if ref is None else ref.tolist(), strict=True)


def flags(frame: pd.DataFrame) -> list[str]:
    """Return Overture's flags of each row as text, or nothing if the layer has none."""
    column = _find(frame, "road_flags", "road")
    return [] if column is None else [cell_text(value) for value in column]


def is_from_osm(frame: pd.DataFrame, classes: Iterable[str]) -> bool:
    """Tell whether the layer is OpenStreetMap's data, as Overture's roads mostly are, with its classes."""
    return tags.from_osm(classes) and bool(_find(frame, *_CLASS[:2]) is not None or noded_by(frame))


def noded_by(frame: pd.DataFrame) -> str:
    """Name the project whose ids the layer has, or return nothing. Both draw a vertex at every junction."""
    ids, subtype = _find(frame, "id"), _find(frame, "subtype")
    if (osm := _find(frame, *_OSM_IDS)) is not None and tags.marked(osm[:1000]).any():
        return "OpenStreetMap"
    if ids is not None and ids[:1000].astype(str).str.fullmatch(r"way/\d+").any():
        return "OpenStreetMap"
    has_subtypes = ids is not None and subtype is not None and (subtype == "road").any()
    return "Overture" if has_subtypes or _find(frame, *_OVERTURE_OWN) is not None else ""


def roads_among(frame: pd.DataFrame, row: Ints, name: str, notes: Notes) -> Bools:
    """Mark the lines, given by their rows, that are not railways, rivers or the like.

    A layer that has nothing else was chosen for them, so then all are marked.
    """
    what = np.full(len(frame), "", dtype=object)
    highway = _find(frame, "highway")
    if highway is not None and (no_class := ~tags.marked(highway)).any():
        for key in _OTHER_KEYS:
            what[no_class & marked(frame, key)] = key
    for column in (_find(frame, *_CLASS), _find(frame, "subtype")):
        if column is not None:
            values = column.astype(str).str.strip().str.lower()
            what = np.where(values.isin(_NOT_ROADS), values, what)
    is_road: Bools = what[row] == ""
    if is_road.all() or not is_road.any():
        return np.ones(len(row), dtype=bool)
    notes.warn(
        f"{name}: {(~is_road).sum():,} of the lines are left out, as they are not roads: "
        f"{listed(sorted(set(what[row]) - {''}))}."
    )
    return is_road
