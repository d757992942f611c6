"""Tell which sites are on the grid, from a column of yes and no or of words such as "Off-grid"."""

import re
from functools import lru_cache
from typing import Any

import pandas as pd

from geoshare.errors import InputError
from geoshare.inventory.measures.reading import naming
from geoshare.inventory.measures.recognition import only
from geoshare.inventory.vocabulary import OFF_GRID, SYNONYMS
from geoshare.notes import Notes, listed
from geoshare.tables import Table
from geoshare.tables.headers import fold, split_unit, words
from geoshare.tables.numbers import MISSING

_GRID = "grid|eb|mains|utility|electrified|reseau|netz|red|rede|pln|phcn|nepa|eskom|市电"
_NO = "off|no|non|not|without|un|hors|sans|sin|sem|ohne|kein|无"
_OTHER_SUPPLY = "dg|generator|genset|gen|diesel|solar|pv|wind|battery|bb"
_QUALITY = "bad|poor|weak|good|reliable|unreliable|stable|unstable|erratic|intermittent|limited|normal"
_FILLERS = "on|only|site|sites|is|has|to|the|with|and|plus|hybrid|power|supply|national|tied|au|a|la|con|sur"
_CONNECTED = "connected|connection|available|availability|raccorde|conectado"
_HEADER_WORDS = re.compile(f"{_GRID}|{_NO}|{_FILLERS}|{_CONNECTED}|status|type|category|class|y|n|yes|or")
_ABOUT_SUPPLY = {"grid", "eb", "mains", "power", "supply", "electricity", "energy", "alimentation", "energie"}
_NOT_THE_SUPPLY = {"backup", "secondary", "standby", "planned", "target", "future", "proposed", "previous"}
_OFF_GRID_INSIDE = re.compile(r"off[ _-]?grid|non[ _-]?eb\b", re.IGNORECASE)
_MOST_STATUSES = 50


@lru_cache(maxsize=1 << 12)
def _says(text: str) -> tuple[bool | None, bool]:
    """Return whether a text puts a site on the grid, None if it does not say, and if it names the grid."""
    if fold(text) in OFF_GRID:
        return False, True
    said = " ".join(words(text[:100]))
    said = re.sub(rf"\b({_NO}|on|{_QUALITY})({_GRID}|{_CONNECTED})\b", r"\1 \2", said)
    said = re.sub(r"\bdisconnected\b", "not connected", said)
    said = re.sub(rf"\b({_NO}) ({_OTHER_SUPPLY})\b", "", said)  # "grid, no DG"

    def has(pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", said) is not None

    known = "|".join((_GRID, _NO, _OTHER_SUPPLY, _QUALITY, _FILLERS, _CONNECTED))
    if re.sub(rf"\b({known})\b", "", said).strip() or (has(_NO) and has(_QUALITY)):
        return None, False
    if has(_GRID) or has(_CONNECTED) or has(_QUALITY):
        return not has(_NO), has(_GRID)
    # A hybrid site may or may not have the grid among its supplies.
    return (False if has(_OTHER_SUPPLY) and not has("hybrid") else None), False


def _asks_if_off(header: str) -> bool:
    """Whether a yes under a header means off the grid. "On/Off grid" and "EB/Non-EB" ask neither way."""
    name = re.sub(r"(?i)\W+y(es)? ?(/|or) ?no?\W*$", "", header)
    said = re.sub(rf"\b({_NO}|on)({_GRID})\b", r"\1 \2", " ".join(words(name)))
    rest, denials = re.subn(rf"(?<!on )\b({_NO}) ((to|the) )*({_GRID}|{_CONNECTED})\b", "", said)
    is_either = re.search(rf"\b(on|{_GRID})\b", rest) and "/" in name
    return split_unit(header)[0] in OFF_GRID or (denials > 0 and not is_either)


def _statuses(table: Table, header: str) -> tuple[Any, pd.Series]:
    """Return each row's status as a pandas boolean array, and the cells that say something else."""
    cells = table.frame[header]
    codes, texts = pd.factorize(cells)
    flags = table.flags(header, lenient=True)
    if _asks_if_off(header):
        flags = ~flags
    # Words that name the status mean the same under any header.
    worded = pd.array([_says(text)[0] for text in texts], dtype="boolean")[codes]
    flags[~worded.isna()] = worded[~worded.isna()]
    return flags, cells[flags.isna() & ~cells.str.casefold().isin(MISSING).to_numpy(bool)]


def read_on_grid(table: Table, header: str, notes: Notes, *, is_sure: bool) -> tuple[Any, str]:
    """Return each row's status, and how the column was read.

    Raises
    ------
    InputError
        If a cell is not understood, in a column that `is_sure` to be this one.
    """
    flags, unknown = _statuses(table, header)
    if len(unknown):
        texts = listed((repr(text[:60]) for text in unknown.unique()), most=5)
        fault = (
            f"{table.where(unknown.index)}: {texts} in column {header!r} is neither yes nor no. Write "
            "on-grid or off-grid, or leave the cell empty."
        )
        if is_sure:
            raise InputError(fault)
        notes.warn(f"{fault} Until then those cells count as empty.")
    sides = []
    for side, rows in (("on", flags.fillna(False)), ("off", ~flags.fillna(True))):
        if len(cells := table.frame[header][rows.to_numpy(bool)]):
            sides.append(f"{len(cells):,} {side} the grid ({listed(map(repr, cells.unique()), most=5)})")
    return flags, f"column {header!r}: {', '.join(sides) or 'empty'}"


def find_on_grid(table: Table, free: list[str], notes: Notes) -> tuple[str | None, bool]:
    """Find the column of statuses by its header and its values, and say whether its header is a usual one."""
    usual = SYNONYMS["on_grid"] + OFF_GRID
    stems = {header: split_unit(header)[0] for header in free}
    named = [header for header in free if stems[header] in usual and (table.frame[header] != "").any()]
    named.sort(key=lambda header: usual.index(stems[header]))
    # The words after "grid" are also those for a mobile network, so other values under them are no surprise.
    vague = SYNONYMS["on_grid"][usual.index("grid") + 1 :]
    fitting = [
        header for header in named if _is_understood(table, header, needs_flags=stems[header] in vague)
    ]
    if fitting:
        return only(table, "on_grid", fitting), True

    possible = [
        header for header in free if header not in table.content.repeated and not _is_of_another(header)
    ]
    values = {header: table.frame[header].unique() for header in possible}
    few = {header: list(texts) for header, texts in values.items() if len(texts) <= _MOST_STATUSES}
    likely = [header for header, texts in few.items() if _tells(table, header, texts)]
    likely.sort(key=lambda header: not _is_of_the_grid(header))
    if likely:
        first, *others = (_statuses(table, header)[0] for header in likely)
        if differing := [h for h, flags in zip(likely[1:], others, strict=True) if (flags != first).any()]:
            notes.warn(
                f"{table.path}: on_grid is read from column {likely[0]!r}, but column {differing[0]!r} "
                f"disagrees with it. To use that one, add {naming('on_grid', differing[0])}."
            )
        elif not _is_of_the_grid(likely[0]):
            notes.warn(
                f"{table.path}: column {likely[0]!r} is taken by its values to say which sites are on the "
                'grid. If it means something else, set inventory.columns.on_grid = "".'
            )
        return likely[0], False
    for header in free:
        texts = few.get(header, [])
        is_named = header in named and stems[header] not in vague
        is_of_words = _is_of_the_grid(header) and any(text[:1].isalpha() for text in texts)
        if is_named or is_of_words or any(map(_OFF_GRID_INSIDE.search, texts)):
            notes.warn(
                f"{table.path}: column {header!r} is not used as on_grid, as it does not hold yes and no. If "
                "it says which sites are on the grid, head it on_grid and write on-grid or off-grid in it."
            )
    return None, False


def _is_of_another(header: str) -> bool:
    """Whether a column tells of a second supply, of another time or of an inverter."""
    said = set(words(header))
    return bool(said & _NOT_THE_SUPPLY or (said & {"solar", "pv", "inverter"} and not said & {"grid", "eb"}))


def _is_of_the_grid(header: str) -> bool:
    said = words(re.sub(r"(?i)\b(on|off|non)(?=grid|eb)", r"\1 ", header))
    return bool({"grid", "eb", "mains"} & set(said)) and all(map(_HEADER_WORDS.fullmatch, said))


def _is_understood(table: Table, header: str, *, needs_flags: bool = False) -> bool:
    flags, unknown = _statuses(table, header)
    known = (~(table.flags(header, lenient=True) if needs_flags else flags).isna()).sum()
    return bool(known and known >= len(unknown))


def _tells(table: Table, header: str, texts: list[str]) -> bool:
    """Whether a column holds statuses. The vaguer its header, the plainer they must be."""
    said = [_says(text) for text in texts if _says(text)[0] is not None]
    if not (said or _is_of_the_grid(header)) or not _is_understood(table, header):
        return False
    is_whole = not len(_statuses(table, header)[1])
    if _is_of_the_grid(header):
        return bool(said) or is_whole
    if _ABOUT_SUPPLY & set(words(header)):
        is_of_sources = bool(said) and is_whole and bool({"source", "supply"} & set(words(header)))
        return is_of_sources or any(names_grid for _, names_grid in said)
    return (False, True) in said
