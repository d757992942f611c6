"""Choose one dataset in a ZIP archive, and unpack it."""

import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from geoshare.tables import limits
from geoshare.tables.files import GEODATABASE_CATALOGUE
from geoshare.tables.library_paths import SIDECARS
from geoshare.tables.request import Request

JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson")
_LAYERS = (".shp", ".gpkg", ".fgb", ".gdb", ".tab", ".mif", ".gml", ".kml", ".kmz", ".parquet")
# What an archive's files may be. A .txt is more often a note on the data than the data.
_FITNESS = dict.fromkeys((*_LAYERS, *JSON_SUFFIXES), 2.0)
_FITNESS |= {".csv": 1.0, ".tsv": 1.0, ".xlsx": 1.0, ".xls": 1.0, ".ods": 1.0, ".txt": 0.0}


def datasets(archive: zipfile.ZipFile) -> dict[str, PurePosixPath]:
    """Return the member that stands for each dataset, and the dataset's path."""
    found = {}
    for name in archive.namelist():
        path = PurePosixPath(name.replace("\\", "/"))
        if path.name.lower() == GEODATABASE_CATALOGUE:
            found[name] = path.parent.with_suffix(".gdb") if path.parent.name else PurePosixPath("data.gdb")
        elif path.suffix.lower() in _FITNESS.keys() - {".gdb"} and not path.name.startswith("."):
            found[name] = path
    return found


def choose(
    archive: zipfile.ZipFile, members: dict[str, PurePosixPath], request: Request
) -> tuple[str, Request]:
    """Return the member to read, and the request for its content."""
    stems = [path.stem for path in members.values()]
    labels = dict(zip(stems, members, strict=True))
    if len(labels) < len(members):  # two files share a stem
        labels = {name: name for name in members}
    layered = [name for name, path in members.items() if path.suffix.lower() in (".gpkg", ".gdb", ".gml")]
    if len(members) == 1 or (len(layered) == 1 and request.layer and request.layer not in labels):
        return (layered or list(members))[0], request
    fitness = {label: _fitness(archive, name, members[name], request) for label, name in labels.items()}
    return labels[request.choose(fitness, "file in the archive")], replace(request, layer=None)


def _fitness(archive: zipfile.ZipFile, name: str, path: PurePosixPath, request: Request) -> float:
    suffix = path.suffix.lower()
    if suffix == ".shp" and request.geometry:
        with archive.open(name) as stream:
            code = int.from_bytes(stream.read(36)[32:], "little") % 10  # the tens stand for Z and M
        if {1: "point", 8: "point", 3: "line", 5: "polygon"}.get(code) != request.geometry:
            return _FITNESS[suffix] - 0.5
    return _FITNESS[suffix]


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
