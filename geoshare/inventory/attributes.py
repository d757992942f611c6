"""Find and read the columns other than the position: ids, names and energy figures."""

import difflib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.inventory.optional import OptionalRows, optional_headers, read_optional
from geoshare.inventory.optional_columns import OPTIONAL, OPTIONAL_FIGURES
from geoshare.inventory.vocabulary import COLUMNS, FIGURES, OFF_GRID, SYNONYMS
from geoshare.notes import Notes, listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.headers import UNITS, fold, split_unit
from geoshare.tables.numbers import UnreadableError, factor

# Far above any base station, so a figure beyond it is probably in W or Wh.
_IMPLAUSIBLE = {"load_kw": 200.0, "pv_kwp": 1000.0, "wind_kw": 1000.0, "battery_kwh": 2000.0}
_NO_ID = ("", "#N/A", "N/A", "n/a", "NULL", "null", "NaN", "nan", "-", "?")


@dataclass(frozen=True)
class Attributes:
    """Our columns for each row of a table, and the header that each came from."""

    frame: pd.DataFrame
    headers: dict[str, str]
    report: list[tuple[str, str]]
    optional: OptionalRows


def read_attributes(
    table: Table, settings: InventorySettings, notes: Notes, *, taken: tuple[str, ...]
) -> Attributes:
    """Read our columns from a table, apart from those `taken` by the position."""
    headers = _given_headers(table, settings)
    extra = optional_headers(table, settings, notes, (*taken, *headers.values()))
    taken = (*taken, *extra.values())
    for ours in COLUMNS:
        free = [header for header in table.frame if header not in (*taken, *headers.values())]
        if ours not in settings.columns and (header := _recognise(table, ours, free, notes)):
            headers[ours] = header
    columns: dict[str, Any] = {"site_id": "", "name": "", **dict.fromkeys(FIGURES, np.nan)}
    columns["on_grid"] = pd.array([None] * len(table.frame), "boolean")
    report = []
    for ours in COLUMNS:
        header = headers.get(ours)
        if not header:
            continue
        said = f"column {header!r}"
        if ours in FIGURES:
            columns[ours] = _figures(table, header, ours, notes)
            said += f", in {_unit_label(header) or FIGURES[ours] + ' unless a cell says otherwise'}"
        elif ours != "on_grid":
            columns[ours] = table.frame[header]
        elif fold(header) in OFF_GRID:
            columns[ours] = ~table.flags(header)
            said = f"the opposite of {said}"
        else:
            columns[ours] = table.flags(header)
        report.append((ours, said))
    frame = pd.DataFrame(columns, index=table.frame.index)
    frame["site_id"] = frame["site_id"].mask(frame["site_id"].isin(_NO_ID), "")
    if (rounded := frame["site_id"].str.fullmatch(r"\d[.,]\d+E\+\d\d")).any():
        notes.warn(
            f"{table.where(frame.index[rounded])}: ids such as {frame['site_id'][rounded].iloc[0]} were "
            "rounded by a spreadsheet. Export that column as text."
        )
    if "load_kw" not in (*headers, *settings.columns):
        _point_out_power(table, {*taken, *headers.values()}, notes)
    optional = read_optional(table, extra, settings, notes)
    for ours, header in optional.headers.items():
        span = _span(optional.figures[ours], ours) if ours in optional.figures else ""
        report.append((ours, f"column {header!r}{span}"))
    return Attributes(frame, headers, report, optional)


def _span(values: pd.Series, ours: str) -> str:
    """Say what an optional column was read as, so that a wrong unit shows."""
    given = values.dropna()
    if given.empty:
        return ", which is empty"
    ends = " to ".join(f"{value:,.6g}" for value in dict.fromkeys((given.min(), given.max())))
    figure = OPTIONAL_FIGURES[ours]
    unit = "" if figure.per or figure.is_share else f" {figure.unit_text}"
    return f": {ends}{unit}, in {len(given):,} of {len(values):,} rows"


def _given_headers(table: Table, settings: InventorySettings) -> dict[str, str]:
    known = (*COLUMNS, *OPTIONAL)
    for ours in settings.columns:
        if ours not in known:
            near = difflib.get_close_matches(ours, known, n=1)
            raise InputError(
                f"inventory.columns: {ours!r} is not one of {listed(known, most=len(known))}. "
                + (f"Did you mean {near[0]!r}?" if near else 'Write ours first: load_kw = "Power".')
            )
    return {
        ours: table.require(theirs) for ours, theirs in settings.columns.items() if theirs and ours in COLUMNS
    }


def _recognise(table: Table, ours: str, free: list[str], notes: Notes) -> str | None:
    """Our own name for a column is trusted. Another word for it must also hold the right kind of value."""
    if ours in free:
        return table.require(ours)
    if exact := [header for header in free if fold(header) == fold(ours)]:
        return _only(table, ours, exact)
    stems = {header: split_unit(header, is_quantity=ours in FIGURES)[0] for header in free}
    words = SYNONYMS[ours] + (OFF_GRID if ours == "on_grid" else ())
    found = sorted((header for header in free if stems[header] in words), key=lambda h: words.index(stems[h]))
    found = [header for header in found if (table.frame[header] != "").any()]
    if ours in ("site_id", "name"):
        return table.require(found[0]) if found else None
    fitting = [header for header in found if _fits(table, header, ours)]
    if fitting:
        return _only(table, ours, fitting)
    # The words after "grid" are also those for a mobile network, so other values under them are no surprise.
    if found and (ours in FIGURES or stems[found[0]] in (*words[: words.index("grid") + 1], *OFF_GRID)):
        wanted = f"figures in {FIGURES[ours]}" if ours in FIGURES else "yes and no"
        notes.warn(
            f"{table.path}: column {found[0]!r} is not used as {ours}, as it does not hold {wanted}. "
            f'Convert it, or name it with --set inventory.columns.{ours}="{found[0]}".'
        )
    return None


def _only(table: Table, ours: str, headers: list[str]) -> str:
    if any(not table.frame[other].equals(table.frame[headers[0]]) for other in headers[1:]):
        raise InputError(
            f"{table.path}: columns {listed(map(repr, headers))} could each be {ours}. Say which with "
            f'--set inventory.columns.{ours}="{headers[0]}".'
        )
    return table.require(headers[0])


def _fits(table: Table, header: str, ours: str) -> bool:
    if ours == "on_grid":
        known = (~table.flags(header, lenient=True).isna()).sum()
        return bool(known >= (table.frame[header] != "").sum() / 2)
    unit = split_unit(header, is_quantity=True)[1]
    try:
        factor(unit, FIGURES[ours])
    except UnreadableError:
        return False
    if unit:
        return True
    values = table.numbers(header, unit=FIGURES[ours], lenient=True, thousands=False)
    # "Solar" over ones and zeros says whether there are panels, not how many.
    return bool(np.isfinite(values).any() and not table.frame[header].isin(("", "0", "1")).all())


def _unit_label(header: str) -> str | None:
    unit = split_unit(header, is_quantity=True)[1]
    if unit is None:
        return None
    head, slash, period = unit.partition("/")
    return head.replace("mw", "MW").replace("gw", "GW").replace("w", "W") + slash + period


def _figures(table: Table, header: str, ours: str, notes: Notes) -> Any:
    values = table.numbers(header, unit=FIGURES[ours], is_quantity=True)
    if (negative := values < 0).any():
        raise InputError(
            f"{table.where(table.frame.index[negative])}: {table.frame[header][negative].iloc[0]!r} in "
            f"column {header!r} is negative. Give 0 or more, or leave the cell empty."
        )
    if (huge := values > _IMPLAUSIBLE[ours]).any():
        small = FIGURES[ours].removeprefix("k")
        notes.warn(
            f"{table.where(table.frame.index[huge])}: column {header!r} gives up to {np.nanmax(values):,.0f} "
            f"{FIGURES[ours]}, far more than a base station has. If it is in {small}, head it "
            f"'{ours.split('_')[0]} ({small})'."
        )
    return values + 0.0  # no negative zero


def _point_out_power(table: Table, used: set[str], notes: Notes) -> None:
    for header in table.frame:
        unit = split_unit(header)[1]
        if header not in used and unit and UNITS[unit][0] == "power":
            notes.warn(
                f"{table.path}: no column of loads was recognised. If {header!r} is the mean power that a "
                f'site draws, use --set inventory.columns.load_kw="{header}".'
            )
            return
