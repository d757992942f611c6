import contextlib
import sqlite3
import tempfile
from pathlib import Path, PureWindowsPath

import pytest

from geoshare.errors import InputError
from geoshare.tables import library_paths


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b.gpkg", "file:////server/share/a%20b.gpkg"),
        (r"C:\Données\50%#1.gpkg", "file:///C:/Donn%C3%A9es/50%25%231.gpkg"),
    ],
)
def test_sqlite_is_given_no_host(path, uri):
    assert library_paths.sqlite_uri(PureWindowsPath(path)) == uri


def test_sqlite_opens_a_path_that_starts_with_two_slashes(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "a?b.db")) as base:
        base.execute("CREATE TABLE t (a)")
    uri = library_paths.sqlite_uri(Path(f"/{tmp_path}/a?b.db"))
    with contextlib.closing(sqlite3.connect(f"{uri}?immutable=1", uri=True)) as base:
        assert base.execute("SELECT name FROM sqlite_master").fetchall() == [("t",)]


def test_on_windows_osmium_gets_an_ascii_name(tmp_path, monkeypatch):
    (home := tmp_path / "José").mkdir()
    (file := home / "rues.osm").write_text("data")
    monkeypatch.setattr(library_paths, "_WINDOWS", True)
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.delenv("PROGRAMDATA", raising=False)
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    with library_paths.osmium_source(file) as name:
        assert (name.isascii(), Path(name).read_text()) == (True, "data")
    assert list(tmp_path.rglob("*")) == [home, file]
    monkeypatch.delenv("PUBLIC")
    with pytest.raises(InputError, match="TMP"), library_paths.osmium_source(file):
        pass
