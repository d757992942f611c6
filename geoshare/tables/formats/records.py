"""Find the records in JSON (in a list, keyed by id, in a wrapper, or by column), and make a frame of them."""

from typing import Any

import pandas as pd

from geoshare.tables import limits
from geoshare.tables.cells import cell_text
from geoshare.tables.headers import count_expected, fold
from geoshare.tables.request import Request

_DEEPEST_WRAPPER = 4


def find_records(document: dict[str, Any], expect: tuple[str, ...]) -> list[Any]:
    """Return the records that an object holds, or else the object as the only one."""
    return _records(document, expect, 0) or [document]


def _records(document: dict[str, Any], expect: tuple[str, ...], depth: int) -> list[Any]:
    members = {key: value for key, value in document.items() if value is not None}
    is_named = count_expected(list(members), expect) > 1
    found = _by_column(members) if is_named else _keyed(members)
    if found:
        return found
    if is_named and depth:
        return []
    # A web service's wrapper, with its counts and links beside the records.
    inside = [value for value in members.values() if _are_records(value)]
    if is_named:  # a record, unless its list has the headers too
        inside = [records for records in inside if _hits(records, expect)]
    elif depth < _DEEPEST_WRAPPER:
        objects = (value for value in members.values() if isinstance(value, dict))
        inside += filter(None, (_records(value, expect, depth + 1) for value in objects))
    inside = [records for records in inside if _hits(records, expect)] or inside
    return inside[0] if len(inside) == 1 else []


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _hits(records: list[Any], expect: tuple[str, ...]) -> bool:
    return "geometry" in records[0] or count_expected(list(records[0]), expect) > 1


def _by_column(members: dict[str, Any]) -> list[Any]:
    """Turn round a table that lists each column's values, as pandas and R write it."""
    columns = {
        name: dict(enumerate(cells)) if isinstance(cells, list) else cells for name, cells in members.items()
    }
    if not all(isinstance(cells, dict) for cells in columns.values()):
        return []
    rows = dict.fromkeys(row for cells in columns.values() for row in cells)
    return [{name: cells.get(row) for name, cells in columns.items()} for row in rows]


def _keyed(members: dict[str, Any]) -> list[Any]:
    """List the members, each with its key, if they are alike: records, lists of records, or positions."""
    if len(members) == 1 and not any(map(str.isdigit, next(iter(members)))):  # a wrapper's "data" is no id
        return []
    values = members.values()
    if all(isinstance(value, list) and len(value) in (2, 3) and not _are_records(value) for value in values):
        return [{"id": key, "coordinates": value} for key, value in members.items()]
    if all(isinstance(value, dict) for value in values):
        pairs, name = list(members.items()), "id"
    elif all(_are_records(value) or value == [] for value in values):
        pairs, name = [(key, record) for key, records in members.items() for record in records], "key"
    else:
        return []
    if not pairs or not all(isinstance(record, dict) for _, record in pairs):
        return []
    first = pairs[0][1].keys()
    if 2 * sum(len(first & record.keys()) > 1 for _, record in pairs[1:]) < len(pairs) - 1:
        return []
    return [_with_key(record, name, key) for key, record in pairs]


def _with_key(record: dict[str, Any], name: str, key: str) -> dict[str, Any]:
    own = [value for header, value in record.items() if fold(header) == name]
    if not own:
        return {name: key, **record}
    return record if str(own[0]) == key else {"key": key, **record}


def flattened(record: dict[str, Any], expect: tuple[str, ...]) -> dict[str, Any]:
    """Give columns of their own to the members of an object such as `"location": {"lat": 1, "lon": 2}`."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict) and count_expected(list(value), expect) > 1:
            flat |= {f"{name}.{inner}" if inner in record else inner: item for inner, item in value.items()}
        else:
            flat[name] = value
    return flat


def records_frame(records: list[dict[str, Any]], request: Request) -> pd.DataFrame:
    """A frame of one row a record, with lists and objects as JSON text."""
    names = list(dict.fromkeys(name for record in records for name in record))
    limits.check_shape(request.path, len(records), len(names))
    columns = {}
    for name in names:
        values = [record.get(name) for record in records]
        kinds = set(map(type, values))
        gaps = type(None) in kinds
        kinds.discard(type(None))
        if kinds & {list, dict} and any(_depth(value) > limits.MAX_DEPTH for value in values):
            raise limits.too_deep(request.path)
        if int in kinds and any(type(value) is int and abs(value) > 2**53 for value in values):
            kinds.add(str)  # a long id, which a float would round
        if kinds == {bool}:
            columns[name] = pd.Series(values, dtype="boolean" if gaps else bool)
        elif kinds == {int}:
            columns[name] = pd.Series(values, dtype="Int64" if gaps else "int64")
        elif kinds and kinds <= {int, float}:
            columns[name] = pd.Series(values, dtype=float)
        else:
            columns[name] = pd.Series([v if v is None or type(v) is str else cell_text(v) for v in values])
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(records)))
    return frame.set_axis(pd.RangeIndex(1, len(records) + 1))


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [item for item in level if isinstance(item, list | dict)]:
        depth += 1
        level = [child for item in level for child in (item.values() if isinstance(item, dict) else item)]
    return depth
