"""Price files, and the exports of wholesale markets."""

import numpy as np
import pandas as pd
import pytest

from geoshare.errors import InputError
from tests.energy.made import hours, run, series_file, warned, write

OLD = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"'
NEW = '"MTU ({})","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"'


def old_export(path, day, prices_by_hour):
    starts = [pd.Timestamp(day) + pd.Timedelta(hours=hour) for hour, _ in prices_by_hour]
    rows = [
        f'"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}","{price}","EUR"'
        for t, (_, price) in zip(starts, prices_by_hour, strict=True)
    ]
    return write(path / "market.csv", OLD, *rows)


def new_row(start, end, price, sequence="Without Sequence", area="BZN|FR"):
    return f'"{start} - {end}","{area}","{sequence}","{price}",""'


@pytest.mark.parametrize(
    ("day", "rows"),
    [("2020-03-29", [(1, 10), (2, ""), (3, -20), (4, 30)]), ("2020-10-25", [(1, 10), (2, -20), (2, 30)])],
)
def test_an_old_export_across_each_clock_change(tmp_path, day, rows):
    series, notes = run(series={"prices": old_export(tmp_path, day, rows)}, day_ahead={"network_charge": 0.1})
    market = np.array([0.01, -0.02, 0.03])
    assert series.times.equals(hours(f"{day} 01:00", 3, tz="Europe/Paris"))
    assert series.grid == pytest.approx(market + 0.1)
    assert series.peer_buy == pytest.approx(market + 0.07)
    assert series.peer_sell == pytest.approx(market)
    assert series.export == pytest.approx(market - 0.01)
    assert not notes.warnings
    assert "day_ahead.export_fee" in notes.assumptions


def test_the_market_can_set_the_grid_price_alone(tmp_path):
    settings = {"series": {"prices": old_export(tmp_path, "2020-06-02", [(0, 50), (1, 60), (2, "n/e")])}}
    settings |= {"prices": {"export": 0.04}, "currency": "CHF"}
    series, notes = run(**settings, day_ahead={"sets": "grid"})
    assert (series.grid.tolist(), series.export.tolist()) == (pytest.approx([0.2, 0.21]), [0.04, 0.04])
    assert warned(notes, "is in EUR", "CHF")
    assert warned(run(**settings)[1], "in place of prices.export")


def test_a_new_export_with_labelled_quarter_hours_at_the_clock_change(tmp_path):
    times = hours("2025-10-26 01:00", 17, freq="15min", tz="Europe/Paris").strftime("%d/%m/%Y %H:%M:%S (%Z)")
    rows = [new_row(times[i], times[i + 1], i) for i in range(16)]
    series, _ = run(series={"prices": write(tmp_path / "market.csv", NEW.format("CET/CEST"), *rows)})
    assert series.peer_sell * 1000 == pytest.approx([1.5, 5.5, 9.5, 13.5])
    assert series.hour_of_day.tolist() == [1, 2, 2, 3]


def test_a_new_export_in_utc_with_two_auctions_and_two_slot_lengths(tmp_path):
    marks = [f"01/10/2025 {time}:00" for time in ("10:00", "11:00", "11:15", "11:30", "11:45", "12:00")]
    rows = [new_row(marks[i], marks[i + 1], 10 * i + 10, "Sequence 1") for i in range(5)]
    rows += [new_row(marks[0], marks[1], 999, "Sequence 2")]
    file = write(tmp_path / "market.csv", NEW.format("UTC"), *rows)
    load = series_file(tmp_path / "load.csv", hours("2025-10-01 12:00", 4, freq="30min"))
    series, _ = run(series={"prices": file, "load": load})
    assert series.peer_sell * 1000 == pytest.approx([10, 10, 25, 45])
    write(file, NEW.format("UTC"), *rows, new_row(marks[0], marks[1], 5, area="BZN|ES"))
    with pytest.raises(InputError, match="several bidding zones"):
        run(series={"prices": file})


def test_another_years_prices_keep_season_weekday_and_hour(tmp_path):
    times = hours("2020-01-01", 8784, tz="Europe/Paris")
    file = series_file(
        tmp_path / "p.csv", times, grid=times.hour + 100 * times.day_of_week, export=times.day_of_year
    )
    series, notes = run(series={"prices": file, "year": 2025})
    assert series.hours == 8760
    # Only the hour that a clock change skips has no match.
    assert (series.grid != series.times.hour + 100 * series.times.day_of_week).sum() <= 2
    assert np.abs((series.export - series.times.day_of_year + 183) % 366 - 183).max() <= 4
    assert warned(notes, "same season and weekday")


def test_a_file_with_no_prices_is_refused(tmp_path):
    with pytest.raises(InputError, match="no column of prices among time, A"):
        run(series={"prices": series_file(tmp_path / "prices.csv", hours("2025-06-02", 2))})
