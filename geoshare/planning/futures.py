"""The seeded draws of the figures that may turn out otherwise. They are the same in every area of a study."""

import numpy as np

from geoshare.arrays import Floats
from geoshare.study import Study

# Each has its range in the setting `risk.<name>_fraction`.
OPERATING_FACTORS = ("fuel_price", "load_growth", "sun", "outage")
_EQUIPMENT_PRICES = ("pv_price", "battery_price")


def drawn_places(study: Study) -> dict[str, Floats]:
    """Return each figure's place in its range, from -1 to 1, by draw.

    This is a Latin hypercube: each figure's draws fill its range evenly, and are independent of the others'.
    """
    names, draws = ["trench_price", *OPERATING_FACTORS], study.risk.draws
    if study.dispatch.knowledge == "controller":
        names += _EQUIPMENT_PRICES
    random = np.random.default_rng(study.seed)
    places = random.permuted(np.tile(np.arange(draws), (len(names), 1)), axis=1)
    return dict(zip(names, 2 * (places + random.random(places.shape)) / max(draws, 1) - 1, strict=True))


def range_of(name: str, study: Study) -> float:
    """Return the share by which a figure may be higher or lower."""
    return float(getattr(study.risk, f"{name}_fraction"))
