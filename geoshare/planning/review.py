"""Read a planner's decisions on links, and tables of links to operate."""

import difflib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.tables import Table, read_table
from geoshare.tables.binary import frame_content
from geoshare.tables.request import Request

DECISIONS = ("build", "reject", "existing")
_FROM, _TO = ("from_site", "from", "site_a"), ("to_site", "to", "site_b")

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


class LinkRow(NamedTuple):
    """One row about a pair of sites. `length_m` is NaN and `conductor` is -1 where not given."""

    from_site: str
    to_site: str
    length_m: float
    conductor: int
    decision: str
    comment: str
    where: str  # the file and row, for messages


def read_review(source: Source, sites: pd.DataFrame, study: Study, notes: Notes) -> list[LinkRow]:
    """Read decisions. A row may have a comment and no decision; a repeated pair must agree with itself."""
    table = _table(source, "review", "decision")
    table.require("decision")
    rows: dict[frozenset[str], LinkRow] = {}
    for row in _rows(table, sites, study, notes):
        if row.decision not in (*DECISIONS, ""):
            raise InputError(
                f"{row.where}: the decision is {row.decision!r}. Write build, reject or existing."
            )
        pair = frozenset(row[:2])
        if earlier := rows.get(pair):
            if len({earlier.decision, row.decision} - {""}) > 1:
                raise InputError(
                    f"{row.where}: {row.from_site} to {row.to_site} is marked {row.decision} here and "
                    f"{earlier.decision} above. Keep one of the two rows."
                )
            comment = " / ".join(dict.fromkeys(filter(None, (earlier.comment, row.comment))))
            row = (earlier if earlier.decision else row)._replace(comment=comment)
        rows[pair] = row
    return [row for row in rows.values() if row.decision or row.comment]


def read_links(source: Source, sites: pd.DataFrame, study: Study, notes: Notes) -> list[LinkRow]:
    """Read the cables to operate. Each needs its length."""
    table = _table(source, "links", "length_m")
    if len(table.frame):
        table.require("length_m", "length")
    rows: dict[frozenset[str], LinkRow] = {}
    for row in _rows(table, sites, study, notes):
        if math.isnan(row.length_m):
            raise InputError(f"{row.where}: length_m is empty. Give the cable's length in metres.")
        if rows.setdefault(frozenset(row[:2]), row) is not row:
            raise InputError(f"{row.where}: {row.from_site} to {row.to_site} is listed twice. Keep one row.")
    return list(rows.values())


def _table(source: Source, name: str, column: str) -> Table:
    if isinstance(source, pd.DataFrame):
        request = Request(Path(name))
        return Table.of(frame_content(source, request), request)
    return read_table(source, expect=(*_FROM, *_TO, column))


def _rows(table: Table, sites: pd.DataFrame, study: Study, notes: Notes) -> Iterator[LinkRow]:
    for warning in table.warnings:
        notes.warn(warning)
    if not len(table.frame):
        return

    def text(*names: str) -> list[str]:
        column = table.find(*names)
        return list(table.frame[column]) if column else [""] * len(table.frame)

    table.require(*_FROM)
    table.require(*_TO)
    length = table.find("length_m", "length")
    lengths = table.numbers(length, unit="m") if length else np.full(len(table.frame), np.nan)
    known, names = set(sites["site_id"]), [wire.name for wire in study.cable.catalogue]
    columns = text(*_FROM), text(*_TO), lengths, text("conductor"), text("decision"), text("comment")
    for number, a, b, length_m, conductor, decision, comment in zip(table.frame.index, *columns, strict=True):
        where = table.where([number])
        for site in (a, b):
            if site not in known:
                raise InputError(f"{where}: no site has the id {site!r}. {_nearest(site, known)}")
        if a == b:
            raise InputError(f"{where}: a link cannot join {a} to itself. Correct or remove the row.")
        if length_m < 0 or math.isinf(length_m):
            raise InputError(f"{where}: length_m is {length_m:g}. Give the cable's length in metres.")
        if conductor and conductor not in names:
            raise InputError(
                f"{where}: conductor {conductor!r} is not in the catalogue. Use one of "
                f"{listed(names, most=12)}, or add it under [[cable.catalogue]]."
            )
        position = names.index(conductor) if conductor else -1
        yield LinkRow(a, b, float(length_m), position, decision.lower(), comment, where)


def _nearest(site: str, known: set[str]) -> str:
    if padded := sorted(name for name in known if site and name.lstrip("0") == site):
        return f"Did a spreadsheet drop the zeros of {padded[0]!r}? Format the column as text."
    close = difflib.get_close_matches(site, sorted(known), n=1)
    return f"Did you mean {close[0]!r}?" if close else "Use the ids that `geoshare sites` writes."
