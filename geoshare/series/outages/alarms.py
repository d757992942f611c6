"""Keep the alarms of the mains, in an export that also has those of doors, fuel and equipment."""

import re

import numpy as np
import pandas as pd

from geoshare.arrays import Bools
from geoshare.notes import listed
from geoshare.series.source import Source
from geoshare.series.vocabulary import has_word
from geoshare.tables import Table
from geoshare.tables.headers import words

# What the trade calls the grid. EB is an electricity board, and NEPA and PHCN were Nigeria's.
_GRID = r"mains|main (?:ac|power|supply)|grid|utility|commercial power|eb|nepa|phcn|eskom|secteur|netz|rede?"
SUPPLY = rf"{_GRID}|main|ac|power|supply|electricity|energia|courant|strom"
FAILS = (
    r"fail\w*|outage|loss|lost|down|cut|interrupt\w*|absen\w*|unavailable|trip\w*|blackout|"
    r"coupure|perte|panne|defaut|\w*ausfall|fall[ao]|falha|falta|corte"
)
RETURNS = (
    r"restor\w*|clear\w*|recover\w*|return\w*|resum\w*|resolved|ceased?|normal|ok|back|up|available|present|"
    r"healthy|retabli\w*|retour|\w*wiederkehr|restablec\w*"
)
_FILLER = r"(?:(?:power|supply|input|ac|is|has|not|de|du|d|\d) )*"
_STATE = rf"{FAILS}|{RETURNS}|off|on|fault"
_OUTAGE = (
    r"\b(?:load ?shedding|(?:un)?(?:planned|scheduled)(?: outage)?$|^outage$|blackout|(?:netz|strom)ausfall)"
)
_OTHER = (
    r"\b(?:doors?|fuel|diesel|temp|temperature|smoke|fire|flood|water|humidity|intru\w+|theft|motion|batt\w*|"
    r"rectifier|dc|dg|gen|generator|genset|aircon|air con\w*|hvac|fan|fuse|link|cell|vswr|rru|bbu|radio|"
    r"transmission|communication|comms?|aviation|solar|pv|ups|inverter|llvd|blvd|site down|porte|puerta)\b"
)
_OF_CAUSES = frozenset(
    {"cause", "reason", "remark", "remarks", "comment", "comments", "note", "notes", "rca", "action"}
)
_ALARM = frozenset({"alarm", "alarms", "alarme", "alarma", "alert"})
_NAME = frozenset({"name", "type", "text", "description", "title", "slogan"})
_MOST_KINDS = 2000


def mains_rows(table: Table, headers: list[str], source: Source) -> Bools:
    """Tell which rows are about the grid, by the first of some columns that names alarms of other kinds."""
    chosen = {source.named(table, "rows", name) for name in source.options.rows}
    found = {header: kinds for header in headers if (kinds := _kinds(header, table.frame[header]))}
    if not found or chosen & found.keys() or any(_has_mains(table.frame[header]) for header in chosen):
        return np.ones(len(table.frame), dtype=bool)
    header = max(found, key=lambda header: len(found[header]["mains"]) > 0)
    mains, others, unknown = (found[header][kind] for kind in ("mains", "other", "unknown"))
    if not mains and not unknown:
        raise source.error(
            f"no alarm in column {header!r} ({listed(others)}) is one of the mains. Export those."
        )
    if unknown:
        raise source.error(
            f"column {header!r} has alarms of several kinds, and it is not clear whether these mean that the "
            f"grid is out: {listed(unknown, most=20)}. "
            + (f"These do not: {listed(others)}. " if others else "")
            + f"List those that do in {source.remedy('rows', {header: mains or unknown[:1]})}."
        )
    source.warn(
        f"only the rows whose {header!r} is {listed(mains)} are outages, and not {listed(others)}. To "
        f"confirm that, or to choose others, set {source.remedy('rows', {header: mains})}."
    )
    return np.asarray(table.frame[header].isin(mains))


def _has_mains(cells: pd.Series) -> bool:
    return any(_kind_of(cell) == "mains" for cell in cells.unique()[:_MOST_KINDS])


def _kinds(header: str, cells: pd.Series) -> dict[str, list[str]] | None:
    """Sort a column's values into "mains", "other" and "unknown"; None if it names no other alarms."""
    values = [cell for cell in cells.unique() if re.search(r"[^\W\d]", cell)]
    if (
        not values
        or len(values) > _MOST_KINDS
        or (has_word(header, _OF_CAUSES) and "probable" not in words(header))
    ):
        return None
    kinds: dict[str, list[str]] = {"mains": [], "other": [], "unknown": []}
    for value in values:
        kinds[_kind_of(value)].append(value)
    mains, others, unknown = kinds.values()
    is_named = has_word(header, _ALARM) and set(words(header)) <= _ALARM | _NAME
    if mains:
        # Among "Power outage" and "Storm", every row is an outage. "Mains fail" is an alarm's name.
        is_alarm = is_named or any(re.search(r"\b(?:mains|ac|eb)\b", " ".join(words(text))) for text in mains)
        return kinds if others or (unknown and is_alarm) else None
    # A column of causes may have a fire or a transmission fault, but no open door.
    has_alarm = any(
        re.search(r"(?i)\b(?:door open|(?:high|low) (?:temp|fuel|batt)|fuel (?:level|low))", text)
        for text in others
    )
    return kinds if has_alarm or (is_named and (others or _differ(unknown))) else None


def _differ(names: list[str]) -> bool:
    """Whether names are of several alarms, and not of one alarm's failure and return."""
    return len({re.sub(rf"\b(?:{_STATE})\b", "", " ".join(words(name))).strip() for name in names}) > 1


def _kind_of(name: str) -> str:
    text = " ".join(words(name))

    def is_about(supply: str) -> bool:
        before = rf"\b(?:{supply}) {_FILLER}(?:{_STATE})\b"
        after = rf"\b(?:no|{FAILS}|{RETURNS}) (?:of )?{_FILLER}(?:{supply})\b"
        return bool(re.search(f"{before}|{after}", text))

    # "Rectifier mains failure" is of the grid, but "DG power failure" is not.
    if is_about(_GRID):
        return "mains"
    if re.search(_OTHER, text):
        return "unknown" if re.search(r"\bac\b|\bon batt", text) else "other"
    is_bare = text != "red" and re.fullmatch(rf"(?:{_GRID}|ac)(?: power| supply)?(?: alarm| status)?", text)
    return "mains" if is_bare or is_about(SUPPLY) or re.search(_OUTAGE, text) else "unknown"
