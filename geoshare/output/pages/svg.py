"""What the pages' pictures share: shapes, an axis with round ticks, and a projection that fits the page.

A picture's parts are plain strings of SVG. Words enter them only through `text` or `escape`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from markupsafe import Markup, escape

from geoshare.arrays import Floats

_METRES_PER_DEGREE = 111_195
_MARGIN = 40


def picture(kind: str, title: str, width: int, height: int, parts: Iterable[str]) -> Markup:
    """Join the parts of a picture of the CSS class `kind`, for a template."""
    head = f'<svg class="{kind}" viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">'
    return Markup(f"{head}{''.join(parts)}</svg>")


def polyline(kind: str, xs: Floats, ys: Floats, *, element: str = "polyline") -> str:
    """Return a line through some points, or with `element` a polygon."""
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    return f'<{element} class="{kind}" points="{points}"/>'


def text(x: float, y: float, words: str, anchor: str = "middle", kind: str = "") -> str:
    """Return a label, of the CSS class `kind`."""
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" class="{kind}">{escape(words)}</text>'


@dataclass(frozen=True)
class Scale:
    """An axis whose first tick is at the pixel `start`, and whose last is at `end`."""

    ticks: Floats
    start: float
    end: float

    @classmethod
    def over(cls, *values: Floats, start: float, end: float, most: int = 5) -> "Scale":
        """Span the values and zero, with round ticks and about `most` steps."""
        spanned = np.concatenate([[0.0], *(part.ravel() for part in values)])
        low, high = spanned.min(), spanned.max()
        span = (high - low) or 1.0
        steps = 10 ** np.floor(np.log10(span / most)) * np.array([1, 2, 5, 10])
        step = next(s for s in steps if span / s <= most)
        first, last = np.floor(low / step), np.ceil((low + span) / step - 1e-9)
        return cls(np.arange(first, last + 1) * step + 0.0, start, end)

    def at(self, value: Floats | float) -> Floats:
        """Return the pixel of each value."""
        return np.asarray(self.start + (self.end - self.start) * (value - self.ticks[0]) / np.ptp(self.ticks))

    def grid(self, left: float, right: float, labels: list[str] | None = None) -> str:
        """Draw a vertical axis: a line across at each tick, with its label on the left."""
        return "".join(
            f'<path class="grid" d="M{left} {y:.1f}H{right}"/>' + text(left - 6, y + 4, label, "end")
            for label, y in zip(labels or [f"{t:,.6g}" for t in self.ticks], self.at(self.ticks), strict=True)
        )


class View:
    """A plain projection that fits points on the page, also across the antimeridian."""

    def __init__(self, degrees: Floats, width: int, most_height: int) -> None:
        self._longitude = degrees[0, 0]
        self._stretch = np.cos(np.radians(degrees[:, 1].mean()))
        metres = self._metres(degrees)
        low, high = metres.min(axis=0), metres.max(axis=0)
        extent_m = np.maximum(high - low, 400)
        self.metres_per_pixel = float((extent_m / (np.array([width, most_height]) - 2 * _MARGIN)).max())
        self.width = width
        self.height = int(max(extent_m[1] / self.metres_per_pixel + 2 * _MARGIN, 300))
        self._middle = (low + high) / 2

    def _metres(self, degrees: Floats) -> Floats:
        east = ((degrees[:, 0] - self._longitude + 180) % 360 - 180) * self._stretch
        return np.column_stack([east, -degrees[:, 1]]) * _METRES_PER_DEGREE

    def pixels(self, degrees: Floats) -> Floats:
        """Return the place on the page of each longitude and latitude."""
        middle = np.array([self.width, self.height]) / 2
        return np.asarray((self._metres(degrees) - self._middle) / self.metres_per_pixel + middle)

    def path(self, layer: gpd.GeoDataFrame | None, kind: str, *, most: int = 40_000) -> str:
        """Draw the `most` longest of a layer's lines or outlines that are in view, to the pixel."""
        if layer is None:
            return ""
        shapes = shapely.get_parts(shapely.transform(layer.geometry.to_numpy(), self.pixels))
        page = shapely.box(0, 0, self.width, self.height)
        shapes = shapes[shapely.intersects(shapely.envelope(shapes), page)]
        lines = np.concatenate([shapes[shapely.get_dimensions(shapes) == 1], shapely.get_rings(shapes)])
        lines = shapely.simplify(lines[np.argsort(-shapely.length(lines))[:most]], 0.5)
        points, line = shapely.get_coordinates(lines, return_index=True)
        commands = np.where(np.diff(line, prepend=-1), "M", " ").tolist()
        steps = "".join(f"{c}{x:.1f},{y:.1f}" for c, (x, y) in zip(commands, points.tolist(), strict=True))
        return f'<path class="{kind}" d="{steps}"/>'

    def scale_bar(self) -> str:
        """Draw a round distance in the lower left corner."""
        bar_m = 10 ** np.floor(np.log10(200 * self.metres_per_pixel))
        length = f"{bar_m / 1000:,.0f} km" if bar_m >= 1000 else f"{bar_m:.0f} m"
        line = f'<path class="scale" d="M16 {self.height - 14}h{bar_m / self.metres_per_pixel:.1f}"/>'
        return line + text(16, self.height - 20, length, "start")
