import numpy as np
import pytest

from geoshare import InputError, Study, read_sites
from geoshare.energy.equipment import site_figures
from geoshare.inventory.optional import optional_names
from geoshare.study import override
from tests.inventory.loading import load
from tests.tables.writing import write

nan, inf = np.nan, np.inf
RELEASED = ["site_id", "name", "load_kw", "pv_kwp", "wind_kw", "battery_kwh", "on_grid"]


def inventory(header, *rows):
    return "\n".join([f"site_id,lat,lon,{header}", *(f"S{i},5{i}.5,2.5,{row}" for i, row in enumerate(rows))])


def figures(sites, **settings):
    return site_figures(sites, Study.model_validate(settings))


def same(values, wanted):
    np.testing.assert_allclose(values, wanted, rtol=1e-12)


def test_an_inventory_without_them_gains_no_column_and_has_the_blank_figures(tmp_path):
    sites, _ = load(tmp_path, inventory("on_grid", "no"))
    assert list(sites) == [*RELEASED, "geometry"]
    assert {name: str(values[0]) for name, values in vars(figures(sites)).items()} == {
        **dict.fromkeys(("fuel_price", "generator_kw", "connection_cost"), "nan"),
        **dict.fromkeys(("grid_limit_kw", "export_limit_kw", "rectifier_kw"), "inf"),
        **dict.fromkeys(("generator_stop_fraction", "float_fraction", "uptime_target"), "nan"),
        **dict.fromkeys(("litres_per_year", "run_hours_per_year"), "nan"),
        **dict.fromkeys(("battery_type", "generator_mode"), "-1"),
        "grid_hours_per_day": "24.0",
        "generator_room_kw": "0.0",
        "controller_cost": "nan",
        **dict.fromkeys(("grid_fixed_per_year", "backup_h", "pv_room_kwp", "battery_room_kwh"), "0.0"),
    }


def test_headers_and_units_stay_the_users_own(tmp_path):
    headers = ["Generator (kVA)", "Grid limit (W)", "Backup (h)", "Fuel price (NGN/L)", "Tariff"]
    sites, warnings = load(tmp_path, inventory(",".join(headers), "15,6300,4,900,MD1", ",7 kW,,,"))
    assert (list(sites), warnings) == ([*RELEASED, *headers, "geometry"], "")
    for read in (sites, load(sites)[0]):
        found = figures(read, generator={"fuel_price": 800})
        same(read["Grid limit (W)"], [6300, 7000])
        same([found.generator_kw, found.grid_limit_kw], [[12, nan], [6.3, 7]])
        same([found.backup_h, found.fuel_price], [[4, 0], [900, 800]])


def test_defaults_fill_only_the_gaps_of_any_rows(tmp_path):
    text = inventory("on_grid,generator_kw,generator_kva,connection_cost", "1,9,99,5", "0,,10,", "0,,,7")
    sites = load(tmp_path, text)[0].iloc[::-1]
    found = figures(sites, site_defaults={"generator_kva": 20, "connection_cost": 3, "export_limit_kw": 0})
    same(
        [found.generator_kw, found.connection_cost, found.export_limit_kw],
        [[16, 8, 9], [7, 3, nan], [0, 0, 0]],
    )


def test_a_column_that_does_not_parse_is_carried_through(tmp_path):
    text = inventory("generator_kw", "12", "Perkins")
    sites, warnings = load(tmp_path, text)
    assert sites["generator_kw"].tolist() == ["12", "Perkins"]
    assert "row 3" in warnings
    assert "carried through" in warnings
    same(figures(sites).generator_kw, [nan, nan])
    with pytest.raises(InputError, match="row 3: 'Perkins'"):
        load(tmp_path, text, columns={"generator_kw": "generator_kw"})


@pytest.mark.parametrize("header", ["Grid price (EUR/month)", "grid_limit", "Grid limit (A)"])
def test_another_unit_is_never_taken_for_ours(tmp_path, header):
    sites, warnings = load(tmp_path, inventory(f"load_kw,{header}", "3,25"))
    assert sites[header].tolist() == ["25"]
    assert f"{header!r} is not used" in warnings


def test_any_column_can_be_switched_off(tmp_path):
    off = {"columns": {"generator_kw": "", "feeder": "", "pv_kwp": ""}}
    sites, _ = load(tmp_path, inventory("generator_kw,feeder,Solar", "-12000,7/8 inch,4"), **off)
    assert sites.loc[0, ["generator_kw", "Solar"]].tolist() == ["-12000", "4"]
    numeric = load(sites.assign(generator_kw=-1.0), **off)[0]
    same(figures(numeric, inventory=off).generator_kw, [nan])
    assert optional_names(numeric, "feeder", Study(inventory=off)).tolist() == [""]


def test_a_named_column_takes_the_place_of_one_that_means_something_else(tmp_path):
    named = {"columns": {"feeder": "Départ", "generator_kw": "Groupe (kVA)"}}
    text = inventory("Feeder,Départ,Groupe (kVA)", "coax,Nord  1,20")
    for sites in (load(tmp_path, text, **named)[0], load(load(tmp_path, text)[0], **named)[0]):
        assert sites.loc[0, ["Feeder_2", "Départ"]].tolist() == ["coax", "Nord  1"]
        assert optional_names(sites, "feeder", Study()).tolist() == ["nord 1"]
        same(figures(sites).generator_kw, [16])


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("generator_kw", "12000", "row 3: '12000'.*watts, divide it by 1,000"),
        ("generator_kva", "15000", "row 3.*VA, divide"),
        ("grid_limit_kw", "6300", "row 3.*For no limit, leave the cell empty"),
        ("grid_price", "-0.2", "row 3: '-0.2' in column 'grid_price' is negative. Give 0 or more"),
    ],
)
def test_a_bad_figure_is_refused_with_its_row(tmp_path, header, cell, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, inventory(header, "1", cell))


def test_a_tariff_counts_only_in_a_study_that_names_some(tmp_path):
    file = write(tmp_path, inventory("Tariff", "PEAK", "N/A", "peek"))
    study = override(Study(), {"sites": file, "tariffs": [{"grid": 0.2}]})
    assert read_sites(study)["Tariff"].tolist() == ["PEAK", "N/A", "peek"]
    with pytest.raises(
        InputError, match=r"row 4: no \[\[tariffs\]\] entry is named 'peek'. The names are peak"
    ):
        read_sites(override(study, {"tariffs": [{"name": "Peak", "grid": 0.2}]}))


def test_rows_at_one_location_merge_by_what_each_figure_means(tmp_path):
    text = "id,lat,lon,"
    text += """generator_kw,generator_kva,grid_limit_kw,export_limit_kw,pv_room_kwp,grid_price,feeder
A,50.5,2.5,10,,5,1,4,0.2,F1
A,50.5,2.5,10,,5,1,4,0.2,F1
B,50.5,2.5,,10,6,,9,0.3,F2"""
    sites, warnings = load(tmp_path, text)
    found = figures(sites)
    same(
        [found.generator_kw, found.grid_limit_kw, found.export_limit_kw, found.pv_room_kwp],
        [[18], [11], [inf], [9]],
    )
    assert (sites["grid_price"][0], optional_names(sites, "feeder", Study())[0]) == (0.2, "f1")
    assert "row 4: grid_price differs" in warnings
    assert "row 4: no export_limit_kw" in warnings
