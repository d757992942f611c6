"""Street names. They label routes, and never decide one."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Ints
from geoshare.roads import tags
from geoshare.roads.earth import distance_m
from geoshare.roads.net import NAME

_ON_ROAD_DEG = 1e-6  # about 0.1 m
_LEAST_M = 10.0  # less than this along a street is only crossing it
# The first of osmnx's list, or Overture's primary name, as they are written into a file.
_PACKED = re.compile(r"""(?:^\[|^\{.*?\bprimary['"]?:)\s*(['"])(.*?)\1""", re.DOTALL)


def named(kind: Ints, names_and_refs: Iterable[tuple[object, object]]) -> tuple[Ints, tuple[str, ...]]:
    """Add to each line's kind its street's name, or else its road number; return the names too."""
    numbers = {"": 0}
    street = [numbers.setdefault(_text(name) or _text(ref), len(numbers)) for name, ref in names_and_refs]
    return kind + NAME * np.array(street, np.int64), tuple(numbers)


def streets_along(routes: Sequence[Any], roads: gpd.GeoDataFrame | None) -> list[str]:
    """Name the streets that each route follows, in order, with semicolons between. Some roads have none."""
    if roads is None or "name" not in roads or not len(routes) or (roads["name"] == "").all():
        return [""] * len(routes)
    xy, route = shapely.get_coordinates(routes, return_index=True)
    step = np.flatnonzero(route[1:] == route[:-1])
    middles = shapely.points((xy[step] + xy[step + 1]) / 2)
    on, road = roads.sindex.nearest(middles, return_all=False, max_distance=_ON_ROAD_DEG)
    step = step[on]
    length_m = pd.Series(distance_m(xy[step], xy[step + 1]))
    along_m = length_m.groupby([route[step], roads["name"].take(road).to_numpy()], sort=False).sum()
    found: list[list[str]] = [[] for _ in routes]
    for number, name in along_m.index[along_m >= _LEAST_M]:
        if name:
            found[number].append(name)
    return ["; ".join(names) for names in found]


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        value = value.get("primary")
    elif isinstance(value, list | tuple | np.ndarray):
        value = min(map(str, value), default="")  # osmnx lists a merged edge's names in no fixed order
    text = str(value).strip()
    if text.startswith(("[", "{")):
        return packed[2] if (packed := _PACKED.search(text)) else ""
    return text if tags.words(text) else ""
