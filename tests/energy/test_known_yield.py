"""A yearly yield that the planner knows scales the modelled sun."""

import numpy as np
import pytest

from tests.energy.made import hours, run, series_file, sites_at, warned

KNOWN = {"yield_kwh_per_kwp": 1500}


def test_a_sites_own_yield_wins_over_the_studys_and_the_shape_is_kept():
    sites = sites_at(pv_kwp=[2.0, 4.0], yield_kwh_per_kwp=[1000, np.nan])
    series, notes = run(sites, solar=KNOWN)
    assert series.renewable_kwh.sum(axis=1) == pytest.approx([2 * 1000, 4 * 1500])
    modelled = run(sites_at(pv_kwp=2.0))[0].renewable_kwh[0]
    assert series.renewable_kwh[0] == pytest.approx(modelled * 2000 / modelled.sum())
    assert "sunlight at a known yield" in notes.assumptions
    assert not {"sunlight", "climate.clear_sky_fraction"} & set(notes.assumptions)


def test_other_sites_and_wind_are_left_alone():
    columns = {"pv_kwp": [2.0, 2.0], "wind_kw": [3.0, 0.0]}
    series, notes = run(sites_at(**columns, yield_kwh_per_kwp=[1000, np.nan]))
    plain, wind = run(sites_at(**columns))[0], run(sites_at(wind_kw=3.0))[0]
    assert np.array_equal(series.renewable_kwh[1], plain.renewable_kwh[1])
    assert series.renewable_kwh[0].sum() == pytest.approx(2000 + wind.renewable_kwh[0].sum())
    assert "sunlight" in notes.assumptions


@pytest.mark.parametrize("days", [0, 12])
def test_added_panels_have_it_too_and_typical_days_keep_it(days):
    sites = sites_at(pv_room_kwp=5.0, yield_kwh_per_kwp=[1000, np.nan])
    series, _ = run(sites, solar=KNOWN, typical_days=days)
    assert series.solar_kwh_per_kwp @ series.weight == pytest.approx([1000, 1500], rel=0.01)


def test_a_week_in_june_keeps_its_share_of_the_year(tmp_path):
    load = series_file(tmp_path / "load.csv", hours("2025-06-02", 168), A=3.0)
    sites = sites_at(ids="A", pv_kwp=1.0)
    scaled, modelled = (run(sites, series={"load": load}, solar=s)[0].renewable_kwh for s in (KNOWN, {}))
    assert scaled.sum() / modelled.sum() == pytest.approx(1500 / run(sites)[0].renewable_kwh.sum(), rel=0.005)


def test_metered_generation_is_never_scaled(tmp_path):
    meter = series_file(tmp_path / "sun.csv", hours("2025-06-02", 48), A=1.0)
    sites = sites_at(pv_kwp=2.0, wind_kw=[1.0, 0.0], yield_kwh_per_kwp=1000.0)
    series, notes = run(sites, series={"renewable": meter})
    assert series.renewable_kwh[0].sum() == pytest.approx(48)
    assert warned(notes, "yield_kwh_per_kwp is not used at these sites: A.")
    assert warned(run(solar=KNOWN)[1], "no site with it has modelled panels")
