"""Read a planner's decisions on links and upgrades, and tables of links to operate."""

import difflib
import math
import os
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.planning.portfolio import KINDS, Kind
from geoshare.study import Study
from geoshare.tables import Table, read_table
from geoshare.tables.formats.frames import frame_content
from geoshare.tables.request import Request

DECISIONS = ("build", "reject", "existing")
_FROM, _TO = ("from_site", "from", "site_a"), ("to_site", "to", "site_b")
_KINDS: dict[str, Kind] = {"panels": "pv", **{kind: kind for kind in KINDS}}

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


class UpgradeRow(NamedTuple):
    """One row about an upgrade at a site. `amount` is NaN where not given."""

    site_id: str
    kind: Kind
    decision: str
    amount: float
    comment: str
    where: str


class Review(NamedTuple):
    """A planner's decisions and comments."""

    links: Sequence[LinkRow] = ()
    upgrades: Sequence[UpgradeRow] = ()

    def within(self, ids: Container[str]) -> "Review":
        """Keep the rows about some sites."""
        links = [row for row in self.links if row.from_site in ids and row.to_site in ids]
        return Review(links, [row for row in self.upgrades if row.site_id in ids])


def read_review(source: Source, sites: pd.DataFrame, study: Study, notes: Notes) -> Review:
    """Read decisions. A row may have a comment and no decision; a repeated one must agree with itself.

    A row with an `upgrade` is about that upgrade at `from_site`. Any other is about a link.
    """
    table = _table(source, "review", "decision")
    table.require("decision")
    is_upgrade = np.array([word != "" for word in _text(table, "upgrade")], np.bool_)
    return Review(
        _link_decisions(table.take(~is_upgrade), sites, study, notes),
        _upgrade_decisions(table.take(is_upgrade), sites),
    )


def _upgrade_decisions(table: Table, sites: pd.DataFrame) -> list[UpgradeRow]:
    if not len(table.frame):
        return []
    table.require(*_FROM, "site_id")
    amount, known = table.find("amount"), set(sites["site_id"])
    amounts = table.numbers(amount) if amount else np.full(len(table.frame), np.nan)
    named = [
        first or second for first, second in zip(_text(table, *_FROM), _text(table, "site_id"), strict=True)
    ]
    columns = named, _text(table, "upgrade"), _text(table, "decision"), amounts, _text(table, "comment")
    rows: dict[tuple[str, str], UpgradeRow] = {}
    for number, site, word, decision, size, comment in zip(table.frame.index, *columns, strict=True):
        where, kind = table.where([number]), _KINDS.get(word.lower())
        _check_known(site, known, where)
        if kind is None:
            raise InputError(
                f"{where}: the upgrade is {word!r}. Write pv, battery or connection; or else "
                "generator or controller."
            )
        row = UpgradeRow(site, kind, decision.lower(), float(size), comment, where)
        if row.decision not in ("build", "cap", "reject", ""):
            raise InputError(
                f"{where}: the decision is {decision!r}. For an upgrade, write build, cap or reject."
            )
        if size < 0 or math.isinf(size) or (row.decision == "cap" and math.isnan(size)):
            given = "empty" if math.isnan(size) else size
            raise InputError(f"{where}: the amount is {given}. Give kWp, kWh or kW, 0 or more.")
        earlier = rows.setdefault((site, kind), row)
        if repr(earlier._replace(where=where)) != repr(row):  # as text, since NaN differs from itself
            raise InputError(f"{where}: the {kind} at {site} has another row above. Keep one of the two.")
    return [row for row in rows.values() if row.decision or row.comment]


def _link_decisions(table: Table, sites: pd.DataFrame, study: Study, notes: Notes) -> list[LinkRow]:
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

    table.require(*_FROM)
    table.require(*_TO)
    length = table.find("length_m", "length")
    lengths = table.numbers(length, unit="m") if length else np.full(len(table.frame), np.nan)
    known, names = set(sites["site_id"]), [wire.name for wire in study.cable.catalogue]
    columns = (
        _text(table, *_FROM),
        _text(table, *_TO),
        lengths,
        *(_text(table, name) for name in ("conductor", "decision", "comment")),
    )
    for number, a, b, length_m, conductor, decision, comment in zip(table.frame.index, *columns, strict=True):
        where = table.where([number])
        _check_known(a, known, where)
        _check_known(b, known, where)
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


def _text(table: Table, *names: str) -> list[str]:
    column = table.find(*names)
    return list(table.frame[column]) if column else [""] * len(table.frame)


def _check_known(site: str, known: set[str], where: str) -> None:
    if site in known:
        return
    if padded := sorted(name for name in known if site and name.lstrip("0") == site):
        remedy = f"Did a spreadsheet drop the zeros of {padded[0]!r}? Format the column as text."
    elif close := difflib.get_close_matches(site, sorted(known), n=1):
        remedy = f"Did you mean {close[0]!r}?"
    else:
        remedy = "Use the ids that `geoshare sites` writes."
    raise InputError(f"{where}: no site has the id {site!r}. {remedy}")
