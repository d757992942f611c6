"""Prices, yields and assumptions that differ from site to site."""

import numpy as np
import pytest

from geoshare import InputError
from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import hours, run, series_file, sites_at, warned

nan = np.nan
DAY = hours("2025-06-02", 24)
EVENING = {"name": "Peak", "from_hour": 17.5, "to_hour": 21, "grid": 0.8, "export": 0.1}


def one_day(tmp_path, ids="ABCD", **files):
    return {"load": series_file(tmp_path / "load.csv", DAY, **dict.fromkeys(ids, 1.0)), **files}


def test_named_rows_win_over_a_sites_own_price_and_that_over_common_rows(tmp_path):
    sites = sites_at(ids="ABCD", grid_price=[nan, 0.2, nan, 0.2], Tariff=["", None, "peak", "PEAK "])
    common = {"from_hour": 12, "to_hour": 17.75, "grid": 0.4}
    series, _ = run(sites, series=one_day(tmp_path), tariffs=[EVENING, common])
    wanted = [[0.3, 0.4, 0.375, 0.3], [0.2, 0.2, 0.2, 0.2], [0.3, 0.4, 0.6, 0.8], [0.2, 0.2, 0.5, 0.8]]
    assert series.grid[:, [0, 12, 17, 18]] == pytest.approx(np.array(wanted))
    assert series.export[:, 18].tolist() == [0.05, 0.05, 0.1, 0.1]
    assert series.peer_buy.shape == series.generator.shape == (24,)


def test_both_win_over_a_price_series(tmp_path):
    prices = series_file(tmp_path / "prices.csv", DAY, grid=0.5, generator=0.9)
    columns = {"grid_price": [nan, 0.2, nan], "generator_price": [nan, nan, 0], "tariff": ["", "", "peak"]}
    sites = sites_at(ids="ABC", on_grid=[True, False, True], **columns)
    series, _ = run(sites, series=one_day(tmp_path, "ABC", prices=prices), tariffs=[EVENING])
    assert series.grid[:, [0, 18]].tolist() == [[0.5, 0.5], [0.2, 0.2], [0.5, 0.8]]
    assert series.generator[:, 0].tolist() == [0.9, 0.9, 0]


def test_sites_that_pay_alike_share_one_row_and_a_stray_tariff_column_is_ignored():
    series, notes = run(
        sites_at(grid_price=[0.25, nan], tariff=["x", "y"]), site_defaults={"grid_price": 0.25}
    )
    assert series.grid.tolist() == [0.25] * 8760
    assert "prices.grid" not in notes.assumptions
    assert notes.assumptions["site_defaults.grid_price"]["source"].endswith("1 of 2 sites")


def test_an_unknown_tariff_is_refused():
    with pytest.raises(InputError, match=r"Site A, B: no .* is named 'peek'.*site_defaults\.tariff"):
        run(site_defaults={"tariff": "peek"}, tariffs=[EVENING])


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"grid_price": [0.3, 0.01]}, {}, "above the grid price at site B"),
        ({"grid_price": [0.3, 31]}, {}, "not in cents"),
        ({}, {"tariffs": [EVENING]}, "No site on the grid follows the tariff 'peak'"),
        ({"tariff": ["a", ""]}, {"tariffs": [{"name": "a", "peer_buy": 0.1, "peer_sell": 0}]}, "on another"),
        ({"tariff": ["peak; x", None]}, {"tariffs": [EVENING]}, "more than one tariff follow the first: A"),
        ({"fuel_price": [1, nan]}, {}, "fuel_price of these sites is not used: A"),
        ({"on_grid": [True, False]}, {"generator": {"fuel_price": 1}}, "not the fuel curve: B"),
        ({"battery_room_kwh": [0, 5]}, {"battery": {"wear_per_kwh": 0.1}}, "twice"),
    ],
)
def test_figures_that_do_not_fit_together_are_pointed_out(columns, settings, words):
    assert warned(run(sites_at(**columns), **settings)[1], words)


def test_a_default_is_an_assumption_only_where_it_is_used():
    def assumed(sites=None, **settings):
        notes = run(sites, **settings)[1]
        for section in ("battery", "costs", "dispatch"):
            notes.assume_defaults(getattr(Study(), section), section)
        return set(notes.assumptions)

    plain = assumed()
    assert assumed(outages=[{"from_hour": 1, "to_hour": 2}]) - plain == {
        "prices.lost_load",
        *(f"battery.{key}" for key in ("empty_fraction", "recharge_h")),
    }
    assert assumed(sites_at(generator_kw=12)) - plain == {"prices.lost_load", "prices.generator"}
    assert assumed(sites_at(generator_kw=12), generator={"fuel_price": 1}) - plain == {
        "prices.lost_load",
        *(f"generator.{key}" for key in ("idle_l_per_kw_h", "l_per_kwh", "cost_per_run_h")),
    }


def test_added_panels_yield_what_standing_ones_do():
    far_apart = ([2.3, 5.4, 5.4], [50.6, 43.3, 43.3])
    standing, _ = run(sites_at(far_apart, "ABC", pv_kwp=[2.0, 2.0, 0.0]), series={"slot_minutes": 120})
    added, _ = run(sites_at(far_apart, "ABC", pv_room_kwp=[5, 5, 0]), series={"slot_minutes": 120})
    assert standing.solar_kwh_per_kwp is None
    assert not added.renewable_kwh.any()
    assert 2 * added.solar_kwh_per_kwp == pytest.approx(standing.renewable_kwh)


def test_a_given_yield_replaces_the_modelled_one_in_every_area(tmp_path):
    sun = np.linspace(0, 0.9, 24)
    study = Study(series={"solar_per_kwp": series_file(tmp_path / "sun.csv", DAY, kw_per_kwp=sun)})
    sites, notes = sites_at(pv_kwp=[0.0, 10.0], pv_room_kwp=3.0), Notes(quiet=True)
    inputs = read_inputs(study, sites, notes)
    series = build_series(sites[1:], inputs.subset("B"), study, notes)
    assert series.renewable_kwh == pytest.approx(10 * sun[None])
    assert series.solar_kwh_per_kwp == pytest.approx(sun[None])
    assert "sunlight" not in notes.assumptions


def test_a_site_without_a_given_yield_is_modelled(tmp_path):
    sites = sites_at(pv_kwp=2.0, pv_room_kwp=3.0)
    files = one_day(
        tmp_path, "AB", solar_per_kwp=series_file(tmp_path / "sun.csv", DAY, B=np.linspace(0, 0.9, 24))
    )
    series, notes = run(sites, series=files)
    assert series.renewable_kwh[0] == pytest.approx(
        run(sites, series=one_day(tmp_path, "AB"))[0].renewable_kwh[0]
    )
    assert series.solar_kwh_per_kwp[1] == pytest.approx(np.linspace(0, 0.9, 24))
    assert warned(notes, "yield is modelled: A")


def test_peer_prices_are_assumed_only_where_sites_may_trade():
    assert "prices.peer_buy" in run(dispatch={"sharing": "grid"})[1].assumptions
    assert "prices.peer_buy" not in run(dispatch={"sharing": "cable"})[1].assumptions
