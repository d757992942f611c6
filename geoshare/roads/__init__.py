"""Roads, and the routes that cables take along them.

It knows nothing of energy. It may use `tables` and `study`.
"""

from geoshare.roads.earth import geodesic_pairs
from geoshare.roads.routing.router import Router, Routes
from geoshare.roads.sources.load import clip_roads, load_roads

__all__ = ["Router", "Routes", "clip_roads", "geodesic_pairs", "load_roads"]
