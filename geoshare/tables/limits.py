"""Limits on input files: far above real use, and there to refuse a runaway file quickly."""

from geoshare.errors import InputError

MAX_BYTES = 2_000_000_000  # of a file that is held in memory, after unpacking
MAX_STREAMED_BYTES = 50_000_000_000  # of an OSM extract, a GeoPackage or other file read in parts
MAX_ROWS = 20_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 60_000_000
MAX_DEPTH = 100
MAX_MEMBERS = 10_000
MAX_EXPANSION = 300
ANY_EXPANSION_BYTES = 50_000_000  # below this, an archive may expand by any factor


def check_size(where: object, size: int, limit: int) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"{where}: too large: over the limit of {limit / 1e6:,.0f} MB. Cut it down to the area and "
            "columns that you need."
        )


def check_expansion(where: object, packed: int, unpacked: int) -> None:
    """Refuse an archive that expands more than real data does."""
    if unpacked > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{where}: the archive expands to over {MAX_EXPANSION} times its size, which is the limit. "
            "If you trust it, unpack it and give the file inside."
        )


def check_shape(where: object, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{where}: {count:,} {what} are over the limit of {limit:,}. Split the file.")


def too_deep(where: object) -> InputError:
    """The error for a document that is nested beyond the limit."""
    return InputError(f"{where}: nested over {MAX_DEPTH} levels deep, which is the limit. Export it again.")
