"""Hand a path to libraries that do not take every path literally."""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePath
from urllib.parse import quote

from geoshare.errors import InputError

# The other files of a dataset, by the suffix of its main file.
SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg"),
    ".tab": (".dat", ".dbf", ".map", ".id"),
    ".mif": (".mid",),
    ".gpkg": (".gpkg-wal",),
}
_WINDOWS = sys.platform == "win32"


def sidecar(file: Path, suffix: str) -> Path | None:
    """Return the file beside this one that has the same stem and this suffix, in either case."""
    return next(filter(Path.is_file, map(file.with_suffix, (suffix, suffix.upper()))), None)


def has_pending_edits(file: Path) -> bool:
    """Tell whether a GeoPackage has saved edits that are still in the file beside it, as QGIS leaves them."""
    log = sidecar(file, ".gpkg-wal") if file.suffix.lower() == ".gpkg" else None
    return log is not None and log.stat().st_size > 0


def _is_plain(file: Path) -> bool:
    """GDAL and pyogrio read these characters as instructions: `!` separates an archive from its member."""
    return not re.search(r"[!?;#]|^/vsi", str(file))


@contextlib.contextmanager
def gdal_source(file: Path, suffix: str) -> Iterator[Path]:
    """Yield the dataset, or a copy, under a path that GDAL takes literally and that ends in `suffix`."""
    file = file.absolute()
    # Opening a GeoPackage in place could write its pending edits into it.
    if file.suffix.lower() == suffix and _is_plain(file) and not has_pending_edits(file):
        yield file
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "layer" + suffix)
        if file.is_dir():
            shutil.copytree(file, copy, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(file, copy)
        for extra in SIDECARS.get(suffix, ()):
            if part := sidecar(file, extra):
                shutil.copyfile(part, copy.with_suffix(extra))
        yield copy


@contextlib.contextmanager
def gdal_target(file: Path) -> Iterator[Path]:
    """Yield a path at which GDAL can write a dataset that is to end up as `file`."""
    if _is_plain(file.absolute()):
        yield file.absolute()
        return
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "layer" + file.suffix)
        for part in Path(folder).iterdir():
            shutil.copyfile(part, file.with_suffix(part.suffix))


def sqlite_uri(file: PurePath) -> str:
    r"""Return SQLite's URI for an absolute path. It allows no host, so `\\server\share` goes in the path."""
    path = file.as_posix()
    return "file:///" + quote(os.fsencode(path.removeprefix("/")), safe="/:")


@contextlib.contextmanager
def osmium_folder() -> Iterator[Path]:
    """Yield a temporary folder whose path libosmium can open: on Windows, one in ASCII."""
    homes = [tempfile.gettempdir()]
    if _WINDOWS:  # the usual one lies under the user's name
        homes += filter(None, map(os.environ.get, ("PUBLIC", "PROGRAMDATA")))
    home = next((home for home in homes if _suits_osmium(home)), None)
    if home is None:
        raise InputError(
            f"OpenStreetMap files cannot be read through the temporary folder {homes[0]}, whose name is not "
            "in ASCII. Set the environment variable TMP to a folder such as C:\\Temp."
        )
    with tempfile.TemporaryDirectory(prefix="geoshare-", dir=home, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextlib.contextmanager
def osmium_source(file: Path) -> Iterator[str]:
    """Yield a name under which libosmium can open a file."""
    name = str(file.absolute())  # it would download a name that starts with "http:"
    if _suits_osmium(name):
        yield name
        return
    with osmium_folder() as folder:
        try:
            os.link(file, folder / "extract")
        except OSError:  # another drive, or one without links
            shutil.copyfile(file, folder / "extract")
        yield str(folder / "extract")


def _suits_osmium(name: str) -> bool:
    return name.isascii() or not _WINDOWS
