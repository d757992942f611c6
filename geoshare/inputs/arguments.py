"""What the public functions take as their inputs."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

import geopandas as gpd
import pandas as pd

from geoshare.study import Study

if TYPE_CHECKING:
    import networkx as nx  # slow to import, and most runs need none of it

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
LayerSource: TypeAlias = str | os.PathLike[str] | gpd.GeoDataFrame | gpd.GeoSeries
AreasSource: TypeAlias = LayerSource | Sequence[str | os.PathLike[str]]
SitesSource: TypeAlias = TableSource | Study
RoadsSource: TypeAlias = Union[LayerSource, "nx.MultiGraph"]
