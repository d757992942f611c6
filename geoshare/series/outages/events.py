"""Make outages of a log that has one row for each failure of the grid, and one for its return."""

import re

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.notes import listed
from geoshare.series.outages.alarms import FAILS, OF_CAUSES, RETURNS, SOURCES, SUPPLY
from geoshare.series.outages.columns import given_headers
from geoshare.series.source import Source
from geoshare.series.vocabulary import has_word
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

_RAISED = r"rais\w*|set|occur\w*|start\w*|begin|open\w*|new|alarm|fault|critical|major|minor|warning"
_ENDED = rf"{RETURNS}|end|ended|closed?|reset|stop\w*"
# These say whether something holds, which may be the grid or its alarm.
_HOLDS = dict.fromkeys(("on", "1", "true", "yes", "active"), True)
_HOLDS |= dict.fromkeys(("off", "0", "false", "no", "inactive"), False)
_OF_STATES = frozenset(
    {"event", "state", "status", "action", "transition", "value", "etat", "estado", "zustand"}
)
_MOST_STATES = 200


def failures(table: Table, headers: list[str], source: Source, *, has_ends: bool) -> Bools | None:
    """Tell at which rows the grid fails; at the others it is back. None if no column says so.

    In a log that `has_ends` of a kind, "Cleared" may be the state of a whole outage, so a return must name
    the grid.
    """
    frame = table.frame
    given = given_headers(table, source, "event")
    states = {
        h: list(frame[h].unique())
        for h in (headers if given is None else given)
        if given or not has_word(h, OF_CAUSES) or not has_ends
    }
    states = {h: cells for h, cells in states.items() if 1 < len(cells) <= _MOST_STATES or given}
    if wanted := source.options.failure:
        having = [
            h
            for h, cells in states.items()
            if {cell.casefold() for cell in cells} & {t.casefold() for t in wanted}
        ]
        if header := next(iter(having or states), None):
            return source.cells_among(frame[header], "failure", wanted)
    # What a bare "on" is said of: the column's header, or else the alarm that the rows name.
    alarms = " ".join(frame[header].iloc[0] for header in headers if frame[header].nunique() == 1)
    for header, cells in states.items():
        is_out = {cell: _is_out(cell, (header, alarms)) for cell in cells}
        is_plain = not has_ends or given or _are_of_the_grid(header, cells)
        if is_plain and set(is_out.values()) == {True, False}:
            failed = [cell for cell in cells if is_out[cell]]
            reason = f"the other values of column {header!r} are its return"
            source.notes.assume(f"failures of the grid in {source.path.name}", listed(failed), reason)
            return np.asarray(frame[header].isin(failed))
    for header, cells in states.items():
        if given or (not has_ends and (has_word(header, _OF_STATES) or _names_the_grid(header))):
            failed = [cell for cell in cells if _is_out(cell, (header, alarms))] or cells[:1]
            raise source.error(
                f"no column says when an outage ends, and it is not clear which values of {header!r} "
                f"({listed(cells)}) mean that the grid fails, and which that it is back. If it fails at "
                f"{listed(failed)}, set {source.remedy('failure', failed, columns={'event': header})}."
            )
    return None


def _are_of_the_grid(header: str, cells: list[str]) -> bool:
    """Whether some states are those of the grid itself, and not of an alarm or a ticket."""
    if all(fold(cell) in ("on", "off") for cell in cells):
        return _names_the_grid(header) and not re.search(rf"alarm|{FAILS}", fold(header))
    return all(_names_the_grid(cell) or fold(cell) in SOURCES for cell in cells)


def _names_the_grid(text: str) -> bool:
    return bool(re.search(rf"\b(?:{SUPPLY})\b", " ".join(words(text))))


def _is_out(cell: str, subjects: tuple[str, ...]) -> bool | None:
    """Tell whether a state such as "Mains restored", "Raised" or "ON" means that the grid is out."""
    found = words(cell)
    text = " ".join(found)
    if text in SOURCES:
        return SOURCES[text]
    if re.search(rf"\b(?:not (?:{_ENDED})|uncleared|no (?:{SUPPLY}))\b", text):
        return True
    if re.search(rf"\b(?:{_ENDED})\b", text):
        return False
    if found and found[-1] in _HOLDS:
        for subject in (" ".join(found[:-1]), *(" ".join(words(subject)) for subject in subjects)):
            if re.search(rf"\b(?:{FAILS}|alarm|fault|off)\b", subject):
                return _HOLDS[found[-1]]
            if re.search(rf"\b(?:{SUPPLY}|feeder)\b", subject):
                return not _HOLDS[found[-1]]
        return None
    return True if re.search(rf"\b(?:{FAILS}|{_RAISED})\b", text) else None


def paired(table: Table, events: pd.DataFrame, source: Source) -> tuple[Ints, Ints]:
    """Return the positions of the events that start outages, and of those that end them; -1 for no end.

    Parameters
    ----------
    events
        By row of the file: `place`, a number for who is cut, the instant `at_s`, and `is_out`.
    """
    events = events.assign(position=np.arange(len(events)))
    # Events of the same minute keep the file's order, which may be the newest first.
    if np.sign(events.groupby("place")["at_s"].diff()).sum() < 0:
        events = events.iloc[::-1]
    events = events.sort_values(["place", "at_s"], kind="stable")
    is_first = events["place"].diff() != 0
    is_change = is_first | (events["is_out"] != events["is_out"].shift())
    if len(again := events.index[events["is_out"] & ~is_change]):
        source.warn(
            f"in {table.name_rows(again)}, the grid fails while it is already out. Each outage lasts from "
            "its first failure to the next return. If a return is missing from the file, add it."
        )
    if len(unopened := events.index[is_first & ~events["is_out"]]):
        source.warn(
            f"in {table.name_rows(unopened)}, the grid is back with no failure before it, and is taken to "
            "have been up. If it was out, add a row for the failure."
        )
    changes = events[is_change]
    following = changes.groupby("place")["position"].shift(-1, fill_value=-1)
    is_start = changes["is_out"].to_numpy(bool)
    return changes["position"].to_numpy(np.int64)[is_start], following.to_numpy(np.int64)[is_start]
