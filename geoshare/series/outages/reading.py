"""Read one file of outages, whatever its layout, into who is cut and when."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from geoshare.arrays import Bools
from geoshare.clock import Axis, on_clock, stamp_text
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.outages import timetable
from geoshare.series.outages.alarms import held_rows, mains_rows
from geoshare.series.outages.cells import with_date_joined
from geoshare.series.outages.columns import LogColumns, find_columns, given_headers, with_spare_end
from geoshare.series.outages.durations import with_units_joined
from geoshare.series.outages.edges import Edges, read_edges, whole_rows
from geoshare.series.outages.events import failures, paired
from geoshare.series.outages.places import Served, who_is_cut
from geoshare.series.source import Source
from geoshare.series.stamp_formats import DATED
from geoshare.series.vocabulary import has_word, word_set
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

# A log with this many rows would hardly be silent for half the period, had it been kept throughout.
_BUSY_LOG_ROWS = 10

_ANNOUNCED = word_set("announced planned scheduled geplant programme programmee programado programada")
_UNANNOUNCED = word_set("unannounced unplanned unscheduled forced ungeplant")
_KIND = frozenset({"type", "kind", "category", "nature"})
_KINDS = dict.fromkeys((*_ANNOUNCED, "loadshedding", "maintenance", "plannedoutage"), True)
_KINDS |= dict.fromkeys((*_UNANNOUNCED, "fault", "emergency", "unplannedoutage"), False)

_EXPECTED = (
    *("feeder", "start", "end", "duration", "announced", "date", "from", "to", "begin", "circuit"),
    *(f"{edge} {part}" for edge in ("start", "end") for part in ("time", "date")),
    *("outage start", "outage end", "feeder name", "feeder id", "restored", "debut", "fin", "beginn", "ende"),
    *("site", "site id", "site name", "time", "event", "stage", "alarm name", "severity", "occurred on"),
)


def read_outage_log(source: Source, served: Served, axis: Axis) -> pd.DataFrame:
    """Return the outages in a file that touch the study's sites and period.

    Parameters
    ----------
    source
        Any table that `geoshare.tables` reads. Stamps with no zone are in its `zone`.

    Returns
    -------
    pandas.DataFrame
        `feeder` or `site` (both None for all), the instants `start_s` and `end_s`, and `announced`. Rows may
        overlap.
    """
    table, columns = find_columns(_open(source), source)
    table = _without_remarks(table, columns, source)
    stage = timetable.stage_header(table, source)
    day = None if columns.has_dates else timetable.day_header(table, columns, source)
    headers = [str(h) for h in table.frame if h not in (*columns.timed, *columns.duration, stage, day)]
    table = table.take(mains_rows(table, headers, source) & held_rows(table, headers, source))
    table = table.take(timetable.rows_in_force(table, columns, stage, source))
    cut, naming = who_is_cut(table, headers, served, source)
    headers = [header for header in headers if header not in naming]
    has_ends = bool(columns.end or columns.duration or (columns.spare and columns.is_start_named))
    is_out = failures(table, headers, source, has_ends=has_ends) if columns.has_dates else None
    if is_out is not None and columns.end:
        # The log has spells with grid too.
        if len(with_grid := table.frame.index[~is_out]):
            source.warn(f"the grid is up in {table.name_rows(with_grid)}, which is left out.")
        cut, is_out = cut[is_out[cut.index]], None
    elif is_out is not None:
        columns = replace(columns, duration=())
    elif not columns.end and not columns.duration:
        columns = with_spare_end(table, columns, source)
    if columns.has_dates:
        log = _from_dated_rows(table, columns, cut, is_out, axis, source)
        used = np.isin(np.arange(len(table.frame)), log.index)
        announced = _announced(table.take(used), headers, source)
        log = log.assign(announced=announced[np.searchsorted(np.flatnonzero(used), log.index)])
    else:
        rows, start_s, end_s = timetable.laid_on_days(table, columns, day, axis, source)
        log = cut.join(
            pd.DataFrame({"start_s": start_s, "end_s": end_s, "announced": True}, rows), how="inner"
        )
    return log[_in_period(log, axis)].astype({"start_s": np.int64, "end_s": np.int64}).reset_index(drop=True)


def _from_dated_rows(
    table: Table, columns: LogColumns, cut: pd.DataFrame, is_out: Bools | None, axis: Axis, source: Source
) -> pd.DataFrame:
    """Return the outages in the period, by position in the table. With `is_out`, the rows are events."""
    ours = np.isin(np.arange(len(table.frame)), cut.index)
    positions = np.flatnonzero(ours)
    edges = read_edges(table, columns, ours, axis, source)
    table, cut = table.take(ours), cut.set_axis(np.searchsorted(positions, cut.index))
    if is_out is None:
        spans = pd.DataFrame({"start_s": edges.start_s, "end_s": edges.end_s})
        log = cut.join(spans[whole_rows(table, edges, axis, source)], how="inner")
    else:
        log = _from_events(table, cut, edges, is_out[ours], axis, source)
    _check_period(table, log, axis, source)
    return log.set_axis(positions[log.index])[_in_period(log, axis)]


def _open(source: Source) -> Table:
    named = (header for headers in source.options.columns.values() for header in headers if header)
    table = source.open((*_EXPECTED, *named), timetable.grid_heading)
    if not table.frame.empty:
        table = timetable.as_rows(replace(table, frame=with_units_joined(table.frame)))
    if table.frame.empty:
        raise source.error("there are no rows under the header. Add the outages, or leave the file out.")
    return with_date_joined(source.chosen_rows(table), source)


def _without_remarks(table: Table, columns: LogColumns, source: Source) -> Table:
    """Leave out totals and footnotes, which have no date at either end."""
    frame = table.frame
    idle = ~np.logical_or.reduce([frame[name].str.match(DATED) for name in (*columns.start, *columns.end)])
    if columns.duration:  # a row with a duration alone has lost its start, unless it is a total
        total = frame[idle].map(lambda cell: bool(re.search(r"(?i)total|sum|gesamt", cell))).any(axis=1)
        idle[idle] = total | ~frame[columns.duration[0]][idle].str.contains(r"\d")
    if not idle.any() or idle.all():
        return table
    source.warn(f"{table.name_rows(frame.index[idle])} has no date, and is left out.")
    return table.take(~idle)


def _from_events(
    table: Table, cut: pd.DataFrame, edges: Edges, is_out: Bools, axis: Axis, source: Source
) -> pd.DataFrame:
    """Join each failure to the next return at the same place."""
    cut = cut[whole_rows(table, replace(edges, end_s=edges.start_s), axis, source)[cut.index]]
    rows = cut.index.to_numpy()
    at_s = edges.start_s[rows]
    place = cut.groupby(["feeder", "site"], dropna=False).ngroup().to_numpy()
    events = pd.DataFrame(
        {"place": place, "at_s": at_s, "is_out": is_out[rows]}, index=table.frame.index[rows]
    )
    starts, ends = paired(table, events, source)
    texts = edges.starts.iloc[rows[starts]]
    end_s = np.where(ends < 0, np.nan, at_s[ends])
    spans = Edges(at_s[starts], end_s, texts, texts.str[:0], edges.is_duration[rows[starts]])
    return cut.iloc[starts].assign(start_s=spans.start_s, end_s=end_s)[whole_rows(table, spans, axis, source)]


def _in_period(log: pd.DataFrame, axis: Axis) -> Bools:
    return np.asarray((log["end_s"] > axis.start_s) & (log["start_s"] < axis.end_s))


def _check_period(table: Table, log: pd.DataFrame, axis: Axis, source: Source) -> None:
    if log.empty:
        raise source.error("it has no whole outage of your sites. Give a log of the study's period.")
    first_s, last_s = int(log["start_s"].min()), int(log["end_s"].max())
    periods = (
        f"the outages run from {stamp_text(first_s, axis.clock)} to {stamp_text(last_s, axis.clock)}, and "
        f"the study from {stamp_text(axis.start_s, axis.clock)} to {stamp_text(axis.end_s, axis.clock)}"
    )
    if not _in_period(log, axis).any():
        year = on_clock(np.array([int(log["start_s"].quantile(interpolation="lower"))]), axis.clock).year[0]
        raise InputError(
            f"{table.where(table.frame.index)}: no outage falls in the study's period: {periods}. Give a log "
            f"of the same period. If no series file sets the period, set series.year to {year}."
        )
    shared_s = min(last_s, axis.end_s) - max(first_s, axis.start_s)
    if log.index.nunique() >= _BUSY_LOG_ROWS and shared_s < axis.span_s / 2:
        source.warn(
            f"{periods}. The grid is taken never to fail in the rest. If the log is only a part, give all of "
            "it, or use [[outages]] with per_year and mean_h."
        )


def _announced(table: Table, headers: list[str], source: Source) -> Bools:
    """Tell which outages were known ahead, by a column of yes and no, or of words such as "planned"."""
    given = given_headers(table, source, "announced")
    for vocabulary in (_ANNOUNCED, _UNANNOUNCED, _KIND):
        for header in [h for h in headers if has_word(h, vocabulary)] if given is None else given:
            if vocabulary is _ANNOUNCED and has_word(header, _UNANNOUNCED):
                continue
            cells = table.frame[header]
            said = pd.array([_KINDS.get(fold(cell)) for cell in cells], dtype="boolean")
            if vocabulary is not _KIND:
                unsaid = np.asarray(said.isna())
                flags = table.take(unsaid).flags(header, lenient=len(words(header)) > 1 or bool(given))
                said[unsaid] = flags if vocabulary is _ANNOUNCED else ~flags
            if said.isna().all():
                continue
            if len(unknown := cells[np.asarray(said.isna()) & (cells != "")].unique()):
                marked = f"outages marked {listed(unknown)} in {table.path.name}"
                source.notes.assume(marked, "unannounced", "the safer reading")
            return np.asarray(said.fillna(False), dtype=bool)
    return np.zeros(len(table.frame), dtype=bool)
