"""The tables and plots of an operated network."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.output.writers import write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Operated(Protocol):
    """The schedules of a network, and their summary."""

    @property
    def site_schedule(self) -> pd.DataFrame:
        """One row for each site and slot."""

    @property
    def link_schedule(self) -> pd.DataFrame:
        """One row for each flow on a cable."""

    @property
    def summary(self) -> Mapping[str, Any]:
        """Totals and settings."""


def plot_schedule(operated: Operated, site: str | None, *, start: str | None, days: float) -> "Figure":
    """Draw the flows of one site, or of the whole network, for some days from `start`."""
    from geoshare.output.plots.charts import schedule_figure

    rows, summary = operated.site_schedule, operated.summary
    if site is not None and (rows := rows[rows["site_id"] == site]).empty:
        known = listed(operated.site_schedule["site_id"].unique())
        raise InputError(f"Cannot plot site {site!r}: there is none with that id. The ids are {known}.")
    totals = rows.drop(columns="site_id").groupby("time").sum()
    title = f"{'Whole network' if site is None else f'Site {site}'}: {summary['sharing']} sharing"
    title += f", {summary['knowledge']} knowledge"
    return schedule_figure(totals, summary["slot_h"], title, start=start, days=days)


def write_schedules(
    operated: Operated,
    folder: Path,
    *,
    tables: str,
    plot_sites: Sequence[str],
    plot_start: str | None,
    plot_days: float,
) -> None:
    """Write the plots, both schedules as "csv" or "parquet" `tables`, and the summary into a folder."""
    if tables not in ("csv", "parquet"):
        raise InputError(f"tables is {tables!r}. Give csv or parquet.")
    # Arrow writes without the interpreter lock, so the tables are written while the plots are drawn.
    with ThreadPoolExecutor(1) as pool:
        written = pool.submit(_write_tables, operated, folder, tables)
        for number, site in enumerate([None, *plot_sites]):
            safe = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in site or "")
            name = f"site_{number}_{safe[:40]}.png" if number else "network.png"
            plot_schedule(operated, site, start=plot_start, days=plot_days).savefig(folder / name)
        written.result()
    write_json(operated.summary, folder / "summary.json")


def _write_tables(operated: Operated, folder: Path, kind: str) -> None:
    for name, table in (("site_schedule", operated.site_schedule), ("link_schedule", operated.link_schedule)):
        if kind == "parquet":
            table.to_parquet(folder / f"{name}.parquet", index=False)
        else:
            write_csv(_for_text(table), folder / f"{name}.csv")


def _for_text(table: pd.DataFrame) -> pd.DataFrame:
    """ISO times, formatted once for each slot, and no digits that are only rounding noise."""
    codes, times = pd.factorize(table["time"])
    stamps = [time.isoformat(timespec="minutes") for time in times.to_pydatetime()]
    merged, distinct = pd.factorize(np.array(stamps, dtype=object))
    return table.assign(time=pd.Categorical.from_codes(merged[codes], distinct)).round(9)
