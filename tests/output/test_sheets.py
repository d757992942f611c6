import zipfile
from dataclasses import replace

import pandas as pd
import pytest
import shapely
from python_calamine import CalamineWorkbook

from geoshare.output.export import export_plan
from geoshare.output.sheets import bill_of_materials
from tests.output.plans import awkward_plan, empty_plan, small_plan
from tests.output.tools import ogr_features

PLAN = small_plan()


def sheet(path, name):
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()
    return pd.DataFrame(rows, columns=header)


def test_the_bill_counts_a_shared_trench_once_and_existing_cables_never(caplog):
    bill = bill_of_materials(PLAN)
    assert list(bill["conductor"]) == ["", "", "Al 25", "Al 50", ""]
    assert list(bill["quantity"]) == pytest.approx([507.6, 348.9, 602.7, 507.6, 2], abs=0.05)
    assert list(bill["unit_cost"]) == pytest.approx([20, 4, 3, 5, 1000])
    assert bill["cost"].sum() == pytest.approx(PLAN.summary["capex"])
    assert not caplog.text


def test_an_empty_plan_has_an_empty_bill():
    bill = bill_of_materials(empty_plan())
    assert bill.empty
    assert list(bill.columns) == list(bill_of_materials(PLAN).columns)


def test_a_bill_that_does_not_add_up_says_so(caplog):
    bill_of_materials(replace(PLAN, cables=PLAN.cables[1:]))
    assert "plan's capex is 17892.77" in caplog.text


def test_csv_tables(tmp_path):
    export_plan(PLAN, tmp_path, format="csv", crs=32632)
    costs = [float(row["cost"]) for row in ogr_features(tmp_path / "bill_of_materials.csv")]
    assert sum(costs) == pytest.approx(PLAN.summary["capex"])
    site = ogr_features(tmp_path / "sites.csv")[1]
    assert (site["site_id"], site["name"]) == ("002", "'=1+1")
    line = shapely.from_wkt(ogr_features(tmp_path / "cables.csv")[0]["wkt"])
    assert line.coords[-1] == (float(site["x"]), float(site["y"]))
    assert line.length == pytest.approx(507.6, rel=0.001)
    assert ogr_features(tmp_path / "candidates.csv")[1]["comment"] == "'@owner said no"


def test_xlsx_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    plan = awkward_plan()
    sites = plan.sites.assign(**{"=header": ["#N/A", "_x0041_", "+1", "-A1", "@x", "=A1", "007"]})
    (file,) = export_plan(replace(plan, sites=sites), tmp_path / "x.xlsx")
    read = sheet(file, "sites")
    for column in ("site_id", "name", "=header", "load_kw", "on_grid"):
        assert list(read[column]) == list(sites[column])
    assert (read["longitude"][0], read["latitude"][0], read["longitude_2"][0]) == (6.14, 46.2002, "6E08")
    assert read["cell_id"][0] == str(2**60 + 1)
    with zipfile.ZipFile(file) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


def test_xlsx_opens_on_the_bill_with_its_total(tmp_path):
    (file,) = export_plan(PLAN, tmp_path / "x.xlsx")
    assert CalamineWorkbook.from_path(file).sheet_names[0] == "bill_of_materials"
    *items, total = sheet(file, "bill_of_materials")["cost"]
    assert sum(items) == pytest.approx(total) == PLAN.summary["capex"]
    summary = sheet(file, "summary").set_index("name")["value"]
    assert summary["warning"] == PLAN.summary["warnings"][0]
    assert list(sheet(file, "assumptions")["value"]) == [0.06, "ac3"]
