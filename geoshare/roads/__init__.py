"""Roads, and the routes that cables take along them."""

from geoshare.roads.earth import geodesic_pairs
from geoshare.roads.load import clip_roads, load_roads
from geoshare.roads.router import Router
from geoshare.roads.routes import Routes

__all__ = ["Router", "Routes", "clip_roads", "geodesic_pairs", "load_roads"]
