import datetime as dt
import gzip

import pandas as pd
import pytest

from geoshare.errors import InputError
from geoshare.tables import read_table, read_text
from tests.tables.writing import write, write_xlsx, write_zip


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("utf-8-sig", "Łódź Genève"),
        ("utf-16", "Łódź Genève"),
        ("utf-16-le", "Łódź Genève"),
        ("utf-16-be", "Łódź Genève"),
        ("utf-32", "Łódź Genève"),
        ("cp1252", "Rue Léon, Château d’Évry 45°"),
        ("cp1252", "Größe Mühlweg"),
        ("cp1252", "São João, Logroño"),
        ("cp1252", "Tromsø Ålesund"),
        ("cp850", "Größe Mühlweg"),
        ("cp1250", "Długość Łódź Świętokrzyska"),
        ("cp1250", "Plzeň Říčany Šumperk"),
        ("iso8859-2", "Długość Łódź Świętokrzyska"),
        ("cp852", "Długość Łódź Świętokrzyska"),
        ("cp1254", "Eskişehir Muğla Iğdır"),
        ("cp1257", "Klaipėda Šiauliai Plungė Biržų"),
        ("cp1251", "Широта Москва Тверь"),
        ("koi8-r", "Широта Москва Тверь"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα"),
        ("mac-roman", "Genève Léon Château"),
    ],
)
def test_encodings(tmp_path, encoding, words):
    table = read_table(write(tmp_path, f"id;place\r\n1;{words}\r\n", encoding=encoding))
    assert table.frame.to_dict("list") == {"id": ["1"], "place": [words]}
    assert bool(table.warnings) == (not encoding.startswith("utf"))


def test_a_given_encoding_replaces_the_guess(tmp_path):
    path = write(tmp_path, "id;place\n1;Mač\n", encoding="cp1250")
    assert "cp1252" in read_table(path).warnings[0]
    assert read_table(path, encoding="cp1250").frame["place"].tolist() == ["Mač"]
    with pytest.raises(InputError, match="line 2: not valid utf-8"):
        read_table(path, encoding="utf-8")
    with pytest.raises(InputError, match="not an encoding"):
        read_table(path, encoding="klingon")


def test_one_foreign_line_does_not_spoil_utf8(tmp_path):
    path = write(tmp_path, "Łódź Świdnica\n".encode() + "Léon\n".encode("cp1252"))
    assert read_text(path) == "Łódź Świdnica\nLéon\n"


def test_read_text_unpacks_and_evens_line_ends(tmp_path):
    assert read_text(write(tmp_path, gzip.compress("é\r\nb\rc".encode("utf-16")))) == "é\nb\nc"


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
def test_separators(tmp_path, separator):
    text = "a,b,c\n1,2.5,x\n3,4.5,y\n".replace(",", separator)
    frame = read_table(write(tmp_path, text), expect=["a", "b"]).frame
    assert frame.to_dict("list") == {"a": ["1", "3"], "b": ["2.5", "4.5"], "c": ["x", "y"]}


@pytest.mark.parametrize("expect", [(), ("lat", "lon")])
def test_titles_blank_rows_and_empty_columns(tmp_path, expect):
    text = "Masts, north region\n\nExported;today;;;;\n"
    text += ";id;lat;lon;load;\n; 007 ;47,5;9,5;3;\n;;;;;\n\n;8;47,6;9,6\n"
    frame = read_table(write(tmp_path, text), expect=expect).frame
    assert frame.index.tolist() == [5, 8]
    assert frame.columns.tolist() == ["id", "lat", "lon", "load"]
    assert frame[["id", "load"]].to_numpy().tolist() == [["007", "3"], ["8", ""]]


def test_row_numbers_count_blank_lines_and_excels_hint(tmp_path):
    frame = read_table(write(tmp_path, "sep=;\na;b\n1,5;2\n\n3;4\n")).frame
    assert frame["a"].to_dict() == {3: "1,5", 5: "3"}


def test_a_tick_in_a_row_is_not_the_header(tmp_path):
    frame = read_table(write(tmp_path, "Here;There;5G\n600000;200000;x\n"), expect=["x", "y"]).frame
    assert frame.columns.tolist() == ["Here", "There", "5G"]


def test_quotes(tmp_path):
    frame = read_table(write(tmp_path, 'a,b\n"two\nlines", "x,y"\n21°00\'05",""""\n')).frame
    assert frame.to_numpy().tolist() == [["two\nlines", "x,y"], ["21°00'05\"", '"']]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a,b\n1,"open\n2,x\n3,y\n', "row 2: a cell starts with a quote"),
        ('a,b\n1,"open\n2,x\n3,"y"\n', "row 2: a cell starts with a quote"),
        ('a,b\n1,x\n2,"open\n', "row 3: a cell starts with a quote"),
        ("aa,bb\n1,2\n3,4,5\n", "row 3: 3 cells under a header of 2"),
        ("", "empty"),
        ("\n \n", "no header"),
        ("ab,cd\n\0\x01\x02,12345678\n", "neither text nor"),
    ],
)
def test_broken_text(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write(tmp_path, text), expect=["aa"])


def test_formula_guards_are_undone(tmp_path):
    text = "'=h,b\n'=1+1,'t Zand\n'-3,'+x\n'@a,\"=\"\"007\"\"\"\n"
    assert read_table(write(tmp_path, text)).frame.to_dict("list") == {
        "=h": ["=1+1", "-3", "@a"],
        "b": ["'t Zand", "+x", "007"],
    }


def test_unit_rows_repeated_headers_and_totals_are_not_data(tmp_path):
    table = read_table(write(tmp_path, "id,load\n,W\na,1500\nid,load\nb,500\nTotal,2000\n"))
    assert table.numbers(table.require("load"), unit="kW").tolist() == [1.5, 0.5]
    assert "row 6: left out" in table.warnings[0]


def test_a_site_may_be_named_total(tmp_path):
    assert len(read_table(write(tmp_path, "name,load\nShell,3\nEsso,4\nTotal,5\n")).frame) == 3


def test_find_ignores_case_accents_and_units(tmp_path):
    table = read_table(write(tmp_path, " From Site ;Długość [km];LOAD (W);Tower W\na;1;2;3\n"))
    assert table.find("from_site") == "From Site"
    assert table.find("missing", "dlugosc_m", "dlugosc") == "Długość [km]"
    assert table.find("load_kw") == "LOAD (W)"
    assert table.find("tower") is None
    assert table.numbers("Tower W", unit="kW").tolist() == [3]
    with pytest.raises(InputError, match=r"no column 'From_Sight'.*'From Site' meant"):
        table.require("From_Sight")


@pytest.mark.parametrize(
    ("header", "message"), [("load,load", "two different"), ("Load,LOAD", "could each be")]
)
def test_two_columns_for_one_name(tmp_path, header, message):
    assert read_table(write(tmp_path, f"{header}\n1,1\n")).find("load").lower() == "load"
    with pytest.raises(InputError, match=message):
        read_table(write(tmp_path, f"{header}\n1,2\n")).find("load")


def test_a_workbooks_sheet_is_found_by_its_headers(tmp_path):
    rows = [["Title"], [], [None, "time", "id", "kw"], [None, dt.datetime(2025, 6, 2, 1), 17.0, 1.234]]
    path = write_xlsx(tmp_path / "a.xlsx", Notes=[["About", "this"], ["x", "y"]], Data=rows, Blank=[])
    table = read_table(path, expect=["time"])
    assert table.frame.loc[4].tolist() == ["2025-06-02T01:00:00", "17", "1.234"]
    assert table.numbers("kw").tolist() == [1.234]
    assert read_table(path, sheet="notes").frame.columns.tolist() == ["About", "this"]
    with pytest.raises(InputError, match="no sheet is named 'Other'"):
        read_table(path, sheet="Other")
    with pytest.raises(InputError, match="more than one sheet"):
        read_table(path)


def test_formulas_without_results_are_pointed_out(tmp_path):
    table = read_table(write_xlsx(tmp_path / "a.xlsx", Data=[["a", "b"], [1, "=A2*2"]]))
    assert "B2 have no saved result" in table.warnings[0]


def test_parquet_keeps_a_named_index(tmp_path):
    frame = pd.DataFrame({"a": [1.5, None], "b": [True, False]}, index=pd.Index(["x", "y"], name="time"))
    frame.to_parquet(tmp_path / "t.parquet")
    assert read_table(tmp_path / "t.parquet").frame.to_dict("list") == {
        "time": ["x", "y"],
        "a": ["1.5", ""],
        "b": ["true", "false"],
    }


def test_a_table_in_an_archive(tmp_path):
    path = write_zip(
        tmp_path / "a.zip", {"README.txt": "Hello", "__MACOSX/._t.csv": "x", "d/t.csv": "a,b\n1,2\n"}
    )
    assert read_table(path).frame.to_dict("list") == {"a": ["1"], "b": ["2"]}
