"""The QGIS plugin. It runs in QGIS's own Python (3.8 or later), and imports nothing else of geoshare."""

from typing import Any


def classFactory(_iface: Any) -> Any:
    """Return the plugin. QGIS calls this on loading it."""
    from .provider import Plugin

    return Plugin()
