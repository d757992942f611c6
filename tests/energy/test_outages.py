import pickle

import numpy as np
import pytest

from geoshare import InputError
from geoshare.clock import runs
from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import run, sites_at

DRAWN = {"per_year": 40, "mean_h": 5}


def test_a_study_without_outages_ignores_the_feeder_column():
    series, _ = run(sites_at(feeder=["7/8 inch", "coax"]))
    assert (series.outage, series.announced, series.feeder.tolist()) == (None, None, [0, 0])


def test_a_schedule_is_announced_and_follows_the_local_clock():
    shedding = {"feeder": "north", "from_hour": 18, "to_hour": 20, "weekdays": ["mon"], "months": [1, 7]}
    sites = sites_at(ids="ABC", feeder=["North", "", "North"], on_grid=[True, True, False])
    series, _ = run(sites, outages=[shedding])
    cut = series.times[series.outage[0]]
    assert (len(cut), set(cut.hour), set(cut.day_name())) == (16, {18, 19}, {"Monday"})
    assert series.outage.sum(axis=1).tolist() == series.announced.sum(axis=1).tolist() == [16, 0, 16]
    assert series.feeder.tolist() == [1, 0, 1]
    with pytest.raises(InputError, match=r"entry 1\): no site is on feeder 'south'.*north"):
        run(sites, outages=[shedding | {"feeder": "south"}])


@pytest.mark.parametrize(("per_year", "mean_h"), [(2, 24), (40, 5), (700, 6), (365, 0.4)])
def test_draws_give_the_hours_stated_whatever_the_seed(per_year, mean_h):
    drawn = [{"per_year": per_year, "mean_h": mean_h}]
    series, other = (
        run(sites_at(ids="ABC", feeder=["F1", "", None]), outages=drawn, seed=seed)[0] for seed in (0, 1)
    )
    assert (
        series.outage.sum(axis=1).tolist()
        == other.outage.sum(axis=1).tolist()
        == [round(per_year * mean_h)] * 3
    )
    assert np.array_equal(series.outage[1], series.outage[2])
    assert not np.array_equal(series.outage[0], series.outage[1])
    assert not np.array_equal(series.outage, other.outage)
    if mean_h > 1:
        assert len(runs(series.outage[0])[0]) == pytest.approx(per_year, rel=0.11)


def test_draws_depend_on_the_feeders_name_alone():
    study, notes = Study(outages=[DRAWN]), Notes(quiet=True)
    sites = sites_at(ids="ABC", feeder=["F1", "F2", "F3"])
    inputs = read_inputs(study, sites, notes)
    whole = build_series(sites, inputs, study, notes)
    area = build_series(sites[:0:-1], pickle.loads(pickle.dumps(inputs.subset("BC"))), study, notes)
    assert np.array_equal(area.outage, whole.outage[:0:-1])
    assert area.feeder.tolist() == [2, 1]
    assert np.array_equal(run(sites_at(ids="Z", feeder="f3"), outages=[DRAWN])[0].outage[0], whole.outage[2])
    assert len(inputs.subset("B").outages.states) == 1


def test_the_fingerprint_follows_outages_and_tariffs():
    def fingerprint(feeders=("F1", "F2"), **settings):
        study = Study(**{"outages": [DRAWN], **settings})
        return read_inputs(study, sites_at(feeder=feeders), Notes(quiet=True)).subset("A").fingerprint()

    changed = fingerprint(("F0", "F2")), fingerprint(seed=1), fingerprint(tariffs=[{"name": "x", "grid": 1}])
    assert len({fingerprint(), fingerprint(), *changed}) == 4


@pytest.mark.parametrize(
    ("outage", "columns", "sudden"),
    [
        ({"from_hour": 1, "to_hour": 2}, {}, False),
        (DRAWN, {}, True),
        (DRAWN, {"on_grid": False}, False),
        (DRAWN, {"on_grid": False, "connection_cost": 5.0}, True),
    ],
)
def test_only_a_cut_that_a_site_could_feel_counts_as_unannounced(outage, columns, sudden):
    inputs = read_inputs(Study(outages=[outage]), sites_at(**columns), Notes(quiet=True))
    assert inputs.has_unannounced_outages is inputs.subset("A").has_unannounced_outages is sudden
