"""Settings for reading the site inventory."""

from typing import Literal

from pydantic import ConfigDict

from geoshare.study.base import PLACEHOLDER, Section, setting


class InventorySettings(Section):
    """How to read the inventory, where it cannot be told from the file."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # for crs = 2154, or a sheet named 2024

    crs: str | None = setting(None, "CRS of the coordinates", example="EPSG:2154")
    x_column: str | None = setting(None, "Column of longitudes or eastings", example="X")
    y_column: str | None = setting(None, "Column of latitudes or northings", example="Y")
    axis_order: Literal["xy", "yx"] | None = setting(
        None, "xy if the longitude or easting comes first; yx if the latitude or northing does", example="yx"
    )
    layer: str | None = setting(
        None, "Layer, sheet, KML folder or file in an archive to read", example="masts"
    )
    encoding: str | None = setting(None, "Code page of a text file or Shapefile", example="cp1250")
    decimal: Literal[".", ","] | None = setting(None, "Decimal mark, to settle 1.234 or 1,234", example=",")
    columns: dict[str, str] = setting({}, "Your header for each of ours", example={"load_kw": "Power"})
    merge_within_m: float = setting(0.0, "Rows this close become one site", ge=0)
    strict: bool = setting(False, "Stop at a row with no usable position, instead of skipping it")


class SiteDefaults(Section):
    """Figures for what the inventory leaves out."""

    load_kw: float = setting(3.0, "Mean load", source="low end of the 3 to 10 kW of a modern site", ge=0)
    pv_kwp: float = setting(0.0, "Solar panels", source="none unless given", ge=0)
    wind_kw: float = setting(0.0, "Rated power of wind turbines", source="none unless given", ge=0)
    battery_kwh: float = setting(0.0, "Battery capacity", source="none unless given", ge=0)
    on_grid: bool = setting(True, "Has a grid connection; if not, it runs a generator", source=PLACEHOLDER)
