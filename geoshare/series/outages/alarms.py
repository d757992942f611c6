"""Keep the alarms of the mains, in an export that also has those of doors, fuel and equipment."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoshare.arrays import Bools
from geoshare.notes import listed
from geoshare.series.source import Source
from geoshare.series.vocabulary import has_word, word_set
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

# What the trade calls the grid. EB is an electricity board, and NEPA and PHCN were Nigeria's.
_GRID = r"mains|main (?:ac|power|supply)|grid|utility|commercial power|eb|nepa|phcn|eskom|secteur|netz|rede?"
SUPPLY = rf"{_GRID}|main|ac|power|supply|electricity|energia|courant|strom"
FAILS = (
    r"fail\w*|outage|loss|lost|down|cut|interrupt\w*|absen\w*|unavailable|trip\w*|blackout|breakdown|"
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
_OF_A_SITE = (
    r"\b(?:doors?|(?:low|high) (?:fuel|temp\w*)|fuel (?:low|level)|temp\w* high|smoke|humidity|intru\w+|"
    r"tamper\w*|motion|batt\w*|rectifier|dc|dg|gen|generator|genset|aircon|air con\w*|hvac|fan|cell|vswr|rru|"
    r"bbu|radio|aviation|solar|pv|ups|inverter|llvd|blvd|site down|porte|puerta)\b"
)
# Among alarms these are not of the grid, but in a utility's log they are why it failed.
_OR_A_CAUSE = (
    r"\b(?:fuel|diesel|temp|temperature|fire|flood|water|theft|fuse|link|transmission|comm[su]\w*)\b"
)
OF_CAUSES = word_set("cause reason remark remarks comment comments note notes rca action")
_ALARM = word_set("alarm alarms alarme alarma alert")
_NAME = word_set("name type text description title slogan")
# What a site may run on, and whether the grid is out then.
SOURCES = dict.fromkeys(("battery", "dg", "generator", "genset"), True)
SOURCES |= dict.fromkeys(("grid", "mains", "eb"), False)
_OF_SOURCES = word_set("source supply mode running status state")
_CALLED_OFF = r"(?i)cancell?ed|postponed|withdrawn|annul[eé]e?"
_MOST_KINDS = 2000


class _Kinds(NamedTuple):
    """A column's values: about the grid, about other things, or not known. They may be causes, not alarms."""

    mains: list[str]
    others: list[str]
    unknown: list[str]
    are_alarms: bool


def mains_rows(table: Table, headers: list[str], source: Source) -> Bools:
    """Tell which rows are about the grid, by a column that names alarms of other kinds too."""
    everything = np.ones(len(table.frame), dtype=bool)
    chosen = {source.named(table, "rows", name) for name in source.options.rows}
    kinds = {header: found for header in headers if (found := _kinds(header, table.frame[header]))}
    # Of a column with the alarms' names and one with their classes, the first tells more.
    header = max(kinds, key=lambda h: (bool(kinds[h].mains), kinds[h].are_alarms), default=None)
    if header is None or chosen & kinds.keys():
        return everything
    mains, others, unknown, are_alarms = kinds[header]
    if not others and not unknown:
        return everything
    if not are_alarms:
        if not all(re.search(_OUTAGE, " ".join(words(name))) for name in mains):
            source.warn(
                f"every row counts as an outage, also where {header!r} is {listed(others + unknown)}. If "
                f"those are alarms of other things, set {source.remedy('rows', {header: mains})}."
            )
        return everything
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


def held_rows(table: Table, headers: list[str], source: Source) -> Bools:
    """Tell which rows are not of planned outages that were called off."""
    is_off = np.zeros(len(table.frame), dtype=bool)
    for header in headers:
        is_off |= table.frame[header].str.fullmatch(_CALLED_OFF).to_numpy(bool)
    if is_off.any():
        source.warn(
            f"{table.name_rows(table.frame.index[is_off])} was cancelled or postponed, and is left out."
        )
    return ~is_off


def _kinds(header: str, cells: pd.Series) -> _Kinds | None:
    """Sort a column's values; None if it names neither alarms nor the mains."""
    names = [cell for cell in cells.unique()[: _MOST_KINDS + 1] if re.search(r"[^\W\d]", cell)]
    # "Probable cause" is the name of an alarm in telecom standards.
    if len(names) > _MOST_KINDS or (has_word(header, OF_CAUSES) and "probable" not in words(header)):
        return None
    if has_word(header, _OF_SOURCES) and all(fold(name) in SOURCES for name in names):
        return None
    kind_of = {name: _kind_of(name) for name in names}
    mains, others, unknown = (
        [n for n in names if kind_of[n] == kind] for kind in ("mains", "other", "unknown")
    )
    is_named = has_word(header, _ALARM) and set(words(header)) <= _ALARM | _NAME
    of_a_site = [name for name in others if re.search(_OF_A_SITE, " ".join(words(name)))]
    if mains:
        is_jargon = any({"mains", "ac", "eb", "commercial"}.intersection(words(name)) for name in mains)
        return _Kinds(mains, others, unknown, is_named or is_jargon or bool(of_a_site))
    # "Battery" alone may be a site's source of power, and "Solar Park" its name.
    has_alarm = any(re.search(rf"(?i)\b(?:open|low|high|running|{FAILS})\b", name) for name in of_a_site)
    return (
        _Kinds(mains, others, unknown, True)
        if has_alarm or (is_named and (others or _differ(unknown)))
        else None
    )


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
    if re.search(f"{_OF_A_SITE}|{_OR_A_CAUSE}", text):
        return "unknown" if re.search(r"\bac\b|\bon batt", text) else "other"
    is_bare = text != "red" and re.fullmatch(rf"(?:{_GRID}|ac)(?: power| supply)?(?: alarm| status)?", text)
    return "mains" if is_bare or is_about(SUPPLY) or re.search(_OUTAGE, text) else "unknown"
