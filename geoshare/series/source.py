"""One series file as the study names it, with its settings and the messages about it."""

import json
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path

from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.study.series import SeriesFile, SeriesSettings
from geoshare.tables import Table, read_table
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

    @property
    def path(self) -> Path:
        """The file."""
        return self.options.file

    def remedy(self, name: str, example: object) -> str:
        """Say how to give this file a setting."""
        example = json.dumps(example, ensure_ascii=False, separators=(", ", " = "))
        written = f'{self.key.rpartition(".")[2]} = {{ file = "{self.path.name}", {name} = {example} }}'
        return f"{self.key}.{name}, as in {written}"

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


def open_table(
    given: SeriesFile,
    key: str,
    expect: tuple[str, ...],
    settings: SeriesSettings,
    notes: Notes,
    heading: Heading | None = None,
) -> Table:
    """Read the table of the setting `key`, passing on what had to be guessed."""
    table = read_table(
        LayerPath(given.file, given.layer, f"{key}.layer"),
        expect=expect,
        encoding=given.encoding,
        decimal=given.decimal or settings.decimal,
        heading=heading,
    )
    for warning in table.warnings:
        notes.warn(warning)
    return replace(table, request=replace(table.request, section="series"))
