"""Read numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from typing import Any

import pyarrow.compute as pc

from geoshare.tables.headers import UNITS, unit_named

MISSING = frozenset(
    {"", "-", "--", "–", "—", "?", "n/a", "#n/a", "na", "n.a.", "nan", "null", "<null>", "none", "\\n"}
    | {"<na>", "#nv", "#n/d", "#n/b", "#н/д", "n/d", "nd", "n.d.", "nc", "k.a.", "b.d.", "s/d"}
    | {"unknown", "tbd"}
)
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "‑": "-", "‐": "-", "’": "'", "´": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\u202a\u202c\xad", "")
)
_MONEY = r"[€$£¥]|EUR|USD|GBP|CHF"
_CELL = re.compile(
    rf"""[\s'"~≈=*]*(?:(?:ca|approx|env|about)\.?\s*)?(?P<open>\()?(?P<sign>[+-]?)\s*(?:{_MONEY})?\s*
    (?P<sign2>-?)(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-?(?!\d))?(?P<power>e[+-]?\d{{1,3}})?
    \s*(?P<minus>-)?\s*(?:{_MONEY})?\s*(?P<unit>[^\W\d][\w /·.]*?)?(?(open)\))[\s'"*;,.?]*""",
    re.VERBOSE | re.IGNORECASE,
)
# What a spreadsheet's number format, such as `_(* 0.00_)`, leaves in the text when it is badly exported.
_PADDING = re.compile(r"^(?:_[ (€$-]|\* ?)*([^_\\]*[\d)-][^_\\]*?)(?:_[ )€$-]?|\\ ?)*$")
_IN_DOUBT = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class UnreadableError(ValueError):
    """A cell is not a number. The message says why, for a user."""


class InDoubtError(ValueError):
    """A cell such as 1.234 is one number or a thousand times more."""


def normalise(text: str) -> str:
    """Replace typographic signs, wide digits and special spaces by plain ones, and drop padding."""
    if len(text) < 100 and ("_" in text or "\\" in text):
        text = _PADDING.sub(r"\1", text)
    if text.isascii():
        return text.strip()
    # A footnote's raised digit must not join the number before it.
    return unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "*", text.translate(_SIGNS))).strip()


def shows_decimal(column: Any, mark: str) -> bool:
    """Whether some cell of an Arrow array can only be read with `mark` as the decimal mark."""
    this, other = re.escape(mark), re.escape("," if mark == "." else ".")
    forms = (
        rf"\d+{this}(\d\d?|\d{{4,}})",
        rf"(0|\d{{4,}}){this}\d+",
        rf"\d{{1,3}}([{other} '\x{{a0}}\x{{202f}}]\d{{3}})+{this}\d+",
    )
    pattern = rf"^[^\d.,\pL]*({'|'.join(forms)})([eE][+-]?\d+)?[^\d.,]*$"
    return any(pc.any(pc.match_substring_regex(part, pattern)).as_py() for part in (column[:100], column))


def parse_number(text: str, *, decimal: str) -> tuple[float, str | None]:
    """Return a cell's number and the unit written after it; NaN if it is empty or N/A.

    `decimal` settles a number such as 1.234: "." or ",", "any" if it has no thousands, "" if unknown.
    """
    text = normalise(text)
    if text.casefold() in MISSING:
        return math.nan, None
    cell = _CELL.fullmatch(text) if len(text) < 100 else None
    unit = unit_named(cell["unit"]) if cell and cell["unit"] else None
    if not cell or (cell["unit"] and not unit):
        raise UnreadableError("is not a number")
    value = float(_plain_digits(cell["digits"], decimal) + (cell["power"] or ""))
    if not math.isfinite(value):
        raise UnreadableError("is not a finite number")
    negative = "-" in (cell["sign"], cell["sign2"], cell["minus"]) or cell["open"]
    return (-value if negative else value), unit


def _plain_digits(digits: str, decimal: str) -> str:
    if doubt := _IN_DOUBT.fullmatch(digits):
        if not decimal:
            raise InDoubtError
        return digits.replace(doubt[1], "." if decimal in (doubt[1], "any") else "")
    if re.fullmatch(r"\d*[.,]?\d+", digits):
        return digits.replace(",", ".")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([.,' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?", digits)
    if not grouped:
        raise UnreadableError("is not a number")
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"


def factor(written: str | None, wanted: str | None) -> float:
    """What a figure in the `written` unit is multiplied by, to be in the `wanted` one."""
    if written is None:
        return 1.0
    if wanted is None:
        raise UnreadableError("has a unit where a plain number is needed")
    quantity, size = UNITS[written]
    wanted_quantity, wanted_size = UNITS[wanted.lower()]
    if quantity != wanted_quantity:
        raise UnreadableError(f"is in a unit that cannot be converted to {wanted}")
    return size / wanted_size
