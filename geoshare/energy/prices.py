"""Prices by slot: flat prices, then periods, then a price file, then named periods, each over the last."""

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.clock import QUARTER_S, Axis, on_clock
from geoshare.energy.equipment import (
    SiteFigures,
    can_shed,
    generator_offers_kw,
    is_on_grid,
    is_switched,
    may_be_switched,
    own_figures,
)
from geoshare.energy.recurring import applies
from geoshare.energy.tariffs import TariffPrices, site_tariffs
from geoshare.notes import Notes
from geoshare.series.price_files import MARKET, PRICES
from geoshare.study import Study
from geoshare.study.energy import TRADED, Prices
from geoshare.study.words import name_key

_SUSPECT_RATIO = 30
_TOLERANCE = 1e-9


def payers(sites: pd.DataFrame, figures: SiteFigures, study: Study) -> dict[str, Bools]:
    """Tell which sites may pay each common price of operation, by the name of its setting.

    A site that is offered a connection may pay the grid's prices, and one that is offered a generator may pay
    for fuel. One with its own price pays that instead.
    """

    def lacks(column: str) -> Bools:
        return np.asarray(np.isnan(own_figures(sites, column, study)))

    on_grid = is_on_grid(sites, study)
    has_grid = on_grid | ~np.isnan(figures.connection_cost)
    on_curve = may_be_switched(figures, study)
    has_generator = np.where(np.isnan(figures.generator_kw), ~on_grid, figures.generator_kw > 0)
    at_flat_price = has_generator & ~is_switched(figures, study)
    at_flat_price |= (generator_offers_kw(figures, study) > 0) & ~on_curve
    return {
        "prices.grid": has_grid & lacks("grid_price"),
        "prices.peer_buy": has_grid & _has_trade(study),
        "prices.peer_sell": has_grid & _has_trade(study),
        "prices.export": has_grid,
        "prices.generator": at_flat_price & lacks("generator_price"),
        "generator.fuel_price": on_curve & lacks("fuel_price"),
        "generator.cost_per_run_h": on_curve,
        "prices.lost_load": np.full(len(sites), can_shed(figures, study)),
    }


def _has_trade(study: Study) -> bool:
    return study.dispatch.sharing in ("grid", "hybrid")


def prices_by_tariff(
    axis: Axis,
    given: dict[str, Floats],
    sites: pd.DataFrame,
    figures: SiteFigures,
    study: Study,
    notes: Notes,
) -> dict[str, TariffPrices]:
    """Return the prices per kWh on each named tariff, and under "" those of the sites that have none.

    `given` holds a file's columns. The sites decide only what is warned of, and listed as assumed.
    """
    if MARKET in given:
        given = _from_market(given[MARKET], study, notes)
    else:
        _check_magnitudes(given, study, notes)
    samples_s = axis.samples_s(every_s=QUARTER_S)
    set_by = _periods(samples_s, axis, study, notes)
    common, is_flat = {}, {}
    for name in PRICES:
        unnamed = set_by.get(("", name), np.full(samples_s.shape, np.nan))
        is_flat[name] = np.isnan(unnamed) & (name not in given)
        common[name] = np.nan_to_num(unnamed, nan=getattr(study.prices, name))
        if name in given:
            common[name] = given[name][:, None]
        if name in given and ("", name) in set_by:
            notes.warn(f"The {name} price in tariffs is not used: series.prices gives it.")

    tariffs = {}
    followed = site_tariffs(sites, study).to_numpy()
    pays = payers(sites, figures, study)
    has_grid = pays["prices.export"]
    for tariff in ("", *study.tariff_names):
        named = {name: set_by[tariff, name] for name in PRICES if tariff and (tariff, name) in set_by}
        paid = common | {
            name: np.where(np.isnan(price), common[name], price) for name, price in named.items()
        }
        grid = named.get("grid", np.full((axis.count, 1), np.nan))
        tariffs[tariff] = TariffPrices(
            {name: _slot_means(price) for name, price in paid.items()},
            _slot_means(np.nan_to_num(grid)),
            np.isnan(grid).mean(axis=1),
        )
        on_it = followed == tariff
        flat = [name for name in PRICES if (is_flat[name] & np.isnan(named.get(name, np.nan))).any()]
        used = [name for name in flat if (pays[f"prices.{name}"] & on_it).any()]
        notes.assume_defaults(study.prices, "prices", keys=used)
        if (on_it & has_grid).any():
            _check_tariff(tariff, tariffs[tariff], sites[on_it & has_grid], study, notes)
        elif tariff:
            notes.warn(
                f"No site on the grid follows the tariff {tariff!r}. Put that name in a tariff column."
            )
    _check_trade([tariffs[name] for name in set(followed[has_grid])], study, notes)
    return tariffs


def _periods(samples_s: Ints, axis: Axis, study: Study, notes: Notes) -> dict[tuple[str, str], Floats]:
    """Return what each tariff sets each price to at each sample, with NaN where it sets nothing."""
    clock = on_clock(samples_s, axis.clock)
    set_by: dict[tuple[str, str], Floats] = {}
    for number, period in enumerate(study.tariffs, 1):
        during = applies(period, clock).reshape(samples_s.shape)
        if not during.any():
            notes.warn(f"tariffs (entry {number}) never applies in the study's period.")
        for name in TRADED:
            if (price := getattr(period, name)) is not None:
                key = name_key(period.name or ""), name
                set_by.setdefault(key, np.full(samples_s.shape, np.nan))[during] = price
    return set_by


def _slot_means(by_sample: Floats) -> Floats:
    # Averaging differences leaves a price that is constant over its slot exactly as it was written.
    return np.asarray(by_sample[:, 0] + (by_sample - by_sample[:, :1]).mean(axis=1))


def _check_tariff(name: str, tariff: TariffPrices, sites: pd.DataFrame, study: Study, notes: Notes) -> None:
    """Warn of prices that are out of order or out of scale at the grid sites on one tariff."""
    own = own_figures(sites, "grid_price", study)
    if np.isnan(own).any():
        _check_order(tariff.prices, f" on the tariff {name!r}" if name else "", study, notes)
    if np.isnan(own).all():
        return
    cheapest, dearest = np.nanargmin(own), np.nanargmax(own)
    at_cheapest = tariff.prices | {"grid": tariff.paid("grid", own[cheapest])}
    _check_order(at_cheapest, f" at site {sites['site_id'].iloc[cheapest]}", study, notes)
    if own[dearest] > _SUSPECT_RATIO * abs(study.prices.grid) > 0:
        notes.warn(
            f"Site {sites['site_id'].iloc[dearest]} has a grid_price of {own[dearest]:,g}, against a "
            f"prices.grid of {study.prices.grid:g}. Give every price per kWh, in one currency and not in "
            "cents."
        )


def _check_trade(tariffs: list[TariffPrices], study: Study, notes: Notes) -> None:
    if len(tariffs) > 1 and _has_trade(study):
        highest_sell = np.max([tariff.prices["peer_sell"] for tariff in tariffs], axis=0)
        lowest_buy = np.min([tariff.prices["peer_buy"] for tariff in tariffs], axis=0)
        if (highest_sell > lowest_buy + _TOLERANCE).any():
            notes.warn(
                "peer_sell on one tariff is above peer_buy on another, so sites earn money just by trading "
                "with each other. Check the prices."
            )


def _from_market(market: Floats, study: Study, notes: Notes) -> dict[str, Floats]:
    charges = study.day_ahead
    prices = {"grid": market + charges.network_charge}
    if charges.sets == "grid":
        notes.assume_defaults(charges, "day_ahead", keys=["network_charge"])
        return prices
    notes.assume_defaults(charges, "day_ahead")
    if changed := [f"prices.{n}" for n in TRADED[1:] if getattr(study.prices, n) != getattr(Prices(), n)]:
        notes.warn(
            f"Peer and export prices follow the day-ahead market, in place of {', '.join(changed)}. "
            'To keep yours, set day_ahead.sets = "grid".'
        )
    return prices | {
        "peer_buy": market + charges.peer_charge_fraction * charges.network_charge,
        "peer_sell": market,
        "export": market - charges.export_fee,
    }


def _check_magnitudes(given: dict[str, Floats], study: Study, notes: Notes) -> None:
    for name, price in given.items():
        if (mean := np.abs(price).mean()) > _SUSPECT_RATIO * abs(study.prices.grid) > 0:
            notes.warn(
                f"series.prices: {name} averages {mean:,.4g} per kWh, against a prices.grid of "
                f'{study.prices.grid:g}. If it is per MWh, write the header as "{name} (per MWh)".'
            )


def _check_order(prices: dict[str, Floats], whose: str, study: Study, notes: Notes) -> None:
    def warn(where: Bools, fault: str, result: str) -> None:
        if where.any():
            when = "" if where.all() else f" in {where.sum():,} of {len(where):,} slots"
            notes.warn(f"{fault}{whose}{when}, so {result}. Check the prices.")

    grid, peer_buy, peer_sell, export = (prices[name] for name in TRADED)
    warn(
        export > grid + _TOLERANCE,
        "The export price is above the grid price",
        "sites sell what they could use",
    )
    if _has_trade(study):
        warn(
            peer_sell > peer_buy + _TOLERANCE,
            "peer_sell is above peer_buy",
            "sites earn money just by trading with each other",
        )
        # A trade replaces a purchase at one site and an export at another.
        if ((grid - peer_buy) + (peer_sell - export) < -_TOLERANCE).all():
            notes.warn(
                f"peer_buy - peer_sell is above grid - export{whose}, so peer trade never pays. "
                "Check the prices."
            )
