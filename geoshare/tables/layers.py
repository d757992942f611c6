"""Read a GIS layer into WGS 84."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import shapely

from geoshare.errors import InputError
from geoshare.notes import Notes, listed
from geoshare.tables.crs import WGS84, in_degrees, parse_crs, to_wgs84
from geoshare.tables.detect_format import read_content
from geoshare.tables.files import PathLike, check_file
from geoshare.tables.headers import fold
from geoshare.tables.request import FileContent, Request
from geoshare.tables.shapes import from_cells

if TYPE_CHECKING:
    import geopandas as gpd

_COLUMNS = (
    "wkt", "geometry", "geom", "the_geom", "wkb", "wkb_geometry", "geometry_wkb", "geometry_wkt", "shape",
)  # fmt: skip
_SET_CRS = "Set the layer's CRS in a GIS and save it as GeoPackage"


def read_layer(
    path: PathLike,
    *,
    layer: str | None = None,
    crs: Any = None,
    geometry: Literal["", "point", "line", "polygon"] = "",
    usual_names: tuple[str, ...] = (),
    notes: Notes | None = None,
) -> "gpd.GeoDataFrame":
    """Read a GIS file into EPSG:4326, without Z. A feature with no geometry keeps its row, with None.

    Parameters
    ----------
    path
        The file. A table will do if it has a column of WKT or WKB.
    layer
        The layer, sheet or file in an archive.
    crs
        Replaces what the file declares.
    geometry, usual_names
        Without `layer`, one of this kind is preferred, then one with such a word in its name.
    notes
        Told of broken lines among good ones, which are left out. Any other broken geometry is an error:
        a no-go area must not vanish.

    Returns
    -------
    GeoDataFrame
        `attrs["format"]` names the format and the layer that was read.
    """
    import geopandas as gpd

    file = check_file(path)
    request = Request(file, layer, _COLUMNS, geometry=geometry, usual_names=usual_names).for_path(path)
    content = read_content(file, request)
    if geometry == "polygon" and content.point_files:
        (notes or Notes()).warn(
            f"{file}: only polygons are read, so not the points in "
            f"{listed(dict.fromkeys(content.point_files))}. If one of them stands for an area that matters, "
            "draw that area in a layer of its own."
        )
    word = "feature"
    if content.geometry is None:
        content = _with_geometry(content, request)
        word = "row"
    frame, faults = content.frame, dict(content.faults)
    given = crs if crs is not None else content.crs
    system = WGS84 if given is None else parse_crs(given, file, _SET_CRS)
    shapes = shapely.transform(
        content.geometry, lambda xy: np.column_stack(to_wgs84(xy[:, 0], xy[:, 1], system, file))
    )
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    outside = np.unique(owners[~in_degrees(points[:, 0], points[:, 1])])
    if len(outside) and 2 * len(outside) >= len(np.unique(owners)):
        cause = "the file declares no CRS" if given is None else f"do not fit its CRS, {system.name}"
        raise InputError(
            f"{file}, feature {frame.index[outside[0]]}: the coordinates are not longitudes and latitudes, "
            f"and {cause}. {_SET_CRS} (inventory.crs applies to the sites only)."
        )
    shapes[outside] = None
    faults |= dict.fromkeys(frame.index[outside], "it has a position that is not on the Earth")
    if faults:
        first = min(faults)
        problem = f"{file}, {word} {first}: {faults[first]}"
        if geometry != "line" or shapely.is_missing(shapes).all():
            raise InputError(f"{problem}. Correct it, or export the file again.")
        others = f", as are {word}s {listed(sorted(faults)[1:])}" if len(faults) > 1 else ""
        (notes or Notes()).warn(f"{problem}. It is left out{others}.")
    frame = frame.drop(columns="geometry", errors="ignore").reset_index(drop=True)
    result = gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(shapes, crs=WGS84))
    result.attrs = {"format": content.format}
    return result


def _with_geometry(content: FileContent, request: Request) -> FileContent:
    """Take a table's geometry from one of its columns."""
    frame = content.frame
    named = [name for name in frame if fold(name) in map(fold, _COLUMNS)]
    binary = [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "bytes"]
    if not (columns := named or binary):
        raise InputError(
            f"{request.path}: a table without geometry. Give a GIS file, such as GeoJSON or GeoPackage, or "
            "head its column of WKT or WKB 'geometry'."
        )
    cells = frame[columns[0]]
    shapes, crs = from_cells(cells.tolist(), f"{request.path}: column {columns[0]!r}")
    bad = frame.index[shapely.is_missing(shapes) & (cells.notna() & (cells != "")).to_numpy(bool)]
    faults = dict.fromkeys(bad, f"column {columns[0]!r} is not valid WKT or WKB")
    return FileContent(frame.drop(columns=columns[0]), content.format, shapes, crs, faults=faults)
