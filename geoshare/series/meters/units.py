"""Find the unit of a meter's values, and read them in kW or kWh."""

import re

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.notes import listed
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import TimeColumn
from geoshare.series.source import Source
from geoshare.series.vocabulary import UNIT_NAMES, flow_named
from geoshare.tables import Table
from geoshare.tables.headers import UNITS, fold, split_unit, unit_named

_PER_KWP = re.compile(r"(?i)\s*(?:/|[ _]per[ _])\s*kw[pc]?\b")


def in_known_units(time: TimeColumn, headers: list[str], source: Source) -> tuple[TimeColumn, str | None]:
    """Find the column of units, and drop rows of reactive power and the like."""
    header = next((header for header in headers if fold(header) in UNIT_NAMES), None)
    if header is None:
        return time, None
    cells = time.table.frame[header]
    active = cells.isin([u for u in cells.unique() if flow_named(u) != "other"]).to_numpy(bool)
    if active.all() or not active.any():
        return time, header
    source.account["Not used"] = f"rows in {listed(cells[~active].unique())}"
    return time.take(active), header


def header_unit(header: str) -> str | None:
    """Return the unit in a header, less any "per kWp"."""
    header = _PER_KWP.sub("", header)
    return (
        split_unit(header, is_quantity=True)[1]
        or unit_named(header.strip("()[] "))
        or next((word for word in header.lower().split("_") if word in ("kw", "kwh", "wh", "mwh")), None)
    )


def read_values(
    table: Table,
    header: str,
    facts: Facts,
    source: Source,
    *,
    unit_header: str | None = None,
    is_id: bool = False,
) -> tuple[Floats, str | None]:
    """Return a column in kW or kWh with its quantity, or as it is written if nothing gives its unit.

    A header that `is_id` of a site gives no unit, even if the id ends like one.
    """
    if source.options.unit and source.options.unit.lower() not in UNITS:
        raise source.error(f"{source.key}.unit is that of a price. Give W, kW, MW, Wh, kWh or MWh.")
    in_cell = re.search(r"\d ?([kKM]?[wW][hH]?)$", table.frame[header].iloc[len(table.frame) // 2])
    unit = (source.options.unit or "").lower() or (None if is_id else header_unit(header))
    sizes: Floats | float = 1.0
    if unit is None and unit_header and (table.frame[unit_header] != "").any():
        cells = table.frame[unit_header]
        codes, written = pd.factorize(cells.mask(cells == "").ffill().bfill())
        kinds = [UNITS.get(unit_named(text) or "", ("", 1.0)) for text in written]
        if len({quantity for quantity, _ in kinds}) > 1 or kinds[0][0] not in ("power", "energy"):
            raise source.error(
                f"{unit_header} is {listed(written)}. Give all rows in kW or in kWh, or keep some with "
                f"{source.remedy('rows', {unit_header: 'kWh'})}."
            )
        unit = "kwh" if kinds[0][0] == "energy" else "kw"
        sizes = np.array([size for _, size in kinds])[codes]
        source.account["Unit"] = f"{listed(written)}, as column {unit_header!r} says"
    unit = unit or facts.unit or (unit_named(in_cell[1]) if in_cell else None)
    quantity, size = UNITS[unit] if unit else (None, 1.0)
    if quantity not in ("power", "energy", None):
        raise source.error(f"column {header!r} is neither power nor energy. Give it in kW or kWh.")
    if unit:
        source.account.setdefault("Unit", unit.replace("w", "W").replace("m", "M", 1))
    if not table.frame[header].str.contains(r"\d ?[kKM]?[wW]").any():
        return table.numbers(header) * size * sizes, quantity
    # Some cells carry their own unit.
    wanted = "kWh" if quantity == "energy" else "kW"
    return table.numbers(header, unit=wanted, is_quantity=not is_id), quantity
