import numpy as np
import pandas as pd
import pytest

from geoshare.errors import InputError
from tests.energy.made import hours, run, series_file, sites_at, warned, write

ONE = sites_at(ids="A")


def read(path, stamps, *, header="time", values=None, **settings):
    columns = {} if values is None else {"A": values}
    return run(
        ONE, series={"load": series_file(path / "load.csv", stamps, header=header, **columns), **settings}
    )


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M",
        "%Y/%m/%d %H:%M:%S.000",
        "%Y%m%d:%H%M",
        "%Y%m%d%H%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %Hh%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        "%a, %B %d, %Y %H:%M",
    ],
)
def test_stamps_as_people_write_them(tmp_path, pattern):
    times = hours("2025-06-12 11:00", 30)
    series, notes = read(tmp_path, times.strftime(pattern))
    assert series.times.equals(times)
    assert series.load_kwh[0].tolist() == list(range(1, 31))
    assert "series.timezone" not in notes.assumptions
    assert not notes.warnings


def test_spreadsheet_and_unix_numbers(tmp_path):
    assert read(tmp_path, ["45810.5", "45810.541666"])[0].times.equals(hours("2025-06-02 12:00", 2))
    series, _ = read(tmp_path, ["1748865600", "1748869200"])
    assert series.times[0] == pd.Timestamp("2025-06-02 12:00Z")
    assert series.hour_of_day.tolist() == [14, 15]


def test_day_and_month_are_told_by_the_next_day_or_asked_for(tmp_path):
    times = hours("2025-02-01", 30)
    for pattern in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert read(tmp_path, times.strftime(pattern))[0].times.equals(times)
    one_day = ["01/02/2025 00:00", "01/02/2025 01:00"]
    with pytest.raises(InputError, match=r"row 2, 3: '01/02/2025 00:00'.*series\.date_order"):
        read(tmp_path, one_day)
    assert read(tmp_path, one_day, date_order="month-first")[0].times[0] == pd.Timestamp("2025-01-02")


@pytest.mark.parametrize(
    ("start", "freq"), [("2025-03-29", "h"), ("2025-10-25", "15min"), ("2025-03-28", "8h")]
)
def test_regular_stamps_stay_as_written_across_a_clock_change(tmp_path, start, freq):
    times = hours(start, 200, freq=freq)
    series, notes = read(tmp_path, times)
    assert series.times.equals(times)
    assert series.load_kwh[0] / series.slot_h == pytest.approx(np.arange(1, 201))
    assert notes.assumptions["clock of load.csv"]["value"] == "UTC+01:00 all year"


@pytest.mark.parametrize("start", ["2025-03-29 20:00", "2025-10-25 20:00"])
@pytest.mark.parametrize("form", ["naive", "offsets", "newest first", "ends", "wall ends"])
def test_stamps_that_follow_the_clock_changes(tmp_path, start, form):
    times, hour = hours(start, 12, tz="Europe/Paris"), pd.Timedelta(hours=1)
    values, wall = np.arange(12.0), times.tz_localize(None)
    stamps = {
        "naive": wall,
        "offsets": times,
        "newest first": wall[::-1],
        "ends": (times + hour).tz_localize(None),
        "wall ends": wall + hour,
    }[form]
    series, notes = run(
        ONE,
        series={
            "load": series_file(tmp_path / "load.csv", stamps, A=values[::-1] if "first" in form else values),
            "stamps": "end" if "ends" in form else None,
        },
    )
    assert series.times.equals(times)
    assert series.load_kwh[0].tolist() == values.tolist()
    assert notes.assumptions["series.timezone"]["value"] == "Europe/Paris"
    assert not notes.warnings


def test_hour_ending_stamps_are_told_by_header_or_by_24(tmp_path):
    day = hours("2025-06-02", 24)
    assert read(tmp_path, day + pd.Timedelta(hours=1), header="Hour ending")[0].times.equals(day)
    file = write(tmp_path / "split.csv", "Date,Hour,A", *(f"2025-06-02,{h},{h}" for h in range(1, 25)))
    assert run(ONE, series={"load": file})[0].times.equals(day)
    assert warned(read(tmp_path, day + pd.Timedelta(hours=1))[1], "series.load.stamps")


def test_a_utc_file_is_aligned_with_a_local_one(tmp_path):
    sun = series_file(tmp_path / "sun.csv", hours("2025-06-02", 24), header="time (UTC)", A=np.arange(24))
    series, notes = read(tmp_path, hours("2025-06-02 12:00", 2), renewable=sun)
    assert series.renewable_kwh.tolist() == [[10, 11]]
    assert series.times.tz is None
    assert "series.timezone" in notes.assumptions
    series, notes = read(tmp_path, hours("2025-06-02 12:00", 2), renewable=sun, timezone="asia/kolkata")
    assert series.renewable_kwh.tolist() == [[6.5, 7.5]]
    assert "series.timezone" not in notes.assumptions


def test_naive_files_of_different_spans_meet_stamp_to_stamp(tmp_path):
    times = hours("2025-03-01", 24 * 60)
    sun = series_file(tmp_path / "sun.csv", times, A=times.hour)
    assert read(tmp_path, hours("2025-04-20 12:00", 2), renewable=sun)[0].renewable_kwh.tolist() == [[12, 13]]


def test_slot_lengths_are_aligned_and_energy_is_kept(tmp_path):
    sun = series_file(tmp_path / "sun.csv", hours("2024-02-28 23:00", 8, freq="15min"))
    series, _ = read(tmp_path, hours("2024-02-28 23:00", 2), renewable=sun)
    assert series.renewable_kwh.tolist() == [[2.5, 6.5]]
    assert series.times[1].day == 29
    series, _ = read(tmp_path, hours("2024-02-28 23:00", 2), renewable=sun, slot_minutes=30)
    assert series.load_kwh.tolist() == [[0.5, 0.5, 1, 1]]
    series, _ = read(tmp_path, hours("2025-06-02", 3, freq="10min"))
    assert (series.slot_h, series.load_kwh.sum()) == (0.25, pytest.approx(1))


def test_short_gaps_are_filled_and_long_ones_name_their_rows(tmp_path):
    times, values = hours("2025-06-02", 12), np.arange(12.0)
    series, notes = read(
        tmp_path, times.delete([3, 4]), values=np.where(values == 8, np.nan, values)[np.r_[:3, 5:12]]
    )
    assert series.load_kwh[0].tolist() == values.tolist()
    assert warned(notes, "3 missing values of A", "row 5, 8")
    with pytest.raises(InputError, match=r"4 h between rows 4 and 5 \(from 2025-06-02 03:00\).*max_gap_h"):
        read(tmp_path, times.delete([3, 4, 5, 6]))
    values[2:7] = np.nan
    with pytest.raises(InputError, match="A for 5 h in rows 4 to 8"):
        read(tmp_path, times, values=values)
    assert read(tmp_path, times, values=values, max_gap_h=5)[0].load_kwh[0].tolist() == list(range(12))


def test_repeated_rows_count_once_unless_they_differ(tmp_path):
    times = hours("2025-06-02", 3)[[0, 1, 2, 1]]
    series, notes = read(tmp_path, times, values=[1, 2, 3, 2])
    assert series.load_kwh.tolist() == [[1, 2, 3]]
    assert warned(notes, "row 5 repeats")
    with pytest.raises(InputError, match="rows 3, 5: the same time has different values"):
        read(tmp_path, times)


def test_a_file_for_another_period_is_refused(tmp_path):
    sun = series_file(tmp_path / "sun.csv", hours("2025-06-02", 23))
    series, notes = read(tmp_path, hours("2025-06-02", 24), renewable=sun)
    assert series.renewable_kwh[0, -2:].tolist() == [23, 23]
    assert warned(notes, "nearest value")
    with pytest.raises(InputError, match=r"covers 2025-06-02 00:00 to 2025-06-02 23:00.*same period"):
        read(tmp_path, hours("2025-06-02", 48), renewable=sun)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["2025-06-02 00:00"], "two slots or more"),
        (["2025-02-28 23:00", "2025-02-29 00:00"], "row 3: '2025-02-29 00:00' is not a date"),
        (["2025-06-02 00:00", ""], "row 3: '' is not a date"),
        (["0", "1"], "row 2, 3: '0' is not a date"),
        (["2025-06-02 00:00Z", "2025-06-02 01:00"], "row 3.*has no time zone"),
        (["2025-06-02", "2025-06-03"], "last 24 h"),
        ([f"2025-06-02 {t}" for t in ("00:00", "01:00", "02:00", "03:00", "04:20")], "row 6.*does not fit"),
    ],
)
def test_unusable_stamps(tmp_path, stamps, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, stamps)
