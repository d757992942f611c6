"""Operators' own sheets: their units, their words, and headers that are not headers."""

import numpy as np
import pytest

import geoshare as gs
from geoshare.inputs.sources import Sources
from geoshare.inventory.optional import optional_figures, optional_names
from geoshare.inventory.vocabulary import FIGURES
from geoshare.notes import Notes
from tests.inventory.loading import load
from tests.tables.writing import write, write_xlsx


def sheet(headers, *rows):
    return "\n".join([f"lat;lon;{headers}", *(f"1{n}.5;8.5;{row}" for n, row in enumerate(rows))])


def figure(sites, ours):
    return sites[ours].tolist() if ours in FIGURES else optional_figures(sites, ours, gs.Study()).tolist()


@pytest.mark.parametrize(
    ("headers", "cells", "ours", "right"),
    [
        ("Load (A)", "50", "load_kw", 2.4),
        ("Total DC Load Amps;DC Voltage", "50;-54", "load_kw", 2.7),
        ("Load current (A);Battery voltage;Rectifier output (V)", "50;48;54", "load_kw", 2.7),
        ("Load @ 54V (A)", "50", "load_kw", 2.7),
        ("Load", "45 A", "load_kw", 2.16),
        ("Load (A);Load (kW)", "50;2", "load_kw", 2),
        ("Avg. Site Load (kVA)", "5", "load_kw", 4),
        ("Monthly Consumption (kWh)", "1460", "load_kw", 2),
        ("Jahresverbrauch (kWh)", "17520", "load_kw", 2),
        ("Load (avg)", "3", "load_kw", 3),
        ("battery capacity (Ah);rated voltage（V）", "400;54", "battery_kwh", 21.6),
        ("Battery Bank (A·h);DC voltage;Battery voltage;Grid voltage", "100;54;24V;230", "battery_kwh", 2.4),
        ("BB Capacity", "24V 300Ah", "battery_kwh", 7.2),
        ("DG Capacity (KVA)", "15", "generator_kva", 15),
        ("Genset size", "15 KVA", "generator_kw", 12),
        ("diesel power(kW)", "16", "generator_kw", 16),
        ("Genset (HP)", "20", "generator_kw", 14.914),
        ("Rectifier capacity (A)", "200", "rectifier_kw", 9.6),
        ("Grid limit (kVA)", "10", "grid_limit_kw", 8),
        ("Backup (min)", "120", "backup_h", 2),
        ("backup_h", "90 min", "backup_h", 1.5),
        ("Grid price (ct/kWh)", "25", "grid_price", 0.25),
        ("Grid price (¢)", "25", "grid_price", 0.25),
        ("grid_price (EUR/MWh)", "250", "grid_price", 0.25),
        ("Diesel (L/month)", "100", "litres_per_year", 1200),
        ("DG Run Hours/Day", "10", "run_hours_per_year", 3650),
        ("Grid hours per week", "140", "grid_hours_per_day", 20),
    ],
)
def test_a_known_unit_is_converted_once(tmp_path, headers, cells, ours, right):
    sites, _ = load(tmp_path, sheet(headers, cells))
    assert figure(sites, ours) + figure(load(sites)[0], ours) == pytest.approx([right, right])


@pytest.mark.parametrize(
    ("header", "ours", "right"),
    [
        ("Autonomy (min)", "backup_h", 2),
        ("I (A)", "load_kw", 5.76),
        ("Unit rate p/kWh", "grid_price", 1.2),
        ("Tariff (NGN/kWh)", "grid_price", 120),
        ("Monthly charge", "grid_fixed_per_year", 1440),
    ],
)
def test_a_named_column_keeps_its_unit(tmp_path, header, ours, right):
    sites, _ = load(tmp_path, sheet(header, "120"), columns={ours: header})
    assert figure(sites, ours) == pytest.approx([right])


@pytest.mark.parametrize(
    ("header", "ours"),
    [
        ("Battery (hrs)", "battery_kwh"),
        ("Battery (Ah per string)", "battery_kwh"),
        ("Battery (Nos)", "battery_kwh"),
        ("Load (%)", "load_kw"),
        ("Load (x10 W)", "load_kw"),
        ("AC load (A)", "load_kw"),
        ("Annual consumption", "load_kw"),
        ("Wind (m/s)", "wind_kw"),
        ("Solar (kVA)", "pv_kwp"),
        ("Diesel (L/h)", "litres_per_year"),
    ],
)
def test_any_other_unit_is_not_used_and_naming_it_is_not_advised(tmp_path, header, ours):
    sites, warnings = load(tmp_path, sheet(header, "8"))
    assert np.isnan(figure(sites, ours)).all()
    assert f"{header!r} is not used as {ours}" in warnings
    assert f"columns.{ours}=" not in warnings
    with pytest.raises(gs.InputError, match="cannot be converted"):
        load(tmp_path, sheet(header, "8"), columns={ours: header})


@pytest.mark.parametrize("header", ["Load (poncelet)", "DC load", "Load kW (peak)"])
def test_a_load_in_doubt_is_not_used(tmp_path, header):
    sites, warnings = load(tmp_path, sheet(header, "8"))
    assert sites["load_kw"].isna().all()
    assert f"{header!r} is not used" in warnings


@pytest.mark.parametrize(
    "headers",
    ["grid power(kW);DG1 (kVA)", "Sector A;EIRP (W)", "Load A;Load B", "DG load (kW);Solar load (W)"],
)
def test_another_power_is_never_taken_or_offered_as_the_load(tmp_path, headers):
    sites, warnings = load(tmp_path, sheet(headers, "9;16"))
    assert sites["load_kw"].isna().all()
    assert "load_kw" not in warnings


@pytest.mark.parametrize(
    ("headers", "cells", "doubt"),
    [
        ("Battery (Ah);No. of strings", "150;2", "not multiplied by column 'No. of strings'"),
        ("Battery (Ah);Voltage", "150;12", "one block or cell"),
        ("Battery capacity", "600", "more like Ah"),
        ("Load", "48", "more like A."),
        ("Genset (hp)", "20", "an engine's"),
    ],
)
def test_a_figure_that_may_mean_more_or_less_is_pointed_out(tmp_path, headers, cells, doubt):
    assert doubt in load(tmp_path, sheet(headers, cells))[1]


def test_a_voltage_is_assumed_only_where_none_is_given_and_is_listed(tmp_path):
    file = write(tmp_path, sheet("Load (A);Voltage", "50;54", "50;"))
    sites, notes = gs.read_sites(file), Notes(quiet=True)
    assert sites["load_kw"].tolist() == pytest.approx([2.7, 2.4])
    assert "row 3: column 'Load (A)' is converted at an assumed 48 V" in sites.attrs["warnings"][0]
    Sources.of(sites, None, None).sites(notes)
    assert notes.assumptions["inventory.dc_voltage_v"]["value"] == 48
    stated = gs.read_sites(file, settings={"inventory.dc_voltage_v": 24})
    assert (stated["load_kw"][1], stated.attrs["warnings"]) == (pytest.approx(1.2), [])


@pytest.mark.parametrize("units", ["A;Ah;hrs", "Amps;AH;-", "A;kWh/cell;"])
def test_a_row_of_units_loses_none(tmp_path, units):
    sites, _ = load(tmp_path, f"lat;lon;Load;Battery;Backup\n;;{units}\n10.5;8.5;50;100;4\n")
    battery_kwh = np.nan if "cell" in units else 4.8
    assert sites.loc[0, ["load_kw", "battery_kwh"]].tolist() == pytest.approx([2.4, battery_kwh], nan_ok=True)


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("Off Grid", "On-grid", "Off-grid"),
        ("Off-grid (Y/N)", "N", "Y"),
        ("Is non-EB site?", "No", "Yes"),
        ("On/Off Grid", "On", "Off"),
        ("EB/Non-EB", "EB", "NonEB"),
        ("EB Availability (Y/N)", "Y", "N"),
        ("Grid Status", "Bad grid", "No Grid"),
        ("Grid connection", "Poor", "Not connected"),
        ("Power Source (Grid/DG/Solar)", "Grid, no DG", "Solar + DG"),
        ("Site class", "Unreliable-grid", "Off grid"),
    ],
)
def test_the_grid_is_known_by_header_and_values(tmp_path, header, on, off):
    assert load(tmp_path, sheet(header, on, off))[0]["on_grid"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Direction", "EB WB"),
        ("Bad grid", "yes no"),
        ("Inverter", "Off-grid On-grid"),
        ("Backup supply", "DG DG"),
    ],
)
def test_other_columns_say_nothing_of_the_grid(tmp_path, header, cells):
    assert load(tmp_path, sheet(header, *cells.split()))[0]["on_grid"].isna().all()


def test_a_status_that_is_not_understood_is_named(tmp_path):
    sites, warnings = load(tmp_path, sheet("Grid Status", "Off-grid", "Hybrid"))
    assert sites["on_grid"].isna().tolist() == [False, True]
    assert "row 3: 'Hybrid'" in warnings
    assert "'Site type' is not used" in load(tmp_path, sheet("Site type", "Roof", "Macro", "Off-grid"))[1]


@pytest.mark.parametrize("header", ["TWC Site ID", "IHS_SITE_CODE", "Code site Telco", "OPCOSITEID"])
def test_an_id_may_have_its_owner_beside_it(tmp_path, header):
    sites, warnings = load(tmp_path, sheet(f"Hub Site ID;{header};Feeder name", "H1;007;North", "H2;008;"))
    assert (sites["site_id"].tolist(), warnings) == (["007", "008"], "")
    assert optional_names(sites, "feeder", gs.Study()).tolist() == ["north", ""]


@pytest.mark.parametrize(
    ("top", "settings"),
    [
        ("", {"x_column": "16.31", "y_column": "49.41"}),
        ("0,1,2\n", {"axis_order": "xy"}),
        ("id,lon,lat\n1,2,3\n", {}),
        ("id,lon,lat\n(1),(2),(3)\n", {"strict": True}),
    ],
)
def test_a_row_of_numbers_neither_takes_a_site_nor_adds_one(tmp_path, top, settings):
    sites, _ = load(tmp_path, f"{top}A,16.31,49.41\nB,16.3213,49.4313\nC,16.3326,49.4171\n", **settings)
    assert sites.geometry.x.tolist() == [16.31, 16.3213, 16.3326]


def test_a_tick_in_a_first_row_of_data_names_no_column(tmp_path):
    sites, _ = load(tmp_path, "x,16.3113,49.4113\n,16.3213,49.4313\n", axis_order="xy")
    assert sites.geometry.x.tolist() == [16.3113, 16.3213]


@pytest.mark.parametrize(
    "form", [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16"), ("|", "utf-8-sig"), None]
)
def test_a_sheet_is_the_same_however_it_is_saved(tmp_path, form):
    rows = [
        [
            "TWC Site ID",
            "Latitude",
            "Longitude",
            "Load (A)",
            "Capacité batterie (Ah)",
            "DG (kVA)",
            "EB status",
        ],
        ["Né1", 11.2013, 8.4021, 48.5, "600 Ah", 12.5, "Non-EB"],
    ]
    if form is None:
        file = write_xlsx(tmp_path / "a.xlsx", sites=rows)
    else:
        text = "\r\n".join(form[0].join(map(str, row)) for row in rows)
        file = write(tmp_path, text.replace(".", ",") if form[0] == ";" else text, encoding=form[1])
    sites, _ = load(file)
    assert sites.loc[0, ["site_id", "on_grid"]].tolist() == ["Né1", False]
    found = [figure(sites, ours)[0] for ours in ("load_kw", "battery_kwh", "generator_kva")]
    assert found == pytest.approx([2.328, 28.8, 12.5])
