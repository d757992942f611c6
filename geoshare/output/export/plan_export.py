"""Export a plan for a GIS, Google Earth, CAD or a spreadsheet."""

import os
import zipfile
from collections.abc import Callable
from pathlib import Path

from pyproj import CRS

from geoshare.errors import InputError
from geoshare.output.atomic import StrPath, check_target, new_file, new_files, resolved
from geoshare.output.csv_writer import write_csv
from geoshare.output.export.kml import LAYERS, write_kml
from geoshare.output.export.plan_tables import plan_tables
from geoshare.output.export.projection import crs_label, metric_crs, parse_crs
from geoshare.output.export.shapefile import write_shapefile
from geoshare.output.provenance import study_inputs
from geoshare.output.store.geopackage import GEOMETRY_TYPES, write_geopackage
from geoshare.output.writers import attribution, write_geojson
from geoshare.progress import step
from geoshare.report.result import PlanData

FORMATS = ("geojson", "gpkg", "shp", "kml", "dxf", "csv", "xlsx")

_FILE_PER_LAYER = ("geojson", "shp", "csv")
_ALIASES = {"json": "geojson", "geopackage": "gpkg", "shapefile": "shp", "excel": "xlsx"}
_WGS84 = CRS.from_epsg(4326)


def export_plan(
    plan: PlanData,
    path: StrPath,
    *,
    format: str | None = None,  # noqa: A002
    crs: str | int | CRS | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the plan in one of `FORMATS`, by default that of the path's suffix. Return the files written.

    GeoJSON, Shapefile and CSV hold one layer a file. For them, `path` is a folder, a `.zip`, or the file
    for the cables, beside which the other layers go.
    """
    target = Path(path).expanduser()
    kind = _format(target, format)
    system = _crs(plan, kind, crs)
    is_folder = target.is_dir() or os.fspath(path).endswith(("/", os.sep))
    suffix = "" if is_folder else target.suffix.lower()
    inputs = list(study_inputs(plan.study))
    with step(f"Writing {kind}"):
        if kind not in _FILE_PER_LAYER:
            file = target / f"plan.{kind}" if is_folder else target
            with new_file(file, overwrite=overwrite, inputs=inputs) as staged:
                named = staged.with_name(f"plan.{kind}")  # GDAL minds the suffix
                _write_whole(plan, kind, system, named, resolved(file).parent)
                named.replace(staged)
            return [file]
        if suffix == ".zip":
            with new_file(target, overwrite=overwrite, inputs=inputs) as staged:
                files = _write_layers(plan, kind, system, staged.parent, lambda layer: f"{layer}.{kind}")
                _zip(files, staged)
            return [target]
        is_file = _kind(suffix) == kind
        if is_file:
            check_target(target, overwrite=overwrite, folder=False)

        def name_of(layer: str) -> str:
            if not is_file:
                return f"{layer}.{kind}"
            ending = suffix if kind == "shp" else target.suffix  # GDAL writes its own in lower case
            return target.stem + ("" if layer == "cables" else f"_{layer}") + ending

        folder = target.parent if is_file else target
        with new_files(folder, overwrite=overwrite, inputs=inputs) as staged:
            files = _write_layers(plan, kind, system, staged, name_of)
        return [folder / file.name for file in files]


def _kind(word: str) -> str:
    name = word.lower().removeprefix(".")
    return _ALIASES.get(name, name)


def _format(target: Path, asked: str | None) -> str:
    by_suffix = "" if target.is_dir() else _kind(target.suffix)
    kind = _kind(asked) if asked else by_suffix
    if kind not in FORMATS:
        problem = f"--format {asked}: unknown format" if asked else f"{target}: the name gives no format"
        raise InputError(f"{problem}. Give --format as one of {', '.join(FORMATS)}.")
    others = {*FORMATS, "kmz", "xls", "dwg"} | (set() if kind in _FILE_PER_LAYER else {"zip"})
    if by_suffix != kind and by_suffix in others:
        raise InputError(f"{target}: the suffix does not match --format {kind}. End the name in .{kind}.")
    return kind


def _crs(plan: PlanData, kind: str, asked: str | int | CRS | None) -> CRS:
    crs = None if asked is None else parse_crs(asked, plan.sites)
    if kind == "dxf":
        return metric_crs(crs, plan.sites)
    if crs and kind in ("geojson", "kml") and not crs.equals(_WGS84, ignore_axis_order=True):
        raise InputError(
            f"--crs {asked}: {kind} is always in WGS 84, by its standard. "
            "Leave --crs out, or use --format gpkg or shp."
        )
    return crs or _WGS84


def _write_whole(plan: PlanData, kind: str, crs: CRS, file: Path, final_folder: Path) -> None:
    if kind == "gpkg":
        write_geopackage(plan, file, folder=final_folder, crs=crs)
    elif kind == "kml":
        write_kml(plan, file)
    elif kind == "xlsx":
        from geoshare.output.export.xlsx import write_xlsx  # openpyxl is slow to import

        write_xlsx(plan, file, crs)
    else:
        from geoshare.output.export.dxf import write_dxf  # ezdxf is slow to import

        write_dxf(plan, file, crs)


def _write_layers(
    plan: PlanData, kind: str, crs: CRS, folder: Path, name_of: Callable[[str], str]
) -> list[Path]:
    credit = attribution(plan.summary)
    if kind == "csv":
        for name, table in plan_tables(plan, crs, with_lines=True).items():
            write_csv(table, folder / name_of(name))
    elif kind == "geojson":
        for name in LAYERS:
            write_geojson(getattr(plan, name), folder / name_of(name), credit=credit)
    else:
        about = [f"Coordinates: {crs_label(crs)}", "Text: UTF-8", *filter(None, [credit]), "", "Short names:"]
        for name in LAYERS:
            file = folder / name_of(name)
            short_names = write_shapefile(getattr(plan, name).to_crs(crs), file, GEOMETRY_TYPES[name])
            about += [f"{file.name}: {short} = {full}" for full, short in short_names.items()]
        (folder / name_of("about")).with_suffix(".txt").write_text("\n".join(about) + "\n", encoding="utf-8")
    return sorted(folder.iterdir())


def _zip(files: list[Path], path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
            file.unlink()
