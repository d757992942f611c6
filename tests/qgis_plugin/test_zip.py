import configparser
import zipfile
from pathlib import Path

import pytest

from geoshare import InputError
from geoshare.output.export.plugin_zip import PLUGIN_FOLDER, write_plugin_zip

PUBLISHER = {
    "email": "plugin@example.org",
    "tracker": "https://example.org/a%20b/issues",
    "repository": "https://example.org/code",
}


def read(path, name):
    with zipfile.ZipFile(path) as archive:
        return archive.read(f"{PLUGIN_FOLDER}/{name}").decode()


def test_the_zip_has_what_the_plugin_repository_requires_and_invents_nothing(tmp_path):
    write_plugin_zip(tmp_path / "public.zip", **PUBLISHER)
    metadata = configparser.ConfigParser()
    metadata.read_string(read(tmp_path / "public.zip", "metadata.txt"))
    assert {key: metadata["general"][key] for key in PUBLISHER} == PUBLISHER
    write_plugin_zip(tmp_path / "own.zip")
    assert "email" not in read(tmp_path / "own.zip", "metadata.txt")
    assert read(tmp_path / "own.zip", "LICENSE") == (Path(__file__).parents[2] / "LICENSE").read_text()


@pytest.mark.parametrize("wrong", [{"email": None}, {"tracker": "issues"}, {"repository": "https://a\nb=c"}])
def test_a_missing_or_malformed_address_is_named(tmp_path, wrong):
    with pytest.raises(InputError, match=f"--{next(iter(wrong))} is"):
        write_plugin_zip(tmp_path / "a.zip", **PUBLISHER | wrong)
