"""Tell which columns and registers of a meter's table hold which site's load or generation."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.notes import listed
from geoshare.series.header_row import JOIN
from geoshare.series.meters.site_labels import ALL_SITES, SiteLabels
from geoshare.series.meters.units import header_unit, in_known_units, read_values
from geoshare.series.preamble import Facts
from geoshare.series.raw_series import RawSeries, TimeColumn
from geoshare.series.source import Source
from geoshare.series.stamp_formats import shape_of
from geoshare.series.vocabulary import (
    COUNTERS,
    SITES,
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
_MOST_REGISTERS = 24


@dataclass(frozen=True)
class Readings:
    """A file's columns by site, in kW, in kWh, or as written where `quantities` has None.

    `is_own` says that the file is in geoshare's documented layout, where a bare number is in kW.
    """

    file: RawSeries
    headers: tuple[str, ...]
    quantities: tuple[str | None, ...]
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
        return _wide(time, facts, matched, inventory, source)
    others = [header for header in headers if header != label]
    time, unit_header = in_known_units(time, others, source)
    values = _value_headers(time.table, [h for h in others if h != unit_header], facts, measured, source)
    if not values:
        ids_text = listed(inventory.ids, most=5)
        stray = f"no column ({listed(others, most=5)}) matches a site's id ({ids_text}), and "
        raise source.error(
            f"{'' if label else stray}it is not clear which column holds the {kind}, among "
            f"{listed(others, most=20)}. Name it {_OWN_VALUES[measured][0]}_kw, or set "
            f"{source.remedy('column', (others or ['Value'])[-1])}; a list of columns is added up."
        )
    time, column, ids = _rows_by_site(time, label, values, facts, kind, inventory, source)
    rest = [header for header in others if header not in (unit_header, *values)]
    keep, register = _choose_registers(time, rest, column, measured, source)
    time, column = time.take(keep), column[keep]
    parts = [read_values(time.table, header, facts, source, unit_header=unit_header) for header in values]
    if len({quantity for _, quantity in parts}) > 1:
        raise source.error(
            f"columns {listed(values)} are not all power or all energy. Set {source.remedy('unit', 'kWh')}."
        )
    numbers = np.sum([numbers for numbers, _ in parts], axis=0)
    if np.isnan(numbers).any():
        for header in others:  # Fluvius leaves a zero empty, and says why
            is_idle = time.table.frame[header].str.fullmatch(_NOTHING_USED).to_numpy(bool)
            numbers[np.isnan(numbers) & is_idle] = 0
    if (facts.flow or flow_named(values[0])) == "export":
        _warn_of_export(values[0], kind, source)
    source.account["Values"] = f"column {listed(map(repr, values))}" + (f", by {label}" if label else "")
    file = time.with_values(ids, numbers, column=column, register=register)
    is_one_yield = ids == [ALL_SITES] and len(headers) == 1
    is_own = (own_label is not None or is_one_yield) and register is None and "Layout" not in source.account
    return Readings(file, (values[0],) * len(ids), (parts[0][1],) * len(ids), is_own)


def _wide(
    time: TimeColumn, facts: Facts, matched: dict[str, str], inventory: SiteLabels, source: Source
) -> Readings:
    table = time.table
    headers = [str(header) for header in table.frame.columns if header not in time.headers]
    if source.options.site is not None:
        headers = [header for header, site in matched.items() if site == inventory.of(source.options.site)]
        matched = {header: matched[header] for header in headers}
    by_site = defaultdict(list)
    for header, site in matched.items():
        by_site[site].append(header)
    for alike in by_site.values():
        # An inverter's log gives its counter beside its power.
        counters = [header for header in alike if JOIN in header and has_word(header, COUNTERS)]
        if len(alike) > 1 and len(counters) != 1:
            raise source.error(
                f"columns {listed(alike)} mean the same site. Keep one a site, or choose one with "
                f"{source.remedy('column', alike[0])}."
            )
        for header in set(alike) - set(counters or alike):
            del matched[header]
            headers.remove(header)
    inventory.report(headers, matched, "column", source, of_strays=not facts.name)
    parts = [read_values(table, h, facts, source, is_id=h == site) for h, site in matched.items()]
    source.account["Values"] = f"a column for each site: {listed(matched)}"
    file = time.with_values(list(matched.values()), np.array([numbers for numbers, _ in parts]).T)
    return Readings(file, tuple(matched), tuple(quantity for _, quantity in parts), is_own=True)


def _best_of_each(table: Table, matched: dict[str, str], kind: str) -> dict[str, str]:
    """Of each site's columns, such as its import and its export, keep those that best fit the kind."""
    ranks = {header: _rank(header, table.frame[header], kind) for header in matched}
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
    numeric = [h for h in headers if _is_numeric(table.frame[h]) and not names_a_meter(h)]
    filled = [header for header in numeric if (table.frame[header] != "").any()] or numeric
    ranks = {header: _rank(header, table.frame[header], kind) for header in filled}
    best = [header for header, rank in ranks.items() if rank[0] and rank == max(ranks.values())]
    if own and (len(own) == 1 or split_unit(own[0])[0] != split_unit(own[1])[0]):
        return own[:1]
    if len(best) == 1:
        return best
    return headers if len(headers) == 1 else []


def _rank(header: str, cells: pd.Series, kind: str) -> tuple[int, bool, bool]:
    """Rank a column as the one that holds the load or the generation; 0 if it cannot."""
    flow = flow_named(header)
    unit = header_unit(header)
    is_id = cells.nunique() == 1 and bool(re.fullmatch(r"\d{6,}", cells.iloc[0]))
    if is_id or flow not in (None, *_FLOWS[kind]) or (unit and UNITS[unit][0] not in ("power", "energy")):
        return 0, False, False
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
            f"Add a column meter_id to the inventory, or set {source.key}.site and "
            f"{source.remedy('rows', {label: labels[0]})}."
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
            raise source.error(
                f"cannot tell which rows hold the {kind}: the register in column {header!r} is "
                f"{listed(names)}. Set {source.remedy('rows', {header: names[0]})}; a list of values is "
                "added up."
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
            f"{name!r} is what the site gives to the grid, not its load. Give the file of its consumption, "
            f"or set {source.remedy('column', name)}."
        )
    source.warn(
        f"{name} is what was fed into the grid. Generation that the site used itself is missing from it."
    )
