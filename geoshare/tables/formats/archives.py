"""Choose what to read in a ZIP archive, and unpack it."""

import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.tables import limits
from geoshare.tables.files import GEODATABASE_CATALOGUE
from geoshare.tables.library_paths import SIDECARS
from geoshare.tables.request import FileContent, Request

JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson")
_LAYERS = (".shp", ".gpkg", ".fgb", ".gdb", ".tab", ".mif", ".gml", ".kml", ".kmz", ".parquet")
# What an archive's files may be. A .txt is more often a note on the data than the data.
_FITNESS = dict.fromkeys((*_LAYERS, *JSON_SUFFIXES), 2.0)
_FITNESS |= {".csv": 1.0, ".tsv": 1.0, ".xlsx": 1.0, ".xls": 1.0, ".ods": 1.0, ".txt": 0.0, ".zip": 0.0}
_SHAPES = {1: "point", 8: "point", 3: "line", 5: "polygon"}


def datasets(archive: zipfile.ZipFile, request: Request) -> dict[str, PurePosixPath]:
    """Return the member that stands for each dataset, and the dataset's path.

    Archives inside it count only if no other file could be what is asked for, and then no other file does.
    """
    found = {}
    for name in archive.namelist():
        path = PurePosixPath(name.replace("\\", "/"))
        if path.name.lower() == GEODATABASE_CATALOGUE:
            found[name] = path.parent.with_suffix(".gdb") if path.parent.name else PurePosixPath("data.gdb")
        elif path.suffix.lower() in _FITNESS.keys() - {".gdb"} and not path.name.startswith("."):
            found[name] = path
    inner = {name: path for name, path in found.items() if path.suffix.lower() == ".zip"}
    others = {name: path for name, path in found.items() if name not in inner}
    least = _FITNESS[".shp" if request.geometry in ("line", "polygon") else ".csv"]
    has_data = any(_FITNESS[path.suffix.lower()] >= least for path in others.values())
    return inner if inner and not has_data else others


def joined(parts: dict[str, FileContent], request: Request) -> FileContent:
    """Make one layer of the parts that were read from several archives, by their names."""
    contents = list(parts.values())
    if any(part.geometry is None or part.crs != contents[0].crs for part in contents):
        raise InputError(
            f"{request.path}: the archives in it, {listed(parts)}, do not all hold a layer in one CRS. "
            "Unpack it, and give each of them that you need."
        )
    starts = np.cumsum([0, *(len(part.frame) for part in contents)]).tolist()
    return FileContent(
        pd.concat([part.frame for part in contents]).set_axis(range(1, starts[-1] + 1)),
        f"{listed(parts)} in the archive: {contents[0].format}",
        np.concatenate([part.geometry for part in contents]),
        contents[0].crs,
        faults={starts[i] + row: why for i, part in enumerate(contents) for row, why in part.faults.items()},
        point_files=[name for part in contents for name in part.point_files],
    )


def point_files(archive: zipfile.ZipFile, members: dict[str, PurePosixPath]) -> list[str]:
    """Name the Shapefiles that hold points."""
    shapefiles = [name for name, path in members.items() if path.suffix.lower() == ".shp"]
    return [members[name].name for name in shapefiles if _shape_in(archive, name) == "point"]


def choose(
    archive: zipfile.ZipFile, members: dict[str, PurePosixPath], request: Request
) -> tuple[str, Request]:
    """Return the member to read, and the request for its content."""
    stems = [path.stem for path in members.values()]
    labels = dict(zip(stems, members, strict=True))
    if len(labels) < len(members):  # two files share a stem
        labels = {name: name for name in members}
    layered = [name for name, path in members.items() if path.suffix.lower() in (".gpkg", ".gdb", ".gml")]
    file, _, inner = (request.layer or "").partition("/")
    if file not in labels:  # a label may have a folder in it
        file, _, inner = (request.layer or "").rpartition("/")
    if len(members) > 1 and file in labels and request.layer not in labels:
        return labels[file], replace(request, layer=inner, layer_prefix=f"{request.layer_prefix}{file}/")
    if len(members) == 1 or (len(layered) == 1 and request.layer and request.layer not in labels):
        return (layered or list(members))[0], request
    fitness = {label: _fitness(archive, name, members[name], request) for label, name in labels.items()}
    file = request.choose(fitness, "file in the archive")
    return labels[file], replace(request, layer=None, layer_prefix=f"{request.layer_prefix}{file}/")


def _fitness(archive: zipfile.ZipFile, name: str, path: PurePosixPath, request: Request) -> float:
    suffix = path.suffix.lower()
    if suffix == ".shp" and request.geometry and _shape_in(archive, name) != request.geometry:
        return _FITNESS[suffix] - 0.5
    return _FITNESS[suffix]


def _shape_in(archive: zipfile.ZipFile, shapefile: str) -> str | None:
    with archive.open(shapefile) as stream:
        code = int.from_bytes(stream.read(36)[32:], "little")
    return _SHAPES.get(code % 10)  # the tens stand for Z and M


def unpack(archive: zipfile.ZipFile, name: str, folder: Path, request: Request) -> Path:
    """Unpack a dataset under names of our own, so that none of its files can lie outside the folder."""
    stem, dot, suffix = name.lower().rpartition(".")
    members = {other.lower(): other for other in archive.namelist()}
    if name.lower().endswith(GEODATABASE_CATALOGUE):
        dataset = folder / "layer.gdb"
        dataset.mkdir()
        inside = re.compile(re.escape(name.lower().removesuffix(GEODATABASE_CATALOGUE)) + r"(\w[\w.]*)")
        parts = {dataset / found[1]: members[key] for key in members if (found := inside.fullmatch(key))}
    else:
        dataset = folder / f"layer.{suffix}"
        extras = [extra for extra in SIDECARS.get(dot + suffix, ()) if stem + extra in members]
        parts = {dataset.with_suffix(extra): members[stem + extra] for extra in extras} | {dataset: name}
    size = sum(archive.getinfo(member).file_size for member in parts.values())
    limits.check_size(request.path, size, limits.MAX_STREAMED_BYTES)
    for path, member in parts.items():
        with archive.open(member) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
    return dataset
