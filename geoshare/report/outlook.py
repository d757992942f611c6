"""How the NPV of a plan would change if the future differed from the study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geoshare.arrays import Floats
from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.report.totals import Totals
from geoshare.study import Study


def risk_summary(
    saving: float, capex: Capex, trench_cost: float, changes: Mapping[str, Floats], study: Study
) -> dict[str, Any] | None:
    """Draw every figure evenly within its range, and return the spread of the NPV and what moves it most.

    A draw's saving is read from `changes`: linear from the middle to each end, and multiplied across figures.
    """
    settings = study.risk
    if not settings.draws or not (capex.total or saving):
        return None
    annuity = finance.saving_factor(study)
    central = finance.npv(saving, capex, study)
    trench = settings.trench_price_fraction * trench_cost * finance.lifetime_cost_factors(study).cables

    # A Latin hypercube: each figure's draws fill its range evenly.
    random = np.random.default_rng(study.seed)
    places = random.permuted(np.tile(np.arange(settings.draws), (len(changes) + 1, 1)), axis=1)
    trench_draws, *draws = 2 * (places + random.random(places.shape)) / settings.draws - 1
    lines = zip(draws, changes.values(), strict=True)
    shifts = np.array([np.interp(at, [-1, 0, 1], [low, 0, high]) for at, (low, high) in lines])
    shift = saving * (np.prod(1 + shifts / saving, axis=0) - 1) if saving > 0 else shifts.sum(axis=0)
    npvs = central + annuity * shift - trench * trench_draws

    ends = {"trench_price": (trench, -trench)}
    ends |= {name: (annuity * float(low), annuity * float(high)) for name, (low, high) in changes.items()}
    moving = sorted((name for name in ends if any(ends[name])), key=lambda name: -np.ptp([0, *ends[name]]))
    return {
        "draws": settings.draws,
        **{f"npv_p{share}": float(np.percentile(npvs, share)) for share in (10, 50, 90)},
        "chance_of_loss": float((npvs < 0).mean()),
        "factors": [
            {
                "factor": name,
                "fraction": getattr(settings, f"{name}_fraction"),
                "npv_if_low": central + ends[name][0],
                "npv_if_high": central + ends[name][1],
            }
            for name in moving
        ],
    }


def sensitivity(totals: Totals, study: Study) -> list[dict[str, Any]]:
    """The same portfolio at other prices."""
    saving, capex, savings = totals.chosen.annual_saving, totals.capex, totals.saving_by_energy_price
    trench = Capex(cables=totals.capex_parts["trench"])
    cases = [(f"trench price {change:+.0%}", saving, capex.plus(trench, change)) for change in savings]
    cases += [(f"energy prices {change:+.0%}", savings[change], capex) for change in savings]
    return [{"case": name, "npv": finance.npv(saved, spent, study)} for name, saved, spent in cases]
