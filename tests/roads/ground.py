"""Small road networks, laid out in metres east and north of an origin anywhere on Earth."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from geoshare.notes import Notes
from geoshare.roads import Router, load_roads
from geoshare.study.routing import RoutingSettings

GEOD = pyproj.Geod(ellps="WGS84")
DEFAULTS = RoutingSettings()


class Ground:
    def __init__(self, lon=9.3, lat=47.4):
        self.crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +ellps=WGS84"
        self.projection = pyproj.Proj(self.crs)

    def degrees(self, xy):
        return np.column_stack(
            self.projection(*np.array(xy, dtype=float).reshape(-1, 2).T.tolist(), inverse=True)
        )

    def layer(self, shapes, **columns):
        return gpd.GeoDataFrame(columns, geometry=list(shapely.transform(shapes, self.degrees)), crs=4326)

    def sites(self, **points):
        return self.layer([shapely.Point(xy) for xy in points.values()], site_id=list(points))

    def lines(self, *lines, **columns):
        return self.layer([shapely.LineString(line) for line in lines], **columns)

    def boxes(self, *bounds):
        return self.layer([shapely.box(*box) for box in bounds])

    def osm(self, path, *ways, missing=(), sign=1, nodes_last=False):
        """Write ways, each (points, tags), as XML. Equal points are one node."""
        ids = {}
        way_text = ""
        for number, (points, tags) in enumerate(ways, 1):
            refs = "".join(f'<nd ref="{ids.setdefault(xy, sign * (len(ids) + 1))}"/>' for xy in points)
            marks = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
            way_text += f'<way id="{sign * number}">{refs}{marks}</way>\n'
        node_text = "".join(
            f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}"/>\n'
            for (xy, node), (lon, lat) in zip(ids.items(), self.degrees(list(ids)), strict=True)
            if xy not in missing
        )
        body = way_text + node_text if nodes_last else node_text + way_text
        path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}</osm>', encoding="utf-8")
        return path


HERE = Ground()
STREET = {"highway": "residential"}


def router_for(sites, source, notes=None, *, settings=DEFAULTS, **layers):
    notes = notes or Notes(quiet=True)
    roads = None if source is None else load_roads(source, settings, notes)
    return Router(sites, roads, settings, notes, **layers)


def lengths(sites, source, notes=None, *, range_m=5000, **options):
    """Return {"AB": metres}, having checked that each route is drawn as long as it is, from A to B."""
    router = router_for(sites, source, notes, **options)
    routes = router.candidates(range_m)
    found = {}
    for k, line in enumerate(router.geometry(routes)):
        ends = sites.iloc[[routes.a[k], routes.b[k]]]
        assert abs(GEOD.geometry_length(line) - routes.length_m[k]) < 0.01
        assert abs(router.stretch_length_m[routes.path(k)].sum() - routes.length_m[k]) < 1e-6
        for drawn, site in zip((line.coords[0], line.coords[-1]), ends.geometry, strict=True):
            assert GEOD.inv(*drawn, site.x, site.y)[2] < 0.01
        found["".join(ends["site_id"])] = routes.length_m[k]
    return found


def dug_m(router, range_m=5000):
    return router.stretch_length_m[np.unique(router.candidates(range_m).path_stretches)].sum()


def random_town(seed, *, size_m=1500, roads=60, sites=12):
    """Return crooked lines that cross at random, and sites among them, in metres."""
    rng = np.random.default_rng(seed)
    lines = [rng.uniform(0, size_m, 2) + rng.uniform(-400, 400, (3, 2)).cumsum(axis=0) for _ in range(roads)]
    return lines, {f"S{k:02}": rng.uniform(0, size_m, 2) for k in range(sites)}
