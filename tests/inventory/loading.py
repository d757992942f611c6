"""Load an inventory from text, for the tests."""

from pathlib import Path

from geoshare.inventory import load_sites
from geoshare.notes import Notes
from geoshare.study.inventory import InventorySettings
from tests.tables.writing import write


def load(source, text=None, **settings):
    """The sites, and all the warnings as one text. With `text`, `source` is the folder to write it in."""
    notes = Notes(quiet=True)
    source = source if text is None else write(Path(source), text)
    return load_sites(source, InventorySettings(**settings), notes).sites, "\n".join(notes.warnings)


def first_position(source, text=None, **settings):
    point = load(source, text, **settings)[0].geometry[0]
    return point.x, point.y
