import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from geoshare.errors import InputError
from geoshare.inventory import fill_defaults, load_sites
from geoshare.notes import Notes
from geoshare.study.inventory import InventorySettings, SiteDefaults
from tests.inventory.loading import load
from tests.tables.writing import feature, write, write_geojson, write_xlsx

OURS = ["site_id", "name", "load_kw", "pv_kwp", "wind_kw", "battery_kwh", "on_grid"]


@pytest.mark.parametrize(
    "header",
    [
        "SITE ID;Name;Load (W);PV kWp;Wind;Battery [Wh];On grid",
        "Code site;Nom;Consommation (W);Puissance PV (kWc);Éolien;Batterie (Wh);Raccordé au réseau",
        "Standort-Nr.;Bezeichnung;Last in W;PV-Leistung;Windkraft;Speicher/Wh;Netzanschluss",
        "Código emplazamiento;Nombre;Consumo (W);Fotovoltaica;Eólica;Batería (Wh);Conectado a la red",
        "IdStacji;Nazwa;Pobór mocy [W];Moc PV;Wiatr;Akumulator Wh;Sieć",
    ],
)
def test_headers_and_units(tmp_path, header):
    sites, warnings = load(tmp_path, f"{header};lat;lon;Owner\n007;Top;3500;12,5;2;9600;no;47,1;9,5;Us\n")
    assert sites.columns.tolist() == [*OURS, "Owner", "geometry"]
    assert sites.iloc[0, :8].tolist() == ["007", "Top", 3.5, 12.5, 2, pytest.approx(9.6), False, "Us"]
    assert not warnings


def test_columns_that_only_sound_like_ours_are_carried(tmp_path):
    sites, warnings = load(tmp_path, "lat,lon,Power (W),Solar,Battery (hrs),Grid\n47,9,40,1,200,TQ3080\n")
    assert sites[OURS[2:]].isna().all(axis=None)
    assert sites.columns[7:-1].tolist() == ["Power (W)", "Solar", "Battery (hrs)", "Grid"]
    for expected in ('columns.load_kw="Power (W)"', "'Solar' is not used", "'Battery (hrs)' is not used"):
        assert expected in warnings


def test_named_columns_and_off_grid(tmp_path):
    sites, _ = load(
        tmp_path, "lat,lon,Power W,load_kw,Off-grid\n47,9,40,7,yes\n", columns={"load_kw": "power w"}
    )
    assert sites.loc[0, ["load_kw", "on_grid", "load_kw_2"]].tolist() == [0.04, False, "7"]
    with pytest.raises(InputError, match="Did you mean 'load_kw'"):
        load(tmp_path, "lat,lon,P\n47,9,1\n", columns={"load": "P"})


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("load_kw", "-1", "row 3: '-1' in column 'load_kw' is negative"),
        ("pv_kwp", "inf", "row 3: 'inf'"),
        ("battery_kwh", "big", "row 3: 'big'"),
        ("on_grid", "perhaps", "row 3: 'perhaps'"),
        ("load_kw", "1.234", "inventory.decimal"),
        ("Consumption (kW);Demand (kW)", "2;3", "could each be load_kw"),
    ],
)
def test_bad_figures(tmp_path, header, cells, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"lat;lon;{header}\n47;9;\n48;9;{cells}\n")


def test_watts_under_a_kw_header_are_pointed_out(tmp_path):
    assert "If it is in W" in load(tmp_path, "lat,lon,load_kw\n47,9,3500\n")[1]


def test_rows_at_one_location(tmp_path):
    sites, warnings = load(
        tmp_path,
        "site_id,lon,lat,load_kw,pv_kwp,on_grid,operator\n"
        "b,9,47,2,,no,Red\nb,9,47,2,6,no,Red\nz,8,46,,,,\na,9,47,3,4,yes,Blue\na,9,47,3.5,4,yes,Blue\n",
    )
    assert sites["site_id"].tolist() == ["b", "z"]
    assert sites.loc[0, ["load_kw", "pv_kwp", "on_grid"]].tolist() == [5, 10, True]
    assert sites.loc[0, ["operator", "merged_ids"]].tolist() == ["Red; Blue", "b; a"]
    assert sites.loc[1, OURS[2:]].isna().all()
    assert "row 6: load_kw differs" in warnings
    assert "rows 2, 3: off grid, but" in warnings


def test_rows_without_ids_add_up(tmp_path):
    sites, warnings = load(tmp_path, "lon,lat,load_kw\n9,47,2\n9,47,2\n8,46,1\n9,47,\n")
    assert sites[["site_id", "load_kw"]].to_numpy().tolist() == [["S1", 4], ["S2", 1]]
    assert "row 3: same place and figures" in warnings
    assert "row 5: no load_kw" in warnings


def test_ids_become_unique(tmp_path):
    sites, warnings = load(tmp_path, "id,lon,lat\na,1,1.5\na,2,1\na-2,3,1\n,4,1\nS4,5,1\nNA,6,1\n")
    assert sites["site_id"].tolist() == ["a", "a-3", "a-2", "S4-2", "S4", "NA"]
    assert "suffix: a-3." in warnings


def test_distinct_names_stand_in_for_ids(tmp_path):
    assert load(tmp_path, "name,lon,lat\nHill,1,1\nDale,2,1\n")[0]["site_id"].tolist() == ["Hill", "Dale"]


@pytest.mark.parametrize("start", [(9, 47), (179.9999, -17), (15, 85)])
def test_merge_within_is_in_metres_anywhere(start):
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd([start[0]] * 3, [start[1]] * 3, [90] * 3, [0, 29.9, 60.1])
    rows = gpd.GeoDataFrame({"load_kw": [1, 2, 4]}, geometry=shapely.points(lon, lat), crs=4326)
    assert len(load(rows)[0]) == 3
    sites, _ = load(rows, merge_within_m=30)
    assert sites["load_kw"].tolist() == [3, 4]
    assert sites.geometry[0] == rows.geometry[0]


def test_carried_columns_keep_their_types_and_lists_become_text(tmp_path):
    path = write_geojson(
        tmp_path,
        feature([9, 47], site_id=12, fid="x", height=30.5, bands=[800], geometry="round"),
        feature([9, 48], site_id=13.0, fid="x", height=None, bands=None),
    )
    sites, _ = load(path)
    assert sites["site_id"].tolist() == ["12", "13"]
    assert sites.iloc[0, 7:-1].to_dict() == {
        "fid": "x",
        "height": 30.5,
        "bands": "[800]",
        "geometry_2": "round",
    }


def test_loading_again_changes_nothing(tmp_path):
    settings = {
        "crs": "2056",
        "x_column": "A",
        "y_column": "B",
        "columns": {"load_kw": "P"},
        "merge_within_m": 5,
    }
    text = "id,A,B,P,Solar\n1,2600000,1200000,2,x\n2,2600003,1200000,3,y\n1,2600900,1200000,,z\n"
    sites, _ = load(tmp_path, text, **settings)
    before = sites.copy()
    again, warnings = load(sites, **settings)
    pd.testing.assert_frame_equal(again, before)
    pd.testing.assert_frame_equal(sites, before)
    assert not warnings


def test_a_frames_index_may_hold_the_ids():
    rows = gpd.GeoDataFrame(
        index=pd.Index(["b", "a"], name="site_id"), geometry=shapely.points([9, 8], [47, 46])
    )
    assert load(rows)[0]["site_id"].tolist() == ["b", "a"]


def test_two_sheets_of_sites_need_a_choice(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", North=[["lat", "lon"], [48, 9]], South=[["lat", "lon"], [46, 9]])
    with pytest.raises(InputError, match=r"inventory\.layer"):
        load(path)
    assert load(path, layer="South")[0].geometry.y.tolist() == [46]


def test_the_report(tmp_path):
    path = write(tmp_path, "Masts\nid;lat;lon;Load (W);x\n1;47;9;900;a\n2;47;9;100;b\n3;0;0;1;c\n")
    report = dict(load_sites(path, InventorySettings(), Notes()).report)
    assert report["File"] == "table.csv: text separated by semicolons, header in row 2"
    assert report["Position"] == "columns 'lon' (x) and 'lat' (y)"
    assert (report["Rows read"], report["Rows skipped"], report["Sites"]) == ("3", "1: row 5 (at 0, 0)", "1")
    assert report["Rows merged"].startswith("1,")
    assert report["load_kw"] == "column 'Load (W)', in W"
    assert report["To be assumed"].startswith("pv_kwp at 1,")


def test_fill_defaults_records_what_it_assumes(tmp_path):
    sites, _ = load(tmp_path, "id,lon,lat,load_kw,pv_kwp,on_grid\na,9,47,2,1,no\nb,9,48,,1,\n")
    notes = Notes(quiet=True)
    filled = fill_defaults(sites, SiteDefaults(load_kw=5), notes, unused=["wind_kw"])
    assert filled[OURS[2:]].to_numpy().tolist() == [[2, 1, 0, 0, False], [5, 1, 0, 0, True]]
    assert filled["on_grid"].dtype == bool
    assert np.isnan(sites.loc[1, "load_kw"])
    assert list(notes.assumptions) == [
        f"site_defaults.{name}" for name in ("load_kw", "battery_kwh", "on_grid")
    ]
    assert notes.assumptions["site_defaults.load_kw"]["source"] == "your study; used at 1 of 2 sites"
    assert notes.warnings == ["No load_kw for sites b: 5 kW is assumed."]
