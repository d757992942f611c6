"""Invent three hubs, and new small cells along the real streets around them, in Coquimbo.

python sample_sites/make_small_cells.py
"""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoshare as gs

FOLDER = Path(__file__).parent / "coquimbo"
SEED = 1
# Longitude and latitude, in the street grid of the old town.
HUBS = ((-71.3385, -29.9535), (-71.3400, -29.9610), (-71.3315, -29.9655))
STREETS_PER_HUB, CELLS_PER_STREET = 3, 3
STREET_M = 450  # as the crow flies, from a hub to where a street of cells leads
SPACING_M = (90, 150)  # from one cell to the next, along the street
LEAST_GAP_M = 60
LOADS_KW = (0.2, 0.3, 0.5, 0.7, 1.0)
# A connection costs a fee, and a price for each metre to the utility's nearest low-voltage point.
CONNECTION_FEE, CONNECTION_PER_M, MEAN_TO_MAINS_M = 2000, 90, 45
HUB = {
    "load_kw": 4.0, "on_grid": True, "battery_kwh": 19.2, "generator_kw": 16, "rectifier_kw": 15,
    "battery_room_kwh": 0,
}  # fmt: skip
CELL = {"on_grid": False, "battery_kwh": 0, "generator_kw": 0, "battery_room_kwh": 9.6}


def streets(
    hub: shapely.Point, roads: gpd.GeoDataFrame, rng: np.random.Generator
) -> list[shapely.LineString]:
    """Return the routes from a hub in evenly spread directions. All geometries are in the roads' metres."""
    angles = 2 * np.pi * (rng.random() + np.arange(STREETS_PER_HUB)) / STREETS_PER_HUB
    ends = shapely.points(hub.x + STREET_M * np.cos(angles), hub.y + STREET_M * np.sin(angles))
    ids = ["hub", *(f"street {number}" for number in range(STREETS_PER_HUB))]
    on_roads = [nearest_on(roads, end) for end in ends]
    sites = gpd.GeoDataFrame({"site_id": ids}, geometry=[hub, *on_roads], crs=roads.crs)
    routes = gs.find_routes(sites, roads, range_m=3 * STREET_M).to_crs(roads.crs)
    return list(routes[routes["from_site"] == "hub"].sort_values("to_site").geometry)


def nearest_on(roads: gpd.GeoDataFrame, point: shapely.Point) -> shapely.Point:
    """Return the nearest point of any road."""
    road = roads.geometry.iloc[roads.distance(point).argmin()]
    return road.interpolate(road.project(point))


def along(street: shapely.LineString, rng: np.random.Generator) -> Iterator[shapely.Point]:
    """Yield the places of a street's cells, as far as it goes."""
    for distance_m in rng.uniform(*SPACING_M, CELLS_PER_STREET).cumsum():
        if distance_m <= street.length:
            yield street.interpolate(distance_m)


def small_cells(roads: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the inventory: each hub, and then its cells, which share its feeder."""
    rng = np.random.default_rng(SEED)
    hubs = gpd.GeoSeries(shapely.points(HUBS), crs=4326)
    hubs = hubs.to_crs(hubs.estimate_utm_crs())
    roads = roads.to_crs(hubs.crs)
    roads = roads[roads.distance(hubs.union_all()) < 3 * STREET_M]
    rows, places = [], []
    for letter, hub in zip("ABC", hubs, strict=True):
        rows.append({"site_id": letter, "name": f"Illustrative hub {letter}", "feeder": letter} | HUB)
        places.append(hub)
        first = len(rows)
        for place in [place for street in streets(hub, roads, rng) for place in along(street, rng)]:
            if shapely.distance(place, places).min() >= LEAST_GAP_M:
                site_id = f"{letter}{len(rows) - first + 1}"
                quote = CONNECTION_FEE + CONNECTION_PER_M * rng.exponential(MEAN_TO_MAINS_M)
                row = {"site_id": site_id, "name": f"Illustrative cell {site_id}", "feeder": letter} | CELL
                rows.append(row | {"load_kw": rng.choice(LOADS_KW), "connection_cost": round(quote, -2)})
                places.append(place)
    table, at = pd.DataFrame(rows), gpd.GeoSeries(places, crs=hubs.crs).to_crs(4326)
    table.insert(2, "latitude", at.y.round(6))
    table.insert(3, "longitude", at.x.round(6))
    return table.assign(uptime_target=0.999).convert_dtypes()


def write(path: Path) -> None:
    """Write the inventory as a CSV file."""
    small_cells(gs.read_roads(FOLDER / "roads.osm.pbf")).to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    write(FOLDER / "small_cells.csv")
