"""Turn any inventory's columns into fields that a GIS file can hold."""

import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy whose columns are numbers, booleans or text. Lists and objects become JSON text."""
    plain = frame.reset_index(drop=True)
    for name, column in list(plain.items()):
        if not is_plain(column):
            plain[name] = as_objects(column, as_text)
    return plain.rename(columns=str)


def is_plain(column: pd.Series) -> bool:
    """Say whether GDAL can store a column as it is."""
    if types.is_object_dtype(column):
        return types.infer_dtype(column, skipna=True) in ("string", "empty")
    if column.dtype.kind in "biuf":
        return True
    return isinstance(column.dtype, pd.StringDtype) or column.dtype.name == column.name == "geometry"


def as_objects(column: pd.Series, convert: Callable[[Any], object]) -> pd.Series:
    """Convert each value, leaving None for the missing ones."""
    pairs = zip(column.astype(object), column.isna(), strict=True)
    return pd.Series([None if gap else convert(value) for value, gap in pairs], column.index, dtype=object)


def as_text(value: object) -> str:
    """Write a value as text, with JSON for a list or a mapping."""
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(jsonable(value), ensure_ascii=False)
    return str(value)


def jsonable(value: Any) -> Any:
    """Convert to what strict JSON can hold. NaN and infinity become null; unknown types become text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, str | int) else str(value)


def unique_names(
    names: Iterable[str], *, taken: Sequence[str] = (), max_bytes: int | None = None
) -> list[str]:
    """Make names differ from `taken` and from earlier ones, even when case is ignored, by adding `_2`."""
    seen: dict[str, str] = {}
    for name in (*taken, *names):
        stem = name.strip() or "field"
        candidate = cut(stem, max_bytes)
        count = 1
        while candidate.casefold() in seen:
            count += 1
            suffix = f"_{count}"
            candidate = cut(stem, max_bytes and max_bytes - len(suffix)) + suffix
        seen[candidate.casefold()] = candidate
    return list(seen.values())[len(taken) :]


def cut(text: str, max_bytes: int | None) -> str:
    """Shorten text to a number of UTF-8 bytes without splitting a character."""
    return text.encode()[:max_bytes].decode(errors="ignore")


def xml_safe(text: str) -> str:
    """Put a space for each character that XML forbids."""
    return _NOT_IN_XML.sub(" ", text)


def attributes(layer: pd.DataFrame) -> pd.DataFrame:
    """Return a layer's columns without its geometry, as numbers, booleans and text."""
    return plain_columns(pd.DataFrame(layer.drop(columns="geometry")))


def rows(table: pd.DataFrame) -> list[list[Any]]:
    """Return each row as Python values, with None for a gap or an infinity."""
    gaps = table.isna() | table.isin([math.inf, -math.inf])
    return list(table.astype(object).mask(gaps, None).to_numpy().tolist())
