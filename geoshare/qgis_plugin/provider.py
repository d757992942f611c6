"""Register geoshare in the Processing toolbox."""

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import PlanCables


class Provider(QgsProcessingProvider):  # type: ignore[misc]
    """The toolbox's geoshare group."""

    def id(self) -> str:
        """Return the prefix of the algorithm's id."""
        return "geoshare"

    def name(self) -> str:
        """Return the group's title."""
        return "geoshare"

    def icon(self) -> Any:
        """Return the group's icon."""
        return QIcon(str(Path(__file__).with_name("icon.svg")))

    def loadAlgorithms(self) -> None:
        """Add the algorithm."""
        self.addAlgorithm(PlanCables())


class Plugin:
    """What QGIS loads and unloads."""

    def __init__(self) -> None:
        self.provider = Provider()

    def initProcessing(self) -> None:
        """Register the provider. `qgis_process` calls this instead of `initGui`."""
        registry = QgsApplication.processingRegistry()
        if registry.providerById(self.provider.id()) is None:
            registry.addProvider(self.provider)

    def initGui(self) -> None:
        """Register the provider in the desktop application."""
        self.initProcessing()

    def unload(self) -> None:
        """Remove the provider."""
        QgsApplication.processingRegistry().removeProvider("geoshare")
