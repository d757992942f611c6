"""Prices by slot: flat prices, then time-of-use periods, then a price file, each replacing the one before."""

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats
from geoshare.energy.clock import QUARTER_S, Axis, on_clock
from geoshare.energy.generation import assume_defaults
from geoshare.energy.price_files import MARKET, PRICES
from geoshare.notes import Notes
from geoshare.study import Study
from geoshare.study.energy import WEEKDAYS, Prices, Tariff

_TRADED = ("grid", "peer_buy", "peer_sell", "export")
_SUSPECT_RATIO = 30
_TOLERANCE = 1e-9


def prices_by_slot(
    axis: Axis, given: dict[str, Floats], study: Study, notes: Notes, *, on_grid: bool, off_grid: bool
) -> dict[str, Floats]:
    """Return each price per kWh. `given` holds a file's columns; the flags say which kinds of site exist."""
    if MARKET in given:
        given = _from_market(given[MARKET], study, notes)
    else:
        _check_magnitudes(given, study, notes)
    samples_s = axis.samples_s(every_s=QUARTER_S)
    clock = on_clock(samples_s, axis.clock)
    periods = [(tariff, _applies(tariff, clock)) for tariff in study.tariffs]
    for number, (_, applies) in enumerate(periods, 1):
        if not applies.any():
            notes.warn(f"tariffs (entry {number}) never applies in the study's period.")
    prices, flat = {}, []
    for name in PRICES:
        setting = [
            (price, at) for tariff, at in periods if (price := getattr(tariff, name, None)) is not None
        ]
        if name in given:
            prices[name] = given[name]
            if setting:
                notes.warn(f"The {name} price in tariffs is not used: series.prices gives it.")
            continue
        price_by_sample = np.full(samples_s.size, np.nan)
        for price, applies in setting:
            price_by_sample[applies] = price
        if np.isnan(price_by_sample).any():
            flat.append(name)
        by_slot = np.nan_to_num(price_by_sample, nan=getattr(study.prices, name)).reshape(samples_s.shape)
        # Averaging differences leaves a price that is constant over its slot exactly as it was written.
        prices[name] = by_slot[:, 0] + (by_slot - by_slot[:, :1]).mean(axis=1)
    used = tuple(name for name in flat if (off_grid if name == "generator" else on_grid))
    assume_defaults(study, "prices", used, notes)
    if on_grid:
        _check_order(prices, study, notes)
    return prices


def _applies(tariff: Tariff, clock: pd.DatetimeIndex) -> Bools:
    hour = clock.hour + clock.minute / 60
    after, before = hour >= tariff.from_hour, hour < tariff.to_hour
    in_hours = after & before if tariff.from_hour < tariff.to_hour else after | before
    on_day = clock.day_of_week.isin([WEEKDAYS.index(day) for day in tariff.weekdays])
    return np.asarray(in_hours & on_day & clock.month.isin(tariff.months))


def _from_market(market: Floats, study: Study, notes: Notes) -> dict[str, Floats]:
    terms = study.day_ahead
    prices = {"grid": market + terms.network_charge}
    if terms.sets == "grid":
        assume_defaults(study, "day_ahead", ("network_charge",), notes)
        return prices
    notes.assume_defaults(terms, "day_ahead")
    if changed := [f"prices.{n}" for n in _TRADED[1:] if getattr(study.prices, n) != getattr(Prices(), n)]:
        notes.warn(
            f"Peer and export prices follow the day-ahead market, in place of {', '.join(changed)}. "
            'To keep yours, set day_ahead.sets = "grid".'
        )
    return prices | {
        "peer_buy": market + terms.peer_charge_fraction * terms.network_charge,
        "peer_sell": market,
        "export": market - terms.export_fee,
    }


def _check_magnitudes(given: dict[str, Floats], study: Study, notes: Notes) -> None:
    for name, price in given.items():
        if (mean := np.abs(price).mean()) > _SUSPECT_RATIO * abs(study.prices.grid) > 0:
            notes.warn(
                f"series.prices: {name} averages {mean:,.4g} per kWh, against a prices.grid of "
                f'{study.prices.grid:g}. If it is per MWh, write the header as "{name} (per MWh)".'
            )


def _check_order(prices: dict[str, Floats], study: Study, notes: Notes) -> None:
    def warn(where: Bools, fault: str, result: str) -> None:
        if where.any():
            when = "" if where.all() else f" in {where.sum():,} of {len(where):,} slots"
            notes.warn(f"{fault}{when}, so {result}. Check the prices.")

    grid, peer_buy, peer_sell, export = (prices[name] for name in _TRADED)
    warn(
        export > grid + _TOLERANCE,
        "The export price is above the grid price",
        "sites sell what they could use",
    )
    if study.dispatch.sharing in ("grid", "hybrid"):
        warn(
            peer_sell > peer_buy + _TOLERANCE,
            "peer_sell is above peer_buy",
            "sites earn money just by trading with each other",
        )
        # A trade replaces a purchase at one site and an export at another.
        if ((grid - peer_buy) + (peer_sell - export) < -_TOLERANCE).all():
            notes.warn(
                "peer_buy - peer_sell is above grid - export, so peer trade never pays. Check the prices."
            )
