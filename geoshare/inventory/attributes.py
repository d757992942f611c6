"""Find and read the columns other than the position: ids, names and energy figures."""

import difflib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.inventory.grid_status import find_on_grid, read_on_grid
from geoshare.inventory.measures.plausibility import checked
from geoshare.inventory.measures.reading import naming, read_measured
from geoshare.inventory.measures.recognition import only, recognise_figures
from geoshare.inventory.optional import OptionalRows, optional_headers, read_optional
from geoshare.inventory.optional_columns import OPTIONAL, OPTIONAL_FIGURES
from geoshare.inventory.vocabulary import ANOTHER_SITE, COLUMNS, FEEDER, FIGURES, SYNONYMS, VOLTAGE
from geoshare.notes import Notes, listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.headers import fold, split_unit, words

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
    found, is_status_sure = _find_headers(table, settings, notes, taken)
    headers = {ours: found[ours] for ours in COLUMNS if ours in found}
    extra = {ours: found[ours] for ours in OPTIONAL if ours in found}
    columns: dict[str, Any] = {"site_id": "", "name": "", **dict.fromkeys(FIGURES, np.nan)}
    columns["on_grid"] = pd.array([None] * len(table.frame), "boolean")
    report = []
    for ours, header in headers.items():
        said = f"column {header!r}"
        if ours in FIGURES:
            read = checked(read_measured(table, header, ours, settings), table, header, ours)
            notes.absorb(read.notes)
            columns[ours] = read.values
            said += f", in {read.account}"
        elif ours == "on_grid":
            columns[ours], said = read_on_grid(table, header, notes, is_sure=is_status_sure)
        else:
            columns[ours] = table.frame[header]
        report.append((ours, said))
    frame = pd.DataFrame(columns, index=table.frame.index)
    frame["site_id"] = frame["site_id"].mask(frame["site_id"].isin(_NO_ID), "")
    if (rounded := frame["site_id"].str.fullmatch(r"\d[.,]\d+E\+\d\d")).any():
        notes.warn(
            f"{table.where(frame.index[rounded])}: ids such as {frame['site_id'][rounded].iloc[0]} were "
            "rounded by a spreadsheet. Export that column as text."
        )
    optional = read_optional(table, extra, settings, notes)
    for ours, header in optional.headers.items():
        span = _span(optional.figures[ours], ours) if ours in optional.figures else ""
        unit = f", in {optional.units[ours]}" if ours in optional.units else ""
        report.append((ours, f"column {header!r}{unit}{span}"))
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
    known = (*COLUMNS, *OPTIONAL, VOLTAGE)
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


def _find_headers(
    table: Table, settings: InventorySettings, notes: Notes, taken: tuple[str, ...]
) -> tuple[dict[str, str], bool]:
    """Return the header of each of our columns, and whether that of `on_grid` is beyond doubt.

    Our own name for a column is trusted. Another word for it must also hold the right kind of value.
    """
    headers = _given_headers(table, settings)
    headers |= optional_headers(table, settings, notes, (*taken, *headers.values()))

    def free() -> list[str]:
        return [header for header in table.frame if header not in (*taken, *headers.values())]

    def is_sought(ours: str) -> bool:
        return ours not in headers and ours not in settings.columns

    for ours in filter(is_sought, COLUMNS):
        if own := [ours] if ours in free() else [header for header in free() if fold(header) == fold(ours)]:
            headers[ours] = only(table, ours, own)
    for ours in filter(is_sought, ("site_id", "name")):
        if header := _label_header(table, ours, free(), notes):
            headers[ours] = header
    headers |= recognise_figures(table, free(), {*headers, *settings.columns}, settings, notes)
    is_status_sure = True
    if is_sought("on_grid"):
        header, is_status_sure = find_on_grid(table, free(), notes)
        if header:
            headers["on_grid"] = header
    feeders = [header for header in free() if "feeder" in words(header) and set(words(header)) <= FEEDER]
    if feeders and is_sought("feeder"):
        headers["feeder"] = feeders[0]
    return headers, is_status_sure


def _label_header(table: Table, ours: str, free: list[str], notes: Notes) -> str | None:
    """Find the ids or the names: under a usual header, or else under one with its owner beside it."""
    usual = SYNONYMS[ours]
    stems = {header: split_unit(header)[0] for header in free}
    plain = [header for header, stem in stems.items() if stem in usual and (table.frame[header] != "").any()]
    if plain:
        return table.require(min(plain, key=lambda header: usual.index(stems[header])))
    distinct = {}
    for header in free:
        said = words(header)
        has_pair = any(first + second in usual for first, second in pairwise(said))
        ends_so = any(fold(header).endswith(word) for word in usual if word.startswith("site"))
        if (has_pair or ends_so) and ANOTHER_SITE.isdisjoint(said):
            cells = table.frame[header][~table.frame[header].isin(_NO_ID)]
            if 2 * len(cells) > len(table.frame):
                distinct[header] = cells.nunique()
    ranked = sorted(distinct, key=lambda header: -distinct[header])
    if len(ranked) > 1 and ours == "site_id":
        notes.warn(
            f"{table.path}: columns {listed(map(repr, ranked))} could each be site_id, and the first is "
            f"used. To use another, add {naming(ours, ranked[1])}."
        )
    return table.require(ranked[0]) if ranked else None
