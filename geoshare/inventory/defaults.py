"""Fill in what an inventory leaves out."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np

from geoshare.inventory.vocabulary import FIGURES
from geoshare.notes import Notes, listed
from geoshare.study.inventory import SiteDefaults


def fill_defaults(
    sites: gpd.GeoDataFrame, defaults: SiteDefaults, notes: Notes, *, unused: Collection[str] = ()
) -> gpd.GeoDataFrame:
    """Return a copy with no gaps in the figures, and record each figure that was assumed.

    Columns in `unused`, such as a load that is metered, are filled without a record.
    """
    filled = sites.copy()
    for column in (*FIGURES, "on_grid"):
        value = getattr(defaults, column)
        gaps = sites[column].isna().to_numpy() if column in sites else np.ones(len(sites), dtype=bool)
        kind = bool if column == "on_grid" else float
        filled[column] = (
            sites[column].to_numpy(dtype=kind, na_value=value) if column in sites else kind(value)
        )
        if not gaps.any() or column in unused:
            continue
        extra = SiteDefaults.model_fields[column].json_schema_extra
        source = (
            extra["source"]
            if isinstance(extra, dict) and column not in defaults.model_fields_set
            else "your study"
        )
        notes.assume(
            f"site_defaults.{column}", value, f"{source}; used at {gaps.sum():,} of {len(sites):,} sites"
        )
        if column == "load_kw" and not gaps.all():
            notes.warn(f"No load_kw for sites {listed(sites['site_id'][gaps])}: {value:g} kW is assumed.")
    return filled
