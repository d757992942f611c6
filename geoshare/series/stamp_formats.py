"""Recognise and parse the text of time stamps, as people and meters write them."""

import re
from dataclasses import dataclass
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
_LABEL_H |= {"mez": 1, "mesz": 2}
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
# What stands between the two ends of an interval.
BETWEEN = r"(?<=[\d)mMzZ]) (?:[-–~]|to|bis) (?=\d)"
# A cell with a digit in its first three words is meant as a date, and is no total or remark.
DATED = r"\W*(?:[^\W\d]+\W+){0,2}\d"
_EXCEL_1970 = 25569


@dataclass(frozen=True)
class Stamps:
    """What the clock showed on each row, and its distance from UTC where the stamps give it."""

    wall_s: Ints
    offset_s: Ints | None
    has_hour_24: bool = False

    def take(self, rows: Bools | Ints) -> "Stamps":
        """Return the stamps of some rows."""
        return Stamps(self.wall_s[rows], None if self.offset_s is None else self.offset_s[rows])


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
    text = re.sub(_CHINESE, r"\1-\2-\3 ", " ".join(text.lower().split())).rstrip()
    return re.sub(_COMPACT_DATE, r"\1-\2-\3", re.sub(_COMPACT, r"\1-\2-\3 \4:\5", text))


def read_stamps(texts: pd.Series, where: str, date_order: str | None, notes: Notes) -> Stamps:
    """Read a column of text whose index holds the row numbers. Stamps are rounded to the minute."""
    codes, unique = pd.factorize(texts)
    clean = pd.Series(unique, dtype=object).str.lower().str.replace(r"\s+", " ", regex=True)
    if (counted := _counted(clean)) is not None:
        return counted.take(codes)
    parts = clean.map(_plain).str.extract(_STAMP)

    def refuse(bad: Bools, cause: str) -> InputError:
        cells = texts[bad[codes]]
        return InputError(f"{where}, row {listed(cells.index.unique(), most=5)}: {cells.iloc[0]!r} {cause}")

    time_s = _time_of_day_s(parts)
    readings = {order: _date_s(parts, order) + time_s for order in ("day-first", "month-first")}
    order = date_order or _tell_order(parts, readings, where, notes)
    if order is None:
        raise refuse(
            readings["day-first"] != readings["month-first"],
            'could be day/month or month/day. Set series.date_order to "day-first" or "month-first".',
        )
    wall = readings[order]
    if np.isnan(wall).any():
        as_set = f" (series.date_order is {date_order})" if date_order else ""
        raise refuse(np.isnan(wall), f"is not a date and time{as_set}. Write it like 2025-06-02 14:00.")
    offset = _offset_s(parts)
    if np.isnan(offset).any() and not np.isnan(offset).all():
        raise refuse(np.isnan(offset), "has no time zone, but other rows do. Give it on all rows or on none.")
    return Stamps(
        _to_minute(wall)[codes],
        None if np.isnan(offset).all() else offset.astype(np.int64)[codes],
        has_hour_24=bool((time_s == DAY_S).any() and not (time_s == 0).any()),
    )


def _counted(texts: pd.Series) -> Stamps | None:
    """Read a spreadsheet's day numbers, or Unix seconds or milliseconds, of about 1980 to 2090."""
    numbers = _numbers(texts.str.replace(",", "."))
    if ((numbers > 29_000) & (numbers < 70_000)).all():
        return Stamps(_to_minute((numbers - _EXCEL_1970) * DAY_S), None)
    # Ten digits from 19 or 20 on could as well be a date and an hour.
    for per_second in (1, 1000):
        if ((numbers > 3e8 * per_second) & (numbers < 1.9e9 * per_second)).all():
            return Stamps(_to_minute(numbers / per_second), np.zeros(len(numbers), dtype=np.int64))
    return None


def _to_minute(time_s: Floats) -> Ints:
    return np.asarray(np.floor(time_s / 60 + 0.5) * 60, dtype=np.int64)


def _numbers(texts: pd.Series) -> Floats:
    return np.asarray(pd.to_numeric(texts, errors="coerce"), dtype=np.float64)


def _time_of_day_s(parts: pd.DataFrame) -> Floats:
    hour, minute, second = (np.nan_to_num(_numbers(parts[name])) for name in ("hour", "minute", "second"))
    twelve = parts["half"].notna().to_numpy()
    valid = (minute < 60) & (second < 60) & ~(twelve & (hour > 12))
    hour = np.where(twelve, hour % 12 + 12 * (parts["half"] == "p").to_numpy(), hour)
    time_s = hour * HOUR_S + minute * 60 + second
    return np.where(valid & (time_s <= DAY_S), time_s, np.nan)


def _date_s(parts: pd.DataFrame, order: str) -> Floats:
    a, b, c = (_numbers(parts[name]) for name in "abc")
    named_a, named_b = (_numbers(parts[name].map(_MONTH_NUMBERS)) for name in "ab")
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


def _tell_order(parts: pd.DataFrame, readings: dict[str, Floats], where: str, notes: Notes) -> str | None:
    day_first, month_first = readings["day-first"], readings["month-first"]
    if np.array_equal(day_first, month_first, equal_nan=True):
        return "day-first"
    unread = {order: int(np.isnan(wall).sum()) for order, wall in readings.items()}
    if len(set(unread.values())) > 1 or all(unread.values()):
        return min(unread, key=unread.__getitem__)
    # Read the wrong way round, the next day is a month later.
    unbroken = [order for order, wall in readings.items() if np.diff(np.sort(wall)).max(initial=0) <= DAY_S]
    if len(unbroken) == 1:
        notes.assume(f"date order of {where}", unbroken[0], "only then do the days follow one another")
        return unbroken[0]
    if (parts["mark"] == ".").all():
        notes.assume(f"date order of {where}", "day-first", "dates with dots are written that way")
        return "day-first"
    return None


def _offset_s(parts: pd.DataFrame) -> Floats:
    written = _numbers(parts["offset_h"]) * HOUR_S + np.nan_to_num(_numbers(parts["offset_min"])) * 60
    written = np.where(parts["sign"] == "-", -written, written)
    return np.where(np.isnan(written), _numbers(parts["label"].map(_LABEL_H)) * HOUR_S, written)
