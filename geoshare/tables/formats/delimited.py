"""Read CSV and its relatives."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.cells import BLANKS, trim
from geoshare.tables.header_row import HEAD_ROWS, find_header, locate_header, under_header
from geoshare.tables.request import FileContent, Request

# The less a separator occurs in ordinary text, the earlier it stands.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_CHARACTERS = 300_000
_LONGEST_CELL = 10_000_000


def read_delimited(text: str, request: Request) -> FileContent:
    """Find the separator and the header, and read every cell as text."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    limits.check_shape(request.path, text.count("\n"), 1)
    separators = list(_SEPARATORS)
    if hint := re.match(r'"?sep=(.)"?[;,\t]*\n', text, re.IGNORECASE):
        separators, text = [hint[1]], text[hint.end() - 1 :]
    lines = _first_lines(text)
    try:
        separator = max(separators, key=lambda candidate: _fitness(lines, candidate, request))
        rows, ends = _head(lines, separator)
    except csv.Error:
        raise _open_quote(request, 1) from None
    at, header = locate_header(rows, request)
    body = ""
    if rows:
        above = lines[: ends[at]] if at >= 0 else []
        body = text[sum(map(len, above)) :].rstrip("\n")
    limits.check_shape(request.path, body.count("\n"), len(header))

    columns = _regular(body, separator, len(header))
    if columns is None:
        columns = _irregular(body, separator, len(header), at + 2, request)
    columns = [trim(column) for column in columns]
    if "'" in text or '="' in text:
        columns = [_unguard(column) for column in columns]
        header = _unguard(pa.array(header, pa.string())).to_pylist()
    content = under_header(header, columns, at + 2, request)
    content.separator, content.preamble = separator, rows[: at + 1]
    content.format = f"text separated by {_SEPARATORS.get(separator, separator)}, header in row {at + 1}"
    return content


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _first_lines(text: str) -> list[str]:
    lines, size, filled = [], 0, 0
    for line in _lines(text):
        lines.append(line)
        size += len(line)
        filled += bool(line.strip(",;\t\n "))
        if filled >= HEAD_ROWS or (size > _SAMPLE_CHARACTERS and filled >= 12) or len(lines) > 10_000:
            break
    return lines


def _head(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the number of lines up to the end of each."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    for row in reader:
        rows.append([cell.strip(BLANKS) for cell in row])
        ends.append(reader.line_num)
    return rows, ends


def _fitness(lines: list[str], separator: str, request: Request) -> tuple[float, ...]:
    if not any(separator in line for line in lines) and separator != "\t":
        return (-1,)
    if separator != " ":
        limits.check_shape(request.path, 1, max((line.count(separator) for line in lines), default=0))
    rows, _ = _head(lines, separator)
    if not rows:
        return (0,)
    if separator != " " and request.heading and request.heading(rows):
        return (math.inf,)
    at, hits = find_header(rows, request)
    width = len(rows[at])
    under = [row for row in rows[at + 1 :] if any(row)]
    fitting = sum(len(row) > 1 and not any(row[width:]) for row in under) / len(under) if under else 1
    if separator == " ":  # most files hold spaces, so only a perfect fit counts
        alone = not re.search(r"[\t;|,]", "".join(rows[at]))
        return (hits - 0.5,) if alone and hits > 1 and {len(row) for row in under} == {width} else (-1,)
    return hits, width > 1, round(fitting, 1), -at


def _regular(body: str, separator: str, width: int) -> list[Any] | None:
    """Read quickly, if each line is one row as wide as the header."""
    if not body or not separator.isascii() or separator == " ":
        return None
    if '"' in body and (f'{separator} "' in body or body.count('"', body.rfind("\n") + 1) % 2):
        return None
    names = [str(i) for i in range(width)]
    try:
        table = arrow_csv.read_csv(
            io.BytesIO(body.encode() + b"\n"),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 25, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if table.num_rows == body.count("\n") + 1 else None


def _irregular(body: str, separator: str, width: int, first_row: int, request: Request) -> list[Any]:
    """Read short rows and cells of several lines; refuse what would put a value in the wrong column."""
    lines = list(_lines(body + "\n")) if body else []
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    start = 0
    try:
        for row in reader:
            may_span = reader.line_num > start + 1 or reader.line_num == len(lines)
            if may_span and any("\n" in cell for cell in row):  # a stray quote swallows the rows after it
                spanned = lines[start : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            if len(row) > width and any(cell.strip(BLANKS) for cell in row[width:]):
                if request.heading and _is_prose(row):
                    rows.append(row[:1])
                    start = reader.line_num
                    continue
                raise InputError(
                    f"{request.path}, row {first_row + len(rows)}: {len(row)} cells under a header of "
                    f"{width}. Put quotes around any value that holds a {separator!r}, or name the extra "
                    "columns."
                )
            rows.append(row[:width])
            start = reader.line_num
    except csv.Error:
        raise _open_quote(request, first_row + len(rows)) from None
    columns = [pa.array(cells, pa.string()) for cells in itertools.zip_longest(*rows, fillvalue="")]
    return columns + [pa.repeat("", len(rows))] * (width - len(columns))


def _is_prose(row: list[str]) -> bool:
    """Whether a row is a sentence under a series, cut up at its commas."""
    return " " in row[0].strip() and not any(re.fullmatch(r"[\d\WT]*\d[\d\WT]*", cell) for cell in row[:2])


def _open_quote(request: Request, row: int) -> InputError:
    return InputError(
        f'{request.path}, row {row}: a cell starts with a quote (") that is not closed. Close or delete it.'
    )


def _unguard(column: Any) -> Any:
    """Undo the two ways of keeping text from a spreadsheet's formulas: '=x and ="007"."""
    if pc.any(pc.starts_with(column, "'")).as_py():
        column = pc.replace_substring_regex(column, r"^'('*\s*[=+@-])", r"\1")
    if pc.any(pc.starts_with(column, '="')).as_py():
        column = pc.replace_substring_regex(column, r'^="(\d+)"$', r"\1")
    return column
