import numpy as np
import pytest
import shapely
from typer.testing import CliRunner

import geoshare as gs
from geoshare.cli.commands import app
from tests.energy.made import PARIS, hours, series_file, write
from tests.series.exports import LOAD_KW, SAMPLES
from tests.studies import on_ground, street_grid
from tests.weather import downloads

SITES = ["site_id,lat,lon,load_kw,pv_kwp,meter_id", "A,48.85,2.35,3,5,40001234", "<b>B,48.852,2.353,3,4,"]


def study(tmp_path, *lines):
    write(tmp_path / "sites.csv", *SITES)
    write(tmp_path / "enedis.csv", SAMPLES["enedis"].text())
    return write(tmp_path / "study.toml", 'sites = "sites.csv"', 'roads = "none"', *lines)


def report(found, setting):
    return next(report for report in found.inputs if report.setting == setting)


def test_a_file_is_explained_and_summed_up_beside_the_sun(tmp_path):
    found = gs.check(study(tmp_path, "[series]", 'load = "enedis.csv"'))
    load = report(found, "series.load")
    assert found.ok
    assert (load.understood["Layout"], load.understood["Unit"], load.understood["Sites"]) == (
        "Enedis",
        "W",
        "A",
    )
    assert "the end of each slot" in load.understood["Stamps"]
    (profile,) = load.profiles
    assert profile.day["mean"].to_numpy()[::4] == pytest.approx(LOAD_KW.reshape(2, 24).mean(axis=0))
    assert profile.months[["value", "days"]].to_numpy().tolist() == [[pytest.approx(LOAD_KW.sum()), 2]]
    # In Paris in mid-June, the sun is up from 05:47 to 21:56.
    assert profile.day.index[profile.day["sun"] > 0.5][[0, -1]].tolist() == [5.75, 21.75]
    assert report(found, "series").understood["Load"] == "from files at 1 sites, modelled at 1"


def test_every_problem_is_reported_and_the_sound_files_are_still_shown(tmp_path):
    series_file(tmp_path / "gap.csv", hours("2025-06-16", 48).delete(range(10, 18)), A=1.0)
    series_file(tmp_path / "other_days.csv", hours("2025-01-01", 48), grid=0.3)
    write(tmp_path / "review.csv", "from_site,to_site,decision", "A,Z,build")
    write(tmp_path / "outages.csv", "feeder,start", "F,2025-06-16 10:00")
    write(tmp_path / "pvwatts.csv", SAMPLES["pvwatts"].text())
    lines = [
        'review = "review.csv"',
        'ducts = "no_ducts.gpkg"',
        'no_go = "sites.csv"',
        "[series]",
        'load = "enedis.csv"',
    ]
    lines += [
        'renewable = "gap.csv"',
        'prices = "other_days.csv"',
        'outages = "outages.csv"',
        'weather = "pvwatts.csv"',
    ]
    found = gs.check(study(tmp_path, *lines), tmp_path / "no_roads.pbf")
    faulty = {
        "review",
        "ducts",
        "no_go",
        "roads",
        *(f"series.{k}" for k in ("renewable", "prices", "outages", "weather")),
    }
    assert {report.setting for report in found.inputs if report.problem} == faulty
    assert all(report.name in report.problem for report in found.inputs if report.problem)
    assert len(found.problems) == 8
    assert report(found, "series.load").profiles


def test_without_sites_the_other_files_are_at_least_looked_for(tmp_path):
    found = gs.check(
        study(tmp_path, "[series]", 'load = "none.csv"'), settings={"sites": tmp_path / "enedis.csv"}
    )
    assert [report.setting for report in found.inputs if report.problem] == ["sites", "series"]
    found.save(tmp_path / "page.html")
    assert "none.csv: no such file" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_one_file_may_give_two_series(tmp_path):
    both = {"file": write(tmp_path / "inverter.csv", SAMPLES["fronius"].text()), "site": "A"}
    found = gs.check(study(tmp_path), settings={"series.load": both, "series.renewable": both})
    assert report(found, "series.load").understood["Values"] == "column 'Verbrauch (Wh)'"
    assert report(found, "series.renewable").understood["Values"] == "column 'PV Produktion (Wh)'"


def test_a_log_of_outages_may_have_its_own_clock(tmp_path):
    log = {
        "file": write(tmp_path / "o.csv", "start,end", "2025-06-16 10:00,2025-06-16 11:00"),
        "timezone": "UTC",
    }
    found = gs.check(study(tmp_path), settings={"series.outages": log})
    assert report(found, "series.outages").profiles[0].day["mean"].idxmax() == 12
    with pytest.raises(gs.InputError, match="takes only"):
        gs.check(study(tmp_path), settings={"series.outages": {**log, "unit": "W"}})


def test_weather_and_outages_are_drawn(tmp_path):
    write(tmp_path / "w.csv", downloads.nsrdb_text())
    write(tmp_path / "o.csv", "start,end", "2019-06-16 10:00,2019-06-16 14:00")
    found = gs.check(study(tmp_path, "[series]", 'weather = "w.csv"', 'outages = "o.csv"'))
    assert report(found, "series.weather").understood["Format"] == "NSRDB"
    light = report(found, "series.weather").profiles[0].months["value"].sum()
    assert light == pytest.approx(downloads.clear_year(PARIS, 2019, 1)["ghi"].sum() / 1000, rel=1e-3)
    assert report(found, "series.outages").profiles[0].months["value"].to_numpy() == pytest.approx(
        4 * np.eye(12)[5]
    )


def test_the_command_writes_its_page_again_but_replaces_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = str(study(tmp_path, "[series]", 'load = "enedis.csv"'))
    for _ in range(2):
        done = CliRunner().invoke(app, ["check", file])
        assert done.exit_code == 0
    assert "Enedis" in done.stdout
    page = (tmp_path / "check.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;B" in page
    assert not any(text in page for text in ("<b>", "<script", "src=", "href="))
    done = CliRunner().invoke(app, ["check", file, "--set", "series.load.column=x", "--review", "none.csv"])
    assert done.exit_code == 2
    assert "2 problems" in done.stderr
    assert "2 problems" in (tmp_path / "check.html").read_text(encoding="utf-8")
    mine = write(tmp_path / "mine.html", "mine")
    assert CliRunner().invoke(app, ["check", file, "--out", str(mine)]).exit_code == 2
    assert mine.read_text() == "mine\n"


def test_sites_that_no_road_reaches_are_marked():
    sites = on_ground(shapely.points([(0, 10), (200, 10), (400, 5000)]), site_id=list("ABC"))
    found = gs.check(sites, street_grid(), no_go=on_ground([shapely.box(500, 500, 600, 600)]))
    assert found.sites["reachable"].tolist() == [True, True, False]
    assert "reachable" not in sites
    assert report(found, "roads").understood["Sites"] == "2 of 3 can have routes"
    assert report(found, "no_go").understood == {"Features": "1 Polygon"}
    assert "no route can reach it (1)" in found._repr_html_()
