"""One series file as the study names it, with its settings and the messages about it."""

import json
import re
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoshare.arrays import Bools
from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.study.series import SeriesFile, SeriesSettings
from geoshare.study.words import name_key
from geoshare.tables import Table, read_table
from geoshare.tables.headers import fold
from geoshare.tables.request import Heading, LayerPath


@dataclass(frozen=True)
class Source:
    """A file to read. `key` is its setting, such as "series.load".

    `zone` is the study's local clock, and `year` the one to use for a file that gives none.
    `account` collects how the file was understood, as pairs of a subject and a statement.
    """

    key: str
    options: SeriesFile
    settings: SeriesSettings
    zone: tzinfo
    year: int
    notes: Notes
    account: dict[str, str] = field(default_factory=dict)
    dc_voltage_v: float | None = None  # of all the sites, if the study states one

    @property
    def path(self) -> Path:
        """The file."""
        return self.options.file

    def remedy(self, name: str, example: object, **others: object) -> str:
        """Say how to give this file a setting, and any `others` that it needs. Those that it has are kept.

        A dotted name, such as "columns.end", is one entry of a setting.
        """
        setting, _, entry = name.partition(".")
        new = {setting: {entry: example} if entry else example, **others}
        given = self.options.model_dump(exclude_defaults=True, exclude={"file"})
        settings: dict[str, Any] = {"file": self.path.name} | new
        for key, value in given.items():
            if isinstance(value, dict):
                settings[key] = value | settings.get(key, {})
            settings.setdefault(key, value)
        pairs = (f"{key} = {_as_toml(value)}" for key, value in settings.items())
        return f"{self.key}.{name}, as in {self.key.rpartition('.')[2]} = {{ {', '.join(pairs)} }}"

    def error(self, message: str) -> InputError:
        """Make an error that names the file and, if it is known, its kind."""
        kind = f" ({self.account['Layout']})" if "Layout" in self.account else ""
        return InputError(f"{self.path}{kind}: {message}")

    def warn(self, message: str) -> None:
        """Warn about the file."""
        self.notes.warn(f"{self.path.name}: {message}")

    def named(self, table: Table, setting: str, name: str) -> str:
        """Return the header that a setting names."""
        if (header := table.find(name)) is None:
            raise self.error(
                f"{self.key}.{setting} names the column {name!r}, but the columns are "
                f"{listed(table.frame.columns, most=20)}. Correct it."
            )
        return header

    def open(self, expect: tuple[str, ...], heading: Heading | None = None) -> Table:
        """Read the file's table, passing on what had to be guessed."""
        given = self.options
        try:
            table = read_table(
                LayerPath(given.file, given.layer, f"{self.key}.layer"),
                expect=expect,
                encoding=given.encoding,
                decimal=given.decimal or self.settings.decimal,
                heading=heading,
            )
        except InputError as error:
            # The command line cannot reach one file of a list, or of a scenario.
            is_listed = isinstance(getattr(self.settings, self.key.removeprefix("series."), ()), tuple)
            if is_listed and (asked := re.search(r'--set \S+\.layer="(.*)"', str(error))):
                raise InputError(str(error).replace(asked[0], self.remedy("layer", asked[1]))) from None
            raise
        for warning in table.warnings:
            self.notes.warn(warning)
        return replace(table, request=replace(table.request, section="series"))

    def chosen_rows(self, table: Table) -> Table:
        """Keep the rows that the file's setting `rows` asks for."""
        keep = np.ones(len(table.frame), dtype=bool)
        for name, wanted in self.options.rows.items():
            header = self.named(table, "rows", name)
            keep &= self.cells_among(table.frame[header], "rows", wanted)
        if not keep.any():
            raise self.error(f"no row has all that {self.key}.rows asks for. Correct it.")
        return table if keep.all() else table.take(keep)

    def cells_among(self, cells: pd.Series, setting: str, wanted: tuple[str, ...]) -> Bools:
        """Tell which cells have one of the values that a setting lists."""
        found = list(cells.unique())
        texts = []
        for text in wanted:
            # Punctuation is forgiven only where it must be: +A and -A are two registers.
            alike = [cell for cell in found if name_key(cell) == name_key(text)]
            alike = alike or [cell for cell in found if (fold(cell) or cell) == fold(text)]
            if not alike:
                raise self.error(
                    f"{self.key}.{setting} asks for {text}, but {cells.name} is {listed(found)}. Correct it."
                )
            texts += alike
        return np.asarray(cells.isin(texts))


def _as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(", ", " = "))
