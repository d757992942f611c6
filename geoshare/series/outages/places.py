"""Tell whom each row of a log cuts: find the column that holds the inventory's feeders or sites."""

import difflib
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.inventory.optional import BLANK_NAMES
from geoshare.notes import listed
from geoshare.series.outages.alarms import OF_CAUSES
from geoshare.series.outages.cells import mapped
from geoshare.series.outages.columns import given_headers
from geoshare.series.site_labels import SiteLabels
from geoshare.series.source import Source
from geoshare.series.vocabulary import has_word, word_set
from geoshare.study.words import name_key
from geoshare.tables import Table
from geoshare.tables.headers import fold, words

_EVERY = ("all", "all feeders", "all sites", "*")
# The likelier words come first.
_FEEDER_WORDS = words(
    "feeder feeders circuit depart abgang alimentador alimentatore circuito line ligne leitung block zone "
    "area group substation"
)
_SITE_WORDS = words("site siteid sitecode station bts enodeb nodeb gnodeb tower ne nmi meter")
_HEADER_WORDS = {"feeder": _FEEDER_WORDS, "site": _SITE_WORDS}
# These say that a row is about one place, though not whether that is a site or a feeder.
_PLACE_WORDS = word_set(
    "municipality town city village suburb district county region province ward locality location address "
    "commune ville ort municipio cluster transformer host hostname device object node"
)
_OF_FIGURES = frozenset({"voltage", "customers", "count", "type", "class", "priority", "status"})
_MOST_COMPARED = 2000
_NEAR = 0.8


@dataclass(frozen=True)
class Served:
    """The inventory's sites, and its feeders as `name_key` gives them; "" is that of the sites with none."""

    sites: SiteLabels
    feeders: Collection[str]


@dataclass(frozen=True)
class _Match:
    """One column, read as feeders or as sites. `names` has ours for each cell that names any."""

    header: str
    kind: str
    names: dict[str, list[str]]
    loose: dict[str, str]
    rows: int

    @property
    def word_rank(self) -> int:
        """How surely the header says this kind; 0 if it does not."""
        return _word_rank(self.header, self.kind)


def who_is_cut(
    table: Table, headers: list[str], served: Served, source: Source
) -> tuple[pd.DataFrame, list[str]]:
    """Return whom the rows cut, and the headers that say so.

    Returns
    -------
    pandas.DataFrame
        Indexed by position in the table, once for each of our feeders or sites that the row names: `feeder`
        and `site`. Both are None where every site is cut. Other rows are left out.
    """
    options = source.options
    everyone = pd.DataFrame({"feeder": None, "site": None}, index=range(len(table.frame)), dtype=object)
    own = {"site": None if options.site is None else served.sites.of(options.site)}
    own["feeder"] = None if options.feeder is None else _own_feeder(options.feeder, served, source)
    given = {kind: given_headers(table, source, kind) for kind in own}
    if any(given.values()):
        candidates = [(header, kind) for kind, named in given.items() for header in named or ()]
    else:
        headers = [header for header in headers if not has_word(header, OF_CAUSES)]
        candidates = [(header, kind) for kind in own if given[kind] is None for header in headers]
    matches = [_match(table.frame[h], kind, served, is_given=bool(given[kind])) for h, kind in candidates]
    by_feeder, by_site = (
        max((m for m in matches if m.kind == kind and m.rows), key=_preference, default=None)
        for kind in ("feeder", "site")
    )
    if by_feeder and by_site and not given["site"]:
        # A site is often named after the town that also names its feeder.
        is_same = by_feeder.header == by_site.header
        is_sure = by_site.word_rank or not (is_same or by_site.loose or by_site.rows * 2 < by_feeder.rows)
        by_feeder, by_site = (None if is_same else by_feeder, by_site) if is_sure else (by_feeder, None)
    best = by_site or by_feeder
    if best is None and not any(own.values()) and not options.columns.keys() & own.keys():
        best = _by_short_names(table, matches, served, source)
    if any(own.values()) and best is None:
        _check_one_place(table, matches, source)
        return everyone.assign(**own), []
    if best is None:
        if not any(named == () for named in given.values()) or any(given.values()):
            _check_no_place(table, matches, served, source, is_given=any(given.values()))
        return everyone, []
    cut = _cut_by(table, best, by_feeder if by_site else None, served, source)
    if any(own.values()):
        is_own = cut[best.kind].isna() | (cut[best.kind] == own[best.kind]) | (own[best.kind] is None)
        return cut[is_own].assign(**own), [best.header]
    _warn_of_spared(cut, best.kind, served, source)
    return cut, [match.header for match in (by_site, by_feeder) if match]


def _by_short_names(table: Table, matches: list[_Match], served: Served, source: Source) -> _Match | None:
    """Find a column that is mostly our short numbers or letters, where no header names a feeder or a site."""
    if any(_preference(match)[0] for match in matches):
        return None
    for header, kind in ((match.header, match.kind) for match in matches):
        cells = table.frame[header]
        counts_rows = len(cells) > 1 and cells.tolist() == [str(n + 1) for n in range(len(cells))]
        match = _match(cells, kind, served, is_given=True)
        if match.rows * 2 > len(cells) and not counts_rows and not has_word(header, _OF_FIGURES):
            source.warn(
                f"column {header!r} is read as the {kind} that is cut. If it is something else, and every "
                f"row cuts every site, set {source.remedy('columns.feeder', '')}."
            )
            return match
    return None


def _preference(match: _Match) -> tuple[bool, int, int]:
    # A column headed "Feeder" or "Site" beats any other; "Zone" and "Area" must earn it by their rows.
    is_plain = match.word_rank > len(_HEADER_WORDS[match.kind]) - 3
    return is_plain, match.rows, match.word_rank * 1000 - len(match.header)


def _word_rank(header: str, kind: str) -> int:
    known = _HEADER_WORDS[kind]
    ranks = [len(known) - known.index(word) for word in words(header) if word in known]
    return 0 if has_word(header, _OF_FIGURES) else max(ranks, default=0)


def _own_feeder(name: str, served: Served, source: Source) -> str:
    if (key := name_key(name)) and key in served.feeders:
        return key
    raise source.error(
        f"{source.key}.feeder is {name!r}, but {_our_feeders(served)}. Correct it, or the inventory's column."
    )


def _our_feeders(served: Served) -> str:
    known = sorted(filter(None, served.feeders))
    return f"the sites' feeders are {listed(known)}" if known else "the inventory gives no feeders"


def _spelling(name: str) -> tuple[str, ...]:
    """Return a name's letters and numbers: "Market-01" is "Market 1", but "F1-1" is not "F11"."""
    text = re.sub(r"(?<=\D) | (?=\D)", "", " ".join(words(name.removesuffix(".0"))))
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\d ]+", text))


def _match(cells: pd.Series, kind: str, served: Served, *, is_given: bool) -> _Match:
    header = str(cells.name)
    counts = cells.value_counts()
    is_named = is_given or _word_rank(header, kind) > 0
    # Serial numbers and remarks differ in every row, and are too many to spell out.
    if not is_named and len(counts) > max(_MOST_COMPARED, len(cells) / 2):
        counts = counts[
            counts.index.str.casefold().isin([*served.feeders, *map(str.casefold, served.sites.ids)])
        ]
    parts = {cell: [part.strip() for part in re.split("[;,|&]", cell)] for cell in counts.index}
    labels = list({label for cell, listing in parts.items() for label in (cell, *listing)})
    # A short number or a letter is more often a stage, a class or a row's number than a name.
    labels = [label for label in labels if label and (is_named or not re.fullmatch(r"[\d\W]{1,5}|.", label))]
    found = (
        _feeders_in(labels, served)
        if kind == "feeder"
        else _sites_in(labels, served.sites, is_named=is_named)
    )
    names = {
        cell: list(
            dict.fromkeys(found[part] for part in ([cell] if cell in found else listing) if part in found)
        )
        for cell, listing in parts.items()
    }
    names = {cell: ours for cell, ours in names.items() if ours}
    loose = {
        label: ours
        for label, ours in sorted(found.items())
        if name_key(label) != name_key(ours) and ours != served.sites.site_of.get(label)
    }
    return _Match(header, kind, names, loose, int(counts[list(names)].sum()))


def _feeders_in(labels: list[str], served: Served) -> dict[str, str]:
    by_spelling = defaultdict(list)
    for feeder in filter(None, served.feeders):
        by_spelling[_spelling(feeder)].append(feeder)
    known = set(served.feeders)
    alike = {
        label: [key] if (key := name_key(label)) in known else by_spelling.get(_spelling(label), [])
        for label in labels
    }
    return {label: feeders[0] for label, feeders in alike.items() if len(feeders) == 1}


def _sites_in(labels: list[str], sites: SiteLabels, *, is_named: bool) -> dict[str, str]:
    found = sites.match(labels)
    # Equipment is often named after its site, as in KD101_Hilltop. A remark may only mention one.
    within = sites.within(
        [label for label in labels if label not in found and (is_named or label.count(" ") < 2)]
    )
    return {label: sites.site_of[site] for label, site in (found | within).items()}


def _cut_by(
    table: Table, best: _Match, by_feeder: _Match | None, served: Served, source: Source
) -> pd.DataFrame:
    """List whom each row cuts. A row with no site cuts its feeder, where the log has both."""
    header, kind = best.header, best.kind
    cells = table.frame[header].reset_index(drop=True)
    keys = mapped(cells, name_key)
    is_blank = keys.isin(BLANK_NAMES) & ~cells.isin(list(best.names))
    blank_is_all = kind == "feeder" and best.word_rank > 0
    cuts_all = ~cells.isin(list(best.names)) & (keys.isin(_EVERY) | (is_blank & blank_is_all))
    parts = [
        pd.DataFrame({kind: cells.map(best.names).dropna().explode()}),
        pd.DataFrame(index=cells.index[cuts_all]),
    ]
    unplaced = is_blank & ~cuts_all
    if by_feeder:
        feeders = table.frame[by_feeder.header].reset_index(drop=True)
        parts.append(pd.DataFrame({"feeder": feeders[unplaced].map(by_feeder.names).dropna().explode()}))
        unplaced &= mapped(feeders, name_key).isin(BLANK_NAMES)
        if "site" not in source.options.columns:
            source.warn(
                f"each row cuts only the site in column {header!r}. If it cuts the whole feeder in "
                f"{by_feeder.header!r}, set {source.remedy('columns.feeder', by_feeder.header)}."
            )
    if unplaced.any():
        rows = table.name_rows(table.frame.index[unplaced.to_numpy()])
        source.warn(
            f"{rows} has nothing in column {header!r}, and is left out. Write all there to cut every site."
        )
    if not best.word_rank and kind not in source.options.columns:
        source.notes.assume(
            f"{kind} column of {source.path.name}", header, f"it holds the inventory's {kind}s"
        )
    if best.loose:
        pairs = listed(f"{label!r} as {ours}" for label, ours in best.loose.items())
        source.warn(f"{kind} {pairs} is read, though the inventory does not write it so.")
    if near := _near_misses((cell for cell in cells.unique() if cell not in best.names), kind, served):
        source.warn(f"{near}. Its rows are left out. If the two are the same, write them alike.")
    cut = pd.concat(parts).reindex(columns=["feeder", "site"]).astype(object).sort_index(kind="stable")
    return cut.where(cut.notna(), None)


def _near_misses(labels: Iterable[str], kind: str, served: Served) -> str:
    """Name the labels that are nearly ours. "Market 2" is not nearly "Market 1"."""
    ours = list(filter(None, served.feeders)) if kind == "feeder" else served.sites.ids
    by_numbers: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for name in ours:
        by_numbers[tuple(filter(str.isdigit, _spelling(name)))][fold(name)] = name
    by_spelling = {_spelling(name): name for name in ours}
    near = []
    for label in list(labels)[:_MOST_COMPARED]:
        alike = by_numbers[tuple(filter(str.isdigit, _spelling(label)))]
        found = [alike[key] for key in difflib.get_close_matches(fold(label), alike, n=1, cutoff=_NEAR)]
        # One name may have words that the other lacks, as "11kV Market 1 feeder" has.
        parts = words(label)[:12]
        phrases = (" ".join(parts[i:j]) for i in range(len(parts)) for j in range(len(parts), i, -1))
        found += [
            by_spelling[key]
            for phrase in phrases
            if len(phrase) > 1 and (key := _spelling(phrase)) in by_spelling
        ]
        found += [name for key, name in alike.items() if len(fold(label)) > 3 and fold(label) in key]
        if found:
            near.append(f"{label!r} is not the {kind} {found[0]}, but is like it")
    return listed(near)


def _naming_places(table: Table, matches: list[_Match]) -> list[_Match]:
    """Return the columns whose headers say that they name places, the likeliest first."""
    found = [
        match
        for match in matches
        if (match.word_rank or has_word(match.header, _PLACE_WORDS) or fold(match.header) == "alarmsource")
        and not mapped(table.frame[match.header], name_key).isin((*BLANK_NAMES, *_EVERY)).all()
    ]
    return sorted(found, key=lambda match: (not _preference(match)[0], -match.word_rank))


def _check_one_place(table: Table, matches: list[_Match], source: Source) -> None:
    """Refuse to give one site or feeder the outages of several."""
    chosen = {source.named(table, "rows", name) for name in source.options.rows}
    for match in _naming_places(table, matches)[:1]:
        if len(places := table.frame[match.header].unique()) > 1 and match.header not in chosen:
            raise source.error(
                f"it is given for one site or feeder, but column {match.header!r} names several: "
                f"{listed(places)}. Choose yours, such as the first, with "
                f"{source.remedy('rows', {match.header: places[0]})}."
            )


def _check_no_place(
    table: Table, matches: list[_Match], served: Served, source: Source, *, is_given: bool
) -> None:
    """Let a log cut every site only if it does not say whom it cuts."""
    naming = matches if is_given else _naming_places(table, matches)
    # A log for one town may give that town in every row.
    naming = [m for m in naming if is_given or m.word_rank or table.frame[m.header].nunique() > 1]
    for match in naming[:1]:
        labels = table.frame[match.header].unique()
        near = _near_misses(labels, match.kind, served)
        raise InputError(
            f"{table.where(table.frame.index)}: no site is on the log's feeders ({listed(labels)}), in "
            f"column {match.header!r}, and no column holds a site's id; {_our_feeders(served)}. "
            + (f"{near}. " if near else "")
            + "Write the sites' ids in the log, or give the sites a feeder column with its names."
            + (
                ""
                if is_given
                else f" If every row cuts every site, set {source.remedy('columns.feeder', '')}."
            )
        )
    unused = [h for h in dict.fromkeys(m.header for m in matches) if table.frame[h].nunique() > 1]
    if len(served.feeders) > 1 or (unused and len(served.sites.ids) > 1):
        source.warn(
            "no column holds the inventory's feeders or site ids, so each outage cuts every site. If not, "
            f"add a column headed feeder or site_id. If so, set {source.remedy('columns.feeder', '')}."
        )


def _warn_of_spared(cut: pd.DataFrame, kind: str, served: Served, source: Source) -> None:
    if np.asarray(cut.isna()).all(axis=1).any():
        return
    ours = served.feeders if kind == "feeder" else served.sites.ids
    if spared := sorted(set(ours) - set(cut[kind])):
        names = listed(name or "that of the sites with no feeder" for name in spared)
        source.notes.warn(f"{source.path.name} has no outage of these {kind}s: {names}. Check their names.")
