"""Tell which figure a column holds when its header is not our own name for it, and offer those in doubt."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from geoshare.errors import InputError
from geoshare.inventory.measures.plausibility import checked
from geoshare.inventory.measures.reading import (
    Measured,
    header_conversion,
    naming,
    read_measured,
    unit_of,
    unknown_remarks,
    wanted_for,
)
from geoshare.inventory.measures.units import wording
from geoshare.inventory.optional_columns import OPTIONAL_FIGURES
from geoshare.inventory.vocabulary import (
    BESIDE_LOAD,
    BESIDE_RATING,
    FIGURES,
    NOT_THE_MEAN,
    OFFERS,
    RADIATED,
    SYNONYMS,
    TRADE_WORDS,
)
from geoshare.notes import Notes, listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.headers import split_unit
from geoshare.tables.numbers import UnreadableError

_GENERATOR = ("generator_kw", "generator_kva")
_MOST_COUNT = 4  # a bare column of figures up to this counts things


class _Verdict(NamedTuple):
    """The figure that a column would be, what it reads as, and why it is not used, if it is not."""

    ours: str
    read: Measured | None
    doubt: str


def recognise_figures(
    table: Table, free: list[str], settled: Collection[str], settings: InventorySettings, notes: Notes
) -> dict[str, str]:
    """Find headers among the `free` for the figures that are not `settled`, and warn of those passed over."""
    shares = [ours for ours, figure in OPTIONAL_FIGURES.items() if figure.is_share]
    done = {*settled, *shares, "generator_kva"} | ({"generator_kw"} if "generator_kva" in settled else set())
    sought = [ours for ours in (*FIGURES, *OPTIONAL_FIGURES) if ours not in done]
    # Beside "Load B", "Load A" is not in amps.
    lettered = {f"{end[1]}A{end[2]}" for header in free if (end := re.fullmatch(r"(.*[\W_])B(\)?)", header))}
    free = [header for header in free if header not in lettered]
    found: dict[str, str] = {}
    doubts: dict[str, dict[str, str]] = {}
    for ours in sought:
        alike = [header for header in free if header not in found.values() and _resembles(header, ours)]
        alike = [header for header in alike if (table.frame[header] != "").any()]
        if sure := [header for header in alike if _is_sure(table, header, ours)]:
            found[ours] = only(table, ours, sure)
            continue
        verdicts = {header: _judge(table, header, ours, settings) for header in alike}
        usable = {header: one for header, one in verdicts.items() if one.read and not one.doubt}
        direct = [header for header, one in usable.items() if one.read and one.read.is_direct]
        if best := direct or list(usable):
            name = verdicts[best[0]].ours
            if _are_alike(table, best):
                found[name] = best[0]
                continue
            doubts[ours] = {best[0]: f"{_which(table, name, best)} Until then none is used."}
        else:
            doubts[ours] = {header: one.doubt for header, one in verdicts.items() if one.doubt}
    for ours, by_header in doubts.items():
        unused = [header for header in free if header not in found.values()]
        told = [doubt for header, doubt in by_header.items() if header in unused]
        for message in told or _offer(table, unused, ours, settings):
            notes.warn(message)
    return found


def only(table: Table, ours: str, headers: list[str]) -> str:
    """Return the first of some columns if they all say the same, and else ask which is meant."""
    if not _are_alike(table, headers):
        raise InputError(_which(table, ours, headers))
    return table.require(headers[0])


def _are_alike(table: Table, headers: list[str]) -> bool:
    return all(table.frame[other].equals(table.frame[headers[0]]) for other in headers[1:])


def _which(table: Table, ours: str, headers: list[str]) -> str:
    return (
        f"{table.path}: columns {listed(map(repr, headers))} could each be {ours}. Say which with "
        f"{naming(ours, headers[0])}."
    )


def _is_listed(header: str, ours: str) -> bool:
    """Whether the header, without its unit, is our name or one of the usual words for it."""
    return "".join(wording(header).words) in ("".join(wording(ours).words), *SYNONYMS.get(ours, ()))


def _resembles(header: str, ours: str) -> bool:
    """Whether a header is a word for the figure, beside words such as "total" that change nothing."""
    stated, wanted = wording(header), wanted_for(ours)
    if (
        wanted.kind in ("time", "volume") and stated.kind != wanted.kind
    ):  # "grid hours" less its unit is "grid"
        return False
    if ours == "generator_kw" and stated.kind in ("time", "volume"):  # its hours and its fuel
        return False
    beside = BESIDE_LOAD if ours == "load_kw" else BESIDE_RATING if not wanted.per else ()
    core = "".join(word for word in stated.words if word not in beside)
    return _is_listed(header, ours) or core in (*SYNONYMS.get(ours, ()), *TRADE_WORDS.get(ours, ()))


def _is_peak(header: str, ours: str) -> bool:
    stated = wording(header)
    return ours == "load_kw" and not NOT_THE_MEAN.isdisjoint((*stated.words, *stated.remarks))


def _is_sure(table: Table, header: str, ours: str) -> bool:
    """Whether a column is so plainly one of the main figures that a bad cell in it is an error."""
    if ours not in FIGURES or not _is_listed(header, ours):
        return False
    try:
        kind = header_conversion(header, ours)[1]
    except UnreadableError:
        return False
    if kind != wanted_for(ours).kind or unknown_remarks(header, ours) or _is_peak(header, ours):
        return False
    if wording(header).units:
        return True
    values = table.numbers(header, lenient=True, thousands=False)
    return bool(np.isfinite(values).any()) and not _is_flag(table, header)


def _is_flag(table: Table, header: str) -> bool:
    """A column "Solar" of ones and zeros, or of words, says whether there are panels, not how many."""
    cells = table.frame[header]
    return bool(cells.isin(("", "0", "1")).all() or not cells.str.contains(r"\d", regex=True).any())


def _judge(table: Table, header: str, ours: str, settings: InventorySettings) -> _Verdict:
    stated, unit = wording(header), unit_of(ours)
    if ours in _GENERATOR and stated.kind == "apparent":
        ours = "generator_kva"
    start = f"{table.path}: column {header!r} is not used as {ours}"
    is_usual = ours in FIGURES and _is_listed(header, ours)
    if not stated.units and _is_flag(table, header):
        doubt = f"{start}, as it does not hold figures in {unit}. Give it in {unit}."
        return _Verdict(ours, None, doubt if is_usual else "")
    try:
        read = checked(read_measured(table, header, ours, settings), table, header, ours)
    except InputError as error:
        if not (stated.units or is_usual or table.frame[header].str.match(r"\d").any()):
            return _Verdict(ours, None, "")  # makes and models
        return _Verdict(ours, None, f"{error} Until then column {header!r} is not used as {ours}.")
    wanted = wanted_for(ours)
    lacks_period = any(one.kind == "time" for one in wanted.per) and not (stated.per or stated.period)
    if _is_peak(header, ours):
        doubt = f"{start}, as it may not be the mean. If it is, use {naming(ours, header)}."
    elif lacks_period or not (read.has_unit or stated.per):
        if not (is_usual or wanted.per or np.nanmax(read.values, initial=0) > _MOST_COUNT):
            return _Verdict(ours, None, "")
        doubt = f"{start}, as it may not be in {unit}. If it is, use {naming(ours, header)}. "
        if ours in _GENERATOR:
            doubt += f"If it is in kVA, use {naming('generator_kva', header)}. "
        doubt += "Otherwise add its unit to the header."
    else:
        doubt = ""
    return _Verdict(ours, read, doubt)


def _offer(table: Table, unused: list[str], ours: str, settings: InventorySettings) -> list[str]:
    """Offer the first column that speaks of a figure, has a unit of it, and could be read as it."""
    doubts = []
    for header in unused:
        if wording(header).units and ours in _topics(header):
            verdict = _judge(table, header, ours, settings)
            if verdict.read and not verdict.doubt and np.isfinite(verdict.read.values).any():
                return [
                    f"{table.path}: no column was recognised as {verdict.ours}. If {header!r} is "
                    f"{OFFERS[ours][0]}, use {naming(verdict.ours, header)}."
                ]
            if verdict.doubt and ours == "load_kw":
                doubts.append(verdict.doubt)
    return doubts[:1]


def _topics(header: str) -> list[str]:
    """Return the figures that a header speaks of. A power that is of nothing else may be the load."""
    stated = wording(header)
    said = {word.rstrip("0123456789") for word in (*stated.words, *stated.remarks)}
    topics = [ours for ours, (_, hints) in OFFERS.items() if said & hints]
    if others := [ours for ours in topics if ours != "load_kw"]:
        # The load on a generator is neither its rating nor the site's mean.
        return [ours for ours in others if "load" not in said or ours == "grid_limit_kw"]
    is_power = stated.kind == "power" and split_unit(header)[1] is not None
    return ["load_kw"] if (topics or is_power) and RADIATED.isdisjoint(said) else []
