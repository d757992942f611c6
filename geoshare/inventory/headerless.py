"""Name the columns of a table that has no header row, and find its position among them."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geoshare.errors import InputError
from geoshare.inventory.angles import parse_angle
from geoshare.tables import Table
from geoshare.tables.headers import count_expected
from geoshare.tables.request import Heading, Request

# The downloads of OpenCelliD by country, and those of Mozilla Location Service.
_CELL_COLUMNS = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averageSignal"),
)
_RADIOS = {"GSM", "UMTS", "LTE", "NR", "CDMA", "NBIOT"}
_DEGREES = re.compile(r"\d[.,]\d{3}|\d\s*[°º]")
_METRES = re.compile(r"-?\d{5,8}([.,]\d+)?")
_COORDINATE = re.compile(r"(?<![\d._])(?:\d{1,3}[.,]\d+|\d{1,3} ?[°º]|\d{5,8}(?:[.,]\d+)?)(?![\d.])")


def headerless(preamble: Sequence[list[str]], request: Request) -> Heading | None:
    """If what was taken as the header, the last row of `preamble`, is data: say how to read it as such."""
    first = preamble[-1] if preamble else []
    # A user who sees no header may name a column by its first value.
    named = [cell for cell in first if cell in request.expect]
    is_by_value = any(_COORDINATE.match(cell.removeprefix("-")) for cell in named)
    has_names = count_expected(first, request.expect) or (
        request.names_position and request.names_position(first)
    )
    if has_names and not is_by_value:
        return None
    if len(first) >= 8 and first[0].upper() in _RADIOS and re.match(r"\d{3}\b", first[1]):
        names = list(_CELL_COLUMNS[: len(first)])
    elif sum(len(_COORDINATE.findall(cell)) for cell in first) > 1:
        names = []
    else:
        return None
    names += [f"column_{number + 1}" for number in range(len(names), len(first))]
    if is_by_value:
        names = [cell if cell in named else name for cell, name in zip(first, names, strict=True)]
    at = len(preamble) - 1
    return lambda rows: (at - 1, names) if len(rows) > at and rows[at] == first else None


def unnamed_pair(table: Table, *, projected: bool, axis_order: str | None) -> tuple[str, str] | None:
    """Return the two neighbouring columns that hold the position, x first, if no header is a word.

    With an `axis_order` they are in the file's order, for the caller to turn round.
    """
    headers = list(table.frame.columns)
    if not all(re.fullmatch(r"(column_)?\d+", header) for header in headers):
        return None
    samples = {header: [cell for cell in table.frame[header][:200] if cell] for header in headers}
    angles = {header: [parse_angle(cell) for cell in cells] for header, cells in samples.items()}
    sizes = {header: np.abs([angle.degrees for angle in found]) for header, found in angles.items()}

    def fits(header: str) -> bool:
        cells = samples[header]
        if projected:
            return 2 * sum(bool(_METRES.fullmatch(cell)) for cell in cells) > len(cells)
        precise = sum(bool(_DEGREES.search(cell)) for cell in cells)
        return bool(2 * min(precise, (sizes[header] <= 180).sum()) > len(cells))

    pairs = [pair for pair in pairwise(headers) if all(map(fits, pair))]
    if len(pairs) != 1:
        return None
    first, second = pairs[0]
    is_longitude = [(sizes[header] > 90).mean() > 0.5 for header in (first, second)]
    if axis_order or projected or any(angle.letter for angle in angles[first]) or is_longitude[0]:
        return first, second
    if is_longitude[1]:
        return second, first
    raise InputError(
        f"{table.path}: there is no header row to say whether {first} ({samples[first][0]}) or {second} "
        f"({samples[second][0]}) is the latitude. Use --set inventory.axis_order=yx if the latitude comes "
        "first, or --set inventory.axis_order=xy if the longitude does."
    )
