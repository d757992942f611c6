"""Read a log of outages: a feeder, a start, and an end or a duration on each row."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import DAY_S, HOUR_S, Axis, naive, seconds, stamp_text
from geoshare.errors import InputError
from geoshare.inventory.optional import BLANK_NAMES
from geoshare.notes import Notes, listed
from geoshare.series.source import open_table
from geoshare.series.stamp_formats import DATED, read_stamps, zone_in_header
from geoshare.study.series import SeriesFile, SeriesSettings, zone_named
from geoshare.study.words import name_key
from geoshare.tables import Table
from geoshare.tables.headers import fold, words
from geoshare.tables.numbers import MISSING

_EVERY_FEEDER = (*BLANK_NAMES, "all", "all feeders", "*")
_HAS_DATE = r"\d{4}|\d[-/.]\w+[-/.]\d"
_HAS_TIME = r"\d[-/.:h ]\w|\d{5}|\d ?[ap]m"
_MIDNIGHT = r"[T ]00:00(?::00)?$"
_TIME_OF_DAY = r"(?i)\d{1,2}(?:[:.h]\d\d(?::\d\d(?:\.\d+)?)?)?(?: ?[ap]\.?m\.?)?(?: ?(?:z|[+-]\d\d:?\d\d))?"
# A log with this many rows would hardly be silent for half the period, had it been kept throughout.
_BUSY_LOG_ROWS = 10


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

_EXPECTED = (
    *("feeder", "start", "end", "duration", "announced", "date", "from", "to", "begin", "circuit"),
    *(f"{edge} {part}" for edge in ("start", "end") for part in ("time", "date")),
    *("outage start", "outage end", "feeder name", "feeder id", "restored", "debut", "fin", "beginn", "ende"),
)


@dataclass(frozen=True)
class _LogColumns:
    """The headers of a log. An edge is one column, or a date and a time of day; the end may have none."""

    feeder: str | None
    start: tuple[str, ...]
    end: tuple[str, ...]
    duration: str | None
    others: tuple[str, ...]


def read_outage_log(
    given: SeriesFile, feeders: Collection[str], axis: Axis, settings: SeriesSettings, notes: Notes
) -> pd.DataFrame:
    """Return the logged outages that touch the study's feeders and period.

    Parameters
    ----------
    given
        Any table that `geoshare.tables` reads, with its own settings.
    feeders
        The sites' feeders, as `name_key` gives them; "" is that of the sites with none.
    axis
        The study's slots. Stamps with no zone are on its clock, unless the log has its own `timezone`.

    Returns
    -------
    pandas.DataFrame
        `feeder` (None for all), the instants `start_s` and `end_s`, and `announced`. Rows may overlap.
    """
    settings = settings.model_copy(update={"date_order": given.date_order or settings.date_order})
    table = open_table(given, "series.outages", _EXPECTED, settings, notes)
    zone = zone_named(given.timezone) if given.timezone else None
    if table.frame.empty:
        raise InputError(
            f"{given.file}: there are no rows under the header. Add the outages, or remove series.outages."
        )
    columns = _find_columns(table)
    table = _without_remarks(table, columns, notes)
    served = _served(table, columns.feeder, feeders, notes)
    ours = table.frame.index.isin(served.index)
    start_s, end_s = _edges_s(table, columns, ours, axis, zone, settings, notes)
    table = table.take(ours)
    if (backwards := end_s < start_s).any():
        first = backwards.argmax()
        raise InputError(
            f"{table.where(table.frame.index[backwards])}: the outage ends "
            f"({stamp_text(end_s[first], axis.clock)}) before it starts "
            f"({stamp_text(start_s[first], axis.clock)}). Swap the two, or correct the date."
        )
    _check_period(table, start_s, end_s, axis, notes)
    announced = _announced(table, columns, notes)
    log = pd.DataFrame({"start_s": start_s, "end_s": end_s, "announced": announced}, index=table.frame.index)
    return log[_in_period(start_s, end_s, axis)].join(served.rename("feeder")).reset_index(drop=True)


def _without_remarks(table: Table, columns: _LogColumns, notes: Notes) -> Table:
    """Leave out totals and footnotes, which have no date at either end."""
    times = table.frame[[*columns.start, *columns.end]]
    idle = ~np.logical_or.reduce([times[name].str.match(DATED) for name in times])
    if columns.duration:  # a row with a duration alone has lost its start, unless it is a total
        total = table.frame[idle].map(lambda cell: bool(re.search(r"(?i)total|sum|gesamt", cell))).any(axis=1)
        idle[idle] = total | ~table.frame[columns.duration][idle].str.contains(r"\d")
    if not idle.any() or idle.all():
        return table
    notes.warn(f"{table.path.name}: {table.name_rows(table.frame.index[idle])} has no date, and is left out.")
    return table.take(~idle)


def _served(table: Table, header: str | None, feeders: Collection[str], notes: Notes) -> pd.Series:
    """Return, by row, each of our feeders that the row names, or None for all. Other rows are left out."""
    cells = table.frame[header] if header else pd.Series("", index=table.frame.index)
    known = set(feeders) - {""}

    def named(cell: str) -> list[str | None]:
        if (key := name_key(cell)) in known:
            return [key]
        if key in _EVERY_FEEDER:
            return [None]
        return [part for part in dict.fromkeys(map(name_key, re.split("[;,|]", cell))) if part in known]

    names = {cell: named(cell) for cell in cells.unique()}
    lists = pd.Series([names[cell] for cell in cells], index=cells.index, dtype=object)
    served = lists[lists.map(len) > 0].explode()
    if served.empty:
        ours = f"the sites' are {listed(sorted(known))}" if known else "the inventory gives no feeders"
        raise InputError(
            f"{table.where(cells.index)}: no site is on the log's feeders ({listed(names)}); {ours}. Give "
            "the sites a feeder column with the log's names, or leave the log's feeder empty to cut every "
            "site."
        )
    if header is None and len(feeders) > 1:
        notes.warn(
            f"{table.path.name} has no feeder column, so each outage cuts every feeder. Add one if not."
        )
    if served.notna().all() and (spared := set(feeders) - set(served)):
        spared_names = listed(name or "that of the sites with no feeder" for name in sorted(spared))
        notes.warn(f"{table.path.name} has no outage of these feeders: {spared_names}. Check their names.")
    return served


def _edges_s(
    table: Table,
    columns: _LogColumns,
    ours: Bools,
    axis: Axis,
    zone: tzinfo | None,
    settings: SeriesSettings,
    notes: Notes,
) -> tuple[Ints, Ints]:
    """Return the instants at which our rows start and end."""
    frame = table.frame
    starts, ends, is_dateless = _stamp_texts(frame, columns)
    length_s = np.full(ours.sum(), np.nan)
    has_end = ends.str.contains(r"\d").to_numpy(bool)
    if columns.duration and not has_end[ours].all():
        length_s[~has_end[ours]] = _durations_s(table.take(ours & ~has_end), columns.duration, notes)
    has_start = starts.str.contains(r"\d").to_numpy(bool)
    for edge, lacking in (("start", ~has_start[ours]), ("end", ~has_end[ours] & np.isnan(length_s))):
        if lacking.any():
            raise InputError(
                f"{table.where(frame.index[ours][lacking])}: the outage has no {edge}. Give one, such as "
                "2025-06-02 14:00, or delete the row."
            )
    zones = [zone or zone_in_header(" ".join(headers)) for headers in (columns.start, columns.end)]
    start_zone = zones[0] or zones[1] or axis.clock
    end_zone = zones[1] or start_zone

    def read(rows: Bools, order: str | None) -> tuple[Ints, Ints]:
        texts = pd.concat([starts[rows & has_start], ends[rows & has_end]])
        stamps = read_stamps(texts, str(table.path), order, notes)
        wanted = np.concatenate([ours[rows & has_start], ours[rows & has_end]])
        count = ours.sum()
        ended = has_end[ours]
        wall_s = stamps.wall_s[wanted]
        # An end with no date that is earlier in the day than the start is on the next day.
        wall_s[count:] += DAY_S * (is_dateless[ours & has_end] & (wall_s[count:] < wall_s[:count][ended]))
        if stamps.offset_s is not None:
            start_s, given_s = np.split(wall_s - stamps.offset_s[wanted], [count])
        else:
            start_s = _instants_s(wall_s[:count], start_zone, first=True)
            early, late = (_instants_s(wall_s[count:], end_zone, first=first) for first in (True, False))
            given_s = np.where(early < start_s[ended], late, early)
        end_s = start_s + np.nan_to_num(length_s).round().astype(np.int64)
        end_s[ended] = given_s
        return start_s, end_s

    # Other feeders' rows help to tell day from month, but their faults are no concern of ours.
    with suppress(InputError):
        return read(np.ones(len(frame), dtype=bool), settings.date_order)
    try:
        return read(ours, settings.date_order)
    except InputError:
        if settings.date_order:
            raise
        readings = {}
        for order in ("day-first", "month-first"):
            with suppress(InputError):
                readings[order] = read(ours, order)
        fitting = [order for order, edges in readings.items() if _in_period(*edges, axis).any()]
        if len(readings) < 2 or len(fitting) != 1:
            raise
        notes.assume(f"date order of {table.path.name}", fitting[0], "only then is it in the study's period")
        return readings[fitting[0]]


def _stamp_texts(frame: pd.DataFrame, columns: _LogColumns) -> tuple[pd.Series, pd.Series, Bools]:
    """Join dates to times of day. An end that is only a time of day takes the date of its start."""

    def joined(headers: tuple[str, ...]) -> pd.Series:
        if len(headers) < 2:
            return frame[headers[0]] if headers else pd.Series("", index=frame.index, dtype="str")
        date = frame[headers[0]].str.replace(_MIDNIGHT, "", regex=True)
        time = frame[headers[1]]
        return (date + " " + time).str.strip().where(time.str.fullmatch(_TIME_OF_DAY), time)

    starts, ends = joined(columns.start), joined(columns.end)
    is_dateless = ends.str.fullmatch(_TIME_OF_DAY).to_numpy(bool)
    dates = starts.str.replace(rf"(?i)[T_ ,]+{_TIME_OF_DAY.removeprefix('(?i)')}$", "", regex=True)
    return starts, ends.mask(is_dateless, dates + " " + ends), is_dateless


def _instants_s(wall_s: Ints, zone: tzinfo, *, first: bool) -> Ints:
    """Place readings of a clock. `first` picks between the two hours that it shows twice in autumn."""
    ambiguous = np.full(len(wall_s), first)
    return seconds(naive(wall_s).tz_localize(zone, ambiguous=ambiguous, nonexistent="shift_forward"))


def _in_period(start_s: Ints, end_s: Ints, axis: Axis) -> Bools:
    return (end_s > axis.start_s) & (start_s < axis.end_s)


def _check_period(table: Table, start_s: Ints, end_s: Ints, axis: Axis, notes: Notes) -> None:
    first_s, last_s = int(start_s.min()), int(end_s.max())
    periods = (
        f"the outages run from {stamp_text(first_s, axis.clock)} to {stamp_text(last_s, axis.clock)}, and "
        f"the study from {stamp_text(axis.start_s, axis.clock)} to {stamp_text(axis.end_s, axis.clock)}"
    )
    if not _in_period(start_s, end_s, axis).any():
        raise InputError(
            f"{table.where(table.frame.index)}: no outage falls in the study's period: {periods}. Give a log "
            "of the same period. If no series file sets the period, set series.year to the log's year."
        )
    shared_s = min(last_s, axis.end_s) - max(first_s, axis.start_s)
    if len(start_s) >= _BUSY_LOG_ROWS and shared_s < axis.span_s / 2:
        notes.warn(
            f"{table.path.name}: {periods}. The grid is taken never to fail in the rest. If the log is only "
            "a part, give all of it, or use [[outages]] with per_year and mean_h."
        )


def _find_columns(table: Table) -> _LogColumns:
    """Tell which columns hold the feeder, the start, and the end or the duration."""
    frame = table.frame
    free = [header for header in frame if not _ASIDE.intersection(words(header))]

    def take(vocabulary: tuple[str, ...], among: list[str], *, most: int = 1) -> list[str]:
        """Take the headers that have the likeliest word, the shortest first."""
        for word in vocabulary:
            found = [header for header in among if header in free and word in words(header)]
            if taken := sorted(found, key=lambda header: len(fold(header)))[:most]:
                for header in taken:
                    free.remove(header)
                return taken
        return []

    def edge(vocabulary: tuple[str, ...]) -> list[str]:
        found = take(vocabulary, timed, most=2)
        dates = [header for header in found if _is_date(frame[header])]
        if len(found) == 2 and len(dates) == 1:
            return [*dates, *(header for header in found if header not in dates)]
        return found[:1]

    duration = take(_DURATION, free) or [h for h in free if _is_unit(h)][:1]
    timed = [h for h in free if h not in duration and frame[h].str.contains(_HAS_TIME).any()]
    timed += [header for header in free if fold(header) in ("start", "end") and header not in timed]
    start, end = edge(_START), edge(_END)
    start = start or take(_TIME, timed) or take(_DATE, timed)
    if len(start) == 1 and not frame[start[0]].str.contains(_HAS_DATE).any():
        start = [*take(_DATE, timed), *start]
    if not start or not (end or duration):
        raise InputError(
            f"{table.path}: no column says when an outage {'ends' if start else 'starts'}, among "
            f"{listed(frame.columns, most=20)}. Head the columns feeder, start and end, or give duration_h "
            "in place of end, and write times like 2025-06-02 14:00."
        )
    feeder = take(_FEEDER, free)
    others = tuple(header for header in free if header not in duration)
    return _LogColumns(next(iter(feeder), None), tuple(start), tuple(end), next(iter(duration), None), others)


def _is_date(cells: pd.Series) -> bool:
    """Whether a column has dates with no time of day."""
    bare = cells[cells != ""].str.replace(_MIDNIGHT, "", regex=True)
    return bool(bare.str.contains(_HAS_DATE).any() and not bare.str.contains(":").any())


def _is_unit(header: str) -> bool:
    """Whether a header such as "Hours" or "Minutes out" can only be a duration."""
    return bool({"hours", "hrs", "minutes", "mins"}.intersection(words(header)))


def _durations_s(table: Table, header: str, notes: Notes) -> Floats:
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
        days, hours, minutes, secs = (float(part or 0) for part in clock.groups())
        return days * DAY_S + hours * HOUR_S + minutes * 60 + secs
    parts = re.findall(_PART, text)
    if re.fullmatch(rf"(?:{_PART}[ ,.]*)+", text) and all(unit in _UNITS_S for _, unit in parts):
        return sum(float(number.replace(",", ".")) * _UNITS_S[unit] for number, unit in parts)
    return np.nan


def _announced(table: Table, columns: _LogColumns, notes: Notes) -> Bools:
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
                marked = f"outages marked {listed(unknown)} in {table.path.name}"
                notes.assume(marked, "unannounced", "the safer reading")
            return np.asarray(said.fillna(False), dtype=bool)
    return np.zeros(len(table.frame), dtype=bool)
