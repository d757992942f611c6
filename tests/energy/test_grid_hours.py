"""Outages that are drawn from each site's hours of grid a day."""

import pickle

import numpy as np
import pytest

from geoshare import InputError
from geoshare.clock import runs
from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import run, sites_at, warned
from tests.energy.test_typical_outages import beyond

HOURS = [20.0, 16.0, 8.5, 4.0]
EVENINGS = {"from_hour": 18, "to_hour": 21}


def with_hours(hours, **columns):
    return sites_at(ids="ABCDEFGH"[: len(hours)], grid_hours_per_day=hours, **columns)


def grid_h(series):
    return 24 * (1 - series.outage @ series.weight / series.weight.sum())


def is_nested(outage):
    return not (outage[:-1] & ~outage[1:]).any()


@pytest.mark.parametrize("slot_minutes", [30, 60, 240])
def test_sites_have_their_hours_and_one_feeders_fail_together(slot_minutes):
    series, notes = run(with_hours([24, np.nan, *HOURS, 0]), series={"slot_minutes": slot_minutes})
    assert grid_h(series) == pytest.approx([24, 24, *HOURS, 0], abs=0.006)
    assert is_nested(series.outage)
    assert not series.announced.any()
    assert {"grid_hours.cut_h", "cuts for grid_hours_per_day", "prices.lost_load"} <= set(notes.assumptions)


@pytest.mark.parametrize("cut_h", [2, 4])
def test_cuts_last_as_long_as_the_setting_says(cut_h):
    series, _ = run(with_hours(HOURS), grid_hours={"cut_h": cut_h})
    mean_h = [out.sum() / len(runs(out)[0]) for out in series.outage]
    assert mean_h == pytest.approx(cut_h * 24 / np.array(HOURS), rel=0.12)


def test_feeders_and_seeds_are_independent():
    sites = with_hours([12.0] * 3, feeder=["North", "north", "South"])
    out, other = (run(sites, seed=seed)[0].outage for seed in (0, 1))
    assert np.array_equal(out[0], out[1])
    for independent in (out[2], other[0]):
        assert (out[0] & independent).mean() == pytest.approx(0.5 * 0.5, abs=0.02)


def test_a_sites_outages_depend_on_no_other_site_and_on_no_split():
    sites, study, notes = with_hours(HOURS, feeder=list("XYXY")), Study(), Notes(quiet=True)
    inputs = read_inputs(study, sites, notes)
    whole = build_series(sites, inputs, study, notes).outage
    for rows in ([3, 0], [2], [1, 3]):
        some = sites.iloc[rows]
        sent = pickle.loads(pickle.dumps(inputs.subset(some["site_id"])))
        assert np.array_equal(build_series(some, sent, study, notes).outage, whole[rows])
        assert np.array_equal(run(some)[0].outage, whole[rows])


def test_other_outages_count_towards_the_hours():
    series, notes = run(with_hours([23.0, 16.0]), outages=[EVENINGS])
    assert grid_h(series) == pytest.approx([21, 16])
    assert series.announced.sum(axis=1).tolist() == [3 * 365] * 2
    assert warned(notes, "other outages already", "A (21.0 h)")
    assert not warned(notes, "B (")


def test_the_default_fills_the_gaps_and_needs_no_other_outages():
    series, notes = run(with_hours([np.nan, 20.0]), site_defaults={"grid_hours_per_day": 12})
    assert grid_h(series) == pytest.approx([12, 20])
    assert "used at 1 of 2 sites" in notes.assumptions["site_defaults.grid_hours_per_day"]["source"]


def test_hours_that_no_site_feels_leave_the_study_without_outages():
    series, notes = run(with_hours([24.0, 0.0, 10.0], on_grid=[True, False, False]))
    assert series.outage is None
    assert warned(notes, "off the grid, so their grid_hours_per_day is not used: C.")


def test_an_offered_connection_has_its_hours():
    series, notes = run(with_hours([10.0, 0.0, 0.0], on_grid=[False, False, True], connection_cost=5000.0))
    assert grid_h(series) == pytest.approx([10, 0, 0])
    assert warned(notes, "would bring no power: B.")
    assert warned(notes, "never supplies them: C.")


def test_a_battery_must_be_able_to_recharge():
    with pytest.raises(InputError, match=r'Set battery.charges_from to "any".*columns.grid_hours_per_day'):
        run(with_hours([16.0]), battery={"charges_from": "renewable"})


@pytest.mark.parametrize("days", [4, 12])
@pytest.mark.parametrize("outages", [[], [EVENINGS], [{"per_year": 20, "mean_h": 10}]])
def test_typical_days_keep_the_hours_the_long_cuts_and_the_order_of_a_feeders_sites(days, outages):
    sites = with_hours(HOURS * 2, feeder=list("XXXXYYYY"))
    full, sample = (run(sites, typical_days=count, outages=outages)[0] for count in (0, days))
    assert grid_h(sample) == pytest.approx(HOURS * 2, abs=0.3)
    assert is_nested(sample.outage[:4])
    assert is_nested(sample.outage[4:])
    for first_h in (2, 4, 8):
        assert (np.abs(beyond(sample, first_h) - beyond(full, first_h)) < 0.12 * beyond(full, 0)).all()
    # Two feeders that are each out a third of the time are so together a ninth of it.
    assert (sample.outage[1] & sample.outage[5]) @ sample.weight / 8760 == pytest.approx(
        (full.outage[1] & full.outage[5]).mean(), abs=0.03
    )
