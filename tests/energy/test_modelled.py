import pickle

import numpy as np
import pandas as pd
import pytest

from geoshare.energy import build_series, read_inputs
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import PARIS, hours, run, series_file, sites_at, warned


def solar(position=PARIS, **settings):
    return run(sites_at(position, ["A"], pv_kwp=1.0), **settings)[0]


def test_the_year_has_8760_ordered_hours_and_keeps_each_mean_load():
    series, notes = run(sites_at(load_kw=[2.0, np.nan]))
    assert series.hours == len(series.times) == 8760
    assert (np.diff(series.times) == pd.Timedelta(hours=1)).all()
    assert series.load_kwh.mean(axis=1) == pytest.approx([2, 3], rel=1e-12)
    assert series.load_kwh.flags.c_contiguous
    assert (series.weight == 1).all()
    assert not series.is_sample
    assert notes.assumptions["series.timezone"]["value"] == "Europe/Paris"


def test_load_follows_the_local_clock_in_summer_and_winter():
    series, _ = run()
    shape = series.load_kwh[0] / 3
    assert shape[series.hour_of_day == 4] == pytest.approx(0.76, abs=0.005)
    assert shape[series.hour_of_day == 18] == pytest.approx(1.14, abs=0.005)
    assert (series.hour_of_day == series.times.hour).all()
    assert np.ptp(run(load_shape={"swing": 0})[0].load_kwh) == 0


@pytest.mark.parametrize("position", [PARIS, (-71.3, -29.9), (166.9, -0.5), (-172.0, -13.8), (85.3, 27.7)])
def test_solar_is_centred_on_solar_noon_and_gives_a_believable_yield(position):
    series = solar(position)
    utc = series.times.tz_convert("UTC")
    solar_hour = (utc.hour + utc.minute / 60 + 0.5 + position[0] / 15) % 24
    power = series.renewable_kwh[0]
    assert np.average(solar_hour, weights=power) == pytest.approx(12, abs=0.1)
    assert not power[(solar_hour < 3.5) | (solar_hour > 20.5)].any()
    assert 1000 < power.sum() < 1700


def test_seasons_and_panels_suit_the_hemisphere():
    south = solar((147.3, -42.9))
    by_month = pd.Series(south.renewable_kwh[0]).groupby(south.times.month).sum()
    assert by_month[12] > 1.5 * by_month[6]
    assert solar((147.3, -42.9), solar={"azimuth_deg": 180}).renewable_kwh.sum() < 0.7 * by_month.sum()
    arctic = solar((15.6, 78.2))
    assert not arctic.renewable_kwh[0, arctic.times.month == 12].any()


def test_the_seed_orders_the_cloud_but_hardly_moves_the_yield():
    first, again, other = (solar(seed=seed).renewable_kwh for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert np.abs(first - other).max() > 0.3
    assert other.sum() == pytest.approx(first.sum(), rel=0.01)
    assert solar(climate={"clear_sky_fraction": 1}).renewable_kwh.sum() > 1.3 * first.sum()


def test_a_site_does_not_depend_on_the_others_and_neighbours_share_their_weather():
    sites = sites_at(([2.249, 2.251, 5.4], [48.8, 48.8, 43.3]), "ABC", pv_kwp=5.0, wind_kw=1.0)
    together = run(sites)[0].renewable_kwh
    assert np.array_equal(run(sites.iloc[[2, 1]])[0].renewable_kwh, together[[2, 1]])
    assert np.abs(together[0] - together[1]).sum() < 0.005 * together[0].sum()


def test_the_inventory_can_turn_panels_but_an_antenna_azimuth_cannot():
    sites = sites_at(ids="ABC", pv_kwp=1.0, pv_azimuth_deg=["90", "270,0", None], azimuth=0)
    series, _ = run(sites)
    east, west, south = series.renewable_kwh @ series.hour_of_day / series.renewable_kwh.sum(axis=1)
    assert east + 0.5 < south < west - 0.5
    assert np.array_equal(series.renewable_kwh[2], solar().renewable_kwh[0])
    with pytest.raises(InputError, match=r"site B: pv_tilt is 'steep'"):
        run(sites_at(pv_kwp=1.0, pv_tilt=["20", "steep"]))


def test_modelled_wind_has_its_stated_mean_and_is_warned_about():
    sites = sites_at(wind_kw=[40.0, 0.0])
    series, notes = run(sites, wind={"hub_height_m": 10, "power_curve": [(0, 0), (40, 1)]})
    assert series.renewable_kwh.mean(axis=1) == pytest.approx([4.5, 0], rel=0.01)
    assert warned(notes, "invented mean speed")
    assert not run(sites, climate={"wind_speed_m_s": 6})[1].warnings


def test_only_figures_that_were_used_are_assumptions():
    assumed = run(sites_at(pv_kwp=1.0), solar={"albedo": 0.3}, prices={"grid": 0.31})[1].assumptions
    assert {"solar.losses_fraction", "solar.tilt_deg", "climate.clear_sky_fraction", "prices.export"} <= {
        *assumed
    }
    assert not {"solar.albedo", "prices.grid", "prices.generator", "wind.power_curve"} & {*assumed}
    assumed = run(sites_at(on_grid=False))[1].assumptions
    assert [name for name in assumed if name.startswith(("solar", "climate", "prices"))] == [
        "prices.generator"
    ]


def test_sites_in_several_zones_are_warned_about():
    _, notes = run(sites_at(([-3.7, -3.6, -9.1], [40.4, 40.4, 38.7]), "ABC"))
    assert warned(notes, "Europe/Lisbon", "follow Europe/Madrid")


def test_long_slots_hold_the_energy_of_their_hours():
    hourly = solar(series={"timezone": "UTC"})
    long = solar(series={"timezone": "UTC", "slot_minutes": 480})
    assert long.renewable_kwh[0] == pytest.approx(hourly.renewable_kwh.reshape(-1, 8).sum(axis=1))
    assert long.load_kwh[0] == pytest.approx(hourly.load_kwh.reshape(-1, 8).sum(axis=1))


def test_inputs_travel_without_their_files(tmp_path):
    file = series_file(tmp_path / "load.csv", hours("2025-06-02", 3), A=[1, 2, 3], B=[4, 5, 6])
    study, sites, notes = Study.model_validate({"series": {"load": file}}), sites_at(pv_kwp=1.0), Notes()
    inputs = read_inputs(study, sites, notes)
    series_file(file, hours("2025-06-02", 3), A=[9, 2, 3], B=[4, 5, 6])
    changed = read_inputs(study, sites, notes)
    file.unlink()
    part = pickle.loads(pickle.dumps(inputs.subset(["B"])))
    assert (part.metered_load_ids, part.metered_renewable_ids) == ({"B"}, set())
    assert build_series(sites.iloc[1:], part, study, notes).load_kwh.tolist() == [[4, 5, 6]]
    assert part.fingerprint() == inputs.subset(["B"]).fingerprint()
    assert changed.fingerprint() != inputs.fingerprint()
