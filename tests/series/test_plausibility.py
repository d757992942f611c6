import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoshare.errors import InputError
from tests.energy.made import hours, run, series_file, sites_at, warned, write
from tests.series.exports import HOURS, LOAD_KW, SAMPLES, SUN_KW

ONE, SOLAR = sites_at(ids="A"), sites_at(ids="A", pv_kwp=5.0)
NAIROBI = sites_at((36.82, -1.29), "A", pv_kwp=5.0)
AT_NOON = np.roll(SUN_KW, -1) * (np.abs(HOURS.hour - 12) < 6)


def kw(tmp_path, key, header, values, *, sites=ONE, times=HOURS, shared=None, **own):
    path = series_file(tmp_path / "file.csv", times, **{header: values})
    series, notes = run(sites, series={key: {"file": path, **own}, **(shared or {})})
    return (series.load_kwh if key == "load" else series.renewable_kwh)[0] / series.slot_h, notes


def test_a_flat_load_and_wind_at_night_are_normal(tmp_path):
    assert not kw(tmp_path, "load", "Usage (kWh)", 3.0)[1].warnings[1:]
    assert not kw(tmp_path, "load", "A (kWh)", np.linspace(3, 3.5, 48))[1].warnings
    mixed = sites_at(ids="A", pv_kwp=1.0, wind_kw=4.0)
    assert not kw(tmp_path, "renewable", "A", np.roll(SUN_KW, 12), sites=mixed)[1].warnings
    assert not kw(tmp_path, "renewable", "A", LOAD_KW)[1].warnings


def test_only_the_inventorys_own_figures_are_compared_with(tmp_path):
    unknown = sites_at(ids="A", load_kw=np.nan, pv_kwp=np.nan)
    for key, values in (("load", 30 * LOAD_KW), ("renewable", 1000 * SUN_KW)):
        got, notes = kw(tmp_path, key, "A", values, sites=unknown)
        assert (got, notes.warnings) == (pytest.approx(values), [])


@pytest.mark.parametrize(("size", "unit"), [(1000, "W"), (0.001, "MW")])
def test_a_unit_that_alone_fits_is_used_and_named(tmp_path, size, unit):
    got, notes = kw(tmp_path, "load", "A", size * LOAD_KW)
    assert got == pytest.approx(LOAD_KW)
    assert warned(notes, f"read in {unit},", "load_kw", "series.load.unit")


@pytest.mark.parametrize(
    ("key", "values", "sites", "words", "setting"),
    [
        ("load", 40 * LOAD_KW, ONE, "over 6 times load_kw", {"unit": "kW"}),
        ("load", LOAD_KW / 40, ONE, "under 17% of load_kw", {"unit": "kW"}),
        ("load", np.full(48, 40001234), ONE, "like a meter's id", {"column": "Power (kW)"}),
        ("load", np.cumsum(LOAD_KW) / 25, ONE, "only rises", {"cumulative": False}),
        ("renewable", 3 * SUN_KW, SOLAR, "over 1.3 times pv_kwp", {"unit": "kW"}),
        ("renewable", np.roll(SUN_KW, 8), SOLAR, "the sun is down", {"timezone": "Europe/Paris"}),
    ],
)
def test_a_doubt_warns_in_our_layout_and_refuses_another_until_it_is_settled(
    tmp_path, key, values, sites, words, setting
):
    got, notes = kw(tmp_path, key, "A (kW)", values, sites=sites)
    assert got == pytest.approx(values)
    assert warned(notes, words)
    with pytest.raises(InputError, match=words):
        kw(tmp_path, key, "Power (kW)", values, sites=sites)
    assert kw(tmp_path, key, "Power (kW)", values, sites=sites, **setting)[0] == pytest.approx(values)


def test_power_or_energy_in_short_slots(tmp_path):
    times, unknown = hours("2025-06-16", 48, freq="15min"), sites_at(ids="A", load_kw=np.nan)
    assert kw(tmp_path, "load", "Value", LOAD_KW / 4, times=times)[0] == pytest.approx(LOAD_KW)
    with pytest.raises(InputError, match="kW or kWh in each 15 min"):
        kw(tmp_path, "load", "Value", LOAD_KW, times=times, sites=unknown)
    got, notes = kw(tmp_path, "load", "A", LOAD_KW / 4, times=times)
    assert got == pytest.approx(LOAD_KW / 4)
    assert warned(notes, "only kWh fits load_kw")


def test_generation_in_utc_is_moved_only_if_nothing_speaks_against_it(tmp_path):
    in_utc = {"sites": NAIROBI, "times": HOURS - pd.Timedelta(hours=3)}
    moved = "read as UTC"
    assert warned(kw(tmp_path, "renewable", "A", AT_NOON, **in_utc)[1], moved)
    assert not kw(tmp_path, "renewable", "A", AT_NOON, sites=NAIROBI)[1].warnings
    load = series_file(tmp_path / "load.csv", in_utc["times"], A=LOAD_KW)
    for shared in ({"timezone": "Africa/Nairobi"}, {"load": load}):
        notes = kw(tmp_path, "renewable", "A", AT_NOON, shared=shared, **in_utc)[1]
        assert warned(notes, "may be in UTC", "series.renewable.timezone")
        assert not warned(notes, moved)


def test_a_running_total_keeps_its_energy_over_a_gap_a_dropout_and_a_new_meter(tmp_path):
    readings = 5000 + 3.0 * np.arange(120)
    readings[[10, 11]], readings[20] = np.nan, 0
    assert kw(tmp_path, "load", "A (kWh)", readings, times=hours("2025-06-16", 120))[0] == pytest.approx(
        [3] * 119
    )
    readings[10:21] = 5000 + 3.0 * np.arange(10, 21)
    readings[60:] -= 4000
    got, notes = kw(tmp_path, "load", "A (kWh)", readings, times=hours("2025-06-16", 120))
    assert got == pytest.approx([3] * 119)
    assert warned(notes, "1 missing values")


def test_a_steady_rise_is_a_running_total_only_if_it_is_the_sites_load(tmp_path):
    assert kw(tmp_path, "load", "A", 2.5 * np.arange(48))[0].tolist() == [2.5] * 47
    got, notes = kw(tmp_path, "load", "A", 0.1 * np.arange(48))
    assert got == pytest.approx(0.1 * np.arange(48))
    assert warned(notes, "only rises")


def test_empty_days_are_not_nights(tmp_path):
    values = np.where(SUN_KW > 0, SUN_KW, np.nan)
    values[8:19] = np.nan
    with pytest.raises(InputError, match="no value of A"):
        kw(tmp_path, "renewable", "A", np.roll(values, 24), sites=SOLAR, times=HOURS)
    with pytest.raises(InputError, match="no value of A"):
        kw(
            tmp_path,
            "renewable",
            "A",
            np.where(SUN_KW > 0, SUN_KW, np.nan),
            sites=sites_at(ids="A", wind_kw=5.0),
        )


@pytest.mark.parametrize("filler", [0, np.nan])
def test_a_row_for_the_hour_that_the_clock_skips(tmp_path, filler):
    values = np.where(np.arange(48) == 26, filler, LOAD_KW)
    got, notes = kw(tmp_path, "load", "A", values, times=hours("2025-03-29", 48))
    assert (got, notes.warnings) == (pytest.approx(np.delete(LOAD_KW, 26)), [])
    got, notes = kw(tmp_path, "load", "A", LOAD_KW, times=hours("2025-03-29", 48), timezone="Europe/Paris")
    assert got == pytest.approx(np.delete(LOAD_KW, 26))
    assert warned(notes, "row 28 is left out", "UTC+01:00")


@pytest.mark.parametrize(("day", "count"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_hours_numbered_through_a_short_or_long_day(tmp_path, day, count):
    lines = [f"{day},{n + 1},{value}" for n, value in enumerate(LOAD_KW[:count])]
    series, notes = run(ONE, series={"load": write(tmp_path / "load.csv", "Date,Hour,A", *lines)})
    assert series.times.equals(hours(day, count, tz="Europe/Paris"))
    assert (series.load_kwh[0], notes.warnings) == (pytest.approx(LOAD_KW[:count]), [])


def test_the_stamps_of_meters_do_not_move_the_prices(tmp_path):
    load = series_file(tmp_path / "load.csv", HOURS + pd.Timedelta(hours=1), A=LOAD_KW)
    prices = series_file(tmp_path / "prices.csv", HOURS, grid=LOAD_KW / 10)
    series, notes = run(ONE, series={"load": load, "prices": prices, "stamps": "end"})
    assert series.grid.ravel() == pytest.approx(series.load_kwh[0] / 10)
    assert warned(notes, "prices.csv", "series.prices.stamps")


def test_prices_a_thousand_times_off(tmp_path):
    for header, values in (("Spot price", 80.0), ("Spot price (EUR/MWh)", 0.08)):
        with pytest.raises(InputError, match=r"averages.*series\.prices\.unit"):
            run(series={"prices": series_file(tmp_path / "p.csv", HOURS, **{header: values})})
    ours = series_file(tmp_path / "p.csv", HOURS, **{"grid (EUR/MWh)": 0.3})
    assert warned(run(series={"prices": ours})[1], "averages 0.0003 EUR a kWh")


def test_files_by_site_and_by_month_make_one_series(tmp_path):
    def part(name, site, rows):
        return {"file": series_file(tmp_path / name, HOURS[rows], kW=LOAD_KW[rows]), "site": site}

    files = [
        part("late.csv", "A", np.s_[22:]),
        part("early.csv", "A", np.s_[:24]),
        part("b.csv", "B", np.s_[2:]),
    ]
    series, notes = run(series={"load": files})
    assert series.load_kwh == pytest.approx(np.array([LOAD_KW[2:]] * 2))
    assert warned(notes, "from 2025-06-16 02:00, when b.csv starts")
    series, notes = run(ONE, series={"load": [part("x.csv", "A", np.s_[:]), part("y.csv", "A", np.s_[:])]})
    assert series.load_kwh[0] == pytest.approx(2 * LOAD_KW)
    assert warned(notes, "x.csv, y.csv", "added up")


def test_the_faults_of_all_files_come_together(tmp_path):
    bad = {key: write(tmp_path / f"{key}.csv", "time,A") for key in ("load", "prices")}
    with pytest.raises(InputError, match=r"load\.csv: there are no rows.*\n.*prices\.csv: there are no rows"):
        run(series=bad)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    watts=st.lists(st.integers(1500, 5000), min_size=60, max_size=90),
    start=st.sampled_from(["2025-03-29 20:00", "2025-10-25 20:00", "2024-02-28 12:00", "2025-12-31 12:00"]),
    minutes=st.sampled_from([15, 30, 60]),
    form=st.sampled_from(["W", "kWh", "total"]),
    stamps=st.sampled_from(["start", "end", "UTC", "offsets"]),
    newest_first=st.booleans(),
)
def test_every_way_to_write_a_meter_gives_the_same_series(
    tmp_path_factory, watts, start, minutes, form, stamps, newest_first
):
    kwh = np.array(watts) / 1000 * minutes / 60
    edges = hours(start, len(kwh) + 1, freq=f"{minutes}min", tz="Europe/Paris")
    times = edges if form == "total" else edges[1:] if stamps == "end" else edges[:-1]
    written = {"UTC": times.tz_convert(None), "offsets": times}.get(stamps, times.tz_localize(None))
    values = {"W": watts, "kWh": kwh, "total": 7000 + np.cumsum([0, *kwh])}[form]
    order = np.s_[::-1] if newest_first else np.s_[:]
    header = "Reading (W)" if form == "W" else "Reading (kWh)"
    path = series_file(
        tmp_path_factory.mktemp("meter") / "m.csv", written[order], **{header: np.round(values, 6)[order]}
    )
    own = {"end": {"stamps": "end"}, "UTC": {"timezone": "UTC"}}.get(stamps, {})
    series, _ = run(ONE, series={"load": {"file": path, **own}, "timezone": "Europe/Paris"})
    assert series.times.tz_convert("Europe/Paris").equals(edges[:-1])
    assert series.load_kwh[0] == pytest.approx(kwh)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(data=st.data())
def test_a_damaged_export_is_read_or_explained(tmp_path_factory, data):
    sample = SAMPLES[data.draw(st.sampled_from(sorted(SAMPLES)))]
    rows = [line.split(",") for line in sample.text().splitlines()]
    rows = rows[: data.draw(st.sampled_from([1, 2, 3, 5, 9, None]))]
    for _ in range(data.draw(st.integers(1, 3))):
        row = rows[data.draw(st.integers(0, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
            st.sampled_from(["", "x", "0", "-1", "25:00", "Total", "kW"])
        )
    path = write(tmp_path_factory.mktemp("export") / "e.csv", *map(",".join, rows))
    try:
        series, _ = run(
            sites_at(ids="A", pv_kwp=5.0, meter_id="40001234"),
            series={sample.key: {"file": path, **sample.settings}},
        )
    except InputError as error:
        message = str(error)
    else:
        message = (
            "e.csv" if np.isfinite([series.load_kwh, series.renewable_kwh]).all() else "a value is missing"
        )
    assert "e.csv" in message
