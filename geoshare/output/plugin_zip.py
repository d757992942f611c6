"""Pack the QGIS plugin for QGIS's "Install from ZIP"."""

import zipfile
from importlib import resources

from geoshare import __version__
from geoshare.errors import InputError
from geoshare.output.atomic import StrPath, new_file

# QGIS imports a plugin by its folder's name, which must not hide the library itself.
PLUGIN_FOLDER = "geoshare_qgis"


def write_plugin_zip(path: StrPath, *, overwrite: bool = False) -> None:
    """Write the installable plugin. The same release always gives the same bytes."""
    if not str(path).lower().endswith(".zip"):
        raise InputError(f"{path}: QGIS installs plugins from ZIP files. End the name in .zip.")
    files = sorted(resources.files("geoshare.qgis_plugin").iterdir(), key=lambda file: file.name)
    with new_file(path, overwrite=overwrite) as staged, zipfile.ZipFile(staged, "w") as archive:
        for file in files:
            if file.name.endswith((".py", ".txt", ".svg")):
                text = file.read_text(encoding="utf-8")
                if file.name == "metadata.txt":
                    text = text.format(version=__version__)
                entry = zipfile.ZipInfo(f"{PLUGIN_FOLDER}/{file.name}")
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
