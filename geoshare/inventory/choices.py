"""The optional columns in which a site names one of a few things: a generator mode, and a battery type."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geoshare.arrays import Ints
from geoshare.errors import InputError
from geoshare.inventory.optional import own_headers
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.study.inventory import GENERATOR_MODES, InventorySettings
from geoshare.study.words import name_key, position_among
from geoshare.tables import Table
from geoshare.tables.cells import column_text
from geoshare.tables.numbers import MISSING

_BLANK, _UNKNOWN = -1, -2


class UnknownBatteryTypeError(InputError):
    """Some rows name one of the study's battery types, and some another."""


def chosen(sites: pd.DataFrame, ours: str, names: Sequence[str], study: Study) -> Ints:
    """Return each site's position among `names`: by its cell, else by `[site_defaults]`, else -1."""
    usual = position_among(names, getattr(study.site_defaults, ours) or "")
    given = given_choices(sites, ours, names, study)
    return np.where(given < 0, usual, given)


def given_choices(sites: pd.DataFrame, ours: str, names: Sequence[str], study: Study) -> Ints:
    """Return each site's position among `names` by its cell alone. It is negative if that names none."""
    if names and (headers := own_headers(sites.columns, ours, study.inventory)):
        return _positions(column_text(sites[headers[0]]).to_pandas(), names)
    return np.full(len(sites), _BLANK)


def check_choices(
    table: Table,
    headers: Mapping[str, str],
    battery_types: Sequence[str],
    settings: InventorySettings,
    notes: Notes,
) -> dict[str, str]:
    """Refuse a row with an unknown mode or type, and say how each of the two columns was understood.

    A column in which no cell is known means something else. It gets a warning, unless the study names it.
    """
    understood = {}
    for ours, names in (("generator_mode", GENERATOR_MODES), ("battery_type", battery_types)):
        if ours in headers:
            said = _check(table, headers[ours], ours, names, settings, notes)
            understood[ours] = f"column {headers[ours]!r}{said}"
    return understood


def _check(
    table: Table, header: str, ours: str, names: Sequence[str], settings: InventorySettings, notes: Notes
) -> str:
    if not names:
        return " is not used, as the study has no [[battery_types]]"
    cells = table.frame[header]
    positions = _positions(cells, names)
    if (unknown := positions == _UNKNOWN).any():
        is_type = ours == "battery_type"
        fault = (
            f"{table.where(cells.index[unknown])}: column {header!r} has "
            f"{listed((repr(text[:60]) for text in cells[unknown].unique()), most=5)}, but the "
            f"{'battery types' if is_type else 'generator modes'} are {listed(names)}. Write one of those"
            f"{', add a [[battery_types]] entry of that name,' if is_type else ''} or leave the cell empty."
        )
        other = f'If the column means something else, set inventory.columns.{ours} = "".'
        if (positions >= 0).any() or ours in settings.columns:
            raise (UnknownBatteryTypeError if is_type else InputError)(f"{fault} {other}")
        notes.warn(f"{fault} Until then the column is carried through, and is not used as {ours}. {other}")
        return " is not used, as none of its words is known"
    counts = []
    for position, name in enumerate(names):
        if len(texts := cells[positions == position]):
            others = [repr(text) for text in texts.unique() if name_key(text) != name_key(name)]
            counts.append(f"{len(texts):,} {name}" + (f" (from {listed(others, most=5)})" if others else ""))
    return f": {listed(counts)}" if counts else ", which is empty"


def _positions(cells: pd.Series, names: Sequence[str]) -> Ints:
    def position(cell: str) -> int:
        # A site that was merged from rows with several names follows the first.
        for text in cell.split("; "):
            if (found := position_among(names, text)) >= 0:
                return found
            if name_key(text) not in MISSING:
                return _UNKNOWN
        return _BLANK

    codes, distinct = pd.factorize(cells)
    return np.asarray(np.array([position(cell) for cell in distinct], np.int64)[codes])
