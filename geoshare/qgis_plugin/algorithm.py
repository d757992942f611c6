"""The Processing algorithm: a form in front of `geoshare plan`."""

from __future__ import annotations

import contextlib
import json
import secrets
import shutil
import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsSettings,
)

from .command import HOW_TO_INSTALL, CommandError, check_command, find_command, run
from .layers import layer_uri, layers_from, load_results, save_source

METHODS = ("economic", "agglomerative-aea", "agglomerative-sea", "divisive-aea", "divisive-sea")
KNOWLEDGE = ("controller", "perfect", "zero", "partial", "rolling")

_ROAD_SOURCES = {
    "The road layer, or else the study's roads": "",
    "Download from OpenStreetMap": "download",
    "None: straight lines": "none",
}
_LAYERS = ("SITES", "ROADS", "DUCTS", "NO_GO")
_CHOICES = {"METHOD": ("planning.method", METHODS), "KNOWLEDGE": ("dispatch.knowledge", KNOWLEDGE)}
_NUMBERS = {
    "RANGE_M": ("Longest cable (m)", "planning.range_m"),
    "TRENCH_PER_M": ("Price of a metre of trench", "costs.trench_per_m"),
    "BUDGET": ("Budget", "planning.budget"),
}
_OFFER_NUMBERS = {
    "GENERATOR_PER_KW": ("Price of a new generator, for each kW", "generator.per_kw"),
    "GENERATOR_LIFE_H": ("Run-hours in a generator's life", "generator.life_h"),
}
_OUTPUT_LAYERS = ("sites", "cables", "upgrades", "trenches", "candidates")
_OUTPUT_FIGURES = {
    "links": "Number of cables",
    "upgrades": "Number of upgrades",
    "capex": "Capex",
    "annual_saving": "Yearly saving",
    "npv": "Net present value",
    "battery_swaps": "Number of battery banks replaced",
    "new_generators": "Number of new generators",
    "new_controllers": "Number of new controllers",
}
# Output -> its title, and its key in the summary's `targets`.
_OUTPUT_TARGETS = {
    "TARGETS": ("Sites with an uptime target", "sites"),
    "TARGETS_MET": ("Sites that meet their uptime target", "met"),
    "TARGETS_COST": ("Net present value given up for the targets", "cost"),
}
_REMEMBERED = "geoshare/command"
_HELP = (
    "Chooses which cables to build between base stations, routes them along roads and costs them.\n"
    "Sites may have the fields site_id, name, load_kw, pv_kwp, wind_kw, battery_kwh and on_grid. "
    "With pv_room_kwp, battery_room_kwh or connection_cost, added panels, batteries and grid connections "
    "are weighed against the cables, and come back as the layer Upgrades. "
    "Whatever is missing is assumed, and listed in the summary and on the map.\n"
    "With controller, each site follows its generator_mode, generator_stop_fraction and float_fraction. "
    "Those left empty are tuned. They come back as fields of the layer Sites, before and after the plan, "
    "and in set_points.csv. The other ways to run sites are optimisers, named by what they foresee.\n"
    "Under controllers, generator_room_kw offers a site a new generator, and controller_cost a controller. "
    "A battery type on offer replaces a bank of another battery_type. An uptime_target is met before money "
    "is saved, so the net present value may be below zero. Sites that miss theirs have a red ring.\n"
    "Prices and all other settings come from the study file. What you fill in here overrides it.\n"
)


class PlanCables(QgsProcessingAlgorithm):  # type: ignore[misc]
    """Plan energy-sharing cables."""

    def name(self) -> str:
        """Return the id within the provider."""
        return "plan"

    def displayName(self) -> str:
        """Return the title."""
        return "Plan energy-sharing cables"

    def shortHelpString(self) -> str:
        """Return the text beside the form."""
        return _HELP + HOW_TO_INSTALL

    def createInstance(self) -> PlanCables:
        """Return a fresh copy for one run."""
        return PlanCables()

    def initAlgorithm(self, _config: Any = None) -> None:
        """Declare the form and the outputs."""
        kinds = QgsProcessing.SourceType
        layer = QgsProcessingParameterFeatureSource
        file = QgsProcessingParameterFile
        real = QgsProcessingParameterNumber.Type.Double
        basic = [
            layer("SITES", "Sites (or leave to the study)", [kinds.TypeVectorPoint], optional=True),
            layer("ROADS", "Road layer", [kinds.TypeVectorLine], optional=True),
            QgsProcessingParameterEnum("ROAD_SOURCE", "Roads to follow", list(_ROAD_SOURCES), defaultValue=0),
            file("STUDY", "Study file, with prices and other settings", extension="toml", optional=True),
            QgsProcessingParameterEnum("METHOD", "Method", list(METHODS), optional=True),
            QgsProcessingParameterEnum("KNOWLEDGE", "How sites are run", list(KNOWLEDGE), optional=True),
            *(
                QgsProcessingParameterNumber(name, title, real, optional=True, minValue=0)
                for name, (title, _) in _NUMBERS.items()
            ),
            QgsProcessingParameterBoolean("OVERWRITE", "Replace earlier results in the folder", False),
            QgsProcessingParameterBoolean("LOAD", "Add the plan to the project", True),
            QgsProcessingParameterFolderDestination("OUTPUT", "Results folder"),
        ]
        advanced = [
            *_offer_parameters(),
            layer("DUCTS", "Existing ducts", [kinds.TypeVectorLine], optional=True),
            layer("NO_GO", "No-go areas", [kinds.TypeVectorPolygon], optional=True),
            file("REVIEW", "Review file, from the map", extension="csv", optional=True),
            file("START_FROM", "Earlier plan to start the search from", file.Behavior.Folder, optional=True),
            QgsProcessingParameterString(
                "SETTINGS", "Other settings, one a line, as prices.grid=0.25", multiLine=True, optional=True
            ),
            # The default filter, *.*, refuses a command with no suffix.
            file("COMMAND", "geoshare command", optional=True, fileFilter="All files (*)"),
        ]
        for parameter in advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        for parameter in (*basic, *advanced):
            self.addParameter(parameter)
        for name in _OUTPUT_LAYERS:
            self.addOutput(QgsProcessingOutputVectorLayer(f"PLAN_{name.upper()}", name.capitalize()))
        for key, title in _OUTPUT_FIGURES.items():
            self.addOutput(QgsProcessingOutputNumber(key.upper(), title))
        for name, (title, _) in _OUTPUT_TARGETS.items():
            self.addOutput(QgsProcessingOutputNumber(name, title))
        self.addOutput(QgsProcessingOutputHtml("MAP", "Review map"))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, _feedback: Any) -> bool:
        """Check the form. This runs in the main thread, where the project may be read."""
        self.folder = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        self.sources = {}
        for name in _LAYERS:
            if parameters.get(name):
                self.sources[name] = self.parameterAsSource(parameters, name, context)
                if self.sources[name] is None:
                    raise QgsProcessingException(self.invalidSourceError(parameters, name))
        self.study = self.parameterAsFile(parameters, "STUDY", context)
        self.roads = list(_ROAD_SOURCES.values())[self.parameterAsEnum(parameters, "ROAD_SOURCE", context)]
        self.load = self.parameterAsBoolean(parameters, "LOAD", context)
        self.generator_sizes_kw = _sizes_kw(self.parameterAsString(parameters, "GENERATOR_SIZES_KW", context))
        problem = self._form_problem() or self._folder_problem(parameters, context)
        if problem:
            raise QgsProcessingException(problem)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        """Run geoshare. This runs in the background."""
        chosen = self.parameterAsFile(parameters, "COMMAND", context)
        settings = QgsSettings()
        try:
            command = find_command(chosen, settings.value(_REMEMBERED, "", type=str))
            check_command(command, feedback)
            if chosen:
                settings.setValue(_REMEMBERED, str(command))
            self._plan(command, parameters, context, feedback)
            summary = json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))
        except (CommandError, OSError) as error:
            raise QgsProcessingException(str(error)) from None
        # The command may be older than the plugin, and then plans none of what its summary lacks.
        targets = summary.get("targets") or {}
        return {
            "OUTPUT": str(self.folder),
            "MAP": str(self.folder / "map.html"),
            **{f"PLAN_{name.upper()}": layer_uri(self.folder / "plan.gpkg", name) for name in _OUTPUT_LAYERS},
            **{key.upper(): summary.get(key, 0) for key in _OUTPUT_FIGURES},
            **{name: targets.get(key, 0) for name, (_, key) in _OUTPUT_TARGETS.items()},
        }

    def postProcessAlgorithm(self, context: Any, _feedback: Any) -> dict[str, Any]:
        """Load the styled layers, back in the main thread."""
        if self.load and context.project() is not None:
            load_results(context.project(), self.folder / "plan.gpkg")
        return {}  # keeps the outputs of `processAlgorithm`

    def _form_problem(self) -> str:
        if "SITES" not in self.sources and not self.study:
            return "Choose a layer of sites, or a study file that names them."
        if "ROADS" in self.sources and self.roads:
            return 'There is a road layer, but "Roads to follow" says not to use it. Clear one of the two.'
        if "ROADS" not in self.sources and not (self.roads or self.study):
            return 'Choose a road layer, or set "Roads to follow" to a download or to straight lines.'
        return ""

    def _folder_problem(self, parameters: dict[str, Any], context: Any) -> str:
        if not self.folder.is_dir() or all(path.name.startswith(".") for path in self.folder.iterdir()):
            return ""
        if not self.parameterAsBoolean(parameters, "OVERWRITE", context):
            return f'{self.folder} is not empty. Tick "Replace earlier results", or choose another folder.'
        in_use = layers_from(context.project(), self.folder / "plan.gpkg") if context.project() else []
        if in_use:
            return (
                f"The earlier plan in {self.folder} is open as {', '.join(in_use)}. "
                "Remove those layers from the project, or choose another folder."
            )
        return ""

    def _plan(self, command: Path, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        # The copies stay with the results, so that the saved study can be run again.
        copies = self.folder / "qgis_inputs"
        inputs = copies / (time.strftime("%Y%m%d-%H%M%S-") + secrets.token_hex(4))
        inputs.mkdir(parents=True)  # not mkdtemp, whose folder only its owner can read on Windows
        try:
            files = {name.lower(): inputs / f"{name.lower()}.gpkg" for name in self.sources}
            for name, source in self.sources.items():
                save_source(source, files[name.lower()], context, feedback)
            words = [str(command), "plan", str(Path(self.study or files["sites"]).absolute())]
            # The folder was checked before the copies went into it.
            words += ["--out", str(self.folder), "--overwrite", "--progress-lines"]
            words += [f"--set={setting}" for setting in self._settings(files, parameters, context)]
            feedback.pushCommandInfo(" ".join(words))
            run(words, feedback)
        except BaseException:
            # A cancel may come just after the results were saved, and their study names the copies.
            studies = self.folder.glob("study*.toml")
            if not any(inputs.name.encode() in study.read_bytes() for study in studies):
                shutil.rmtree(inputs, ignore_errors=True)
            raise
        finally:
            for folder in (inputs, copies):
                with contextlib.suppress(OSError):  # it stays unless it is empty
                    folder.rmdir()

    def _settings(self, files: dict[str, Path], parameters: dict[str, Any], context: Any) -> list[str]:
        given: dict[str, Any] = {key: str(file) for key, file in files.items()}
        if self.study:  # the study's own values describe its own files
            given.update({f"layers.{key}": key for key in files if key != "sites"})
        if self.study and "sites" in files:
            given.update({"inventory.crs": "EPSG:4326", "inventory.layer": "sites"})
            given.update({"inventory.x_column": "", "inventory.y_column": ""})
        if self.roads:
            given["roads"] = self.roads
        for name in ("REVIEW", "START_FROM"):
            path = self.parameterAsFile(parameters, name, context)
            if path:
                given[name.lower()] = str(Path(path).absolute())
        for name, (key, choices) in _CHOICES.items():
            if parameters.get(name) not in (None, ""):
                given[key] = choices[self.parameterAsEnum(parameters, name, context)]
        for name, (_, key) in {**_NUMBERS, **_OFFER_NUMBERS}.items():
            if parameters.get(name) not in (None, ""):
                given[key] = self.parameterAsDouble(parameters, name, context)
        given.update(self._offer_settings(parameters, context))
        typed = self.parameterAsString(parameters, "SETTINGS", context).splitlines()
        # JSON's text and numbers are TOML's too.
        from_form = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in given.items()]
        return [line.strip() for line in typed if line.strip()] + from_form

    def _offer_settings(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        given: dict[str, Any] = {}
        if self.generator_sizes_kw:
            given["upgrades.generator_sizes_kw"] = self.generator_sizes_kw
        battery_type = self.parameterAsString(parameters, "BATTERY_TYPE", context).strip()
        if battery_type:
            given["upgrades.battery_type"] = battery_type
        if parameters.get("UPTIME_TARGET_PERCENT") not in (None, ""):
            percent = self.parameterAsDouble(parameters, "UPTIME_TARGET_PERCENT", context)
            given["site_defaults.uptime_target"] = round(percent / 100, 12)
        return given


def _offer_parameters() -> list[Any]:
    number, text = QgsProcessingParameterNumber, QgsProcessingParameterString
    real = number.Type.Double
    target = "Uptime target of sites that have none (%)"
    return [
        # From 1, so that 0.999 is refused and not taken for a target that every site meets.
        number("UPTIME_TARGET_PERCENT", target, real, optional=True, minValue=1, maxValue=100),
        text("BATTERY_TYPE", "Battery type on offer, one of the study's", optional=True),
        text("GENERATOR_SIZES_KW", "Generator sizes on offer (kW), as 6 8 12.5", optional=True),
        *(
            number(name, title, real, optional=True, minValue=0)
            for name, (title, _) in _OFFER_NUMBERS.items()
        ),
    ]


def _sizes_kw(text: str) -> list[float]:
    """A comma alone does not separate two sizes, since 7,5 may be one."""
    try:
        return [float(word.rstrip(",")) for word in text.replace(";", " ").split()]
    except ValueError:
        raise QgsProcessingException(
            f'The generator sizes are "{text}". Write numbers with spaces between them, as 6 8 12.5.'
        ) from None
