"""Write stored values as the text that a person would have typed."""

import datetime as dt
import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

BLANKS = " \t\n\r\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202a\u202c\u202f\u2060\u3000\ufeff"


def trim(column: Any) -> Any:
    """Strip spaces and invisible marks from an Arrow array of text."""
    return pc.utf8_trim(column, BLANKS)


def cell_text(value: Any) -> str:
    """One value as text. Whole numbers lose the ".0" that storage as a float gave them."""
    if isinstance(value, str):
        return value.strip(BLANKS)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() and abs(float(value)) < 1e18 else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=_plain)
    return str(value)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def column_text(column: pd.Series) -> Any:
    """A column of any type as an Arrow array of trimmed text."""
    if isinstance(column.dtype, pd.StringDtype):
        return trim(pc.fill_null(pa.array(column), ""))
    if column.dtype.kind in "iub" or (column.dtype.kind == "f" and not (column.abs() >= 1e9).any()):
        return pc.fill_null(pc.cast(pa.array(column, from_pandas=True), pa.string()), "")
    return pa.array([cell_text(value) for value in column.tolist()], pa.string())


def holds_numbers(column: pd.Series) -> bool:
    """Whether any of a column's values is stored as a number."""
    if column.dtype == object:
        return any(not isinstance(value, str) for value in column.dropna().tolist())
    return column.dtype.kind in "iuf"
