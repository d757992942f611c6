"""Gather everything that a job reads, so that the work itself needs no disk.

Roads and the planner are imported where they are used, since operating a network needs neither.
"""

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoshare.arrays import Ints
from geoshare.energy import EnergyInputs, EnergySeries, build_series, read_inputs
from geoshare.errors import InputError
from geoshare.inventory import fill_defaults, load_sites
from geoshare.inventory.source import settings_for
from geoshare.notes import Notes
from geoshare.output.provenance import Provenance
from geoshare.planning.memory import Memory, digest
from geoshare.planning.review import Review, read_review
from geoshare.progress import step
from geoshare.study import Study, override, read_study
from geoshare.tables import LayerPath, read_layer
from geoshare.tables.headers import fold

if TYPE_CHECKING:
    from geoshare.planning.case import Case
    from geoshare.planning.methods import Planner
    from geoshare.roads import Router

# A series of more than twice this many days is searched on a sample of them.
SEARCH_DAYS = 24
# Stands in a study for an input that was handed over as an object, until that is saved.
_IN_MEMORY = "given-in-memory"

Result = TypeVar("Result")
# The settings that cannot change what operating some cables and upgrades costs.
_NOT_IN_OPERATION = {
    "sites",
    "roads",
    "ducts",
    "no_go",
    "review",
    "start_from",
    "layers",
    "costs",
    "upgrades",
    "risk",
    "routing",
    "planning",
    "areas",
}

StudySource = Study | str | os.PathLike[str]


@dataclass(frozen=True)
class Sources:
    """A study, and the inputs that were given as objects instead of files."""

    study: Study
    objects: Mapping[str, Any]
    files: tuple[Path, ...] = ()  # the study's own file, if it was read here

    @staticmethod
    def of(
        sites: Any, study: StudySource | None, settings: Mapping[str, Any] | None, **given: Any
    ) -> "Sources":
        """Merge a call's arguments. Keys of `given` are settings with `__` for the dot; None is left out."""
        if isinstance(sites, Study) or (_is_path(sites) and Path(sites).suffix.lower() == ".toml"):
            if study is not None:
                raise InputError("Two studies were given. Pass one, as the first argument or as `study`.")
            sites, study = None, sites
        base = study if isinstance(study, Study) else Study() if study is None else read_study(study)
        changes = {
            key.replace("__", "."): value
            for key, value in {"sites": sites, **given}.items()
            if value is not None
        }
        objects = {
            key: value
            for key, value in changes.items()
            if key in ("sites", "roads", "ducts", "no_go", "review") and not _is_path(value)
        }
        return Sources(
            override(base, {**(settings or {}), **changes, **dict.fromkeys(objects, _IN_MEMORY)}),
            objects,
            (Path(study).absolute(),) if isinstance(study, str | os.PathLike) else (),
        )

    def __getitem__(self, name: str) -> Any:
        source = self.objects[name] if name in self.objects else getattr(self.study, name)
        if isinstance(source, Path) and source.name == _IN_MEMORY:
            raise InputError(
                f"{name}: this study's input was given in memory, and was not saved. Give it again, or use "
                "the study in the folder that `save` writes."
            )
        return self.with_layer(name, source)

    def with_object(self, name: str, given: Any) -> "Sources":
        """Give an input as an object, which is then saved with the results."""
        return replace(
            self, study=override(self.study, {name: _IN_MEMORY}), objects={**self.objects, name: given}
        )

    def with_layer(self, name: str, source: Any) -> Any:
        """Add to the path of an input the name of its layer, from the study's `[layers]`."""
        if not (_is_path(source) and hasattr(self.study.layers, name)):
            return source
        return LayerPath(Path(source), getattr(self.study.layers, name), f"layers.{name}")

    def provenance(self, **others: Any) -> Provenance:
        """What a result must remember of its inputs. `others` are files or frames that no study names."""
        files, frames = list(self.files), {}
        for name, source in {**self.objects, **others}.items():
            if _is_path(source):
                files.append(Path(source).absolute())
            elif isinstance(source, gpd.GeoSeries):
                frames[name] = gpd.GeoDataFrame(geometry=source.copy()).copy
            elif isinstance(source, pd.DataFrame):
                frames[name] = source.copy().copy  # as it is now, whatever its owner does to it later
            elif source is not None:  # a graph of roads
                from geoshare.roads import load_roads

                frames[name] = partial(load_roads, source, self.study.routing, Notes(quiet=True))
        inventory = settings_for(self.objects.get("sites"), self.study.inventory)
        settings = {"inventory": inventory.model_dump(exclude_unset=True)} if "sites" in frames else {}
        return Provenance(tuple(files), frames, settings)

    def sites(self, notes: Notes) -> gpd.GeoDataFrame:
        """The sites, with gaps left empty."""
        source = self["sites"]
        if source is None:
            raise InputError('The study names no sites. Add a line such as sites = "sites.geojson".')
        notes.absorb(Notes(list(getattr(source, "attrs", {}).get("warnings", ()))))
        inventory = load_sites(source, self.study.inventory, notes, tariffs=self.study.tariff_names)
        inventory.sites.attrs = {"report": inventory.report, "warnings": list(notes.warnings)}
        return inventory.sites

    def energy(self, notes: Notes) -> tuple[gpd.GeoDataFrame, EnergyInputs]:
        """The sites with their gaps filled, and their series, prices and weather."""
        sites = self.sites(notes)
        sites.attrs = {}  # pandas copies them at every step
        energy = read_inputs(self.study, sites, notes)
        unused = ["load_kw"] if len(energy.metered_load_ids) == len(sites) else []
        unused += ["pv_kwp", "wind_kw"] if len(energy.metered_renewable_ids) == len(sites) else []
        return fill_defaults(sites, self.study.site_defaults, notes, unused=unused), energy

    def ground(self, sites: gpd.GeoDataFrame, notes: Notes, *, within_m: float) -> "Ground":
        """The roads, ducts and no-go areas."""
        from geoshare.planning.case import check_road_factors
        from geoshare.roads import load_roads
        from geoshare.roads.earth import positions
        from geoshare.roads.site_checks import check_pairs

        check_pairs(positions(sites), within_m, self.study.routing, in_areas=True)
        ducts, no_go = self.layer("ducts", "line", notes), self.layer("no_go", "polygon", notes)
        source = self["roads"]
        if _is_path(source) and str(source) == "none":
            notes.assume("roads", "none", "straight lines, which understate every real length")
            return Ground(None, ducts, no_go)
        if "roads" not in self.study.model_fields_set:
            notes.warn(
                "No roads were given, so they are downloaded from OpenStreetMap. --roads gives a file."
            )
        if (read_m := getattr(source, "attrs", {}).get("within_m", within_m)) < within_m:
            notes.warn(
                f"The roads were read for a range of {read_m:,.0f} m, so longer routes may be missed. "
                f"Read them again with range_m={within_m:g}."
            )
        roads = load_roads(source, self.study.routing, notes, near=sites, within_m=within_m)
        check_road_factors(self.study, roads["highway"].unique(), notes)
        return Ground(roads, ducts, no_go)

    def gather(self, notes: Notes) -> "Inputs":
        """Read all that planning needs."""
        sites, energy = self.energy(notes)
        # In the order of their positions, so that the order of the inventory's rows decides nothing.
        file_rows = np.lexsort((sites.geometry.y, sites.geometry.x))
        sites = sites.take(file_rows).reset_index(drop=True)
        study = with_knowledge(self.study, energy, notes)
        review = Review() if self["review"] is None else read_review(self["review"], sites, self.study, notes)
        ground = self.ground(sites, notes, within_m=self.study.planning.range_m)
        return Inputs(study, sites, energy, ground, review, self.objects.get("start_from"), file_rows)

    def layer(self, name: str, geometry: Literal["line", "polygon"], notes: Notes) -> gpd.GeoDataFrame | None:
        """The ducts or the no-go areas, if there are any."""
        source = self[name]
        if source is None or _is_path(source):
            return source and read_layer(source, geometry=geometry, usual_names=(fold(name),), notes=notes)
        if getattr(source, "crs", None) is None:
            raise InputError(f"{name}: give a file, or a GeoDataFrame that has a CRS.")
        return gpd.GeoDataFrame(geometry=source.geometry.to_crs(4326))


@dataclass(frozen=True)
class Ground:
    """Where cables may run. No roads means straight lines."""

    roads: gpd.GeoDataFrame | None
    ducts: gpd.GeoDataFrame | None
    no_go: gpd.GeoDataFrame | None

    @property
    def kind(self) -> str:
        """osm, layer or none."""
        return "none" if self.roads is None else str(self.roads.attrs["source"])

    def router(
        self, sites: gpd.GeoDataFrame, study: Study, notes: Notes, *, must_cover: bool = True
    ) -> "Router":
        """Prepare to route between sites."""
        from geoshare.roads import Router

        return Router(
            sites, self.roads, study.routing, notes, ducts=self.ducts, no_go=self.no_go, must_cover=must_cover
        )

    def near(self, sites: gpd.GeoDataFrame, study: Study) -> "Ground":
        """Only what routes between some sites could touch."""
        from geoshare.roads import clip_roads

        def clipped(layer: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
            return None if layer is None else clip_roads(layer, sites, study.planning.range_m, study.routing)

        ducts, no_go = (
            layer if layer is not None and len(layer) else None
            for layer in map(clipped, (self.ducts, self.no_go))
        )
        return Ground(clipped(self.roads), ducts, no_go)


@dataclass(frozen=True)
class Inputs:
    """One network to plan, complete in itself, so that it can be sent to a worker."""

    study: Study
    sites: gpd.GeoDataFrame
    energy: EnergyInputs
    ground: Ground
    review: Review
    earlier: gpd.GeoDataFrame | None = None  # the portfolio that the search starts from
    file_rows: Ints | None = None  # each site's place in the inventory
    is_area: bool = False
    memory: Memory | None = None  # of the last run in this process
    forced_range_m: float = 0.0  # forced links may be this long, even beyond the range

    def area(self, rows: Ints) -> "Inputs":
        """Some sites, with only their own series, roads and decisions."""
        sites = self.sites.take(rows).reset_index(drop=True)
        ids = set(sites["site_id"])
        earlier = None if self.earlier is None else self.earlier[self.earlier["from_site"].isin(ids)]
        return Inputs(
            self.study,
            sites,
            self.energy.subset(ids),
            self.ground.near(sites, self.study),
            self.review.within(ids),
            earlier,
            is_area=True,
        )

    def reviewed_pairs(self) -> list[tuple[int, int]]:
        """The rows of the two sites of each link in the review."""
        row_of = {site: row for row, site in enumerate(self.sites["site_id"])}
        return [(row_of[link.from_site], row_of[link.to_site]) for link in self.review.links]

    def with_planning(self, **settings: Any) -> "Inputs":
        """Change some planning settings."""
        planning = self.study.planning.model_copy(update=settings)
        return replace(self, study=self.study.model_copy(update={"planning": planning}))

    def case(self, notes: Notes, *, sample_only: bool = False) -> "Case":
        """Make the series and the routes."""
        from geoshare.planning.case import Case

        study, days, memory = self.study, self.study.planning.typical_days, self.memory or Memory()
        is_long = (
            self.energy.days is not None
            and min(days or 10**9, len(self.energy.days.traits)) > 2 * SEARCH_DAYS
        )
        days = SEARCH_DAYS if is_long and sample_only else days
        sites, settings = _bytes_of(self.sites), study.model_dump_json(exclude=_NOT_IN_OPERATION).encode()
        energy_key = digest([*sites, self.energy.fingerprint().encode(), settings, str(days).encode()])
        router = self.ground.router(self.sites, study, notes, must_cover=not self.is_area)

        def series_on(count: int) -> EnergySeries:
            return _noting(
                memory,
                (energy_key, count),
                notes,
                lambda own: build_series(self.sites, self.energy, study, own, typical_days=count),
            )

        with step("Making the series"):
            series = series_on(days)
            sample = series_on(SEARCH_DAYS) if is_long and not sample_only else series
        return Case(
            self.sites,
            series,
            sample,
            router,
            study,
            self.review,
            notes,
            forced_range_m=self.forced_range_m,
            memory=memory,
            energy_key=energy_key,
            follows_roads=self.ground.roads is not None,
        )

    def planner(self, notes: Notes, *, sample_only: bool = False, interruptible: bool = False) -> "Planner":
        """Prepare to plan. An area's share of the budget always covers what is forced in it."""
        from geoshare.planning.earlier import fitted
        from geoshare.planning.methods import Planner

        case, budget = self.case(notes, sample_only=sample_only), self.study.planning.budget
        if self.is_area and budget is not None:
            budget = max(budget, case.start.capex.total)
        earlier = None if self.earlier is None else fitted(case, self.earlier)
        return Planner(case, budget=budget, earlier=earlier, interruptible=interruptible)

    def contents(self) -> list[bytes]:
        """Everything that a result depends on, for a digest."""
        parts = [self.study.model_dump_json(exclude_unset=True), self.energy.fingerprint(), repr(self.review)]
        layers = self.sites, self.ground.roads, self.ground.ducts, self.ground.no_go, self.earlier
        return [*(part.encode() for part in parts), *(part for layer in layers for part in _bytes_of(layer))]


def _bytes_of(layer: gpd.GeoDataFrame | None) -> list[bytes]:
    if layer is None:
        return [b"none"]
    table = layer.drop(columns=layer.geometry.name).to_csv(index=False)
    return [table.encode(), b"".join(filter(None, shapely.to_wkb(layer.geometry.to_numpy())))]


def _noting(memory: Memory, key: Hashable, notes: Notes, make: Callable[[Notes], Result]) -> Result:
    """Remember a result together with its warnings and assumptions."""

    def noted() -> tuple[Result, Notes]:
        own = Notes(quiet=True)
        return make(own), own

    result, own = memory.get(key, noted)
    notes.absorb(own)
    return result


def with_knowledge(study: Study, energy: EnergyInputs, notes: Notes) -> Study:
    """Cost a study with rolling knowledge if it sets none, and has outages that nobody could foresee."""
    if not energy.has_unannounced_outages:
        return study
    if "knowledge" not in study.dispatch.model_fields_set:
        notes.assume("dispatch.knowledge", "rolling", "unannounced outages cannot be foreseen")
        return override(study, {"dispatch.knowledge": "rolling"})
    if study.dispatch.knowledge == "perfect":
        notes.warn(
            'dispatch.knowledge is "perfect", which foresees even the outages that nobody announced. No '
            'operator does as well: use "rolling" for figures to spend money on.'
        )
    return study


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)
