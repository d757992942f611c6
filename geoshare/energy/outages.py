"""When each site's grid is out: from a log, load-shedding schedules, seeded draws and hours of grid a day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geoshare.arrays import Floats, Ints
from geoshare.clock import HOUR_S, QUARTER_S, Axis, covered, duration_text, on_clock, runs
from geoshare.energy.grid_hours import cut_order, feeder_random, note_grid_hours, slots_out
from geoshare.energy.recurring import applies
from geoshare.errors import InputError
from geoshare.inventory.optional import optional_names
from geoshare.notes import Notes, listed
from geoshare.series.outages.places import Served
from geoshare.series.outages.reading import read_outage_log
from geoshare.series.site_labels import SiteLabels
from geoshare.series.source import Source
from geoshare.study import Study
from geoshare.study.energy import YEAR_H, Outage
from geoshare.study.series import each_file
from geoshare.study.words import name_key
from geoshare.weather.station import positions

# What a feeder is in a slot. Where outages overlap, the higher holds.
UP, UNANNOUNCED, ANNOUNCED = 0, 1, 2
States = NDArray[np.int8]

_OUTAGE_STREAM = 3  # cloud and wind have 1 and 2
_ROUNDING_WARNED = 0.05


@dataclass(frozen=True, eq=False)
class FeederOutages:
    """The feeders of some sites, and their state in each slot.

    Attributes
    ----------
    feeder_of
        Each site's feeder, numbered over the whole study in order of name.
    row_of
        Each site's row in `states`. Sites that are always out together share one.
    states
        `UP`, `UNANNOUNCED` or `ANNOUNCED`, rows by slots.
    centres
        The mean position of each row's sites: degrees of latitude east, plus i times those north.
    """

    feeder_of: dict[str, int]
    row_of: dict[str, int]
    states: States
    centres: NDArray[np.complex128]

    def feeders(self, site_ids: Sequence[str]) -> Ints:
        """Return the number of each site's feeder."""
        return np.array([self.feeder_of[site_id] for site_id in site_ids], dtype=np.int64)

    def rows(self, site_ids: Sequence[str]) -> Ints:
        """Return each site's row in `states`."""
        return np.array([self.row_of[site_id] for site_id in site_ids], dtype=np.int64)

    def subset(self, site_ids: Collection[str]) -> "FeederOutages":
        """Keep only the feeders of some sites."""
        feeder_of = {site: self.feeder_of[site] for site in sorted(site_ids) if site in self.feeder_of}
        by_feeder = sorted(feeder_of, key=lambda site: (feeder_of[site], self.row_of[site]))
        rows, kept = pd.factorize(self.rows(by_feeder))
        row_of = dict(zip(by_feeder, rows.tolist(), strict=True))
        return FeederOutages(feeder_of, row_of, self.states[kept], self.centres[kept])


def read_outages(
    study: Study, sites: pd.DataFrame, grid_hours_per_day: Floats, axis: Axis, notes: Notes
) -> FeederOutages:
    """Work out the outages of every feeder in the inventory.

    Each edge goes to the nearest slot boundary, and an edge halfway between two goes to the later.
    A log may also cut single sites.
    Where its outages leave a site more than its `grid_hours_per_day`, more are drawn for that site.
    """
    numbers, names = pd.factorize(optional_names(sites, "feeder", study), sort=True)
    feeders: list[str] = names.tolist()
    entries = [(_feeder(entry, n, feeders), entry) for n, entry in enumerate(study.outages, 1)]
    given = [
        _scheduled(feeder, entry, n, axis, notes)
        for n, (feeder, entry) in enumerate(entries, 1)
        if not entry.per_year
    ]
    served = Served(SiteLabels(sites), feeders)
    year = on_clock(np.array([axis.start_s]), axis.clock).year[0]
    for log in each_file(study.series.outages):
        source = Source("series.outages", log, study.series, axis.clock, year, notes)
        given.append(read_outage_log(source, served, axis))
    spans = _by_place(given)
    _note_draws(study, axis, notes)

    none = np.zeros((0, 3), dtype=np.int64)
    shared = []
    for name in feeders:
        draws = [entry for feeder, entry in entries if entry.per_year and feeder in (None, name)]
        drawn = drawn_spans(draws, name, axis, study.seed)
        shared.append(
            np.concatenate([spans.get(("", ""), none), spans.get((name, ""), none) if name else none, drawn])
        )
    # The sites of a feeder are worked out together, but for those with outages of their own.
    apart = [site if ("", site) in spans else "" for site in sites["site_id"]]
    groups = pd.Series(numbers).groupby([numbers, np.array(apart)]).indices
    patterns: dict[bytes, int] = {}
    rows = np.zeros(len(sites), dtype=np.int64)
    out_h = np.zeros(len(sites))
    wanted = slots_out(grid_hours_per_day, axis)
    rounded = {}
    for (number, site), here in sorted(groups.items()):
        name = feeders[number]
        own = np.concatenate([shared[number], spans["", site] if site else none])
        state, exact_s = _on_slots(own, axis)
        counts, level = np.unique(np.maximum(wanted[here] - np.count_nonzero(state), 0), return_inverse=True)
        order = cut_order(state == UP, name, axis, study) if counts.any() else np.zeros(0, dtype=np.int64)
        found = [patterns.setdefault(_with_cuts(state, order[:n]).tobytes(), len(patterns)) for n in counts]
        rows[here] = np.array(found)[level]
        out_h[here] = np.count_nonzero(state) * axis.slot_h
        if _is_changed(state, exact_s, axis):
            rounded[f" at site {site}" if site else f" on feeder {name}" if name else ""] = own
    _warn_of_rounding(rounded, axis, notes)
    note_grid_hours(sites, grid_hours_per_day, out_h, axis, study, notes)
    states = np.frombuffer(b"".join(patterns), dtype=np.int8).reshape(len(patterns), axis.count)
    east, north = positions(sites)
    places = pd.Series(east * np.cos(np.radians(north.mean())) + 1j * north)
    feeder_of, row_of = (dict(zip(sites["site_id"], of.tolist(), strict=True)) for of in (numbers, rows))
    return FeederOutages(feeder_of, row_of, states, places.groupby(rows).mean().to_numpy())


def _by_place(given: list[pd.DataFrame]) -> dict[tuple[str, str], Ints]:
    """Sort outages by feeder and site, of which one or both are "": rows of start, end and kind."""
    if not given:
        return {}
    table = pd.concat(given, ignore_index=True)
    edges = table[["start_s", "end_s", "announced"]].to_numpy(dtype=np.int64)
    places = table[["feeder", "site"]].astype(object).fillna("")
    return {place: edges[rows] for place, rows in places.groupby(["feeder", "site"]).indices.items()}


def _with_cuts(state: States, slots: Ints) -> States:
    cut = state.copy()
    cut[slots] = UNANNOUNCED
    return cut


def _feeder(entry: Outage, number: int, feeders: list[str]) -> str | None:
    name = name_key(entry.feeder or "") or None
    if name and name not in feeders:
        named = listed(filter(None, feeders))
        known = f"The sites' feeders are {named}" if named else "No site has a feeder"
        raise InputError(
            f"outages (entry {number}): no site is on feeder {entry.feeder!r}. {known}. Correct the name or "
            "the inventory's feeder column, or leave it out to cut every feeder."
        )
    return name


def _scheduled(feeder: str | None, entry: Outage, number: int, axis: Axis, notes: Notes) -> pd.DataFrame:
    quarters_s = np.arange(axis.start_s // QUARTER_S * QUARTER_S, axis.end_s, QUARTER_S)
    starts, ends = runs(applies(entry, on_clock(quarters_s, axis.clock)))
    if not len(starts):
        notes.warn(f"outages (entry {number}) never applies in the study's period.")
    edges = {"start_s": quarters_s[starts], "end_s": quarters_s[ends - 1] + QUARTER_S}
    return pd.DataFrame(edges).assign(announced=True, feeder=feeder, site=None)


def drawn_spans(entries: list[Outage], feeder: str, axis: Axis, seed: int) -> Ints:
    """Draw one feeder's unannounced outages: rows of start, end and 0.

    Their lengths are the means of equally likely parts of an exponential distribution, so the seed decides
    when they come, but neither how many there are nor how long they last.
    """
    if not entries:
        return np.zeros((0, 3), dtype=np.int64)
    years = axis.count * axis.slot_h / YEAR_H
    lengths = []
    for entry in entries:
        expected = (entry.per_year or 0) * years
        longer = np.linspace(1, 0, max(round(expected), 1) + 1)
        # The share of all hours that lies in the longest outages, when those are a share `longer` of them.
        share = longer * (1 - np.log(np.maximum(longer, np.finfo(float).tiny)))
        lengths.append(-np.diff(share) * expected * (entry.mean_h or 0) / axis.slot_h)
    # Rounding the running total keeps the hours, though single outages are shorter than a slot.
    totals = np.minimum(np.floor(np.cumsum(np.sort(np.concatenate(lengths))) + 0.5), axis.count)
    slots = np.diff(totals, prepend=0).astype(np.int64)
    random = feeder_random(feeder, seed, _OUTAGE_STREAM)
    slots = random.permutation(slots[slots > 0])
    places = axis.count - slots.sum() + 1
    # Distinct places among the slots with grid, so that two outages do not run into one.
    before = np.sort(random.choice(places, len(slots), replace=places < len(slots)))
    ends = before + np.cumsum(slots)
    edges_s = axis.start_s + axis.slot_s * np.column_stack([ends - slots, ends])
    return np.column_stack([edges_s, np.zeros(len(slots), dtype=np.int64)])


def _note_draws(study: Study, axis: Axis, notes: Notes) -> None:
    hours = axis.count * axis.slot_h
    for number, entry in enumerate(study.outages, 1):
        if entry.per_year and entry.mean_h:
            notes.assume(
                "drawn outages",
                f"seed {study.seed}",
                "exponential lengths, at any hour and season, and independent between feeders",
            )
            wanted_h = entry.per_year * entry.mean_h * hours / YEAR_H
            drawn_h = np.floor(wanted_h / axis.slot_h + 0.5) * axis.slot_h
            if entry.per_year * hours < YEAR_H or abs(drawn_h / wanted_h - 1) > _ROUNDING_WARNED:
                notes.warn(
                    f"outages (entry {number}): the study's {hours:,g} h would see "
                    f"{entry.per_year * hours / YEAR_H:.2g} such cuts, {wanted_h:.3g} h in all. {drawn_h:g} "
                    f"h are drawn, which stands poorly for cuts of {entry.mean_h:g} h. Give a longer series."
                )


def _on_slots(spans: Ints, axis: Axis) -> tuple[States, int]:
    """Return a feeder's state in each slot, and the seconds that it is out before rounding."""
    edges_s = np.clip(spans[:, :2] - axis.start_s, 0, axis.span_s)
    edges = (2 * edges_s + axis.slot_s) // (2 * axis.slot_s)
    is_out, is_announced = (
        covered(some[:, 0], some[:, 1], axis.count) for some in (edges, edges[spans[:, 2] > 0])
    )
    state = is_out.astype(np.int8) + is_announced
    starts_s, ends_s = edges_s[edges_s[:, 0].argsort()].T
    reached_s = np.maximum.accumulate(np.concatenate([[0], ends_s]))[:-1]
    return state, int(np.maximum(ends_s - np.maximum(starts_s, reached_s), 0).sum())


def _is_changed(state: States, exact_s: int, axis: Axis) -> bool:
    return bool(abs(np.count_nonzero(state) * axis.slot_s - exact_s) > _ROUNDING_WARNED * exact_s)


def _warn_of_rounding(rounded: dict[str, Ints], axis: Axis, notes: Notes) -> None:
    """Name the places whose hours the slots change, and the longest slots that would keep them."""
    if not rounded:
        return
    changes = []
    for place, spans in rounded.items():
        state, exact_s = _on_slots(spans, axis)
        changes.append(f"from {exact_s / HOUR_S:,.4g} to {np.count_nonzero(state) * axis.slot_h:,g}{place}")
    remedy = ""
    for slot_s in (QUARTER_S, 2 * QUARTER_S):
        finer = replace(axis, slot_s=slot_s, count=axis.span_s // slot_s)
        if slot_s < axis.slot_s and not any(
            _is_changed(*_on_slots(s, finer), finer) for s in rounded.values()
        ):
            remedy = f" To keep them, set series.slot_minutes to {slot_s // 60}."
    notes.warn(
        f"Rounding outages to slots of {duration_text(axis.slot_s)} changes the hours without grid "
        f"{listed(changes, most=5)}.{remedy}"
    )
