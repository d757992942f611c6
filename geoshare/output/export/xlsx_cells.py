"""Cells for a workbook that is written row by row."""

import re
from typing import Any

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font

from geoshare.notes import logger
from geoshare.output.fields import as_text, xml_safe

MAX_ROWS = 1_048_575
BOLD = Font(name="Calibri", size=11, bold=True)
_MAX_CELL_CHARACTERS = 32_767


def sheet_cell(sheet: Any, value: object, *, bold: bool = False, digits: str = "") -> Any:
    """Return what to append to a write-only sheet for a value. Text is stored as text.

    `digits` is the format of a number, such as `#,##0`, or `@` for a cell that stays text when retyped.
    """
    if isinstance(value, list | dict) or (isinstance(value, int) and abs(value) >= 10**15):
        value = as_text(value)  # Excel keeps 15 digits of a number
    if value is None or value == "":
        return None
    if isinstance(value, str):
        if len(value) > _MAX_CELL_CHARACTERS:
            logger.warning("Sheet %s: a text was cut to the length that a cell holds.", sheet.title)
        # Excel reads _x0041_ as an escaped character.
        cell = WriteOnlyCell(sheet, re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", xml_safe(value)))
        cell.data_type = "s"
        if digits == "@":
            cell.number_format = digits
        if value.lstrip().startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # it stays text even after the user edits it
    elif digits or bold:
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = digits or "General"
    else:
        return value
    if bold:
        cell.font = BOLD
    return cell
