"""Round and write figures so that a reader with a calculator gets what the page shows."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from geoshare.arrays import Floats
from geoshare.report.result import PlanData

MISSING = "–"
# A plan whose capex and bill are both below this is shown in hundredths.
_SMALL_MONEY = 1000


def number(value: float | None, decimals: int = 0) -> str:
    """Write a number with a true minus sign, and none on zero."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−")


def exact(value: float) -> str:
    """Write a price or a size with the digits that it has, up to six decimals."""
    return number(value, 6).rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """Write a share that was given as a setting."""
    return f"{exact(100 * share)}%"


def counted(count: int, thing: str, things: str | None = None) -> str:
    """Write "1 site" or "2 sites"."""
    plural = things or f"{thing}s"
    return f"{count:,} {thing if count == 1 else plural}"


def adding_up(values: Iterable[float], decimals: int = 0) -> Floats:
    """Round values so that they add up to their rounded sum, by the method of largest remainders.

    Examples
    --------
    >>> adding_up([1.4, 1.3, 0.0, 1.3]).tolist()
    [2.0, 1.0, 0.0, 1.0]
    """
    scaled = np.fromiter(values, float) * 10**decimals
    rounded = scaled.round()
    lacking = round(scaled.sum().round() - rounded.sum())
    way = np.sign(lacking)
    rounded[np.argsort(way * (rounded - scaled), kind="stable")[: abs(lacking)]] += way
    return np.asarray(rounded / 10**decimals)


@dataclass(frozen=True)
class Money:
    """How one plan's sums of money are written."""

    currency: str
    decimals: int

    @classmethod
    def of(cls, plan: PlanData) -> "Money":
        """Use whole units, unless the plan's sums are small."""
        summary = plan.summary
        yearly_bill = abs(summary["baseline_energy_cost"]) * 8760 / summary["hours"]
        return cls(summary["currency"], 2 if max(summary["capex"], yearly_bill) < _SMALL_MONEY else 0)

    def __call__(self, value: float | None) -> str:
        """Write a sum, without its currency."""
        return number(value, self.decimals)

    def named(self, value: float) -> str:
        """Write a sum with its currency."""
        return f"{self(value)} {self.currency}"

    def rounded(self, value: float) -> float:
        """Return the sum that is shown."""
        return round(float(value), self.decimals)

    def adding_up(self, values: Iterable[float]) -> Floats:
        """Round the parts of a total."""
        return adding_up(values, self.decimals)

    def returns(self, capex: float, saving: float, upkeep: float) -> list[str]:
        """Write an investment, its yearly saving and upkeep, and the payback that follows from those."""
        net = self.rounded(saving) - self.rounded(upkeep)
        years = number(self.rounded(capex) / net, 1) if net > 0 else "never"
        is_known = math.isfinite(net) and self.rounded(capex) > 0
        return [self(capex), self(saving), self(upkeep), years if is_known else MISSING]
