import numpy as np
import pandas as pd
import pytest

from tests.energy.made import hours, run, series_file, warned


def test_time_of_use_follows_the_local_clock_and_later_periods_win():
    tariffs = [
        {"from_hour": 22, "to_hour": 6.5, "grid": 0.1},
        {"from_hour": 17, "to_hour": 23, "weekdays": ["fri"], "months": [1, 7], "grid": 0.5, "export": 0.07},
    ]
    series, _ = run(tariffs=tariffs)
    grid = pd.Series(series.grid, series.times)
    for friday in ("2025-01-03", "2025-07-04"):
        assert grid[friday].tolist() == pytest.approx([0.1] * 6 + [0.2] + [0.3] * 10 + [0.5] * 6 + [0.1])
    assert grid["2025-07-05 18:00"] == grid["2025-08-01 18:00"] == 0.3
    assert ((series.export == 0.07) == (series.grid == 0.5)).all()
    assert set(series.peer_buy) == {0.22}


def test_a_price_file_gives_some_prices_and_the_study_the_rest(tmp_path):
    columns = {"Grid price (EUR/MWh)": [310, 320], "export_ct_kwh": [-2, 4], "peer buy": 0.2, "note": "x"}
    file = series_file(tmp_path / "prices.csv", hours("2025-06-02", 2), **columns)
    series, notes = run(series={"prices": file}, tariffs=[{"grid": 9}, {"months": [1], "peer_sell": 0.1}])
    assert np.array([series.grid, series.export, series.peer_buy, series.peer_sell]).tolist() == [
        [0.31, 0.32],
        [-0.02, 0.04],
        [0.2, 0.2],
        [0.14, 0.14],
    ]
    assert [name for name in notes.assumptions if name.startswith("prices")] == ["prices.peer_sell"]
    assert warned(notes, "column note")
    assert warned(notes, "grid price in tariffs is not used")
    assert warned(notes, "entry 2", "never applies")


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ({"peer_sell": 0.25}, "peer_sell is above peer_buy"),
        ({"export": 0.4}, "export price is above the grid"),
        ({"grid": 0.1}, "peer trade never pays"),
    ],
)
def test_prices_in_a_senseless_order_are_warned_about(prices, words):
    assert warned(run(prices=prices)[1], words)


def test_prices_per_mwh_with_no_unit_are_warned_about(tmp_path):
    file = series_file(tmp_path / "prices.csv", hours("2025-06-02", 2), grid=[80, 90])
    assert warned(run(series={"prices": file})[1], "per MWh")
