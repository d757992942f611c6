"""Turn amps, kVA and horsepower into kW, and know the units that cannot be turned into it."""

import re

import numpy as np

from geoshare.arrays import Floats
from geoshare.series.header_row import JOIN
from geoshare.series.source import Source
from geoshare.series.vocabulary import has_word, word_set
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

# Each unit's quantity, its size in kW or kWh, and what else it must be multiplied by.
CONVERTED: dict[str, tuple[str, float, str | None]] = {
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "adc"), ("power", 1e-3, "voltage")),
    "ma": ("power", 1e-6, "voltage"),
    "ah": ("energy", 1e-3, "voltage"),
    **{
        f"{prefix}va": ("power", size, "power factor")
        for prefix, size in (("", 1e-3), ("k", 1.0), ("m", 1e3))
    },
    **{f"{prefix}vah": ("energy", size, "power factor") for prefix, size in (("", 1e-3), ("k", 1.0))},
    "hp": ("power", 0.7457, None),
    **{f"{prefix}j": ("energy", size / 3.6, None) for prefix, size in (("k", 1e-3), ("m", 1.0), ("g", 1e3))},
}
_VOLTAGE = word_set("v vdc vac volt volts voltage tension spannung")
OTHER_UNITS = word_set(
    "v vdc vac volt volts var kvar varh kvarh hz m3 pct percent dbm btu therm therms litres liters gallons "
    "degc kcal joules pu"
)
# Short notes in brackets that are no units. Nor is one with a number, such as T1.
_NOTES = word_set(
    "ac dc avg ave mean max min sum net raw est real act calc corr all tot peak day ht nt hc in out old "
    "new rms inst east west main site grid pv load cons prod imp exp gsm lte umts bts ran data utc cet"
)
_QUANTITY = re.compile(r"(?i)load|current|dc|volt|rectifier|power|demand|energy")
_SIGN = re.compile(r"[%°²³€$£]|^[^\W\d]{1,4}/[^\W\d]{1,4}$")
_ALTERNATING = re.compile(r"\b(?:ac|vac|mains|grid|eb|phase|l[123]|line)\b")
_DC_VOLTAGE_V, _HIGHEST_DC_V = 48.0, 70.0
_POWER_FACTOR = 0.8


def other_unit(header: str, table: Table) -> str | None:
    """Return the unit of a header that has none of power or energy, whether it can be converted or not."""
    notes: list[str] = [note.strip() for note in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header)]
    found = words(header)
    written = [word for note in notes for word in (fold(note), *words(note))]
    # A last word of a letter or two is a unit only after a quantity, or in a row of its own.
    if found and (len(found[-1]) > 2 or JOIN in header or _QUANTITY.search(header)):
        written.append(found[-1])
    for unit in written:
        if (unit in CONVERTED or unit in OTHER_UNITS) and not _has_sibling(header, unit, table):
            return unit
    if found[-1:] in (("current",), ("courant",), ("corriente",)) or fold(header) in ("idc", "iload"):
        return "a"
    for note in notes:
        is_short = note.isalpha() and len(note) <= 4 and note.lower() not in _NOTES
        is_short &= len(note) < 3 or not note.istitle()  # a name, such as Kano
        if (is_short or _SIGN.search(note)) and not _has_sibling(header, note.lower(), table):
            return note
    return None


def _has_sibling(header: str, word: str, table: Table) -> bool:
    """Whether a word only tells a column from its like, as with "Load A" and "Load B", or HP and HC."""
    other = {"a": "b", "b": "a", "hp": "hc"}.get(word)
    sibling = tuple(other if each == word else each for each in words(header))
    return other is not None and any(words(name) == sibling for name in table.frame)


def size_of(unit: str, header: str, table: Table, source: Source) -> Floats | float:
    """Return the kW or kWh in one of a converted unit, by row where another column tells it."""
    _, size, needs = CONVERTED[unit]
    if needs == "voltage":
        return size * _voltage_v(header, table, source)
    return size * _power_factor(header, table, source) if needs else size


def _voltage_v(header: str, table: Table, source: Source) -> Floats | float:
    if source.options.voltage_v:
        source.account["Unit"] = f"amps, at {source.options.voltage_v:g} V"
        return source.options.voltage_v
    is_alternating = _is_alternating(header)
    voltages = [
        name
        for name in table.frame
        if has_word(name, _VOLTAGE) and (is_alternating or not _is_alternating(name))
    ]
    column, volts = _companion(header, voltages, table)
    if is_alternating or (
        column and np.median(volts) > _HIGHEST_DC_V and "dc" not in words(f"{header} {column}")
    ):
        raise source.error(
            f"column {header!r} may be alternating current, whose power depends on its phases. Give a "
            "column in kW, or the watts in each amp: 230 on one phase at 230 V, and 690 on three. For one, "
            f"set {source.remedy('voltage_v', 230)}."
        )
    if column:
        source.account["Unit"] = f"amps, at the voltage in column {column!r}"
        return volts
    if source.dc_voltage_v:
        source.account["Unit"] = f"amps, at the sites' {source.dc_voltage_v:g} V"
        return source.dc_voltage_v
    source.account["Unit"] = f"amps, at {_DC_VOLTAGE_V:g} V, as the file gives no voltage"
    source.notes.assume(
        f"voltage of {source.path.name}", _DC_VOLTAGE_V, "the nominal DC voltage of telecom sites"
    )
    source.warn(
        f"it gives amps and no voltage, so {_DC_VOLTAGE_V:g} V DC is assumed. If the rectifiers hold "
        f"another, such as 54 V, set {source.remedy('voltage_v', 54)}."
    )
    return _DC_VOLTAGE_V


def _is_alternating(header: str) -> bool:
    return bool(_ALTERNATING.search(" ".join(words(header))))


def _power_factor(header: str, table: Table, source: Source) -> Floats | float:
    if source.options.power_factor:
        source.account["Unit"] = f"apparent, at a power factor of {source.options.power_factor:g}"
        return source.options.power_factor
    factors = [
        name for name in table.frame if "pf" in words(name) or re.search("powerfactor|cos(phi|φ)", fold(name))
    ]
    column, shares = _companion(header, factors, table)
    if column and shares.max() <= 100:
        source.account["Unit"] = f"apparent, at the power factor in column {column!r}"
        return shares / (100 if np.median(shares) > 1 else 1)
    source.account["Unit"] = f"apparent, at a power factor of {_POWER_FACTOR:g}, as the file gives none"
    source.notes.assume(
        f"power factor of {source.path.name}",
        _POWER_FACTOR,
        "that of generators' plates; rectifiers are often near 1",
    )
    source.warn(
        f"it gives apparent power, so a power factor of {_POWER_FACTOR:g} is assumed. If it is another, such "
        f"as a rectifier's 0.98, set {source.remedy('power_factor', 0.98)}."
    )
    return _POWER_FACTOR


def _companion(header: str, names: list[str], table: Table) -> tuple[str | None, Floats]:
    """Return the column whose header is most like another's, and its figures, with the usual one in gaps."""
    for name in sorted(names, key=lambda name: -len(set(words(name)) & set(words(header)))):
        # A telecom site's voltage is negative.
        figures = np.abs(table.numbers(name, lenient=True))
        if (figures > 0).any():
            return name, np.where(figures > 0, figures, np.median(figures[figures > 0]))
    return None, np.zeros(0)
