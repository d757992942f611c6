"""Save one invented file in the ways that spreadsheets do."""

import csv
import io
import re

# The encoding, the separator, the decimal mark and the spelling of a date.
WAYS = {
    "plain": ("utf-8", ",", ".", r"\1-\2-\3"),
    "French Excel": ("cp1252", ";", ",", r"\3/\2/\1"),
    "Unicode text": ("utf-16", "\t", ".", r"\2/\3/\1"),
}


def in_other_ways(kinds):
    """Pair each kind of file with one of the ways that it was not written in, in turn."""
    return [(kind, [*WAYS][1 + n % 2]) for n, kind in enumerate(kinds)]


def save(path, text, way="plain"):
    """Write CSV that has ISO dates and decimal points, and in which `|` ends a row."""
    encoding, separator, decimal, dates = WAYS[way]

    def spelled(cell):
        if re.fullmatch(r"-?\d+\.\d+", cell):
            return cell.replace(".", decimal)
        return re.sub(r"(\d{4})-(\d\d)-(\d\d)", dates, cell)

    out = io.StringIO()
    rows = csv.reader(text.split("|"))
    csv.writer(out, delimiter=separator).writerows([spelled(cell) for cell in row] for row in rows)
    path.write_bytes(out.getvalue().encode(encoding))
    return path
