"""Draw a plan on matplotlib axes, as geopandas draws a frame."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import ScaledTranslation

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.output.symbology import BLACK, BLUE, MISSED_TARGET, RED, UPGRADE_KINDS
from geoshare.output.writers import attribution
from geoshare.report.result import PlanData

_MARGIN_FRACTION, _LEAST_MARGIN_DEG = 0.08, 0.002
_BADGE_MARKERS = {"pv": "s", "battery": "^", "connection": "*", "generator": "$G$", "controller": "P"}
_BADGE_STEP = 1.7  # in widths of a site's marker


def plot_plan(
    plan: PlanData,
    ax: Axes | None,
    *,
    crs: pyproj.CRS | str | int | None,
    roads: bool,
    legend: bool,
    labels: bool,
) -> Axes:
    """Draw the roads around the sites, the cables, the sites and their upgrades. See `Plan.plot`."""
    try:
        target = pyproj.CRS.from_user_input(4326 if crs is None else crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"crs={crs!r} is not a CRS. Give one such as 'EPSG:2154'.") from None
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 7), layout="compressed")[1]
    sites, cables = plan.sites, plan.cables
    # Around the antimeridian, longitudes run on past 180.
    wraps = np.ptp(sites.geometry.x) > 180 > np.ptp(sites.geometry.x % 360)

    def unwrapped(xy: Floats) -> Floats:
        return np.column_stack([xy[:, 0] % 360, xy[:, 1]]) if wraps else xy

    def in_degrees(layer: gpd.GeoDataFrame) -> gpd.GeoSeries:
        return gpd.GeoSeries(shapely.transform(layer.geometry.to_numpy(), unwrapped), crs=4326)

    def draw(lines: gpd.GeoSeries, label: str, colour: str, width: float, zorder: float) -> None:
        points, line = shapely.get_coordinates(shapely.get_parts(lines.to_crs(target)), return_index=True)
        if len(points):
            segments = np.split(points, np.flatnonzero(np.diff(line)) + 1)
            ax.add_collection(LineCollection(segments, colors=colour, lw=width, label=label, zorder=zorder))

    points, routes = in_degrees(sites), in_degrees(cables)
    is_old = (cables["status"] == "existing").to_numpy()
    if roads and len(plan.roads):
        low, high = np.split(shapely.total_bounds([*points, *routes]), 2)
        margin = max(_MARGIN_FRACTION * (high - low).max(), _LEAST_MARGIN_DEG)
        nearby = in_degrees(plan.roads).clip_by_rect(*(low - margin), *(high + margin))
        draw(nearby, "_roads", "#c3cad1", 0.6, 1)
    draw(routes[~is_old], "New cable", RED, 2.2, 2)
    draw(routes[is_old], "Existing cable", BLACK, 1.6, 2)
    at = shapely.get_coordinates(points.to_crs(target))
    _draw_sites(ax, plan, at)
    if labels:
        for name, xy in zip(sites["site_id"], at, strict=True):
            ax.annotate(name, xy, (8, -3), textcoords="offset points", fontsize="x-small", parse_math=False)
    ax.autoscale_view()
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.set_aspect(1 / np.cos(np.radians(at[:, 1].mean())) if target.is_geographic else 1)
    if roads and (credit := attribution(plan.summary)):
        ax.text(
            0.99, 0.005, f"Roads {credit}", transform=ax.transAxes, ha="right", va="bottom", size="x-small"
        )
    if legend:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", labelspacing=1.1)
    return ax


def _draw_sites(ax: Axes, plan: PlanData, at: Floats) -> None:
    """Each kind of upgrade has its own place beside a site, so that one site can show them all."""
    sites = plan.sites
    area_pt2 = float(np.clip(3000 / len(sites), 2, 24))
    width_pt = np.sqrt(area_pt2)

    def draw(label: str, chosen: pd.Series, marker: str, scale: float, **style: Any) -> None:
        if chosen.any():
            x, y = at[chosen.to_numpy()].T
            ax.scatter(x, y, area_pt2 * scale, marker=marker, label=label, zorder=3, **style)

    draw("Site on the grid", sites["on_grid"], "o", 1, fc=BLUE, ec=BLUE, lw=width_pt / 4)
    draw("Site off the grid", ~sites["on_grid"], "D", 0.8, fc=BLACK, ec=BLACK, lw=width_pt / 4)
    misses = sites["target_missed_for"] != ""
    draw("Misses its uptime target", misses, "o", 4.5, fc="none", ec=MISSED_TARGET, lw=width_pt / 3)
    for key, kind in UPGRADE_KINDS.items():
        right_in, down_in = np.multiply(kind.place, _BADGE_STEP * width_pt / 72)
        beside = ax.transData + ScaledTranslation(right_in, -down_in, ax.figure.dpi_scale_trans)
        has_it = sites["site_id"].isin(plan.upgrades["site_id"][plan.upgrades["upgrade"] == key])
        style = {"fc": kind.colour, "ec": BLACK, "lw": width_pt / 12, "transform": beside}
        draw(kind.legend, has_it, _BADGE_MARKERS[key], 1.4, **style)
