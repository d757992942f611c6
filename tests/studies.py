"""Small invented studies: sites beside a grid of streets, with two days of series."""

import itertools

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import tomli_w

import geoshare as gs

WIRE = {"name": "Al 25", "ohm_per_km": 1.2, "ampacity_a": 64, "cost_per_m": 3.0}


def on_ground(shapes, **columns):
    """Place shapes given in metres near the central meridian of a UTM zone, where the scale is 0.9996."""
    moved = [shapely.transform(shape, lambda xy: xy * 0.9996 + (500_000, 5_000_000)) for shape in shapes]
    return gpd.GeoDataFrame(columns, geometry=moved, crs=32632).to_crs(4326)


def streets(*lines, **columns):
    return on_ground([shapely.LineString(line) for line in lines], **columns)


def street_grid(blocks=4, block_m=200):
    ends, steps = (0, blocks * block_m), np.arange(blocks + 1) * block_m
    return streets(*([(x, y) for x in ends] for y in steps), *([(x, y) for y in ends] for x in steps))


def write_study(folder, places, load_kw, renewable_kw, *, roads=None, columns=None, **settings):
    """Write a study whose sites are A, B, C... and return its path. Series are sites x hours."""
    folder.mkdir(parents=True, exist_ok=True)
    ids = [chr(65 + n) if len(places) <= 26 else f"S{n:03d}" for n in range(len(places))]
    on_ground(shapely.points(places), site_id=ids, **(columns or {})).to_file(folder / "sites.geojson")
    for name, kw in (("load", load_kw), ("renewable", renewable_kw)):
        times = pd.date_range("2025-06-02", periods=np.shape(kw)[1], freq="h", name="time")
        pd.DataFrame(np.transpose(kw), times, ids).round(4).to_csv(folder / f"{name}.csv")
    if roads is not None:
        roads.to_file(folder / "roads.geojson")
    study = {
        "sites": "sites.geojson",
        "roads": "none" if roads is None else "roads.geojson",
        "series": {"load": "load.csv", "renewable": "renewable.csv"},
        "cable": {"catalogue": [WIRE]},
    }
    for key, value in settings.items():
        section, name = key.split("__")
        study.setdefault(section, {})[name] = value
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return folder / "study.toml"


def steady_study(folder, places, net_kw, *, diesel=(), **others):
    """Sites with a constant surplus or deficit, no batteries and no peer trade: figures follow by hand."""
    net = np.array(net_kw, float)[:, None] * np.ones(24)
    columns = {"on_grid": [chr(65 + n) not in diesel for n in range(len(places))]}
    others = {"dispatch__sharing": "cable", **others}
    return write_study(folder, places, np.maximum(-net, 0), np.maximum(net, 0), columns=columns, **others)


def random_study(folder, seed, *, sites=6, blocks=4, **settings):
    random = np.random.default_rng(seed)
    load = random.uniform(1.5, 5, (sites, 1)) * random.uniform(0.85, 1.15, (sites, 48))
    sun = np.maximum(np.sin((np.arange(48) % 24 - 6) / 12 * np.pi), 0) * np.repeat([1, 0.6], 24)
    roofs = random.permutation(np.resize([30, 0, 4, 16, 2, 0], sites))
    columns = {"battery_kwh": random.choice([0, 5, 20], sites), "on_grid": random.random(sites) > 0.35}
    places = random.uniform(0, blocks * 200, (sites, 2))
    return write_study(
        folder, places, load, roofs[:, None] * sun, roads=street_grid(blocks), columns=columns, **settings
    )


def site(name, north_m=0, east_m=0, **columns):
    """A row of an inventory: 3 kW on the grid, with nothing else."""
    position = {"lat": 9.1 + north_m / 110_600, "lon": 7.5 + east_m / 109_900}
    return {
        "site_id": name,
        **position,
        "load_kw": 3,
        "pv_kwp": 0,
        "battery_kwh": 0,
        "on_grid": True,
    } | columns


def plan_of(sites, settings, **options):
    """Plan some rows from `site`, on straight lines."""
    return gs.plan(pd.DataFrame(sites), "none", settings=settings, workers=1, **options)


def as_built(plan):
    """A review that forces a plan's portfolio, and rejects all else."""
    built = {frozenset((row.from_site, row.to_site)): row.conductor for row in plan.cables.itertuples()}
    links = [
        {"from_site": a, "to_site": b, "conductor": built.get(frozenset((a, b)))}
        | {"decision": "build" if frozenset((a, b)) in built else "reject"}
        for a, b in itertools.combinations(plan.sites["site_id"], 2)
    ]
    upgrades = [
        {"from_site": row.site_id, "upgrade": row.upgrade, "amount": row.amount}
        | {"decision": "build" if row.amount else "reject"}
        for row in plan.offers.itertuples()
    ]
    return pd.DataFrame(links + upgrades)


def pairs_of(links):
    return {"".join(sorted(pair)) for pair in zip(links["from_site"], links["to_site"], strict=True)}


def review(*rows):
    return pd.DataFrame([(*pair, decision, "") for pair, decision in rows]).set_axis(
        ["from_site", "to_site", "decision", "comment"], axis=1
    )


def exact_npv(study, links, baseline_cost, trench_m):
    """The NPV of some links from the exact solver, by the documented formula."""
    costs = gs.read_study(study).costs
    saving = (baseline_cost - gs.operate(study, links, solver="exact").summary["energy_cost"]) * 8760 / 48
    capex = costs.trench_per_m * trench_m + (WIRE["cost_per_m"] * links["length_m"] + costs.link_fixed).sum()
    annuity = (1 - (1 + costs.discount_rate) ** -costs.lifetime_years) / costs.discount_rate
    return (saving - costs.om_fraction * capex) * annuity - capex


def sunny_study(folder, places, load_kw, *, days=1, **others):
    """Flat loads, and panels that give 1 kW per kWp from 09:00 to 15:00. No peer trade by default."""
    load = np.array(load_kw, float)[:, None] * np.ones(24 * days)
    study = write_study(folder, places, load, 0 * load, **{"dispatch__sharing": "cable", **others})
    times = pd.date_range("2025-06-02", periods=24 * days, freq="h", name="time")
    pd.DataFrame({"kw_per_kwp": 1.0 * times.hour.isin(range(9, 15))}, times).to_csv(folder / "sun.csv")
    study.write_text(study.read_text().replace('renewable = "renewable.csv"', 'solar_per_kwp = "sun.csv"'))
    return study
