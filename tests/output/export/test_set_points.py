"""Set-points reach every file that a field engineer may be sent."""

import openpyxl
import pandas as pd
import pyogrio

from tests.output.plans import AWKWARD_NAME, controlled_plan, small_plan


def test_the_folder_has_the_sheet_only_while_controllers_run_its_sites(tmp_path):
    plan = controlled_plan()
    plan.save(tmp_path)
    sheet = pd.read_csv(tmp_path / "set_points.csv", dtype=str, keep_default_na=False)
    assert sheet["instruction"].tolist() == plan.set_points["instruction"].tolist()
    assert sheet.loc[1, ["site_id", "name"]].tolist() == ["002", "'=1+1"]
    small_plan().save(tmp_path, overwrite=True)
    assert not (tmp_path / "set_points.csv").exists()


def test_the_workbook_ends_with_the_sheet_and_keeps_names_as_text(tmp_path):
    controlled_plan().export(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    sheet = book.worksheets[-1]
    assert sheet.title == "set_points"
    assert [(cell.value, cell.data_type) for cell in sheet["B"][2:4]] == [("=1+1", "s"), (AWKWARD_NAME, "s")]
    assert all(cell.comment for cell in sheet[1])
    assert dict(book["summary"].values)["real_use.litres.real"] == 94_000


def test_a_shapefile_holds_them_under_short_names(tmp_path):
    plan = controlled_plan()
    plan.export(tmp_path / "out", format="shp")
    summit = pyogrio.read_dataframe(tmp_path / "out" / "sites.shp").iloc[6]
    assert summit[["gen_mode_b", "reserve_a", "loading_b"]].tolist() == ["continuous", 0.5, 3 / 16]
    assert summit["float_hr_a"] == plan.sites.loc[6, "float_by_hour_after"]
