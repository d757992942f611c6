"""Find a log's column of durations, and read it in its own unit."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.clock import DAY_S, HOUR_S
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.outages.cells import mapped
from geoshare.series.source import Source
from geoshare.series.vocabulary import UNIT_NAMES, has_word, word_set
from geoshare.study.series import DURATION_UNITS_S
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

_SPELLINGS = {
    0.001: "ms msec millis milliseconds",
    1: "s ss sec secs seg sek second seconds sekunden secondes segundos secondi",
    60: "m mm min mins mn minute minutes minuten minutos minuti",
    HOUR_S: "h hh hr hrs hour hours heure heures std stunden hora horas ore uur",
    DAY_S: "d dd day days tage jours dias giorni",
    7 * DAY_S: "wk wks week weeks",
}
_UNITS_S: dict[str, float] = {word: size_s for size_s, text in _SPELLINGS.items() for word in text.split()}
_DURATION = r"duration|duree|dauer|duracion|duracao|durata|duur|downtime|elapsed|length"
# With a unit, these make a duration too: "Hours out", "Mains fail (min)". "Customer minutes" is none.
_OF_AN_OUTAGE = word_set(
    "outage out off down time total in of interruption interrupted no without supply mains grid power eb "
    "fail failure cut loadshedding load shedding"
)
_OF_ANOTHER = word_set(
    "estimated expected customer customers dg generator genset battery backup line cable ack response"
)
_PART = r"(\d+(?:[.,]\d+)?) ?([^\W\d]+)"
_CLOCK = re.compile(r"(?:(\d+)(?: ?d(?:ays?)?,? ?|[ .:](?=\d+:\d\d:)))?(\d+)[:h](\d\d)(?::(\d\d(?:\.\d+)?))?")
# Far beyond any study, and safe to add to an instant.
_LONGEST_S = 100 * 366 * DAY_S


def names_a_unit(header: str) -> bool:
    """Tell whether a header has a unit of time."""
    return bool(_header_units_s(header))


def names_a_length(header: str) -> bool:
    """Tell whether a header is that of a length of time, in which a large number is no day's."""
    return bool(re.search(_DURATION, fold(header))) or min(_header_units_s(header), default=DAY_S) < HOUR_S


def duration_headers(table: Table, headers: list[str], source: Source) -> tuple[str, ...]:
    """Return the column of durations, or those of its parts, such as "Hours" and "Minutes"."""
    headers = [header for header in headers if not has_word(header, _OF_ANOTHER)]
    found = [header for header in headers if re.search(_DURATION, fold(header))] or [
        header
        for header in headers
        if set(words(header)) <= _OF_AN_OUTAGE | _UNITS_S.keys()
        and names_a_unit(header)
        and fold(header) not in ("hour", "heure", "hora", "minute")
        and not has_word(header, word_set("day week"))
    ]
    if len(found) > 1 and len({min(_header_units_s(header), default=0) for header in found[:2]} - {0}) == 2:
        large, small = sorted(found[:2], key=lambda header: -min(_header_units_s(header)))
        large_s, small_s = (
            durations_s(table, (header,), source, is_needed=False) for header in (large, small)
        )
        size_s = min(_header_units_s(large))
        # Whole hours and the minutes left over, or else the same durations in two units.
        is_split = not ((large_s % size_s > 0) | (small_s > size_s)).any() and (large_s != small_s).any()
        return (large, small) if is_split else (small,)
    return tuple(sorted(found, key=lambda header: not names_a_unit(header))[:1])


def durations_s(table: Table, headers: tuple[str, ...], source: Source, *, is_needed: bool = True) -> Floats:
    """Read durations such as 2.5, 2:30, 150 min or 2 h 30 min, with NaN for other cells.

    Unless they are needed, numbers with no known unit are NaN too.
    """
    parts = [_column_s(table, header, source, is_needed=is_needed) for header in headers]
    total_s = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    return np.asarray(np.minimum(total_s, _LONGEST_S))


def _column_s(table: Table, header: str, source: Source, *, is_needed: bool) -> Floats:
    cells = table.frame[header]
    units_s = _header_units_s(header)
    # 2:30 is hours and minutes, except under "mm:ss" or "minutes".
    lead_s = 60 if max(units_s, default=0) == 60 else HOUR_S
    length_s = mapped(cells, lambda cell: _spelled_s(cell.lower(), lead_s)).to_numpy(float, copy=True)
    is_plain = np.isnan(length_s) & cells.str.fullmatch(r"[-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?").to_numpy(bool)
    if is_plain.any():
        plain = table.take(is_plain)
        sizes_s = _sizes_s(plain, header, source)
        if is_needed and np.isnan(sizes_s).any():
            sizes_s = np.nan_to_num(sizes_s, nan=_assumed_unit_s(plain, header, source))
        # A doubtful decimal mark matters only if the figures do.
        with suppress(*(() if is_needed else (InputError,))):
            length_s[is_plain] = plain.numbers(header, lenient=True) * sizes_s
    return np.asarray(length_s)


def _sizes_s(table: Table, header: str, source: Source) -> Floats:
    """Return the unit of each row's bare number, wherever the file or its settings give it; else NaN."""
    frame = table.frame
    if source.options.unit:
        return np.full(len(frame), float(DURATION_UNITS_S[source.options.unit]))
    if len(units_s := _header_units_s(header)) == 1:
        return np.full(len(frame), float(units_s.pop()))
    for other in frame:
        if has_word(other, UNIT_NAMES) and frame[other].map(fold).isin(list(_UNITS_S)).any():
            return np.asarray(frame[other].map(fold).map(_UNITS_S), dtype=float)
    above = " ".join(words(" ".join(cell for row in table.content.preamble[:-1] for cell in row)))
    said = re.search(rf"(?:{_DURATION}|time)s? (?:\w+ ){{0,2}}[ie]n (\w+)", above)
    return np.full(len(frame), _UNITS_S.get(said[1], np.nan) if said else np.nan)


def _assumed_unit_s(table: Table, header: str, source: Source) -> float:
    """Take bare numbers as hours, unless the file gives them a unit that is not known."""
    written = re.findall(r"[(\[](.+?)[)\]]", header)
    written += [
        cell
        for other in table.frame
        if fold(other) in UNIT_NAMES
        for cell in table.frame[other].unique()
        if cell
    ]
    remedy = source.remedy("unit", "min")
    if written or names_a_unit(header):
        raise source.error(
            f"the numbers in column {header!r} are in no unit that is known: {listed(written or [header])}. "
            f"Give them in s, min, h or d. If they are minutes, set {remedy}."
        )
    source.warn(f"column {header!r} has no unit, and is read as hours. If it is in minutes, set {remedy}.")
    return HOUR_S


def with_units_joined(frame: pd.DataFrame) -> pd.DataFrame:
    """Join a first row that holds only units, such as "min", to the headers."""
    first = frame.iloc[0]
    units = {
        str(h): cell.strip("()[] ")
        for h, cell in first.items()
        if cell and set(words(cell)) <= _UNITS_S.keys()
    }
    if not units or first.str.contains(r"\d").any():
        return frame
    return frame.iloc[1:].rename(
        columns={h: f"{h} ({unit})" for h, unit in units.items() if not names_a_unit(h)}
    )


def _header_units_s(header: str) -> set[float]:
    header = re.sub(r"(?i)(hour|minute|day|min|hr)\(s\)", r"\1s", header)
    # A unit may be run into the word before it, as in DURATIONMINS.
    parts = (re.sub(rf"^.*(?:{_DURATION})", "", word) for word in words(header))
    return {_UNITS_S[part] for part in parts if part in _UNITS_S}


def _spelled_s(text: str, lead_s: int) -> float:
    text = re.sub(r"^pt?(?=\d)|(?<=\dd)t|\(s\)|\band\b", "", text).strip()  # PT2H30M, "2 hour(s)"
    if clock := _CLOCK.fullmatch(re.sub(r" ?(?:hrs?|h)$", "", text) if ":" in text else text):
        days, first, second, third = (float(part or 0) for part in clock.groups())
        size_s = lead_s if clock[4] is None and "h" not in text else HOUR_S
        return days * DAY_S + (first + second / 60) * size_s + third
    parts = re.findall(_PART, text)
    is_spelled = re.fullmatch(rf"(?:{_PART}[ ,.:]*)+", text) and all(unit in _UNITS_S for _, unit in parts)
    # 1,500 min could be a day, or a minute and a half.
    if is_spelled and not re.search(r"[1-9],\d{3}(?!\d)", text):
        return sum(float(number.replace(",", ".")) * _UNITS_S[unit] for number, unit in parts)
    return np.nan
