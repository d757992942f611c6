"""Telling the user that the roads and the sites are in different places."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.roads.earth import seam_for, unwrapped
from geoshare.roads.index import SegmentIndex
from geoshare.roads.net import Net
from geoshare.study.routing import RoutingSettings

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
            "file that has them wrong. For the sites, --set inventory.axis_order=yx reads the latitude first."
        )
    return InputError(
        f"{cause} Check the sites' positions and CRS, give roads for this area with --roads, raise "
        "routing.max_snap_m, or use --roads none for straight lines."
    )
