"""The report's map, as SVG."""

import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Bools, Floats
from geoshare.output.pages.business_case.charts import WIDTH
from geoshare.output.pages.markup import Html, tag
from geoshare.output.pages.svg import View, text
from geoshare.output.writers import attribution
from geoshare.report.result import PlanData

_MOST_HEIGHT = 620
_MOST_LINES, _MOST_LABELLED, _MOST_SYMBOLS = 20_000, 100, 1000
# Outlines from a site's position, in units of its radius. The three upgrades stand around the site.
_SHAPES = {
    "on-grid": "m{-1} 0a{1} {1} 0 1 0 {2} 0a{1} {1} 0 1 0 {-2} 0",
    "off-grid": "m0 {-1.3}l{1.3} {1.3}l{-1.3} {1.3}l{-1.3} {-1.3}z",
    "pv": "m{-2} {-2.9}h{1.8}v{1.8}h{-1.8}z",
    "battery": "m{0.2} {-1.1}h{2}l{-1} {-1.9}z",
    "connection": "m{-1.9} 0a{1.9} {1.9} 0 1 0 {3.8} 0a{1.9} {1.9} 0 1 0 {-3.8} 0",
}
_KEY = {
    "cable": "New cable",
    "existing": "Existing cable",
    "miss": "Nearest miss, not built",
    "on-grid": "Site on the grid",
    "off-grid": "Site off the grid",
    "pv": "Added panels",
    "battery": "Added battery",
    "connection": "New grid connection",
}


def plan_map(plan: PlanData, misses: pd.DataFrame) -> Html:
    """Draw the roads, the cables, the sites and their upgrades, with a key and a scale."""
    sites, is_old = plan.sites, plan.cables["status"] == "existing"
    lines = {"miss": misses, "existing": plan.cables[is_old], "cable": plan.cables[~is_old]}
    degrees = shapely.get_coordinates(sites.geometry.to_numpy())
    routes = (shapely.get_coordinates(layer.geometry.to_numpy()) for layer in lines.values())
    ends = [layer[end] for layer in lines.values() for end in ("from_site", "to_site")]
    involved = sites["site_id"].isin(pd.concat([*ends, plan.upgrades["site_id"]])).to_numpy()
    # Among many sites cables are specks, so the map closes in on what is built.
    framed = degrees[involved] if len(sites) > _MOST_LABELLED and involved.any() else degrees
    view = View(np.vstack([framed, *routes]), WIDTH, _MOST_HEIGHT)
    marks = {
        "on-grid": sites["on_grid"],
        "off-grid": ~sites["on_grid"],
        "connection": sites["connected"],
        "pv": sites["added_pv_kwp"] > 0,
        "battery": sites["added_battery_kwh"] > 0,
    }
    at, radius = view.pixels(degrees), float(np.clip(26 / np.sqrt(len(sites)) + 0.8, 1, 4))
    in_view = ((at >= 0) & (at <= (view.width, view.height))).all(axis=1)
    parts = [view.path(plan.roads, "road", most=_MOST_LINES)]
    parts += [view.path(layer, kind, most=_MOST_LINES) for kind, layer in lines.items()]
    parts += [_symbols(kind, at[chosen.to_numpy() & in_view], radius) for kind, chosen in marks.items()]
    parts += [*_labels(sites["site_id"], involved, view, at), view.scale_bar()]
    counts = {kind: len(layer) for kind, layer in lines.items()}
    counts |= {kind: int(chosen.sum()) for kind, chosen in marks.items()}
    key = (
        tag("span", _sample(kind), f"{name} ({counts[kind]:,})")
        for kind, name in _KEY.items()
        if counts[kind]
    )
    basis = "Cables are straight lines, shorter than any real route." * (plan.summary["roads"] == "none")
    credit = attribution(plan.summary) and f"Roads {attribution(plan.summary)}."
    detail = f" Sites outside this view, with nothing built: {(~in_view).sum():,}." * (not in_view.all())
    detail += " map.html shows each site." * (len(sites) > _MOST_LABELLED)
    head = f'<svg class="map" viewBox="0 0 {WIDTH} {view.height}" role="img" aria-label="Map of the plan">'
    return tag(
        "figure",
        Html(f'{head}<g style="stroke-width:{radius / 4:.2f}px">{"".join(parts)}</g></svg>'),
        tag("p.key", *key),
        tag("p.note", f"North is up.{detail} {basis}{credit}"),
    )


def _symbols(kind: str, at: Floats, radius: float) -> str:
    """One path for all, and in a crowd one symbol for the sites that share a place on the page."""
    pieces = _SHAPES[kind].replace("}", "{").split("{")
    shape = "".join(f"{float(piece) * radius:.3g}" if n % 2 else piece for n, piece in enumerate(pieces))
    grain = radius if len(at) > _MOST_SYMBOLS else 0.1
    places = (np.unique((at / grain).round(), axis=0) * grain).tolist()
    return f'<path class="{kind}" d="{"".join(f"M{x:.1f} {y:.1f}{shape}" for x, y in places)}"/>'


def _sample(kind: str) -> Html:
    centre = {"pv": (14.4, 16), "battery": (5.2, 16)}.get(kind, (10, 8))
    line = f'<path class="{kind}" d="M1 8H19"/>'
    drawn = (
        _symbols(kind, np.array([centre], float), 3.5 if kind == "connection" else 4)
        if kind in _SHAPES
        else line
    )
    return Html(f'<svg viewBox="0 0 20 16" aria-hidden="true">{drawn}</svg>')


def _labels(ids: pd.Series, involved: Bools, view: View, at: Floats) -> list[str]:
    """Name the sites where something is built, and then the others of a small study, while there is room."""
    if involved.sum() > _MOST_LABELLED:
        return []
    named = np.argsort(~involved, kind="stable")[: len(ids) if len(ids) <= _MOST_LABELLED else involved.sum()]
    taken = [(x - 5, x + 5, y) for x, y in at[named].tolist()]
    labels = []
    for row in named:
        name = name if len(name := ids.iloc[row]) <= 16 else f"{name[:15]}…"
        (x, y), width = at[row], 6.3 * len(name)
        for left in (x + 9, x - 9 - width):
            is_free = all(left > b or left + width < a or abs(y - c) > 10 for a, b, c in taken)
            if is_free and 0 < left < view.width - width:
                taken.append((left, left + width, y))
                side = (x + 9, "start") if left > x else (x - 9, "end")
                labels.append(text(side[0], y + 4, name, side[1], "name"))
                break
    return labels
