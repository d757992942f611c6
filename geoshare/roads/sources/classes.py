"""The class of each line of a layer, and which lines are not roads."""

import re

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Ints
from geoshare.errors import InputError
from geoshare.notes import Notes, listed, logger
from geoshare.roads import tags
from geoshare.roads.sources import columns
from geoshare.study.routing import RoutingSettings
from geoshare.tables.cells import column_text
from geoshare.tables.headers import fold

# Classes of Overture's, Geofabrik's and BD TOPO's lines that are not roads, in the form that `fold` gives.
_NOT_ROADS = {
    *("rail", "railway", "railroad", "standardgauge", "narrowgauge", "broadgauge", "lightrail", "subway"),
    *("tram", "monorail", "funicular", "water", "ferry", "river", "stream", "canal", "drain", "boundary"),
    *("bacauto", "bacpieton", "bacouliaisonmaritime"),
}
_OTHER_KEYS = ("railway", "waterway", "aerialway", "barrier", "man_made", "power", "natural", "boundary")
# Headers that other layers use for other things, and how each writes a road under it: TIGER, then BD TOPO.
_NATIONAL = {
    "mtfcc": r"s\d{4}",
    "cfcc": r"a\d\d",
    "nature": r"route.*|.*autorout.*|bretelle|rondpoint|chemin|sentier|escalier|pistecyclable",
}
_CLASS_WORDS = re.compile("typ|class|klass|cat|kind|natur|art$|tipo|func|desc|layer|feat")
_MOST_CLASSES = 60


def class_column(frame: pd.DataFrame, name: str, settings: RoutingSettings) -> pd.Series | None:
    """Return the column of road classes as text, if the layer has one."""
    if settings.class_column:
        column = columns.find(frame, settings.class_column)
        if column is None:
            raise InputError(
                f"{name}: no column {settings.class_column!r}, which routing.class_column names. The columns "
                f"are: {listed(frame.columns, most=30)}. Correct it, or remove it."
            )
        return _text(column)
    column = columns.find(frame, *columns.CLASS_HEADERS)
    if column is None:
        national = (columns.find(frame, header) for header in _NATIONAL)
        return next((_text(one) for one in national if one is not None and _is_national(one)), None)
    return column if column.dtype.kind not in "iuf" else _text(column)


def _text(column: pd.Series) -> pd.Series:
    return pd.Series(column_text(column).to_pylist(), name=column.name, dtype=object)


def _keys(column: pd.Series) -> pd.Series:
    """Return each value without case, accents and punctuation."""
    codes, distinct = pd.factorize(column.astype(str).where(column.notna(), ""))
    return pd.Series(np.array([fold(text) for text in distinct], dtype=object)[codes], dtype=object)


def _is_national(column: pd.Series) -> bool:
    road = _NATIONAL.get(str(column.name).lower())
    return road is not None and bool(_keys(column).str.fullmatch(road).any())


def roads_among(
    frame: pd.DataFrame,
    row: Ints,
    classes: pd.Series | None,
    name: str,
    settings: RoutingSettings,
    notes: Notes,
) -> Bools:
    """Mark the lines, given by their rows, that are not railways, rivers, skipped classes or the like.

    A layer that has nothing else was chosen for them, so then all are marked but the skipped.
    """
    what = _other_things(frame, classes)[row]
    is_road: Bools = what == ""
    if not is_road.any():
        is_road = ~is_road
    elif not is_road.all():
        notes.warn(
            f"{name}: {(~is_road).sum():,} of the lines are left out, as they are not roads: "
            f"{listed(sorted(set(what) - {''}))}."
        )
    if settings.skip_classes:
        keys = pd.Series([""] * len(frame)) if classes is None else _keys(classes)
        present = set(keys)
        if unused := [skipped for skipped in settings.skip_classes if fold(skipped) not in present]:
            notes.warn(f"{name}: routing.skip_classes has no effect for {listed(unused)}: no line has it.")
        is_road &= ~keys.isin([fold(skipped) for skipped in settings.skip_classes]).to_numpy(bool)[row]
    return is_road


def _other_things(frame: pd.DataFrame, classes: pd.Series | None) -> np.ndarray:
    """Say for each row what it is if it is not a road, and nothing if it is one."""
    what = np.full(len(frame), "", dtype=object)
    highway = columns.find(frame, "highway")
    if highway is not None and (no_class := ~tags.marked(highway)).any():
        for key in _OTHER_KEYS:
            what[no_class & columns.marked(frame, key)] = key
    for column in (classes, columns.find(frame, "subtype")):
        if column is not None:
            what = np.where(_keys(column).isin(_NOT_ROADS), column.astype(str).str.strip().str.lower(), what)
    if (state := columns.find(frame, "etat", "etat_de_l_objet", "etat_de_l_")) is not None:
        what = np.where(_keys(state) == "enprojet", "en projet", what)
    # An edge of TIGER's may be a road and also a railway or a boundary, which only its flag shows.
    code, flag = columns.find(frame, "mtfcc", "cfcc"), columns.find(frame, "roadflg")
    if flag is not None:
        what = np.where(tags.marked(flag), what, "ROADFLG is N" if code is None else code.astype(str))
    elif code is not None:
        is_road = _keys(code).str.fullmatch(f"{_NATIONAL[str(code.name).lower()]}|")
        what = np.where(is_road, what, code.astype(str))
    return what


def point_out_unknown(
    frame: pd.DataFrame, classes: pd.Series | None, name: str, settings: RoutingSettings, notes: Notes
) -> None:
    """Say that every line counts as a road if no class is known, and show the values that may be classes."""
    if settings.class_column or columns.find(frame, "roadflg") is not None:
        return
    if classes is not None and (_is_national(classes) or tags.from_osm(tags.road_classes(classes, ()))):
        return
    likely = _likely_classes(frame) if classes is None else [classes]
    likely = [column for column in likely if not _keys(column).isin(("", tags.UNKNOWN_CLASS)).all()]
    if not likely:
        notes.assume("routing.class_column", "none", "the layer has no classes, so every line is a road")
        if not notes.quiet:
            logger.info("%s: the layer has no road classes, so every line is taken as a road.", name)
        return
    shown = "; ".join(f"column {column.name!r} has {_counted(column)}" for column in likely[:3])
    notes.warn(
        f"{name}: no road class in it is known, so its lines are taken as roads, whatever they are. These "
        f'may be classes: {shown}. Name the column with --set routing.class_column="{likely[0].name}", and '
        "list any classes that are not roads in routing.skip_classes."
    )


def _likely_classes(frame: pd.DataFrame) -> list[pd.Series]:
    """Return the columns that have a few values, the likeliest first."""
    found = []
    for header in columns.other_headers(frame):
        column, is_named = frame[header], bool(_CLASS_WORDS.search(fold(str(header))))
        if column.dtype.kind == "O" or (is_named and column.dtype.kind in "iuf"):
            sample = _text(column.iloc[:: 1 + len(column) // 5000])
            count = sample[sample != ""].nunique()
            if 0 < count <= _MOST_CLASSES and (is_named or 1 < count < (sample != "").sum()):
                found.append((not is_named, count < 3, _text(column)))
    return [column for *_, column in sorted(found, key=lambda entry: entry[:2])]


def _counted(column: pd.Series) -> str:
    counts = _text(column).value_counts()
    return listed((f"{value[:40]!r} ({count:,})" for value, count in counts.items() if value), most=15)
