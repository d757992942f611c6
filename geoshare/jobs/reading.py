"""Read sites and roads, and list candidate routes."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd

from geoshare.inputs.arguments import AreasSource, LayerSource, RoadsSource, SitesSource
from geoshare.inputs.sources import Sources, StudySource
from geoshare.inventory import load_sites
from geoshare.notes import Notes
from geoshare.roads import load_roads


def read_sites(
    source: SitesSource,
    *,
    crs: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    merge_within_m: float | None = None,
    strict: bool | None = None,
    settings: Mapping[str, Any] | None = None,
) -> gpd.GeoDataFrame:
    """Read an inventory into one point for each site.

    Parameters
    ----------
    source
        A table or a GIS file of positions, a frame, or a study that names one.
    crs
        The CRS of the coordinates, such as "EPSG:2154". Degrees with no CRS are taken as WGS 84.
    x_column, y_column
        The columns of longitudes or eastings, and of latitudes or northings, if they are not recognised.
    layer
        The layer, the sheet or the file in an archive to read.
    columns
        Your header for each of ours, such as `{"load_kw": "Power (W)"}`.
    merge_within_m
        Rows within this many metres of each other become one site. Rows at one position always do.
    strict
        Whether a row with no usable position is an error. By default it is skipped with a warning.
    settings
        Other settings by dotted keys, such as `{"inventory.decimal": ","}`.

    Returns
    -------
    geopandas.GeoDataFrame
        In WGS 84, with `site_id`, `name`, `load_kw`, `pv_kwp`, `wind_kw`, `battery_kwh`, `on_grid` and the
        file's other columns. Figures that the file does not give stay empty. `attrs["report"]` says how
        it was understood, and `attrs["warnings"]` what was doubtful. If a voltage or a power factor was
        assumed, `attrs["assumptions"]` has it.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways. The message says what settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"ID": ["007"], "Lat": ["9°06'00N"], "Lon": [7.5], "Load (W)": [3500]})
    >>> gs.read_sites(table)[["site_id", "load_kw"]].values.tolist()
    [['007', 3.5]]
    """
    options = {"crs": crs, "x_column": x_column, "y_column": y_column, "layer": layer, "columns": columns}
    given = {**options, "merge_within_m": merge_within_m, "strict": strict}
    sources = Sources.of(
        source, None, settings, **{f"inventory__{key}": value for key, value in given.items()}
    )
    return sources.sites(Notes())


def read_roads(
    source: RoadsSource,
    *,
    near: gpd.GeoDataFrame | None = None,
    range_m: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> gpd.GeoDataFrame:
    """Read the roads that cables may follow, once for several plans.

    Parameters
    ----------
    source
        An OpenStreetMap extract, a GraphML file, an osmnx graph, or lines as a file or a frame.
        "download" fetches them from OpenStreetMap, and needs `near`.
    near
        Sites. Only the roads that their routes could need are kept or downloaded.
    range_m
        With `near`, the longest route to allow for, in metres. By default 2,000.
    settings
        Other settings by dotted keys, such as `{"routing.highways": ["primary", "secondary"]}`.

    Returns
    -------
    geopandas.GeoDataFrame
        A line for each road edge, with its class `highway` and its `length_m`.

    Raises
    ------
    InputError
        If an input or a setting cannot be used. The message gives the cause and the remedy.

    Examples
    --------
    >>> import geopandas as gpd
    >>> street = gpd.GeoSeries.from_wkt(["LINESTRING (7.50 9.1, 7.51 9.1)"], crs=4326)
    >>> gs.read_roads(street)["length_m"].round().tolist()
    [1099.0]
    """
    sources = Sources.of(None, None, settings, planning__range_m=range_m)
    study = sources.study
    sites = None if near is None else load_sites(near, study.inventory, Notes(quiet=True)).sites
    layer = sources.with_layer("roads", source)
    roads = load_roads(layer, study.routing, Notes(), near=sites, within_m=study.planning.range_m)
    if sites is not None:
        roads.attrs["within_m"] = study.planning.range_m
    return roads


def find_routes(
    sites: SitesSource,
    roads: RoadsSource | None = None,
    *,
    range_m: float | None = None,
    ducts: LayerSource | None = None,
    no_go: AreasSource | None = None,
    study: StudySource | None = None,
    settings: Mapping[str, Any] | None = None,
) -> gpd.GeoDataFrame:
    """Find the shortest route of every pair of sites in range.

    Parameters
    ----------
    sites
        An inventory, as a file or a frame; or a whole study, as a `Study` or a .toml file.
    roads
        Whatever `read_roads` takes or returns, or "none" for straight lines. By default the study's,
        which are downloaded from OpenStreetMap if it names none.
    range_m
        The longest route, in metres. By default the study's, or 2,000.
    ducts
        Lines of existing ducts, in which a cable needs no trench. A file or a frame.
    no_go
        Polygons that routes avoid. A file, a list of files or a frame.
    study
        A `Study` or its file, if `sites` is not one.
    settings
        Overrides of the study by dotted keys, such as `{"costs.trench_per_m": 30}`.

    Returns
    -------
    geopandas.GeoDataFrame
        A line in WGS 84 for each pair, with `from_site`, `to_site`, `length_m` along the route, and
        `straight_m`.

    Raises
    ------
    InputError
        If an input or a setting cannot be used. The message gives the cause and the remedy.

    Examples
    --------
    >>> gs.find_routes("sites.csv", "none")["length_m"].round().tolist()
    [330.0]
    >>> len(gs.find_routes("sites.csv", "none", range_m=300))
    0
    """
    sources = Sources.of(
        sites, study, settings, roads=roads, ducts=ducts, no_go=no_go, planning__range_m=range_m
    )
    notes = Notes()
    points = sources.sites(notes)
    longest_m = sources.study.planning.range_m
    ground = sources.ground(points, notes, within_m=longest_m)
    router = ground.router(points, sources.study, notes)
    routes = router.candidates(longest_m)
    ids = points["site_id"].array
    columns = {
        "from_site": ids[routes.a],
        "to_site": ids[routes.b],
        "length_m": routes.length_m,
        "straight_m": routes.straight_m,
    }
    frame = gpd.GeoDataFrame(columns, geometry=router.geometry(routes), crs=4326)
    frame.attrs["roads"] = ground.kind
    return frame
