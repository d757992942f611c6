"""The optional columns: prices, limits, generators, feeders, set-points and room for upgrades.

They stay in the sites frame under the user's own headers and in the user's own units, so that no output
gains a column. One that was understood holds numbers, and one that was not is still text.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.inventory.optional_columns import OPTIONAL, OPTIONAL_FIGURES, header_scale
from geoshare.inventory.optional_numbers import check_figures, read_figures
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.study.inventory import InventorySettings
from geoshare.study.words import name_key
from geoshare.tables import Table
from geoshare.tables.cells import column_text
from geoshare.tables.headers import fold, split_unit

BLANK_NAMES = ("", "-", "?", "n/a", "#n/a", "null", "nan")
# Headers that come close to ours, but leave the period open or name another.
_OTHER_STEMS = {
    **dict.fromkeys(("yield", "specificyield"), "yield_kwh_per_kwp"),
    **{
        stem + period: ours
        for ours, stems in {
            "grid_hours_per_day": ("gridhours",),
            "run_hours_per_year": ("runhours", "runninghours"),
            "litres_per_year": ("litres", "liters"),
        }.items()
        for stem in stems
        for period in ("", "perday", "day", "perweek", "week", "permonth", "month")
    },
}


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
            values, has_sign = read_figures(table, headers[ours], ours)
        except InputError as error:
            if ours in settings.columns:
                raise
            notes.warn(
                f"{error} Until then the column is carried through, and is not used as {ours}. If it means "
                f'something else, set inventory.columns.{ours} = "".'
            )
            del headers[ours]
        else:
            values = check_figures(values, has_sign, table, headers[ours], ours, notes)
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


def _point_out_near_misses(
    table: Table, free: list[str], found: Collection[str], settings: InventorySettings, notes: Notes
) -> None:
    """Warn of figures under one of our names whose unit is missing or is not ours."""
    stems = {fold(ours.removesuffix("_h")): ours for ours in OPTIONAL_FIGURES}
    stems |= {split_unit(ours)[0]: ours for ours in reversed(OPTIONAL_FIGURES)}
    stems |= _OTHER_STEMS
    for header in free:
        ours = stems.get(split_unit(header, is_quantity=True)[0])
        # A bare one of these is as often a count, a flag or a make.
        is_vague = fold(header) in ("generator", "backup", "rectifier", "yield")
        if not ours or is_vague or ours in (*found, *settings.columns):
            continue
        if not any(header_scale(header, other) for other in OPTIONAL_FIGURES):
            unit = OPTIONAL_FIGURES[ours].unit_text
            notes.warn(
                f"{table.path}: column {header!r} is not used, as it may not be in {unit}. To use it, give "
                f"it in that unit and head it {ours}."
            )
