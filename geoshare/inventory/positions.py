"""Find the columns that say where each row is, and read them."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.inventory import vocabulary as terms
from geoshare.inventory.angles import Angle, parse_angle, split_pair
from geoshare.inventory.shapes import Positions, from_shapes
from geoshare.notes import listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.crs import in_degrees
from geoshare.tables.geojson import geometry_of
from geoshare.tables.headers import fold, split_unit, words
from geoshare.tables.numbers import MISSING
from geoshare.tables.reading import from_wkt

Reader = Callable[[], Positions]
_SHAPE = re.compile(
    r'(SRID=\d+;\s*)?((MULTI)?(POINT|POLYGON)|GEOMETRYCOLLECTION)[\sZM]*\(|\{.*"coordinates"|0[01][0-9A-F]{40,}$',
    re.IGNORECASE | re.DOTALL,
)
_PARTS = (terms.DEGREES, terms.MINUTES, terms.SECONDS, terms.HEMISPHERE)
_NAME_THEM = "Name the columns of the position with --x-column and --y-column"
_SAME_PLACE_DEG = 0.001  # two spellings of one position differ by their rounding


def find_positions(table: Table, settings: InventorySettings, *, projected: bool) -> Positions:
    """Read the positions from the named columns, or else from the best source that the table has.

    `projected` tells that the user gave a projected CRS, so metres are preferred to degrees.
    """
    if settings.x_column or settings.y_column:
        return _named(table, settings, projected)
    fallback: Positions | InputError | None = None
    empty = None
    for read in _readers(table, settings, projected):
        try:
            found = read()
        except InputError as error:
            fallback = fallback or error
            continue
        given = np.isfinite(found.x + found.y) & ((found.x != 0) | (found.y != 0))
        if not given.any():
            empty = empty or found
        elif found.crs is not None or not found.columns:
            return found
        elif (in_degrees(found.x[given], found.y[given]).mean() > 0.5) != projected:
            return found
        else:
            fallback = fallback or found
    if isinstance(fallback, InputError):
        raise fallback
    if result := fallback or empty:
        return result
    raise InputError(
        f"{table.path}: no position found among the columns {listed(map(repr, table.frame.columns), most=20)}. "
        f"{_NAME_THEM}, or add a header row with 'lon' and 'lat'."
    )


def _named(table: Table, settings: InventorySettings, projected: bool) -> Positions:
    if not (settings.x_column and settings.y_column):
        raise InputError(
            f"{table.path}: only one of --x-column and --y-column is given. Give both; for a position in one "
            "column, give its name twice."
        )
    x, y = table.require(settings.x_column), table.require(settings.y_column)
    if x != y:
        return _two_columns(table, [x], [y], projected, order_known=True)
    if any(map(_SHAPE.match, _sample(table, x))):
        return _shape_column(table, x)
    return _pair_column(table, x, settings)


def _readers(table: Table, settings: InventorySettings, projected: bool) -> Iterator[Reader]:
    if (shapes := table.content.geometry) is not None:
        yield partial(from_shapes, shapes, table, "the geometry", crs=table.content.crs)
    headers = list(table.frame.columns)
    if pairs := _pairs(headers, terms.LONGITUDE, terms.LATITUDE, beside=None):
        yield partial(_agreed, table, pairs, projected, order_known=True)
    samples = {header: sample for header in headers if (sample := _sample(table, header))}
    for header, sample in samples.items():
        if sum(bool(_SHAPE.match(cell)) for cell in sample) > len(sample) / 2:
            if fold(header) in terms.POSITION or not sample[0].isalnum():
                yield partial(_shape_column, table, header)
    pairs = _pairs(headers, terms.EASTING, terms.NORTHING, beside=terms.BESIDE_AXIS)
    for pair in pairs if not projected else ():
        yield partial(_two_columns, table, *pair, projected, order_known=False)
    if pairs and projected:  # each pair may be in a CRS of its own
        yield partial(_agreed, table, pairs, projected, order_known=False)
    for header in sorted(samples, key=lambda header: not _stated_order(header)):
        named = _stated_order(header) or {fold(header), *words(header)} & set(terms.POSITION)
        split = [pair for cell in samples[header] if (pair := split_pair(cell))]
        precise = all(re.search(r"[.,]\d{3}|°", part) for pair in split for part in pair)
        if len(split) > len(samples[header]) / 2 and (named or precise):
            yield partial(_pair_column, table, header, settings)


def _sample(table: Table, header: str) -> list[str]:
    cells = table.frame[header]
    return [cell for cell in cells[cells != ""].iloc[:25] if cell.casefold() not in MISSING]


def _axis_words(header: str) -> list[str]:
    """A header's words, with digits apart: "X93" and "LAT84" name an axis too."""
    return [piece for word in words(header) for piece in re.findall(r"\d+|\D+", word)]


def _pairs(
    headers: list[str], xs: tuple[str, ...], ys: tuple[str, ...], *, beside: tuple[str, ...] | None
) -> list[tuple[list[str], list[str]]]:
    """Headers that differ only in their axis, plainest first.

    Each side is one header, or four ("" if absent) for degrees, minutes, seconds and hemisphere.
    """
    sides: list[dict[tuple[str, ...], str]] = [{}, {}]
    for header in headers:
        found = _axis_words(header)
        for side, own, other in ((sides[0], xs, ys), (sides[1], ys, xs)):
            rest = tuple(word for word in found if word not in own)
            if beside is not None and not all(word in beside or word.isdigit() for word in rest):
                continue
            if len(rest) < len(found) and not set(rest) & set(other):
                if rest in side:  # such as "lon" and "longitude": both are tried, and must agree
                    rest = (*rest, "again")
                side.setdefault(rest, header)
    split = [_parts(side) if beside is None else None for side in sides]
    pairs = []
    if split[0] and split[1]:
        pairs.append((split[0], split[1]))
        sides = [{k: h for k, h in side.items() if h not in (*split[0], *split[1])} for side in sides]
    shared = sorted((rest for rest in sides[0] if rest in sides[1]), key=len)
    if not (shared or pairs) and len(sides[0]) == len(sides[1]) == 1:
        return [(list(sides[0].values()), list(sides[1].values()))]
    if () in shared and not pairs:  # a bare "lat" is the row's own, whatever else has a latitude
        shared = [rest for rest in shared if rest in ((), ("again",))] if beside is None else shared
    return [([sides[0][rest]], [sides[1][rest]]) for rest in shared] + pairs


def _parts(side: dict[tuple[str, ...], str]) -> list[str] | None:
    parts = [next((h for rest, h in side.items() if set(rest) & set(names)), "") for names in _PARTS]
    parts[0] = parts[0] or side.get((), "")
    used = [part for part in parts if part]
    return parts if parts[0] and (parts[1] or parts[3]) and len(set(used)) == len(used) else None


def _agreed(
    table: Table, pairs: list[tuple[list[str], list[str]]], projected: bool, *, order_known: bool
) -> Positions:
    """The first pair of columns, if the others that could be meant say the same."""
    found = [_two_columns(table, x, y, projected, order_known=order_known) for x, y in pairs]
    fitting = [
        one for one in found if (in_degrees(one.x, one.y).any() != projected) and np.isfinite(one.x).any()
    ]
    fitting.sort(key=lambda one: -np.isfinite(one.x + one.y).sum())
    for other in fitting[1:]:
        apart = np.hypot(other.x - fitting[0].x, other.y - fitting[0].y)
        if (apart > _SAME_PLACE_DEG).sum() > np.isfinite(apart).sum() / 10:
            raise InputError(
                f"{table.path}: {fitting[0].label} and {other.label} give different positions. {_NAME_THEM}."
            )
    return (fitting or found)[0]


def _two_columns(
    table: Table, xs: list[str], ys: list[str], projected: bool, *, order_known: bool
) -> Positions:
    columns = tuple(header for header in (*xs, *ys) if header)
    label = f"columns {listed(map(repr, filter(None, xs)))} (x) and {listed(map(repr, filter(None, ys)))} (y)"
    if len(xs) > 1:
        x, y = (_angles(table, _joined(table, parts), parts[0]) for parts in (xs, ys))
    else:
        x, y = (_coordinates(table, header, projected) for header in columns)
    (x_values, x_letters), (y_values, y_letters) = x, y
    if x_letters & set("NS") or y_letters & set("EWO"):
        if x_letters - set("NS") or y_letters - set("EWO"):
            raise InputError(
                f"{table.path}: {label} mix latitudes (N, S) and longitudes (E, W). Correct them."
            )
        x_values, y_values, label = y_values, x_values, f"{label}, swapped as their letters N and E show"
    known = order_known or bool(x_letters | y_letters) or not {"x", "y"} & set(_axis_words(columns[0]))
    return Positions(np.arange(len(x_values)), x_values, y_values, label, columns, order_known=known)


def _joined(table: Table, parts: list[str]) -> pd.Series:
    """Degrees, minutes, seconds and hemisphere as one text."""
    text = table.frame[parts[0]]
    for header in filter(None, parts[1:]):
        text = text + " " + table.frame[header]
    given = [(table.frame[header] != "").to_numpy() for header in parts[:2] if header]
    return text.where(np.all(given, axis=0), "")


def _coordinates(table: Table, header: str, projected: bool) -> tuple[Floats, set[str]]:
    if projected:
        unit = "m" if split_unit(header)[1] in (None, "m") else None
        return table.numbers(header, unit=unit, lenient=True), set()
    values = np.full(len(table.frame), np.nan)
    cells = table.frame[header]
    is_dms = cells.str.contains(r"\d[^\d.,]+\d|[A-Za-z]", regex=True) & ~cells.str.fullmatch(
        r"-?[\d.]+[eE][+-]\d+"
    )
    is_dms = is_dms.to_numpy(bool)
    values[~is_dms] = table.take(~is_dms).numbers(header, lenient=True, thousands=False)
    rest = np.isnan(values)
    values[rest], letters = _angles(table, cells[rest], header)
    if (rest := np.isnan(values)).any():  # metres in groups of digits, which then call for a CRS
        values[rest] = table.take(rest).numbers(header, unit=None, lenient=True, thousands=False)
    if {"w", "west"} & set(words(header)) and not {"e", "east"} & set(words(header)) and not letters:
        values = -np.abs(values)  # "Longitude (W)"
    return values, letters


def _angles(table: Table, cells: pd.Series, header: str) -> tuple[Floats, set[str]]:
    codes, texts = pd.factorize(cells)
    values, letters = _signed(table, [parse_angle(text) for text in texts], header)
    return values[codes], letters


def _signed(table: Table, angles: list[Angle], header: str) -> tuple[Floats, set[str]]:
    """The angles' values, with the letter O settled, and the letters that they use."""
    values = np.array([angle.degrees for angle in angles], dtype=float)
    letters = {angle.letter for angle in angles} - {""}
    if "O" in letters:
        said = " ".join(words(header))
        east = "W" in letters or re.search(r"\b(lange|laenge|lengte|ost)", said)
        west = "E" in letters or re.search(r"\b(longitud|longitudine|coordonnees|coordenadas)\b", said)
        if bool(east) == bool(west):
            raise InputError(
                f"{table.path}: in column {header!r}, the letter O could be east (Ost) or west (Ouest, Oeste). "
                "Replace it with E or W."
            )
        if west:
            values = np.where([angle.letter == "O" for angle in angles], -np.abs(values), values)
    return values, letters


def _shape_column(table: Table, header: str) -> Positions:
    codes, texts = pd.factorize(table.frame[header])
    cells = [re.sub(r"(?i)^SRID=\d+;", "", text) for text in texts]
    shapes = from_wkt(cells)
    systems = {int(m[1]) for text in texts if (m := re.match(r"(?i)SRID=(\d{1,9});", text))}
    for i, cell in enumerate(cells):
        if cell.startswith("{"):
            shapes[i] = geometry_of(cell)
        elif re.fullmatch(r"01(?:01|03)0000[0-9A-F]{34,2000}", cell, re.IGNORECASE):  # as PostGIS dumps it
            shapes[i] = shapely.from_wkb(cell, on_invalid="ignore")
            systems.add(int(shapely.get_srid(shapes[i])))
    systems -= {0, -1}
    if len(systems) > 1:
        raise InputError(
            f"{table.path}: column {header!r} mixes the SRIDs {listed(sorted(systems))}. Use one."
        )
    crs = f"EPSG:{systems.pop()}" if systems else None
    return from_shapes(shapes[codes], table, f"column {header!r}", crs=crs, columns=(header,))


def _stated_order(header: str) -> str:
    """ "xy" or "yx" if the header tells which coordinate comes first."""
    key = fold(header)
    if key.startswith("geopoint"):  # Opendatasoft and Elasticsearch write "lat, lon"
        return "yx"
    lat, lon = re.search("lat|breit|szer", key), re.search("lon|lng|lang|laeng|lengt|dlug", key)
    if lat and lon:
        return "yx" if lat.start() < lon.start() else "xy"
    axes = "".join(word for word in words(header) if word in ("x", "y", "xy", "yx"))
    return axes if axes in ("xy", "yx") else ""


def _pair_column(table: Table, header: str, settings: InventorySettings) -> Positions:
    codes, texts = pd.factorize(table.frame[header])
    firsts, seconds, lettered = [], [], []
    for text in texts:
        first, second = (parse_angle(part) for part in split_pair(text) or ("", ""))
        if first.letter in ("N", "S") or second.letter in ("E", "W", "O"):
            first, second = second, first
        if first.letter in ("N", "S") or second.letter in ("E", "W", "O"):
            first = second = Angle(math.nan)
        firsts.append(first)
        seconds.append(second)
        lettered.append(bool(first.letter or second.letter))
    a, b = _signed(table, firsts, header)[0], _signed(table, seconds, header)[0]
    bare = ~np.array(lettered, dtype=bool) & np.isfinite(a + b)
    order = settings.axis_order or _stated_order(header)
    if not order and bare.any():
        # One stray row beyond 90 degrees must not turn all the others round.
        xy, yx = in_degrees(a[bare], b[bare]).mean(), in_degrees(b[bare], a[bare]).mean()
        if abs(xy - yx) < 0.2 or max(xy, yx) < 0.95:
            example = texts[int(bare.argmax())]
            raise InputError(
                f"{table.path}: in column {header!r}, {example!r} could have the latitude or the longitude "
                "first. Say which with --set inventory.axis_order=yx (latitude or northing first) or "
                "--set inventory.axis_order=xy." + (" Projected coordinates also need --crs." * (xy < 0.5))
            )
        order = "xy" if xy > yx else "yx"
    if order == "yx":
        a, b = np.where(bare, b, a), np.where(bare, a, b)
    label = f"column {header!r}" + {"xy": ", x first", "yx": ", y (latitude) first", "": ""}[order]
    return Positions(np.arange(len(codes)), a[codes], b[codes], label, (header,), ordered=True)
