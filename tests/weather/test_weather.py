import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pvlib
import pytest

from geoshare.cache import cache_folder
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.weather.files import read_weather
from geoshare.weather.solar import Sun
from tests.energy.made import PARIS, hours, run, series_file, sites_at, warned, write
from tests.series.exports import SAMPLES
from tests.weather import downloads

PANEL = sites_at(ids="A", pv_kwp=1.0)


def under(tmp_path, text, sites=PANEL, **series):
    return run(sites, series={"weather": write(tmp_path / "weather.txt", text), **series})


def noon_h(series, longitude):
    solar_hour = (series.times.tz_convert("UTC").hour + 0.5 + longitude / 15) % 24
    return np.average(solar_hour, weights=series.renewable_kwh[0])


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return under(tmp_path_factory.mktemp("epw"), downloads.epw_text(), year=2025)[0].renewable_kwh


@pytest.mark.parametrize(
    "text",
    [
        lambda: downloads.epw_text(end=","),
        lambda: downloads.epw_text(utc_offset_h=0),
        downloads.tmy3_text,
        lambda: downloads.tmy3_text(midnight="00:00"),
        downloads.pvgis_csv_text,
        lambda: downloads.pvgis_csv_text().replace(",", ";").replace(".", ","),
        downloads.pvgis_json_text,
        downloads.pvgis_epw_text,
        downloads.nsrdb_text,
        lambda: downloads.nsrdb_text(utc_offset_h=5.5, minutes=(0, 30)).replace(",", ";").replace(".", ","),
        downloads.nasa_power_text,
        lambda: downloads.nasa_power_text(unit="MJ/hr").replace(",", "\t"),
        downloads.nasa_power_json_text,
    ],
)
def test_every_format_peaks_at_local_noon_over_8760_ordered_hours(tmp_path, reference, text):
    series, notes = under(tmp_path, text())
    assert len(series.times) == 8760
    assert (np.diff(series.times) == pd.Timedelta(hours=1)).all()
    assert noon_h(series, PARIS[0]) == pytest.approx(12, abs=0.05)
    assert np.abs(series.renewable_kwh - reference).sum() < 0.03 * reference.sum()
    assert not notes.warnings
    assert "climate.clear_sky_fraction" not in notes.assumptions


@pytest.mark.parametrize(("clock", "offset_h"), [("LST", -5), ("UTC", 0)])
def test_nasa_power_keeps_its_clock_in_the_west(tmp_path, clock, offset_h):
    notes = Notes()
    weather = read_weather(
        write(tmp_path / "w.csv", downloads.nasa_power_text((-73.6, -5.5), clock=clock)), 0, notes
    )
    assert (weather.longitude, weather.latitude, weather.utc_offset_h) == (-73.6, -5.5, offset_h)
    assert not notes.warnings


def test_sunlight_alone_is_split_and_serves_no_turbine(tmp_path):
    text = downloads.nasa_power_text(columns=["ALLSKY_SFC_SW_DWN"], years=(2018, 2019))
    series, notes = under(tmp_path, text)
    weather = read_weather(tmp_path / "weather.txt", 0, Notes())
    light = weather.light(1_561_120_200 + 3600 * np.arange(-5, 6))  # around noon on 21 June
    assert light.dni * np.cos(np.radians(light.zenith_deg)) + light.dhi == pytest.approx(light.ghi, rel=0.01)
    assert (light.dni > light.dhi).all()
    assert {"air_c in weather.txt", "beam and diffuse light in weather.txt"} <= notes.assumptions.keys()
    assert series.times[0].year == 2019
    with pytest.raises(InputError, match="no wind speed, but sites have wind_kw"):
        under(tmp_path, text, sites_at(wind_kw=2.0))


@pytest.mark.parametrize("name", ["pvwatts", "renewables_ninja", "pvgis_hourly"])
def test_simulated_power_is_not_weather(tmp_path, name):
    with pytest.raises(InputError, match=r"simulated, and not weather.*series\.solar_per_kwp"):
        under(tmp_path, SAMPLES[name].text())


def test_a_real_tmy3_file_reads_as_pvlib_reads_it():
    file = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    theirs, station = pvlib.iotools.read_tmy3(file)
    notes = Notes()
    ours = read_weather(file, 0, notes)
    assert (ours.latitude, ours.utc_offset_h, notes.warnings) == (station["latitude"], station["TZ"], [])
    for name, column in {"ghi": "ghi", "dni": "dni", "air_c": "temp_air", "wind_m_s": "wind_speed"}.items():
        assert np.array_equal(np.delete(getattr(ours, name), np.s_[59 * 24 : 60 * 24]), theirs[column])


def test_the_quick_sun_agrees_with_the_precise_one():
    times = hours("2025-01-01", 500, freq="1031min", tz="UTC")
    zenith, azimuth = Sun(times.as_unit("s").asi8).position_deg(-71.3, -40.0)
    precise = pvlib.solarposition.get_solarposition(times, -40.0, -71.3)
    assert np.abs(zenith - precise["zenith"]).max() < 0.6
    assert np.abs((azimuth - precise["azimuth"] + 180) % 360 - 180)[zenith < 90].max() < 1.5


def test_flat_panels_give_the_known_share_of_diffuse_light(tmp_path):
    head, *rows = downloads.pvgis_csv_text().split("WS10m\n")
    rows = [f"{row.split(',')[0]},500,0,500,25,0" for row in rows[0].splitlines()[:8760]]
    series, _ = run(
        PANEL,
        series={"weather": write(tmp_path / "weather.csv", head + "WS10m", *rows)},
        solar={"tilt_deg": 0},
    )
    # In still air the cell is 500 / 25 = 20 K warmer.
    assert series.renewable_kwh == pytest.approx(0.5 * (1 - 0.004 * 20) * 0.86 * 0.96)


def test_a_file_on_the_wrong_clock_is_moved_and_warned_about(tmp_path, reference):
    series, notes = under(tmp_path, downloads.epw_text(utc_offset_h=2, stated_offset_h=1))
    assert warned(notes, "1 h after solar noon")
    assert np.abs(series.renewable_kwh - reference).sum() < 0.005 * reference.sum()


def test_a_leap_year_keeps_its_day_and_a_typical_year_gains_one(tmp_path):
    assert under(tmp_path, downloads.epw_text(year=2020))[0].hours == 8784
    load = series_file(tmp_path / "load.csv", hours("2024-02-28", 3 * 96, freq="15min"))
    series, _ = under(tmp_path, downloads.tmy3_text(), load=load)
    by_day = series.renewable_kwh.reshape(3, 96)
    assert by_day.sum(axis=1) == pytest.approx(by_day[0].sum(), rel=0.02)
    assert (by_day.argmax(axis=1) / 4).tolist() == pytest.approx([13] * 3, abs=0.5)


def test_a_far_station_is_warned_about_and_keeps_noon_at_noon(tmp_path):
    series, notes = under(tmp_path, downloads.epw_text(), sites_at((-73.6, 45.5), "A", pv_kwp=1.0))
    assert warned(notes, "1 of 1 sites are over 100 km", "5,5")
    assert noon_h(series, -73.6) == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize(("hub_m", "share"), [(10, 0.25), (20, 1.0), (40, 0.0)])
def test_turbines_follow_the_power_curve_and_cut_out(tmp_path, hub_m, share):
    file = write(tmp_path / "weather.epw", downloads.epw_text())
    wind = {"hub_height_m": hub_m, "shear_exponent": 1}
    assert run(sites_at(wind_kw=4.0), series={"weather": file}, wind=wind)[0].renewable_kwh == pytest.approx(
        4 * share
    )


def test_missing_weather_is_filled_or_refused(tmp_path):
    lines = downloads.epw_text().splitlines()
    marked = [*lines[:500], lines[500].replace(",15.0,", ",99.9,"), *lines[501:]]
    assert warned(under(tmp_path, "\n".join(marked))[1], "1 missing hours of air_c", "row 500")
    with pytest.raises(InputError, match="missing for 10 hours after row 500"):
        under(tmp_path, "\n".join(lines[:500] + lines[510:]))
    with pytest.raises(InputError, match="row 8769: this hour of the year came before"):
        under(tmp_path, "\n".join([*lines, lines[20]]))


@pytest.mark.parametrize(
    "text", ["time,A\n2025-06-02,1", '{"outputs": 1}', "{", "LOCATION,x", "LOCATION,x\n1,2"]
)
def test_other_files_are_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"weather\.txt: not readable as weather.*EPW, TMY3 or PVGIS"):
        under(tmp_path, text)


@pytest.fixture
def pvgis(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    state = SimpleNamespace(asked=[], status=200, body="")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            self.send_response(state.status)
            self.end_headers()
            self.wfile.write(state.body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.settings = {"weather": "pvgis", "pvgis_url": f"http://127.0.0.1:{server.server_port}/api"}
        yield state
        server.shutdown()


def test_pvgis_is_asked_once_for_the_central_site(pvgis, reference):
    pvgis.body = downloads.pvgis_json_text()
    sites = sites_at(([2.2, 2.35, 2.4], [48.85] * 3), "ABC", pv_kwp=1.0)
    first, second = (run(sites, series=pvgis.settings)[0].renewable_kwh for _ in range(2))
    assert pvgis.asked == ["/api/tmy?lat=48.85&lon=2.35&outputformat=json&usehorizon=0"]
    assert np.array_equal(first, second)
    assert first[0].sum() == pytest.approx(reference.sum(), rel=0.01)
    (cached,) = cache_folder("pvgis").iterdir()
    cached.write_text("{")
    assert np.array_equal(run(sites, series=pvgis.settings)[0].renewable_kwh, first)


def test_pvgis_is_not_asked_when_no_site_needs_weather(pvgis):
    assert warned(run(series=pvgis.settings)[1], "series.weather is not used")
    assert not pvgis.asked


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (400, '{"message": "Over the sea"}', "Over the sea"),
        (503, "busy", "503"),
        (200, "<html>", "did not answer"),
    ],
)
def test_a_bad_answer_is_explained_and_not_cached(pvgis, status, body, message):
    pvgis.status, pvgis.body = status, body
    with pytest.raises(InputError, match=message):
        run(PANEL, series=pvgis.settings)
    assert not list(cache_folder("pvgis").iterdir())


def test_no_connection_is_explained(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}/"
    with pytest.raises(InputError, match=r"cannot be reached.*give it as series\.weather"):
        run(PANEL, series={"weather": "pvgis", "pvgis_url": url})
