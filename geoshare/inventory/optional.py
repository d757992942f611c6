"""The optional columns: prices, limits, generators, feeders and room for upgrades.

They stay in the sites frame under the user's own headers and in the user's own units, so that no output
gains a column. One that was understood holds numbers, and one that was not is still text.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.study.inventory import LARGEST_RATING_KW, InventorySettings, name_key
from geoshare.tables import Table
from geoshare.tables.cells import column_text
from geoshare.tables.headers import fold, split_unit
from geoshare.tables.numbers import UnreadableError, factor

POWER_FACTOR = 0.8
BLANK_NAMES = ("", "-", "?", "n/a", "#n/a", "null", "nan")


@dataclass(frozen=True)
class Figure:
    """An optional column of numbers, and how the rows at one location make one site's figure.

    `per` is a pattern for what a sum of money is paid for. A "limit" adds up like a "sum", unless one
    of the rows has none.
    """

    merge: Literal["sum", "limit", "max", "first"]
    unit: str | None = None
    per: str | None = None


OPTIONAL_FIGURES = {
    "grid_price": Figure("first", per="kwh"),
    "generator_price": Figure("first", per="kwh"),
    "fuel_price": Figure("first", per="l|litre|liter"),
    "grid_limit_kw": Figure("limit", "kW"),
    "export_limit_kw": Figure("limit", "kW"),
    "grid_fixed_per_year": Figure("sum", per="year|yr|a"),
    "backup_h": Figure("max"),
    "generator_kw": Figure("sum", "kW"),
    "generator_kva": Figure("sum", "kVA"),
    # Operators at one location share its roof, and one connection would serve them all.
    "pv_room_kwp": Figure("max", "kW"),
    "battery_room_kwh": Figure("max", "kWh"),
    "connection_cost": Figure("max", per="site"),
    "rectifier_kw": Figure("limit", "kW"),
    "generator_stop_fraction": Figure("first"),
    "float_fraction": Figure("first"),
    "uptime_target": Figure("max"),
    "litres_per_year": Figure("sum"),
    "run_hours_per_year": Figure("max"),
}
OPTIONAL_NAMES = ("tariff", "feeder", "generator_mode", "battery_type")
OPTIONAL = (*OPTIONAL_FIGURES, *OPTIONAL_NAMES)
_RATINGS = ("grid_limit_kw", "export_limit_kw", "generator_kw", "generator_kva")
_IMPLAUSIBLE = {"pv_room_kwp": 1000.0, "battery_room_kwh": 2000.0, "backup_h": 24 * 14.0}


def header_scale(header: str, ours: str) -> float | None:
    """Return what turns figures under a header into our unit, or None if it is not that column's header.

    Only our own name counts, in any spelling and unit: "Generator (W)" is `generator_kw`, but
    "Generator" may be a count or a make.
    """
    if fold(header) == fold(ours):
        return 1.0
    figure = OPTIONAL_FIGURES.get(ours)
    if figure and figure.per:
        # A currency is only a label, but cents or a price per MWh would be misread.
        money = rf"(.+)[(\[]\s*(?:[A-Z]{{3}}|[€$£¥₦₹])?\s*(?:(?:/|per )\s*(?i:{figure.per}))?\s*[)\]]"
        found = re.fullmatch(money, header)
        return 1.0 if found and fold(found[1]) == fold(ours) else None
    if figure is None or figure.unit in (None, "kVA"):
        return None
    stem, unit = split_unit(header, is_quantity=True)
    try:
        return factor(unit, figure.unit) if unit and stem == split_unit(ours)[0] else None
    except UnreadableError:
        return None


def own_headers(headers: Iterable[object], ours: str, settings: InventorySettings) -> list[str]:
    """Return the headers that name an optional column, the exact name first; none if it is switched off."""
    if settings.columns.get(ours) == "":
        return []
    found = [header for header in headers if isinstance(header, str) and header_scale(header, ours)]
    return sorted(found, key=lambda header: header != ours)


def optional_figures(sites: pd.DataFrame, ours: str, study: Study) -> Floats:
    """Return what the inventory gives for each site, in our unit, and NaN where it gives nothing."""
    headers = own_headers(sites.columns, ours, study.inventory)
    if headers and sites[headers[0]].dtype.kind in "iuf":
        values = sites[headers[0]].to_numpy(dtype=float, na_value=np.nan)
        if not np.isinf(values).any():
            return np.asarray(values * header_scale(headers[0], ours))
    return np.full(len(sites), np.nan)


def optional_names(sites: pd.DataFrame, ours: str, study: Study) -> pd.Series:
    """Return each site's tariff or feeder as `name_key` gives it, else the study's default, else ""."""
    default = name_key(getattr(study.site_defaults, ours) or "")
    if headers := own_headers(sites.columns, ours, study.inventory):
        return _first_names(column_text(sites[headers[0]]).to_pandas()).replace("", default)
    return pd.Series([default] * len(sites), dtype=object)


def _first_names(texts: pd.Series) -> pd.Series:
    """Return the name in each cell, or "". A site merged from rows with several names follows the first."""
    codes, distinct = pd.factorize(texts)
    keys = ([name_key(part) for part in text.split("; ")] for text in distinct)
    names = [next((key for key in parts if key not in BLANK_NAMES), "") for parts in keys]
    return pd.Series(np.array(names, dtype=object)[codes], dtype=object)


@dataclass(frozen=True)
class OptionalRows:
    """The header of each optional column that was understood, and the figures by row, in our units."""

    headers: dict[str, str]
    figures: pd.DataFrame


def optional_headers(
    table: Table, settings: InventorySettings, notes: Notes, taken: Collection[str]
) -> dict[str, str]:
    """Find the optional columns among the headers that are not `taken`."""
    given = {ours: table.require(theirs) for ours in OPTIONAL if (theirs := settings.columns.get(ours))}
    free = [header for header in table.frame if header not in (*taken, *given.values())]
    headers = {}
    for ours in OPTIONAL:
        found = [given[ours]] if ours in given else own_headers(free, ours, settings)
        if found:
            headers[ours] = found[0]
        if len(found) > 1 and ours in OPTIONAL_FIGURES:
            notes.warn(
                f"{table.path}: columns {listed(map(repr, found))} could each be {ours}, and the first is "
                f'used. To use another, set inventory.columns.{ours}="{found[1]}".'
            )
    _point_out_near_misses(table, [h for h in free if h not in headers.values()], headers, settings, notes)
    return headers


def read_optional(
    table: Table, headers: dict[str, str], settings: InventorySettings, notes: Notes
) -> OptionalRows:
    """Read the optional figures. A column that does not parse is left out, unless the study names it."""
    headers, figures = dict(headers), {}
    for ours in [name for name in headers if name in OPTIONAL_FIGURES]:
        try:
            values = _numbers(table, headers[ours], ours)
        except InputError as error:
            if ours in settings.columns:
                raise
            notes.warn(
                f"{error} Until then the column is carried through, and is not used as {ours}. If it means "
                f'something else, set inventory.columns.{ours} = "".'
            )
            del headers[ours]
        else:
            _check(values, table, headers[ours], ours, notes)
            figures[ours] = values + 0.0  # no negative zero
    return OptionalRows(headers, pd.DataFrame(figures, index=table.frame.index))


def check_tariffs(table: Table, header: str, known: Collection[str]) -> None:
    """Refuse a row whose tariff the study does not name."""
    names = _first_names(table.frame[header])
    if (unknown := ~names.isin(["", *known]).to_numpy()).any():
        raise InputError(
            f"{table.where(table.frame.index[unknown])}: no [[tariffs]] entry is named "
            f"{listed(map(repr, table.frame[header][unknown].unique()))}. The names are {listed(known)}. "
            f"Correct the cell, leave it empty or add the tariff; if column {header!r} means something "
            'else, set inventory.columns.tariff = "".'
        )


def _numbers(table: Table, header: str, ours: str) -> Floats:
    unit = OPTIONAL_FIGURES[ours].unit
    if ours == "generator_kw" and split_unit(header, is_quantity=True)[1] == "kva":
        return POWER_FACTOR * table.numbers(header, unit="kVA", is_quantity=True)
    return table.numbers(header, unit=unit, is_quantity=unit is not None)


def _check(values: Floats, table: Table, header: str, ours: str, notes: Notes) -> None:
    def cells(where: Bools) -> str:
        texts = table.frame[header][where]
        return f"{table.where(texts.index)}: {texts.iloc[0]!r} in column {header!r}"

    other = f'If the column means something else, set inventory.columns.{ours} = "".'
    if (values < 0).any():
        raise InputError(f"{cells(values < 0)} is negative. Give 0 or more, or leave the cell empty. {other}")
    unit = OPTIONAL_FIGURES[ours].unit or "h"
    if ours in _RATINGS and (values > LARGEST_RATING_KW).any():
        blank = " For no limit, leave the cell empty." if "limit" in ours else ""
        raise InputError(
            f"{cells(values > LARGEST_RATING_KW)} is over {LARGEST_RATING_KW:,.0f} {unit}, far more than a "
            f"base station has. If it is in {'watts' if unit == 'kW' else 'VA'}, divide it by 1,000."
            f"{blank} {other}"
        )
    if (huge := values > _IMPLAUSIBLE.get(ours, np.inf)).any():
        notes.warn(f"{cells(huge)} is far more than a base station has. Check that it is in {unit}.")


def _point_out_near_misses(
    table: Table, free: list[str], found: Collection[str], settings: InventorySettings, notes: Notes
) -> None:
    """Warn of figures under one of our names whose unit is missing or is not ours."""
    stems = {fold(ours.removesuffix("_h")): ours for ours in OPTIONAL_FIGURES}
    stems |= {split_unit(ours)[0]: ours for ours in reversed(OPTIONAL_FIGURES)}
    for header in free:
        ours = stems.get(split_unit(header, is_quantity=True)[0])
        # A bare "Generator" or "Backup" is as often a count or a flag.
        if not ours or fold(header) in ("generator", "backup") or ours in (*found, *settings.columns):
            continue
        if not any(header_scale(header, other) for other in OPTIONAL_FIGURES):
            figure = OPTIONAL_FIGURES[ours]
            unit = figure.unit or (f"money per {figure.per.split('|')[0]}" if figure.per else "hours")
            notes.warn(
                f"{table.path}: column {header!r} is not used, as it may not be in {unit}. To use it, give "
                f"it in that unit and head it {ours}."
            )
