"""The review map: a page that needs no network, on which a planner reviews cables and upgrades."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from geoshare.output.pages.review_map.areas import write_area_maps
from geoshare.output.pages.review_map.content import Content
from geoshare.report.result import PlanData

if TYPE_CHECKING:
    import folium

__all__ = ["map_html", "review_map", "write_maps"]


def review_map(plan: PlanData, *, m: folium.Map | None = None) -> folium.Map:
    """Return the whole plan on one map, even if it was planned in areas; or add its layers to the map `m`."""
    if m is not None:
        from geoshare.output.pages.review_map.overlay import draw_on

        return draw_on(plan, m)
    from geoshare.output.pages.review_map.page import make_page

    return make_page("review", Content(plan).whole())


def map_html(plan: PlanData) -> str:
    """Return `review_map(plan)` as a complete HTML document."""
    return str(review_map(plan).get_root().render())


def write_maps(plan: PlanData, folder: str | os.PathLike[str]) -> None:
    """Write `map.html`. For a plan in areas it is an overview that links to `maps/<n>.html`."""
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    if plan.summary.get("areas"):
        write_area_maps(plan, target)
    else:
        (target / "map.html").write_bytes(map_html(plan).encode())
