"""Read the time stamps of a table, as people and meters write them."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.energy.clock import DAY_S, HOUR_S
from geoshare.errors import InputError
from geoshare.notes import Notes, listed

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name: number for number, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3], month[:4])
}
_LABEL_H = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_HEADER_ZONES = {"cet/cest": "Europe/Brussels", "eet/eest": "Europe/Athens", "wet/west": "Europe/Lisbon"}
_OFFSET = r"(?P<sign>[+-])(?P<offset_h>[01]?\d)(?::?(?P<offset_min>[0-5]\d))?"
_STAMP = re.compile(
    r"^'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(?P<c>\d{4}|\d{1,2})\.?"
    r"(?:(?:[t_ ]|, )(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?)?"
    rf" ?\(?(?P<label>{'|'.join(_LABEL_H)})? ?(?:{_OFFSET})?\)?$",
    re.ASCII,
)
_COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t: _]?(\d\d):?(\d\d):?(\d\d)?"
_EXCEL_1970 = 25569


@dataclass(frozen=True)
class Stamps:
    """What the clock showed on each row, and its distance from UTC where the stamps give it."""

    wall_s: Ints
    offset_s: Ints | None
    has_hour_24: bool = False


def zone_in_header(header: str) -> tzinfo | None:
    """Return the zone that a header such as "time (UTC)" or "MTU (CET/CEST)" names."""
    text = header.lower().replace(" ", "")
    for label, name in _HEADER_ZONES.items():
        if label in text:
            return ZoneInfo(name)
    if found := re.search(rf"(?:utc|gmt){_OFFSET}", text):
        offset = timedelta(hours=int(found["offset_h"]), minutes=int(found["offset_min"] or 0))
        return timezone(-offset if found["sign"] == "-" else offset)
    return UTC if re.search("utc|gmt", text) else None


def read_stamps(texts: pd.Series, where: str, date_order: str | None, notes: Notes) -> Stamps:
    """Read a column of text whose index holds the row numbers. Stamps are rounded to the minute."""
    codes, unique = pd.factorize(texts)
    clean = pd.Series(unique, dtype=object).str.lower().str.replace(r"\s+", " ", regex=True)
    if (counted := _counted(clean)) is not None:
        return Stamps(counted.wall_s[codes], None if counted.offset_s is None else counted.offset_s[codes])
    clean = clean.str.replace(_COMPACT, lambda m: f"{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5]}", regex=True)
    parts = clean.str.extract(_STAMP)

    def refuse(bad: Bools, cause: str) -> InputError:
        rows = texts.index[bad[codes]]
        return InputError(f"{where}, row {listed(rows, most=5)}: {texts[rows[0]]!r} {cause}")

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
    a, b = np.where(np.isnan(a), named_a, a), np.where(np.isnan(b), named_b, b)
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
