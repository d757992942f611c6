"""Take a finished plan as the network to operate."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geoshare.dispatch.set_points import SetPoints
from geoshare.errors import InputError
from geoshare.inputs.sources import Sources
from geoshare.notes import Notes, listed
from geoshare.output.provenance import Provenance
from geoshare.planning.equipment import Added
from geoshare.planning.network import Network
from geoshare.report.by_site import results_in
from geoshare.report.result import PlanData
from geoshare.report.set_points import set_points_in

_IF_BUILT = (
    "If the inventory already holds the upgrades, operate the cables alone: --links DIR/cables.geojson."
)


def as_plan(source: Any) -> tuple[PlanData | None, tuple[Path, ...]]:
    """Return the plan that `source` is or holds, if any, and its files, which no result may replace."""
    if isinstance(source, PlanData):
        return source, ()
    if not isinstance(source, str | os.PathLike) or not (Path(source).expanduser() / "plan.gpkg").is_file():
        return None, ()
    from geoshare.output.store.folder import read_plan

    folder = Path(source).expanduser().absolute()
    return read_plan(folder), (folder / "plan.gpkg", folder / "summary.json")


def with_inputs_of(plan: PlanData, sources: Sources) -> Sources:
    """Add the inputs that an unsaved plan was given in memory, unless a setting has replaced them."""
    provenance: Provenance = getattr(plan, "_provenance", Provenance())
    objects = {
        name: frame()
        for name, frame in provenance.frames.items()
        if getattr(sources.study, name) == getattr(plan.study, name)
    }
    return replace(sources, objects=objects, files=(*sources.files, *provenance.files))


def added_by(plan: PlanData, network: Network, ids: pd.Index, notes: Notes) -> Added:
    """Place a plan's upgrades at the sites of a network, which may come from another study."""
    upgrades, figures = plan.upgrades, network.figures
    rows = ids.get_indexer(upgrades["site_id"])
    if len(unknown := upgrades["site_id"][rows < 0].unique()):
        raise InputError(
            f"The plan upgrades sites that this study does not have: {listed(unknown)}. "
            "Operate it with its own study: geoshare dispatch DIR."
        )
    added = Added.of(zip(rows, upgrades["upgrade"], upgrades["amount"], strict=True), len(ids))
    # The yield of added panels is worked out only where there is room for them.
    if (no_room := (added.pv_kwp > 0) & (figures.pv_room_kwp == 0)).any():
        raise InputError(
            f"The plan adds panels at sites with no pv_room_kwp in this study: {listed(ids[no_room])}. "
            f"Give them that room. {_IF_BUILT}"
        )
    beyond = added.pv_kwp > figures.pv_room_kwp + 1e-6
    freed_kwh = network.battery_kwh - network.equipment(added).kept_battery_kwh
    beyond |= added.battery_kwh > figures.battery_room_kwh + freed_kwh + 1e-6
    beyond |= added.generator_kw > figures.generator_room_kw + 1e-6
    if added.generator_kw.any() and not network.can_shed:
        raise InputError(
            f"The plan installs generators at sites with no generator_room_kw in this study: "
            f"{listed(ids[added.generator_kw > 0])}. Give them that room. {_IF_BUILT}"
        )
    if (odd := beyond | (added.connected & network.on_grid)).any():
        notes.warn(
            "The plan adds more than this study has room for, or a connection that is there already, at: "
            f"{listed(ids[odd])}. It is operated as planned. {_IF_BUILT}"
        )
    return added


def set_points_of(plan: PlanData, ids: pd.Index) -> SetPoints:
    """Return the set-points that a plan leaves at some sites. They are blank at one that it does not know."""
    after = results_in(plan.sites, "after").set_axis(plan.sites["site_id"])
    return set_points_in(after.reindex(ids))
