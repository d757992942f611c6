"""Draw the sites on their roads as SVG."""

from html import escape

import geopandas as gpd
import numpy as np
import shapely

from geoshare.output.pages.svg import View
from geoshare.output.writers import attribution

_WIDTH, _MOST_HEIGHT = 960, 600
_MOST_LABELS, _MOST_TIPS = 60, 5_000
_KINDS = {"grid": "on the grid", "off": "off the grid", "cut": "no route can reach it"}


def sketch(
    sites: gpd.GeoDataFrame,
    roads: gpd.GeoDataFrame | None,
    ducts: gpd.GeoDataFrame | None,
    no_go: gpd.GeoDataFrame | None,
) -> str:
    """Return the map with its key and scale."""
    degrees = shapely.get_coordinates(sites.geometry.to_numpy())
    view = View(degrees, _WIDTH, _MOST_HEIGHT)
    parts = [view.path(no_go, "no-go"), view.path(roads, "road"), view.path(ducts, "duct")]
    kinds = np.where(sites.get("reachable", True), np.where(sites["on_grid"], "grid", "off"), "cut")
    radius = 5 if len(sites) <= 200 else 3 if len(sites) <= 3000 else 1.5
    marks = view.pixels(degrees)
    labels: set[tuple[float, float]] = set()
    for i in np.argsort(kinds == "cut", kind="stable"):
        (x, y), name = marks[i], escape(str(sites["site_id"].iloc[i]))
        tip = f"<title>{name}: {degrees[i, 1]:.5f}, {degrees[i, 0]:.5f}</title>" * (len(sites) <= _MOST_TIPS)
        parts.append(f'<circle class="{kinds[i]}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}">{tip}</circle>')
        if len(sites) <= _MOST_LABELS and all(abs(x - a) > 50 or abs(y - b) > 12 for a, b in labels):
            labels.add((x, y))
            parts.append(f'<text class="name" x="{x + 7:.1f}" y="{y + 4:.1f}">{name}</text>')
    parts.append(view.scale_bar())
    key = [
        f'<i class="{kind}"></i>{text} ({(kinds == kind).sum():,})'
        for kind, text in _KINDS.items()
        if kind in kinds
    ]
    key += [
        f'<i class="{kind}"></i>{text}'
        for kind, text, layer in (("duct", "duct", ducts), ("no-go", "no-go area", no_go))
        if layer is not None
    ]
    (west, south), (east, north) = degrees.min(axis=0), degrees.max(axis=0)
    key.append(f"latitude {south:.3f} to {north:.3f}, longitude {west:.3f} to {east:.3f}")
    key.append("" if roads is None else attribution({"roads": roads.attrs.get("source")}))
    return (
        f'<svg class="map" viewBox="0 0 {_WIDTH} {view.height}" role="img" aria-label="Sites and roads">'
        f"{''.join(parts)}</svg>"
        f'<p class="key"><span>{"</span><span>".join(key)}</span></p>'
    )
