"""Match the labels in a series file to the sites of the inventory."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.header_row import JOIN
from geoshare.series.preamble import Facts
from geoshare.series.source import Source
from geoshare.series.vocabulary import names_a_meter
from geoshare.tables.headers import fold, split_unit, words

# The name of a yield that holds for every site.
ALL_SITES = ""


class SiteLabels:
    """The sites, by every label that a file may use: their ids, merged ids, names and meters' numbers."""

    def __init__(self, sites: pd.DataFrame) -> None:
        self.sites = sites
        self.ids = [str(site_id) for site_id in sites["site_id"]]
        parts: dict[str, list[str]] = defaultdict(list)
        for site_id, merged in zip(self.ids, sites.get("merged_ids", ()), strict=False):
            for part in merged.split("; ") if isinstance(merged, str) else ():
                parts[part].append(site_id)
        # The site that each id belongs to. A site that was merged from several has several.
        self.site_of = {part: found[0] for part, found in parts.items() if part and len(found) == 1}
        self.site_of |= {site_id: site_id for site_id in self.ids}

    def is_meter(self, label: str) -> bool:
        """Tell whether a label is known only as the number of a site's meter."""
        return _spelling(label) in self._by_meter and _spelling(label) not in self._by_id

    def is_label(self, text: str) -> bool:
        """Tell whether all of a text is a site's id, name or meter, so that no part of it is a unit."""
        indexes = (self._by_id, self._by_name, self._by_meter)
        # A spelling has no signs, so it would lose the unit of "S1 (%)".
        return text in self.site_of or (
            "%" not in text and any(_spelling(text) in index for index in indexes)
        )

    def of(self, name: str) -> str:
        """Return the id that a setting means."""
        if found := self.match([name]):
            return found[name]
        raise InputError(
            f"series: site {name!r} is none of the sites ({listed(self.ids, most=5)}). Correct it."
        )

    def match(self, labels: Sequence[str]) -> dict[str, str]:
        """Map labels to ids: exactly, or else if just one site's id, name or meter is written alike."""
        matched = {}
        for label in labels:
            if label in self.site_of:
                matched[label] = label
                continue
            keys = (_spelling(label), _spelling(split_unit(label)[0]), *map(_spelling, label.split(JOIN)))
            indexes = (self._by_id, self._by_name, self._by_meter)
            alike = next((index[key] for index in indexes for key in keys if key in index), [])
            if len(alike) == 1:
                matched[label] = alike[0]
        return matched

    def within(self, headers: Sequence[str]) -> dict[str, str]:
        """Map headers such as "S1 import (kWh)" to the one id among their words. A short number is none."""
        found = {
            header: {
                site
                for word in re.split(r"[\s_|:,()\[\]]+", header)
                if re.search(r"\d", word) and len(word) > (5 if word.isdigit() else 1)
                for site in self.match([word]).values()
            }
            for header in headers
        }
        return {header: sites.pop() for header, sites in found.items() if len(sites) == 1}

    def report(
        self, labels: Sequence[str], matched: dict[str, str], what: str, source: Source, *, of_strays: bool
    ) -> None:
        """Warn of labels that were matched loosely, or not at all."""
        loose = [f"{k} as {v}" for k, v in matched.items() if not k.startswith(v) and not self.is_meter(k)]
        if loose:
            source.warn(f"{what} {listed(loose)} is read, though it is not exactly the site's id.")
        if of_strays and (unknown := [label or "(empty)" for label in labels if label not in matched]):
            source.warn(f"{what} {listed(unknown)} matches no site, and is not used.")

    def sole_site(self, values: list[str], labels: list[str], facts: Facts, kind: str, source: Source) -> str:
        """Return the site of a file that holds one series and no site's id, where only one can be meant."""
        if source.options.site is not None:
            return self.of(source.options.site)
        stem = words(source.path.stem)
        phrases = [" ".join(stem[i:j]) for i in range(len(stem)) for j in range(i + 1, len(stem) + 1)]
        generating = np.array(self.ids)[(self.figures("pv_kwp") > 0) | (self.figures("wind_kw") > 0)]
        clues = {
            "the lines above its header name it": self._named_in(facts.labels),
            "the file's name has it": self._named_in(phrases),
            "it is the only site": self.ids,
            "no other site has pv_kwp or wind_kw": list(generating) if kind == "generation" else [],
        }
        for reason, found in clues.items():
            if len(found) == 1:
                remedy = f"If not, name the site in {source.key}.site." if len(self.ids) > 1 else ""
                source.warn(f"it is taken as the {kind} of site {found[0]}, as {reason}. {remedy}".rstrip())
                return str(found[0])
        meter = f" and meter {labels[0]}" if labels else ""
        raise source.error(
            f"it has the values {listed(map(repr, values))}{meter}, but nothing that matches a site's id "
            f"({listed(self.ids, most=5)}). Say whose they are with {source.remedy('site', self.ids[0])}."
        )

    def figures(self, column: str, ids: Sequence[str] | None = None) -> Floats:
        """Return a figure that the inventory itself gives, for some sites or all; NaN where it gives none."""
        if column not in self.sites:
            return np.full(len(self.ids if ids is None else ids), np.nan)
        given = pd.Series(self.sites[column].to_numpy(dtype=float, na_value=np.nan), self.ids)
        return np.asarray(given if ids is None else given.reindex(ids))

    def positions(self, ids: Sequence[str]) -> Floats:
        """Return the longitude and latitude of some sites; of the first site for a name that is no id."""
        rows = np.maximum(pd.Index(self.ids).get_indexer(ids), 0)
        return np.asarray(np.column_stack([self.sites.geometry.x, self.sites.geometry.y])[rows])

    def _named_in(self, texts: Sequence[str]) -> list[str]:
        # A short number is more often a size, a month or a counter of copies than a site.
        telling = [text for text in texts if not re.fullmatch(r"[\d\W]{1,5}|.", text)]
        return sorted(set(self.match(telling).values()))

    @cached_property
    def _by_id(self) -> dict[str, list[str]]:
        return _by_spelling(list(self.site_of), list(self.site_of))

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        return _by_spelling(self.ids, list(self.sites.get("name", ())))

    @cached_property
    def _by_meter(self) -> dict[str, list[str]]:
        columns = [c for c in self.sites.columns if c != "site_id" and names_a_meter(str(c))]
        pairs = {
            (site_id, number)
            for column in columns
            for site_id, text in zip(self.ids, self.sites[column].astype("string").fillna(""), strict=True)
            for number in text.split(";")
        }
        return _by_spelling([site_id for site_id, _ in pairs], [number for _, number in pairs])


def _by_spelling(ids: list[str], texts: list[object] | list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = defaultdict(list)
    for site_id, text in zip(ids, texts, strict=False):
        if isinstance(text, str) and (key := _spelling(text)) and site_id not in found[key]:
            found[key].append(site_id)
    return dict(found)


def _spelling(text: str) -> str:
    # Spreadsheets drop leading zeros and add ".0".
    return fold(text.strip().removesuffix(".0")).lstrip("0")
