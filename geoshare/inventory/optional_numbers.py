"""Read the cells of an optional column of numbers, and refuse figures that no site can have."""

from dataclasses import replace

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.errors import InputError
from geoshare.inventory.optional_columns import OPTIONAL_FIGURES, POWER_FACTOR
from geoshare.notes import Notes
from geoshare.study.inventory import LARGEST_RATING_KW
from geoshare.study.words import LEAST_PERCENTAGE, from_percent
from geoshare.tables import Table
from geoshare.tables.headers import split_unit

_RATINGS = ("grid_limit_kw", "export_limit_kw", "generator_kw", "generator_kva", "rectifier_kw")
_IMPLAUSIBLE = {
    "pv_room_kwp": 1000.0,
    "battery_room_kwh": 2000.0,
    "backup_h": 24 * 14.0,
    "litres_per_year": 500_000.0,
}


def read_figures(table: Table, header: str, ours: str) -> tuple[Floats, Bools]:
    """Return a column's numbers in our unit, and which cells have a percent sign. Those are not divided."""
    figure = OPTIONAL_FIGURES[ours]
    cells = table.frame[header]
    has_sign = cells.str.contains("[%％]").to_numpy(bool)
    if figure.written:
        unit = "[%％]" if figure.is_share else figure.written
        # The space may be a no-break one, as spreadsheets write before a percent sign.
        bare = cells.str.replace(f"(?i)(\\d)[ \xa0\u202f]*(?:{unit})$", r"\1", regex=True)
        table = replace(table, frame=table.frame.assign(**{header: bare}))
    if ours == "generator_kw" and split_unit(header, is_quantity=True)[1] == "kva":
        return POWER_FACTOR * table.numbers(header, unit="kVA", is_quantity=True), has_sign
    # In a share or the hours of a day, the mark in "0,999" cannot be one of thousands.
    values = table.numbers(
        header, unit=figure.unit, is_quantity=figure.unit is not None, thousands=figure.most > 100
    )
    return values, has_sign


def check_figures(
    values: Floats, has_sign: Bools, table: Table, header: str, ours: str, notes: Notes
) -> Floats:
    """Return what `read_figures` gave, with percentages as shares.

    Raises
    ------
    InputError
        If a figure is impossible.
    """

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
