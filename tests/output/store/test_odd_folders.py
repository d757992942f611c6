"""Folder names and permissions that other libraries get wrong."""

from pathlib import Path

import pytest

import geoshare as gs
from geoshare.output.atomic import new_folder
from geoshare.tables import read_layer

SAVED = Path(__file__).parents[1] / "plan_v1"


@pytest.mark.parametrize("name", ["Done!", "a.zip!b", "why? #1; é"])
def test_a_plan_is_saved_loaded_and_exported_under_any_folder_name(tmp_path, name):
    plan, folder = gs.load_plan(SAVED), tmp_path / name
    plan.save(folder)
    again = gs.load_plan(folder)
    assert again.cables.equals(plan.cables)
    assert again.study.model_dump() == plan.study.model_dump()
    for suffix in ("shp", "gpkg"):
        again.export(folder / f"{name}.{suffix}")
        cables = read_layer(folder / f"{name}.{suffix}", layer="cables")
        assert list(cables["link_id"]) == list(plan.cables["link_id"])


def test_results_are_not_staged_in_a_private_folder(tmp_path):
    """On Windows they would keep its permissions."""
    (tmp_path / "usual").mkdir()
    with new_folder(tmp_path / "out", overwrite=False) as staged:
        assert staged.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
