"""Names, generator modes and percentages as people write them, in a study or in an inventory."""

import unicodedata
from collections.abc import Sequence

# A bare figure between 1 and this is too large for a share, and too small to be meant as a percentage.
LEAST_PERCENTAGE = 5.0

# What else a name is called in the trade, in the form that `bare_key` gives.
_OTHER_WORDS = {
    "continuous": "continuously continuousrunning always alwayson 247 24x7 24h",
    "follow": "following loadfollow loadfollowing lf",
    "cycle": "cycling cyclic cyclecharge cyclecharging cc chargedischarge cdc",
    "leadacid": "lead pb vrla sla agm gel opzv opzs",
    "lithium": "li liion lithiumion lfp lifepo4 lithiumironphosphate",
}


def name_key(name: str) -> str:
    """Return the form in which names of tariffs and feeders are compared: without case or spare spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def bare_key(name: str) -> str:
    """Return the form in which modes and battery types are compared: letters and digits alone."""
    return "".join(filter(str.isalnum, name_key(name))) or name_key(name)


def position_among(names: Sequence[str], text: str) -> int:
    """Return which of some names a text stands for, or -1. A name itself wins over another word for one."""
    key, keys = bare_key(text), [bare_key(name) for name in names]
    if key in keys:
        return keys.index(key)
    return next((n for n, name in enumerate(keys) if key in _OTHER_WORDS.get(name, "").split()), -1)


def from_percent(percent: float) -> float:
    """Return a percentage as a share, so that 99.9 gives exactly 0.999."""
    return round(percent / 100, 12)
