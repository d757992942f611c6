"""Tell from the headers which columns are the two coordinates."""

import re
from collections.abc import Callable
from typing import NamedTuple

from geoshare.inventory import vocabulary
from geoshare.tables.headers import fold, split_unit, words

_Side = dict[tuple[str, ...], str]  # each header of one axis, by its other words
_PARTS = (vocabulary.DEGREES, vocabulary.MINUTES, vocabulary.SECONDS, vocabulary.HEMISPHERE)
_GLUED = re.compile("(latitude?|lati?|longitude?|longi?|lng|lon|[经經経纬緯]度)")


class Pair(NamedTuple):
    """The headers of each axis: one, or four ("" if absent) for degrees, minutes, seconds and hemisphere."""

    x: list[str]
    y: list[str]


def axis_words(header: str) -> list[str]:
    """A header's words, with digits apart: "X93" and "LAT84" name an axis too."""
    return [piece for word in words(header) for piece in re.findall(r"\d+|\D+", word)]


def _unglued(header: str) -> list[str]:
    return [piece for word in axis_words(header) for piece in _GLUED.split(word, maxsplit=1) if piece]


def _sides(
    headers: list[str], xs: tuple[str, ...], ys: tuple[str, ...], split: Callable[[str], list[str]]
) -> list[_Side]:
    sides: list[_Side] = [{}, {}]
    for header in headers:
        found = split(header)
        for side, own, other in ((sides[0], xs, ys), (sides[1], ys, xs)):
            rest = tuple(word for word in found if word not in own)
            if len(rest) < len(found) and not set(rest) & set(other):
                # Both "lon" and "longitude" are kept, and must then agree.
                side.setdefault((*rest, "") if rest in side else rest, header)
    return sides


def _shared(sides: list[_Side]) -> dict[tuple[str, ...], Pair]:
    """The headers that differ only in their axis, plainest first."""
    rests = sorted((rest for rest in sides[0] if rest in sides[1]), key=len)
    return {rest: Pair([sides[0][rest]], [sides[1][rest]]) for rest in rests}


def _lone(sides: list[_Side]) -> list[Pair]:
    x, y = (list(side.values()) for side in sides)
    return [Pair(x, y)] if len(x) == len(y) == 1 else []


def _parts(side: _Side) -> list[str] | None:
    parts = [
        next((header for rest, header in side.items() if set(rest) & set(names)), "") for names in _PARTS
    ]
    parts[0] = parts[0] or side.get((), "")
    used = [part for part in parts if part]
    return parts if parts[0] and (parts[1] or parts[3]) and len(set(used)) == len(used) else None


def geographic_pairs(headers: list[str]) -> list[Pair]:
    """Columns that are named as longitude and latitude."""
    # "Länge" and "Breite" in metres are a length and a width.
    headers = [header for header in headers if "(" not in header or split_unit(header)[1] != "m"]
    for split in (axis_words, _unglued):
        sides = _sides(headers, vocabulary.LONGITUDE, vocabulary.LATITUDE, split)
        x, y = _parts(sides[0]), _parts(sides[1])
        in_parts = []
        if x and y:
            in_parts = [Pair(x, y)]
            sides = [{rest: h for rest, h in side.items() if h not in (*x, *y)} for side in sides]
        shared = _shared(sides)
        if () in shared and not in_parts:  # a bare "lat" is the row's own, whatever else has a latitude
            shared = {rest: pair for rest, pair in shared.items() if not any(rest)}
        pairs = [*shared.values(), *in_parts]
        if not pairs and split is axis_words:
            pairs = _lone(sides)
        if pairs:
            return pairs
    return []


def plane_pairs(headers: list[str]) -> tuple[list[Pair], list[Pair]]:
    """Columns that are named as x and y: those that surely are coordinates, and those that may be."""
    sides = _sides(headers, vocabulary.EASTING, vocabulary.NORTHING, axis_words)
    plain = [
        {
            rest: h
            for rest, h in side.items()
            if all(w in vocabulary.BESIDE_AXIS or not w.isalpha() for w in rest)
        }
        for side in sides
    ]
    sure = list(_shared(plain).values()) or _lone(plain)
    return sure, [pair for pair in _shared(sides).values() if pair not in sure]


def stated_order(header: str) -> str:
    """Which coordinate the header of a pair puts first: "xy", "yx", or "" if it does not say."""
    key = fold(header)
    if key.startswith("geopoint"):  # Opendatasoft and Elasticsearch write "lat, lon"
        return "yx"
    lat, lon = re.search("lat|breit|szer", key), re.search("lon|lng|lang|laeng|lengt|dlug", key)
    if lat and lon:
        return "yx" if lat.start() < lon.start() else "xy"
    axes = "".join(word for word in words(header) if word in ("x", "y", "xy", "yx"))
    return axes if axes in ("xy", "yx") else ""
