"""Read metered load, generation or solar yield, and hold it on the study's slots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.series.layouts import open_series
from geoshare.series.meters.columns import Readings, read_columns
from geoshare.series.meters.plausibility import MeterChecks
from geoshare.series.raw_series import TIME_HEADERS, RawSeries
from geoshare.series.site_labels import ALL_SITES, SiteLabels
from geoshare.series.source import Source
from geoshare.series.time_column import read_time_column
from geoshare.series.vocabulary import SITES


@dataclass(frozen=True, eq=False)
class Metered:
    """Mean power on the study's slots, sites by slots."""

    ids: tuple[str, ...]
    kw: Floats

    @classmethod
    def summed(cls, ids: Sequence[str], kw: Floats) -> "Metered":
        """Add up the rows that belong to the same site."""
        codes, unique = pd.factorize(pd.Index(ids))
        if len(unique) == len(ids):
            return cls(tuple(ids), kw)
        total = np.zeros((len(unique), kw.shape[1]))
        np.add.at(total, codes, kw)
        return cls(tuple(unique), total)

    def has(self, site_ids: Sequence[str]) -> Bools:
        """Tell which of some sites are metered."""
        return self.rows(site_ids) >= 0

    def write_into(self, kw: Floats, site_ids: Sequence[str], slots: Ints) -> None:
        """Replace the rows of metered sites in an array of these sites by these slots."""
        rows = self.rows(site_ids)
        for site in np.flatnonzero(rows >= 0):
            kw[site] = self.kw[rows[site], slots]

    def subset(self, site_ids: frozenset[str]) -> "Metered":
        """Keep only some sites."""
        rows = [row for row, site_id in enumerate(self.ids) if site_id in site_ids]
        return Metered(tuple(self.ids[row] for row in rows), self.kw[rows])

    def rows(self, site_ids: Sequence[str]) -> Ints:
        """Return each site's row in `kw`: its own, else that for `ALL_SITES`, else -1."""
        row_of = {site_id: row for row, site_id in enumerate(self.ids)}
        common = row_of.get(ALL_SITES, -1)
        return np.array([row_of.get(site_id, common) for site_id in site_ids], dtype=np.int64)


def read_metered(
    source: Source, kind: str, inventory: SiteLabels, *, has_wind: bool, may_move: bool
) -> RawSeries:
    """Read one file of load, generation or yield, and check it against the inventory and the sun.

    Parameters
    ----------
    kind
        "load" or "generation", in kW; or "yield", in kW per kWp.
    has_wind, may_move
        See `MeterChecks.against_the_sun`.

    Returns
    -------
    RawSeries
        Columns named by site id. A site with several meters, or merged from several ids, has several. A
        yield for all sites is named `ALL_SITES`.
    """
    table, facts = open_series(source, (*TIME_HEADERS, *SITES, *inventory.ids[:1000]))
    readings = _with_values(
        read_columns(read_time_column(table, facts, source), facts, kind, inventory, source)
    )
    checks = MeterChecks(kind, inventory, source, readings.is_own)
    file = checks.in_kw(readings, per_kwp=facts.kwp if kind == "yield" and facts.kwp else 1.0)
    if kind != "load":
        file = checks.against_the_sun(file, has_wind=has_wind, may_move=may_move)
    names = [inventory.site_of.get(name, ALL_SITES) for name in file.names]
    if (
        facts.kwp
        and kind == "generation"
        and abs(inventory.figures("pv_kwp", names)[0] / facts.kwp - 1) > 0.05
    ):
        source.warn(
            f"it simulates {facts.kwp:g} kWp, which is not the pv_kwp of {names[0]}. It is used as it is. To "
            "scale it to each site's panels, give it as series.solar_per_kwp."
        )
    source.account["Sites"] = listed(dict.fromkeys(name or "all" for name in names))
    present, read = set(names), set(file.names)
    absent = [
        f"{part} (in {site})"
        for part, site in inventory.site_of.items()
        if site in present and part not in read
    ]
    if absent and kind != "yield" and source.options.site is None:
        source.notes.warn(
            f"{source.path.name} has nothing for {listed(absent)}. The {kind} of the site's other ids is "
            "taken as that of the whole site."
        )
    return replace(file, names=tuple(names))


def _with_values(readings: Readings) -> Readings:
    """Drop the columns that are empty throughout."""
    file = readings.file
    kept = np.flatnonzero(~np.isnan(file.values).all(axis=0))
    if not len(kept):
        raise InputError(
            f"{file.path}: there are no values for the sites. Fill them in, or leave the file out."
        )
    if len(kept) == len(file.names):
        return readings
    names = tuple(file.names[i] for i in kept)
    length_s = None if file.length_s is None else file.length_s[:, kept]
    return Readings(
        replace(file, names=names, values=file.values[:, kept], length_s=length_s),
        tuple(readings.headers[i] for i in kept),
        tuple(readings.quantities[i] for i in kept),
        tuple(readings.units[i] for i in kept),
        readings.is_own,
    )
