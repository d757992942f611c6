"""Seeded random dispatch problems."""

from dataclasses import replace

import numpy as np

from geoshare.dispatch.packed import pack, turnover_by_site
from geoshare.dispatch.problem import Batteries, Links, Outages, Problem, Supply, Trade
from geoshare.dispatch.reserve import floor_kwh

FEATURES = ("central", "wear", "site prices", "limits", "outages", "backup generators", "cyclic")


def turnover(problem):
    return turnover_by_site(pack(problem)).sum()


def random_problem(
    seed, *, sites=6, slots=48, battery=1.0, sun=1.0, off_grid=0.25, relay=None, shift=0.0, kwh=1.0, money=1.0
):
    random = np.random.default_rng(seed)
    hour = np.arange(slots)
    size = kwh * np.exp(random.uniform(np.log(0.2), np.log(20), sites))
    load = size[:, None] * random.uniform(0.7, 1.3, (sites, slots))
    daylight = np.maximum(np.sin((hour % 24 - 6) / 12 * np.pi), 0) * random.uniform(0.4, 1, (sites, slots))
    renewable = sun * (size * random.choice([0, 1, 3, 9], sites))[:, None] * daylight
    capacity = battery * size * np.resize([2, 0, 6], sites)
    rate = capacity * 0.3 if seed % 3 else np.full(sites, np.inf)
    one_way = np.resize([random.choice([1, 0.93]), 0.9], sites)
    batteries = Batteries(capacity, 0.5 * capacity, 0.2 * capacity[:, None], rate, one_way)
    grid = 0.3 + 0.1 * np.sin(hour / 4) + shift
    a, b = np.triu_indices(sites, 1)
    chosen = random.choice(len(a), min(sites, len(a)), replace=False)
    loss = random.uniform(0.001, 0.02, len(chosen)) / kwh
    relay = bool(seed % 2) if relay is None else relay
    links = Links(a[chosen], b[chosen], loss, 0.05 / loss, random.choice([1, 0.92]), relay)
    prices = (money * np.atleast_1d(price) for price in (grid, grid - 0.25, 0.7, 0.08))
    return Problem(
        load, renewable, *_market(random.random(sites) >= off_grid, *prices, seed % 4 != 3), batteries, links
    )


def simple_problem(
    load,
    renewable,
    *,
    capacity=0.0,
    start=0.0,
    one_way=1.0,
    grid=0.3,
    export=0.05,
    on_grid=True,
    peers=True,
    **others,
):
    load, renewable = np.array(load, float), np.array(renewable, float)
    by_site = np.ones(len(load))
    batteries = Batteries(
        capacity * by_site, start * by_site, np.zeros(1), np.inf * by_site, one_way * by_site
    )
    prices = (np.atleast_1d(price) for price in (grid, export, 0.7, 0.1))
    return Problem(load, renewable, *_market((by_site > 0) & on_grid, *prices, peers), batteries, **others)


def _market(on_grid, grid, export, generator, fee, peers):
    on, off = (np.where(where[:, None], np.inf, 0.0) for where in (on_grid, ~on_grid))
    return (Supply("grid", grid, on), Supply("generator", generator, off)), Trade(
        export, on, fee, 0 * fee, peers
    )


def mixed_problem(seed, features=None, **shape):
    """A random problem with some of the site model's features: by default, a random half of them."""
    problem, random = random_problem(seed, **shape), np.random.default_rng([seed, 1])
    features = {name for name in FEATURES if random.random() < 0.5} if features is None else set(features)
    (grid, generator), trade, batteries = problem.supplies, problem.trade, problem.batteries
    size, on = problem.load_kwh.mean(axis=1, keepdims=True), grid.limit_kwh > 0

    def draw(*choices):
        return random.choice(choices, size.shape)

    batteries = replace(
        batteries,
        on_load_side=bool(features & {"central", "outages"}),
        wear=np.array([0.06 * ("wear" in features)]),
        shortfall_price=4.0 * ("cyclic" in features),
    )
    if "site prices" in features:
        grid, generator = (
            replace(grid, price=grid.price * draw(0.5, 1, 2)),
            replace(generator, price=draw(0.25, 0.7)),
        )
        trade = replace(trade, export_price=trade.export_price * draw(0, 1), peer_buy=draw(0.08, 0.12))
    if "limits" in features:
        grid = replace(grid, limit_kwh=np.where(on, size * draw(0.9, 1.5, 3, np.inf), 0.0))
        trade = replace(trade, export_limit_kwh=np.where(on, size * draw(0, 0.5, np.inf), 0.0))
    if "backup generators" in features:
        generator = replace(generator, limit_kwh=size * np.where(on, draw(0, 3), draw(1.1, 4)))
    supplies, outages = [grid, generator], None
    if features & {"limits", "outages", "backup generators"}:
        supplies.append(Supply("unserved", np.array([4.0]), problem.load_kwh, sheds=True))
    if "outages" in features:
        feeders = np.repeat(random.random((2, problem.slots // 3 + 1)) < 0.15, 3, axis=1)[:, : problem.slots]
        out, capacity = feeders[np.arange(problem.sites) % 2] & on, batteries.capacity_kwh
        announced = out & (np.arange(problem.slots) // 24 % 2 == 1)
        outages = Outages(
            out,
            announced,
            grid.limit_kwh[:, 0],
            trade.export_limit_kwh[:, 0],
            capacity / 2,
            capacity / 10,
            on[:, 0],
        )
        supplies[0] = grid = replace(grid, limit_kwh=np.where(out, 0.0, grid.limit_kwh))
        trade = replace(trade, export_limit_kwh=np.where(out, 0.0, trade.export_limit_kwh))
        supply = problem.renewable_kwh + grid.limit_kwh + generator.limit_kwh
        floor = floor_kwh(
            out, batteries.start_kwh, outages.reserve_kwh, outages.empty_kwh, int(random.choice([0, 6])),
            np.maximum(supply - problem.load_kwh, 0), batteries.rate_kwh, batteries.one_way_efficiency,
        )  # fmt: skip
        batteries = replace(batteries, floor_kwh=floor)
    return replace(problem, supplies=tuple(supplies), trade=trade, batteries=batteries, outages=outages)


def diesel_problem(seed, *, sites=4, slots=48, relay=True, outages=False, links=None):
    """Towers of 2 to 5 kW, most of them on switched generators of 10 to 20 kW, joined in a random tree."""
    features = ["central", "backup generators", *["outages"] * outages]
    problem, random = (
        mixed_problem(seed, features, sites=sites, slots=slots, off_grid=0.4 if outages else 0.8),
        np.random.default_rng([seed, 2]),
    )
    load = random.uniform(2, 5, (sites, 1)) * random.uniform(0.85, 1.15, (sites, slots))
    sun = np.maximum(np.sin((np.arange(slots) % 24 - 6) / 12 * np.pi), 0) * random.uniform(0.4, 0.8, slots)
    capacity, rating = (
        random.choice([0, 5, 10, 20, 30, 40.0], sites),
        random.choice([10, 12, 16, 20.0], (sites, 1)),
    )
    grid, generator, unserved = problem.supplies
    rating *= generator.limit_kwh > 0
    out = problem.outages.out if outages else np.zeros(load.shape, bool)
    rate, supplied = (
        capacity * random.choice([0.3, 0.5]),
        np.where(grid.limit_kwh > 0, random.choice([5.5, 10.0]), 0.0),
    )
    floor = floor_kwh(
        out,
        capacity / 2,
        capacity * 0.3,
        capacity / 10,
        6,
        np.maximum(supplied + rating - load, 0),
        rate,
        np.full(sites, 0.95),
    )
    b = np.arange(1, sites) if links is None else random.choice(np.arange(1, sites), links, replace=False)
    loss = random.uniform(0.002, 0.007, len(b))
    return Problem(
        load,
        random.choice([0, 0, 4, 10], (sites, 1)) * sun,
        (
            replace(grid, limit_kwh=supplied),
            Supply("generator", np.array([0.295]), rating, 0.098 * rating + 0.4),
            replace(unserved, limit_kwh=load),
        ),
        problem.trade,
        Batteries(capacity, capacity / 2, floor, rate, np.full(sites, 0.95), on_load_side=True),
        Links(random.integers(0, b), b, loss, 0.05 / loss, 0.94, relay),
        problem.outages
        and replace(
            problem.outages,
            grid_limit_kwh=supplied.max(axis=1),
            reserve_kwh=capacity * 0.3,
            empty_kwh=capacity / 10,
        ),
    )
