"""What the reviewer has chosen, and the call to `plan` that it stands for."""

from collections.abc import Mapping
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from geoshare.inputs.sources import Sources
from geoshare.jobs.plan_object import Plan
from geoshare.jobs.planning import plan
from geoshare.live.actions import LEVER_TITLES, Change, Corner, Decide, Lever, Mark, Record, SetLever
from geoshare.notes import Notes
from geoshare.study import Study


class Choices(Record):
    """The whole review, the levers that were moved, and the no-go areas that were drawn."""

    marks: tuple[Mark, ...] = ()
    levers: Mapping[Lever, float | None] = {}
    no_go: tuple[tuple[Corner, ...], ...] = ()

    def after(self, change: Change) -> "Choices":
        """Apply one change."""
        if isinstance(change, Decide):
            newest = {mark.key: mark for mark in (*self.marks, *change.marks)}
            marks = tuple(mark for mark in newest.values() if mark.decision or mark.comment)
            return self.model_copy(update={"marks": marks})
        if isinstance(change, SetLever):
            return self.model_copy(update={"levers": {**self.levers, change.lever: change.value}})
        others = tuple(corners for corners in self.no_go if corners != change.corners)
        return self.model_copy(update={"no_go": (*others, change.corners) if change.do == "draw" else others})


class Replanner:
    """Plans one study under any choices.

    Parameters
    ----------
    study
        That of the plan that was opened.
    pool
        `workers` and `scheduler`, as `plan` takes them.
    """

    def __init__(self, study: Study, pool: Mapping[str, Any]) -> None:
        self.study = study
        self._pool = pool
        own = "fuel_price" if study.has_fuel_curve else "generator_price"
        common = "generator.fuel_price" if study.has_fuel_curve else "prices.generator"
        self._settings: dict[Lever, str] = {
            "budget": "planning.budget",
            "trench_price": "costs.trench_per_m",
            # A default for every site wins over the common price, so it is the one to move.
            "fuel_price": common if getattr(study.site_defaults, own) is None else f"site_defaults.{own}",
        }

    @cached_property
    def own_no_go(self) -> list[Any]:
        """The study's own no-go areas."""
        layer = Sources(self.study, {}).layer("no_go", "polygon", Notes(quiet=True))
        return [] if layer is None else list(layer.geometry.to_crs(4326).dropna())

    def plan(self, choices: Choices, start: Plan | Path) -> Plan:
        """Plan again. The review and the areas go in as frames, so that the plan is saved with them."""
        settings: dict[str, Any] = {self._settings[lever]: value for lever, value in choices.levers.items()}
        review = no_go = None
        if self.study.review is not None:  # the marks hold all of it
            settings |= {"review": None, "layers.review": None}
        if choices.marks:
            review = pd.DataFrame([mark.model_dump() for mark in choices.marks])
        if choices.no_go:
            areas = [*self.own_no_go, *map(shapely.Polygon, choices.no_go)]
            no_go = gpd.GeoDataFrame(geometry=areas, crs=4326)
            settings["layers.no_go"] = None
        return plan(self.study, review=review, no_go=no_go, settings=settings, start_from=start, **self._pool)

    def levers(self, choices: Choices) -> list[dict[str, Any]]:
        """Describe each lever for the page: where it stood in the opened plan, and where it stands now."""
        fuel_unit = "/litre" if self.study.has_fuel_curve else "/kWh"
        per = {"budget": "", "trench_price": "/m", "fuel_price": fuel_unit}
        levers: list[dict[str, Any]] = []
        for lever, setting in self._settings.items():
            opened = attrgetter(setting)(self.study)
            levers.append(
                {"lever": lever, "title": LEVER_TITLES[lever], "unit": self.study.currency + per[lever]}
                | {"setting": setting, "opened": opened, "value": choices.levers.get(lever, opened)}
            )
        return levers
