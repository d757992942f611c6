"""What a caller asks of a file, and what the readers hand back."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.tables.headers import fold, words

# Given a file's first rows: the position of the header's last row (-1 for none), and the columns' names.
Heading = Callable[[Sequence[list[str]]], tuple[int, list[str]] | None]


@dataclass(frozen=True)
class LayerPath(os.PathLike[str]):
    """A path that also says which layer to read, and which setting names that layer."""

    path: Path
    layer: str | None
    setting: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class Request:
    """How to read one file. `path` is the one that messages name."""

    path: Path
    layer: str | None = None
    expect: tuple[str, ...] = ()  # headers that mark the header row, and the right sheet
    geometry: str = ""  # "point", "line" or "polygon": the kind that marks the right layer
    usual_names: tuple[str, ...] = ()  # a name, or a word in it, that settles a choice between layers
    encoding: str | None = None
    decimal: str | None = None
    section: str = ""  # the study's section that has these options, if any has
    heading: Heading | None = None  # finds the header in place of `expect`, where it can
    names_position: Callable[[list[str]], bool] | None = None  # tells a header row of sites
    is_unit: Callable[[str], bool] | None = None  # tells further units, in a row under the header
    layer_prefix: str = ""  # "file/", for the layers of one of several files in an archive
    layer_setting: str = ""  # the setting that names the layer, if it is not in that section

    def for_path(self, path: object) -> "Request":
        """Add what a `LayerPath` says. Any other path says nothing."""
        if not isinstance(path, LayerPath):
            return self
        return replace(self, layer=self.layer or path.layer, layer_setting=path.setting)

    def remedy(self, key: str, example: str, otherwise: str) -> str:
        """Name the setting that settles a doubt, where the user has one."""
        if key == "layer" and self.layer_setting:
            return f"Say which with --set {self.layer_setting}={example}"
        return f"Say which with --set {self.section}.{key}={example}" if self.section else otherwise

    def choose(self, fitness: Mapping[str, float], what: str) -> str:
        """Pick the layer or sheet that was asked for, or else the only one that fits best."""
        if self.layer is not None:
            if self.layer in fitness:
                return self.layer
            alike = [name for name in fitness if fold(name) == fold(self.layer)]
            if len(alike) == 1:
                return alike[0]
            raise InputError(
                f"{self.path}: no {what} is named {self.layer!r}. Use one of: "
                f"{listed(self.layer_prefix + name for name in fitness)}."
            )
        if not fitness:
            raise InputError(f"{self.path}: no {what} holds any data. Export it again.")
        top = max(fitness.values())
        best = [name for name, fit in fitness.items() if fit == top]
        for usual in self.usual_names:
            named = [name for name in best if fold(name) == usual]
            named = named or [name for name in best if usual in words(name)]
            if named:
                best = named
                break
        if len(best) > 1:
            remedy = self.remedy(
                "layer", f'"{self.layer_prefix}{best[0]}"', "Save the one that you need as a file of its own"
            )
            raise InputError(f"{self.path}: more than one {what} could be meant: {listed(best)}. {remedy}.")
        return best[0]


@dataclass
class FileContent:
    """The rows of a file. `frame` is indexed by row or feature number, from 1."""

    frame: pd.DataFrame
    format: str
    geometry: Any = None  # an array of shapely geometries, None where a row has none
    crs: Any = None  # as the file declares it
    is_text: bool = False  # the frame already holds trimmed text
    separator: str = ""
    typed: frozenset[str] = frozenset()  # text columns whose numbers were stored as numbers
    repeated: frozenset[str] = frozenset()  # headers that stand over two different columns
    preamble: list[list[str]] = field(default_factory=list)  # the rows down to the header
    warnings: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # why the geometry of these rows is None
    point_files: list[str] = field(default_factory=list)  # in an archive, beside the polygons that were read
