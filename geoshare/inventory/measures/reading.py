"""Read a column of figures into our unit, whatever unit its header and its cells state."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.arrays import Floats, Ints
from geoshare.errors import InputError
from geoshare.inventory.measures.units import HORSEPOWER, VOLTS, Wording, conversion, wording
from geoshare.inventory.optional_columns import OPTIONAL_FIGURES, POWER_FACTOR
from geoshare.inventory.vocabulary import (
    ALTERNATING,
    BESIDE_VOLTAGE,
    COUNTS,
    FIGURES,
    PLAIN_REMARKS,
    VOLTAGE,
    VOLTAGE_WORDS,
)
from geoshare.notes import Notes
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.numbers import UnreadableError

# The figures that may be given in amps or amp-hours of the DC plant. Other amps are of alternating current.
_ON_DC = ("load_kw", "rectifier_kw", "battery_kwh", "battery_room_kwh")
_NEVER_IN_KVA = ("pv_kwp", "pv_room_kwp", "wind_kw")  # that would be the inverter
_PLANT_V = (20.0, 60.0)
_FIGURE_AND_UNIT = re.compile(r"(.*\d[.,]?)\s*((?:[^\W\d_]|[%％])\D*)")


@dataclass(frozen=True)
class Measured:
    """A column in our unit.

    Attributes
    ----------
    scale
        What a bare figure under its header was multiplied by, if that is the same in every row.
    has_unit
        Whether the header or a cell states a unit.
    is_direct
        Whether it needed no voltage and no power factor.
    account
        The unit that it was read in, for the report.
    notes
        What was assumed, to be told if the column is used.
    """

    values: Floats
    scale: float | None
    has_unit: bool
    is_direct: bool
    account: str
    notes: Notes


def unit_of(ours: str) -> str:
    """Return our unit of a figure, as messages give it."""
    return FIGURES.get(ours) or OPTIONAL_FIGURES[ours].unit_text


def naming(ours: str, header: str) -> str:
    """Return the option that names a column. It leaves out what a shell would misread, and no match needs."""
    plain = " ".join(re.sub(r'["`\\!]|\$(?=[\w({])', " ", header).split())
    return f'--set inventory.columns.{ours}="{plain}"'


def wanted_for(ours: str) -> Wording:
    """Return our unit of a figure."""
    is_share = ours in OPTIONAL_FIGURES and OPTIONAL_FIGURES[ours].is_share
    return wording("%" if is_share else unit_of(ours))


def unknown_remarks(header: str, ours: str) -> list[str]:
    """Return the words in a header's brackets that could be a unit which we do not know."""
    stated = wording(header)
    if stated.units or wanted_for(ours).kind == "money":  # a currency is only a label
        return []
    return [word for word in stated.remarks if word not in PLAIN_REMARKS and not word.isdigit()]


def header_conversion(header: str, ours: str, cell: Wording | None = None) -> tuple[float, str]:
    """As `conversion`, from the unit of a header or of a cell under it, to that of one of our figures."""
    stated = wording(header)
    if cell is not None:
        stated = replace(stated, units=cell.units, per=cell.per or stated.per)
    factor, kind = conversion(stated, wanted_for(ours))
    is_on_dc = ours in _ON_DC and ALTERNATING.isdisjoint((*stated.words, *stated.remarks))
    if (kind in ("current", "charge") and not is_on_dc) or (kind == "apparent" and ours in _NEVER_IN_KVA):
        raise UnreadableError("is in a unit that cannot be converted")
    return factor, kind


def read_measured(table: Table, header: str, ours: str, settings: InventorySettings) -> Measured:
    """Read a column as one of our figures. Percent signs are dropped, and their figures are not divided.

    Raises
    ------
    InputError
        If a unit cannot be converted, or a cell is not a number.
    """
    bare, codes, in_cells = _split_cells(table.frame[header])
    stated, wanted, notes = wording(header), wanted_for(ours), Notes(quiet=True)
    conversions = []
    for number, cell in enumerate(in_cells):
        try:
            conversions.append(header_conversion(header, ours, cell))
        except UnreadableError as error:
            rows = table.frame[header][codes == number]
            what = f"{table.where(rows.index)}: {rows.iloc[0]!r} in" if cell else f"{table.path}:"
            remedy = f"Give it in {unit_of(ours)}"
            if ours == "load_kw" and (cell or stated).kind in ("energy", ""):
                remedy += ", or head it with its unit and period, as in 'Consumption (kWh/month)'"
            raise InputError(f"{what} column {header!r} {error} to {unit_of(ours)}. {remedy}.") from None
    # In a share or the hours of a day, the mark in "0,999" cannot be one of thousands.
    most = OPTIONAL_FIGURES[ours].most if ours in OPTIONAL_FIGURES else np.inf
    plain = replace(table, frame=table.frame.assign(**{header: bare}))
    values = plain.numbers(header, thousands=most / conversions[0][0] > 100)
    values = values * np.array([factor for factor, _ in conversions])[codes]
    kinds = np.where(np.isnan(values), "", np.array([kind for _, kind in conversions])[codes])

    account = stated.unit_text or f"{unit_of(ours)} unless a cell says otherwise"
    on_dc = np.isin(kinds, ("current", "charge"))
    by_power_factor = ~on_dc & ~np.isin(kinds, ("", wanted.kind))
    if on_dc.any():
        given_v = np.array([(cell and cell.volts) or stated.volts or np.nan for cell in in_cells])[codes]
        volts, source = _volts(table.take(on_dc), header, ours, given_v[on_dc], settings, notes)
        values[on_dc] *= volts
        account += f", at {source}"
        if wanted.kind == "energy":
            _point_out_strings(table, header, notes)
    if by_power_factor.any():
        power_factor = _power_factor(table, header, ours, settings, notes)
        values[by_power_factor] *= power_factor if wanted.kind == "power" else 1 / power_factor
        account += f", at a power factor of {power_factor:g}"
    if any(one and one.units and one.units[0].name in HORSEPOWER for one in (stated, *in_cells)):
        notes.warn(
            f"{table.path}: the horsepower in column {header!r} is converted to kW with no loss. If it is an "
            "engine's, the set gives less: give the rating on its plate instead."
        )
    if remarks := unknown_remarks(header, ours):
        notes.warn(
            f"{table.path}: {' '.join(remarks)!r} in the header {header!r} is not a unit that is known, so "
            f"the column is read in {unit_of(ours)}. If it is in another unit, convert it."
        )
    scale = conversions[0][0] if conversions[0][1] == wanted.kind else None
    has_unit = bool(stated.units) or len(in_cells) > 1
    is_direct = not (on_dc | by_power_factor).any()
    return Measured(values + 0.0, scale, has_unit, is_direct, account, notes)  # no negative zero


def _split_cells(cells: pd.Series) -> tuple[pd.Series, Ints, list[Wording | None]]:
    """Return the cells without their units, each one's position among the units, and those after a None."""
    units: dict[Wording | None, int] = {None: 0}
    bare, numbers = {}, {}
    for text in cells[cells.str.contains(r"[^\d.,-]", regex=True).to_numpy(bool)].unique():
        found = _FIGURE_AND_UNIT.fullmatch(VOLTS.sub(" ", text[:200]).strip())
        if found and (unit := wording(found[2])).units and not {*unit.words, *unit.remarks} - {"dc"}:
            bare[text] = found[1]
            numbers[text] = units.setdefault(replace(unit, volts=wording(text).volts), len(units))
    if not bare:
        return cells, np.zeros(len(cells), dtype=np.int64), [None]
    return cells.map(bare).fillna(cells), cells.map(numbers).fillna(0).to_numpy(np.int64), list(units)


def _power_factor(table: Table, header: str, ours: str, settings: InventorySettings, notes: Notes) -> float:
    if ours.startswith("generator"):  # the plate of every set is stated at this
        return POWER_FACTOR
    if "power_factor" not in settings.model_fields_set:
        notes.assume_defaults(settings, "inventory", keys=["power_factor"])
        notes.warn(
            f"{table.path}: the kVA in column {header!r} are converted at an assumed power factor of "
            f"{settings.power_factor:g}. Give yours, such as --set inventory.power_factor=0.95."
        )
    return settings.power_factor


def _volts(
    table: Table, header: str, ours: str, given_v: Floats, settings: InventorySettings, notes: Notes
) -> tuple[Floats, str]:
    """Return each row's voltage, and where it is from: the cell or header, a column, or else the study."""
    volts, sources = given_v, ["the voltage that it states"] * bool(np.isfinite(given_v).any())
    if np.isnan(volts).any() and (column := _voltage_column(table, settings, is_battery="battery" in ours)):
        volts = np.where(np.isnan(volts), _column_volts(table, column, header, settings), volts)
        sources.append(f"the voltage in column {column!r}")
    if (low := volts < _PLANT_V[0]).any():
        notes.warn(
            f"{table.where(table.frame.index[low])}: column {header!r} is converted at {volts[low][0]:g} V, "
            "which is the voltage of one block or cell. If several are in series, give that of them all."
        )
    if (gaps := np.isnan(volts)).any():
        sources.append(f"{settings.dc_voltage_v:g} V")
        if "dc_voltage_v" not in settings.model_fields_set:
            notes.assume_defaults(settings, "inventory", keys=["dc_voltage_v"])
            where = table.path if gaps.all() else table.where(table.frame.index[gaps])
            notes.warn(
                f"{where}: column {header!r} is converted at an assumed {settings.dc_voltage_v:g} V of "
                "direct current. Give each site's in a column headed Voltage, or one for all, as in --set "
                "inventory.dc_voltage_v=54."
            )
    return np.where(gaps, settings.dc_voltage_v, volts), " or ".join(sources)


def _voltage_column(table: Table, settings: InventorySettings, *, is_battery: bool) -> str | None:
    """Find the voltage that goes with a column: the battery's own for a battery, else that of the plant."""
    if VOLTAGE in settings.columns:
        return table.require(settings.columns[VOLTAGE]) if settings.columns[VOLTAGE] else None
    found = {}
    for other in table.frame:
        stated = wording(other)
        said = {*stated.words, *stated.remarks}
        is_voltage = stated.kind == "voltage" or (not stated.kind and said & VOLTAGE_WORDS)
        if is_voltage and said <= VOLTAGE_WORDS | BESIDE_VOLTAGE and (table.frame[other] != "").any():
            is_of_battery = bool(said & {"battery", "bank", "bb", "nominal", "rated"})
            found[other] = (is_of_battery != is_battery, "battery" not in said, "dc" not in said)
    return min(found, key=found.__getitem__, default=None)


def _column_volts(table: Table, column: str, header: str, settings: InventorySettings) -> Floats:
    cells = table.frame[column].str.replace(r"(?i)\s*(v|volts?)? ?(dc)?$", "", regex=True)
    volts = np.abs(replace(table, frame=table.frame.assign(**{column: cells})).numbers(column))
    is_sure = VOLTAGE in settings.columns or not {"dc", "battery"}.isdisjoint(wording(column).words)
    if (volts > _PLANT_V[1]).any() and not is_sure:
        raise InputError(
            f"{table.path}: column {header!r} needs a voltage, but column {column!r} gives up to "
            f"{np.nanmax(volts):g} V, which looks like the mains. If that is not the voltage of these "
            f"figures, use {naming(VOLTAGE, '')}. If it is, use {naming(VOLTAGE, column)}."
        )
    return np.where(volts == 0, np.nan, volts)


def _point_out_strings(table: Table, header: str, notes: Notes) -> None:
    """Amp-hours are often those of one string, with the number of strings beside them."""
    for other in table.frame:
        said = {*wording(other).words, *wording(other).remarks, wording(other).unit_text}
        is_count = "strings" in said or (said & COUNTS and said & {"battery", "batteries", "bb", "banks"})
        if is_count and other != header and table.frame[other].str.match(r"[2-9]|\d\d").any():
            notes.warn(
                f"{table.path}: column {header!r} is taken as the whole battery, and is not multiplied by "
                f"column {other!r}. If it is that of one string, multiply it by the strings in parallel."
            )
