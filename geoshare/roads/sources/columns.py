"""What the columns of a line layer say, as OpenStreetMap's exports and mapping agencies write them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.roads import tags
from geoshare.tables.cells import cell_text
from geoshare.tables.headers import fold

CLASS_HEADERS = ("highway", "fclass", "road_class", "class")
_NAME = (
    *("name", "street", "street_name", "streetname", "road_name", "roadname", "fullname", "names.primary"),
    *("names", "nom", "nom_voie", "nombre", "nome", "naam", "straatnaam", "strassenname", "nazwa"),
    *("nom_voie_g", "nom_rue_g", "nom_1_g", "nom_1_gauche", "nom_coll_g", "nom_collaboratif_gauche"),
)
_REF = ("ref", "numero", "cpx_numero")
_OSM_IDS = ("osm_id", "osmid", "osm_way_id", "way_id", "full_id", "@id", "@osmid")
_OVERTURE_OWN = ("connectors", "connector_ids", "road_flags", "level_rules")
# A height above or below the ground, by storeys, and the structure that carries a road. As BD TOPO,
# swissTLM3D, Canada's NRN, INSPIRE and OpenMapTiles head them.
_LEVEL = ("pos_sol", "posit_sol", "position_par_rapport_au_sol", "position_p", "stufe")
_STRUCTURE = (
    *("franchisst", "franchissement", "kunstbaute", "structtype", "structure", "verticalposition", "brunnel"),
)
_BRIDGES = "pont|bridge|bru?e?cke|viadu[ck]|elevated|overpass|flyover"
_TUNNELS = "tunnel|souterrain|underground|underpass|unterfu?e?hrung"


def find(frame: pd.DataFrame, *names: str) -> pd.Series | None:
    """Return the column of the first of these names that the layer has, in any case."""
    headers = {_key(header): header for header in reversed(frame.columns)}
    return next((frame[headers[key]] for key in map(_key, names) if key in headers), None)


def _key(header: object) -> str:
    return "_".join(str(header).lower().split())


def _tag(frame: pd.DataFrame, key: str) -> Iterable[object]:
    """A column, or else the key in `other_tags`, where GDAL's import of OpenStreetMap leaves it."""
    if (column := find(frame, key, f"is_{key}")) is not None:
        return list(column) if column.dtype != bool else np.asarray(column)
    if "other_tags" in frame.columns:
        return list(frame["other_tags"].astype(str).str.extract(f'"{key}"=>"([^"]*)"')[0])
    return np.zeros(len(frame), dtype=bool)


def marked(frame: pd.DataFrame, key: str) -> Bools:
    """Tell for each row whether a tag is present and not a no."""
    return tags.marked(_tag(frame, key))


def levels(frame: pd.DataFrame) -> Ints | None:
    """Return each row's level, 0 on the ground and negative under it, if the layer has a column of them."""
    level, structure = find(frame, *_LEVEL), find(frame, *_STRUCTURE)
    if level is None and structure is None:
        return None
    found = np.zeros(len(frame), dtype=np.int64)
    if structure is not None:
        codes, distinct = pd.factorize(structure.astype(str).where(structure.notna(), ""))
        keys = [fold(text) for text in distinct]
        sides = [bool(re.search(_BRIDGES, key)) - bool(re.search(_TUNNELS, key)) for key in keys]
        found = np.array(sides, dtype=np.int64)[codes]
    if level is not None:
        given = pd.to_numeric(level, errors="coerce").to_numpy(float, na_value=np.nan)  # a ford is text
        found = np.where((given != 0) & (np.abs(given) < 10), given, found).astype(np.int64)
    return found


def other_headers(frame: pd.DataFrame) -> list[str]:
    """Return the headers that have no meaning here."""
    known = {
        *_NAME,
        *_REF,
        *_LEVEL,
        *_STRUCTURE,
        *_OSM_IDS,
        "id",
        "bridge",
        "tunnel",
        "other_tags",
        "geometry",
    }
    return [header for header in frame.columns if _key(header) not in known]


def street_names(frame: pd.DataFrame) -> Iterable[tuple[object, object]]:
    """Return each row's street name and road number, as they are written."""
    name, ref = find(frame, *_NAME), find(frame, *_REF)
    blank = [""] * len(frame)
    return zip(blank if name is None else name.tolist(), blank if ref is None else ref.tolist(), strict=True)


def flags(frame: pd.DataFrame) -> list[str]:
    """Return Overture's flags of each row as text, or nothing if the layer has none."""
    column = find(frame, "road_flags", "road")
    return [] if column is None else [cell_text(value) for value in column]


def is_from_osm(frame: pd.DataFrame, classes: Iterable[str]) -> bool:
    """Tell whether the layer is OpenStreetMap's data, as Overture's roads mostly are, with its classes."""
    return tags.from_osm(classes) and bool(find(frame, *CLASS_HEADERS[:2]) is not None or noded_by(frame))


def noded_by(frame: pd.DataFrame) -> str:
    """Name the project whose ids the layer has, or return nothing. Both draw a vertex at every junction."""
    ids, subtype = find(frame, "id"), find(frame, "subtype")
    if (osm := find(frame, *_OSM_IDS)) is not None and tags.marked(osm[:1000]).any():
        return "OpenStreetMap"
    if ids is not None and ids[:1000].astype(str).str.fullmatch(r"way/\d+").any():
        return "OpenStreetMap"
    has_subtypes = ids is not None and subtype is not None and (subtype == "road").any()
    return "Overture" if has_subtypes or find(frame, *_OVERTURE_OWN) is not None else ""
