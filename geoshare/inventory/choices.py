"""The optional columns in which a site names one of a few things: a generator mode, and a battery type."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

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


class Understood(NamedTuple):
    """How a column of choices was read."""

    is_used: bool
    account: str


def check_choices(
    table: Table,
    headers: Mapping[str, str],
    battery_types: Sequence[str],
    settings: InventorySettings,
    notes: Notes,
) -> dict[str, Understood]:
    """Point out the rows with an unknown mode or type, and say how each of the two columns was understood.

    Raises
    ------
    InputError
        If such a row is in a column that the study names, or among rows that name the study's battery types.
        Any other column may be older than its meaning here, so it gets a warning.
    """
    understood = {}
    for ours, names in (("generator_mode", GENERATOR_MODES), ("battery_type", battery_types)):
        if ours not in headers:
            continue
        column, cells = f"column {headers[ours]!r}", table.frame[headers[ours]]
        if not names:
            understood[ours] = Understood(False, f"{column} is not used, as there are no [[battery_types]]")
            continue
        positions = _positions(cells, names)
        if (positions == _UNKNOWN).any():
            _point_out_unknown(table, cells, positions, ours, names, settings, notes)
        understood[ours] = Understood(bool((positions >= 0).any()), column + _counts(cells, positions, names))
    return understood


def _point_out_unknown(
    table: Table,
    cells: pd.Series,
    positions: Ints,
    ours: str,
    names: Sequence[str],
    settings: InventorySettings,
    notes: Notes,
) -> None:
    unknown, has_known = cells[positions == _UNKNOWN], (positions >= 0).any()
    is_type = ours == "battery_type"
    fault = (
        f"{table.where(unknown.index)}: column {cells.name!r} has "
        f"{listed((repr(text[:60]) for text in unknown.unique()), most=5)}, but the "
        f"{ours.replace('_', ' ')}s are {listed(names)}. Write one of those"
        f"{', add a [[battery_types]] entry of that name,' if is_type else ''} or leave the cell empty."
    )
    other = f'If the column means something else, set inventory.columns.{ours} = "".'
    if ours in settings.columns or (is_type and has_known):
        raise (UnknownBatteryTypeError if is_type else InputError)(f"{fault} {other}")
    if has_known:
        notes.warn(f"{fault} Until then those cells count as empty. {other}")
    else:
        notes.warn(f"{fault} Until then the column is carried through, and is not used as {ours}. {other}")


def _counts(cells: pd.Series, positions: Ints, names: Sequence[str]) -> str:
    """Count the rows of each name, with the other words that were taken for it."""
    counts = []
    for position, name in enumerate(names):
        if len(texts := cells[positions == position]):
            others = [repr(text) for text in texts.unique() if name_key(text) != name_key(name)]
            counts.append(f"{len(texts):,} {name}" + (f" (from {listed(others, most=5)})" if others else ""))
    if unknown := np.count_nonzero(positions == _UNKNOWN):
        counts.append(f"{unknown:,} not understood")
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
