"""The sheet from which a field engineer sets each site's controller."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoshare.energy.batteries import is_swapped, offered_type
from geoshare.energy.equipment import site_figures
from geoshare.report.by_site import results_in
from geoshare.report.result import PlanData
from geoshare.study import Study

# The sheet's name for a set-point -> the inventory's.
_SETTINGS = {"mode": "generator_mode", "stop": "generator_stop_fraction", "float": "float_fraction"}
_MEANINGS = {
    "mode": "The generator's mode",
    "stop": "The battery's level at which cycle stops",
    "float": "The level at which the grid holds the battery, by local time if it varies",
    "reserve": "The level kept for outages, at which the generator starts",
}
# Column -> meaning.
SHEET = {
    "site_id": "The site",
    "name": "Its name in the inventory",
    "longitude": "WGS 84",
    "latitude": "WGS 84",
    "equipment": "What it has once the plan is built",
    "action": (
        "change: the plan changes a set-point, or the controller. check: one is tuned, and the site may be "
        "set otherwise. keep: all are as given. none: there is nothing to set"
    ),
    "instruction": "What to set, in words",
    **{
        f"{name}_{column}": text
        for name, meaning in _MEANINGS.items()
        for column, text in {
            "today": f"{meaning}, with nothing built",
            "to_set": "The same, to set",
            "source": "Of the one to set: given by the inventory or the study, or tuned by geoshare",
        }.items()
    },
}
_MODES = {
    "continuous": "Run the generator whenever there is no grid.",
    "follow": (
        "Start the generator when the battery is down to {reserve}. Let it carry the load without charging, "
        "and stop it when it is not needed."
    ),
    "cycle": (
        "Start the generator when the battery is down to {reserve}. Stop it at {stop}, or sooner if the grid "
        "or the sun carries the load."
    ),
    "": "",
}
_WITHOUT_BATTERY = "Run the generator only while the load needs it."


def plan_sheet(plan: PlanData) -> pd.DataFrame:
    """Return a plan's sheet. It has no rows unless controllers run the sites."""
    if plan.summary["knowledge"] != "controller":
        return pd.DataFrame(columns=list(SHEET))
    sites = plan.sites
    return set_point_sheet(sites, plan.study, results_in(sites, "after"), results_in(sites, "before"))


def set_point_sheet(
    sites: gpd.GeoDataFrame, study: Study, to_set: pd.DataFrame, today: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the columns of `SHEET`.

    Parameters
    ----------
    sites
        The inventory's columns, with `given_set_points` and what a plan adds.
    to_set, today
        Tables from `site_results`. Without `today`, only what is given is known of it.
    """
    new = _texts(to_set)
    old = new if today is None else _texts(today)
    givens = [text.split() for text in sites["given_set_points"]]
    is_given = pd.DataFrame({ours: [name in given for given in givens] for ours, name in _SETTINGS.items()})
    is_freed = sites["new_controller"].to_numpy(bool)
    is_given.loc[is_freed] = False
    is_given["reserve"] = True  # by the study, the battery's type or backup_h
    applies = new != ""
    changes = (applies & (new != old)).any(axis=1) | (applies.any(axis=1) & is_freed)
    action = np.select(
        [changes, (applies & ~is_given).any(axis=1), applies.any(axis=1)],
        ["change", "check", "keep"],
        "none",
    )
    points = sites.geometry.get_coordinates().round(6)
    sheet = {
        "site_id": sites["site_id"].to_numpy(),
        "name": sites["name"].fillna("").to_numpy(),
        "longitude": points["x"].to_numpy(),
        "latitude": points["y"].to_numpy(),
        "equipment": _equipment(sites, study),
        "action": action,
        "instruction": [_instruction(row, study) for row in new.to_dict("records")],
    }
    if today is None:
        old = old.where(is_given, "")
        old.loc[sites["added_battery_kwh"].to_numpy() > 0, "reserve"] = ""
    for name in _MEANINGS:
        source = np.where(is_given[name], "given", "tuned")
        sheet[f"{name}_today"], sheet[f"{name}_to_set"] = old[name].to_numpy(), new[name].to_numpy()
        sheet[f"{name}_source"] = np.where(applies[name] | (old[name] != ""), source, "")
    return pd.DataFrame(sheet)


def _texts(results: pd.DataFrame) -> pd.DataFrame:
    """Each set-point to the whole percent that a controller takes, and empty where it means nothing."""

    def percent(share: float) -> str:
        return "" if np.isnan(share) else f"{share:.0%}"

    hourly = (
        re.sub(r"([\d.]+)%", lambda found: percent(float(found[1]) / 100), text)
        for text in results["float_by_hour"]
    )
    levels = zip(hourly, results["float_fraction"], strict=True)
    return pd.DataFrame(
        {
            "mode": results["generator_mode"].tolist(),
            "stop": [percent(share) for share in results["generator_stop_fraction"]],
            "float": [by_hour or percent(share) for by_hour, share in levels],
            "reserve": [percent(share) for share in results["reserve_fraction"]],
        }
    )


def _instruction(texts: dict[str, str], study: Study) -> str:
    has_battery = bool(texts["reserve"])
    if not has_battery and texts["mode"] in ("follow", "cycle"):
        return _WITHOUT_BATTERY
    sentences = [_MODES[texts["mode"]].format(**texts), _holding(texts["float"], texts["reserve"])]
    if has_battery and study.charges_from != "any":
        sentences.append("Charge the battery only from the site's own sun or wind.")
    return " ".join(filter(None, sentences))


def _holding(level: str, reserve: str) -> str:
    """What the battery does while there is grid power, be it the site's own or a neighbour's."""
    if not level:
        return ""
    if ":" in level:
        return f"With grid power, hold the battery by the clock: {level}."
    percent = max(int(text.removesuffix("%")) for text in (level, reserve))  # never below the reserve
    if percent == 100:
        return "With grid power, keep the battery full."
    return f"With grid power, let the battery serve the load down to {percent}%, and hold it there."


def _equipment(sites: pd.DataFrame, study: Study) -> list[str]:
    figures = site_figures(sites, study)
    kinds = dict(enumerate(kind.name for kind in study.battery_types))
    swapped = is_swapped(figures.battery_type, sites["added_battery_kwh"].to_numpy(), study)
    types = np.where(swapped, offered_type(study), figures.battery_type)
    names = ["on_grid", "connected", "pv_kwp", "added_pv_kwp", "added_battery_kwh", "new_generator_kw"]
    table = pd.DataFrame(sites[[*names, "new_controller"]]).assign(
        kept_battery_kwh=sites["battery_kwh"] - sites["removed_battery_kwh"],
        generator_kw=figures.generator_kw,
        rectifier_kw=figures.rectifier_kw,
        battery_type=[kinds.get(kind, "") for kind in types],
    )
    return ["; ".join(_parts(site)) for site in table.itertuples()]


def _parts(site: Any) -> list[str]:
    parts = ["grid" if site.on_grid else "no grid"]
    if site.connected:
        parts = ["new grid connection"]
    if site.new_generator_kw > 0:
        parts.append(f"{_size(site.new_generator_kw)} kW generator (new)")
    elif site.generator_kw > 0:
        parts.append(f"{_size(site.generator_kw)} kW generator")
    elif np.isnan(site.generator_kw) and not (site.on_grid or site.connected):
        parts.append("generator")
    if np.isfinite(site.rectifier_kw):
        parts.append(f"{_size(site.rectifier_kw)} kW rectifier")
    for there, added, unit, what in (
        (site.kept_battery_kwh, site.added_battery_kwh, "kWh", f"{site.battery_type} battery".strip()),
        (site.pv_kwp, site.added_pv_kwp, "kWp", "panels"),
    ):
        if there + added > 0:
            new = f" ({_size(added)} {unit} new)" if added else ""
            parts.append(f"{_size(there + added)} {unit} {what}{new}")
    if site.new_controller:
        parts.append("new controller")
    return parts


def _size(amount: float) -> str:
    return f"{amount:,.1f}".removesuffix(".0")
