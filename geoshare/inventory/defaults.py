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
        kind = bool if column == "on_grid" else float
        if column in sites:
            gaps = sites[column].isna().to_numpy()
            filled[column] = sites[column].to_numpy(dtype=kind, na_value=value)
        else:
            gaps = np.ones(len(sites), dtype=bool)
            filled[column] = kind(value)
        if not gaps.any() or column in unused:
            continue
        extra = SiteDefaults.model_fields[column].json_schema_extra
        source = "your study"
        if isinstance(extra, dict) and column not in defaults.model_fields_set:
            source = str(extra["source"])
        used = f"used at {gaps.sum():,} of {len(sites):,} sites"
        notes.assume(f"site_defaults.{column}", value, f"{source}; {used}")
        if column == "load_kw" and not gaps.all():
            notes.warn(f"No load_kw for sites {listed(sites['site_id'][gaps])}: {value:g} kW is assumed.")
    return filled
