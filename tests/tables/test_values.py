import numpy as np
import pandas as pd
import pytest

from geoshare.errors import InputError
from geoshare.tables import read_table
from tests.tables.writing import write, write_xlsx


def column(folder, *cells, header="v", separator=";", other="a", **options):
    rows = "".join(f'"{other}"{separator}"{cell}"\n' for cell in cells)
    return read_table(write(folder, f"k{separator}{header}\n{rows}"), **options)


@pytest.mark.parametrize(
    ("cell", "kw"),
    [
        ("3,5", 3.5), ("+3.", 3), (",5", 0.5), ("0.125", 0.125), ("1e3", 1000), ("1,5E-1", 0.15), ("−2", -2),
        ("(2.5)", -2.5), ("2-", -2), ("1 234,5", 1234.5), ("1\u202f234", 1234), ("1'234.5", 1234.5),
        ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1.234.567", 1234567),
        ("1,23,456", 123456), ("３．５", 3.5),
        ("~3", 3), ("ca. 3", 3), ("3*", 3), ("3¹", 3), ("\u200b3\xa0", 3), ("'3", 3), ("3500 W", 3.5),
        ("3,5kWc", 3.5), ("0.5 MW", 500), ("48 kWh/day", 2), ("8760 kWh per year", 1),
        ("", np.nan), ("#N/A", np.nan), ("n/a", np.nan), ("-", np.nan),
    ],
)  # fmt: skip
def test_spellings_of_a_number(tmp_path, cell, kw):
    np.testing.assert_allclose(column(tmp_path, cell).numbers("v", unit="kW"), [kw])


@pytest.mark.parametrize(
    "cell", ["lots", "3-5", "<5", "3 4", "1.2.3", "inf", "1e999", "5 kWh", "5 kVA", "2x3", "#DIV/0!"]
)
def test_what_is_not_a_number_names_its_row(tmp_path, cell):
    with pytest.raises(InputError, match=r"table.csv, row 3: .* in column 'v'"):
        column(tmp_path, "1", cell).numbers("v", unit="kW")


@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("Load (W)", "kW", 0.002), ("load_w", "kW", 0.002), ("Last in kW", "kW", 2), ("P [MW]", "kW", 2000),
        ("Load (mean, W)", "kW", 0.002), ("Battery/Wh", "kWh", 0.002), ("length_km", "m", 2000),
        ("Price [EUR/MWh]", None, 2), ("HUB_MW", "kW", 2),
    ],
)  # fmt: skip
def test_units_in_a_header(tmp_path, header, unit, value):
    assert column(tmp_path, "2", header=header).numbers(header, unit=unit) == pytest.approx([value])


def test_a_cells_unit_wins_and_a_wrong_quantity_is_refused(tmp_path):
    assert column(tmp_path, "2 kW", "500", header="P (W)").numbers("P (W)", unit="kW").tolist() == [2, 0.5]
    with pytest.raises(InputError, match="cannot be converted to kWh"):
        column(tmp_path, "200", header="Battery (Ah)").numbers("Battery (Ah)", unit="kWh")


@pytest.mark.parametrize(
    ("cells", "options", "first"),
    [
        (["1.234"], {"separator": ","}, 1.234),
        (["1.234", "2.5"], {}, 1.234),
        (["1.234", "2,5"], {}, 1234),
        (["1,234", "0,125"], {}, 1.234),
        (["1,234"], {"other": "47,12"}, 1.234),
        (["1.234"], {"other": "47,12"}, 1234),
        (["1,234"], {"other": "47.12", "separator": ","}, 1234),
        (["1.234"], {"decimal": ","}, 1234),
        (["1.234"], {"decimal": "."}, 1.234),
    ],
)
def test_what_settles_three_decimals(tmp_path, cells, options, first):
    assert column(tmp_path, *cells, **options).numbers("v")[0] == first


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["1.234"], {}),
        (["1,234"], {"separator": ","}),
        (["1,234"], {"other": "47.12"}),
        (["1.234", "2.5", "2,5"], {}),
    ],
)
def test_three_decimals_in_doubt(tmp_path, cells, options):
    with pytest.raises(InputError, match=r"row 2: '1.234' .* decimal mark or a thousands mark"):
        column(tmp_path, *cells, **options).numbers("v")


def test_a_stored_number_is_never_thousands(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", Data=[["k", "v"], ["a", 1.234], ["b", "2,5"]])
    assert read_table(path, decimal=",").numbers("v").tolist() == [1.234, 2.5]


def test_flags(tmp_path):
    yes = ["Yes", "TRUE", "1", "oui", "Ja", "Sí", "tak", "x"]
    no = ["no", "FALSCH", "0", "Não", "nie", "off-grid"]
    flags = column(tmp_path, *yes, *no, "", "N/A").flags("v")
    assert flags.tolist() == [True] * len(yes) + [False] * len(no) + [pd.NA] * 2
    with pytest.raises(InputError, match=r"rows 2, 4: 'maybe' .* neither yes nor no"):
        column(tmp_path, "maybe", "yes", "2").flags("v")
