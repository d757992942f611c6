import shutil

import pytest

import geoshare as gs
from tests.live.served import small_study
from tests.output.pages.review_map.conftest import browser  # noqa: F401


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    gs.plan(small_study(folder)).save(folder / "plan")
    return folder


@pytest.fixture
def folder(planned, tmp_path):
    """A saved plan, beside its inputs."""
    return shutil.copytree(planned, tmp_path / "study") / "plan"
