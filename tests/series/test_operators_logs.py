"""Alarm exports, event logs and timetables, as operators and utilities keep them."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from geoshare import InputError, Study
from geoshare.clock import Axis, runs
from geoshare.energy.nested_outages import inner_rows_of
from geoshare.energy.outages import ANNOUNCED, read_outages
from geoshare.notes import Notes
from tests.energy.made import sites_at, warned
from tests.series.saved import in_other_ways, save

PARIS = ZoneInfo("Europe/Paris")
# Monday 16 to Wednesday 18 June.
AXIS = Axis(int(dt.datetime(2025, 6, 16, tzinfo=PARIS).timestamp()), 3600, 72, PARIS, PARIS)
IDS = ["KD101", "KD102", "KD103"]
SITES = sites_at(ids=IDS, feeder=["Market 1", "Market 1", "Dépôt"], name=["Hilltop", "Fuel Depot", "Quarry"])
OFF, ON, LATER, LAST = "2025-06-16 04:00", "2025-06-16 08:00", "2025-06-17 09:00", "2025-06-17 19:00"
CUT, LATE = [(4, 8)], [(33, 43)]
MARKET, FIRST, EACH = [CUT, CUT, []], [CUT, [], []], [CUT, LATE, []]


def read(path, sites=SITES, grid_hours=24.0, **settings):
    study, notes = Study(series={"outages": {"file": path, **settings}}), Notes(quiet=True)
    return read_outages(study, sites, np.full(len(sites), grid_hours), AXIS, notes), notes


def cuts(outages):
    """Each site's outages, from hour to hour of the three days."""
    states = outages.states[outages.rows(list(outages.row_of))]
    return [list(zip(*(edge.tolist() for edge in runs(state > 0)), strict=True)) for state in states]


def alarms(*names):
    return "Site ID,Alarm Name,Raised,Cleared|" + "|".join(
        [f"KD101,{names[0]},{OFF},{ON}", *(f"KD101,{name},{LATER},{LAST}" for name in names[1:])]
    )


def events(header, failed, back):
    rows = (f"KD101,{OFF},{failed}", f"KD102,{LATER},{failed}", f"KD101,{ON},{back}", f"KD102,{LAST},{back}")
    return "|".join([f"Site,Time,{header}", *rows])


KINDS = {
    "by site": (f"Site,Zone,Start,End|KD101,Plateau,{OFF},{ON}|KD102,Plateau,{LATER},{LAST}", EACH),
    "by site under any header": (
        "Severity,Alarm ID,Name,Last Occurred (NT),Cleared On (NT),Acknowledged On,Alarm Source|"
        f"Major,45001,Mains Input Out,{OFF},{ON},{LAST},KD101_Hilltop|"
        f"Major,45002,Mains Input Out,{OFF},{ON},,KD999_X",
        FIRST,
    ),
    "by the site's name": (f"Station,From,To|Hilltop,{OFF},{ON}|Fuel Depot,{LATER},{LAST}", EACH),
    "by site, or else by feeder": (
        f"Feeder,Site,Start,End|Market 1,KD101,{OFF},{ON}|Dépôt,,{LATER},{LAST}|"
        f"Market 1,KD999,{LATER},{LAST}",
        [CUT, [], LATE],
    ),
    "feeders under any header": (
        f"id,municipality,area,dateOff,estDateOn,dateOn|1,Market 1,Mill Road,{OFF},{LAST},{ON}|"
        f"2,Lakeside,Dépôt Lane,{LATER},,{LAST}|3,,Quay,{LATER},,{LAST}",
        MARKET,
    ),
    "a remark that names a site": (
        f"Feeder,Start,End,Note|Market 1,{OFF},{ON},KD101",
        MARKET,
    ),
    "a feeder spelt otherwise": (
        f"feeder,start,end|MARKET-01,{OFF},{ON}|Depot,{LATER},{LAST}",
        [CUT, CUT, LATE],
    ),
    "alarms of many kinds": (alarms("AC Mains Failure", "Door Open", "DG Power Fail", "Low Fuel"), FIRST),
    "causes are no alarms": (
        f"Site,Start,End,Type|KD101,{OFF},{ON},Transmission fault|KD102,{LATER},{LAST},Fire",
        EACH,
    ),
    "nor are they beside load shedding": (
        f"Site,Start,End,Type|KD101,{OFF},{ON},Load shedding|KD102,{LATER},{LAST},Fire",
        EACH,
    ),
    "spells by source": (f"Site,From,To,Source|KD101,{OFF},{ON},DG|KD101,{ON},{LAST},Grid", FIRST),
    "spells by state": (f"Site,From,To,Grid status|KD101,{OFF},{ON},OFF|KD101,{ON},{LAST},ON", FIRST),
    "alarms that were cleared": (
        f"Site,From,To,Mains alarm|KD101,{OFF},{ON},Cleared|KD102,{LATER},{LAST},Active",
        EACH,
    ),
    "cancelled": (f"Site,Start,End,Status|KD101,{OFF},{ON},Done|KD102,{LATER},{LAST},Cancelled", FIRST),
    "a date in parts": ("Site,Month,Day,Start,End|KD101,6,16,04:00,08:00|KD102,7,17,09:00,19:00", FIRST),
    "an end's date under another word": (
        "Feeder,Start Date,Start Time,Restoration Date,End Time|Dépôt,2025-06-16,02:00,2025-06-18,03:00",
        [[], [], [(2, 51)]],
    ),
    "an end's date under no word": (
        "Feeder,Date,Time off,Date 2,Time on|Dépôt,2025-06-16,02:00,2025-06-18,03:00",
        [[], [], [(2, 51)]],
    ),
    "an end's date that only the duration shows": (
        "Feeder,Date,From (Hrs),To (Hrs),Duration (hh:mm)|Dépôt,2025-06-16,0200,0300,49:00",
        [[], [], [(2, 51)]],
    ),
    "an end under no word": (f"area_name,start,finsh,stage|Market 1,{OFF},{ON},3", MARKET),
    "words run together": (f"SITE,DATEOFF,ESTDATEON,DATEON,Trip count|KD101,{OFF},{LAST},{ON},3", FIRST),
    "down time and up time": ("Site,Date,Down Time,Up Time|KD101,2025-06-16,4:00 AM,8:00 AM", FIRST),
    "both ends in a cell": ("Feeder,Date,Time|Market 1,2025-06-16,04:00 - 08:00", MARKET),
    "day numbers and times": ("Site,Date,Start time,End time|KD101,45824,04:00,08:00", FIRST),
    "day numbers and shares of a day": (
        "Site,Start date,Start time,End date,End time|KD101,45824,0.166667,45824,0.333333",
        FIRST,
    ),
    "day numbers with shares": (
        "Ticket,Site,Last Occurred,Cleared By NMS|45825,KD101,45824.166667,45824.333333",
        FIRST,
    ),
    "broken rows of other times": (
        f"Site,Start,End|KD101,2019-03-14 10:00,Unknown|KD101,2019-02-30 10:00,|KD101,{OFF},{ON}|"
        "KD102,2025-08-20 10:00,2025-08-19 10:00|KD102,,2025-01-20 10:00",
        FIRST,
    ),
    "fail and restore": (events("Event", "Mains Fail", "Mains Restored"), EACH),
    "raised and cleared": (events("Alarm,Status", "EB Fail,Raised", "EB Fail,Cleared"), EACH),
    "an alarm that is on": (events("Alarm,State", "Mains Fail,ON", "Mains Fail,OFF"), EACH),
    "what the site runs on": (events("Source", "Battery", "Grid"), EACH),
    "events with the time since the last": (
        events("Event,Duration", "Mains Fail,9:00", "Mains OK,4:00"),
        EACH,
    ),
    "a grid that is on": (events("Grid status", "0", "1"), EACH),
    "events among other alarms, the newest first": (
        f"Site,Time,Event|KD101,{LAST},Door Closed|KD101,{ON},Power On|KD101,2025-06-16 06:00,Door Closed|"
        f"KD101,2025-06-16 05:00,Door Open|KD101,{OFF},Power Off|KD101,{OFF},Power On|KD101,{OFF},Power Off",
        FIRST,
    ),
}


@pytest.mark.parametrize(("kind", "way"), in_other_ways(KINDS))
def test_each_kind_of_log_has_its_right_hours_however_it_was_saved(tmp_path, kind, way):
    text, right = KINDS[kind]
    assert cuts(read(save(tmp_path / "log.csv", text, way))[0]) == right


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Duration (mins)", "240"),
        ("DURATIONMINUTES", "240"),
        ("Duration [ms]", "14400000"),
        ("Elapsed (s)", "14400"),
        ("Outage (days)", "0.16667"),
        ("Mains fail hrs", "4"),
        ("Duration (mm:ss)", "240:00"),
        ("duration_h", "240 min"),
        ("Duration", "PT4H"),
        ("Duration", "3 hour(s) 60 minute(s)"),
        ("Duration,Unit", "240,minutes"),
        ("Duration|,,min", "240"),
        ("Hours,Minutes", "3,59"),
        ("Duration (h),Duration (min)", "4,240"),
        ("DG run hours,Customer minutes,Down time (min)", "1,9000,240"),
    ],
)
def test_a_durations_unit_is_never_dropped(tmp_path, header, cell):
    outages, notes = read(save(tmp_path / "log.csv", f"Site,Start,{header}|KD101,{OFF},{cell}"))
    assert cuts(outages) == FIRST
    assert not warned(notes, "no unit")


def test_many_seconds_are_not_a_days_number(tmp_path):
    log = save(tmp_path / "log.csv", f"Site,Start,Down time (s)|KD101,{LATER},36000")
    assert cuts(read(log)[0]) == [LATE, [], []]


def test_a_durations_unit_may_stand_above_the_header(tmp_path):
    assert (
        cuts(read(save(tmp_path / "l.csv", f"Durations in minutes|Site,Start,Duration|KD101,{OFF},240"))[0])
        == FIRST
    )


def test_a_workbooks_own_dates_times_and_durations(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Mains failure report"],
        ["Site ID", "Date", "Time", "Duration"],
        ["KD101", dt.datetime(2025, 6, 16), dt.time(4), dt.timedelta(hours=4)],
        ["KD102", dt.datetime(2025, 6, 17), dt.time(0), dt.timedelta(hours=26)],
    ):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert cuts(read(tmp_path / "log.xlsx")[0]) == [CUT, [(24, 50)], []]


MONTH = range(1, 32)
ADDS = "|".join(f"{day},{day - 12:02}:00,{day - 10:02}:00,1|{day},23:00,01:00,2" for day in (15, 16, 17))
STAGE_2 = [(0, 1), (4, 6), (23, 25), (29, 31), (47, 49)]
TIMETABLES = {
    "stages that add up": (f"date_of_month,start_time,finsh_time,stage|{ADDS}", {"stage": 2}, [STAGE_2] * 3),
    "the first stage": (f"Day of month,From,To,Stage|{ADDS}", {"stage": 1}, [[(4, 6), (29, 31)]] * 3),
    "a stage chosen by rows": (
        f"Day of month,From,To,Stage|{ADDS}",
        {"rows": {"stage": 1}},
        [[(4, 6), (29, 31)]] * 3,
    ),
    "stages in full": (
        "Stage,Day,Time|Stage 1,16th,04:00-08:00|Stage 1,17th,01:00-02:00|Stage 1,31st,01:00-02:00|"
        "Stage 2,16th,04:00-08:00|Stage 2,31st,01:00-02:00",
        {"stage": 2, "feeder": "market 1"},
        MARKET,
    ),
    "a column for each day": (
        f"Schedule|From,To,Stage,{','.join(map(str, MONTH))}|"
        f"04:00,08:00,1,{','.join('Market 1' if day == 16 else 'East' for day in MONTH)}|"
        f",,2,{','.join('Dépôt' if day == 17 else 'West' for day in MONTH)}",
        {"stage": 2},
        [CUT, CUT, [(28, 32)]],
    ),
    "a column for each stage": (
        'Day of month,Stage 1,Stage 2|16,04:00-06:00,"04:00-06:00, 06:00-08:00"|20,01:00-02:00,01:00-02:00',
        {"stage": 2, "site": "KD101"},
        FIRST,
    ),
    "by the week": (
        "Feeder,day_of_week,Off,On|Market 1,Monday,04:00,08:00|Dépôt,Tue to Fri,09:00,19:00",
        {},
        [CUT, CUT, [(33, 43), (57, 67)]],
    ),
    "by a cycle": (
        "day_of_cycle,period_of_cycle,start_time,finsh_time|2,5,04:00,08:00",
        {"first_day": "2025-06-05"},
        [CUT] * 3,
    ),
}


@pytest.mark.parametrize(("kind", "way"), in_other_ways(TIMETABLES))
def test_each_kind_of_timetable_has_its_right_hours_however_it_was_saved(tmp_path, kind, way):
    text, settings, right = TIMETABLES[kind]
    outages, _ = read(save(tmp_path / "timetable.csv", text, way), **settings)
    assert cuts(outages) == right
    assert set(outages.states.ravel()) == {0, ANNOUNCED}


def test_a_log_can_be_told_its_columns_and_rows(tmp_path):
    log = save(
        tmp_path / "log.csv",
        "Was,Wo,Tag,Um,Wie "
        f"lang,Bekannt,End|X,KD101,2025-06-16,04:00,240,ja,{LAST}|Y,KD102,2025-06-17,04:00,5,nein,",
    )
    columns = {
        "site": "Wo",
        "start": ["Tag", "Um"],
        "end": "",
        "duration": "Wie lang",
        "announced": "Bekannt",
    }
    outages, _ = read(log, columns=columns, rows={"Was": "x"}, unit="min")
    assert cuts(outages) == FIRST
    assert outages.states.max() == ANNOUNCED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (KINDS["a feeder spelt otherwise"][0], "'MARKET-01' as market 1"),
        (f"feeder,start,end|Dépôt,{OFF},{ON}|Markit 1,{OFF},{ON}", "'Markit 1' is not the feeder market 1"),
        (f"feeder,start,end|Dépôt,{OFF},{ON}|11kV Market 1 line,{OFF},{ON}", "'11kV Market 1 line' is not"),
        (KINDS["alarms of many kinds"][0], "and not Door Open, DG Power Fail, Low Fuel"),
        (KINDS["broken rows of other times"][0], "rows 2, 3, 5, 6 has no readable start and end"),
        (KINDS["feeders under any header"][0], "row 4 has nothing in column 'municipality'"),
        ("Site,Date,Hours|KD101,2025-06-16,4", "taken to start at midnight"),
        (KINDS["by site"][0], "no outage of these sites: KD103"),
        (f"Site,Start,End,duration_h|KD101,{OFF},{ON},9", "in row 2, 'duration_h' is not the time from"),
        (
            f"Site,Time,Event|KD101,{OFF},Fail|KD101,{ON},Fail|KD101,{LAST},Clear",
            "row 3, the grid fails while",
        ),
        (
            f"Site,Time,Event|KD101,{OFF},Clear|KD101,{ON},Fail|KD101,{LAST},Clear",
            "row 2, the grid is back with no",
        ),
    ],
)
def test_what_was_left_out_or_taken_loosely_is_named(tmp_path, text, words):
    assert warned(read(save(tmp_path / "log.csv", text))[1], words)


def test_short_ids_say_who_is_cut_unless_they_number_the_rows(tmp_path):
    for first, second, right in (("2", "1", [LATE, CUT]), ("1", "2", [CUT + LATE] * 2)):
        log = save(tmp_path / "log.csv", f"Code,Start,End|{first},{OFF},{ON}|{second},{LATER},{LAST}")
        assert cuts(read(log, sites_at(ids="12"))[0]) == right


def test_other_numbers_are_other_feeders(tmp_path):
    log = save(
        tmp_path / "log.csv", f"No,Line,Start,End|2,F1-1,{LATER},{LAST}|2,F12,{LATER},{LAST}|2,F11,{OFF},{ON}"
    )
    outages, notes = read(log, sites_at(ids=["1", "2"], feeder=["F11", "2"]))
    assert cuts(outages) == [CUT, []]
    assert not warned(notes, "F12")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f"Town,Start,End|Zaria,{OFF},{ON}|Kano,{LATER},{LAST}",
            r"no site is on the log's feeders \(Zaria, Kano\)",
        ),
        (alarms("Door Open"), "no alarm in column 'Alarm Name' .Door Open. is one of the mains"),
        (
            f"Site,Time,Event|KD101,{OFF},Fail|KD101,{ON},Clear|KD102,{LATER},Fail",
            "row 4: the outage has no end",
        ),
        (
            f"Site,Start,End|KD101,{OFF},{ON}|KD101,2025-06-31 10:00,",
            "row 3: '2025-06-31 10:00' is not a date",
        ),
        (f"Site,Start,End|KD101,{OFF},{ON}|KD101,{LATER},1970-01-01 00:00", "row 3: the outage has no end"),
        (f"Site,Start,Duration|KD101,{OFF},3 shifts", "row 2: '3 shifts' is not a duration"),
        (f"Site,Start,Duration (h)|KD101,{OFF},-3", "row 2: the outage ends .* before it starts"),
        ("Day of month,From,To|16,04:00,08:00|32,04:00,08:00", "row 3: not a day from 1 to 31"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path / "log.csv", text))


def test_a_sites_own_outages_count_towards_its_hours_and_are_not_taken_as_nested(tmp_path):
    log = save(tmp_path / "log.csv", KINDS["by site"][0])
    assert inner_rows_of(read(log)[0]) == {}
    outages, _ = read(log, grid_hours=16.0)
    assert np.count_nonzero(outages.states[outages.rows(IDS)], axis=1).tolist() == [24, 24, 24]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"load": {"file": "x", "stage": 2}}, "only a log of outages takes stage"),
        ({"load": {"file": "x", "unit": "min"}}, "only a log of outages takes the unit min"),
        ({"outages": {"file": "x", "column": "a"}}, "takes only.*columns"),
        ({"outages": {"file": "x", "columns": {"begin": "a"}}}, "begin is none of feeder"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(series, message):
    with pytest.raises(ValueError, match=message):
        Study(series=series)
