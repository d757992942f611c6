"""Seeded draws, run through the executor."""

from collections.abc import Callable, Iterable
from numbers import Integral

import numpy as np
import pandas as pd

from geoshare.errors import InputError
from geoshare.executor import Workers
from geoshare.progress import step


def check_whole(name: str, value: int, *, least: int) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")


def sweep(name: str, values: Iterable[float]) -> list[float]:
    """Return the distinct values of a swept parameter, in rising order."""
    try:
        numbers = np.array(list(values), np.float64)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if isinstance(values, str) or not len(numbers) or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(f"{name} is {values!r}. Give a list of one or more numbers, none below 0.")
    return list(np.unique(numbers).tolist())


def simulate(
    experiment: Callable[[np.random.Generator], pd.DataFrame], *, draws: int, seed: int, workers: Workers
) -> pd.DataFrame:
    """Join the tables of all draws, in order. Each draw has its own generator, so it may run anywhere."""
    check_whole("draws", draws, least=1)
    check_whole("seed", seed, least=0)
    tasks = (
        (draw, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(draw,))))
        for draw in range(draws)
    )
    tables = {}
    with step("Simulating days", draws) as advance:
        for draw, table in workers.run(experiment, tasks):
            tables[draw] = table
            advance(1)
    return pd.concat([tables[draw] for draw in range(draws)], ignore_index=True)


def averaged(rows: pd.DataFrame, keys: list[str], *, error_of: str) -> pd.DataFrame:
    """The mean over draws of every column, and the standard error of one (NaN for a single draw)."""
    groups = rows.groupby(keys, sort=False)
    means = groups.mean()
    means.insert(means.columns.get_loc(error_of) + 1, f"error_{error_of}", groups[error_of].sem())
    return means.reset_index()
