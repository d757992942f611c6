import gzip
import json

import openpyxl
import pandas as pd
import pytest

from geoshare import Study
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.series.study_files import read_files
from tests.energy.made import run, sites_at, warned, write
from tests.series import exports
from tests.series.exports import HOURS, LOAD_KW, PRICE, SAMPLES, SUN_KW

SITE = sites_at(ids="A", pv_kwp=5.0, meter_id="40001234; X9")
THREE = sites_at(ids="ABC", pv_kwp=[5.0, 5.0, 0.0])
SAVED = {
    "plain": ("utf-8", {}),
    "French Excel": ("cp1252", {"separator": ";", "decimal": ",", "dates": "%d/%m/%Y"}),
    "Unicode text": ("utf-16", {"separator": "\t", "dates": "%m/%d/%Y"}),
    "German": ("utf-8-sig", {"separator": ";", "decimal": ",", "dates": "%d.%m.%y"}),
}


def read(path, key, sites=SITE, **settings):
    series, notes = run(sites, series={key: {"file": path, **settings}, "slot_minutes": 60})
    values = {
        "load": series.load_kwh[0],
        "renewable": series.renewable_kwh[0],
        "prices": 1000 * series.peer_sell,
    }
    times = series.times.tz_convert("Europe/Paris").tz_localize(None) if series.times.tz else series.times
    return pd.Series(values[key].ravel(), times), notes


def assert_right(name, path):
    sample = SAMPLES[name]
    got = read(path, sample.key, **sample.settings)[0]
    if name == "generation_in_utc_that_does_not_say_so":
        assert got.index.equals(HOURS)
        assert got.idxmax().hour == 13
        return
    assert name == "nem12" or got.index.equals(HOURS)
    right = {"load": LOAD_KW, "renewable": SUN_KW, "prices": PRICE}[sample.key]
    assert got[HOURS].to_numpy() == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", SAMPLES)
def test_each_kind_has_its_right_values_however_it_was_saved(tmp_path, name, saved):
    encoding, spelling = SAVED[saved]
    path = tmp_path / "export.csv"
    path.write_bytes(SAMPLES[name].text(**spelling).replace("\n", "\r\n").encode(encoding, "replace"))
    assert_right(name, path)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_kind_as_a_workbook(tmp_path, name):
    book = openpyxl.Workbook()
    book.active.append(["Exported for you"])
    sheet = book.create_sheet("Data")
    for row in SAMPLES[name].rows("%Y-%m-%d"):
        sheet.append([_typed(cell) for cell in row])
    book.save(tmp_path / "export.xlsx")
    assert_right(name, tmp_path / "export.xlsx")


def _typed(cell):
    if not isinstance(cell, str):
        return cell
    if len(cell) in (10, 16) and cell.startswith("2025-"):
        return pd.Timestamp(cell).to_pydatetime()
    return cell.strip('="') if cell.startswith("=") else cell


def saved(tmp_path, name, file="export.csv"):
    return write(tmp_path / file, SAMPLES[name].text())


def test_a_gzipped_export(tmp_path):
    (tmp_path / "export.csv.gz").write_bytes(gzip.compress(SAMPLES["enedis"].text().encode()))
    assert_right("enedis", tmp_path / "export.csv.gz")


@pytest.mark.parametrize(
    ("name", "words"),
    [("enedis", "Enedis.*'Valeur'"), ("a_day_to_a_row", "a day to a row"), ("nem12", "NEM12.*40001234")],
)
def test_one_series_among_several_sites_needs_its_site(tmp_path, name, words):
    path = saved(tmp_path, name)
    with pytest.raises(
        InputError, match=rf'{words}.*series\.load\.site, as in load = {{ file = "export.csv", site'
    ):
        read(path, "load", THREE)
    assert read(path, "load", THREE, site="a")[0][HOURS].to_numpy() == pytest.approx(LOAD_KW)


def test_the_files_name_can_give_the_site(tmp_path):
    sites = sites_at(ids=["S1", "S12"])
    got, notes = read(saved(tmp_path, "enedis", "Conso_S1_2025.csv"), "load", sites)
    assert got.to_numpy() == pytest.approx(LOAD_KW)
    assert warned(notes, "site S1", "file's name")


@pytest.mark.parametrize("name", ["pvgis_hourly", "pvwatts"])
def test_a_simulation_is_scaled_by_its_own_size_as_a_yield(tmp_path, name):
    sites = sites_at(pv_kwp=[10.0, 1.0])
    study = Study(series={"solar_per_kwp": saved(tmp_path, name)})
    (file,) = read_files(study, sites, Notes())["solar_per_kwp"].parts
    assert (file.names, file.values[:, 0]) == (("",), pytest.approx(SUN_KW / 5))
    assert warned(
        read(saved(tmp_path, name), "renewable", sites, site="A")[1], "simulates 5 kWp", "solar_per_kwp"
    )


def test_pvgis_hourly_as_json(tmp_path):
    hours = [
        {"time": f"{t - 2 * exports.HOUR:%Y%m%d:%H}10", "P": 1000 * kw, "Int": 0} for t, kw in exports.SUN
    ]
    data = {"inputs": {"pv_module": {"peak_power": 5}}, "outputs": {"hourly": hours}, "meta": {"inputs": {}}}
    assert_right("pvgis_hourly", write(tmp_path / "hourly.json", json.dumps(data)))


def test_a_file_with_no_year_takes_that_of_the_load_and_its_leap_day(tmp_path):
    days = pd.date_range("2023-02-27", "2023-03-01 23:00", freq="h")
    rows = [f"{t.month},{t.day},{t.hour},{t.day * (10 <= t.hour < 16) / 10}" for t in days]
    sun = write(tmp_path / "sun.csv", "Month,Day,Hour,A", *rows)
    load = write(
        tmp_path / "load.csv",
        "time,A",
        *(f"{t},3" for t in pd.date_range("2024-02-27", periods=96, freq="h")),
    )
    series, _ = run(SITE, series={"load": load, "renewable": sun})
    assert series.renewable_kwh[0, 12::24].tolist() == [2.7, 2.8, 2.8, 0.1]


def test_null_days_and_intervals_of_nem12_are_missing_and_not_zero(tmp_path):
    day = ",".join(["1.5"] * 10 + ["0"] * 2 + ["1.5"] * 36)
    lines = [
        "100,NEM12,202506200900,X,Y",
        "200,A,E1,E1,E1,N1,M1,kWh,30,",
        f"300,20250616,{day},V,,,,",
        "400,11,12,N,,",
    ]
    got, notes = read(write(tmp_path / "m.csv", *lines), "load")
    assert got.tolist() == [3] * 24
    assert warned(notes, "2 missing values")
    with pytest.raises(InputError, match=r"row 3 does not hold a day"):
        read(write(tmp_path / "m.csv", lines[0], lines[1].replace(",30,", ",15,"), lines[2]), "load")


def test_registers_that_are_not_known_are_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"'Kanal' is HT, NT, XX.*rows = \{\"Kanal\" = \[\"HT\", \"NT\"\]\}"):
        read(saved(tmp_path, "registers_that_are_chosen"), "load")
    with pytest.raises(InputError, match="asks for ZZ, but Kanal is HT, NT, XX"):
        read(saved(tmp_path, "registers_that_are_chosen"), "load", rows={"Kanal": "ZZ"})


def test_a_grid_meter_is_not_silently_the_load_or_the_generation(tmp_path):
    path = saved(tmp_path, "registers_by_obis_code")
    assert warned(read(path, "load")[1], "misses the load that a site's own panels cover")
    got, notes = read(path, "renewable", sites_at(ids="A"))
    assert set(got) == {0.5}
    assert warned(notes, "fed into the grid")
    injection = write(tmp_path / "i.csv", SAMPLES["enedis"].text().replace("Consommation", "Injection"))
    with pytest.raises(InputError, match="not its load"):
        read(injection, "load")


def test_a_price_that_could_be_retail_or_wholesale_is_asked_about(tmp_path):
    lines = ["time,Preis (ct/kWh)", "2025-06-16 00:00,8.5", "2025-06-16 01:00,9.5"]
    with pytest.raises(InputError, match=r"wholesale market price.*series\.prices\.price"):
        read(write(tmp_path / "p.csv", *lines), "prices")
    series, _ = run(series={"prices": {"file": tmp_path / "p.csv", "price": "grid"}})
    assert series.grid.ravel().tolist() == [0.085, 0.095]
