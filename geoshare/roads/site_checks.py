"""Refuse sites that cannot be routed: no road reaches them, or their pairs would not fit in memory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.roads.earth import count_pairs, seam_for, unwrapped
from geoshare.roads.index import SegmentIndex
from geoshare.roads.net import Net
from geoshare.study.routing import RoutingSettings

# A study that is planned in areas may have any number of pairs, up to this many for each site. That is
# 1,000 neighbours, or 80 sites on each km² at a range of 2 km.
PAIRS_PER_SITE = 500
_BATCH = 64


def covers_any(net: Net, xy: Floats, reach_m: float) -> bool:
    """Tell whether any of these points is within reach of a road."""
    seam = seam_for(net.xy, xy)
    index = SegmentIndex(replace(net, xy=unwrapped(net.xy, seam)), np.ones(len(net.ends), dtype=bool))
    xy = unwrapped(xy, seam)
    batches = (xy[low : low + _BATCH] for low in range(0, len(xy), _BATCH))
    return any(len(index.near(batch, reach_m + 1e-3).point) for batch in batches)


def not_covered(
    name: str, xy: Floats, settings: RoutingSettings, roads_near: Callable[[Floats], Net] | None
) -> InputError:
    """Make the error for roads that reach no site. `roads_near` gives the roads around other points."""
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    cause = (
        f"{name}: the roads do not cover the sites. No site is within {settings.max_snap_m:g} m of a road "
        f"that a cable may follow; the sites are at longitude {west:.4f} to {east:.4f}, "
        f"latitude {south:.4f} to {north:.4f}."
    )
    swapped = xy[np.abs(xy[:, 0]) <= 90, ::-1]
    if roads_near and len(swapped) and covers_any(roads_near(swapped), swapped, settings.max_snap_m):
        return InputError(
            f"{cause} They would meet the roads with latitude and longitude swapped. Swap the axes in the "
            "file that has them wrong. For the sites, --set inventory.axis_order=yx reads the latitude "
            "first, and --set inventory.axis_order=xy the longitude."
        )
    return InputError(
        f"{cause} Check the sites' positions and CRS, give roads for this area with --roads, raise "
        "routing.max_snap_m, add classes to routing.highways, or use --roads none for straight lines."
    )


def check_pairs(xy: Floats, range_m: float, settings: RoutingSettings, *, in_areas: bool = False) -> None:
    """Count the pairs of sites within range in a straight line, and raise if there are too many.

    Parameters
    ----------
    xy
        Longitude and latitude of each site.
    range_m
        The longest cable.
    settings
        Has the limit, `max_pairs`.
    in_areas
        The sites are routed one area at a time, so only crowding counts against them, and size does not.
    """
    limit = max(settings.max_pairs, PAIRS_PER_SITE * len(xy)) if in_areas else settings.max_pairs
    if len(xy) * (len(xy) - 1) // 2 > limit and (pairs := count_pairs(xy, range_m)) > limit:
        raise InputError(
            f"The {len(xy):,} sites make {pairs:,} pairs within the range of {range_m:,.0f} m, over the "
            f"limit of {limit:,}. If the rows are cells or drive-test points, give one row for each mast, or "
            "merge them with --set inventory.merge_within_m=30. Otherwise lower planning.range_m, take one "
            "region at a time, or raise routing.max_pairs if you have the memory."
        )
