"""Read spreadsheets: XLSX, and the older XLS and ODS."""

import re
import zipfile
from pathlib import Path
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from geoshare.errors import InputError
from geoshare.tables import limits
from geoshare.tables.cells import cell_text
from geoshare.tables.files import damaged
from geoshare.tables.header_row import HEAD_ROWS, find_header, locate_header, under_header
from geoshare.tables.request import FileContent, Request

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_COORDINATE = re.compile(r"\d[.,]\d+|\d{5,}|\d ?[°º]")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c\b(?![^<>]*\br=)")
_UNCALCULATED = re.compile(rb"""<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>""")


def inspect_sheets(archive: zipfile.ZipFile, request: Request) -> list[str]:
    """Refuse an XLSX whose filled cells lie so far apart that the grid would not fit in memory.

    Returns a warning if formulas were saved without their results.
    """
    warnings = []
    for name in archive.namelist():
        xml = archive.read(name)
        rows, columns = _extent(xml)
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{request.path}: a sheet reaches to row {rows:,} and column {columns:,}, over the limit of "
                f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
            )
        if b"<f>" in xml and (formula := _UNCALCULATED.search(xml)):
            warnings.append(
                f"{request.path}: formulas such as the one in {formula[1].decode()} have no saved result, "
                "and are read as empty. Open the file in a spreadsheet program and save it."
            )
    return warnings


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and the last column of a sheet that hold a value."""
    rows, letters = 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2][:12]))
    last = max(letters, key=lambda column: (len(column), column.upper()), default=b"").upper()
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(last[:8][::-1]))
    if _UNPLACED_CELL.search(xml):  # a cell without a reference follows the one before it
        parts = re.split(rb"<(?:\w+:)?row\b", xml)
        numbers = [int(r[1]) for part in parts if (r := re.match(rb"""[^<>]*\br=["'](\d{1,12})""", part))]
        rows = max(rows, len(parts), *numbers)
        columns = max(columns, *(len(re.findall(rb"<(?:\w+:)?c\b", part)) for part in parts))
    return rows, columns


def read_workbook(file: Path, request: Request) -> FileContent:
    """Read the sheet that was asked for, or else the one that has the expected headers."""
    limits.check_size(request.path, file.stat().st_size, limits.MAX_BYTES)
    try:
        with file.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            fitness: dict[str, float] = {}
            for about in book.sheets_metadata:
                if request.layer is not None or len(book.sheet_names) == 1:
                    fitness[about.name] = 0
                elif head := _head(_rows(book, about.name, HEAD_ROWS)):
                    fitness[about.name] = _fitness(head, request, about.visible == SheetVisibleEnum.Visible)
            name = request.choose(fitness, "sheet")
            rows = _rows(book, name, None)
    except (CalamineError, OSError) as error:
        raise damaged(request.path, "spreadsheet without a password", error) from None
    head = _head(rows)
    at, header = locate_header(head, request)
    cells = list(zip(*rows[at + 1 :], strict=True)) or [()] * len(header)
    typed = [i for i, column in enumerate(cells) if any(type(value) in (float, int) for value in column)]
    columns = [pa.array([cell_text(value) for value in column], pa.string()) for column in cells]
    content = under_header(header, columns, at + 2, request, typed=typed)
    content.preamble = head[: at + 1]
    content.format = f"sheet {name!r}, header in row {at + 1}"
    return content


def _fitness(head: list[list[str]], request: Request, is_shown: bool) -> float:
    at, hits = find_header(head, request)
    if request.heading and request.heading(head):
        hits = 2
    # One more known header does not show that the other sheet is not meant.
    fitness = min(hits, 2) + 0.5 * is_shown + 0.25 * (len(head[0]) > 1)
    # A cover sheet may list the headers, but has no positions under them.
    under = head[at + 1 :] if hits else head[at:]
    if request.names_position and any(len(_COORDINATE.findall(" ".join(row))) > 1 for row in under):
        fitness += 2
    return fitness


def _rows(book: CalamineWorkbook, name: str, most: int | None) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(name)
    return sheet.to_python(skip_empty_area=False, nrows=most) if sheet.height else []


def _head(rows: list[list[Any]]) -> list[list[str]]:
    return [[cell_text(value) for value in row] for row in rows[:HEAD_ROWS]]
