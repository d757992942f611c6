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
from geoshare.inventory import vocabulary
from geoshare.inventory.angles import Angle, parse_angle, split_pair
from geoshare.inventory.coordinate_headers import (
    Pair,
    axis_words,
    geographic_pairs,
    plane_pairs,
    stated_order,
)
from geoshare.inventory.geometries import Positions, from_shapes
from geoshare.inventory.headerless import unnamed_pair
from geoshare.notes import listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.crs import in_degrees
from geoshare.tables.formats.geojson import geometry_of
from geoshare.tables.headers import fold, words
from geoshare.tables.numbers import MISSING
from geoshare.tables.shapes import from_cells

Reader = Callable[[], Positions]
_SHAPE = re.compile(
    r'(SRID=\d+;\s*)?((MULTI)?(POINT|POLYGON)|GEOMETRYCOLLECTION)[\sZM]*\(|\{.*"coordinates"|0[01][0-9A-F]{40,}$',
    re.IGNORECASE | re.DOTALL,
)
_COUNTS_DOWN = re.compile(r"^\w+ (deg\w* )?(w|west|s|south)$")  # such as "Longitude (°W)"
NAME_THEM = (
    "Name the columns of the position with --set inventory.x_column=NAME and --set inventory.y_column=NAME "
    "(or --x-column and --y-column, in `geoshare sites`)"
)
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
            continue
        settled = found.crs is not None or not found.columns
        if settled or (in_degrees(found.x[given], found.y[given]).mean() > 0.5) != projected:
            return found
        fallback = fallback or found
    if isinstance(fallback, InputError):
        raise fallback
    if result := fallback or empty:
        return result
    raise InputError(
        f"{table.path}: no position found among the columns "
        f"{listed(map(repr, table.frame.columns), most=20)}. {NAME_THEM}, or add a header row with 'lon' "
        "and 'lat'."
    )


def _named(table: Table, settings: InventorySettings, projected: bool) -> Positions:
    if not (settings.x_column and settings.y_column):
        raise InputError(
            f"{table.path}: only one of inventory.x_column (--x-column) and inventory.y_column (--y-column) "
            "is given. Give both; for a position in one column, give its name twice."
        )
    x, y = table.require(settings.x_column), table.require(settings.y_column)
    if x != y:
        return _two_columns(table, [x], [y], projected, order_known=True)
    if any(map(_SHAPE.match, _sample(table, x))):
        return _shape_column(table, x)
    return _pair_column(table, x, settings)


def _readers(table: Table, settings: InventorySettings, projected: bool) -> Iterator[Reader]:
    """Each way to read the positions, the surest first."""
    if (shapes := table.content.geometry) is not None:
        yield partial(from_shapes, shapes, table, "the geometry", crs=table.content.crs)
        if not shapely.is_missing(shapes).all():
            return
    headers = list(table.frame.columns)
    if pairs := geographic_pairs(headers):
        yield partial(_agreed, table, pairs, projected, order_known=True)
    samples = {header: sample for header in headers if (sample := _sample(table, header))}
    for header, sample in samples.items():
        shaped = sum(bool(_SHAPE.match(cell)) for cell in sample) > len(sample) / 2
        if shaped and (fold(header) in vocabulary.POSITION or not sample[0].isalnum()):
            yield partial(_shape_column, table, header)
    sure, possible = plane_pairs(headers)
    if sure:
        yield partial(_agreed, table, sure, projected, order_known=False)
    for header in sorted(samples, key=lambda header: not stated_order(header)):
        named = stated_order(header) or {fold(header), *words(header)} & set(vocabulary.POSITION)
        split = [pair for cell in samples[header] if (pair := split_pair(cell))]
        precise = all(re.search(r"[.,]\d{3}|°", part) for pair in split for part in pair)
        if len(split) > len(samples[header]) / 2 and (named or precise):
            yield partial(_pair_column, table, header, settings)
    if possible and not (sure or pairs):
        yield partial(_guessed, table, possible, projected)
    if unnamed := unnamed_pair(table, projected=projected, axis_order=settings.axis_order):
        yield partial(_guessed, table, [Pair([unnamed[0]], [unnamed[1]])], projected)


def _guessed(table: Table, pairs: list[Pair], projected: bool) -> Positions:
    found = _agreed(table, pairs, projected, order_known=False)
    found.warnings.append(
        f"{table.path}: {found.label} are taken as the position. If they are not: {NAME_THEM}."
    )
    return found


def _sample(table: Table, header: str) -> list[str]:
    cells = table.frame[header]
    return [cell for cell in cells[cells != ""].iloc[:25] if cell.casefold() not in MISSING]


def _agreed(table: Table, pairs: list[Pair], projected: bool, *, order_known: bool) -> Positions:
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
                f"{table.path}: {fitting[0].label} and {other.label} give different positions. {NAME_THEM}."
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
        x_values, y_values = y_values, x_values
        label += ", swapped as their letters N and E show"
    known = order_known or bool(x_letters | y_letters) or not {"x", "y"} & set(axis_words(columns[0]))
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
        values = table.numbers(header, lenient=True)
        rest = np.isnan(values)
        if rest.any():
            values[rest] = table.take(rest).numbers(header, unit="m", lenient=True)
        return values, set()
    values = table.numbers(header, lenient=True, thousands=False)
    # Spaces part an angle, as in "9 30 15", or group metres, which then call for a CRS.
    cells = table.frame[header]
    rest = np.isnan(values) | cells.str.contains(r"\d[ ']\d", regex=True).to_numpy(bool)
    angles, letters = _angles(table, cells[rest], header)
    values[rest] = np.where(np.isnan(angles), values[rest], angles)
    if _COUNTS_DOWN.search(" ".join(words(header))) and not letters and not (values < 0).any():
        values = -values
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
                f"{table.path}: in column {header!r}, the letter O could be east (Ost) or west (Ouest, "
                "Oeste). Replace it with E or W."
            )
        if west:
            values = np.where([angle.letter == "O" for angle in angles], -np.abs(values), values)
    return values, letters


def _shape_column(table: Table, header: str) -> Positions:
    codes, texts = pd.factorize(table.frame[header])
    shapes, crs = from_cells(list(texts), f"{table.path}: column {header!r}")
    for i, cell in enumerate(texts):
        if cell.startswith("{"):
            shapes[i] = geometry_of(cell)
    return from_shapes(shapes[codes], table, f"column {header!r}", crs=crs, columns=(header,))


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
    order = settings.axis_order or stated_order(header)
    if not order and bare.any():
        # One stray row beyond 90 degrees must not turn all the others round.
        xy, yx = in_degrees(a[bare], b[bare]).mean(), in_degrees(b[bare], a[bare]).mean()
        if abs(xy - yx) < 0.2 or max(xy, yx) < 0.95:
            example = texts[int(bare.argmax())]
            raise InputError(
                f"{table.path}: in column {header!r}, {example!r} could have the latitude or the longitude "
                "first. Say which with --set inventory.axis_order=yx (latitude or northing first) or "
                "--set inventory.axis_order=xy."
                + (" Projected coordinates also need inventory.crs (--crs)." if xy < 0.5 else "")
            )
        order = "xy" if xy > yx else "yx"
    if order == "yx":
        a, b = np.where(bare, b, a), np.where(bare, a, b)
    label = f"column {header!r}" + {"xy": ", x first", "yx": ", y (latitude) first", "": ""}[order]
    return Positions(
        np.arange(len(codes)), a[codes], b[codes], label, (header,), ordered=True, is_yx=order == "yx"
    )
