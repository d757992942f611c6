"""Read each input of a study by itself, and say how it was understood or why it cannot be used."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import geopandas as gpd
import numpy as np

from geoshare.errors import InputError
from geoshare.inputs.check_offers import offers_report
from geoshare.inputs.check_operation import operation_report
from geoshare.inputs.check_series import check_series
from geoshare.inputs.currency import check_currency_of_plan
from geoshare.inputs.gathered import Ground, Inputs
from geoshare.inputs.sources import Sources, with_knowledge
from geoshare.inventory import fill_defaults
from geoshare.notes import Notes, listed
from geoshare.output.pages.check_page import CheckData, InputReport
from geoshare.output.provenance import study_inputs
from geoshare.planning.review import LinkRow, Review, UpgradeRow, read_review
from geoshare.progress import step
from geoshare.study import override


def check_inputs(sources: Sources) -> CheckData:
    """Read all that can be read. A fault in one input hides none in another."""
    notes = Notes(quiet=True)
    inputs: list[InputReport] = []
    points = None
    with _reading("sites", sources, inputs) as understood:
        points = sources.sites(notes)
        understood |= dict(points.attrs["report"])
        points.attrs = {}
    layers = {name: _layer(name, sources, inputs, notes) for name in ("ducts", "no_go")}
    lines = None
    if points is None:
        inputs += _unchecked(sources)
    else:
        series, unused, energy = check_series(sources.study, points, notes)
        points = fill_defaults(points, sources.study.site_defaults, notes, unused=unused)
        lines = _roads(sources, points, Ground(None, **layers), inputs, notes)
        inputs += series
        rows = Review()
        if sources.study.review is not None:
            with _reading("review", sources, inputs) as understood:
                rows = read_review(sources["review"], points, sources.study, notes)
                understood["Links"] = _decisions(rows.links) or "none"
                if rows.upgrades:
                    understood["Upgrades"] = _decisions(rows.upgrades)
        if energy is not None:
            study = with_knowledge(sources.study, energy, notes)
            inputs += [operation_report(points, study, notes), offers_report(points, study)]
            gathered = Inputs(study, points, energy, Ground(lines, **layers), rows)
            try:
                check_currency_of_plan(gathered, notes)
            except InputError as error:
                inputs.append(InputReport("currency", sources.study.currency, {}, str(error)))
    return CheckData(
        inputs=tuple(inputs),
        warnings=tuple(notes.warnings),
        assumptions=tuple(notes.assumptions.values()),
        sites=points,
        roads=lines,
        **layers,
    )


def _decisions(rows: Iterable[LinkRow | UpgradeRow]) -> str:
    counts = Counter(row.decision or "comment" for row in rows)
    return listed(f"{count:,} {decision}" for decision, count in counts.items())


@contextmanager
def _reading(setting: str, sources: Sources, inputs: list[InputReport]) -> Iterator[dict[str, str]]:
    """Record what the block understood of an input, or why it could not."""
    path = getattr(sources.study, setting)
    name = listed(file.name for file in study_inputs(path)) or "not given"
    if setting in sources.objects:
        name = "given in memory"
    understood: dict[str, str] = {}
    try:
        yield understood
    except InputError as error:
        inputs.append(InputReport(setting, name, understood, str(error)))
    else:
        inputs.append(InputReport(setting, name, understood))


def _layer(
    setting: str, sources: Sources, inputs: list[InputReport], notes: Notes
) -> gpd.GeoDataFrame | None:
    layer = None
    if getattr(sources.study, setting) is not None:
        with _reading(setting, sources, inputs) as understood:
            layer = sources.layer(setting, "line" if setting == "ducts" else "polygon", notes)
            assert layer is not None
            counts = layer.geom_type.value_counts()
            understood["Features"] = listed(f"{count:,} {kind}" for kind, count in counts.items())
    return layer


def _roads(
    sources: Sources, sites: gpd.GeoDataFrame, ground: Ground, inputs: list[InputReport], notes: Notes
) -> gpd.GeoDataFrame | None:
    """Read the roads and join the sites to them. The sites gain the column `reachable`."""
    study = sources.study
    with _reading("roads", sources, inputs) as understood:
        # Without the other layers, whose faults must not hide those of the roads.
        objects = {name: given for name, given in sources.objects.items() if name not in ("ducts", "no_go")}
        alone = replace(sources, study=override(study, {"ducts": None, "no_go": None}), objects=objects)
        roads = alone.ground(sites, notes, within_m=study.planning.range_m).roads
        ground = replace(ground, roads=roads)
        if roads is None:
            understood["Routes"] = "straight lines"
        else:
            km = (roads.groupby("highway")["length_m"].sum() / 1000).sort_values(ascending=False)
            understood["Source"] = "OpenStreetMap" if ground.kind == "osm" else "a layer of lines"
            total_km = roads["length_m"].sum() / 1000
            understood["Near the sites"] = f"{total_km:,.1f} km in {len(roads):,} pieces"
            classes = (f"{name or 'none'} {length:,.1f} km" for name, length in km.items())
            understood["Classes"] = listed(classes, most=5)
        with step("Joining the sites to the roads"):
            sites["reachable"] = ground.router(sites, study, notes).reachable
        understood["Sites"] = f"{np.sum(sites['reachable']):,} of {len(sites):,} can have routes"
    return ground.roads


def _unchecked(sources: Sources) -> list[InputReport]:
    """List the files that can only be read with the sites, and see at least that they exist."""
    reports = []
    for setting in ("roads", "review", "series", "scenarios"):
        for path in study_inputs(getattr(sources.study, setting)):
            if path.is_absolute() and setting not in sources.objects:
                problem = None if path.exists() else f"{path}: no such file. Check the path."
                reports.append(InputReport(setting, path.name, {"Not read": "it needs the sites"}, problem))
    return reports
