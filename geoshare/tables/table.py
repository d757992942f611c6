"""A table of text, and its columns as numbers and flags."""

import difflib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoshare.arrays import Bools, Floats
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.tables.cells import column_text, holds_numbers
from geoshare.tables.headers import fold, split_unit
from geoshare.tables.numbers import (
    MISSING,
    InDoubtError,
    UnreadableError,
    factor,
    parse_number,
    shows_decimal,
)
from geoshare.tables.request import FileContent, Request

_YES = (
    "yes y true t on x oui o vrai ja j wahr waar si s sim verdadero verdadeiro vero tak prawda ano pravda "
    "igen da kylla evet taip jah sant да так истина ναι ongrid grid connected 是 有"
)
_NO = (
    "no n false f off non faux nein falsch nee onwaar nao falso nie falsz ne nepravda nem nu nej nei ei "
    "hayir falskt нет ні не ложь όχι offgrid notconnected 否 无 無"
)
_FLAGS = {fold(word): True for word in _YES.split()} | {fold(word): False for word in _NO.split()}
_FLAG_SIGNS = dict.fromkeys(("1", "1.0", "1,0", "1.00", "1,00", "-1", "✓", "✔", "☑"), True)
_FLAG_SIGNS |= dict.fromkeys(("0", "0.0", "0,0", "0.00", "0,00", "✗", "✘", "☐"), False)


@dataclass(frozen=True, eq=False)
class Table:
    """A user's table. `frame` holds trimmed text, "" where empty, indexed by row number in the file."""

    frame: pd.DataFrame
    request: Request
    content: FileContent

    @classmethod
    def of(cls, content: FileContent, request: Request) -> "Table":
        """Make a table of whatever a reader found."""
        frame = content.frame
        if not content.is_text:
            typed = frozenset(name for name in frame if holds_numbers(frame[name]))
            content = replace(content, typed=typed)
            texts = {name: column_text(frame[name]).to_pandas().array for name in frame}
            frame = pd.DataFrame(texts, index=frame.index)
        return cls(frame, request, content)

    @property
    def path(self) -> Path:
        """The file, as messages name it."""
        return self.request.path

    @property
    def warnings(self) -> list[str]:
        """What had to be guessed to read the file, such as its code page."""
        return self.content.warnings

    def where(self, rows: Iterable[object]) -> str:
        """Name some rows for a message: "sites.csv, rows 3, 4"."""
        return f"{self.path}, {self.name_rows(rows)}"

    def name_rows(self, rows: Iterable[object]) -> str:
        """Name some rows: "row 3", or "features 3, 4" in a GIS file."""
        numbers = list(dict.fromkeys(rows))
        word = "row" if self.content.geometry is None else "feature"
        return f"{word}{'s' if len(numbers) > 1 else ''} {listed(numbers)}"

    @cached_property
    def _by_key(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        folded, stems = defaultdict(list), defaultdict(list)
        for header in self.frame.columns:
            folded[fold(header)].append(header)
            stems[split_unit(header)[0]].append(header)
        return dict(folded), dict(stems)

    def find(self, *names: str) -> str | None:
        """The header for the first of `names` that has one, ignoring case, spaces, accents and units."""
        folded, stems = self._by_key
        for name in names:
            if name in self.frame.columns:
                return self._single(name)
            if key := fold(name):
                found = folded.get(key) or stems.get(key) or stems.get(split_unit(name)[0], [])
                if any(not self.frame[other].equals(self.frame[found[0]]) for other in found[1:]):
                    raise InputError(
                        f"{self.path}: columns {listed(map(repr, found))} could each be {name}. Rename or "
                        "delete all but one."
                    )
                if found:
                    return self._single(found[0])
        return None

    def require(self, *names: str) -> str:
        """As `find`, but a missing column is an error."""
        if (header := self.find(*names)) is not None:
            return header
        near = difflib.get_close_matches(names[0], list(self.frame.columns), n=1)
        raise InputError(
            f"{self.path}: no column {names[0]!r}. The columns are: {listed(self.frame.columns, most=20)}. "
            + (f"Is {near[0]!r} meant? " if near else "")
            + "Add the column or correct its name."
        )

    def _single(self, header: str) -> str:
        if header in self.content.repeated:
            raise InputError(
                f"{self.path}: two different columns are headed {header!r}. Rename or delete one."
            )
        return header

    def take(self, keep: Bools) -> "Table":
        """The table with only some of its rows."""
        return replace(self, frame=self.frame[keep])

    def _text(self, column: str) -> Any:
        cells = pa.array(self.frame[self._single(column)], pa.large_string())
        return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells

    @cached_property
    def _marks_shown(self) -> list[str]:
        untyped = [name for name in self.frame.columns[:500] if name not in self.content.typed]
        sample = pa.array(self.frame.iloc[:200][untyped].to_numpy().ravel(), pa.string())
        return [mark for mark in ".," if shows_decimal(sample, mark)]

    def decimal_mark(self, column: str) -> str:
        """What settles 1.234 and 1,234 in a column: ".", "," or, where nothing does, "".

        A column with numbers stored as numbers may also give "any" (either mark is a decimal mark) or
        "stored" (a point is, and a comma is in doubt).
        """
        if self.request.decimal and column not in self.content.typed:
            return self.request.decimal
        cells = self._text(column)
        present = [mark for mark in ".," if pc.any(pc.match_substring(cells, mark)).as_py()]
        shown = [mark for mark in present if shows_decimal(cells, mark)]
        if column in self.content.typed:  # its points are ours; a comma was typed as text
            if "," in shown:
                return "any"
            return "stored" if "," in present else "."
        if shown or not present:
            return shown[0] if len(shown) == 1 else ""
        # A file that programs exchange has decimal points, unless it shows otherwise.
        by_format = "." if self.content.separator == "," or not self.content.is_text else ""
        if len(self._marks_shown) == 1:
            # Coordinates are often pasted in with points, so points elsewhere do not make "1,500" 1500.
            mark = self._marks_shown[0]
            return mark if present == [mark] or (mark == ".") == bool(by_format) else ""
        return by_format if present == ["."] and not self._marks_shown else ""

    def numbers(
        self,
        column: str,
        *,
        unit: str | None = None,
        is_quantity: bool = False,
        lenient: bool = False,
        thousands: bool = True,
    ) -> Floats:
        """A column's finite numbers in `unit`, with NaN for empty and N/A cells.

        A unit in a cell or else in the header is converted. With `is_quantity`, the header is known not
        to be a name, so a last word such as "W" is its unit. With `lenient`, text is NaN too. Without
        `thousands`, 1.234 and 1,234 are both a little over one.
        """
        try:
            scale = factor(split_unit(column, is_quantity=is_quantity)[1], unit) if unit else 1.0
        except UnreadableError as error:
            raise InputError(f"{self.path}: column {column!r} {error}. Give it in {unit}.") from None
        cells = self._text(column)
        mark = self.decimal_mark(column) if thousands else "any"
        if (values := _plain_numbers(cells, mark)) is not None:
            return values * scale

        encoded = cells.dictionary_encode()
        codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        values = np.full(len(texts), np.nan)
        faults: dict[int, ValueError] = {}
        for code, text in enumerate(texts):
            decimal = mark
            if mark == "stored":
                decimal = "" if "," in text else "."
            try:
                value, written = parse_number(text, decimal=decimal)
                values[code] = value * (factor(written, unit) if written else scale)
            except (InDoubtError, UnreadableError) as error:
                if isinstance(error, InDoubtError) or not lenient:
                    faults[code] = error
        if faults:
            first = next(iter(faults))
            alike = [code for code, error in faults.items() if type(error) is type(faults[first])]
            raise self._fault(column, np.isin(codes, alike), texts[first], faults[first])
        result: Floats = values[codes]
        return result

    def _fault(self, column: str, rows: Bools, text: str, error: ValueError) -> InputError:
        start = f"{self.where(self.frame.index[rows])}: {text[:60]!r} in column {column!r}"
        if isinstance(error, UnreadableError):
            return InputError(f"{start} {error}. Correct it, or leave the cell empty.")
        remedy = self.request.remedy(
            "decimal", '"." or ","', "Write it without a thousands mark, or with a fourth decimal"
        )
        return InputError(f"{start} could have a decimal mark or a thousands mark. {remedy}.")

    def flags(self, column: str, *, lenient: bool = False) -> Any:
        """A column of yes and no in their usual spellings, as a pandas boolean array.

        Empty and N/A cells are NA; with `lenient`, so is any other text.
        """
        codes, texts = pd.factorize(self.frame[self._single(column)])
        values, unknown = [], []
        for code, text in enumerate(texts):
            empty = text.casefold() in MISSING
            values.append(None if empty else _FLAG_SIGNS.get(text, _FLAGS.get(fold(text))))
            if values[-1] is None and not (empty or lenient):
                unknown.append(code)
        if unknown:
            fault = UnreadableError("is neither yes nor no")
            raise self._fault(column, np.isin(codes, unknown), texts[unknown[0]], fault)
        return pd.array(values, dtype="boolean")[codes]


def _plain_numbers(cells: Any, mark: str) -> Floats | None:
    """Convert a whole column at once, if it holds only bare numbers and gaps."""
    if mark not in (".", "any") and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    if mark in (",", "any"):
        cells = pc.replace_substring(cells, ",", ".")
    for gaps in ((), ("", "#N/A", "N/A", "NA", "NaN", "nan", "null", "-")):
        if gaps:
            cells = pc.if_else(pc.is_in(cells, pa.array(gaps, cells.type)), None, cells)
        try:
            values: Floats = pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            continue
        return None if np.isinf(values).any() else values
    return None
