"""Read every input of a study, plan nothing, and say how each was understood."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from geoshare.errors import InputError
from geoshare.inputs.arguments import LayerSource, RoadsSource, SitesSource, TableSource
from geoshare.inputs.gathered import Ground
from geoshare.inputs.sources import Sources, StudySource
from geoshare.inventory import fill_defaults
from geoshare.jobs.checking_series import check_series
from geoshare.notes import Notes, listed
from geoshare.output.atomic import new_file
from geoshare.output.pages.check_page import CheckData, InputReport, is_check_page, page_text
from geoshare.output.provenance import study_inputs
from geoshare.planning.review import read_review
from geoshare.progress import step
from geoshare.study import override


@dataclass(frozen=True, eq=False)
class Check(CheckData):
    """How a study's inputs were understood.

    Attributes
    ----------
    ok : bool
        Whether every input could be read.
    problems : tuple of str
        Everything that would stop a plan.
    verdict : str
        The outcome in a sentence.
    warnings : tuple of str
        Corrections and doubts, which do not stop a plan.
    assumptions : tuple of dict
        The defaults used, as in a plan's summary.
    inputs : tuple
        For each input: its `setting`, its `name`, how it was `understood` (a dict), its `problem` if it has
        one, and the `profiles` of a series, each with frames `day` and `months`.
    sites : geopandas.GeoDataFrame or None
        The sites as read. The column `reachable` says which can have routes.
    roads : geopandas.GeoDataFrame or None
        The roads near them.

    Examples
    --------
    >>> found = gs.check("study.toml")
    >>> found.ok, found.inputs[0].name
    (True, 'sites.csv')
    """

    files: tuple[Path, ...] = field(default=(), repr=False)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the check as one page that needs no network.

        Parameters
        ----------
        path
            The .html file to write.
        overwrite
            Whether to replace a file of that name. An earlier page of this kind is replaced without it.

        Raises
        ------
        InputError
            If another file has that name and `overwrite` is false, or it is one of the inputs.
        OutputError
            If it cannot be written.

        Examples
        --------
        >>> gs.check("study.toml").save("check.html")
        """
        with new_file(path, overwrite=overwrite or is_check_page(Path(path)), inputs=self.files) as staged:
            staged.write_text(page_text(self), encoding="utf-8")

    def _repr_html_(self) -> str:
        return page_text(self, in_frame=True)


def check(
    sites: SitesSource,
    roads: RoadsSource | None = None,
    *,
    review: TableSource | None = None,
    ducts: LayerSource | None = None,
    no_go: LayerSource | None = None,
    study: StudySource | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Check:
    """Read everything that `plan` would, and report all problems together instead of raising the first.

    Parameters
    ----------
    sites, roads, review, ducts, no_go, study, settings
        As for `plan`.

    Returns
    -------
    Check
        `Check.save` writes it as a page.

    Raises
    ------
    InputError
        Only if the study file or the settings themselves cannot be read.

    Examples
    --------
    >>> found = gs.check("study.toml", ducts="missing.gpkg", no_go="lost.gpkg")
    >>> found.ok, len(found.problems)
    (False, 2)
    """
    sources = Sources.of(sites, study, settings, roads=roads, review=review, ducts=ducts, no_go=no_go)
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
        series, unused = check_series(sources.study, points, notes)
        points = fill_defaults(points, sources.study.site_defaults, notes, unused=unused)
        lines = _roads(sources, points, Ground(None, **layers), inputs, notes)
        inputs += series
        if sources.study.review is not None:
            with _reading("review", sources, inputs) as understood:
                rows = read_review(sources["review"], points, sources.study, notes)
                for label, part in (("Links", rows.links), ("Upgrades", rows.upgrades)):
                    decisions = Counter(row.decision or "comment" for row in part)
                    if decisions or label == "Links":
                        understood[label] = (
                            listed(f"{count:,} {name}" for name, count in decisions.items()) or "none"
                        )
    return Check(
        inputs=tuple(inputs),
        warnings=tuple(notes.warnings),
        assumptions=tuple(notes.assumptions.values()),
        sites=points,
        roads=lines,
        files=tuple(sources.provenance().inputs(sources.study)),
        **layers,
    )


@contextmanager
def _reading(setting: str, sources: Sources, inputs: list[InputReport]) -> Iterator[dict[str, str]]:
    """Record what the block understood of an input, or why it could not."""
    path = getattr(sources.study, setting)
    name = "given in memory" if setting in sources.objects else path.name if path else "not given"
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
            understood["Features"] = listed(
                f"{n:,} {kind}" for kind, n in layer.geom_type.value_counts().items()
            )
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
            understood["Near the sites"] = (
                f"{roads['length_m'].sum() / 1000:,.1f} km in {len(roads):,} pieces"
            )
            understood["Classes"] = listed(
                (f"{name or 'none'} {length:,.1f} km" for name, length in km.items()), most=5
            )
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
