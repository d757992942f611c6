"""Open a series file, and bring its rows into one shape: a row for each time stamp."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, timedelta, timezone

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.series.green_button import read_green_button
from geoshare.series.header_row import find_heading, is_nem12
from geoshare.series.preamble import Facts, read_facts
from geoshare.series.source import Source
from geoshare.series.stamp_formats import SPAN, shape_of
from geoshare.series.undated import with_dates
from geoshare.series.vocabulary import PARTS, TOTALS
from geoshare.tables import Table, check_file, read_text
from geoshare.tables.files import first_bytes
from geoshare.tables.headers import fold, split_unit
from geoshare.tables.request import FileContent, Request

# Australia's national market keeps Eastern Standard Time all year. The west and the north are not in it.
_MARKET_TIME = timezone(timedelta(hours=10))
_OWN_MARKETS_H = {"Australia/Perth": 8, "Australia/Eucla": 8, "Australia/Darwin": 9.5}
_WESTERN_NMI = r"(?:80[0-2]\d|WAAA)\w{6,7}"
_NUMBERED = re.compile(
    r"(?i)(?:h|he|hr|hour|hora|heure|ora|uur|stunde|p|q|v|period|interval)?[ _]?(\d{1,3})h?"
)
_SLOTS_A_DAY = (24, 48, 96, 144, 288)
_UNIT_AT_END = r"\s*[(\[]?\b[kKM]?[wW][hH]?[)\]]?$"


def open_series(source: Source, expect: tuple[str, ...]) -> tuple[Table, Facts]:
    """Read a file as a table with a row for each stamp, and say what else is known of it."""
    if (simulated := _pvgis_json(source)) is not None:
        table, facts = simulated
    elif (readings := read_green_button(source)) is not None:
        table, facts = readings, Facts("Green Button", zone=UTC)
    else:
        table = source.open(expect, find_heading)
        facts = read_facts(table, source)
    if table.frame.empty:
        raise InputError(f"{source.path}: there are no rows under the header. Add a row for each slot.")
    source.account["Format"] = table.content.format
    layout = ""
    if is_nem12(table.frame.iloc[:2, :2].to_numpy().tolist()):
        table = _nem12(table, source)
        facts = Facts("NEM12", zone=_nem12_zone(table, source), shows_zone=True)
    elif (days := _day_to_a_column(table)) is not None:
        table, layout = days, "a day to a column"
    else:
        table, yearless = with_dates(table, source)
        facts = replace(facts, yearless=yearless)
        if (days := _day_to_a_row(table)) is not None:
            table, layout = days, "a day to a row"
    if kind := ", ".join(filter(None, (facts.name, layout))):
        source.account["Layout"] = kind
    return source.chosen_rows(table), facts


def _pvgis_json(source: Source) -> tuple[Table, Facts] | None:
    if not first_bytes(check_file(source.path)).lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{"):
        return None
    text = read_text(source.path)
    if '"hourly"' not in text or '"outputs"' not in text:
        return None
    from pvlib.iotools import read_pvgis_hourly

    try:
        hours, about = read_pvgis_hourly(io.StringIO(text), pvgis_format="json", map_variables=False)
        kwp = float(about["inputs"].get("pv_module", {}).get("peak_power", 0)) or None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise source.error(f"not readable as PVGIS's hourly data ({error}). Download it again.") from None
    hours.insert(0, "time", hours.index.strftime("%Y-%m-%d %H:%M"))
    content = FileContent(hours.set_axis(np.arange(len(hours)) + 1), "JSON")
    facts = Facts("PVGIS", unit="w", zone=UTC, on_the_hour=True, column="P", kwp=kwp)
    return Table.of(content, Request(source.path)), facts


def _with_frame(table: Table, frame: pd.DataFrame, value: str, *, of: list[str]) -> Table:
    """Make a table whose column `value` was gathered from the columns `of`."""
    typed = table.content.typed | ({value} if table.content.typed.intersection(of) else set())
    return Table(frame.astype("string[pyarrow]"), table.request, replace(table.content, typed=typed))


def _nem12(table: Table, source: Source) -> Table:
    """Read the 200 (meter), 300 (day) and 400 (quality) records of AEMO's meter data file format."""
    days: list[tuple[object, ...]] = []
    meter, minutes = None, 0
    for number, row in zip(table.frame.index, table.frame.to_numpy(object), strict=True):
        if row[0] == "200":
            meter = row
            minutes = int(row[8]) if len(row) > 8 and row[8].isdecimal() else 0
        elif row[0] == "300":
            count = 1440 // minutes if minutes and 1440 % minutes == 0 else 0
            values = row[2 : 2 + count].copy()
            flag = "".join(row[2 + count : 3 + count])
            if meter is None or not count or not _is_a_day(values, count, flag):
                raise source.error(
                    f"row {number} does not hold a day of the intervals that the 200 record above it "
                    "gives. Use the file as it comes."
                )
            if flag.startswith("N"):
                values[:] = ""  # null data is written as zeros
            stamps = [f"{row[1]} {at // 60:02}:{at % 60:02}" for at in range(0, 1440, minutes)]
            days.append((number, stamps, meter[1], meter[4], meter[7], values))
        elif row[0] == "400" and days and row[3].startswith("N") and (row[1] + row[2]).isdecimal():
            values[int(row[1] or 1) - 1 : int(row[2] or 0)] = ""
    if not days:
        raise source.error("there is no 300 record of interval data. Ask for a file of detailed data.")
    frame = pd.DataFrame(days, columns=["row", "start", "NMI", "Register", "Unit", "Value"])
    frame = frame.explode(["start", "Value"]).set_index("row").rename_axis(None)
    return _with_frame(table, frame, "Value", of=list(table.frame.columns))


def _nem12_zone(table: Table, source: Source) -> timezone:
    """Return the clock of the market that the meters are in. The file does not state it."""
    is_western = table.frame["NMI"].str.fullmatch(_WESTERN_NMI).all()
    ahead_h = 8 if is_western else _OWN_MARKETS_H.get(str(source.zone))
    if ahead_h is None or source.options.timezone:
        return _MARKET_TIME
    zone = timezone(timedelta(hours=ahead_h))
    source.warn(
        f"its meter is outside the National Electricity Market, so its times are read in {zone}. If they are "
        f"on that market's clock, set {source.remedy('timezone', 'UTC+10')}."
    )
    return zone


def _is_a_day(values: Iterable[str], count: int, flag: str) -> bool:
    """Whether there are `count` values, with the day's quality flag just after them."""
    return sum(not value[:1].isalpha() for value in values) == count and (flag or "A")[0].isalpha()


def _first_shape(cells: pd.Series) -> str | None:
    return next(filter(None, (shape_of(re.sub("T00:00:00$", "", cell)) for cell in cells.iloc[:3])), None)


def _day_to_a_row(table: Table) -> Table | None:
    frame = table.frame
    names = {str(header): re.sub(_UNIT_AT_END, "", str(header)) for header in frame.columns}
    slots = {
        header: name
        for header, name in names.items()
        if shape_of(name) in ("clock", "span") or re.match(SPAN, name)
    }
    by_clock = len(slots) >= 3
    if not by_clock:
        slots = {header: found[1] for header, name in names.items() if (found := _NUMBERED.fullmatch(name))}
        numbers = [int(number) for number in slots.values()]
        is_a_day = any(len(numbers) in (count, count + count // 24, count + 2) for count in _SLOTS_A_DAY)
        if not is_a_day or numbers[0] > 1 or np.ptp(np.diff(numbers)) or numbers[1] != numbers[0] + 1:
            return None
    rest = [header for header in names if header not in slots]
    dates = [header for header in rest if _first_shape(frame[header]) == "date"]
    has_times = any(_first_shape(frame[h]) in ("clock", "span") or fold(h) in PARTS["hour"] for h in rest)
    if not dates or (not by_clock and (has_times or frame[dates[0]].str.contains(r"(?<!T00):(?!00$)").any())):
        return None
    rest = [header for header in rest if split_unit(header)[0] not in TOTALS]
    unit = re.search(_UNIT_AT_END, next(iter(slots)))
    value = f"values ({unit[0].strip(' ()[]')})" if unit else "values"
    long = frame[rest].iloc[np.repeat(np.arange(len(frame)), len(slots))].copy()
    cells = frame[list(slots)].to_numpy(object)
    long["time of day" if by_clock else "period"] = np.tile(list(slots.values()), len(frame))
    long[value] = cells.ravel()
    if not by_clock:  # columns for the 25th hour, and for the 24th of a short day, are empty
        to_the_end = np.cumsum((cells != "")[:, ::-1], axis=1)[:, ::-1] > 0
        long = long[(to_the_end | (np.arange(len(slots)) < len(slots) * 23 // 25)).ravel()]
    return _with_frame(table, long, value, of=list(slots))


def _day_to_a_column(table: Table) -> Table | None:
    frame = table.frame
    days = [header for header in frame.columns if shape_of(re.sub("T00:00:00$", "", header)) == "date"]
    clock = frame.columns[0]
    if not days or _first_shape(frame[clock]) not in ("clock", "span"):
        return None
    long = frame.melt([clock], days, "date", "values", ignore_index=False)
    long = long.rename(columns={clock: "time of day"})
    return _with_frame(table, long[["date", "time of day", "values"]], "values", of=days)
