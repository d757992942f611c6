"""Refuse figures that no site can have, and point out those that few can."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.errors import InputError
from geoshare.inventory.measures.reading import Measured
from geoshare.inventory.optional_columns import OPTIONAL_FIGURES
from geoshare.inventory.vocabulary import FIGURES
from geoshare.notes import Notes
from geoshare.study.inventory import LARGEST_RATING_KW
from geoshare.study.words import LEAST_PERCENTAGE, from_percent
from geoshare.tables import Table

_RATINGS = ("grid_limit_kw", "export_limit_kw", "generator_kw", "generator_kva", "rectifier_kw")
# A usual site is below this in our unit, and above it in the unit that operators often leave unsaid.
_ON_DC_FROM = {"load_kw": (20.0, "A"), "battery_kwh": (100.0, "Ah")}
_IMPLAUSIBLE = {
    "load_kw": 200.0,
    "pv_kwp": 1000.0,
    "wind_kw": 1000.0,
    "battery_kwh": 2000.0,
    "pv_room_kwp": 1000.0,
    "battery_room_kwh": 2000.0,
    "backup_h": 24 * 14.0,
    "litres_per_year": 500_000.0,
}


def checked(read: Measured, table: Table, header: str, ours: str) -> Measured:
    """Return a column that was read as one of our figures, with percentages as shares.

    Raises
    ------
    InputError
        If a figure is impossible.
    """
    if ours in FIGURES:
        _check_main(read, table, header, ours)
        return read
    return replace(read, values=_checked_optional(read.values, table, header, ours, read.notes))


def _check_main(read: Measured, table: Table, header: str, ours: str) -> None:
    values, unit = read.values, FIGURES[ours]
    if (negative := values < 0).any():
        raise InputError(
            f"{table.where(table.frame.index[negative])}: {table.frame[header][negative].iloc[0]!r} in "
            f"column {header!r} is negative. Give 0 or more, or leave the cell empty."
        )
    stem, small = ours.split("_")[0], unit.removeprefix("k")
    if (huge := values > _IMPLAUSIBLE[ours]).any():
        read.notes.warn(
            f"{table.where(table.frame.index[huge])}: column {header!r} gives up to {np.nanmax(values):,.0f} "
            f"{unit}, far more than a base station has. If it is in {small}, head it '{stem} ({small})'."
        )
    elif ours in _ON_DC_FROM and not read.has_unit:
        least, other = _ON_DC_FROM[ours]
        if (values >= least).sum() > (values > 0).sum() / 2:
            read.notes.warn(
                f"{table.path}: column {header!r} gives no unit and is read in {unit}, but its figures are "
                f"more like {other}. If they are, head it '{stem} ({other})'."
            )


def _checked_optional(values: Floats, table: Table, header: str, ours: str, notes: Notes) -> Floats:
    def cells(where: Bools) -> str:
        texts = table.frame[header][where]
        return f"{table.where(texts.index)}: {texts.iloc[0]!r} in column {header!r}"

    figure = OPTIONAL_FIGURES[ours]
    other = f'If the column means something else, set inventory.columns.{ours} = "".'
    if (values < 0).any():
        raise InputError(f"{cells(values < 0)} is negative. Give 0 or more, or leave the cell empty. {other}")
    if figure.zero_is_blank and (values == 0).any():
        notes.warn(f"{cells(values == 0)} counts as an empty cell, since no site's {ours} is 0.")
        values = np.where(values == 0, np.nan, values)
    if figure.is_share:
        has_sign = table.frame[header].str.contains("[%％]").to_numpy(bool)
        # Up to 1, a bare figure is a share even under a header with %: a spreadsheet stores 80% as 0.8.
        unmarked = ~has_sign & (values >= LEAST_PERCENTAGE) & (values <= 100)
        values = values.copy()
        values[has_sign | unmarked] = [from_percent(value) for value in values[has_sign | unmarked].tolist()]
        if unmarked.any() and "%" not in header:
            notes.warn(f"{cells(unmarked)} is read as a percentage, so as {values[unmarked][0]:g}.")
    if (impossible := (values < figure.least) | (values > figure.most)).any():
        raise InputError(f"{cells(impossible)} is out of range. {figure.remedy}. {other}")
    unit = figure.unit_text
    if ours in _RATINGS and (values > LARGEST_RATING_KW).any():
        blank = " For no limit, leave the cell empty." if "limit" in figure.merge else ""
        raise InputError(
            f"{cells(values > LARGEST_RATING_KW)} is over {LARGEST_RATING_KW:,.0f} {unit}, far more than a "
            f"base station has. If it is in {'watts' if unit == 'kW' else 'VA'}, divide it by 1,000."
            f"{blank} {other}"
        )
    if (huge := values > _IMPLAUSIBLE.get(ours, np.inf)).any():
        notes.warn(f"{cells(huge)} is far more than a base station has. Check that it is in {unit}.")
    return values
