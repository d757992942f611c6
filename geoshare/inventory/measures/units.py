"""Take a header or a cell apart into its words and its unit, and convert between units."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from geoshare.tables.headers import BRACKETS, PERIODS_H, UNITS, words
from geoshare.tables.numbers import UnreadableError


class Unit(NamedTuple):
    """What a unit measures, its size in kW, kWh, kVA, A, Ah, V, hours or litres, and its name."""

    kind: str
    size: float
    name: str


def _spelt(kind: str, size: float, name: str, others: str = "") -> dict[str, Unit]:
    return dict.fromkeys((name.lower(), *others.split()), Unit(kind, size, name))


HORSEPOWER = ("hp", "CV")
_UNITS = {
    **{
        key: Unit(kind, size, re.sub(r"^[kmg]?w", lambda w: w[0].upper().replace("K", "k"), key))
        for key, (kind, size) in UNITS.items()
        if "/" not in key
    },
    **_spelt("power", 0.7457, "hp", "bhp horsepower"),
    **_spelt("power", 0.7355, "CV", "ps ch"),
    **_spelt("apparent", 1e-3, "VA"),
    **_spelt("apparent", 1.0, "kVA", "ква"),
    **_spelt("apparent", 1e3, "MVA"),
    **_spelt("current", 1.0, "A", "amp amps ampere amperes amperage amperios adc а 安"),
    **_spelt("charge", 1.0, "Ah", "ahr ahrs ач 安时"),
    **_spelt("voltage", 1.0, "V", "volt volts vdc в 伏"),
    **_spelt("time", 1 / 60, "minutes", "min mins minute minuten minutos 分钟"),
    **_spelt("time", 1.0, "hours", "h hr hrs hour heures horas std stunden 小时"),
    **_spelt("time", 24.0, "days"),
    **_spelt("volume", 1.0, "litres", "l lt ltr ltrs lts litre liter liters litros"),
    **_spelt("money", 1.0, "money"),
    **_spelt("money", 0.01, "cents", "cent ct cts centimes pence paise kobo"),
    **_spelt("share", 1.0, "percent", "pct"),
    **_spelt("other", 1.0, "s", "sec secs seconds ma vac kv kvar kvah btu mj kg nos qty pcs"),
    **_spelt("other", 1.0, "gallons", "gal gallon"),  # of two sizes
}
_PERIODS = {
    word: Unit("time", hours, word)
    for hours, names in {**PERIODS_H, 168.0: "week wk", 1.0: "h hr hour"}.items()
    for word in names.split()
} | {"annum": Unit("time", 8760.0, "year"), "mo": Unit("time", 730.0, "month")}
_PERIODIC = {
    word: _PERIODS[period]
    for period, names in {
        "day": "daily tages journaliere diario",
        "week": "weekly",
        "month": "monthly monats mensuelle mensual mensal",
        "year": "annual yearly jahres annuelle anual",
    }.items()
    for word in names.split()
}
# A figure with one of these is a part or a multiple of the site's.
_MULTIPLES = re.compile(r"each|000|x10+|1000+|thousands?|lakhs?|millions?")
# These are also words, so they are units only in brackets, at the end, or before "per".
_ALSO_WORDS = ("min", "days", "cent", "sec", "std")
VOLTS = re.compile(
    r"(?:@|\bat\b|\bà\b)?\s*[-−]?(?<![\d.,])(\d+(?:[.,]\d+)?) ?(?:V|volts?)(?: ?DC)?(?![a-z])(?: ?[/,x×])?",
    re.IGNORECASE,
)
# What `words` would lose or leave joined.
_RESPELT = (
    (r"\bmW\b", "milliwatt"),
    (
        r"(?i)\b([km]?w|a|amp(?:ere)?s?)[ .·-]+h(?:rs?|ours?)?(?![a-z])",
        lambda found: f" {_hours_of(found[1])} ",
    ),
    (r"(?i)(?<=[^\W\d_])(kwh|kwp|kva|kw)\b|(?<=load)(amps?)\b|(?<=battery)(ah)\b", r" \g<0>"),
    (r"(?<=[a-z])(MW[hp]?)\b", r" \1"),
    (r"(?i)\b(jahres|monats|tages)", r"\1 "),
    (r"¢|\b[cp](?=[€$]? ?(?:/|per |[)\]]))", " cents "),
    (r"%", " percent "),
    (r"/", " slash "),
)


def _hours_of(unit: str) -> str:
    return "ah" if unit[0] in "aA" else f"{unit.lower()}h"


@dataclass(frozen=True)
class Wording:
    """A header or a cell, such as "Monthly use (kWh, estimated)".

    Attributes
    ----------
    words, remarks
        What is not part of a unit, outside and inside brackets.
    units, per
        The units above and below the line, those in brackets first.
    period
        The period that a word such as "monthly" names.
    volts
        A voltage that is stated, as in "Ah at 48 V".
    """

    words: tuple[str, ...]
    remarks: tuple[str, ...]
    units: tuple[Unit, ...]
    per: tuple[Unit, ...]
    period: Unit | None
    volts: float | None

    @property
    def kind(self) -> str:
        """What its unit measures, or nothing if it has none."""
        return self.units[0].kind if self.units else ""

    @property
    def unit_text(self) -> str:
        """Its unit, for a message."""
        below = self.per or ([self.period] if self.period and self.kind != "power" else [])
        return "/".join(unit.name for unit in (*self.units[:1], *below))


@lru_cache(maxsize=1 << 14)
def wording(text: str) -> Wording:
    """Take a header or a cell apart."""
    text = unicodedata.normalize("NFKC", text[:200])
    volts = VOLTS.search(text)
    text = VOLTS.sub(" ", text)
    for pattern, spelling in _RESPELT:
        text = re.sub(pattern, spelling, text)
    units: list[Unit] = []
    per: list[Unit] = []
    remarks = [w for part in BRACKETS.findall(text) for w in _sort(words(part), units, per, is_aside=True)]
    name = _sort(words(BRACKETS.sub(" ", text)), units, per, is_aside=False)
    period = next((_PERIODIC[word] for word in (*remarks, *name) if word in _PERIODIC), None)
    return Wording(
        tuple(word for word in name if word not in _PERIODIC),
        tuple(word for word in remarks if word not in _PERIODIC),
        tuple(units),
        tuple(per),
        period,
        float(volts[1].replace(",", ".")) if volts else None,
    )


def _sort(found: tuple[str, ...], units: list[Unit], per: list[Unit], *, is_aside: bool) -> list[str]:
    """Add the units among some words to `units` and `per`, and return the other words."""
    rest: list[str] = []
    left, follows_unit = list(found), False
    while left:
        word = left.pop(0)
        after = left[0] if left else ""
        is_period = after in _PERIODS and len(after) > 2
        if after and (word == "per" or (word in ("slash", "a", "par", "por", "pro") and is_period)):
            word = "per"
        if after and (word == "per" or (word == "slash" and follows_unit)):
            if (below := left.pop(0)) not in ("site", "tower"):
                per.append(_PERIODS.get(below) or _UNITS.get(below) or Unit("other", 1.0, below))
        elif _MULTIPLES.fullmatch(word) and (is_aside or not word.isdigit()):
            per.append(Unit("other", 1.0, word))
        elif word in _PERIODS and len(word) > 2 and follows_unit and word != "hour":
            per.append(_PERIODS[word])
        elif unit := _unit_in_place(word, rest, after, is_aside=is_aside):
            if rest and rest[-1] in ("in", "en", "em"):
                rest.pop()
            units.append(unit)
            follows_unit = True
        else:
            follows_unit = False
            if word != "slash":
                rest.append(word)
    return rest


def _unit_in_place(word: str, before: list[str], after: str, *, is_aside: bool) -> Unit | None:
    unit = _UNITS.get(word)
    if unit is None or (unit.kind == "time" and before and before[-1].isdigit()):  # "mean of 24 h"
        return None
    is_unmistakable = (len(word) > 2 and word not in _ALSO_WORDS) or word in ("kw", "ah", "hp")
    return unit if is_unmistakable or is_aside or after in ("", "per", "slash", "dc", "ac") else None


def conversion(written: Wording, wanted: Wording) -> tuple[float, str]:
    """Return what a figure as `written` is multiplied by to be as `wanted`, and the kind that it then is.

    Amps and amp-hours come out as kW and kWh for each volt, and kVA as they are. What `written` leaves
    unsaid is taken to be as wanted.

    Raises
    ------
    UnreadableError
        If nothing converts the one to the other.
    """
    target, per = wanted.units[0], {unit[:2] for unit in written.per}
    kind, size = (written.units or wanted.units)[0][:2]
    if target.kind == "money":  # any other unit in the header of a price is what it is paid for
        kind, size = "money", math.prod(unit.size for unit in set(written.units) if unit.kind == "money")
        per |= {unit[:2] for unit in written.units if unit.kind != "money"}
    below = {unit.kind: unit.size for unit in wanted.per}
    is_use = target.kind == "power" and (kind == "energy" or not written.units)
    if written.period and (is_use or "time" in below):
        per.add(written.period[:2])
    if is_use and kind == "energy" and [kind for kind, _ in per] == ["time"]:
        kind, size = "power", size / per.pop()[1]
    possible = {"power": ("current", "apparent"), "energy": ("charge",), "apparent": ("power",)}
    kinds = [kind for kind, _ in per]
    # Litres for each hour are for each hour that the generator runs, which is not known.
    fits = len(set(kinds)) == len(kinds) and set(kinds) <= below.keys() and ("time", 1.0) not in per
    if not fits or kind not in (target.kind, *possible.get(target.kind, ())):
        raise UnreadableError("is in a unit that cannot be converted")
    size *= math.prod(below[kind] / size for kind, size in per)
    return size / target.size / (1000 if kind in ("current", "charge") else 1), kind
