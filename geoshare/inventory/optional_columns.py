"""Which optional columns there are, what each may hold, and the headers that it may have."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from geoshare.study.energy import LEAP_YEAR_H, YIELD_RANGE_KWH_PER_KWP
from geoshare.study.inventory import SHARES
from geoshare.tables.headers import fold, split_unit, words
from geoshare.tables.numbers import UnreadableError, factor

POWER_FACTOR = 0.8
_SAME_WORD = {"liters": "litres", "hrs": "hours", "yr": "year", "running": "run"}
_HOURS = "h|hrs?|hours?"
_YEARLY = r"(?:\s*(?:/|per |a )\s*(?:year|yr|a))?"


@dataclass(frozen=True)
class Figure:
    """An optional column of numbers.

    Attributes
    ----------
    merge
        How the rows at one location make one site's figure. A "limit" adds up like a "sum", unless one of
        the rows has none. For a "grid_limit", only a row on the grid can lack one.
    unit
        A unit that others are converted to.
    per
        A pattern for what a sum of money is paid for.
    label, written
        A unit that is never converted: its name in messages, and a pattern for it in a header or a cell.
    least, most, remedy
        The figures that are possible, and what to say of another.
    zero_is_blank
        No site can have a figure of 0, so one that is written means "none" or "not known".
    """

    merge: Literal["sum", "limit", "grid_limit", "max", "first"]
    unit: str | None = None
    per: str | None = None
    label: str = ""
    written: str | None = None
    least: float = 0.0
    most: float = math.inf
    remedy: str = ""
    zero_is_blank: bool = False

    @property
    def is_share(self) -> bool:
        """Whether it runs from 0 to 1, and so may be written as a percentage."""
        return self.written == "%"

    @property
    def unit_text(self) -> str:
        """The unit, for a message."""
        return f"money per {self.per.split('|')[0]}" if self.per else self.unit or self.label


def _share(merge: Literal["max", "first"], example: float) -> Figure:
    remedy = f"Give a share from 0 to 1, such as {example:g}, or a percentage, such as {100 * example:g}%"
    return Figure(merge, label="shares or percentages", written="%", most=1.0, remedy=remedy)


OPTIONAL_FIGURES = {
    "grid_price": Figure("first", per="kwh"),
    "generator_price": Figure("first", per="kwh"),
    "fuel_price": Figure("first", per="l|litre|liter"),
    "grid_limit_kw": Figure("grid_limit", "kW"),
    "export_limit_kw": Figure("grid_limit", "kW"),
    "grid_fixed_per_year": Figure("sum", per="year|yr|a"),
    "backup_h": Figure("max", label="hours", written=_HOURS),
    "generator_kw": Figure("sum", "kW"),
    "generator_kva": Figure("sum", "kVA"),
    # Operators at one location share its roof, and one connection would serve them all.
    "pv_room_kwp": Figure("max", "kW"),
    "battery_room_kwh": Figure("max", "kWh"),
    "connection_cost": Figure("max", per="site"),
    "generator_room_kw": Figure("max", "kW"),
    "controller_cost": Figure("max", per="site", zero_is_blank=True),
    "rectifier_kw": Figure("limit", "kW", zero_is_blank=True),
    "generator_stop_fraction": _share("first", 0.8),
    "float_fraction": _share("first", 0.8),
    "uptime_target": _share("max", 0.999),
    "litres_per_year": Figure("sum", label="litres a year", written=f"(?:l|litres?|liters?){_YEARLY}"),
    "run_hours_per_year": Figure(
        "max",
        label="hours a year",
        written=f"(?:{_HOURS}){_YEARLY}",
        most=LEAP_YEAR_H,
        remedy="A year has 8,760 hours; give one year's, not the reading of the hour meter",
    ),
    "grid_hours_per_day": Figure(
        "max",
        label="hours a day",
        written=rf"(?:{_HOURS})(?:\s*(?:/|per |a )\s*(?:day|d))?",
        most=24.0,
        remedy="Give the mean hours with grid in a day, from 0 to 24",
    ),
    "yield_kwh_per_kwp": Figure(
        "first",
        label="kWh per kWp a year",
        written=rf"kwh\s*(?:/|per )\s*kwp{_YEARLY}",
        least=YIELD_RANGE_KWH_PER_KWP[0],
        most=YIELD_RANGE_KWH_PER_KWP[1],
        remedy="A year gives {:,.0f} to {:,.0f} kWh for each kWp. Multiply a daily yield by 365, divide a "
        "whole array's by its kWp, or leave the cell empty".format(*YIELD_RANGE_KWH_PER_KWP),
        zero_is_blank=True,
    ),
}
OPTIONAL_NAMES = ("tariff", "feeder", "generator_mode", "battery_type")
OPTIONAL = (*OPTIONAL_FIGURES, *OPTIONAL_NAMES)


@lru_cache(maxsize=1 << 14)
def header_scale(header: str, ours: str) -> float | None:
    """Return what turns figures under a header into our unit, or None if it is not that column's header.

    Only our own name counts, in any spelling and unit: "Generator (W)" is `generator_kw`, but
    "Generator" may be a count or a make.
    """
    figure = OPTIONAL_FIGURES.get(ours)
    if ours in SHARES and "%" in header:
        return 0.01 if fold(header) in (fold(ours), fold(ours.removesuffix("_fraction"))) else None
    if fold(header) == fold(ours) or _spelling(header) == _spelling(ours):
        return 1.0
    if figure is None:
        return None
    if figure.per:
        # A currency is only a label, but cents or a price per MWh would be misread.
        money = rf"(.+)[(\[]\s*(?:[A-Z]{{3}}|[€$£¥₦₹])?\s*(?:(?:/|per )\s*(?i:{figure.per}))?\s*[)\]]"
        found = re.fullmatch(money, header)
        return 1.0 if found and fold(found[1]) == fold(ours) else None
    if figure.written:
        return 1.0 if _has_our_name_and_unit(header, ours, figure.written) else None
    if figure.unit in (None, "kVA"):
        return None
    stem, unit = split_unit(header, is_quantity=True)
    try:
        return factor(unit, figure.unit) if unit and stem == split_unit(ours)[0] else None
    except UnreadableError:
        return None


def _has_our_name_and_unit(header: str, ours: str, unit_pattern: str) -> bool:
    """Our name may stand before the unit in brackets, or run on into it, as in "Yield (kWh/kWp/year)"."""
    found = re.fullmatch(rf"(.+)[(\[]\s*({unit_pattern})\s*[)\]]", header, re.IGNORECASE)
    if not found:
        return False
    name = _spelling(found[1])
    period = _spelling(" ".join(words(found[2])[1:]))  # "Grid hours (h/day)" has the hours twice
    return _spelling(ours) in (name, name + period, _spelling(header).removesuffix("year"))


def _spelling(header: str) -> str:
    """Fold a header so that "Liters/yr" and `litres_per_year` are alike."""
    return "".join(_SAME_WORD.get(word, word) for word in words(header) if word != "per")
