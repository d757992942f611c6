"""Settle the CRS of the rows' positions, convert them to WGS 84, and point out those that look wrong."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from geoshare.arrays import Bools, Floats, Ints
from geoshare.errors import InputError
from geoshare.inventory import vocabulary
from geoshare.inventory.geometries import Positions
from geoshare.inventory.read_positions import NAME_THEM, find_positions
from geoshare.notes import Notes, listed
from geoshare.study.inventory import InventorySettings
from geoshare.tables import Table
from geoshare.tables.crs import WGS84, in_area_of_use, in_degrees, parse_crs, to_wgs84
from geoshare.tables.headers import fold

_GIVE_CRS = "Give the coordinate system, as in --set inventory.crs=EPSG:2154 (or --crs, in `geoshare sites`)"
_BORDER_DEG = 0.3
_FAR_DEG = 6.0  # countries stretch one UTM zone over their whole territory
_WIDEST_FOOTPRINT_M = 1000.0
_STRAY_KM = 500


@dataclass(frozen=True)
class Located:
    """The usable positions in WGS 84, and the rows that they came from."""

    rows: Ints
    lon: Floats
    lat: Floats
    columns: tuple[str, ...]
    report: list[tuple[str, str]]


def locate(table: Table, settings: InventorySettings, notes: Notes) -> Located:
    """Find, check and convert the positions. Rows without a usable one are skipped with a warning."""
    given_crs = parse_crs(settings.crs, table.path, _GIVE_CRS) if settings.crs else None
    found = find_positions(table, settings, projected=bool(given_crs and given_crs.is_projected))
    if settings.axis_order == "yx" and not found.ordered:
        found.x, found.y = found.y, found.x
        found.label += ", with the axes swapped"
        found.is_yx = True
    for warning in found.warnings:
        notes.warn(warning)
    at_zero = (found.x == 0) & (found.y == 0)
    given = np.isfinite(found.x) & np.isfinite(found.y) & ~at_zero
    crs, origin = _settle_crs(table, found, given_crs, notes)
    lon, lat = np.full(len(given), np.nan), np.full(len(given), np.nan)
    if given.any():
        lon[given], lat[given] = _convert(table, found, given, crs, settings, notes)
    usable = in_degrees(lon, lat)

    lines = np.zeros(len(given), dtype=bool)
    if table.content.geometry is not None and not found.columns:
        lines = ~given & ~at_zero & (shapely.length(table.content.geometry[found.rows]) > 0)
    causes = {
        "empty or unreadable": ~given & ~at_zero & ~lines,
        "a line, not a point": lines,
        "at 0, 0": at_zero,
        "out of range": given & ~usable,
    }
    numbers = table.frame.index[found.rows]
    skipped = "; ".join(
        f"{table.name_rows(numbers[rows])} ({why})" for why, rows in causes.items() if rows.any()
    )
    if not usable.any():
        raise InputError(
            f"{table.path}: no usable position in {found.label}: {skipped}. Give points or footprints. "
            f"{NAME_THEM}."
        )
    if skipped and settings.strict:
        raise InputError(
            f"{table.path}: no usable position in {skipped}. Correct that, or skip them with "
            "--set inventory.strict=false (and no --strict)."
        )
    if skipped:
        notes.warn(f"{table.path}: skipped {(~usable).sum():,} with no usable position: {skipped}.")
    _check_footprints(table, found, crs, notes)
    if (stray := _strays(lon[usable], lat[usable])).any():
        notes.warn(
            f"{table.where(numbers[usable][stray])}: over {_STRAY_KM:,} km from the other sites. Check for a "
            "lost minus sign, a moved decimal mark, or swapped axes."
        )
    code = crs.to_authority(min_confidence=90)
    crs_name = f"{crs.name} ({code[0]}:{code[1]})" if code else crs.name
    report = [
        ("Position", found.label),
        ("CRS", f"{crs_name}, {origin}"),
        ("Rows skipped", f"{(~usable).sum():,}" + (f": {skipped}" if skipped else "")),
    ]
    return Located(found.rows[usable], lon[usable], lat[usable], found.columns, report)


def _strays(lon: Floats, lat: Floats) -> Bools:
    """Mark the very few positions that lie far from the rest, for how widely these are spread."""
    east, north = np.radians(lon), np.radians(lat)
    km = 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    away_km = np.linalg.norm(km - np.median(km, axis=0), axis=1)
    stray: Bools = away_km > _STRAY_KM + 20 * np.median(away_km)
    are_few = len(lon) > 3 and stray.sum() <= max(2, len(lon) / 200)
    return stray if are_few else np.zeros_like(stray)


def _settle_crs(
    table: Table, found: Positions, given: pyproj.CRS | None, notes: Notes
) -> tuple[pyproj.CRS, str]:
    if given is None:
        if found.crs is None:
            return WGS84, "assumed, as the coordinates are in degrees"
        return parse_crs(found.crs, table.path, _GIVE_CRS), "as declared"
    try:
        declared = given if found.crs is None else parse_crs(found.crs, table.path, "")
    except InputError:
        declared = given
    if not declared.equals(given, ignore_axis_order=True):
        notes.warn(f"{table.path}: declares {declared.name}, but is read as {given.name}, as you asked.")
    return given, "as given"


def _convert(
    table: Table, found: Positions, given: Bools, crs: pyproj.CRS, settings: InventorySettings, notes: Notes
) -> tuple[Floats, Floats]:
    x, y = found.x[given], found.y[given]
    fits = in_degrees(x, y)
    at = int(fits.argmin())
    start = f"{table.where([table.frame.index[found.rows[given][at]]])}: x = {x[at]:.10g}, y = {y[at]:.10g}"
    kept, other = ("yx", "xy") if found.is_yx else ("xy", "yx")
    swap = f"--set inventory.axis_order={other}"
    if crs.is_geographic:
        swapped = in_degrees(y, x)
        if swapped.mean() - fits.mean() >= 0.2:
            raise InputError(
                f"{start} is no position, but would be with the axes swapped. If they are, use {swap}."
            )
        if fits.mean() <= 0.5:
            raise InputError(f"{start} is not a longitude and a latitude; it looks projected. {_GIVE_CRS}.")
        if found.columns and len(x) > 2 and not (x % 1).any() and not (y % 1).any():
            notes.warn(
                f"{table.path}: {found.label} hold whole degrees only, which may be 50 km off. Check them."
            )
        return to_wgs84(x, y, crs, table.path)
    if fits.all():
        raise InputError(
            f"{start} looks like degrees, but {crs.name} is projected. Use --set inventory.crs=EPSG:4326 "
            "(and no --crs)."
        )
    for header in table.frame:
        if fold(header) in vocabulary.ZONE and len(zones := set(table.frame[header].unique()) - {""}) > 1:
            raise InputError(
                f"{table.path}: column {header!r} puts the rows in different coordinate systems "
                f"({listed(sorted(zones))}). Split the file and give each part its own inventory.crs, or "
                "delete the column."
            )
    lon, lat = to_wgs84(x, y, crs, table.path)
    inside = in_area_of_use(lon, lat, crs, margin_deg=_BORDER_DEG).mean() >= 0.5
    in_doubt = crs.axis_info[0].direction in ("north", "south") and not found.order_known
    if settings.axis_order is None and (in_doubt or not inside):
        turned = in_area_of_use(*to_wgs84(y, x, crs, table.path), crs, margin_deg=_BORDER_DEG).mean() > 0.9
        if turned and not inside:
            raise InputError(
                f"{start} lies outside the area of {crs.name}, but inside it with the axes swapped. Use "
                f"{swap} to swap them, or --set inventory.axis_order={kept} to keep them, or check the CRS."
            )
        if turned:
            notes.warn(
                f"{table.path}: X is read as the easting, but surveyors who use {crs.name} call the northing "
                f"X. Check the sites on a map; {swap} swaps the axes."
            )
    if (far := ~in_area_of_use(lon, lat, crs, margin_deg=_FAR_DEG) & in_degrees(lon, lat)).any():
        rows = table.frame.index[found.rows[given][far]]
        notes.warn(
            f"{table.where(rows)}: far outside the area of {crs.name}. Check the coordinates and "
            "inventory.crs."
        )
    return lon, lat


def _check_footprints(table: Table, found: Positions, crs: pyproj.CRS, notes: Notes) -> None:
    if found.footprints is None:
        return
    west, south, east, north = shapely.bounds(found.footprints).T
    metres = 111_000 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    wide = np.maximum(east - west, north - south) * metres > _WIDEST_FOOTPRINT_M
    if wide.any():
        notes.warn(
            f"{table.where(table.frame.index[found.rows[wide]])}: polygons over {_WIDEST_FOOTPRINT_M:,.0f} m "
            "across are too large to be footprints. Their centres are taken as sites; check that they are."
        )
