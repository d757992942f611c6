"""Outages on typical days. Run as a module, it prints the table in docs/model.md."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geoshare.clock import runs
from geoshare.energy import build_series, read_inputs
from geoshare.notes import Notes
from geoshare.study import Study
from tests.energy.made import hours, run, series_file, sites_at

WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
EVENINGS = {"from_hour": 18, "to_hour": 21}
SCHEDULES = [
    {"feeder": "F0", "from_hour": 22, "to_hour": 2},
    {"feeder": "F1", "from_hour": 18, "to_hour": 23, "weekdays": WORKDAYS},
    {"feeder": "F2", "from_hour": 16, "to_hour": 20, "months": [6, 7, 8]},
]


def drawn(per_year, mean_h):
    return {"per_year": per_year, "mean_h": mean_h}


# The number of feeders, and their outages; None is a log in which some cuts take all feeders.
KINDS = {
    "2 cuts a year of 24 h": (3, [drawn(2, 24)]),
    "50 of 4 h": (3, [drawn(50, 4)]),
    "300 of 1.5 h": (3, [drawn(300, 1.5)]),
    "700 of 6 h": (3, [drawn(700, 6)]),
    "Nightly, weekday and summer schedules": (3, SCHEDULES),
    "A daily schedule, and 6 of 20 h": (3, [EVENINGS, drawn(6, 20)]),
    "A log with 6 cuts of all feeders": (3, None),
    "30 feeders, 50 of 4 h": (30, [drawn(50, 4)]),
    "30 feeders, 2 of 24 h": (30, [drawn(2, 24)]),
}


def shared_log(folder, random):
    rows = [
        (feeder, hours("2025-01-01", 8700)[random.integers(8700)], np.ceil(random.exponential(mean_h)))
        for feeder, count, mean_h in (("", 6, 10), ("F0", 30, 3), ("F1", 5, 8), ("F2", 80, 2))
        for _ in range(count)
    ]
    pd.DataFrame(rows, columns=["feeder", "start", "duration_h"]).to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


def beyond(series, first_h):
    """Each site's weighted slots out after the first hours of each outage."""
    totals = []
    for out in series.outage:
        starts, ends = runs(out)
        age_h = (np.flatnonzero(out) - np.repeat(starts, ends - starts)) * series.slot_h
        totals.append(series.weight[out][age_h >= first_h].sum())
    return np.array(totals)


def errors(kind, days, seed, folder):
    """How far a sample is from the year, as shares of a feeder's hours out; of a pair's, the fewer."""
    (count, outages), random = KINDS[kind], np.random.default_rng(seed)
    x, y = random.random((2, count)) / 10
    names = [f"F{n}" for n in range(count)]
    sites, notes = sites_at((7 + x, y + 9), names, feeder=names), Notes(quiet=True)
    study = Study(
        seed=seed, outages=outages or [], series={} if outages else {"outages": shared_log(folder, random)}
    )
    inputs = read_inputs(study, sites, notes)
    full, sample = (build_series(sites, inputs, study, notes, typical_days=n) for n in (0, days))
    total = beyond(full, 0)
    by_age = [np.abs(beyond(sample, h) - beyond(full, h)) / total for h in (0, 2, 4, 8)]
    together = [(series.outage * series.weight) @ series.outage.T for series in (sample, full)]
    pairs = np.abs(together[0] - together[1]) / np.minimum.outer(total, total)
    nearest = np.hypot(x - x[:, None], y - y[:, None]).argsort(axis=1)[:, 1]
    return {
        "days": len(sample.times) // 24,
        "hours": by_age[0].max(),
        "long": np.max(by_age[1:]),
        "nearest": pairs[np.arange(count), nearest].mean(),
        "pair": pairs[np.triu_indices(count, 1)].max(),
        "announced": (np.abs(sample.announced @ sample.weight - full.announced.sum(axis=1)) / total).max(),
    }


@pytest.mark.parametrize("days", [12, 24])
@pytest.mark.parametrize("kind", KINDS)
def test_a_sample_keeps_the_hours_the_long_outages_and_the_overlap(tmp_path, kind, days):
    found = errors(kind, days, 0, tmp_path)
    assert days <= found["days"] <= days + 12
    assert max(found["hours"], found["announced"]) < 0.5 / days
    assert found["long"] < 0.07
    assert found["nearest"] < 0.08
    if KINDS[kind][0] == 3:
        assert found["pair"] < 0.2


def test_a_daily_schedule_keeps_its_hours_and_needs_no_more_days():
    sample, _ = run(outages=[EVENINGS], typical_days=12)
    assert sample.hour_of_day[sample.outage[0]].tolist() == 12 * [18, 19, 20]
    assert np.array_equal(sample.outage, sample.announced)


def test_rare_outages_go_whole_on_light_days_after_the_usual_ones():
    sites = sites_at(pv_kwp=8.0)
    usual, full = run(sites, typical_days=12)[0], run(sites, outages=[drawn(1, 30)])[0]
    sample, _ = run(sites, outages=[drawn(1, 30)], typical_days=12)
    assert sample.times[:288].sort_values().equals(usual.times)
    assert (np.diff(sample.weight) <= 0).all()
    assert sample.weight[sample.outage[0]].tolist() == [1] * 30
    assert len(runs(sample.outage[0])[0]) == 1
    assert not sample.outage[0, -12:].any()
    assert sample.renewable_kwh @ sample.weight == pytest.approx(full.renewable_kwh.sum(axis=1), rel=0.01)


@pytest.mark.parametrize("seed", range(25))
def test_any_sample_is_whole_days_that_weigh_what_the_series_does(tmp_path, seed):
    random = np.random.default_rng(seed)
    per_day, length, days = random.choice([3, 24, 48]), random.integers(4, 90), random.integers(1, 30)
    stamps = hours("2025-05-01 08:00", length * per_day, freq=f"{1440 // per_day}min")
    load = series_file(tmp_path / "load.csv", stamps, A=random.uniform(1, 5, len(stamps)))
    per_year = 10 ** random.uniform(0, 3)
    outages = [drawn(per_year, min(10 ** random.uniform(0, 2.5), 8500 / per_year)), EVENINGS][: 1 + seed % 2]
    sites = sites_at(ids="ABC", feeder=["1", "2", "1"])
    full, sample = (run(sites, series={"load": load}, outages=outages, typical_days=n)[0] for n in (0, days))
    assert sample.weight.sum() == pytest.approx(len(stamps))
    assert sample.weight[days * per_day :].max(initial=0) <= sample.weight[: days * per_day].min()
    assert not (sample.announced & ~sample.outage).any()
    assert np.array_equal(sample.outage[0], sample.outage[2])
    assert sample.outage @ sample.weight == pytest.approx(
        full.outage.sum(axis=1), rel=0.1, abs=sample.weight.max()
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for kind in KINDS:
            worst = (
                pd.DataFrame(
                    [
                        {"asked": n, **errors(kind, n, seed, Path(scratch))}
                        for n in (12, 24)
                        for seed in range(5)
                    ]
                )
                .groupby("asked")
                .max()
            )
            cells = [
                " / ".join(f"{100 * v:.0f}" for v in worst[name])
                for name in ("hours", "long", "nearest", "pair")
            ]
            print("|", " | ".join([kind, " / ".join(map(str, worst["days"])), *cells]), "|")  # noqa: T201
