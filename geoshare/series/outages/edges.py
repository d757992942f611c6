"""Read the instants at which a log's outages start and end, and deal with the rows that lack one."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.clock import DAY_S, HOUR_S, Axis, naive, on_clock, seconds, stamp_text
from geoshare.errors import InputError
from geoshare.series.outages.cells import TIME_OF_DAY, joined_times
from geoshare.series.outages.columns import LogColumns
from geoshare.series.outages.durations import durations_s
from geoshare.series.source import Source
from geoshare.series.stamp_formats import EITHER_ORDER, NO_ZONE, not_a_stamp, parse_stamps, zone_in_header
from geoshare.study.series import zone_named
from geoshare.tables import Table

# A duration may differ this much from the two ends, by rounding or by a change of the clocks.
_SLACK_S = HOUR_S + 60


@dataclass(frozen=True)
class Edges:
    """The instants of some rows, NaN where they cannot be read, and the cells that they were read from.

    `is_duration` marks the rows whose cell in `ends` is a duration.
    """

    start_s: Floats
    end_s: Floats
    starts: pd.Series
    ends: pd.Series
    is_duration: Bools


def read_edges(table: Table, columns: LogColumns, ours: Bools, axis: Axis, source: Source) -> Edges:
    """Return the edges of our rows. The other rows only help to tell day from month."""
    starts, ends = (joined_times(table.frame, headers) for headers in (columns.start, columns.end))
    # An end that is only a time of day takes the date of its start.
    is_dateless = ends.str.fullmatch(f"(?i){TIME_OF_DAY}").to_numpy(bool)
    dates = starts.str.replace(rf"(?i)[T_ ,]+{TIME_OF_DAY}$", "", regex=True)
    ends = ends.mask(is_dateless, dates + " " + ends)
    wall_s, offset_s = _on_the_clock(table, pd.concat([starts, ends]), np.tile(ours, 2), axis, source)
    (start_wall_s, end_wall_s), (start_offset_s, end_offset_s) = np.split(wall_s, 2), np.split(offset_s, 2)
    is_dateless = is_dateless[ours]
    end_wall_s += DAY_S * (is_dateless & (end_wall_s < start_wall_s))
    start_zone, end_zone = zones_of(columns, source)
    start_s = instants_s(start_wall_s, start_zone, offset_s=start_offset_s)
    early, late = (
        instants_s(end_wall_s, end_zone, offset_s=end_offset_s, first=first) for first in (True, False)
    )
    edges = Edges(
        start_s,
        np.where(early < start_s, late, early),
        starts[ours],
        ends[ours],
        np.zeros(ours.sum(), dtype=bool),
    )
    return (
        _with_durations(edges, table.take(ours), columns, is_dateless, source) if columns.duration else edges
    )


def zones_of(columns: LogColumns, source: Source) -> tuple[tzinfo, tzinfo]:
    """Return the zones of starts and of ends that carry none."""
    if source.options.timezone:
        return (zone_named(source.options.timezone),) * 2
    start, end = (zone_in_header(" ".join(headers)) for headers in (columns.start, columns.end))
    return start or end or source.zone, end or start or source.zone


def instants_s(wall_s: Floats, zone: tzinfo, *, offset_s: Floats | None = None, first: bool = True) -> Floats:
    """Place readings of a clock. `first` picks between the two hours that it shows twice in autumn."""
    stamps = naive(np.nan_to_num(wall_s).astype(np.int64))
    placed = stamps.tz_localize(zone, ambiguous=np.full(len(wall_s), first), nonexistent="shift_forward")
    placed_s = np.where(np.isnan(wall_s), np.nan, seconds(placed))
    return placed_s if offset_s is None else np.where(np.isnan(offset_s), placed_s, wall_s - offset_s)


def _on_the_clock(
    table: Table, texts: pd.Series, ours: Bools, axis: Axis, source: Source
) -> tuple[Floats, Floats]:
    """Return what the clock showed in our cells, and its offset where they give one."""
    parsed = parse_stamps(texts)
    is_read = ~np.isnan(np.fmax(parsed.wall_s["day-first"], parsed.wall_s["month-first"]))
    order = _given_order(source) or parsed.take(is_read).order(source.path.name, source.notes)
    parsed, texts, is_read = parsed.take(ours), texts[ours], is_read[ours]
    if order is None:
        differ = is_read & (parsed.wall_s["day-first"] != parsed.wall_s["month-first"])
        fitting = [
            each
            for each, wall_s in parsed.wall_s.items()
            if ((wall_s > axis.start_s - DAY_S) & (wall_s < axis.end_s + DAY_S)).any()
        ]
        if differ.any() and len(fitting) != 1:
            raise InputError(f"{table.where(texts.index[differ])}: {texts[differ].iloc[0]!r} {EITHER_ORDER}")
        order = fitting[0] if differ.any() else "day-first"
        if differ.any():
            source.notes.assume(
                f"date order of {source.path.name}", order, "only then is it in the study's period"
            )
    wall_s, is_naive = parsed.wall_s[order], np.isnan(parsed.offset_s)
    in_period = (wall_s > axis.start_s - DAY_S) & (wall_s < axis.end_s + DAY_S)
    if (unzoned := is_naive & in_period).any() and not is_naive.all():
        raise InputError(f"{table.where(texts.index[unzoned])}: {texts[unzoned].iloc[0]!r} {NO_ZONE}")
    return wall_s, parsed.offset_s


def _given_order(source: Source) -> str | None:
    return source.options.date_order or source.settings.date_order


def _with_durations(
    edges: Edges, table: Table, columns: LogColumns, is_dateless: Bools, source: Source
) -> Edges:
    """End the rows that have no end by their durations, and hold the other rows against theirs."""
    has_end = edges.ends.str.contains(r"\d").to_numpy(bool)
    length_s = np.full(len(has_end), np.nan)
    for rows, is_needed in ((has_end, False), (~has_end, True)):
        length_s[rows] = durations_s(table.take(rows), columns.duration, source, is_needed=is_needed).round()
    end_s = np.where(has_end, edges.end_s, edges.start_s + length_s)
    # An end with no date does not show the whole days that its outage lasted.
    days = np.round((edges.start_s + length_s - end_s) / DAY_S)
    end_s += DAY_S * np.where(is_dateless & (days > 0), days, 0)
    excess_s = np.abs(end_s - edges.start_s - length_s)
    # A spreadsheet shows a duration without its whole days.
    if (differ := (excess_s > _SLACK_S) & (np.abs(excess_s - DAY_S * np.abs(days)) > _SLACK_S)).any():
        source.warn(
            f"in {table.name_rows(table.frame.index[differ])}, {columns.duration[0]!r} is not the time from "
            f"{columns.start[-1]!r} to {columns.end[-1]!r}. Those two are used."
        )
    ends = edges.ends.where(has_end, table.frame[columns.duration[0]].to_numpy())
    return Edges(edges.start_s, end_s, edges.starts, ends, ~has_end)


def whole_rows(table: Table, edges: Edges, axis: Axis, source: Source) -> Bools:
    """Tell which rows have a start and an end, in that order. Refuse others, if in the period."""
    start_s, end_s = edges.start_s, edges.end_s
    is_whole = end_s >= start_s
    is_outside = (np.fmax(start_s, end_s) < axis.start_s) | (np.fmin(start_s, end_s) >= axis.end_s)
    first_year, last_year = on_clock(np.array([axis.start_s, axis.end_s - 1]), axis.clock).year
    is_unread = np.isnan(start_s) & edges.starts.str.contains(r"\d").to_numpy(bool)
    for row in np.flatnonzero(is_unread & ~(end_s < axis.start_s)):
        # A date that cannot be read still shows its year.
        years = [
            int(year)
            for year in re.findall(r"\b(?:19|20)\d\d\b", f"{edges.starts.iloc[row]} {edges.ends.iloc[row]}")
        ]
        is_outside[row] = bool(years) and (max(years) < first_year or min(years) > last_year)
    rows = edges.starts.index
    if (faulty := ~is_whole & ~is_outside).any():
        faults = [_fault(edges, row, axis, source) for row in np.flatnonzero(faulty)[:1000]]
        alike = rows[faulty][:1000][[fault == faults[0] for fault in faults]]
        raise InputError(f"{table.where(alike)}: {faults[0]}")
    if not is_whole.all():
        source.warn(
            f"{table.name_rows(rows[~is_whole])} has no readable start and end, in that order. It is dated "
            "outside the study's period, and is left out. If it lasted into the period, correct it."
        )
    return np.asarray(is_whole)


def _fault(edges: Edges, row: int, axis: Axis, source: Source) -> str:
    start_s, end_s = edges.start_s[row], edges.end_s[row]
    if end_s < start_s:
        end, start = (stamp_text(int(instant_s), axis.clock) for instant_s in (end_s, start_s))
        return f"the outage ends ({end}) before it starts ({start}). Swap the two, or correct the row."
    edge, text = ("start", edges.starts.iloc[row]) if np.isnan(start_s) else ("end", edges.ends.iloc[row])
    if not re.search(r"\d", text):
        return f"the outage has no {edge}. Give one, such as 2025-06-02 14:00, or delete the row."
    if edge == "end" and edges.is_duration[row]:
        return f"{text!r} is not a duration. Write it like 2.5 h, 2:30 or 150 min."
    return f"{text!r} {not_a_stamp(_given_order(source))}"
