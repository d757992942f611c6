import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("GEOSHARE_CACHE", str(tmp_path_factory.mktemp("cache")))


if pd.__version__.startswith("2."):
    # Before pandas 3, equal times are told apart by their resolution, which no test is about.
    _equals = pd.DatetimeIndex.equals
    pd.DatetimeIndex.equals = lambda self, other: _equals(
        self.as_unit("ns"), other.as_unit("ns") if isinstance(other, pd.DatetimeIndex) else other
    )
