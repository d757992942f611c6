"""Settings for roads and routes."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from geoshare.study.base import Section, setting

_LINKED = ("trunk", "primary", "secondary", "tertiary")
_OTHER = "unclassified residential living_street service track road pedestrian footway cycleway path"
HIGHWAYS = (*_LINKED, *(f"{name}_link" for name in _LINKED), *_OTHER.split())


class RoutingSettings(Section):
    """Where a cable may run."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # for classes that are codes

    highways: tuple[Annotated[str, Field(pattern=r"^[\w:-]+$")], ...] = setting(
        HIGHWAYS, "OpenStreetMap road classes that a cable may follow", min_length=1
    )
    class_column: str | None = setting(
        None, "In a line layer, the column of road classes, if it is not recognised", example="TYPE"
    )
    skip_classes: tuple[str, ...] = setting(
        (), "In a line layer, classes that a cable may not follow", example=["stream", "boundary"]
    )
    max_snap_m: float = setting(500.0, "Longest straight spur from a site to its road", ge=0)
    min_piece_m: float = setting(500.0, "Connected pieces of road shorter than this are ignored", ge=0)
    join: Literal["auto", "vertices", "crossings"] = setting(
        "auto", "Lines of a layer join at shared vertices or at all crossings; auto tells from the layer"
    )
    join_within_m: float = setting(1.0, "In a line layer, a loose end joins a line this close", ge=0)
    duct_within_m: float = setting(5.0, "A duct that runs along a road this close to its line is in it", gt=0)
    max_pairs: int = setting(5_000_000, "Most pairs of sites in range that are routed at once", ge=1)
    overpass_url: str = setting(
        "https://overpass-api.de/api", 'The Overpass server for roads = "download"', pattern=r"^https?://\S+$"
    )
