import numpy as np
import pytest

from geoshare.errors import InputError
from tests.energy.made import hours, run, series_file, sites_at, warned, write

T0, T1 = "2025-06-02 12:00", "2025-06-02 12:30"


def load(tmp_path, *lines, sites=None, **settings):
    series, notes = run(sites, series={"load": write(tmp_path / "load.csv", *lines), **settings})
    return series.load_kwh / series.slot_h, notes


@pytest.mark.parametrize(
    "lines",
    [
        ["time,B,A", f"{T0},3,1", f"{T1},4,2"],
        [",A,B", f"{T0},1,3", f"{T1},2,4"],
        [
            "Meter export",
            "Time;A (W);B (kWh)",
            f"{T0};1000;1,5",
            f"{T1};2000;2",
            "Total;3000;3,5",
            "End of report",
        ],
        ["start,end,A,B", f"{T0},{T1},1,3", f"{T1},2025-06-02 13:00,2,4"],
        ["date,time,A,B", "2025-06-02,12:00,1,3", "2025-06-02,12:30,2,4"],
        ["time,site_id,value", f"{T0},A,1", f"{T0},B,3", f"{T1},B,4", f"{T1},A,2"],
        ["site,time,pv_kw,load_kwh", f"A,{T0},9,0.5", f"A,{T1},9,1", f"B,{T0},9,1.5", f"b,{T1},9,2"],
        [
            "time,site_id,reading,unit",
            f"{T0},A,500,Wh",
            f"{T0},B,1500,Wh",
            f"{T1},A,1000,Wh",
            f"{T1},B,2000,Wh",
        ],
        ["time,site_id,kWh", f"{T0},A,0.5", f"{T0},B,1.5", f"{T1},A,1", f"{T1},B,2"],
    ],
)
def test_layouts_and_units(tmp_path, lines):
    assert load(tmp_path, *lines)[0] == pytest.approx(np.array([[1, 2], [3, 4]]))


def test_a_long_file_across_the_repeated_hour(tmp_path):
    stamps = hours("2025-10-26", 5, tz="Europe/Paris").tz_localize(None)
    rows = [f"{t},{site},{i + 10 * k}" for k, site in enumerate("AB") for i, t in enumerate(stamps)]
    assert load(tmp_path, "time,site_id,load_kw", *rows)[0].tolist() == [
        [0, 1, 2, 3, 4],
        [10, 11, 12, 13, 14],
    ]


def test_sites_with_no_column_are_modelled_and_strays_are_named(tmp_path):
    kw, notes = load(tmp_path, "time,A,B,Z", f"{T0},1,,7", f"{T1},2,,7")
    assert kw[0].tolist() == [1, 2]
    assert kw[1] == pytest.approx(3 * 1.12, abs=0.03)
    assert warned(notes, "1 of 2 sites", "modelled from load_kw: B")
    assert warned(notes, "column Z matches no site")


def test_metered_generation_replaces_the_panels(tmp_path):
    file = series_file(tmp_path / "sun.csv", [T0, T1], A=[-0.02, 4])
    series, notes = run(sites_at(pv_kwp=10.0), series={"renewable": file})
    assert series.renewable_kwh[0].tolist() == [0, 2]
    assert (series.renewable_kwh[1] > 0).all()
    assert warned(notes, "read as zero")


def test_ids_keep_their_zeros_and_are_not_units(tmp_path):
    sites = sites_at(ids=["007", "7", "Solar W", "0042"])
    kw, notes = load(tmp_path, "time,7,007,Solar W,42", f"{T0},2,1,3,4", f"{T1},2,1,3,4", sites=sites)
    assert kw[:, 0].tolist() == [1, 2, 3, 4]
    assert warned(notes, "42 as 0042")


def test_the_ids_of_a_merged_site_add_up(tmp_path):
    sites = sites_at(merged_ids=["A; A2", "B; B2"])
    kw, notes = load(tmp_path, "time,A,A2,B2", f"{T0},1,10,5", f"{T1},2,20,6", sites=sites)
    assert kw.tolist() == [[11, 22], [5, 6]]
    assert warned(notes, "nothing for B (in B)")


def test_watts_read_as_kilowatts_are_warned_about(tmp_path):
    assert warned(load(tmp_path, "time,A,B", f"{T0},3000,3", f"{T1},3100,3")[1], "load of A averages over")


def test_a_doubtful_decimal_mark_is_asked_for(tmp_path):
    lines = ["time;A", f"{T0};1,234", f"{T1};2,345"]
    with pytest.raises(InputError, match=r"series\.decimal"):
        load(tmp_path, *lines)
    assert load(tmp_path, *lines, decimal=",")[0][0].tolist() == [1.234, 2.345]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,A"], "no rows"),
        (["A,B", "1,2", "3,4"], "no column of time stamps"),
        (["time,X,Y", f"{T0},1,2", f"{T1},1,2"], r"\(X, Y\) matches a site's id \(A, B\)"),
        (["time,A", f"{T0},", f"{T1},"], "no values"),
        (["time,A", f"{T0},1", f"{T1},-2"], "row 3: the load of A is negative"),
        (["time,A", f"{T0},1", f"{T1},broken"], "row 3"),
        (["time,A (kW),A (kWh)", f"{T0},1,2", f"{T1},1,2"], "the same site"),
        (["time,A (m3)", f"{T0},1", f"{T1},1"], "neither power nor energy"),
        (["time,site_id,x,y", f"{T0},A,1,2", f"{T1},A,1,2"], "Name it load_kw"),
    ],
)
def test_unusable_files(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, *lines)


def test_scenarios_replace_only_their_own_columns(tmp_path):
    actual = series_file(tmp_path / "sun.csv", [T0, T1], A=[2, 2], B=[4, 4])
    dull = series_file(tmp_path / "dull.csv", [T0, T1], A=[1, 1])
    scenarios = [{"renewable": dull, "probability": 0.25}, {"renewable": actual, "probability": 0.75}]
    series, _ = run(series={"renewable": actual}, scenarios=scenarios)
    assert [(p, kwh[:, 0].tolist()) for p, kwh in series.scenarios] == [(0.25, [0.5, 2]), (0.75, [1, 2])]
    with pytest.raises(InputError, match=r"add up to 0\.25"):
        run(scenarios=scenarios[:1])
