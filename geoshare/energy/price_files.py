"""Read a table of prices, or a day-ahead export of the ENTSO-E Transparency Platform."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.energy.clock import HOUR_S
from geoshare.energy.stamped import TIME_HEADERS, Stamped, open_table, read_time_column
from geoshare.energy.stamps import read_stamps, zone_in_header
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.tables import Table

PRICES = ("grid", "peer_buy", "peer_sell", "export", "generator")
MARKET = "the day-ahead price"
_INTERVAL = r"^([^(]+?)\s*(?:\(\w+\))?\s+[-–]\s+([^(]+?)\s*(?:\(\w+\))?$"
_SIGNS = {"€": "EUR", "£": "GBP"}


def read_prices(path: Path, study: Study, notes: Notes) -> Stamped:
    """Return money per kWh: columns named as in PRICES, or the one column MARKET."""
    table = open_table(path, (*TIME_HEADERS, *PRICES, "MTU", "Day-ahead Price"), study.series, notes)
    headers = [str(header) for header in table.frame.columns]
    interval = next((header for header in headers if re.match(r"(?i)mtu\b", header)), None)
    market = next((header for header in headers if re.match(r"(?i)day.?ahead.*(price|/mwh)", header)), None)
    if interval and market:
        return _read_day_ahead(table, interval, market, study, notes)
    time = read_time_column(table, study.series, notes)
    table = time.table
    found: dict[str, str] = {}
    for header in headers:
        words = re.findall(r"[a-z]+", re.split(r"[(\[]", header.lower())[0])
        for name in PRICES:
            if re.fullmatch(f"(price)?{name.replace('_', '')}(price)?([a-z]{{0,8}}[mk]wh)?", "".join(words)):
                if name in found:
                    raise InputError(f"{path}: {found[name]} and {header} are the same price. Remove one.")
                found[name] = header
    if not found:
        raise InputError(
            f"{path}: no column of prices among {listed(headers)}. Name each one of {', '.join(PRICES)}; "
            "or give an ENTSO-E day-ahead export as it comes."
        )
    columns = {name: _per_kwh(table, header, study, notes) for name, header in found.items()}
    columns = {name: values for name, values in columns.items() if not np.isnan(values).all()} or columns
    used = {*time.headers, *(found[name] for name in columns)}
    if unused := [header for header in headers if header not in used]:
        notes.warn(f"{path.name}: column {listed(unused)} is empty or none of {', '.join(PRICES)}: not used.")
    if (negative := columns.get("generator", np.zeros(0)) < 0).any():
        raise InputError(
            f"{path}, row {listed(table.frame.index[negative])}: generator is negative. Correct it."
        )
    return time.stamped(list(columns), np.column_stack(list(columns.values())))


def _per_kwh(table: Table, header: str, study: Study, notes: Notes) -> Floats:
    unit = re.search(r"\b([A-Z]{3}|€|£) ?/|([€£])", header)
    currency = _SIGNS.get(unit[1] or unit[2], unit[1]) if unit else None
    if currency not in (None, _SIGNS.get(study.currency, study.currency.upper())):
        notes.warn(
            f"{table.path.name} is in {currency}, but the study is in {study.currency}. Nothing is converted."
        )
    per_mwh = "mwh" in header.lower()
    in_cents = re.search(r"(?i)(?<![a-z])(cents?|ct|c|p|rp)[ _]?(/|per)?[ _]?kwh", header)
    return table.numbers(header) / (1000 if per_mwh else 100 if in_cents else 1)


def _read_day_ahead(table: Table, interval: str, market: str, study: Study, notes: Notes) -> Stamped:
    path, frame = table.path, table.frame
    if "mwh" not in market.lower():
        raise InputError(f"{path}: {market!r} has no unit. Keep the header as exported, with EUR/MWh.")
    # The platform writes n/e, N/A or a dash where it has no price.
    frame = frame.assign(**{market: frame[market].mask(frame[market].str.lower().isin(["n/e", "-"]), "")})
    frame = _one_auction(frame, table, market, notes)
    price = _per_kwh(replace(table, frame=frame), market, study, notes)
    ends = frame[interval].str.extract(_INTERVAL)
    if (bad := ends[0].isna()).any():
        raise InputError(
            f"{path}, row {listed(frame.index[bad])}: {frame[interval][bad].iloc[0]!r} is not an interval "
            "like 01.01.2025 00:00 - 01.01.2025 01:00. Use the export as it comes."
        )
    start_s, end_s = (read_stamps(ends[i], path.name, "day-first", notes).wall_s for i in (0, 1))
    # No interval is longer than an hour, though at a clock change its two ends can say so.
    length_s = (end_s - start_s - 1) % HOUR_S + 1
    step_s = int(np.gcd.reduce(length_s))
    # The market went from hours to quarter hours in 2025, so one file can have both.
    parts = length_s // step_s
    row = np.repeat(np.arange(len(frame)), parts)
    wall_s = start_s[row] + step_s * (np.arange(len(row)) - np.repeat(np.cumsum(parts) - parts, parts))
    repeat = pd.Series(wall_s).groupby(wall_s).cumcount(ascending=bool(wall_s[0] <= wall_s[-1])).to_numpy()
    rows = frame.index.to_numpy(dtype=np.int64)[row]
    return Stamped(
        path, rows, wall_s, repeat, None, zone_in_header(interval), step_s, False, (MARKET,), price[row, None]
    )


def _one_auction(frame: pd.DataFrame, table: Table, market: str, notes: Notes) -> pd.DataFrame:
    priced = frame[frame[market] != ""]
    if priced.empty:
        raise InputError(f"{table.path}: there are no prices. Export a period that has been traded.")
    if (area := table.find("Area")) and priced[area].nunique() > 1:
        raise InputError(
            f"{table.path}: several bidding zones ({listed(priced[area].unique())}). Export only yours."
        )
    if sequence := table.find("Sequence"):
        number = frame[sequence].str.extract(r"(\d+)")[0].fillna("1").astype(int)
        main = number[priced.index].min()
        if number[priced.index].nunique() > 1:
            notes.assume(f"auction in {table.path.name}", f"sequence {main}", "the first of several")
        frame = frame[number == main]
    return frame
