"""Read what an earlier plan builds."""

import os
from pathlib import Path

import geopandas as gpd
import pandas as pd

from geoshare.errors import InputError
from geoshare.report.result import PlanData

_COLUMNS = ["from_site", "to_site", "conductor", "length_m", "upgrade", "amount", "geometry"]


def portfolio_frame(source: PlanData | str | os.PathLike[str]) -> gpd.GeoDataFrame:
    """Return a line for each cable and a point for each upgrade, from a plan or a saved copy of these."""
    if not isinstance(source, PlanData):
        from geoshare.output.store.folder import read_plan

        path = Path(source)
        if path.suffix.lower() == ".parquet":
            try:
                return gpd.read_parquet(path)[_COLUMNS]
            except (OSError, ValueError, KeyError) as error:
                raise InputError(
                    f"{path}: not a portfolio that geoshare saved ({error}). Give the folder of a plan, "
                    "or remove start_from."
                ) from None
        source = read_plan(path)
    parts = (
        source.cables.assign(upgrade=""),
        source.upgrades.rename(columns={"site_id": "from_site"}).assign(to_site="", conductor=""),
    )
    return gpd.GeoDataFrame(
        pd.concat([part.reindex(columns=_COLUMNS) for part in parts], ignore_index=True), crs=4326
    )
