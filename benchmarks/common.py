"""Invented sites, and a stopwatch."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import psutil
import shapely

SAMPLES = Path(__file__).parent.parent / "sample_sites"
SITES_PER_KM2 = 1.0

Rows = list[tuple[str, str]]


class Measured(NamedTuple):
    """A result, with the time it took and the most memory that all our processes held meanwhile."""

    result: object
    seconds: float
    peak_gb: float


def measure(work: Callable[[], object]) -> Measured:
    """Run something once."""
    done, peak = threading.Event(), [0]

    def watch() -> None:
        me = psutil.Process()
        while not done.wait(0.05):
            try:
                peak[0] = max(
                    peak[0], sum(one.memory_info().rss for one in (me, *me.children(recursive=True)))
                )
            except psutil.NoSuchProcess:
                continue

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - began
    done.set()
    return Measured(result, seconds, peak[0] / 1e9)


def with_energy(points: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Give positions seeded, invented energy figures: 10% have a large roof and 5% run on diesel."""
    random, count = np.random.default_rng(0), len(points)
    columns = {
        "site_id": [f"S{n:05d}" for n in range(count)],
        "load_kw": random.uniform(1.5, 6, count).round(1),
        "pv_kwp": random.choice([0, 4, 8, 15, 50], count, p=[0.3, 0.25, 0.2, 0.15, 0.1]),
        "battery_kwh": random.choice([0, 10, 20, 40], count, p=[0.1, 0.4, 0.35, 0.15]),
        "on_grid": random.random(count) >= 0.05,
    }
    return gpd.GeoDataFrame(columns, geometry=points.to_crs(4326).to_numpy(), crs=4326)


def side_m(count: int) -> float:
    """The side of the square that holds this many sites."""
    return 1000 * (count / SITES_PER_KM2) ** 0.5


def on_the_map(shapes: np.ndarray) -> gpd.GeoSeries:
    """Place shapes, given in metres, in central France."""
    return gpd.GeoSeries(shapes, crs=32631).translate(450_000, 5_100_000)


def scattered(count: int) -> gpd.GeoDataFrame:
    """Sites at random, always at the same density."""
    return with_energy(
        on_the_map(shapely.points(np.random.default_rng(1).uniform(0, side_m(count), (count, 2))))
    )
