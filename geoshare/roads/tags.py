"""Road classes and bridge or tunnel marks, as OpenStreetMap, osmnx and GIS layers write them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from geoshare.arrays import Bools, Ints
from geoshare.roads.net import BRIDGE, CLASS, TUNNEL
from geoshare.study.routing import HIGHWAYS

UNKNOWN_CLASS = "road"  # OpenStreetMap's own name for a road of unknown class
_OSM_CLASSES = {*HIGHWAYS, "motorway", "motorway_link", "steps", "bridleway"} - {UNKNOWN_CLASS}
_EMPTY = {"", "nan", "none", "null", "<na>", "n/a", "-"}
_NO = {"no", "false", "f", "n", "0", "0.0", "non", "nein", "nee", "nie", "faux", "falsch"}


def words(value: object) -> list[str]:
    """Return a tag's values. osmnx gives a merged edge a list, and writes that list as text."""
    text = str(value).strip()
    parts = re.findall(r"[^\s,'\"\[\](){}]+", text) if text[:1] in "[({" else [text]
    return [part for part in parts if part.lower() not in _EMPTY]


def marked(values: Iterable[object]) -> Bools:
    """Tell for each value whether the tag is present and not a no."""
    if isinstance(values, np.ndarray) and values.dtype == bool:
        return values
    texts = [str(value) for value in values]
    meaning = {text: any(word.lower() not in _NO for word in words(text)) for text in set(texts)}
    return np.array([meaning[text] for text in texts], dtype=bool)


def road_classes(values: Iterable[object], preferred: Sequence[str]) -> list[str]:
    """Return one class for each value: of several, the first in `preferred`. No class gives ""."""
    texts = [str(value) for value in values]
    meaning = {}
    for text in set(texts):
        found = words(text)
        meaning[text] = next((name for name in preferred if name in found), min(found, default=""))
    return [meaning[text] for text in texts]


def from_osm(classes: Iterable[str]) -> bool:
    """Tell whether any of these classes is OpenStreetMap's."""
    return not _OSM_CLASSES.isdisjoint(classes)


def kinds(highway: Sequence[str], bridge: Bools, tunnel: Bools) -> tuple[Ints, tuple[str, ...]]:
    """Pack each line's tags into its kind; return the class names too."""
    names = sorted(set(highway))
    code = {name: position + 1 for position, name in enumerate(names)}
    number = np.array([code[name] for name in highway], dtype=np.int64)
    classes = ("", *(name or UNKNOWN_CLASS for name in names))
    return number * CLASS + bridge * BRIDGE + tunnel * TUNNEL, classes
