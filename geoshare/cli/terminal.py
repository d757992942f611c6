"""Print lines and tables in the terminal."""

import math
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def say(text: str) -> None:
    """Print a line, unwrapped, so that paths can be copied."""
    sys.stdout.write(_printable(text) + "\n")


def say_aside(text: str) -> None:
    """Print a line on standard error, at once."""
    sys.stderr.write(_printable(text) + "\n")
    sys.stderr.flush()


def explain(text: str) -> None:
    """Print a paragraph, and an empty line."""
    say(textwrap.fill(text, min(_console().width, 110), break_on_hyphens=False) + "\n")


def show(rows: Iterable[Sequence[object]], *, headers: Sequence[str] = (), words: int = 2) -> None:
    """Print a table whose first `words` columns are text. Cells are never read as markup."""
    table = Table(
        box=box.SIMPLE_HEAD if headers else None,
        show_header=bool(headers),
        show_edge=False,
        collapse_padding=len(headers) > 6,
    )
    for place, header in enumerate(headers or ("", "")):
        is_text = place < words  # on a narrow screen, text wraps and figures stay whole
        table.add_column(
            Text(header), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text
        )
    for row in rows:
        table.add_row(*(Text(_printable(cell(value))) for value in row))
    console = _console()
    console.print(table)
    console.print()


def cell(value: object) -> str:
    """Write a number with the digits worth reading."""
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:.3g}"


def _printable(text: str) -> str:
    """Keep control codes in users' text from driving the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def _console() -> Console:
    return Console(highlight=False, width=None if sys.stdout.isatty() else 120)
