"""Write a table as CSV that is safe in a spreadsheet.

Schedules have millions of rows, so Arrow's compiled code makes the text. It is the same as pandas would give.
"""

import codecs
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoshare.arrays import Floats
from geoshare.output.fields import as_text, plain_columns

# Only one block's text is in memory at a time.
_BLOCK_ROWS = 1 << 16
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
# A spreadsheet set to another separator starts a new cell after a semicolon or a tab.
_FORMULA_START = re.compile(r"^(?=\s*[=+\-@＝＋－＠]|[\t\r])|(?<=[;\t])(?=[=+\-@])")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+([.,][0-9]+)?")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    header = [_inert(str(name)) for name in frame.columns]
    columns = [_csv_column(column) for _, column in pd.DataFrame(frame).items()]
    texts = (text for column in columns if column.dtype == "category" for text in column.cat.categories)
    with path.open("wb") as file:
        # Excel shows accents correctly only after a byte order mark, which other readers can do without.
        if not all(text.isascii() for text in itertools.chain(header, texts)):
            file.write(codecs.BOM_UTF8)
        file.writelines(_blocks(header, columns))


def _csv_column(column: pd.Series) -> pd.Series:
    """Return whole numbers and floats as they are, and anything else as categories of harmless text."""
    if column.dtype == np.float64 or column.dtype.kind in "iu":
        return column
    # Schedules repeat a few ids millions of times, so each distinct text is examined once.
    if column.dtype.kind in "bfmM":
        codes, distinct = pd.factorize(column.astype(str).mask(column.isna()))
        texts = list(distinct)
    else:
        if column.dtype == object:
            column = plain_columns(column.to_frame()).iloc[:, 0]
        codes, distinct = pd.factorize(column)
        texts = [_inert(as_text(value)) for value in distinct]
    merged, categories = pd.factorize(np.array(texts, dtype=object))
    codes = np.append(merged, -1)[codes]  # a gap keeps its code of -1
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(categories, dtype=object)))


def _inert(text: str) -> str:
    return text if _SIGNED_NUMBER.fullmatch(text) else _FORMULA_START.sub("'", text)


def _blocks(header: Sequence[str], columns: Sequence[pd.Series]) -> Iterator[Any]:
    """Yield the file's UTF-8 bytes, a block of rows at a time. Text columns must be categorical."""
    # A row of one empty cell is quoted, or it would be a blank line.
    blank = '""' if len(columns) == 1 else ""
    yield ((",".join(map(_quoted, header)) or blank) + "\r\n").encode()
    texts = [_distinct_texts(column, blank) for column in columns]
    for start in range(0, len(columns[0]) if columns else 0, _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        cells = []
        for column, distinct in zip(columns, texts, strict=True):
            if distinct is None:
                cells.append(_number_texts(column.iloc[rows], blank))
            else:
                cells.append(distinct.take(column.cat.codes.to_numpy()[rows] % np.int64(len(distinct))))
        cells[-1] = pc.binary_join_element_wise(cells[-1], _text("\r\n"), _text(""))
        lines = pc.binary_join_element_wise(*cells, _text(","))
        yield lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()]


def _text(text: str) -> Any:
    return pa.scalar(text, pa.large_string())


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _distinct_texts(column: pd.Series, blank: str) -> Any:
    """Return the cell for each category, and last that for a gap; None for a column of numbers."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return pa.array([*(_quoted(text) or blank for text in column.cat.categories), blank], pa.large_string())


def _number_texts(column: pd.Series, blank: str) -> Any:
    if column.dtype != np.float64:
        return pc.fill_null(pc.cast(pa.array(column), pa.large_string()), blank)
    # Schedules are mostly zeros and repeats. Comparing bits tells -0.0 from 0.0.
    codes, bits = pd.factorize(np.ascontiguousarray(column.to_numpy()).view(np.int64))
    return _float_texts(bits.view(np.float64), blank).take(codes)


def _float_texts(values: Floats, blank: str) -> Any:
    """Return each number as `repr` writes it."""
    # Arrow finds the same shortest digits, but drops ".0" and turns to exponents at other sizes.
    size = np.abs(values)
    differs = ~((size >= 1e-4) & (size < 1e9)) | (values == np.trunc(values))
    own = [repr(value) if value == value else blank for value in values[differs].tolist()]
    texts = pc.cast(pa.array(values), pa.large_string())
    return pc.replace_with_mask(texts, pa.array(differs), pa.array(own, pa.large_string()))
