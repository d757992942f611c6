"""Bring a plan of an earlier format up to today's. What it never held is left empty."""

from typing import Any

import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.output.fields import unique_names
from geoshare.planning.review import LinkRow, read_review
from geoshare.report.result import COLUMNS, typed
from geoshare.study import Study

LAYERS_OF_1 = ("sites", "cables", "trenches", "candidates", "clusters", "roads", "day_flows")

# Format 1 could plan nothing but cables, so these are known. Every other new column is null.
_NOTHING_ADDED = {"added_pv_kwp": 0.0, "added_battery_kwh": 0.0, "connected": False}
_SITES_OF_1 = ["site_id", "name", "load_kw", "pv_kwp", "wind_kw", "battery_kwh", "on_grid", "net_kw"]
_SITES_OF_1 += ["reachable", "cluster", "area"]


def from_format_1(
    layers: dict[str, pd.DataFrame], summary: dict[str, Any]
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the layers and the summary with all that format 2 added. No stored figure changes."""
    cables = layers["cables"]
    completed = layers | {
        "sites": _sites(layers["sites"]),
        "cables": typed("cables", cables, cables.geometry),
        "upgrades": typed("upgrades", [], []),
        "offers": typed("offers", []),
        "build_order": typed("build_order", []),
    }
    added: dict[str, Any] = {"upgrades": 0, "added_pv_kwp": 0.0, "added_battery_kwh": 0.0, "connections": 0}
    added |= {name: [] for name in ("alternatives", "hints", "cash_flow")}
    added |= dict.fromkeys(("npv_without_cables", "npv_without_upgrades", "alternatives_note"))
    added |= dict.fromkeys(("saving_breakdown", "before", "after", "risk"))
    return completed, summary | added


def links_in_review_file(sites: pd.DataFrame, study: Study) -> list[LinkRow]:
    """Return the review's rows on links, for a plan that was saved without them."""
    if study.review is None:
        return []
    try:
        return list(read_review(study.review, sites, study, Notes(quiet=True)).links)
    except InputError:
        return []  # a saved plan outlives its inputs


def _sites(sites: pd.DataFrame) -> pd.DataFrame:
    """An inventory's own column gives way to a new one of ours, as it does in a new plan."""
    ours = typed("sites", sites[_SITES_OF_1].assign(**_NOTHING_ADDED), sites.geometry)
    carried = pd.DataFrame(sites.drop(columns=[*_SITES_OF_1, "geometry"]))
    clashing = [name for name in carried if str(name).lower() in COLUMNS["sites"]]
    names = unique_names((f"inventory_{name}" for name in clashing), taken=list(map(str, carried)))
    carried = carried.rename(columns=dict(zip(clashing, names, strict=True)))
    return ours.join(carried)[[*COLUMNS["sites"], *carried, "geometry"]]
