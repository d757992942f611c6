"""Each site's limits, generator, standing charge and offers, from the inventory and the study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoshare.arrays import Bools, Floats, Ints
from geoshare.inventory.optional import (
    OPTIONAL_FIGURES,
    POWER_FACTOR,
    optional_figures,
    optional_names,
    own_headers,
)
from geoshare.notes import Notes, listed
from geoshare.study import Study
from geoshare.study.equipment import UPKEEP_SOURCE
from geoshare.study.inventory import GENERATOR_MODES, name_key


@dataclass(frozen=True, eq=False)
class SiteFigures:
    """The optional figures, one for each site.

    Attributes
    ----------
    fuel_price
        Per litre. NaN in a study with no fuel curve.
    grid_limit_kw, export_limit_kw, rectifier_kw
        Infinite where there is no limit.
    grid_fixed_per_year, backup_h, pv_room_kwp, battery_room_kwh
        0 where not given.
    generator_kw
        NaN where not given: no generator on the grid, and an unlimited one off it.
    connection_cost
        NaN where no connection is on offer, as at every site that is on the grid.
    battery_type, generator_mode
        A position in the study's `battery_types` and in `GENERATOR_MODES`; -1 where not given.
    generator_stop_fraction, float_fraction, uptime_target, litres_per_year, run_hours_per_year
        NaN where not given.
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
    rectifier_kw: Floats
    battery_type: Ints
    generator_mode: Ints
    generator_stop_fraction: Floats
    float_fraction: Floats
    uptime_target: Floats
    litres_per_year: Floats
    run_hours_per_year: Floats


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

    def position(name: str, known: list[str]) -> Ints:
        return np.asarray(pd.Index(known).get_indexer(optional_names(sites, name, study)), np.int64)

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
        generator_kw=_filled(_given_rating_kw(sites, study), usual_kw),
        connection_cost=np.where(is_on_grid(sites, study), np.nan, column("connection_cost")),
        rectifier_kw=column("rectifier_kw", np.inf),
        battery_type=position("battery_type", [name_key(kind.name) for kind in study.battery_types]),
        generator_mode=position("generator_mode", list(GENERATOR_MODES)),
        generator_stop_fraction=column("generator_stop_fraction"),
        float_fraction=column("float_fraction"),
        uptime_target=column("uptime_target"),
        litres_per_year=column("litres_per_year"),
        run_hours_per_year=column("run_hours_per_year"),
    )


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


def can_shed(figures: SiteFigures, study: Study) -> bool:
    """Tell whether load can go unserved: only where a supply can fail or is limited."""
    limits_kw = [figures.grid_limit_kw, figures.generator_kw, figures.rectifier_kw]
    return study.has_outages or bool(np.isfinite(limits_kw).any())


def note_equipment(sites: pd.DataFrame, figures: SiteFigures, study: Study, notes: Notes) -> None:
    """Record the defaults that operating these sites relies on, and warn of figures that do not fit."""
    _assume_site_defaults(sites, study, notes)
    if study.tariff_names:
        _warn_of_several("tariff", sites, study, notes)
    if study.has_outages:
        _warn_of_several("feeder", sites, study, notes)
    if can_shed(figures, study):
        notes.assume_defaults(study.prices, "prices", keys=["lost_load"])
    if study.has_outages:
        notes.assume_defaults(study.battery, "battery", keys=["empty_fraction", "recharge_h"])
    if study.battery.charges_from is None and study.charges_from == "any":
        notes.assume("battery.charges_from", "any", "the default in a study with outages or a fuel curve")
    _note_generators(sites, figures, study, notes)
    if study.battery.wear_per_kwh and study.upgrades.battery_per_kwh and figures.battery_room_kwh.any():
        notes.warn(
            "A plan pays for added batteries twice: by battery.wear_per_kwh, and by replacing them after "
            "upgrades.battery_life_years. Set the wear to 0, or give the life of an idle battery."
        )


def _warn_of_several(column: str, sites: pd.DataFrame, study: Study, notes: Notes) -> None:
    """Rows that were merged into one site may each have named another tariff or feeder."""
    if headers := own_headers(sites.columns, column, study.inventory):
        several = sites["site_id"][sites[headers[0]].astype("string").str.contains("; ", na=False)]
        if len(several):
            notes.warn(f"Sites with more than one {column} follow the first: {listed(several)}.")


def _note_generators(sites: pd.DataFrame, figures: SiteFigures, study: Study, notes: Notes) -> None:
    def warn(chosen: Bools, fault: str, remedy: str) -> None:
        if chosen.any():
            notes.warn(f"{fault}: {listed(sites['site_id'][chosen])}. {remedy}.")

    off_grid = ~is_on_grid(sites, study)
    switched = is_switched(figures, study)
    warn(
        off_grid & (figures.generator_kw == 0),
        "These sites are off the grid and have a generator_kw of 0, so no generator",
        "If the rating is unknown, leave it empty",
    )
    if not study.has_fuel_curve:
        warn(
            ~np.isnan(own_figures(sites, "fuel_price", study)),
            "The study has no fuel curve, so the fuel_price of these sites is not used",
            "Set generator.fuel_price",
        )
        return
    warn(
        off_grid & np.isnan(figures.generator_kw),
        "These off-grid sites have no generator_kw, so they pay a flat price per kWh, not the fuel curve",
        "Give their ratings, or site_defaults.generator_kw",
    )
    warn(
        switched & ~np.isnan(optional_figures(sites, "generator_price", study)),
        "These sites follow the fuel curve, so their generator_price is not used",
        "Give their fuel_price instead",
    )
    if switched.any():
        notes.assume_defaults(study.generator, "generator")
        generator = study.generator
        if generator.cost_per_run_h is None and "cost_per_kw_h" not in generator.model_fields_set:
            notes.assume("generator.cost_per_run_h", f"{generator.cost_per_kw_h} per rated kW", UPKEEP_SOURCE)


def _assume_site_defaults(sites: pd.DataFrame, study: Study, notes: Notes) -> None:
    for name in OPTIONAL_FIGURES:
        value = getattr(study.site_defaults, name)
        if value == type(study.site_defaults).model_fields[name].default:
            continue
        is_rating = name in ("generator_kw", "generator_kva")
        given = _given_rating_kw(sites, study) if is_rating else optional_figures(sites, name, study)
        if gaps := int(np.isnan(given).sum()):
            notes.assume(
                f"site_defaults.{name}", value, f"your study; used at {gaps:,} of {len(sites):,} sites"
            )


def _given_rating_kw(sites: pd.DataFrame, study: Study) -> Floats:
    kw, kva = (optional_figures(sites, name, study) for name in ("generator_kw", "generator_kva"))
    return np.where(np.isnan(kw), POWER_FACTOR * kva, kw)


def _filled(values: Floats, blank: float | None) -> Floats:
    return values if blank is None else np.where(np.isnan(values), blank, values)
