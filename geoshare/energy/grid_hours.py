"""Draw the cuts of a grid that is known only by its hours a day.

Each feeder's time is divided into spells of random length, and the spells are put in a random order. A site
is out in the first of them, as many as its hours need. So the outages of a site with more hours lie within
those of one with fewer, and no site's depend on which others there are.
"""

import hashlib

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import Axis
from geoshare.notes import Notes, listed
from geoshare.study import Study

_STREAM = 4  # cloud, wind and `[[outages]]` have 1 to 3
_WARNED_H_PER_DAY = 0.25


def feeder_random(feeder: str, seed: int, stream: int) -> np.random.Generator:
    """Return random numbers that depend on the seed and on a feeder's name, and not on other feeders."""
    name = int.from_bytes(hashlib.sha256(feeder.encode(errors="replace")).digest()[:16])
    return np.random.default_rng([seed, stream, name])


def slots_out(grid_hours_per_day: Floats, axis: Axis) -> Ints:
    """Return how many slots of the series each site is without grid."""
    return np.asarray(np.floor((1 - grid_hours_per_day / 24) * axis.count + 0.5), np.int64)


def cut_order(is_up: Bools, feeder: str, axis: Axis, study: Study) -> Ints:
    """Return the slots in which a feeder is otherwise up, in the order in which its sites lose them."""
    random = feeder_random(feeder, study.seed, _STREAM)
    spell = np.cumsum(random.random(axis.count) < axis.slot_h / study.grid_hours.cut_h)
    order = random.random(spell[-1] + 1)[spell].argsort(kind="stable")
    return np.asarray(order[is_up[order]])


def note_grid_hours(
    sites: pd.DataFrame, grid_hours_per_day: Floats, other_h: Floats, axis: Axis, study: Study, notes: Notes
) -> None:
    """Record the draws, and warn of sites whose other outages, `other_h` in all, leave them too few hours."""
    is_given = grid_hours_per_day < 24
    if not is_given.any():
        return
    notes.assume_defaults(study.grid_hours, "grid_hours")
    notes.assume(
        "cuts for grid_hours_per_day",
        f"seed {study.seed}",
        "unannounced, at any hour and season; together on one feeder, and independent between feeders",
    )
    left_h = 24 * (1 - other_h / (axis.count * axis.slot_h))
    if (fewer := is_given & (left_h < grid_hours_per_day - _WARNED_H_PER_DAY)).any():
        named = (
            f"{site} ({h:.1f} h)" for site, h in zip(sites["site_id"][fewer], left_h[fewer], strict=True)
        )
        notes.warn(
            "The study's other outages already leave these sites less than their grid_hours_per_day, so that "
            f"is not used: {listed(named)}. Check both."
        )
