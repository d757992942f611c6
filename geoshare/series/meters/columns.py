"""Tell which columns and registers of a meter's table hold which site's load or generation."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.notes import listed
from geoshare.series.header_row import JOIN
from geoshare.series.meters.parts import added, are_parts, names_a_part
from geoshare.series.meters.units import Values, header_unit, in_known_units, read_values, unit_grade
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import RawSeries, TimeColumn
from geoshare.series.site_labels import ALL_SITES, SiteLabels
from geoshare.series.source import Source
from geoshare.series.stamp_formats import shape_of
from geoshare.series.vocabulary import (
    COUNTERS,
    SITES,
    TOTALS,
    VALUES,
    Flow,
    flow_named,
    has_word,
    names_a_meter,
    register_flow,
)
from geoshare.tables import Table
from geoshare.tables.headers import UNITS, fold, split_unit, words
from geoshare.tables.numbers import MISSING

_OWN_VALUES = {
    "load": ("load", "consumption", "demand"),
    "generation": ("renewable", "generation", "production", "pv", "solar"),
}
_FIGURE = r"\W{0,3}\d[\d\s.,']*(?:[eE][-+]?\d+)? ?[^\W\d]{0,4}\W?$"
_NOTHING_USED = r"(?i)geen verbruik|no consumption|pas de consommation|kein verbrauch"
# What may stand for each kind, the better first. A grid meter sees only what passes it.
_FLOWS: dict[str, tuple[Flow, Flow]] = {"load": ("load", "import"), "generation": ("generation", "export")}
_REGISTER_WORDS = frozenset({"register", "direction", "channel", "obis", "flow", "metier"})
_EXTREMES = frozenset({"max", "maximum", "min", "minimum"})
_MOST_REGISTERS = 24


@dataclass(frozen=True)
class Readings:
    """A file's columns by site, in kW, in kWh, or as written where `quantities` and `units` have None.

    `is_own` says that the file is in geoshare's documented layout, where a bare number is in kW.
    """

    file: RawSeries
    headers: tuple[str, ...]
    quantities: tuple[str | None, ...]
    units: tuple[str | None, ...]
    is_own: bool


def read_columns(
    time: TimeColumn, facts: Facts, kind: str, inventory: SiteLabels, source: Source
) -> Readings:
    """Read a column for each site, rows that name their site, or the one series of one site.

    `kind` is "load", "generation" or "yield". A yield that names no site is for `ALL_SITES`.
    """
    table, options = time.table, source.options
    measured = "load" if kind == "load" else "generation"
    headers = [str(header) for header in table.frame.columns if header not in time.headers]
    own_label = table.find(*SITES)
    if own_label not in headers or own_label in inventory.site_of:
        own_label = None
    matched = {} if own_label or options.column else inventory.match(headers)
    label = own_label or (None if matched else _label_column(table, headers, inventory))
    if not (matched or label or options.column or facts.column):
        matched = _best_of_each(table, inventory.within(headers), measured)
    if matched and (options.site is None or inventory.of(options.site) in matched.values()):
        return _wide(time, facts, matched, measured, inventory, source)
    others = [header for header in headers if header != label]
    time, unit_header = in_known_units(time, others, source)
    values = _value_headers(time.table, [h for h in others if h != unit_header], facts, measured, source)
    if not values:
        ids_text = listed(inventory.ids, most=5)
        stray = f"no column ({listed(others, most=5)}) matches a site's id ({ids_text}), and "
        likely = _likely_headers(time.table, [h for h in others if h != unit_header], measured)
        raise source.error(
            f"{'' if label else stray}it is not clear which column holds the {kind}, among "
            f"{listed(others, most=20)}. Name it {_OWN_VALUES[measured][0]}_kw"
            + (
                f", or choose among {listed(likely)} with {source.remedy('column', likely[0])}; a list of "
                "columns is added up."
                if likely
                else "."
            )
        )
    time, column, ids = _rows_by_site(time, label, values, facts, kind, inventory, source)
    rest = [header for header in others if header not in (unit_header, *values)]
    keep, register = _choose_registers(time, rest, column, measured, source)
    time, column = time.take(keep), column[keep]
    read = _read_sum(time.table, values, facts, inventory, source, unit_header=unit_header)
    numbers = read.numbers
    if np.isnan(numbers).any():
        for header in others:  # Fluvius leaves a zero empty, and says why
            is_idle = time.table.frame[header].str.fullmatch(_NOTHING_USED).to_numpy(bool)
            numbers[np.isnan(numbers) & is_idle] = 0
    if (facts.flow or flow_named(values[0])) == "export":
        _warn_of_export(values[0], kind, source)
    elif flow_named(values[0]) == "other" and read.unit is None and not options.column:
        source.warn(f"column {values[0]!r} is read as the {kind}, though its header says otherwise.")
    source.account["Values"] = f"column {listed(map(repr, values))}" + (f", by {label}" if label else "")
    file = time.with_values(ids, numbers, column=column, register=register)
    is_one_yield = ids == [ALL_SITES] and len(headers) == 1
    is_own = (own_label is not None or is_one_yield) and register is None and "Layout" not in source.account
    return Readings(
        file, (values[0],) * len(ids), (read.quantity,) * len(ids), (read.unit,) * len(ids), is_own
    )


def _read_sum(
    table: Table,
    headers: list[str],
    facts: Facts,
    inventory: SiteLabels,
    source: Source,
    *,
    unit_header: str | None = None,
) -> Values:
    """Read the columns of one series, and add them up."""
    parts = [
        read_values(table, header, facts, source, unit_header=unit_header, is_id=inventory.is_label(header))
        for header in headers
    ]
    if len({part.quantity for part in parts}) > 1:
        raise source.error(
            f"columns {listed(headers)} are not all power or all energy. List the file once for each of them."
        )
    if len(headers) > 1 and not source.options.column:
        source.notes.assume(
            f"columns {listed(headers)} of {source.path.name}", "added up", "they are tariffs or phases"
        )
    return replace(parts[0], numbers=added(np.array([part.numbers for part in parts])))


def _wide(
    time: TimeColumn, facts: Facts, matched: dict[str, str], kind: str, inventory: SiteLabels, source: Source
) -> Readings:
    table = time.table
    headers = [str(header) for header in table.frame.columns if header not in time.headers]
    if source.options.site is not None:
        headers = [header for header, site in matched.items() if site == inventory.of(source.options.site)]
        matched = {header: matched[header] for header in headers}
    by_site = defaultdict(list)
    for header, site in matched.items():
        by_site[site].append(header)
    grades = {h: 2 if inventory.is_label(h) else unit_grade(header_unit(h, table)) for h in matched}
    if unusable := [header for header in matched if not grades[header]]:
        if len(unusable) == len(matched) and not source.options.unit:
            read_values(table, unusable[0], facts, source)  # refuses it
        if not source.options.unit:
            source.warn(f"column {listed(unusable)} is in no unit of power or energy, and is not used.")
    inventory.report(headers, matched, "column", source, of_strays=not facts.name)
    chosen = {}
    for site, alike in by_site.items():
        best = max(grades[header] for header in alike)
        if best or source.options.unit:
            usable = [header for header in alike if grades[header] >= min(best, 2)]
            chosen[site] = _of_one_site(table, usable, site, kind, source)
    parts = [_read_sum(table, found, facts, inventory, source) for found in chosen.values()]
    source.account["Values"] = (
        f"a column for each site: {listed(h for found in chosen.values() for h in found)}"
    )
    return Readings(
        time.with_values(list(chosen), np.array([part.numbers for part in parts]).T),
        tuple(found[0] for found in chosen.values()),
        tuple(part.quantity for part in parts),
        tuple(part.unit for part in parts),
        is_own=True,
    )


def _of_one_site(table: Table, headers: list[str], site: str, kind: str, source: Source) -> list[str]:
    """Return those of a site's columns that make its series."""
    # An inverter's log gives its counter beside its power.
    counters = [header for header in headers if JOIN in header and has_word(header, COUNTERS)]
    if len(counters) == 1:
        return counters
    if len(headers) == 1 or are_parts(table, headers):
        return headers
    likely = next(iter(_likely_headers(table, headers, kind)), headers[0])
    raise source.error(
        f"columns {listed(headers)} mean the same site. Keep one a site, or list the file once for each "
        f"site, with {source.remedy('column', likely, site=site)}."
    )


def _best_of_each(table: Table, matched: dict[str, str], kind: str) -> dict[str, str]:
    """Of each site's columns, such as its import and its export, keep those that best fit the kind."""
    ranks = {header: _rank(header, table, kind) for header in matched}
    best = {site: ranks[header] for header, site in sorted(matched.items(), key=lambda item: ranks[item[0]])}
    return {header: site for header, site in matched.items() if ranks[header] == best[site] and best[site][0]}


def _label_column(table: Table, headers: list[str], inventory: SiteLabels) -> str | None:
    """Return the column that says whose each row is: one that holds sites' ids, or else meters' numbers."""
    named = [header for header in headers if names_a_meter(header)]
    texts = [h for h in headers[:50] if h not in named and not _is_numeric(table.frame[h])]
    for header in (*named, *texts):
        if inventory.match(list(table.frame[header].unique()[:2000])):
            return header
    return named[0] if named else None


def _is_numeric(cells: pd.Series) -> bool:
    sample = cells.iloc[:: max(1, len(cells) // 499)].unique()
    head = [cell for cell in sample if cell.casefold() not in MISSING]
    figures = sum(bool(re.match(_FIGURE, cell)) for cell in head)
    return figures >= len(head) / 2 and not any(shape_of(cell) or register_flow(cell) for cell in head[:3])


def _value_headers(table: Table, headers: list[str], facts: Facts, kind: str, source: Source) -> list[str]:
    """Return the columns of values; none if it is not clear which they are."""
    if source.options.column:
        return [source.named(table, "column", name) for name in source.options.column]
    if kind == "generation" and facts.column and (known := table.find(facts.column)):
        return [known]
    if facts.column and kind == "load":
        raise source.error(f"this is simulated generation. Give it as series.renewable, not as {source.key}.")
    own = [h for name in _OWN_VALUES[kind] for h in headers if split_unit(h)[0] == name]
    own = [header for header in own if unit_grade(header_unit(header, table)) > 1]
    ranks = _ranks(table, headers, kind)
    best = [header for header, rank in ranks.items() if rank[0] and rank == max(ranks.values())]
    if own and (len(own) == 1 or split_unit(own[0])[0] != split_unit(own[1])[0]):
        return own[:1]
    if len(best) == 1 or are_parts(table, best):
        return best
    return headers if len(headers) == 1 else []


def _ranks(table: Table, headers: list[str], kind: str) -> dict[str, tuple[float, bool, bool]]:
    numeric = [h for h in headers if _is_numeric(table.frame[h]) and not names_a_meter(h)]
    filled = [header for header in numeric if (table.frame[header] != "").any()] or numeric
    return {header: _rank(header, table, kind) for header in filled}


def _likely_headers(table: Table, headers: list[str], kind: str) -> list[str]:
    """Return the likeliest columns of the kind: a total or a mean first, and extremes and parts last."""
    ranks = _ranks(table, headers, kind)
    best = [header for header, rank in ranks.items() if rank[0] and rank[0] == max(ranks.values())[0]]
    return sorted(
        best, key=lambda h: (has_word(h, _EXTREMES), names_a_part(h), not has_word(h, TOTALS | {"avg"}))
    )


def _rank(header: str, table: Table, kind: str) -> tuple[float, bool, bool]:
    """Rank a column as the one that holds the load or the generation; 0 if it cannot."""
    cells, unit = table.frame[header], header_unit(header, table)
    grade = unit_grade(unit)
    flow = flow_named(
        " ".join(w for w in words(header) if w not in (unit, "apparent")) if grade == 1 else header
    )
    is_id = cells.nunique() == 1 and bool(re.fullmatch(r"\d{6,}", cells.iloc[0]))
    if is_id or flow not in (None, *_FLOWS[kind]) or not grade:
        return 0, False, False
    if grade == 1:  # amps and kVA serve only where no column is in kW
        return 2.5 if flow in (kind, "import") else 1.5, "dc" in words(header), False
    by_name = 2 if has_word(header, VALUES) else 1
    # What passes a grid meter is near a site's load, but far from its generation.
    level = {"load": 6, "generation": 6, "import": 5, "export": 1, None: 3 if unit else by_name}[flow]
    return level, "dc" not in words(header), bool(unit and UNITS[unit][0] == "energy")


def _rows_by_site(
    time: TimeColumn,
    label: str | None,
    values: list[str],
    facts: Facts,
    kind: str,
    inventory: SiteLabels,
    source: Source,
) -> tuple[TimeColumn, Ints, list[str]]:
    """Return the rows that belong to a site, the position of each row's site, and the sites."""
    site = source.options.site
    codes = np.zeros(len(time.table.frame), dtype=np.int64)
    labels: list[str] = []
    if label:
        codes, found = pd.factorize(time.table.frame[label])
        labels = [str(text) for text in found]
    matched = inventory.match(labels)
    if site is not None:
        matched = {text: site_id for text, site_id in matched.items() if site_id == inventory.of(site)}
    if not matched and len(labels) > 1:
        raise source.error(
            f"no {label} ({listed(labels, most=5)}) matches a site's id ({listed(inventory.ids, most=5)}). "
            "Add a column meter_id to the inventory, or list the file once for each site, with "
            f"{source.remedy('rows', {label: labels[0]}, site=site or inventory.ids[0])}."
        )
    if not matched:
        is_for_all = kind == "yield" and site is None
        site_id = ALL_SITES if is_for_all else inventory.sole_site(values, labels, facts, kind, source)
        return time, np.zeros(len(codes), dtype=np.int64), [site_id]
    inventory.report(labels, matched, str(label), source, of_strays=site is None)
    # Two meters of one site add up, but two spellings of its id are one series.
    keys = [text if text in matched and inventory.is_meter(text) else matched.get(text) for text in labels]
    column_of_label, unique = pd.factorize(pd.Series(keys, dtype=object))
    column = column_of_label[codes]
    return time.take(column >= 0), column[column >= 0], [matched.get(key, key) for key in unique]


def _choose_registers(
    time: TimeColumn, headers: list[str], column: Ints, kind: str, source: Source
) -> tuple[Bools, Ints | None]:
    """Keep the rows of the registers that measure this kind. Return also the register of each."""
    frame = time.table.frame
    everything = np.ones(len(frame), dtype=bool)
    keys = pd.DataFrame({"column": column, "wall": time.stamps.wall_s})
    repeats = keys.duplicated().mean() > 0.2
    # A status may change with the register, so a column that names registers is asked first.
    for header in sorted(headers, key=lambda h: not all(map(register_flow, frame[h].iloc[:20]))):
        codes, names = pd.factorize(frame[header])
        if len(names) > _MOST_REGISTERS:
            continue
        splits = repeats and keys.assign(register=codes).duplicated().mean() < keys.duplicated().mean() - 0.1
        if any(fold(header) == fold(name) for name in source.options.rows):
            if splits:
                return everything, codes
            continue
        flows = [register_flow(name) for name in names]
        if not (splits or (has_word(header, _REGISTER_WORDS) and set(flows) - {None, "other"})):
            continue
        flow = next((flow for flow in _FLOWS[kind] if flow in flows), None)
        if flow is None or None in flows:
            unknown = [name for name, found in zip(names, flows, strict=True) if found is None]
            likely = [name for name, found in zip(names, flows, strict=True) if flow and found == flow]
            likely = likely or list(filter(names_a_part, unknown)) or unknown[:1]
            raise source.error(
                f"cannot tell which rows hold the {kind}: the register in column {header!r} is "
                f"{listed(names)}. "
                + (
                    f"Choose with {source.remedy('rows', {header: likely})}; those in the list are added up."
                    if likely
                    else f"Export the {kind} too."
                )
            )
        wanted = np.array([found == flow for found in flows])
        source.account["Rows"] = f"those whose {header} is {listed(names[wanted])}"
        if flow == "export":
            _warn_of_export(listed(names[wanted]), kind, source)
        elif flow == "import" and "export" in flows:
            source.warn(
                f"the load is taken from {header} {listed(names[wanted])}, without {listed(names[~wanted])}. "
                "A grid meter misses the load that a site's own panels cover: if the site has panels, its "
                "pv_kwp counts them a second time."
            )
        return wanted[codes], codes[wanted[codes]]
    return everything, None


def _warn_of_export(name: str, kind: str, source: Source) -> None:
    """Say that what a site feeds into the grid is neither its load nor all its generation."""
    if kind == "load" and not source.options.column:
        raise source.error(
            f"{name!r} is what the site gives to the grid, not its load. Give the file of its consumption."
        )
    source.warn(
        f"{name} is what was fed into the grid. Generation that the site used itself is missing from it."
    )
