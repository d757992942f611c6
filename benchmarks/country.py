"""Large studies, planned in areas."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import geoshare as gs
from benchmarks.common import Rows, measure, on_the_map, scattered, side_m, with_energy

TYPICAL_DAYS = 12
BLOCK_M = 400


def plan_and_save(sites: gpd.GeoDataFrame, roads: object, **offers: float) -> tuple[float, str]:
    """Return the seconds, and a description."""

    def work() -> dict:
        plan = gs.plan(
            sites, roads, settings={"planning.typical_days": TYPICAL_DAYS, "site_defaults": offers}
        )
        with tempfile.TemporaryDirectory() as out:
            plan.save(out)
        return plan.summary

    summary, seconds, peak_gb = measure(work)
    counts = (
        f"{len(summary['areas'])} areas, {summary['candidates']:,} candidates, {summary['links']:,} cables"
    )
    return seconds, f"{seconds:,.0f} s, {peak_gb:.1f} GB; {counts}"


def road_grid(side: float) -> gpd.GeoDataFrame:
    """Streets at right angles, over a square."""
    steps = np.arange(0, side + BLOCK_M, BLOCK_M)
    across = np.stack(np.meshgrid(steps, steps), axis=-1)
    return gpd.GeoDataFrame(
        geometry=on_the_map(shapely.linestrings(np.vstack([across, across.swapaxes(0, 1)])))
    )


def growth(fewer: int) -> Rows:
    """Ten times the sites at the same density, on a grid of roads, with upgrades on offer at all of them."""
    counts = fewer, 10 * fewer
    runs = [
        plan_and_save(scattered(count), road_grid(side_m(count)), pv_room_kwp=10, battery_room_kwh=20)
        for count in counts
    ]
    rows = [
        (f"{count:,} sites, {TYPICAL_DAYS} typical days", run[1])
        for count, run in zip(counts, runs, strict=True)
    ]
    return [*rows, ("Ratio", f"{runs[1][0] / runs[0][0]:.1f}×")]


def national(positions: Path, crs: str | None) -> Rows:
    """Real positions with invented energy figures, on straight lines."""
    sites = with_energy(gs.read_sites(positions, crs=crs).geometry)
    return [(f"{len(sites):,} sites, {TYPICAL_DAYS} typical days, no roads", plan_and_save(sites, "none")[1])]
