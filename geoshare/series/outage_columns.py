"""Find the columns of an outage log, and read its durations and its kinds of outage."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.clock import DAY_S, HOUR_S
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.tables import Table
from geoshare.tables.headers import fold, words
from geoshare.tables.numbers import MISSING


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# A header is known by any of its words, so "Outage start (UTC)" and "Date de début" are starts.
# The likelier words come first.
_FEEDER = _words(
    "feeder feeders circuit depart abgang alimentador alimentatore circuito line ligne leitung block zone "
    "area group substation site"
)
_START = _words(
    "start started starts starttime begin began beginn debut inicio inizio anfang from von desde off "
    "interrupted tripped failed occurred down out"
)
_END = _words(
    "end ended ends endtime ende fin fim fine finish finished stop until restored restoration cleared "
    "resolved retablissement to bis hasta on back up in"
)
_DATE = _words("date day datum fecha data jour")
_TIME = _words("time timestamp datetime heure uhrzeit zeit hora")
_DURATION = _words("duration duree dauer duracion duracao durata duur downtime length")
_UNITS_S = {
    **dict.fromkeys(_words("h hr hrs hour hours heure heures std stunden horas ore uur"), HOUR_S),
    **dict.fromkeys(_words("m min mins mn minute minutes minuten minutos minuti"), 60),
    **dict.fromkeys(_words("s sec secs second seconds sekunden secondes segundos"), 1),
    **dict.fromkeys(_words("d day days tage jours dias"), DAY_S),
}
_ANNOUNCED = _words("announced planned scheduled geplant programme programmee programado programada")
_UNANNOUNCED = _words("unannounced unplanned unscheduled forced ungeplant")
_KIND = _words("type kind category nature")
_KINDS = dict.fromkeys((*_ANNOUNCED, "loadshedding", "maintenance", "plannedoutage"), True)
_KINDS |= dict.fromkeys((*_UNANNOUNCED, "fault", "emergency", "unplannedoutage"), False)
# Words that make a column a forecast, a count or a description, though it names an edge or a feeder.
_ASIDE = frozenset(_words("estimated expected customers cause reason voltage reported"))
_PART = r"(\d+(?:[.,]\d+)?) ?([^\W\d]+)"
_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? ?)?(\d+)[:h](\d\d)(?::(\d\d(?:\.\d+)?))?")

EXPECTED = (
    *("feeder", "start", "end", "duration", "announced", "date", "from", "to", "begin", "circuit"),
    *(f"{edge} {part}" for edge in ("start", "end") for part in ("time", "date")),
    *("outage start", "outage end", "feeder name", "feeder id", "restored", "debut", "fin", "beginn", "ende"),
)


@dataclass(frozen=True)
class LogColumns:
    """The headers of a log. An edge is one column, or a date and a time of day; the end may have none."""

    feeder: str | None
    start: tuple[str, ...]
    end: tuple[str, ...]
    duration: str | None
    others: tuple[str, ...]


def find_columns(table: Table) -> LogColumns:
    """Tell which columns hold the feeder, the start, and the end or the duration."""
    frame = table.frame
    free = [header for header in frame if not _ASIDE.intersection(words(header))]

    def take(vocabulary: tuple[str, ...], among: list[str], *, most: int = 1) -> list[str]:
        """Take the headers that have the likeliest word, the shortest first."""
        for word in vocabulary:
            if found := sorted(
                (h for h in among if h in free and word in words(h)), key=lambda h: len(fold(h))
            ):
                for header in found[:most]:
                    free.remove(header)
                return found[:most]
        return []

    def edge(vocabulary: tuple[str, ...]) -> list[str]:
        found = take(vocabulary, timed, most=2)
        dates = [header for header in found if _is_date(frame[header])]
        if len(found) == 2 and len(dates) == 1:
            return [*dates, *(header for header in found if header not in dates)]
        return found[:1]

    duration = take(_DURATION, free) or [h for h in free if _is_unit(h)][:1]
    timed = [
        h for h in free if h not in duration and frame[h].str.contains(r"\d[-/.:h ]\w|\d{5}|\d ?[ap]m").any()
    ]
    timed += [header for header in free if fold(header) in ("start", "end") and header not in timed]
    start, end = edge(_START), edge(_END)
    start = start or take(_TIME, timed) or take(_DATE, timed)
    if len(start) == 1 and not frame[start[0]].str.contains(r"\d{4}|\d[-/.]\w+[-/.]\d").any():
        start = [*take(_DATE, timed), *start]
    if not start or not (end or duration):
        raise InputError(
            f"{table.path}: no column says when an outage {'ends' if start else 'starts'}, among "
            f"{listed(frame.columns, most=20)}. Head the columns feeder, start and end, or give duration_h "
            "in place of end, and write times like 2025-06-02 14:00."
        )
    feeder = take(_FEEDER, free)
    others = tuple(header for header in free if header not in duration)
    return LogColumns(next(iter(feeder), None), tuple(start), tuple(end), next(iter(duration), None), others)


def _is_date(cells: pd.Series) -> bool:
    """Whether a column has dates with no time of day."""
    bare = cells[cells != ""].str.replace(r"[T ]00:00(?::00)?$", "", regex=True)
    return bool(bare.str.contains(r"\d{4}|\d[-/.]\w+[-/.]\d").any() and not bare.str.contains(":").any())


def _is_unit(header: str) -> bool:
    """Whether a header such as "Hours" or "Minutes out" can only be a duration."""
    return bool({"hours", "hrs", "minutes", "mins"}.intersection(words(header)))


def durations_s(table: Table, header: str, notes: Notes) -> Floats:
    """Read durations such as 2.5, 2:30, 150 min or 2 h 30 min, with NaN for empty cells."""
    cells = table.frame[header]
    spelled = {cell: _spelled_s(cell.lower()) for cell in cells.unique()}
    length_s = np.array([spelled[cell] for cell in cells], dtype=float)
    if (plain := np.isnan(length_s) & ~cells.str.lower().isin(MISSING).to_numpy()).any():
        units = {_UNITS_S[word] for word in words(header) if word in _UNITS_S}
        if len(units) != 1:
            notes.warn(
                f"{table.path.name}: column {header!r} has no unit, and is read as hours. Head it duration_h "
                "or duration_min."
            )
        length_s[plain] = table.take(plain).numbers(header) * (units.pop() if len(units) == 1 else HOUR_S)
    if (negative := length_s < 0).any():
        raise InputError(
            f"{table.where(cells.index[negative])}: the duration {cells[negative].iloc[0]!r} is negative, so "
            "the outage ends before it starts. Correct it, or delete the row."
        )
    # Far beyond any study, and safe to add to an instant.
    return np.asarray(np.minimum(length_s, 100 * 366 * DAY_S))


def _spelled_s(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        return sum(
            float(part or 0) * size for part, size in zip(clock.groups(), (DAY_S, HOUR_S, 60, 1), strict=True)
        )
    parts = re.findall(_PART, text)
    if re.fullmatch(rf"(?:{_PART}[ ,.]*)+", text) and all(unit in _UNITS_S for _, unit in parts):
        return sum(float(number.replace(",", ".")) * _UNITS_S[unit] for number, unit in parts)
    return np.nan


def announced(table: Table, columns: LogColumns, notes: Notes) -> Bools:
    """Tell which outages were known ahead, by a column of yes and no, or of words such as "planned"."""
    for vocabulary in (_ANNOUNCED, _UNANNOUNCED, _KIND):
        for header in (h for h in columns.others if set(vocabulary).intersection(words(h))):
            cells = table.frame[header]
            said = pd.array([_KINDS.get(fold(cell)) for cell in cells], dtype="boolean")
            if vocabulary is not _KIND:
                unsaid = np.asarray(said.isna())
                flags = table.take(unsaid).flags(header, lenient=len(words(header)) > 1)
                said[unsaid] = flags if vocabulary is _ANNOUNCED else ~flags
            if said.isna().all():
                continue
            if len(unknown := cells[np.asarray(said.isna()) & (cells != "")].unique()):
                notes.assume(
                    f"outages marked {listed(unknown)} in {table.path.name}",
                    "unannounced",
                    "the safer reading",
                )
            return np.asarray(said.fillna(False), dtype=bool)
    return np.zeros(len(table.frame), dtype=bool)
