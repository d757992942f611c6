"""Pack the QGIS plugin for QGIS's "Install from ZIP", or for its plugin repository."""

import re
import zipfile
from importlib import metadata, resources

from geoshare import __version__
from geoshare.errors import InputError, OutputError
from geoshare.output.atomic import StrPath, new_file

# QGIS imports a plugin by its folder's name, which must not hide the library itself.
PLUGIN_FOLDER = "geoshare_qgis"

_LINK = r"https?://\S+", "an address that starts with https://"
_FORMS = {"email": (r"[^@\s]+@[^@\s]+", "an email address"), "tracker": _LINK, "repository": _LINK}


def write_plugin_zip(
    path: StrPath,
    *,
    overwrite: bool = False,
    email: str | None = None,
    tracker: str | None = None,
    repository: str | None = None,
) -> None:
    """Write the installable plugin. The same release and options always give the same bytes.

    Parameters
    ----------
    path
        The ZIP file to write.
    overwrite
        Replace a file that is there.
    email, tracker, repository
        The publisher's address, and those of the bug tracker and the source code. QGIS's plugin
        repository requires all three; "Install from ZIP" needs none.
    """
    if not str(path).lower().endswith(".zip"):
        raise InputError(f"{path}: QGIS installs plugins from ZIP files. End the name in .zip.")
    files = resources.files("geoshare.qgis_plugin").iterdir()
    texts = {f.name: f.read_text(encoding="utf-8") for f in files if f.name.endswith((".py", ".txt", ".svg"))}
    texts["metadata.txt"] = texts["metadata.txt"].format(version=__version__)
    texts["metadata.txt"] += _publisher(email=email, tracker=tracker, repository=repository)
    texts["LICENSE"] = _licence()
    with new_file(path, overwrite=overwrite) as staged, zipfile.ZipFile(staged, "w") as archive:
        for name, text in sorted(texts.items()):
            entry = zipfile.ZipInfo(f"{PLUGIN_FOLDER}/{name}")
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)


def _publisher(**given: str | None) -> str:
    """Return the lines of metadata that only the publisher knows."""
    if not any(given.values()):
        return ""
    lines = []
    for key, (pattern, form) in _FORMS.items():
        value = given[key] or ""
        if not re.fullmatch(pattern, value):
            raise InputError(
                f"--{key} is {repr(value) if value else 'missing'}. Give {form}: QGIS's plugin repository "
                "requires --email, --tracker and --repository together."
            )
        lines.append(f"{key}={value.replace('%', '%%')}\n")  # QGIS reads it with configparser
    return "".join(lines) + lines[-1].replace("repository", "homepage", 1)


def _licence() -> str:
    """The project's licence, which every installation keeps with its metadata."""
    text = metadata.distribution("geoshare").read_text("licenses/LICENSE")
    if text is None:
        raise OutputError("This installation of geoshare has lost its LICENSE file. Install it again.")
    return text
