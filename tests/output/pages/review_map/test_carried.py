"""A saved plan carries the conductors and lengths that its review gave."""

import sqlite3
from contextlib import closing

import pytest

import geoshare as gs
from geoshare.output.pages.review_map.carried import carried_marks

FILES = {
    "sites.csv": "site_id,lon,lat\nA,6.140,46.2\nB,6.142,46.2\nC,6.144,46.2\n",
    "load.csv": "time,A,B,C\n" + "".join(f"2025-06-01T{hour:02}:00,1,2,3\n" for hour in range(24)),
    "review.csv": "from_site,to_site,decision,conductor,length_m\nA,B,existing,Al 50,444.5\nB,C,build,,\n",
    "study.toml": 'sites = "sites.csv"\nroads = "none"\nreview = "review.csv"\nseries.load = "load.csv"\n',
}
GIVEN = {"existing": ("Al 50", "444.50"), "build": ("", "")}


def given(plan):
    return {mark["decision"]: (mark["conductor"], mark["length_m"]) for mark in carried_marks(plan)}


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    gs.plan(tmp_path / "study.toml", workers=1).save(tmp_path / "plan")
    return tmp_path / "plan"


def test_the_review_outlives_its_file(folder):
    folder.with_name("review.csv").unlink()
    assert given(gs.load_plan(folder)) == GIVEN


def test_a_plan_saved_without_its_review_takes_it_from_the_file(folder):
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database, database:
        assert database.execute("DELETE FROM geoshare_plan WHERE key = 'reviewed_links'").rowcount == 1
    assert given(gs.load_plan(folder)) == GIVEN
    folder.with_name("review.csv").unlink()
    assert {mark["decision"] for mark in carried_marks(gs.load_plan(folder))} == set(GIVEN)
