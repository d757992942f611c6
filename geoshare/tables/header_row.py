"""Find the header among rows of cells, and make a frame of what lies under it."""

import re
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoshare.arrays import Bools
from geoshare.errors import InputError
from geoshare.tables.headers import count_expected, fold, split_unit, unit_named
from geoshare.tables.request import FileContent, Request

HEAD_ROWS = 100  # the header is looked for in this many rows that are not empty
_SAMPLE_ROWS = 200
_FIGURE = re.compile(r"\d[\d.,]*")
_TOTALS = frozenset(
    ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "somme", "totale", "totaal", "suma", "razem")
)


def find_header(rows: Sequence[list[str]], request: Request) -> tuple[int, int]:
    """Return the header's position in `rows`, and how many expected names it has."""
    filled = {i: n for i, row in enumerate(rows) if (n := sum(map(bool, row)))}
    if not filled:
        return 0, 0
    # A title or a note is narrower than the table under it.
    usual = statistics.median_low(list(filled.values())[len(filled) // 2 :])
    wide = [i for i, n in filled.items() if n >= min(usual, max(2, 0.6 * usual))]
    names = {i: count_expected(rows[i], request.expect) for i in filled}
    if request.names_position and max(names[i] for i in wide or filled) < 2:
        names |= {i: 2 for i in filled if request.names_position(rows[i])}
    hits = {i: 2 * names[i] if i in wide else names[i] for i in filled}
    best = max(hits, key=lambda i: hits[i])
    if hits[best] > 1 or (hits[best] and filled[best] > 1):
        return best, names[best]
    widest = max(filled.values())
    return next((i for i in wide[:10] if filled[i] == widest and _all_words(rows[i])), wide[0]), 0


def locate_header(rows: Sequence[list[str]], request: Request) -> tuple[int, list[str]]:
    """Return the position of the header's last row in `rows`, and the columns' names."""
    if request.heading and (found := request.heading(rows)):
        return found
    at, _ = find_header(rows, request)
    return at, rows[at] if rows else []


def _all_words(row: list[str]) -> bool:
    return all(cell[0].isalpha() for cell in row if cell)


def under_header(
    header: list[str], columns: list[Any], first_row: int, request: Request, *, typed: Sequence[int] = ()
) -> FileContent:
    """Make content from Arrow arrays of trimmed text, without empty rows and nameless empty columns.

    `typed` gives the positions of the columns in which the file stored numbers as numbers.
    """
    if not any(header):
        raise InputError(f"{request.path}: the file has no header and no rows. Export it again.")
    header = header + [""] * (len(columns) - len(header))
    used = np.zeros(len(columns[0]), dtype=bool)
    echoes = np.ones(len(used), dtype=bool)  # the header again, as in files joined end to end
    for name, column in zip(header, columns, strict=True):
        if not used.all():
            used |= np.asarray(pc.not_equal(column, ""))
        if echoes.any():
            echoes &= np.asarray(pc.equal(column, name))
    used &= ~echoes
    header, warnings = _take_in_subheads(header, columns, used, first_row, request)

    rows = np.flatnonzero(used)
    if len(rows) > 1 and _is_total(columns, int(rows[-1]), used):
        used[rows[-1]] = False
        total_row = first_row + rows[-1]
        warnings.append(f"{request.path}, row {total_row}: left out, as it is the total of the rows above.")

    kept: dict[str, Any] = {}
    repeated, numeric = set(), set()
    for position, (written, column) in enumerate(zip(header, columns, strict=True)):
        if (not written or written in kept) and not pc.any(pc.not_equal(column, "")).as_py():
            continue
        name = written or f"column_{position + 1}"
        if name in kept:
            if column.equals(kept[name]):
                continue
            repeated.add(name)
        while name in kept or (name != written and name in header):
            name = f"{name}_{position + 1}"
        kept[name] = column
        if position in typed:
            numeric.add(name)
    table = pa.table(kept)
    frame = (table if used.all() else table.filter(used)).to_pandas()
    frame.index = pd.Index(np.flatnonzero(used) + first_row)
    return FileContent(
        frame, "", is_text=True, typed=frozenset(numeric), repeated=frozenset(repeated), warnings=warnings
    )


def _is_total(columns: list[Any], last: int, used: Bools) -> bool:
    """Whether a row is headed "Total" and holds a sum. The word alone could be a name."""
    cells = [column[last].as_py() for column in columns]
    if fold(next(filter(None, cells))) not in _TOTALS:
        return False
    for column, cell in zip(columns, cells, strict=True):
        if any(map(str.isdigit, cell)):
            texts = pc.replace_substring(column.filter(used), ",", ".").to_pandas()
            *above, total = pd.to_numeric(texts, errors="coerce").to_numpy(float)
            if total and np.isclose(np.nansum(above), total, rtol=1e-3):
                return True
    return sum(map(bool, cells)) == 1


def _take_in_subheads(
    header: list[str], columns: list[Any], used: Bools, first_row: int, request: Request
) -> tuple[list[str], list[str]]:
    """Clear in `used` the rows of units and of column numbers. Return the header with units, and warnings."""
    warnings = []
    for top in np.flatnonzero(used)[:2].tolist():
        cells = [column[top].as_py() for column in columns]
        below = [column[top + 1 : top + _SAMPLE_ROWS] for column in columns]
        if with_units := _with_units(header, cells, below, request):
            header = with_units
        elif request.names_position and _is_numbering(cells, below):
            warnings.append(f"{request.path}, row {first_row + top}: left out, as it numbers the columns.")
        else:
            break
        used[top] = False
    return header, warnings


def _is_numbering(cells: list[str], below: list[Any]) -> bool:
    """Whether a row only numbers its columns, as in 1, 2, 3 or (1), (2), (3), and the next is not like it."""
    numbers = [cell.strip("()[]-. ") for cell in cells if cell]
    counts = ([str(n) for n in range(start, start + len(numbers))] for start in (0, 1))
    following = [cell for column in below for cell in column[:1].to_pylist() if cell]
    return len(numbers) > 2 and numbers in counts and not all(map(str.isdigit, following))


def _with_units(header: list[str], cells: list[str], below: list[Any], request: Request) -> list[str] | None:
    """If `cells` are a row of units, return the header with each unit in brackets."""
    units = [cell.strip("()[] ") for cell in cells]
    if any(any(map(str.isdigit, unit)) and not unit.upper().startswith("WGS") for unit in units):
        return None
    is_unit = [bool(unit_named(unit)) for unit in units]
    is_row = any(len(unit) > 1 or unit == "W" for unit, known in zip(units, is_unit, strict=True) if known)
    if request.is_unit:
        # Whatever stands over figures in such a row is their unit, and an unknown one must not be lost.
        for i, unit in enumerate(units):
            if any(map(str.isalpha, unit)) and any(map(_FIGURE.fullmatch, below[i].to_pylist())):
                is_row, is_unit[i] = is_row or request.is_unit(unit), True
    if not is_row:
        return None
    return [
        f"{name} ({unit})" if name and known and not split_unit(name)[1] else name
        for name, unit, known in zip(header, units, is_unit, strict=True)
    ]
