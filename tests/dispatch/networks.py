"""Seeded random dispatch problems."""

from dataclasses import replace

import numpy as np

from geoshare.dispatch.problem import NO_LINKS, Batteries, Links, Problem, Tariff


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
    batteries = Batteries(
        0.2 * capacity, capacity, 0.5 * capacity, rate, np.zeros(sites), random.choice([1, 0.93])
    )
    grid = 0.3 + 0.1 * np.sin(hour / 4) + shift
    tariff = Tariff(
        money * grid, money * (grid - 0.25), np.full(slots, 0.7 * money), np.full(slots, 0.08 * money)
    )
    a, b = np.triu_indices(sites, 1)
    chosen = random.choice(len(a), min(sites, len(a)), replace=False)
    loss = random.uniform(0.001, 0.02, len(chosen)) / kwh
    relay = bool(seed % 2) if relay is None else relay
    links = Links(a[chosen], b[chosen], loss, 0.05 / loss, random.choice([1, 0.92]), relay)
    return Problem(load, renewable, random.random(sites) >= off_grid, batteries, tariff, links, seed % 4 != 3)


def simple_problem(load, renewable, *, capacity=0.0, start=0.0, one_way=1.0, grid=0.3, export=0.05, **others):
    load, renewable = np.array(load, float), np.array(renewable, float)
    sites, slots = load.shape
    by_site, by_slot = np.ones(sites), np.ones(slots)
    batteries = Batteries(
        0 * by_site, capacity * by_site, start * by_site, np.inf * by_site, 0 * by_site, one_way
    )
    tariff = Tariff(by_slot * grid, by_slot * export, by_slot * 0.7, by_slot * 0.1)
    return replace(Problem(load, renewable, by_site > 0, batteries, tariff, NO_LINKS), **others)
