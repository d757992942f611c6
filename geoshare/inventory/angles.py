"""Read latitudes and longitudes in degrees, minutes and seconds, however they are spelt."""

import math
import re
from typing import NamedTuple

from geoshare.tables.numbers import normalise

# Marks that normalising would turn into letters or spaces.
_MARKS = str.maketrans(
    {"º": "°", "˚": "°", "⁰": "°", "′": "'", "‘": "'", "`": "'", "″": '"', "”": '"', "“": '"'}
)
_WORDS = (
    (r"NORTH|NORTE|NORD|NB|С\.? ?Ш\.?", "N"),
    (r"SOUTH|SUD|SÜD|SUR|SUL|ZB|Ю\.? ?Ш\.?", "S"),
    (r"WEST|OUEST|OESTE|OVEST|WL|З\.? ?Д\.?", "W"),
    (r"EAST|ESTE|LESTE|EST|OOST|OST|OL|В\.? ?Д\.?", "E"),
    (r"DEG(?:REES)?", "°"),
    ("MIN", "'"),
    ("SEC", '"'),
)
_HAS_WORDS = re.compile(r"[^\W\d]{2}|[А-Я]")
_LETTERED = re.compile(r"(\d)\s*[D°]\s*(\d+)\s*M(?:\s*([\d.,]+)\s*S)?")
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""['"]?(?P<before>[NSEWO])?\s*(?P<sign>[+-]?)\s*(?P<degrees>{_NUMBER})
    (?:(?P<mark>[\s°*:D-]+|\s*[NSEWO]\s*)(?P<minutes>{_NUMBER})(?:[\s':-]+(?P<seconds>{_NUMBER})(?:"(?P<tenths>[.,]\d+))?)?)?
    [\s°'"]*(?P<after>[NSEWO])?['"]?""",
    re.VERBOSE,
)
_DOTTED = re.compile(r"^([NSEWO]?\s*\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?\s*[NSEWO]?)$")


class Angle(NamedTuple):
    """Degrees, negative to the south and west. "O" is east in German but west in French, so it is left."""

    degrees: float
    letter: str = ""


_NONE = Angle(math.nan)


def _tidy(text: str) -> str:
    """Upper case, plain marks, and a letter for each point of the compass."""
    text = normalise(text if text.isascii() else text.translate(_MARKS)).upper().replace("Â°", "°")
    if _HAS_WORDS.search(text):
        for words, letter in _WORDS:
            text = re.sub(rf"(?<![^\W\d])(?:{words})(?![^\W\d])", letter, text)
    if "M" in text:  # in 48d51m24s, the S is no hemisphere
        text = _LETTERED.sub(lambda m: f"{m[1]}°{m[2]}'{m[3] or ''}", text)
    return text


def parse_angle(text: str) -> Angle:
    """Read 48.8566, 48°51'24"N, N 48 51.4, 48N51'24", 48:51:24 or 485124N; NaN if it is none of them."""
    if len(text) > 60:
        return _NONE
    match = _ANGLE.fullmatch(_DOTTED.sub(r"\1 \2 \3", _tidy(text)))
    if not match:
        return _NONE
    inner = (match["mark"] or "").strip()
    letters = [c for c in (match["before"], match["after"], inner) if c and c in "NSEWO"]
    seconds = match["seconds"] and match["seconds"] + (match["tenths"] or "")
    parts = [part.replace(",", ".") for part in (match["degrees"], match["minutes"], seconds) if part]
    if letters and len(parts) < 3:
        parts = _unpacked(parts)
    if len(letters) > 1 or any("." in part for part in parts[:-1]) or parts[-1].count(".") > 1:
        return _NONE
    numbers = [float(part) for part in parts]
    letter = letters[0] if letters else ""
    # Rounding leaves 60 seconds in some real files.
    if any(number > 60 for number in numbers[1:]) or (match["sign"] == "-" and letter in ("N", "E")):
        return _NONE
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    return Angle(-degrees if match["sign"] == "-" or letter in ("S", "W") else degrees, letter)


def _unpacked(parts: list[str]) -> list[str]:
    """Split digits that are run together, as in 485124N and 48N5124."""
    if len(parts) == 1 and (packed := re.fullmatch(r"(\d{2,3})(\d\d)(\d\d(?:\.\d+)?)", parts[0])):
        return list(packed.groups())
    if len(parts) == 2 and (packed := re.fullmatch(r"(\d\d)(\d\d(?:\.\d+)?)", parts[1])):
        return [parts[0], *packed.groups()]
    if len(parts) == 2 and re.fullmatch(r"\d{6}", parts[1]):  # with hundredths of a second
        return [parts[0], parts[1][:2], f"{parts[1][2:4]}.{parts[1][4:]}"]
    return parts


def split_pair(text: str) -> tuple[str, str] | None:
    """Split a cell that holds two coordinates. A third number, the height, is dropped."""
    if len(text) > 120:
        return None
    text = _tidy(text).removeprefix("GEO:").strip("()[]{} ")
    for separator in (r"\s*[;/|]\s*", r"\s*,\s+|\s+,\s*", ",", r"\s+"):
        parts = re.split(separator, text)
        counted = len(parts) == 2 or (len(parts) == 3 and all("." in part for part in parts[:2]))
        # Without a second mark, "47,1" is one number.
        single = separator == "," and all(part.lstrip("+-").isdigit() for part in parts)
        if counted and not single and all(math.isfinite(parse_angle(part).degrees) for part in parts[:2]):
            return parts[0], parts[1]
    letters_first = re.fullmatch(r"([NSEWO][^NSEWO]+?)[\s,]*([NSEWO].+)", text)
    pair = letters_first or re.fullmatch(r"([^NSEWO]+[NSEWO])[\s,]*([^NSEWO]+[NSEWO])", text)
    return (pair[1], pair[2]) if pair else None
