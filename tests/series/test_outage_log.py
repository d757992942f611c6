"""Logs of outages, as utilities write them."""

import numpy as np
import pytest

from geoshare import InputError
from tests.energy.made import hours, run, series_file, sites_at, warned, write


def logged(tmp_path, *lines, feeders=("F1", "F2"), start="2025-06-02", **series):
    """Three days in Paris under a log."""
    load = series_file(tmp_path / "load.csv", hours(start, 72, tz="Europe/Paris"), A=1.0, B=1.0)
    return run(
        sites_at(feeder=feeders),
        series={"load": load, "outages": write(tmp_path / "log.csv", *lines), **series},
    )


def slots(mask):
    return [np.flatnonzero(row).tolist() for row in mask]


@pytest.mark.parametrize(
    "log",
    [
        "feeder,start,end|F1,2025-06-02T22:00,2025-06-03T01:00",
        "feeder,start,end|f1 ,2025-06-02T20:00Z,2025-06-03T00:00+01:00",
        "Circuit,Outage start (UTC),Restored|F1,2025-06-02 20:00,2025-06-02 23:00",
        "Feeder name;Time off;Time on|F1;02.06.2025 21:50;03.06.2025 01:10",
        "Départ;Date de début;Date de fin|F1;02/06/2025 22:00;03/06/2025 01:00",
        "feeder,from,to|F1,6/2/2025 10:00 PM,6/3/2025 1:00 AM",
        "feeder,date,start time,end time|F1,2025-06-02,22:00,01:00",
        "feeder,StartDate,StartTime,EndDate,EndTime|F1,2 Jun 2025,22:00,3 Jun 2025,01:00",
        "feeder,start,duration_h|F1,2025-06-02 22:00,3",
        "feeder;start;Duration (min)|F1;2025-06-02 22:00;180,0",
        "feeder,date,time,duration|F1,2025-06-02,22:00,2:00:00|F1,2025-06-03,00:00,0 h 55 min",
        "feeder,start,duration_h|,,h|F1,2025-06-02 22:00,3",
        "feeder,start,hours|F1,2025-06-02 22:00,3|Total,,3",
        "feeder,start,end,duration_h|F1,2025-06-02 22:00,2025-06-02 23:00,|F1,2025-06-02 23:00,,2",
        "Outages in June||feeder,start,end|F1,2025-06-02 23:00,2025-06-03 01:00|F1,2025-06-02 "
        "22:00,2025-06-02 24:00",
        "feeder,start,end|F9,2025-06-02 09:00,|F8,2025-13-45 09:00,x|F9; F1,2025-06-02 22:00,2025-06-03 "
        "01:00",
        "feeder,start,end|F1,2024-01-01 00:00,2024-01-02 00:00|F1,2025-06-02 22:00,2025-06-03 01:00",
    ],
)
def test_logs_as_utilities_write_them(tmp_path, log):
    series, notes = logged(tmp_path, *log.split("|"))
    assert slots(series.outage) == [[22, 23, 24], []]
    assert not series.announced.any()
    assert warned(notes, "no outage of these feeders: f2")


@pytest.mark.parametrize(
    ("header", "known", "sudden"),
    [
        ("announced", "true", ""),
        ("Planned?", "Y", "N"),
        ("Unplanned", "0", "1"),
        ("Type", "Load shedding", "Storm"),
    ],
)
def test_a_row_with_no_feeder_cuts_all_and_may_be_announced(tmp_path, header, known, sudden):
    rows = f",2025-06-01 20:00,2025-06-02 02:00,{known}", f"F2,2025-06-02 01:00,2025-06-02 04:00,{sudden}"
    series, _ = logged(tmp_path, f"feeder,start,end,{header}", *rows)
    assert slots(series.outage) == [[0, 1], [0, 1, 2, 3]]
    assert slots(series.announced) == [[0, 1], [0, 1]]


def test_an_outage_lasts_an_hour_longer_when_the_clocks_go_back(tmp_path):
    series, _ = logged(tmp_path, "start,end", "2025-10-26 01:00,2025-10-26 04:00", start="2025-10-26")
    assert slots(series.outage) == [[1, 2, 3, 4]] * 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("F1,2025-06-02 09:00,2025-06-02 08:00", r"row 2: the outage ends \(2025-06-02 08:00\) before.*Swap"),
        ("F7,2025-06-02 08:00,2025-06-02 09:00", r"row 2: no site is on the log's feeders \(F7\).*f1, f2"),
        ("F1,2023-06-02 08:00,2023-06-02 09:00", "row 2: no outage falls in the study's period.*series.year"),
        ("F1,2025-06-02 08:00,ongoing", "row 2: the outage has no end. Give one"),
        ("F1,,2025-06-02 08:00", "row 2: the outage has no start"),
        ("F1,2025-06-31 08:00,2025-07-01 08:00", "row 2: '2025-06-31 08:00' is not a date"),
        ("", "no rows"),
    ],
)
def test_a_bad_log_is_refused_with_the_row_and_the_remedy(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        logged(tmp_path, "feeder,start,end", row)


def test_a_day_that_could_be_a_month_is_not_guessed(tmp_path):
    log = write(tmp_path / "log.csv", "start,end", "02/06/2025 08:00,02/06/2025 09:00")
    with pytest.raises(InputError, match=r"series\.date_order"):
        run(series={"outages": log})


def test_rounding_that_changes_the_hours_is_pointed_out(tmp_path):
    log = "feeder,start,end", "F1,2025-06-02 08:00,2025-06-02 10:30", "F1,2025-06-02 09:00,2025-06-02 10:00"
    series, notes = logged(tmp_path, *log)
    assert slots(series.outage)[0] == [8, 9, 10]
    assert warned(notes, "from 2.5 to 3 on feeder f1", "series.slot_minutes")
    assert not warned(logged(tmp_path, *log, slot_minutes=30)[1], "Rounding")
