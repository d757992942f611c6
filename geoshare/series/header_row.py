"""Find a series' header by the dates under it, whatever stands above it and whatever its language."""

import itertools
import re
from collections.abc import Sequence

from geoshare.series.stamp_formats import shape_of
from geoshare.series.vocabulary import ENDS, PARTS, STARTS, TIMES, TOTALS, UNIT_APART, has_word
from geoshare.tables.headers import fold, split_unit, unit_named

Rows = Sequence[list[str]]

# Joins the parts of a header that runs over several rows.
JOIN = " | "
_MOST_COLUMNS = 30  # the stamps are looked for in this many
_NEM12_WIDEST = 300  # a day of 5-minute values, and its flags
_FORMAT = re.compile(r"(?i)[\[(].*[\])]|.*(dd\W*mm|mm\W*dd|hh:mm).*")
_NUMBER = re.compile(r"[-+]?[\d.,]+")


def find_heading(rows: Rows) -> tuple[int, list[str]] | None:
    """Return the position of the header's last row (-1 if there is none) and the columns' names.

    None means that the rows show no dates, so the header must be found by its names.
    """
    filled = [i for i, row in enumerate(rows) if any(row)]
    if is_nem12([rows[i] for i in filled[:2]]):
        widths = {len(rows[i]) for i in filled}
        return -1, _numbered(widths.pop() if len(widths) == 1 else _NEM12_WIDEST)
    for i in filled:
        keys = {fold(cell) for cell in rows[i][:_MOST_COLUMNS]}
        if all(keys & PARTS[part] for part in ("month", "day", "hour")):
            return i, rows[i]
    column, run = _longest_run(rows, filled)
    if not any(len(rows[i]) > 1 for i in run):
        return None
    if len(run) == 1 and run[0] < filled[-1] and _kinds(rows[run[0]]).count("clock") > 2:
        return run[0], rows[run[0]]  # times of day head the columns, over days that have no dates
    below = [i for i in filled if i > run[-1]]
    header = next((i for i in below if _kinds(rows[i])[1:] and set(_kinds(rows[i])) == {"text"}), None)
    if header and len(run) < 4 and sum(i > header and set(_kinds(rows[i])) >= {"number"} for i in below) > 8:
        return header, rows[header]  # the only dates are those of a preamble
    first = _first_row(rows, [i for i in filled if i <= run[0]], column)
    above = [i for i in filled if i < first]
    if not above:
        return -1, _numbered(max(len(rows[i]) for i in run))
    return _header(rows, above, column)


def _first_row(rows: Rows, filled: list[int], column: int) -> int:
    """Return the first row of data. A total or a mistyped date may have cut it off from the last of `filled`.

    A date above a header is one of the preamble, unless the rows around that header are alike.
    """
    first, sample = filled[-1], rows[filled[-1]]
    header: list[str] | None = None
    for i in reversed(filled[:-1]):
        row = rows[i]
        if sum(map(bool, row)) < 2:
            continue
        if _like(_cell(row, column), sample[column]):
            is_repeated = header in rows[:i]
            if (
                header
                and not is_repeated
                and (_kinds(row) != _kinds(sample) or _names_the_time(header, column))
            ):
                break
            first, header = i, None
        elif header is None and set(_kinds(row)) == {"text"}:
            header = row
    return first


def _kinds(row: list[str]) -> list[str]:
    return [shape_of(cell) or ("number" if _NUMBER.fullmatch(cell) else "text") for cell in row if cell]


def is_nem12(rows: Rows) -> bool:
    """Tell whether a file's first two rows are those of Australia's meter data format."""
    starts = [[cell.upper() for cell in row[:2]] for row in rows[:2]]
    return starts[:1] == [["100", "NEM12"]] or [row[:1] for row in starts] == [["200"], ["300"]]


def _numbered(width: int) -> list[str]:
    return [f"column_{number}" for number in range(1, width + 1)]


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _like(cell: str, stamp: str) -> bool:
    return shape_of(cell) is not None and shape_of(cell) == shape_of(stamp)


def _longest_run(rows: Rows, filled: list[int]) -> tuple[int, list[int]]:
    """Return the column and the rows of the longest unbroken stretch of dates or times."""
    best: tuple[int, list[int]] = (0, [])
    for column in range(min(max(map(len, rows), default=0), _MOST_COLUMNS)):
        dated = {i for i in filled if shape_of(_cell(rows[i], column))}
        for is_dated, group in itertools.groupby(filled, dated.__contains__):
            if is_dated and len(run := list(group)) > len(best[1]):
                best = column, run
    return best


def _header(rows: Rows, above: list[int], column: int) -> tuple[int, list[str]] | None:
    """Walk up from the first date, over remarks and rows of units, to the names."""
    parts: list[int] = []
    for i in reversed(above):
        row = rows[i]
        corner = _cell(row, column)
        others = [cell for place, cell in enumerate(row) if cell and place != column]
        if parts and (i != parts[0] - 1 or not others):
            break
        if not others or (not parts and corner[:1].isdigit() and not _has_dates(others)):
            continue
        if not parts and fold(corner) in TOTALS:
            continue
        is_part = not corner or _FORMAT.fullmatch(corner) or (not parts and _are_units(others, rows, i))
        if is_part:
            parts.insert(0, i)
            continue
        if not parts and i and _names_the_time(rows[i - 1], column):
            continue  # a remark under the header
        below = [cell for part in parts for cell in rows[part] if cell]
        if (
            below
            and has_word(corner, TIMES | STARTS | ENDS)
            and any(UNIT_APART.fullmatch(fold(cell)) for cell in below)
        ):
            pass  # a bare A is a unit only under a header
        elif (
            parts
            and not any(map(_is_unit, below))
            and has_word(corner, TIMES | STARTS | ENDS)
            and len(others) >= sum(map(bool, rows[parts[-1]]))
        ):
            parts = []
        elif parts and all(_NUMBER.fullmatch(cell) for cell in rows[parts[0]] if cell):
            parts = []  # values with no stamp, which are refused by their row
        elif parts and not _continues(row, [rows[part] for part in parts], column):
            break
        parts.insert(0, i)
        break
    if not parts:
        return None
    names = [_name(cells) for cells in itertools.zip_longest(*(rows[i] for i in parts), fillvalue="")]
    return parts[-1], names


def _names_the_time(row: list[str], column: int) -> bool:
    """Whether a row is a header like ours, and not a line such as "Time, 09:00" above one."""
    is_named = fold(_cell(row, column)) in ("time", "timestamp", "datetime")
    return is_named and sum(map(bool, row)) > 1 and not any(map(shape_of, row))


def _has_dates(cells: list[str]) -> bool:
    return all(shape_of(cell) in ("date", "clock", "span") for cell in cells)


def _are_units(cells: list[str], rows: Rows, i: int) -> bool:
    """Whether a row with a word over its stamps, as in "UTC, kW, kW", only gives the units of names above."""
    return i > 0 and len(cells) > 1 and len(set(cells)) < len(cells) and all(map(_is_unit, cells))


def _is_unit(cell: str) -> bool:
    return bool(unit_named(cell.strip("()[] ")) or re.fullmatch(r"[\[(].*[\])]", cell))


def _continues(row: list[str], below: list[list[str]], column: int) -> bool:
    """Whether a row holds the names to which the rows below it add units, and is not a title."""
    cells = [cell for place, cell in enumerate(below[-1]) if cell and place != column]
    return any(map(_is_unit, cells)) and sum(map(bool, row)) > len(cells) / 2 + 0.5


def _name(cells: Sequence[str]) -> str:
    *upper, last = (cell if fold(cell) or len(cells) == 1 else "" for cell in cells)
    parts = list(dict.fromkeys(cell for cell in upper if cell))
    if parts and _is_unit(last):
        name = JOIN.join(parts)
        return name if split_unit(name)[1] else f"{name} ({last.strip('()[] ')})"
    return JOIN.join(dict.fromkeys([*parts, last] if last else parts))
