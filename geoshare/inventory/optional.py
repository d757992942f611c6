"""The optional columns: prices, limits, generators, feeders, set-points and room for upgrades.

Under our name in any spelling, they stay in the sites frame with the user's own headers and units. One that
was understood holds numbers, and one that was not is still text. Under any other header they stay text, and
the frame gains a column of our name.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.inventory.measures.plausibility import checked
from geoshare.inventory.measures.reading import naming, read_measured
from geoshare.inventory.optional_columns import OPTIONAL, OPTIONAL_FIGURES, header_scale
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.study.inventory import InventorySettings
from geoshare.study.words import name_key
from geoshare.tables import Table
from geoshare.tables.cells import column_text

BLANK_NAMES = ("", "-", "?", "n/a", "#n/a", "null", "nan")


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
    """The optional columns that were understood.

    Attributes
    ----------
    headers, figures
        The header of each, and the figures by row, in our units.
    renamed
        Those that their header alone does not tell, and that the sites so get under our name too.
    units
        The unit that each was converted from.
    """

    headers: dict[str, str]
    figures: pd.DataFrame
    renamed: set[str]
    units: dict[str, str]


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
                f"used. To use another, add {naming(ours, found[1])}."
            )
    return headers


def read_optional(
    table: Table, headers: dict[str, str], settings: InventorySettings, notes: Notes
) -> OptionalRows:
    """Read the optional figures. A column that does not parse is left out, unless the study names it."""
    headers, figures, units = dict(headers), {}, {}
    renamed = {ours for ours in headers if ours in settings.columns or not header_scale(headers[ours], ours)}
    for ours in [name for name in headers if name in OPTIONAL_FIGURES]:
        try:
            read = read_measured(table, headers[ours], ours, settings)
        except InputError as error:
            if ours in settings.columns:
                raise
            notes.warn(
                f"{error} Until then the column is carried through, and is not used as {ours}. If it means "
                f'something else, set inventory.columns.{ours} = "".'
            )
            del headers[ours]
            continue
        figures[ours] = checked(read, table, headers[ours], ours).values
        notes.absorb(read.notes)
        # A percentage is divided only once it has been checked.
        is_as_headed = read.scale and np.isclose(read.scale, header_scale(headers[ours], ours) or 0)
        if not (is_as_headed or OPTIONAL_FIGURES[ours].is_share):
            renamed.add(ours)
        if read.scale != 1 or not read.is_direct:
            units[ours] = read.account
    return OptionalRows(headers, pd.DataFrame(figures, index=table.frame.index), renamed, units)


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
