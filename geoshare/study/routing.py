"""Settings for roads and routes."""

from geoshare.study.base import Section, setting

_LINKED = ("trunk", "primary", "secondary", "tertiary")
_OTHER = "unclassified residential living_street service track road pedestrian footway cycleway path"
HIGHWAYS = (*_LINKED, *(f"{name}_link" for name in _LINKED), *_OTHER.split())


class RoutingSettings(Section):
    """Where a cable may run."""

    highways: tuple[str, ...] = setting(HIGHWAYS, "OpenStreetMap road classes that a cable may follow")
    max_snap_m: float = setting(500.0, "Longest straight spur from a site to its road", ge=0)
    min_piece_m: float = setting(500.0, "Connected pieces of road shorter than this are ignored", ge=0)
    join_within_m: float = setting(1.0, "In a plain line layer, lines this close are joined", ge=0)
