"""Read an inventory's file or frame as a table, and find its header."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geoshare.errors import InputError
from geoshare.inventory import vocabulary
from geoshare.inventory.coordinate_headers import geographic_pairs, plane_pairs
from geoshare.inventory.headerless import headerless
from geoshare.inventory.measures.units import wording
from geoshare.inventory.optional_columns import OPTIONAL, OPTIONAL_NAMES
from geoshare.inventory.osm import osm_format, read_masts
from geoshare.notes import listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table, check_file
from geoshare.tables.crs import WGS84, in_degrees
from geoshare.tables.detect_format import read_content
from geoshare.tables.formats.frames import frame_content
from geoshare.tables.request import Request

_EXPECTED = (
    *vocabulary.LATITUDE,
    *vocabulary.LONGITUDE,
    *vocabulary.POSITION,
    *("x", "y", "easting", "northing", "rechtswert", "hochwert"),
    *("site_id", *vocabulary.FIGURES, "on_grid"),
)


def settings_for(source: Any, settings: InventorySettings) -> InventorySettings:
    """Return the settings that hold for a source. Most describe the file that loaded sites came from."""
    if not _is_loaded(source):
        return settings
    # Optional columns keep their headers, so the settings that name them or switch them off still hold.
    kept = {}
    for ours, theirs in settings.columns.items():
        is_carried = theirs in source and (ours in OPTIONAL_NAMES or ours not in source)
        if ours in (*OPTIONAL, vocabulary.VOLTAGE) and (is_carried or not theirs):
            kept[ours] = theirs
    given = settings.model_dump(include={"dc_voltage_v", "power_factor"}, exclude_unset=True)
    return InventorySettings(
        merge_within_m=settings.merge_within_m, strict=settings.strict, columns=kept, **given
    )


def _is_loaded(source: Any) -> bool:
    return (
        isinstance(source, gpd.GeoDataFrame)
        and set(vocabulary.COLUMNS) <= set(source.columns)
        and source.active_geometry_name is not None
        and source.crs == WGS84
        and bool((source.geom_type == "Point").all())
        and bool(in_degrees(*source.get_coordinates().to_numpy().T).all())
    )


def read_rows(source: Any, settings: InventorySettings) -> Table:
    """Read a path or a frame."""
    is_frame = isinstance(source, pd.DataFrame)
    if not (is_frame or isinstance(source, str | os.PathLike)):
        raise InputError(
            f"sites: a {type(source).__name__} is not an inventory. Give a path or a GeoDataFrame."
        )
    named = (settings.x_column, settings.y_column, *settings.columns.values())
    request = Request(
        Path("sites") if is_frame else check_file(source),
        layer=settings.layer,
        expect=(*filter(None, named), *_EXPECTED),
        geometry="point",
        usual_names=("sites",),
        encoding=settings.encoding,
        decimal=settings.decimal,
        section="inventory",
        names_position=_names_position,
        is_unit=lambda cell: bool(wording(cell).units) and not wording(cell).words,
    )
    if is_frame:
        return Table.of(frame_content(source, request), request)
    if kind := osm_format(request.path):
        return Table.of(read_masts(request.path, kind, request), request)
    content = read_content(request.path, request)
    if heading := headerless(content.preamble, request):
        content = read_content(request.path, replace(request, heading=heading))
        content.format = content.format.rpartition(", header")[0] + ", no header row"
        if numbers := [name for name in request.expect if name in content.frame and name[0] in "-0123456789"]:
            content.warnings.append(
                f"{request.path}: there is no header row, so {listed(numbers)} are values. Their columns are "
                "read, and the first row is a site like the others."
            )
    return Table.of(content, request)


def _names_position(row: list[str]) -> bool:
    """Tell a header from a row of data, which may have an N and an E of its own."""
    if any(re.search(r"\d[.,]\d\d|\d°", cell) for cell in row[:200]):
        return False
    headers = [cell for cell in row[:200] if re.fullmatch(r"\D[^;|\t]{1,39}", cell)]
    pairs = geographic_pairs(headers) or plane_pairs(headers)[0]
    return any(pair.x != pair.y for pair in pairs)
