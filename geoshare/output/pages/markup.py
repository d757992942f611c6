"""Build HTML in which plain text is always escaped."""

import re
from collections.abc import Iterable, Sequence
from html import escape

# What fits across A4 in a wide font, counted in digits. A wider table is set in smaller type.
_ROW_DIGITS, _PADDING_DIGITS, _DIGITS_PER_LETTER = 99, 1.5, 0.9
_LONGEST_UNBROKEN = 30  # letters; longer text wraps
_SHORT_ROWS = 28  # a table of up to this many is kept on one printed page


class Html(str):
    """Text that is already markup."""


def joined(parts: Iterable[str | None]) -> Html:
    """Join markup and text, leaving out what is None."""
    return Html("".join(part if isinstance(part, Html) else escape(part or "") for part in parts))


def tag(name: str, *parts: str | None) -> Html:
    """Return an element. `name` may carry classes, as in "p.note"."""
    element, *classes = name.split(".")
    attribute = f' class="{" ".join(classes)}"' if classes else ""
    return Html(f"<{element}{attribute}>{joined(parts)}</{element}>")


def table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    words: Sequence[int] = (0,),
    total: Sequence[str] | None = None,
    groups: Sequence[tuple[str, int]] = (),
) -> Html:
    """Return a table of figures.

    Parameters
    ----------
    headers, rows
        The cells.
    words
        The columns that hold text. The others are aligned as numbers.
    total
        A last row, set in bold.
    groups
        Headings above the headers, each with the number of columns that it spans.
    """
    body = [*rows, *([total] if total else [])]

    def line(name: str, element: str, cells: Sequence[str]) -> Html:
        kinds = (".long" * _wraps(cell) if n in words else ".n" for n, cell in enumerate(cells))
        return tag(name, *(tag(element + kind, cell) for kind, cell in zip(kinds, cells, strict=True)))

    spans = (
        Html(f'<th colspan="{count}">{tag("span", name) if name else ""}</th>') for name, count in groups
    )
    head = tag("thead", tag("tr.groups", *spans) if groups else None, line("tr", "th", headers))
    lines = (line("tr.total" if cells is total else "tr", "td", cells) for cells in body)
    width = sum(
        _digits([*header.split(), *cells], is_text=n in words) + _PADDING_DIGITS
        for n, (header, *cells) in enumerate(zip(headers, *body, strict=True))
    )
    style = f' style="font-size:{_ROW_DIGITS / width:.2f}em"' if width > _ROW_DIGITS else ""
    whole = Html(f"<table{style}>{head}{tag('tbody', *lines)}</table>")
    return tag("div.table" + ".short" * (len(body) <= _SHORT_ROWS), whole)


def _letters(cell: str) -> int:
    return len(re.sub("<[^>]*>", "", cell) if isinstance(cell, Html) else cell)


def _wraps(cell: str) -> bool:
    return _letters(cell) > _LONGEST_UNBROKEN


def _digits(cells: Sequence[str], *, is_text: bool) -> float:
    longest = max(map(_letters, cells))
    return min(longest, _LONGEST_UNBROKEN) * _DIGITS_PER_LETTER if is_text else longest
