"""Each site's limits, generator, set-points, standing charge and offers, from the inventory and the study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.inventory.choices import chosen
from geoshare.inventory.optional import optional_figures
from geoshare.inventory.optional_columns import POWER_FACTOR
from geoshare.study import Study
from geoshare.study.inventory import GENERATOR_MODES


@dataclass(frozen=True, eq=False)
class SiteFigures:
    """The optional figures, one for each site.

    Attributes
    ----------
    fuel_price
        Per litre. NaN in a study with no fuel curve.
    grid_limit_kw, export_limit_kw, rectifier_kw
        Infinite where there is no limit.
    grid_fixed_per_year, backup_h, pv_room_kwp, battery_room_kwh, generator_room_kw
        0 where not given.
    generator_kw
        NaN where not given: no generator on the grid, and an unlimited one off it.
    connection_cost
        NaN where no connection is on offer, as at every site that is on the grid.
    controller_cost
        NaN where no controller is on offer.
    battery_type, generator_mode
        A position in the study's `battery_types` and in `GENERATOR_MODES`; -1 where not given.
    generator_stop_fraction, float_fraction, uptime_target, litres_per_year, run_hours_per_year
        NaN where not given.
    grid_hours_per_day
        24 where not given, and at a site that is off the grid and is offered no connection.
    """

    fuel_price: Floats
    grid_limit_kw: Floats
    export_limit_kw: Floats
    grid_fixed_per_year: Floats
    backup_h: Floats
    pv_room_kwp: Floats
    battery_room_kwh: Floats
    generator_kw: Floats
    connection_cost: Floats
    generator_room_kw: Floats
    controller_cost: Floats
    rectifier_kw: Floats
    battery_type: Ints
    generator_mode: Ints
    generator_stop_fraction: Floats
    float_fraction: Floats
    uptime_target: Floats
    litres_per_year: Floats
    run_hours_per_year: Floats
    grid_hours_per_day: Floats


def site_figures(sites: pd.DataFrame, study: Study) -> SiteFigures:
    """Return the optional figures of some sites, with `[site_defaults]` where the inventory has none.

    Parameters
    ----------
    sites
        Any rows of a loaded inventory.
    study
        Gives the defaults, the fuel price and the columns that are switched off.
    """

    def column(name: str, blank: float = np.nan) -> Floats:
        return _filled(own_figures(sites, name, study), blank)

    on_grid, quote = is_on_grid(sites, study), column("connection_cost")
    fuel_price = study.generator.fuel_price
    kva = study.site_defaults.generator_kva
    usual_kw = study.site_defaults.generator_kw if kva is None else POWER_FACTOR * kva
    return SiteFigures(
        fuel_price=np.full(len(sites), np.nan) if fuel_price is None else column("fuel_price", fuel_price),
        grid_limit_kw=column("grid_limit_kw", np.inf),
        export_limit_kw=column("export_limit_kw", np.inf),
        grid_fixed_per_year=column("grid_fixed_per_year"),
        backup_h=column("backup_h"),
        pv_room_kwp=column("pv_room_kwp"),
        battery_room_kwh=column("battery_room_kwh"),
        generator_kw=_filled(given_rating_kw(sites, study), usual_kw),
        connection_cost=np.where(on_grid, np.nan, quote),
        generator_room_kw=column("generator_room_kw"),
        controller_cost=column("controller_cost"),
        rectifier_kw=column("rectifier_kw", np.inf),
        battery_type=chosen(sites, "battery_type", type_names(study), study),
        generator_mode=chosen(sites, "generator_mode", GENERATOR_MODES, study),
        generator_stop_fraction=column("generator_stop_fraction"),
        float_fraction=column("float_fraction"),
        uptime_target=column("uptime_target"),
        litres_per_year=column("litres_per_year"),
        run_hours_per_year=column("run_hours_per_year"),
        grid_hours_per_day=np.where(on_grid | ~np.isnan(quote), column("grid_hours_per_day", 24.0), 24.0),
    )


def type_names(study: Study) -> list[str]:
    """List the names of the study's battery types."""
    return [kind.name for kind in study.battery_types]


def own_figures(sites: pd.DataFrame, name: str, study: Study) -> Floats:
    """Return an optional column, with its `[site_defaults]` entry where it is empty, and else NaN."""
    return _filled(optional_figures(sites, name, study), getattr(study.site_defaults, name))


def is_on_grid(sites: pd.DataFrame, study: Study) -> Bools:
    """Tell which sites are on the grid today."""
    on_grid = sites["on_grid"] if "on_grid" in sites else pd.Series([None] * len(sites))
    return np.asarray(on_grid.astype("boolean").fillna(study.site_defaults.on_grid).to_numpy(bool))


def is_switched(figures: SiteFigures, study: Study) -> Bools:
    """Tell which sites' generators follow the fuel curve, and so are switched on and off."""
    return np.asarray((figures.generator_kw > 0) & study.has_fuel_curve)


def may_be_switched(figures: SiteFigures, study: Study) -> Bools:
    """Tell which sites have a generator on the fuel curve, or are offered one."""
    is_offered = generator_offers_kw(figures, study) > 0
    return np.asarray(is_switched(figures, study) | (is_offered & study.has_fuel_curve))


def has_given_set_points(figures: SiteFigures) -> Bools:
    """Tell which sites have a set-point that is not left to be tuned."""
    levels = [figures.generator_stop_fraction, figures.float_fraction]
    return np.asarray((figures.generator_mode >= 0) | ~np.isnan(levels).all(axis=0))


def has_set_points(figures: SiteFigures) -> Bools:
    """Tell which sites have a set-point or an uptime target, which only a controller follows."""
    return has_given_set_points(figures) | ~np.isnan(figures.uptime_target)


def has_outages(figures: SiteFigures, study: Study) -> bool:
    """Tell whether the grid can fail, by the study's own outages or by these sites' hours of grid."""
    return study.has_outages or bool((figures.grid_hours_per_day < 24).any())


def can_shed(figures: SiteFigures, study: Study) -> bool:
    """Tell whether load can go unserved: only where a supply can fail or is limited."""
    limits_kw = [figures.grid_limit_kw, figures.generator_kw, figures.rectifier_kw]
    is_limited = np.isfinite(limits_kw).any() or generator_offers_kw(figures, study).any()
    return has_outages(figures, study) or bool(is_limited)


def generator_offers_kw(figures: SiteFigures, study: Study) -> Floats:
    """Return the largest generator on offer that fits each site, or 0."""
    sizes = np.array([0.0, *sorted(study.upgrades.generator_sizes_kw)])
    return np.asarray(sizes[np.searchsorted(sizes, figures.generator_room_kw + 1e-9) - 1])


def given_rating_kw(sites: pd.DataFrame, study: Study) -> Floats:
    """Return the generator ratings in the inventory itself, from kW or else from kVA."""
    kw, kva = (optional_figures(sites, name, study) for name in ("generator_kw", "generator_kva"))
    return np.where(np.isnan(kw), POWER_FACTOR * kva, kw)


def _filled(values: Floats, blank: float | None) -> Floats:
    return values if blank is None else np.where(np.isnan(values), blank, values)
