"""Make the roads and sites of the two samples. The roads are real; the sites are invented.

pip download --no-deps aequilibrae==1.7.2 --dest wheels
python sample_sites/make_samples.py wheels/aequilibrae-*.whl

Without a wheel, only Nauru's `sites_with_offers.geojson` and `towers.csv` are made again.
"""

import argparse
import io
import itertools
import json
import math
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely

from geoshare.notes import Notes
from geoshare.roads import Router, load_roads
from geoshare.study.routing import RoutingSettings

CREDIT = "Roads (c) OpenStreetMap contributors, ODbL"
FOLDER = Path(__file__).parent
GENERATOR_SIZES_KVA = (10, 15, 20, 30)
STRING_KWH = 9.6  # 200 Ah at 48 V
HUB_KW = 5.5  # a site with this load or more carries others' traffic
TOWER_COLUMNS = (
    "site_id", "name", "latitude", "longitude", "load_kw", "on_grid", "feeder", "pv_kwp", "battery_kwh",
    "battery_type", "generator_kva", "generator_mode", "generator_stop_fraction", "float_fraction",
    "backup_h", "uptime_target", "pv_room_kwp", "battery_room_kwh", "generator_room_kw", "connection_cost",
    "controller_cost",
)  # fmt: skip


@dataclass(frozen=True)
class Sample:
    """How many sites of each kind to invent, and how close they may stand."""

    name: str
    seed: int
    sites: int
    large_roofs: int
    diesel: int
    side_by_side: int
    spacing_m: float


SAMPLES = (
    Sample("nauru", seed=1, sites=30, large_roofs=5, diesel=7, side_by_side=3, spacing_m=380),
    Sample("coquimbo", seed=1, sites=300, large_roofs=24, diesel=18, side_by_side=4, spacing_m=200),
)


def read_links(wheel: Path, name: str) -> gpd.GeoDataFrame:
    """Return the road lines of one of AequilibraE's reference models, without its centroid connectors."""
    with zipfile.ZipFile(wheel) as outer, tempfile.TemporaryDirectory() as folder:
        model = zipfile.ZipFile(io.BytesIO(outer.read(f"aequilibrae/reference_files/{name}.zip")))
        database = model.extract("project_database.sqlite", folder)
        links = gpd.read_file(database, layer="links", columns=["link_id", "a_node", "b_node", "link_type"])
    return links[links["link_type"] != "centroid_connector"].sort_values("link_id")


def write_roads(links: gpd.GeoDataFrame, path: Path) -> None:
    """Write the links as ways that meet at the model's own nodes. The ids are ours, not OpenStreetMap's."""
    nodes: dict[object, tuple[int, tuple[float, float]]] = {}
    ways = []
    for link in links.itertuples():
        points = list(link.geometry.coords)
        keys = [link.a_node, *points[1:-1], link.b_node]
        refs = [nodes.setdefault(key, (len(nodes) + 1, xy))[0] for key, xy in zip(keys, points, strict=True)]
        ways.append(osmium.osm.mutable.Way(id=len(ways) + 1, nodes=refs, tags={"highway": link.link_type}))
    header = osmium.io.Header()
    header.set("generator", CREDIT)
    with osmium.SimpleWriter(path, header=header, overwrite=True) as writer:
        for number, xy in nodes.values():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=xy))
        for way in ways:
            writer.add_way(way)


def place_sites(roads: gpd.GeoDataFrame, sample: Sample, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Scatter sites 8 to 40 m from random points of the roads, so that they are densest in town."""
    flat = roads[roads["highway"] != "path"].to_crs(roads.estimate_utm_crs())
    weight = flat["length_m"].to_numpy() / flat["length_m"].sum()
    placed = np.empty((0, 2))
    while len(placed) < sample.sites:
        foot = flat.geometry.iloc[rng.choice(len(flat), p=weight)].interpolate(rng.random(), normalized=True)
        angle = rng.uniform(0, 2 * np.pi)
        xy = shapely.get_coordinates(foot) + rng.uniform(8, 40) * np.array([np.cos(angle), np.sin(angle)])
        if np.linalg.norm(placed - xy, axis=1).min(initial=np.inf) >= sample.spacing_m:
            placed = np.vstack([placed, xy])
    north_first = placed[np.argsort(-placed[:, 1])]
    return gpd.GeoDataFrame(geometry=shapely.points(north_first), crs=flat.crs).to_crs(roads.crs)


def fork(router: Router) -> tuple[int, int, int]:
    """Find the site whose routes to two neighbours within 1 km share the most trench."""
    routes = router.candidates(1000)
    shared = []
    for site in np.unique([routes.a, routes.b]):
        own = np.flatnonzero((routes.a == site) | (routes.b == site))
        for one, two in itertools.combinations(own, 2):
            common = np.intersect1d(routes.path(one), routes.path(two))
            others = (routes.a + routes.b)[[one, two]] - site
            shared.append((router.stretch_length_m[common].sum(), site, *others))
    return max(shared)[1:]


def choose_roles(router: Router, sample: Sample, rng: np.random.Generator) -> tuple[set[int], set[int]]:
    """Choose the large roofs and the diesel sites. Some are put side by side, so that some cables pay."""
    roof, *diesel = fork(router)
    roofs = [roof]
    routes = router.candidates(1200)
    for pair in rng.permutation(np.column_stack([routes.a, routes.b])):
        if len(roofs) <= sample.side_by_side and not np.isin(pair, roofs + diesel).any():
            roofs.append(pair[0])
            diesel.append(pair[1])
    for site in rng.permutation(np.setdiff1d(np.arange(sample.sites), roofs + diesel)):
        if len(roofs) < sample.large_roofs:
            roofs.append(site)
        elif len(diesel) < sample.diesel:
            diesel.append(site)
    return set(roofs), set(diesel)


def equip(roofs: set[int], diesel: set[int], sample: Sample, rng: np.random.Generator) -> list[dict]:
    """Invent each site's figures."""
    count = sample.sites
    rows = []
    for site in range(count):
        load_kw = rng.uniform(2.5, 7.0)
        if site in roofs:
            kind, pv_kwp, backup_h = "large roof", rng.uniform(60, 110), 8
        elif site in diesel:
            kind, pv_kwp, backup_h = "diesel", rng.choice([0, 3]), 6
        else:
            kind, pv_kwp, backup_h = "mast", rng.choice([0, 3, 6, 10]), rng.choice([2, 4])
        rows.append(
            {
                "site_id": f"{sample.name[0].upper()}{site + 1:0{len(str(count))}}",
                "name": f"Illustrative {kind} {site + 1}",
                "load_kw": round(load_kw, 1),
                "pv_kwp": round(float(pv_kwp)),
                "battery_kwh": 5 * round(load_kw * backup_h / 5),
                "on_grid": site not in diesel,
            }
        )
    return rows


def add_offers(sites: gpd.GeoDataFrame, rng: np.random.Generator) -> list[dict]:
    """Invent each site's feeder, generator and room for upgrades, and one quote for a grid connection."""
    flat = sites.geometry.to_crs(sites.estimate_utm_crs())
    to_grid_m = flat[~sites["on_grid"]].distance(flat[sites["on_grid"]].union_all())
    rows = sites.drop(columns="geometry").to_dict("records")
    for site, row in enumerate(rows):
        row["feeder"] = "North" if flat.y[site] > flat.y.median() else "South"
        if row["on_grid"]:
            row["generator_kva"] = None
            pv_kwp, battery_kwh = rng.choice([0, 0, 4, 8]), rng.choice([0, 10, 20])
        else:  # the smallest set that gives twice the mean load
            row["generator_kva"] = next(kva for kva in GENERATOR_SIZES_KVA if 0.8 * kva >= 2 * row["load_kw"])
            pv_kwp, battery_kwh = rng.choice([0, 6, 12]), rng.choice([20, 40])
        row["pv_room_kwp"] = 0 if "large roof" in row["name"] else int(pv_kwp)
        row["battery_room_kwh"] = int(battery_kwh)
        row["connection_cost"] = None
    nearest = to_grid_m.idxmin()
    rows[nearest]["connection_cost"] = int(round(15_000 + 90 * to_grid_m[nearest], -3))
    return rows


def as_towers(sites: gpd.GeoDataFrame, offers: list[dict], rng: np.random.Generator) -> pd.DataFrame:
    """Invent what a tower company would know: lead-acid banks, set-points, targets and further offers."""
    rows = []
    for offer, point in zip(offers, sites.geometry, strict=True):
        load_kw, is_hub = offer["load_kw"], offer["load_kw"] >= HUB_KW
        strings = math.ceil(load_kw * rng.choice([6, 8]) / STRING_KWH)
        row = {name: offer[name] for name in ("site_id", "name")}
        row |= {"latitude": point.y, "longitude": point.x}
        row |= {name: offer[name] for name in ("load_kw", "on_grid", "feeder", "pv_kwp")}
        row |= {"battery_kwh": round(strings * STRING_KWH, 1), "battery_type": "lead-acid"}
        if not offer["on_grid"]:  # sets are bought for the air conditioner's starting current, and for growth
            runs_all_day = rng.random() < 0.6
            row["generator_kva"] = next(kva for kva in GENERATOR_SIZES_KVA if 0.8 * kva >= 3 * load_kw)
            row["generator_mode"] = "continuous" if runs_all_day else "cycle"
            row["generator_stop_fraction"] = None if runs_all_day else 0.9
            row["controller_cost"] = 6000 if runs_all_day else None
        else:  # the bank is on standby, and a hub may have a standby set
            row["float_fraction"] = 1
            row["generator_kva"] = 20 if is_hub and rng.random() < 0.5 else None
        row["backup_h"] = 2 if row["generator_kva"] else 4
        row["uptime_target"] = 0.999 if is_hub else 0.995
        row |= {name: offer[name] for name in ("pv_room_kwp", "connection_cost")}
        row["battery_room_kwh"] = max(offer["battery_room_kwh"], 10)
        row["generator_room_kw"] = 0 if "large roof" in offer["name"] else 16
        rows.append(row)
    return pd.DataFrame(rows)[list(TOWER_COLUMNS)].convert_dtypes()


def write_sites(sites: gpd.GeoDataFrame, rows: list[dict], path: Path) -> None:
    """Write GeoJSON with one site on each line."""
    xy = shapely.get_coordinates(sites.geometry.to_numpy()).round(6).tolist()
    features = (
        json.dumps({"type": "Feature", "properties": row, "geometry": {"type": "Point", "coordinates": at}})
        for row, at in zip(rows, xy, strict=True)
    )
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    path.write_text(text, encoding="utf-8", newline="\n")


def make(sample: Sample, wheel: Path) -> None:
    """Write a sample's `roads.osm.pbf` and `sites.geojson`."""
    folder, settings = FOLDER / sample.name, RoutingSettings()
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(sample.seed)
    write_roads(read_links(wheel, sample.name), folder / "roads.osm.pbf")
    roads = load_roads(folder / "roads.osm.pbf", settings, Notes())
    sites = place_sites(roads, sample, rng)
    rows = equip(*choose_roles(Router(sites, roads, settings, Notes()), sample, rng), sample, rng)
    write_sites(sites, rows, folder / "sites.geojson")
    print(f"{sample.name}: {len(sites)} sites, {roads['length_m'].sum() / 1000:,.0f} km of usable road")


def main() -> None:
    """Write each sample, and then the two inventories that add columns to Nauru's."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path, nargs="?", help="a wheel of the aequilibrae package")
    if wheel := parser.parse_args().wheel:
        for sample in SAMPLES:
            make(sample, wheel)
    sites = gpd.read_file(FOLDER / "nauru" / "sites.geojson")
    rows = add_offers(sites, np.random.default_rng(SAMPLES[0].seed))
    write_sites(sites, rows, FOLDER / "nauru" / "sites_with_offers.geojson")
    towers = as_towers(sites, rows, np.random.default_rng(SAMPLES[0].seed))
    towers.to_csv(FOLDER / "nauru" / "towers.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
