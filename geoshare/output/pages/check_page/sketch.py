"""Draw the sites on their roads as SVG."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from markupsafe import Markup, escape

from geoshare.output.pages.svg import View, picture, text
from geoshare.output.writers import attribution

_WIDTH, _MOST_HEIGHT = 960, 600
_MOST_LABELS, _MOST_TIPS = 60, 5_000
_KINDS = {"grid": "on the grid", "off": "off the grid", "cut": "no route can reach it"}


class Sketch(NamedTuple):
    """The picture, and each line of its key with the CSS class of its symbol, if it has one."""

    svg: Markup
    key: list[tuple[str, str]]


def sketch(
    sites: gpd.GeoDataFrame,
    roads: gpd.GeoDataFrame | None,
    ducts: gpd.GeoDataFrame | None,
    no_go: gpd.GeoDataFrame | None,
) -> Sketch:
    """Return the map with its key and scale."""
    degrees = shapely.get_coordinates(sites.geometry.to_numpy())
    view = View(degrees, _WIDTH, _MOST_HEIGHT)
    parts = [view.path(no_go, "no-go"), view.path(roads, "road"), view.path(ducts, "duct")]
    kinds = np.where(sites.get("reachable", True), np.where(sites["on_grid"], "grid", "off"), "cut")
    radius = np.select([len(sites) <= 200, len(sites) <= 3000], [5, 3], 1.5)
    marks = view.pixels(degrees)
    labels: set[tuple[float, float]] = set()
    for i in np.argsort(kinds == "cut", kind="stable"):
        x, y = marks[i]
        name = str(sites["site_id"].iloc[i])
        tip = ""
        if len(sites) <= _MOST_TIPS:
            tip = f"<title>{escape(name)}: {degrees[i, 1]:.5f}, {degrees[i, 0]:.5f}</title>"
        parts.append(f'<circle class="{kinds[i]}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}">{tip}</circle>')
        if len(sites) <= _MOST_LABELS and all(abs(x - a) > 50 or abs(y - b) > 12 for a, b in labels):
            labels.add((x, y))
            parts.append(text(x + 7, y + 4, name, "start", "name"))
    parts.append(view.scale_bar())
    key = [(kind, f"{words} ({(kinds == kind).sum():,})") for kind, words in _KINDS.items() if kind in kinds]
    if ducts is not None:
        key.append(("duct", "duct"))
    if no_go is not None:
        key.append(("no-go", "no-go area"))
    (west, south), (east, north) = degrees.min(axis=0), degrees.max(axis=0)
    key.append(("", f"latitude {south:.3f} to {north:.3f}, longitude {west:.3f} to {east:.3f}"))
    if roads is not None:
        key.append(("", attribution({"roads": roads.attrs.get("source")})))
    return Sketch(picture("map", "Sites and roads", _WIDTH, view.height, parts), key)
