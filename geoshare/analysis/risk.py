"""How the chosen portfolio fares if the future differs from the study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geoshare.arrays import Bools, Floats
from geoshare.planning import finance
from geoshare.planning.finance import Capex
from geoshare.planning.methods import Choice
from geoshare.planning.network import Network
from geoshare.planning.search.evaluation import Evaluator
from geoshare.study import Study

# The figures that change the saving. Each has its range in the setting `risk.<name>_fraction`.
FACTORS = ("fuel_price", "load_growth", "sun", "outage")


def responses(choice: Choice) -> dict[str, Floats]:
    """How the yearly saving changes with each figure at the low and at the high end of its range.

    The portfolio and the baseline are both operated again, on the sample of days.
    """
    usual, portfolio = choice.marginals.on_sample, choice.costing.portfolio
    case, found = usual.case, {name: np.zeros(2) for name in FACTORS}
    if not portfolio.built or not case.study.risk.draws:
        return found
    touched = sorted(portfolio.at_site)
    # A plan that changes most sites also changes the price of peer trade.
    price = usual.peer_price if 2 * len(touched) < len(case.sites) else None

    def saving(network: Network) -> float:
        evaluator = Evaluator(case, network, price, usual.tolerance, keeps_prices=False)
        sites = range(len(case.sites)) if evaluator.is_whole else touched
        before, after = (evaluator.clusters(sites, one.items, {}) for one in (case.baseline, portfolio))
        evaluator.solve([*before, *after])
        return sum(evaluator.known[cluster].cost for cluster in before) - sum(
            evaluator.known[cluster].cost for cluster in after
        )

    central = saving(case.sample)
    scale = choice.costing.annual_saving / central if central > 0 else 1.0
    for name in FACTORS:
        share = getattr(case.study.risk, f"{name}_fraction")
        if share and (name != "outage" or case.study.has_outages):
            found[name] = (
                np.array([saving(varied(case.sample, name, 1 + way * share)) - central for way in (-1, 1)])
                * scale
            )
    return found


def varied(network: Network, name: str, factor: float) -> Network:
    """Multiply one of `FACTORS`. Outages are made longer or shorter, and wind varies with the sun."""
    series, figures, sun = network.series, network.figures, network.series.solar_kwh_per_kwp
    if name == "fuel_price":
        series, figures = (
            replace(series, generator=series.generator * factor),
            replace(figures, fuel_price=figures.fuel_price * factor),
        )
    elif name == "load_growth":
        series = replace(series, load_kwh=series.load_kwh * factor)
    elif name == "sun":
        series = replace(
            series,
            renewable_kwh=series.renewable_kwh * factor,
            solar_kwh_per_kwp=None if sun is None else sun * factor,
        )
    elif series.outage is not None:
        masks, row = np.unique(series.outage, axis=0, return_inverse=True)
        outage = np.array([_stretched(mask, factor) for mask in masks])[row.ravel()]
        series = replace(series, outage=outage, announced=outage)
    return replace(network, series=series, figures=figures)


def risk_summary(
    saving: float, capex: Capex, trench_cost: float, changes: Mapping[str, Floats], study: Study
) -> dict[str, Any] | None:
    """Draw every figure evenly within its range, and return the spread of the NPV and what moves it most.

    A draw's saving is read from `changes`: linear from the middle to each end, and multiplied across figures.
    """
    settings = study.risk
    if not settings.draws or not (capex.total or saving):
        return None
    worth, per_trench = finance.saving_factor(study), finance.lifetime_cost_factors(study).cables
    central, trench = (
        finance.npv(saving, capex, study),
        settings.trench_price_fraction * trench_cost * per_trench,
    )
    # A Latin hypercube: each figure's draws fill its range evenly.
    random = np.random.default_rng(study.seed)
    places = random.permuted(np.tile(np.arange(settings.draws), (len(changes) + 1, 1)), axis=1)
    trench_draws, *draws = 2 * (places + random.random(places.shape)) / settings.draws - 1
    shifts = np.array(
        [
            np.interp(at, [-1, 0, 1], [low, 0, high])
            for at, (low, high) in zip(draws, changes.values(), strict=True)
        ]
    )
    shift = saving * (np.prod(1 + shifts / saving, axis=0) - 1) if saving > 0 else shifts.sum(axis=0)
    npvs = central + worth * shift - trench * trench_draws
    ends = {
        "trench_price": np.array([trench, -trench]),
        **{name: worth * change for name, change in changes.items()},
    }
    return {
        "draws": settings.draws,
        **{f"npv_p{share}": float(np.percentile(npvs, share)) for share in (10, 50, 90)},
        "chance_of_loss": float((npvs < 0).mean()),
        "factors": [
            {
                "factor": name,
                "fraction": getattr(settings, f"{name}_fraction"),
                "npv_if_low": central + low,
                "npv_if_high": central + high,
            }
            for name, (low, high) in sorted(
                ((name, end.tolist()) for name, end in ends.items() if end.any()),
                key=lambda one: -np.ptp([0, *one[1]]),
            )
        ],
    }


def _stretched(out: Bools, factor: float) -> Bools:
    starts, ends = np.flatnonzero(np.diff(out, prepend=False, append=False)).reshape(-1, 2).T
    lengths = np.diff(np.round(np.cumsum(ends - starts) * factor), prepend=0).astype(np.int64)
    stretched = np.zeros_like(out)
    for start, length in zip(starts, lengths, strict=True):
        stretched[start : start + length] = True
    return stretched
