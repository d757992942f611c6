"""What the page must know of equipment beyond the plan's columns: what is on offer, and what stands today."""

from typing import Any

import numpy as np
import pandas as pd

from geoshare.energy.batteries import offered_type
from geoshare.energy.equipment import site_figures, type_names
from geoshare.output.symbology import UPGRADE_KINDS
from geoshare.report.result import PlanData
from geoshare.study import Study


def upgrade_kinds(study: Study) -> dict[str, dict[str, Any]]:
    """Return each kind's name and unit, and any `module`, `sizes` or `type` in which it is sold."""
    offer = study.upgrades
    sold_in: dict[str, dict[str, Any]] = {
        "pv": {"module": offer.pv_step_kwp},
        "battery": {"module": offer.battery_step_kwh, "type": _names_by_position(study)[offered_type(study)]},
        "generator": {"sizes": sorted(set(offer.generator_sizes_kw))},
    }
    return {
        key: {"name": kind.name.capitalize(), "unit": kind.unit} | sold_in.get(key, {})
        for key, kind in UPGRADE_KINDS.items()
    }


def equipment_today(plan: PlanData) -> pd.DataFrame:
    """Return each site's `generator_kw` and `battery_type`.

    They are left empty in an optimiser's plan, which may be older than these columns' meaning.
    """
    if plan.summary["knowledge"] != "controller":
        return pd.DataFrame({"generator_kw": np.nan, "battery_type": ""}, range(len(plan.sites)))
    figures = site_figures(plan.sites, plan.study)
    types = np.array(_names_by_position(plan.study))[figures.battery_type]
    return pd.DataFrame({"generator_kw": figures.generator_kw, "battery_type": types})


def _names_by_position(study: Study) -> list[str]:
    """The position -1 stands for no type."""
    return [*type_names(study), ""]
