"""Save the schedules of an operated network, with their plots."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.output.csv_writer import write_csv
from geoshare.output.writers import write_json


def write_schedules(
    site_schedule: pd.DataFrame,
    link_schedule: pd.DataFrame,
    summary: Mapping[str, Any],
    folder: Path,
    *,
    tables: str,
    plot_sites: Sequence[str],
    plot_start: str | None,
    plot_days: float,
) -> None:
    """Write the plots, both schedules as "csv" or "parquet" `tables`, and the summary into a folder."""
    from geoshare.output.plots.schedule import plot_schedule  # matplotlib is slow to import

    if tables not in ("csv", "parquet"):
        raise InputError(f"tables is {tables!r}. Give csv or parquet.")
    schedules = {"site_schedule": site_schedule, "link_schedule": link_schedule}
    # Arrow writes without the interpreter lock, so the tables are written while the plots are drawn.
    with ThreadPoolExecutor(1) as pool:
        written = pool.submit(_write_tables, schedules, folder, tables)
        for number, site in enumerate([None, *plot_sites]):
            safe = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in site or "")
            name = f"site_{number}_{safe[:40]}.png" if number else "network.png"
            figure = plot_schedule(site_schedule, summary, site, start=plot_start, days=plot_days)
            figure.savefig(folder / name)
        written.result()
    write_json(summary, folder / "summary.json")


def _write_tables(schedules: Mapping[str, pd.DataFrame], folder: Path, kind: str) -> None:
    for name, table in schedules.items():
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
