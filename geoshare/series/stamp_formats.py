"""Recognise and parse the text of time stamps, as people and meters write them."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, HOUR_S
from geoshare.errors import InputError
from geoshare.notes import Notes, listed

Shape = Literal["date", "clock", "stamp", "span", "interval"]

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
)
_MONTH_NUMBERS = {"mrt": 3, "mrz": 3} | {
    name: number
    for language in _MONTHS
    for number, month in enumerate(language.split(), 1)
    for name in (month, month[:3], month[:4])
    if name != "jui"
}
_LABEL_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_LABEL_H |= {"mez": 1, "mesz": 2, "wat": 1, "cat": 2, "sast": 2, "eat": 3}
_HEADER_ZONES = {"cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens", "wet/west": "Europe/Lisbon"}
_HEADER_ZONES |= {"mez/mesz": "Europe/Berlin"}
_REGIONS = ("Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific")
_OFFSET = r"(?P<sign>[+-])(?P<offset_h>[01]?\d)(?::?(?P<offset_min>[0-5]\d))?"
_STAMP = re.compile(
    r"^'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-zäéûç]{3,10})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-zäéûç]{3,10})(?:st|nd|rd|th)?[-/., ]{1,2}(?P<c>\d{4}|\d{1,2})\.?"
    r"(?:(?:[t_ ]|, | - )(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?)?"
    rf" ?\(?(?P<label>{'|'.join(_LABEL_H)})? ?(?:{_OFFSET})?\)?$",
    re.ASCII,
)
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t: _]?(\d\d):?(\d\d):?(\d\d)?"
_COMPACT_DATE = r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?=$| )"
_CHINESE = r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?"
_HOUR_MINUTE = r"(?:[01]?\d|2[0-4])(?:[:h][0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?: ?[ap]\.?m\.?)?| ?[ap]m)"
_CLOCK = re.compile(rf"{_HOUR_MINUTE}(?: ?(?:z|{_OFFSET}))?")
SPAN = rf"(?i)^({_HOUR_MINUTE}|[012]?\d)h? ?(?:[-–~]|to|bis) ?({_HOUR_MINUTE}|[012]?\d)h?$"
# Whole hours such as 17-18, perhaps after their date: the date, the first hour and the last.
HOURS = r"(?i)^(?:(.*\d\.?)[ ,T]+)?(?:kl\.? ?)?([012]?\d)h?\s?[-–]\s?([012]?\d) ?(?:h|uhr)?$"
# What stands between the two ends of an interval.
BETWEEN = r"(?<=[\d)mMzZ]) (?:[-–~]|to|bis) (?=\d)"
# A cell with a digit in its first three words is meant as a date, and is no total or remark.
DATED = r"\W*(?:[^\W\d]+\W+){0,2}\d"
# A spreadsheet's day numbers, and Unix seconds and milliseconds: their range, their count in 1970, their size
# in seconds and their zone. Ten digits from 19 or 20 on could as well be a date and an hour.
_COUNTS = ((29_000, 70_000, 25_569, DAY_S, ""), (3e8, 1.9e9, 0, 1, "Z"), (3e11, 1.9e12, 0, 0.001, "Z"))
# The midnight that a spreadsheet adds to a date.
MIDNIGHT = r"[T ]00:00(?::00(?:\.0+)?)?$"
EITHER_ORDER = 'could be day/month or month/day. Set series.date_order to "day-first" or "month-first".'
NO_ZONE = "has no time zone, but other rows do. Give it on all rows or on none."


@dataclass(frozen=True)
class Stamps:
    """What the clock showed on each row, and its distance from UTC where the stamps give it."""

    wall_s: Ints
    offset_s: Ints | None
    has_hour_24: bool = False

    def take(self, rows: Bools | Ints) -> "Stamps":
        """Return the stamps of some rows."""
        return Stamps(self.wall_s[rows], None if self.offset_s is None else self.offset_s[rows])


@dataclass(frozen=True)
class ParsedStamps:
    """Stamps before the order of day and month is settled: the clock's readings in each order, or NaN."""

    wall_s: dict[str, Floats]
    offset_s: Floats
    has_dots: bool
    has_hour_24: bool

    def take(self, rows: Bools) -> "ParsedStamps":
        """Return the stamps of some rows."""
        wall_s = {order: wall[rows] for order, wall in self.wall_s.items()}
        return replace(self, wall_s=wall_s, offset_s=self.offset_s[rows])

    def order(self, where: str, notes: Notes) -> str | None:
        """Return the order of day and month, if the stamps show it."""
        if np.array_equal(self.wall_s["day-first"], self.wall_s["month-first"], equal_nan=True):
            return "day-first"
        unread = {order: int(np.isnan(wall).sum()) for order, wall in self.wall_s.items()}
        if len(set(unread.values())) > 1 or all(unread.values()):
            return min(unread, key=unread.__getitem__)
        # Read the wrong way round, the next day is a month later.
        steps_s = {order: np.diff(np.sort(wall)).max(initial=0) for order, wall in self.wall_s.items()}
        if len(unbroken := [order for order, step_s in steps_s.items() if step_s <= DAY_S]) == 1:
            notes.assume(f"date order of {where}", unbroken[0], "only then do the days follow one another")
            return unbroken[0]
        if self.has_dots:
            notes.assume(f"date order of {where}", "day-first", "dates with dots are written that way")
            return "day-first"
        return None


def zone_in_header(header: str) -> tzinfo | None:
    """Return the zone that a header such as "time (UTC)" or "MTU (CET/CEST)" names."""
    text = header.lower().replace(" ", "")
    for label, name in _HEADER_ZONES.items():
        if label in text:
            return ZoneInfo(name)
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+", header):
        if name.startswith(_REGIONS) and name in available_timezones():
            return ZoneInfo(name)
    if found := re.search(rf"(?:utc|gmt){_OFFSET}", text):
        offset = timedelta(hours=int(found["offset_h"]), minutes=int(found["offset_min"] or 0))
        return timezone(-offset if found["sign"] == "-" else offset)
    return UTC if re.search(r"(?<![a-z])(utc|gmt)|(utc|gmt)(?![a-z])", header.lower()) else None


@lru_cache(maxsize=4096)
def shape_of(text: str) -> Shape | None:
    """Tell what a cell looks like: a date, a time of day, both, a span of times, or an interval."""
    if not 3 <= len(text) <= 80:
        return None
    text = text.removesuffix(" DST")
    if re.match(SPAN, text):
        return "span" if ":" in text else None
    if (hours := re.match(HOURS, text)) and hours[1] and shape_of(hours[1]) == "date":
        return "stamp"
    if _CLOCK.fullmatch(text.lower()):
        return "clock"
    start, *rest = re.split(BETWEEN, text, maxsplit=1)
    found = _STAMP.match(_plain(start))
    if not found or not all(found[part].isdigit() or found[part] in _MONTH_NUMBERS for part in "ab"):
        return None
    if found["hour"]:
        return "interval" if rest else "stamp"
    # 1.8.0 is a register, and 1 2 3 no date.
    if len(found["c"]) < 2 and len(found["a"]) < 4:
        return None
    if not rest:
        return "date"
    return "stamp" if _CLOCK.fullmatch(rest[0].lower()) else None


def _plain(text: str) -> str:
    text = re.sub(r" kl\.? ?(?=\d)| uhr$", " ", " ".join(text.lower().split()))
    text = re.sub(_CHINESE, r"\1-\2-\3 ", text).rstrip()
    return re.sub(_COMPACT_DATE, r"\1-\2-\3", re.sub(_COMPACT, r"\1-\2-\3 \4:\5", text))


def parse_stamps(texts: pd.Series) -> ParsedStamps:
    """Parse a column of text, to the minute. A cell that is no stamp is NaN in both orders."""
    codes, unique = pd.factorize(texts)
    parts = pd.Series([_plain(text) for text in unique], dtype=object).str.extract(_STAMP)
    time_s = _time_of_day_s(parts)
    return ParsedStamps(
        {order: _to_minute(_date_s(parts, order) + time_s)[codes] for order in ("day-first", "month-first")},
        _offset_s(parts)[codes],
        has_dots=bool((parts["mark"].dropna() == ".").all()),
        has_hour_24=bool((time_s == DAY_S).any() and not (time_s == 0).any()),
    )


def read_stamps(texts: pd.Series, where: str, date_order: str | None, notes: Notes) -> Stamps:
    """Read a column of text whose index holds the row numbers. Stamps are rounded to the minute."""
    codes, unique = pd.factorize(texts)
    if (counted := _counted(pd.Series(unique, dtype=object))) is not None:
        return counted.take(codes)
    parsed = parse_stamps(texts)

    def refuse(bad: Bools, cause: str) -> InputError:
        cells = texts[bad]
        return InputError(f"{where}, row {listed(cells.index.unique(), most=5)}: {cells.iloc[0]!r} {cause}")

    order = date_order or parsed.order(where, notes)
    if order is None:
        raise refuse(parsed.wall_s["day-first"] != parsed.wall_s["month-first"], EITHER_ORDER)
    wall, offset = parsed.wall_s[order], parsed.offset_s
    if np.isnan(wall).any():
        raise refuse(np.isnan(wall), not_a_stamp(date_order))
    if np.isnan(offset).any() and not np.isnan(offset).all():
        raise refuse(np.isnan(offset), NO_ZONE)
    offset_s = None if np.isnan(offset).all() else offset.astype(np.int64)
    return Stamps(wall.astype(np.int64), offset_s, parsed.has_hour_24)


def not_a_stamp(date_order: str | None) -> str:
    """Say what is wrong with a cell that cannot be read, after the cell."""
    as_set = f" that is {date_order}, as date_order says" if date_order else ""
    return f"is not a date and time{as_set}. Write it like 2025-06-02 14:00."


def counted_text(cell: str) -> str:
    """Write a spreadsheet's day number, or Unix time, as a stamp. Any other cell stays as it is."""
    if not re.fullmatch(r"\d{5,13}(?:[.,]\d+)?", cell):
        return cell
    number = float(cell.replace(",", "."))
    for low, high, zero, size_s, zone in _COUNTS:
        if low < number < high:
            return f"{np.datetime64(round((number - zero) * size_s), 's')}{zone}"
    return cell


def _counted(texts: pd.Series) -> Stamps | None:
    """Read a column in which every cell counts days or seconds."""
    numbers = _numbers(texts.str.replace(",", "."))
    for low, high, zero, size_s, zone in _COUNTS:
        if ((numbers > low) & (numbers < high)).all():
            wall_s = _to_minute((numbers - zero) * size_s).astype(np.int64)
            return Stamps(wall_s, np.zeros_like(wall_s) if zone else None)
    return None


def _to_minute(time_s: Floats) -> Floats:
    return np.asarray(np.floor(time_s / 60 + 0.5) * 60)


def _numbers(texts: pd.Series) -> Floats:
    return np.asarray(pd.to_numeric(texts.to_numpy(object), errors="coerce"), dtype=np.float64)


def _looked_up(texts: pd.Series, numbers: dict[str, int]) -> Floats:
    return np.array([numbers.get(text, np.nan) for text in texts.tolist()], dtype=np.float64)


def _time_of_day_s(parts: pd.DataFrame) -> Floats:
    hour, minute, second = (np.nan_to_num(_numbers(parts[name])) for name in ("hour", "minute", "second"))
    twelve = parts["half"].notna().to_numpy()
    valid = (minute < 60) & (second < 60) & ~(twelve & (hour > 12))
    hour = np.where(twelve, hour % 12 + 12 * (parts["half"] == "p").to_numpy(), hour)
    time_s = hour * HOUR_S + minute * 60 + second
    return np.where(valid & (time_s <= DAY_S), time_s, np.nan)


def _date_s(parts: pd.DataFrame, order: str) -> Floats:
    a, b, c = (_numbers(parts[name]) for name in "abc")
    named_a, named_b = (_looked_up(parts[name], _MONTH_NUMBERS) for name in "ab")
    year_first = a > 31
    month_first = ~np.isnan(named_a) | ((order == "month-first") & np.isnan(named_b) & ~year_first)
    a = np.where(np.isnan(a), named_a, a)
    b = np.where(np.isnan(b), named_b, b)
    year = np.where(year_first, a, c)
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    month = np.where(month_first, a, b)
    day = np.where(year_first, c, np.where(month_first, b, a))
    valid = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    return np.where(valid & (day <= following - first), (first + day - 1) * DAY_S, np.nan)


def _offset_s(parts: pd.DataFrame) -> Floats:
    written = _numbers(parts["offset_h"]) * HOUR_S + np.nan_to_num(_numbers(parts["offset_min"])) * 60
    written = np.where(parts["sign"] == "-", -written, written)
    return np.where(np.isnan(written), _looked_up(parts["label"], _LABEL_H) * HOUR_S, written)
