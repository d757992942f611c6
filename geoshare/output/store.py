"""Save a plan as a folder of results, and read it back."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from geoshare.errors import InputError
from geoshare.notes import logger
from geoshare.output.atomic import StrPath, is_our_file, new_folder, recover, resolved
from geoshare.output.geopackage import check_version, read_geopackage, write_geopackage
from geoshare.output.writers import attribution, write_geojson, write_json
from geoshare.planning.result import PlanData
from geoshare.progress import step
from geoshare.study import Study, study_text


def save_plan(plan: PlanData, folder: StrPath, *, overwrite: bool = False) -> None:
    """Write the GeoPackage, the cables, the summary, the resolved study and the maps, all at once.

    `overwrite` replaces earlier results, and leaves the user's own files in the folder alone.
    """
    from geoshare.output.review_map import write_maps  # folium is slow to import

    final = resolved(folder)
    with (
        step("Saving the plan", 3) as advance,
        new_folder(folder, overwrite=overwrite, inputs=study_inputs(plan.study)) as staged,
    ):
        write_geopackage(plan, staged / "plan.gpkg", folder=final)
        advance(1)
        write_geojson(plan.cables, staged / "cables.geojson", credit=attribution(plan.summary))
        write_json(plan.summary, staged / "summary.json")
        write_study(plan.study, staged, final)
        advance(1)
        write_maps(plan, staged)
        advance(1)


def read_plan(folder: StrPath) -> PlanData:
    """Restore a plan from its folder, or from a GeoPackage that geoshare wrote."""
    path = Path(folder).expanduser()
    if path.is_file() and path.suffix.lower() == ".gpkg":
        return read_geopackage(path)
    if not path.is_dir():
        raise InputError(f"{path}: no such folder. Give the folder that `geoshare plan --out` wrote.")
    recover(path)
    _check_summary(path / "summary.json")
    if not (path / "plan.gpkg").is_file():
        raise InputError(f"{path}: no plan.gpkg here. Give the folder that `geoshare plan --out` wrote.")
    return read_geopackage(path / "plan.gpkg")


def write_study(study: Study, staged: Path, final: Path) -> None:
    """Write the resolved study for the folder `final`, under another name if the user has a study there."""
    name, number = "study.toml", 1
    while os.path.lexists(final / name) and not is_our_file(final, name):
        name = "study.resolved.toml" if number == 1 else f"study.resolved-{number}.toml"
        number += 1
    if name != "study.toml":
        logger.warning(
            "%s is your own, and is kept. This run's settings are in %s.", final / "study.toml", name
        )
    (staged / name).write_text(study_text(study, folder=final), encoding="utf-8", newline="\n")


def study_inputs(value: object) -> Iterator[Path]:
    """Yield every file that a study names, for `new_folder` to protect."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        yield from study_inputs(tuple(item for _, item in value))
    elif isinstance(value, tuple):
        for item in value:
            yield from study_inputs(item)


def _check_summary(path: Path) -> None:
    """A later format may have no plan.gpkg, but will still say its version here."""
    try:
        version = json.loads(path.read_bytes())["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        return  # the GeoPackage holds its own copy
    check_version(version, path)
