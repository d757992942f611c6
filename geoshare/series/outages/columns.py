"""Find the columns of a log that say when each outage starts and ends, by their values and their headers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from geoshare.notes import listed
from geoshare.series.outages.cells import shape_of_column, with_span_split
from geoshare.series.outages.durations import duration_headers, names_a_length, names_a_unit
from geoshare.series.source import Source
from geoshare.series.vocabulary import TIMES, word_set
from geoshare.tables import Table
from geoshare.tables.headers import words

# A header is known by any of its words, so "Outage start (UTC)" and "Date de début" are starts. The likelier
# words come first, and the small ones count only where there is no other, as "Occurred On" is a start.
_EDGES = {
    "start": words(
        "start started starts starttime begin began beginn debut inicio inizio anfang from von desde first "
        "interrupted tripped trip tripping failed occurred occurrence occur raised raise opened"
    ),
    "end": words(
        "end ended ends endtime ende fin fim fine finish finished stop until till restored restoration "
        "restore cleared clear clearance resolved resolution recovered recovery resumed resumption returned "
        "return closed close cease ceased cancel retablissement retour to bis hasta"
    ),
}
_SMALL_WORDS = {
    "start": words("off down out fail failure outage interruption open coupure"),
    "end": words("on back up in"),
}
_TIME_WORDS = TIMES | {"day", "jour", "heure", "uhrzeit", "hora", "hour", "slot", "period", "timing"}
# Small numbers under these words are no hours.
_COUNTED = word_set("day date jour slot period")
# Words that make a time a forecast, or one of the paperwork.
_ASIDE = word_set(
    "estimated estimate est expected anticipated eta etr ert customers cause reason reported acknowledged "
    "ack updated update modified created received arrived logged exported published dg generator genset "
    "battery"
)
_BY_LIKELIHOOD = {side: (*_EDGES[side], *_SMALL_WORDS[side]) for side in _EDGES}


@dataclass(frozen=True)
class LogColumns:
    """The headers that tell the time. An edge is one column, or a date and a time of day, or none.

    `spare` is what could be the end, though no word says so. `timed` are all the columns of times.
    """

    start: tuple[str, ...]
    end: tuple[str, ...]
    duration: tuple[str, ...]
    spare: tuple[str, ...]
    timed: tuple[str, ...]
    has_dates: bool

    @property
    def is_start_named(self) -> bool:
        """Whether the headers call the start one, and not just a time."""
        return any(_side(header) == "start" for header in self.start)


def given_headers(table: Table, source: Source, name: str) -> tuple[str, ...] | None:
    """Return the headers that the setting `columns` gives for one name, or None if it leaves that open."""
    if (given := source.options.columns.get(name)) is None:
        return None
    return tuple(source.named(table, f"columns.{name}", header) for header in given if header)


def find_columns(table: Table, source: Source) -> tuple[Table, LogColumns]:
    """Tell which columns hold the start, and the end or the duration. A column with both ends is split."""
    start, end, duration = (given_headers(table, source, name) for name in ("start", "end", "duration"))
    if start is None and source.options.time_column:
        start = (source.named(table, "time_column", source.options.time_column),)
    named = (*(start or ()), *(end or ()))
    others = [h for name in source.options.columns for h in given_headers(table, source, name) or ()]
    shapes = _shapes(table, named, leave=set(others) - set(named))
    if duration is None:
        duration = duration_headers(
            table, [h for h in table.frame if _may_be_duration(h, shapes, named)], source
        )
    shapes = {header: shape for header, shape in shapes.items() if header not in duration}
    timed = list(shapes)
    free = {h: shape for h, shape in shapes.items() if h not in named and not _has_word(h, _ASIDE)}
    spans = [h for h in start or free if shapes.get(h) in ("span", "interval")]
    if spans and not end and (start or not any(_side(h) == "end" for h in free if h not in spans)):
        table, first, last = with_span_split(table, spans[0])
        shapes[first] = "clock" if shapes[spans[0]] == "span" else "stamp"
        start, end = (*(header for header in start or () if header != spans[0]), first), (last,)
        timed += [first, last]
    start = start or _take(free, "start") or _take(free, None) or _lost(table, "start")
    start = _completed(start, shapes, free, "start")
    if end is None:
        end = _take(free, "end") or _lost(table, "end")
    end = _completed(end, shapes, free, "end")
    if not start:
        timed = [header for header in timed if header not in end]
        raise source.error(
            f"no column says when an outage starts, among {listed(table.frame.columns, most=20)}. "
            + (
                f"If it is {timed[0]!r}, set {source.remedy('columns.start', timed[0])}."
                if timed
                else "Head it start, and write times like 2025-06-02 14:00."
            )
        )
    if [shapes.get(header) for header in start] == ["date"]:
        source.warn(f"column {start[0]!r} has no times of day, so each outage is taken to start at midnight.")
    spare = () if end else _completed(_take(free, None), shapes, free, "end")
    has_dates = any(shapes.get(header) != "clock" for header in start)
    return table, LogColumns(start, end, duration, spare, (*timed, *start, *end), has_dates)


def with_spare_end(table: Table, columns: LogColumns, source: Source) -> LogColumns:
    """Take the other column of times as the end, in a log that names no end and no duration."""
    if columns.spare and "end" not in source.options.columns:
        source.warn(
            f"column {' and '.join(map(repr, columns.spare))} is read as the end of each outage. To confirm "
            f"that, or to name another, set {source.remedy('columns.end', list(columns.spare))}."
        )
        return replace(columns, end=columns.spare)
    unused = [header for header in columns.timed if header not in columns.start]
    # An estimate may be all that there is, and "Outage time" beside a start is how long it lasted.
    likely = [("end", h) for h in unused if _has_word(h, _EDGES["end"])]
    likely += [("duration", h) for h in unused if _side(h) == "start" and not _has_word(h, _ASIDE)]
    advice = "Add one headed end or duration_h, or a row for each return of the grid."
    for name, header in likely[:1]:
        advice = f"If {header!r} is its {name}, set {source.remedy(f'columns.{name}', header)}."
    raise source.error(
        f"no column says when an outage ends, among {listed(table.frame.columns, most=20)}. {advice}"
    )


def _words(header: str) -> tuple[str, ...]:
    """Return a header's words, also those that a database runs together, as in ESTDATEON."""
    known = {*_BY_LIKELIHOOD["start"], *_BY_LIKELIHOOD["end"], *_ASIDE, "date", "time", "actual"}
    found: list[str] = []
    for word in words(header):
        pieces = list(filter(None, re.split("(date|time)", word)))
        found += pieces if word not in known and known.issuperset(pieces) else [word]
    return tuple(found)


def _has_word(header: str, among: Iterable[str]) -> bool:
    return not set(among).isdisjoint(_words(header))


def _side(header: str) -> str | None:
    """Return the end of an outage that a header names."""
    for vocabulary in (_EDGES, _SMALL_WORDS):
        sides = [side for side, known in vocabulary.items() if _has_word(header, known)]
        if len(sides) == 1:
            return sides[0]
        if sides:  # the later word tells more, as in "Trip end" and "Outage back"
            return next(side for word in _words(header)[::-1] for side in sides if word in vocabulary[side])
    return None


def _shapes(table: Table, named: tuple[str, ...], leave: set[str]) -> dict[str, str]:
    """Return the columns of dates and times, with their shapes."""
    shapes = {}
    for header in (str(header) for header in table.frame if header not in leave):
        cells = table.frame[header]
        is_named = header in named or _has_word(header, _TIME_WORDS) or _is_only_an_edge(header)
        is_edge = _has_word(header, (*_EDGES["start"], *_EDGES["end"]))
        shape = shape_of_column(cells, is_named=is_named or is_edge)
        # 3 under "Trip count" or "Day" is no hour, and 45000 under "Down time (s)" is no date.
        is_count = not is_named or _has_word(header, _COUNTED) if shape == "clock" else names_a_length(header)
        if shape and (header in named or not is_count or not cells.str.fullmatch(r"[\d.,]*").all()):
            shapes[header] = shape
    return shapes


def _is_only_an_edge(header: str) -> bool:
    """Whether a header such as "Mains off" or "From (hrs)" can only be a time, unlike "First floor"."""
    plain = {"outage", "power", "mains", "grid", "supply", "at", "utc", "local", "h", "hr", "hrs", "hours"}
    known = {*_BY_LIKELIHOOD["start"], *_BY_LIKELIHOOD["end"], *plain}
    return _side(header) is not None and set(_words(header)) <= known


def _may_be_duration(header: str, shapes: dict[str, str], named: tuple[str, ...]) -> bool:
    """Whether a column is no edge. "Off (hrs)" and "Down time" are edges if they have opposites."""
    if header in named or shapes.get(header) not in (None, "clock"):
        return False
    if header not in shapes:
        return True
    if (side := _side(header)) is None:  # unless it is the only time of day
        return (
            not names_a_unit(header)
            or _has_word(header, {"duration"})
            or any(shapes[other] != "date" for other in shapes if other != header)
        )
    if _has_word(header, _EDGES[side]) and not _has_word(header, {"duration"}):
        return False
    opposites = [other for other in shapes if shapes[other] == "clock" and _side(other) not in (None, side)]
    is_stated = _has_word(header, {"duration"})
    return is_stated or not any(names_a_unit(other) == names_a_unit(header) for other in opposites)


def _take(
    free: dict[str, str], side: str | None, shapes: tuple[str, ...] = ("stamp", "clock", "date")
) -> tuple[str, ...]:
    """Take the free header that best names a side, or the first that names none."""
    found = [header for header, shape in free.items() if shape in shapes and _side(header) == side]
    if not found:
        return ()

    def rank(header: str) -> tuple[bool, int, int]:
        if side is None:
            return free[header] == "date", 0, 0
        word = min(
            _BY_LIKELIHOOD[side].index(word) for word in _words(header) if word in _BY_LIKELIHOOD[side]
        )
        # What happened counts before what was planned.
        return free[header] == "date", -1 if "actual" in _words(header) else word, len(header)

    best = min(found, key=rank)
    del free[best]
    return (best,)


def _lost(table: Table, side: str) -> tuple[str, ...]:
    """Return our own column for a side though its cells are no times, so that they are refused by row."""
    return tuple(header for header in table.frame if _words(header) == (side,))[:1]


def _completed(
    edge: tuple[str, ...], shapes: dict[str, str], free: dict[str, str], side: str
) -> tuple[str, ...]:
    """Add to a time of day its date, or to a date its time of day. The date comes first."""
    if len(edge) == 1 and shapes.get(edge[0]) in ("clock", "date"):
        lacking = ("date", "stamp") if shapes[edge[0]] == "clock" else ("clock",)
        other = _take(free, side, lacking)
        # An end's date with no word for it stands beside its time; one further off is of something else.
        order = list(shapes)
        near = {
            h: s
            for h, s in free.items()
            if side == "start" or abs(order.index(h) - order.index(edge[0])) == 1
        }
        if not other and (other := _take(near, None, lacking[:1])):
            del free[other[0]]
        edge = (*edge, *other)
    return tuple(sorted(edge, key=lambda header: shapes.get(header) == "clock"))
