"""Follow the tutorial as it is written, and try the settings that the how-to pages show."""

import re
import shlex
import shutil
from collections import defaultdict
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import geoshare as gs
from geoshare.cli import app
from geoshare.study.file import parse_study

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
QUICK = "\n[planning]\neffort = 0\n\n[risk]\ndraws = 0\n"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def pairs(plan):
    return {frozenset(pair) for pair in plan.cables[["from_site", "to_site"]].to_numpy()}


def test_the_tutorial_leads_to_a_changed_plan(tmp_path, monkeypatch):
    study = tmp_path / "study.toml"
    shutil.copytree(ROOT / "sample_sites" / "tutorial", tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "sample_sites" / "nauru" / "roads.osm.pbf", tmp_path)
    (tmp_path / "review.csv").write_text(blocks(TUTORIAL, "csv")[0])
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(TUTORIAL, "sh")).splitlines():
        program, command, *words = shlex.split(line.replace("init sheet.xlsx", "init filled_sheet.csv"))
        if program != "geoshare" or command == "review":  # the live review waits for a browser
            continue
        result = CliRunner().invoke(app, [command, *words])
        assert result.exit_code == 0, result.output
        if command == "init":
            kept = re.findall(r"^(?:sites|roads) = .*\n", study.read_text(encoding="utf-8"), re.MULTILINE)
            study.write_text("".join(kept) + blocks(TUTORIAL, "toml")[0] + QUICK, encoding="utf-8")

    first, second = gs.load_plan("first"), gs.load_plan("second")
    assert gs.read_sites("sheet.xlsx").geom_equals_exact(first.sites, 1e-7).all()
    assert frozenset({"T3", "T7"}) in pairs(first) - pairs(second)
    assert 0 < second.summary["npv"] < first.summary["npv"]
    assert first.summary["targets"]["met"] == second.summary["targets"]["met"] == len(first.sites)
    assert (tmp_path / "costs.xlsx").is_file()
    assert (tmp_path / "second" / "set_points.csv").is_file()


def test_the_filled_sheet_holds_what_the_tutorial_says_to_type():
    typed = defaultdict(dict)
    for table in re.findall(r"(?:^\|.*\n)+", TUTORIAL.read_text(encoding="utf-8"), re.MULTILINE):
        header, _, *rows = (
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        for row in rows:
            typed[row[0]] |= zip(header, row, strict=True)
    sheet = pd.read_csv(ROOT / "sample_sites" / "tutorial" / "filled_sheet.csv", dtype=str, na_filter=False)
    assert list(typed.values()) == sheet.drop(columns=["name", "latitude", "longitude"]).to_dict("records")


@pytest.mark.parametrize("name", ["diesel", "meters", "outages", "small-cells", "uptime"])
def test_the_settings_in_a_how_to_are_valid(name, tmp_path):
    studies = blocks(ROOT / "docs" / "how-to" / f"{name}.md", "toml")
    assert studies
    for text in studies:
        assert parse_study(text, folder=tmp_path, origin=name).model_fields_set
