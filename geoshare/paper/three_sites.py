"""The paper's small example: sites 1 and 2 joined by 2 km of cable, and site 3 alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from geoshare.arrays import Floats
from geoshare.dispatch.knowledge.two_stage import draw_scenarios
from geoshare.dispatch.schedule import SITE_QUANTITIES
from geoshare.executor import Workers
from geoshare.paper.day import MOST_LOAD_KW, WH_PER_KWH, Day, mean_day, operate_day, paper_study
from geoshare.paper.monte_carlo import averaged, check_whole, simulate, sweep
from geoshare.study import Study

_SOLAR_PEAK_KW = MOST_LOAD_KW * np.array([1.5, 0.8, 0.6])
_CABLE = [0], [1], [2000.0]
_PRICES = tuple(step / 20 for step in range(2, 21))
# The paper allows no top-up, so a commitment must cover the dullest day. To forbid one, that day is
# among the scenarios with about this chance, and a top-up on it costs more than ordering ahead.
_DULLEST_CHANCE, _FORBIDDING_FACTOR = 0.002, 1000


def sharing_modes(*, grid_prices: Iterable[float] = _PRICES) -> pd.DataFrame:
    """The day's cost and flows for each `grid_price` and `sharing` mode, with perfect knowledge."""
    day = mean_day(_SOLAR_PEAK_KW)
    rows = []
    for price, sharing in product(sweep("grid_prices", grid_prices), ("none", "cable", "grid", "hybrid")):
        outcome = operate_day(day, _CABLE, paper_study(prices__grid=price, dispatch__sharing=sharing))
        flows = {
            f"{flow}_wh": WH_PER_KWH * outcome.schedule[flow].sum()
            for flow in ("grid", "exported", "peer_bought", "sent")
        }
        cost_mu = WH_PER_KWH * outcome.energy_cost
        rows.append({"grid_price": price, "sharing": sharing, "cost_mu": cost_mu, **flows})
    return pd.DataFrame(rows)


def transactions() -> pd.DataFrame:
    """Every flow of the day by `knowledge` (zero or perfect), `site` and `hour`, with hybrid sharing."""
    day = mean_day(_SOLAR_PEAK_KW)
    tables = []
    for knowledge in ("zero", "perfect"):
        schedule = operate_day(day, _CABLE, paper_study(dispatch__knowledge=knowledge)).schedule
        flows = {f"{name}_wh": schedule[name] for name in SITE_QUANTITIES}
        tables.append(_by_site(flows, "hour").assign(knowledge=knowledge))
    return pd.concat(tables).set_index("knowledge").reset_index()


def knowledge_levels(
    *,
    deviations: Iterable[float] = (0.02, 0.05, 0.1),
    grid_prices: Iterable[float] = (0.4, 0.6, 0.8, 1.0),
    scenarios: int = 8,
    top_up_factor: float | None = None,
    draws: int = 10,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The mean cost for each `deviation`, `grid_price` and kind of `knowledge`, with hybrid sharing.

    In each draw, generation is above or below its mean by the deviation, at every site and hour. Partial
    knowledge commits on other such days, `scenarios` of them, and is billed on the drawn one. With no
    `top_up_factor` it must cover the dullest day, as in the paper; with one, it may buy more at that
    multiple of the grid price.

    `extra_mu` is the cost above that of perfect knowledge, and `error_extra_mu` its standard error.
    """
    check_whole("scenarios", scenarios, least=1)
    pool = Workers(count=workers, scheduler=scheduler)
    studies = [
        paper_study(
            dispatch__deviation=deviation,
            dispatch__knowledge=knowledge,
            dispatch__solver="auto",  # only costs are wanted
            prices__grid=price,
            prices__top_up_factor=_FORBIDDING_FACTOR if top_up_factor is None else top_up_factor,
        )
        for deviation in sweep("deviations", deviations)
        for price in sweep("grid_prices", grid_prices)
        for knowledge in ("perfect", "partial", "zero")
    ]
    rows = simulate(partial(_knowledge_draw, studies, scenarios), draws=draws, seed=seed, workers=pool)
    return averaged(rows, ["deviation", "grid_price", "knowledge"], error_of="extra_mu")


def commitment(
    *,
    deviation: float = 0.2,
    scenarios: int = 512,
    top_up_factor: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Grid purchases by `site` and 8-hour `slot`: stochastic programming against Monte Carlo.

    `committed_wh` is ordered ahead with partial knowledge; 512 `scenarios` are all that there are, and
    fewer are a sample. `monte_carlo_wh` is the mean purchase with perfect knowledge over the draws.
    `top_up_factor` is as in `knowledge_levels`.
    """
    check_whole("scenarios", scenarios, least=1)
    pool = Workers(count=workers, scheduler=scheduler)
    day = replace(mean_day(_SOLAR_PEAK_KW, busy_hours=(12, 20)).in_slots(3), battery_kwh=0.8)
    study_for = partial(
        paper_study,
        battery__initial_fraction=0.1 / day.battery_kwh,
        dispatch__deviation=deviation,
        prices__top_up_factor=_FORBIDDING_FACTOR if top_up_factor is None else top_up_factor,
    )
    rows = simulate(partial(_purchases_draw, day, study_for()), draws=draws, seed=seed, workers=pool)
    courses = _scenarios(day, study_for(), scenarios, np.random.default_rng(seed))
    ordered = operate_day(day, _CABLE, study_for(dispatch__knowledge="partial"), scenarios=courses)
    assert ordered.committed_kwh is not None
    energies = {
        "load_wh": day.load_kwh,
        "renewable_wh": day.renewable_kwh,
        "committed_wh": ordered.committed_kwh,
    }
    return _by_site(energies, "slot").merge(averaged(rows, ["site", "slot"], error_of="monte_carlo_wh"))


def _knowledge_draw(studies: Sequence[Study], scenarios: int, random: np.random.Generator) -> pd.DataFrame:
    mean = mean_day(_SOLAR_PEAK_KW)
    signs = _signs(mean, random)
    scenario_seed = random.integers(2**63)
    rows = []
    least_mu = 0.0
    for study in studies:
        deviation, knowledge = study.dispatch.deviation, study.dispatch.knowledge
        # Around the mean: scenarios around the drawn day would leak it to the commitment.
        courses = _scenarios(mean, study, scenarios, np.random.default_rng(scenario_seed))
        day = replace(mean, renewable_kwh=mean.renewable_kwh * (1 + deviation * signs))
        outcome = operate_day(day, _CABLE, study, scenarios=courses)
        cost_mu = WH_PER_KWH * outcome.energy_cost
        if study.prices.top_up_factor >= _FORBIDDING_FACTOR:
            # At a forbidding price, any top-up is the solver's rounding.
            cost_mu -= WH_PER_KWH * outcome.bills.get("top_up_surcharge", np.zeros(1)).sum()
        if knowledge == "perfect":  # the first of each three
            least_mu = cost_mu
        rows.append((deviation, study.prices.grid, knowledge, cost_mu, cost_mu - least_mu))
    return pd.DataFrame(rows, columns=["deviation", "grid_price", "knowledge", "cost_mu", "extra_mu"])


def _purchases_draw(mean: Day, study: Study, random: np.random.Generator) -> pd.DataFrame:
    made = mean.renewable_kwh * (1 + study.dispatch.deviation * _signs(mean, random))
    schedule = operate_day(replace(mean, renewable_kwh=made), _CABLE, study).schedule
    return _by_site({"monte_carlo_wh": schedule["grid"]}, "slot")


def _signs(day: Day, random: np.random.Generator) -> Floats:
    return random.choice([-1.0, 1.0], size=day.renewable_kwh.shape)


def _scenarios(
    day: Day, study: Study, count: int, random: np.random.Generator
) -> Sequence[tuple[float, Floats]]:
    """Every way that generation can be high or low if `count` allows; otherwise a sample."""
    mean, deviation = day.renewable_kwh, study.dispatch.deviation
    if count >= 2**mean.size:
        ways = product((1 - deviation, 1 + deviation), repeat=mean.size)
        return [(0.5**mean.size, mean * np.reshape(factors, mean.shape)) for factors in ways]
    sample = draw_scenarios(mean, deviation, count, random)
    if study.prices.top_up_factor < _FORBIDDING_FACTOR:
        return sample
    usual = [(chance * (1 - _DULLEST_CHANCE), made) for chance, made in sample]
    return [*usual, (_DULLEST_CHANCE, mean * (1 - deviation))]


def _by_site(energies_kwh: dict[str, Floats], slot_name: str) -> pd.DataFrame:
    """A row for each site and slot, both counted from 1, in Wh."""
    site, slot = np.indices(next(iter(energies_kwh.values())).shape).reshape(2, -1) + 1
    energies_wh = {name: WH_PER_KWH * kwh.ravel() for name, kwh in energies_kwh.items()}
    return pd.DataFrame({"site": site, slot_name: slot, **energies_wh})
