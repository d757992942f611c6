import numpy as np
import pytest

from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import hours, run, series_file, sites_at, warned

PEAK = {"from_hour": 17, "to_hour": 21, "weekdays": ["mon", "tue", "wed", "thu", "fri"], "grid": 0.6}


@pytest.mark.parametrize(("days", "seed"), [(12, 0), (12, 1), (24, 2)])
def test_typical_days_keep_the_means_and_the_surplus(days, seed):
    sites = sites_at(([2.3, 5.4], [50.6, 43.3]), pv_kwp=12.0)
    full, _ = run(sites, seed=seed, tariffs=[PEAK])
    sample, _ = run(sites, seed=seed, tariffs=[PEAK], typical_days=days)
    assert (sample.is_sample, sample.hours, len(sample.times)) == (True, 8760, days * 24)
    assert sample.weight.sum() == pytest.approx(8760)
    assert sample.weight.max() < 1.5 * sample.weight.min()
    assert (np.ptp(sample.weight.reshape(days, 24), axis=1) == 0).all()
    assert sample.times.is_monotonic_increasing
    assert len(set(sample.times.quarter)) == 4
    assert sample.renewable_kwh == pytest.approx(full.renewable_kwh[:, full.times.get_indexer(sample.times)])
    assert sample.load_kwh @ sample.weight == pytest.approx(full.load_kwh.sum(axis=1), rel=1e-12)
    assert sample.renewable_kwh @ sample.weight == pytest.approx(full.renewable_kwh.sum(axis=1), rel=0.01)
    assert sample.grid @ sample.weight == pytest.approx(full.grid.sum(), rel=0.01)
    surplus, whole = (np.maximum(s.renewable_kwh - s.load_kwh, 0) @ s.weight for s in (sample, full))
    assert surplus == pytest.approx(whole, rel=0.04)


def test_every_area_gets_the_same_days():
    sites, study, notes = sites_at(([2.3, 5.4], [50.6, 43.3]), pv_kwp=[0.0, 9.0]), Study(), Notes()
    inputs = read_inputs(study, sites, notes)
    north, south = (
        build_series(sites[sites.site_id == name], inputs.subset([name]), study, notes, typical_days=6)
        for name in "AB"
    )
    assert north.times.equals(south.times)
    assert np.array_equal(north.weight, south.weight)


def test_metered_days_start_at_midnight_and_stand_for_the_ragged_ends_too(tmp_path):
    load = np.repeat(np.random.default_rng(0).uniform(1, 5, 41), 48)[26:-5]
    file = series_file(tmp_path / "load.csv", hours("2025-06-01 13:00", len(load), freq="30min"), A=load)
    sample, _ = run(series={"load": file}, typical_days=5)
    assert sample.hour_of_day.tolist() == 5 * np.arange(0, 24, 0.5).tolist()
    assert sample.weight.sum() == pytest.approx(len(load))
    assert sample.load_kwh[0] @ sample.weight == pytest.approx(load.sum() / 2, rel=0.005)


@pytest.mark.parametrize(("slots", "days", "kept"), [(2, 1, 2), (48, 2, 48), (48, 1, 24), (240, 9, 216)])
def test_only_a_longer_series_is_sampled(tmp_path, slots, days, kept):
    file = series_file(tmp_path / "load.csv", hours("2025-06-02", slots))
    series, _ = run(series={"load": file}, typical_days=days)
    assert (len(series.times), series.is_sample) == (kept, kept < slots)
    assert series.weight.sum() == pytest.approx(slots)


def test_slots_that_make_no_days_give_the_full_series(tmp_path):
    file = series_file(tmp_path / "load.csv", hours("2025-06-02", 50, freq="5h"))
    series, notes = run(series={"load": file}, typical_days=2)
    assert len(series.times) == 50
    assert warned(notes, "whole days")
