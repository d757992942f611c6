"""What the analysis finds out about a chosen portfolio, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from geoshare.arrays import Floats
from geoshare.planning.costing import Costing, Option
from geoshare.planning.finance import Capex
from geoshare.planning.portfolio import Item


@dataclass(frozen=True)
class Effect:
    """What one item adds to a plan that otherwise stays the same."""

    item: Item
    saving: float  # per year
    capex: Capex
    trench_m: float  # paid for at the trench price
    is_estimate: bool


class Step(NamedTuple):
    """An item, and what it adds to those before it."""

    item: Item
    annual_saving: float
    capex: Capex


class PossibleGain(NamedTuple):
    """What changing a setting would add to the plan's NPV and to its capex."""

    npv: float = 0.0
    capex: float = 0.0


@dataclass(frozen=True)
class Findings:
    """All that a plan's tables and summary are made from."""

    costing: Costing
    upgrades_alone: Option
    cables_alone: Option
    budget: float
    effects: Mapping[Any, Effect]  # of each new item, by its key
    near_misses: Sequence[Effect]
    order: Sequence[Step]
    saving_changes: Mapping[str, Floats]  # at the two ends of each risk's range
    saving_by_energy_price: Mapping[float, float]  # by the change in those prices
    possible_gains: Mapping[str, PossibleGain]  # by the setting to change
    turnover: float  # the scale of the yearly energy bill, without lost load
    saving_with_foresight: float  # a year
    saving_range: Floats | None  # proved for that, where the plan is costed by an optimiser
    saving_under_controllers: float | None  # a year, where the plan is costed by an optimiser
