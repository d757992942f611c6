"""Sites and series files made for the tests."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study

PARIS = (2.35, 48.85)


def sites_at(position=PARIS, ids=("A", "B"), **columns):
    longitude, latitude = (np.broadcast_to(degrees, len(ids)) for degrees in position)
    table = {"site_id": list(ids), "load_kw": 3.0, "pv_kwp": 0.0, **columns}
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(longitude, latitude), crs=4326)


def run(sites=None, *, typical_days=0, **settings):
    sites = sites_at() if sites is None else sites
    study, notes = Study.model_validate(settings), Notes(quiet=True)
    return build_series(
        sites, read_inputs(study, sites, notes), study, notes, typical_days=typical_days
    ), notes


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def series_file(path, stamps, *, header="time", **columns):
    """Write a wide file. With no columns, site A counts 1, 2, 3 and so on."""
    if isinstance(stamps, pd.DatetimeIndex):
        stamps = stamps.astype(str)
    columns = columns or {"A": np.arange(len(stamps)) + 1.0}
    pd.DataFrame({header: list(stamps), **columns}).to_csv(path, index=False)
    return path


def hours(start, count, *, freq="h", tz=None):
    return pd.date_range(start, periods=count, freq=freq, tz=tz)


def warned(notes, *words):
    return any(all(word in warning for word in words) for warning in notes.warnings)
