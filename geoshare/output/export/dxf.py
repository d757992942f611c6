"""A DXF drawing in metres, for CAD."""

import re
from pathlib import Path
from typing import Any

import ezdxf
import geopandas as gpd
import shapely
from ezdxf import colors, units, zoom
from pyproj import CRS

from geoshare.output import symbology
from geoshare.output.export.projection import crs_label
from geoshare.output.symbology import upgrade_text
from geoshare.output.writers import attribution
from geoshare.report.result import PlanData

_APPLICATION = "GEOSHARE"
_TEXT_HEIGHT_M = 5.0
# None is the drawing's own ink: black on paper, white on a dark screen.
_LAYERS = {
    "TRENCHES": symbology.TRENCH,
    "DUCTS": symbology.DUCT,
    "CABLES": symbology.CABLE,
    "EXISTING_CABLES": None,
    "SITES": symbology.DEFICIT,
    "SITE_LABELS": None,
    "CABLE_LABELS": symbology.CABLE,
    "UPGRADES": symbology.CONNECTION,
    "UPGRADE_LABELS": symbology.CONNECTION,
    "NOTES": None,
}


def write_dxf(plan: PlanData, path: Path, crs: CRS) -> None:
    """Draw the sites, upgrades, cables and trenches. `crs` must be in metres."""
    drawing = ezdxf.new("R2004", units=units.M)  # later versions use UTF-8, which GDAL misreads
    drawing.appids.add(_APPLICATION)
    drawing.header["$PDMODE"] = 34  # a circled cross
    drawing.header["$PDSIZE"] = _TEXT_HEIGHT_M
    for name, colour in _LAYERS.items():
        layer = drawing.layers.add(name)
        if colour:
            layer.rgb = colors.RGB.from_hex(colour)
    space = drawing.modelspace()
    sites, cables, trenches = (frame.to_crs(crs) for frame in (plan.sites, plan.cables, plan.trenches))
    for trench in trenches.itertuples():
        layer_name = "DUCTS" if trench.kind == "duct" else "TRENCHES"
        _add_line(space, trench.geometry, layer_name, [trench.trench_id], trench.length_m)
    for cable in cables.itertuples():
        layer_name = "EXISTING_CABLES" if cable.status == "existing" else "CABLES"
        tags = [cable.link_id, cable.from_site, cable.to_site, cable.conductor]
        _add_line(space, cable.geometry, layer_name, tags, cable.length_m)
        middle = cable.geometry.interpolate(0.5, normalized=True)
        label = f"{cable.link_id}: {cable.conductor}, {cable.length_m:.0f} m"
        _add_text(space, label, middle.x, middle.y, "CABLE_LABELS")
    for site, x, y in zip(sites["site_id"], sites.geometry.x, sites.geometry.y, strict=True):
        point = space.add_point((x, y), dxfattribs={"layer": "SITES"})
        _tag(point, [site])
        _add_text(space, site, x, y, "SITE_LABELS")
    _add_upgrades(space, plan.upgrades.to_crs(crs))
    _add_frame(space, [sites, cables], [f"Metres in {crs_label(crs)}", attribution(plan.summary)])
    drawing.saveas(path)


def _add_upgrades(space: Any, upgrades: gpd.GeoDataFrame) -> None:
    """Ring the site, and list its upgrades under its own label."""
    for one, row in zip(upgrades.itertuples(), upgrades.groupby("site_id").cumcount(), strict=True):
        x, y = one.geometry.x, one.geometry.y
        ring = space.add_circle((x, y), _TEXT_HEIGHT_M, dxfattribs={"layer": "UPGRADES"})
        _tag(ring, [one.upgrade_id, one.site_id, one.upgrade], one.amount)
        label = f"{one.upgrade_id}: {upgrade_text(one.upgrade, one.amount)}"
        if one.replaces:
            label += f", in place of {one.replaces}"
        below = y - 1.5 * (row + 1) * _TEXT_HEIGHT_M
        _add_text(space, label, x + _TEXT_HEIGHT_M / 2, below, "UPGRADE_LABELS")


def _add_line(space: Any, shape: shapely.Geometry, layer: str, tags: list[str], length_m: float) -> None:
    for part in shapely.get_parts(shape):
        line = space.add_lwpolyline(shapely.get_coordinates(part).tolist(), "xy", dxfattribs={"layer": layer})
        _tag(line, tags, length_m)


def _tag(entity: Any, texts: list[str], *numbers: float) -> None:
    """Attach extended data, in which code 1000 is text and 1040 a number."""
    data = [(1000, _line_of(text)) for text in texts]
    entity.set_xdata(_APPLICATION, [*data, *((1040, number) for number in numbers)])


def _add_text(space: Any, text: str, x: float, y: float, layer: str) -> None:
    # MTEXT, since GDAL decodes accents only there. Its control codes start with \, {, }, ^ or %%.
    literal = re.sub(r"([\\{}])", r"\\\1", _line_of(text)).replace("^", "^ ")
    literal = re.sub("%(?=[%<])", r"\\U+0025", literal)
    place = (x + _TEXT_HEIGHT_M, y + 2 * _TEXT_HEIGHT_M)
    space.add_mtext(literal, dxfattribs={"layer": layer, "insert": place, "char_height": _TEXT_HEIGHT_M})


def _add_frame(space: Any, layers: list[gpd.GeoDataFrame], notes: list[str]) -> None:
    """Put the notes under the plan, and open the drawing on it rather than at the far-away origin."""
    west, south, east, north = shapely.total_bounds([shape for layer in layers for shape in layer.geometry])
    for row, note in enumerate(filter(None, notes)):
        _add_text(space, note, west, south - (7 + 2 * row) * _TEXT_HEIGHT_M, "NOTES")
    margin_m = 20 * _TEXT_HEIGHT_M
    low, high = (west - margin_m, south - margin_m), (east + margin_m, north + margin_m)
    space.reset_extents((*low, 0), (*high, 0))
    zoom.window(space, low, high)


def _line_of(text: str) -> str:
    """A DXF value is one short line: a line break in it would start a new record."""
    return re.sub(r"[\x00-\x1f]", " ", text)[:255]
