"""Find the unit of a meter's values, and read them in kW or kWh."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.notes import listed
from geoshare.series.meters.electrical import CONVERTED, OTHER_UNITS, other_unit, size_of
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import TimeColumn
from geoshare.series.source import Source
from geoshare.series.vocabulary import UNIT_NAMES, flow_named
from geoshare.tables import Table
from geoshare.tables.headers import UNITS, fold, split_unit, unit_named

_PER_KWP = re.compile(r"(?i)\s*(?:/|[ _]per[ _])\s*kw[pc]?\b")


@dataclass(frozen=True)
class Values:
    """A column in kW or kWh, as its `quantity` says. `unit` is as written; with none, so are the numbers."""

    numbers: Floats
    quantity: str | None
    unit: str | None


def in_known_units(time: TimeColumn, headers: list[str], source: Source) -> tuple[TimeColumn, str | None]:
    """Find the column of units, and drop rows of reactive power and the like."""
    header = next((header for header in headers if fold(header) in UNIT_NAMES), None)
    if header is None:
        return time, None
    cells = time.table.frame[header]
    units = list(cells.unique())
    best = [unit for unit in units if _is_active(unit_named(unit))]
    best = best or [unit for unit in units if fold(unit) in CONVERTED]
    active = cells.isin([*best, ""]).to_numpy(bool)
    if active.all() or not best:
        return time, header
    source.account["Not used"] = f"rows in {listed(cells[~active].unique())}"
    if unknown := [unit for unit in cells[~active].unique() if flow_named(f"({unit})") != "other"]:
        source.warn(f"the rows in {listed(unknown)} are not used: that is no unit of power or energy.")
    return time.take(active), header


def _is_active(unit: str | None) -> bool:
    return unit in UNITS and UNITS[unit][0] in ("power", "energy") and unit not in CONVERTED


def header_unit(header: str, table: Table) -> str | None:
    """Return the unit in a header, less any "per kWp", whether it is known or not."""
    header = re.sub(
        r"(?i)kilowatt[ -]?hours?", "kWh", re.sub(r"(?i)(?<=w)h/h\b", "", _PER_KWP.sub("", header))
    )
    unit = (
        split_unit(header, is_quantity=True)[1]
        or unit_named(header.strip("()[] "))
        or next((word for word in header.lower().split("_") if word in ("kw", "kwh", "wh", "mwh")), None)
    )
    if _is_active(unit):
        return unit
    # The unit may stand anywhere, as in "kWh delivered" or "Energy (kWh/15min)".
    within = re.search(r"(?<![^\W_])(?<!/)([kK][wW][hH]?|M?Wh)(?![^\W_]|\s*/\s*m[2²])", header)
    return (
        within[1].lower()
        if within
        else other_unit(header, table) or (unit if unit not in CONVERTED else None)
    )


def unit_grade(unit: str | None) -> int:
    """Grade a unit: 3 for power or energy, 2 for none, 1 for one that can be converted, and else 0."""
    return 2 if unit is None else 3 if _is_active(unit) else int(unit in CONVERTED)


def read_values(
    table: Table,
    header: str,
    facts: Facts,
    source: Source,
    *,
    unit_header: str | None = None,
    is_id: bool = False,
) -> Values:
    """Return a column in kW or kWh, or as it is written if nothing gives its unit.

    A header that `is_id` of a site gives no unit, even if the id ends like one.
    """
    if source.options.unit and source.options.unit.lower() not in UNITS:
        raise source.error(f"{source.key}.unit is that of a price. Give W, kW, MW, Wh, kWh or MWh.")
    cells = table.frame[header]
    in_cell = re.search(r"\d ?([kKM]?[wW][hH]?|[kKM]?VAh?|Ah?)$", cells.iloc[len(cells) // 2])
    unit = (source.options.unit or "").lower() or (None if is_id else header_unit(header, table))
    sizes: Floats | float = 1.0
    if unit is None and unit_header and (table.frame[unit_header] != "").any():
        unit, sizes = _unit_by_row(table.frame[unit_header], source)
    unit = unit or facts.unit or (in_cell[1].lower() if in_cell else None)
    if unit in CONVERTED:
        bare = replace(
            table,
            frame=table.frame.assign(**{header: cells.str.replace(rf"(?i)(?<=\d) ?{unit}$", "", regex=True)}),
        )
        source.account.setdefault("Unit", unit)
        return Values(bare.numbers(header) * size_of(unit, header, table, source), CONVERTED[unit][0], unit)
    if unit and not unit_grade(unit):
        may_be_a_note = unit.isalpha() and unit not in OTHER_UNITS
        raise source.error(
            f"column {header!r} is in {unit}, which is neither power nor energy. Give it in kW or kWh."
            + (
                f" If that is no unit, and it is in kW, set {source.remedy('unit', 'kW')}."
                if may_be_a_note
                else ""
            )
        )
    quantity, size = UNITS[unit] if unit else (None, 1.0)
    if unit:
        source.account.setdefault("Unit", unit_text(unit))
    if not cells.str.contains(r"\d ?[kKM]?[wW]").any():
        return Values(table.numbers(header) * size * sizes, quantity, unit)
    # Some cells carry their own unit.
    wanted = "kWh" if quantity == "energy" else "kW"
    return Values(table.numbers(header, unit=wanted, is_quantity=not is_id), quantity, unit)


def unit_text(unit: str) -> str:
    """Write a unit such as "mwh" with its capitals."""
    return unit.replace("w", "W").replace("m", "M", 1)


def _unit_by_row(cells: pd.Series, source: Source) -> tuple[str, Floats]:
    """Return the first unit in a column of units, and each row's in terms of it."""
    codes, written = pd.factorize(cells.mask(cells == "").ffill().bfill())
    units = [unit_named(text) or fold(text) or text for text in written]
    source.account["Unit"] = f"{listed(written)}, as column {cells.name!r} says"
    if len(set(units)) == 1:
        return units[0], np.ones(len(cells))
    if not all(map(_is_active, units)) or len({UNITS[unit][0] for unit in units}) > 1:
        usable = [text for text, unit in zip(written, units, strict=True) if unit_grade(unit)]
        best = max(usable, key=lambda text: text.lower().endswith("h"), default=None)
        raise source.error(
            f"{cells.name} is {listed(written)}. Give all rows in kW or in kWh"
            + (f", or keep some with {source.remedy('rows', {cells.name: best})}." if best else ".")
        )
    return units[0], np.array([UNITS[unit][1] / UNITS[units[0]][1] for unit in units])[codes]
