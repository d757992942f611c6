"""Roads from an Overpass server, through osmnx."""

import json
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import networkx as nx
import numpy as np
import osmnx as ox
import requests
import shapely

from geoshare import __version__
from geoshare.cache import cache_folder
from geoshare.errors import InputError
from geoshare.roads.earth import Vicinity, metres_per_degree, padded
from geoshare.study.routing import RoutingSettings

MAX_AREA_KM2 = 2000
MAX_REQUESTS = 20
_CONNECT_S, _ANSWER_S = 10, 180
_ATTEMPTS, _PAUSE_S = 3, 30
_REMEDY = (
    "Download an .osm.pbf extract of your region, for example from https://download.geofabrik.de, "
    "and give it with --roads."
)
_AGENT = f"geoshare/{__version__}"
_LOCK = threading.Lock()  # osmnx's settings are global


class _BusyError(Exception):
    """The server asks us to come back later."""


def download_graph(vicinity: Vicinity, settings: RoutingSettings) -> Any:
    """Return the unsimplified graph of all our road classes in the vicinity, all pieces of it."""
    areas = _areas(vicinity)
    query = f'["highway"~"^({"|".join(settings.highways)})$"]["area"!="yes"]'
    with _configured(settings.overpass_url):
        graphs = [_fetch(area, query, settings.overpass_url) for area in areas]
    return graphs[0] if len(graphs) == 1 else nx.compose_all(graphs)


def _areas(vicinity: Vicinity) -> list[Any]:
    """Return convex polygons to ask for: one, or one for each group of sites if they are far apart."""
    bounds = padded(vicinity.xy, vicinity.xy, vicinity.radius_m)
    # osmnx adds 500 m all round, and cannot wrap a polygon round the globe.
    if (np.abs(padded(bounds[:, :2], bounds[:, 2:], 600.0)) >= (180, 89, 180, 89)).any():
        raise InputError(f"Roads cannot be downloaded across the antimeridian or at a pole. {_REMEDY}")
    boxes = shapely.box(*bounds.T)
    areas = [shapely.convex_hull(shapely.multipolygons(boxes))]
    if _km2(areas) > MAX_AREA_KM2:
        areas = list(shapely.convex_hull(shapely.get_parts(shapely.union_all(boxes))))
    if _km2(areas) > MAX_AREA_KM2 or len(areas) > MAX_REQUESTS:
        raise InputError(
            f"The sites need {_km2(areas):,.0f} km² of roads in {len(areas):,} request(s); we ask an "
            f"Overpass server for at most {MAX_AREA_KM2:,} km² in {MAX_REQUESTS}. {_REMEDY}"
        )
    return areas


def _km2(areas: list[Any]) -> float:
    scale = metres_per_degree(shapely.get_y(shapely.centroid(areas)))
    return float((shapely.area(areas) * scale.prod(axis=1)).sum() / 1e6)


def _fetch(area: Any, query: str, url: str) -> Any:
    for attempt in range(_ATTEMPTS):
        if attempt:
            time.sleep(_PAUSE_S)
        try:
            return _graph(area, query)
        except _BusyError:
            continue
        except (requests.ConnectionError, requests.Timeout) as error:
            raise InputError(
                f"Roads could not be downloaded: no answer from {url}. Check the network. {_REMEDY}"
            ) from error
        except (requests.RequestException, ValueError, KeyError) as error:
            if any(empty in str(error) for empty in ("No data elements", "Found no graph nodes")):
                return nx.MultiDiGraph()
            raise InputError(f"Roads could not be downloaded from {url}: {error}. {_REMEDY}") from error
    raise InputError(f"Roads could not be downloaded: {url} is busy. Try again later. {_REMEDY}")


def _graph(area: Any, query: str) -> Any:
    options = {"custom_filter": query, "simplify": False, "retain_all": True, "truncate_by_edge": True}
    try:
        return ox.graph_from_polygon(area, **options)
    except (json.JSONDecodeError, UnicodeDecodeError):
        # The server's answers are checked, so this is a cache entry that a kill or a full disk cut short.
        for entry in cache_folder("overpass").glob("*.json"):
            try:
                json.loads(entry.read_bytes())
            except ValueError:
                entry.unlink(missing_ok=True)
        return ox.graph_from_polygon(area, **options)


def _check_answer(response: Any, **_options: object) -> None:
    """Stop osmnx from retrying for ever, and from taking half an answer for a whole one."""
    if response.status_code in (429, 504):
        raise _BusyError
    if response.is_redirect:
        return
    if not response.ok:
        raise ValueError(f"the server answered {response.status_code} {response.reason}")
    try:
        answer = response.json()
    except ValueError:
        answer = None
    if not isinstance(answer, dict) or "elements" not in answer:
        raise ValueError("the answer is not Overpass data")
    if "remark" in answer:
        raise ValueError(f"the server stopped early ({str(answer['remark'])[:200]})")


@contextmanager
def _configured(url: str) -> Iterator[None]:
    """Set osmnx up for one download, and leave it as it was."""
    ours = {
        "overpass_url": url,
        "http_user_agent": _AGENT,  # Overpass's usage policy asks for the application's own name
        "http_referer": _AGENT,
        "overpass_settings": f"[out:json][timeout:{_ANSWER_S}]",
        "overpass_rate_limit": False,  # its status check sleeps for a minute when there is no network
        "doh_url_template": None,  # or it would ask a public DNS service when a look-up fails
        "requests_timeout": (_CONNECT_S, _ANSWER_S + _CONNECT_S),
        "requests_kwargs": {**ox.settings.requests_kwargs, "hooks": {"response": _check_answer}},
        "use_cache": True,
        "cache_only_mode": False,
        "cache_folder": cache_folder("overpass"),
        "useful_tags_way": ["highway", "bridge", "tunnel", "area", "name", "ref"],
        "all_oneway": True,  # one edge for each segment
        "default_crs": "epsg:4326",
    }
    with _LOCK:
        before = {key: getattr(ox.settings, key) for key in ours}
        getaddrinfo = socket.getaddrinfo  # osmnx replaces it, to pin the server's address
        try:
            for key, value in ours.items():
                setattr(ox.settings, key, value)
            yield
        finally:
            socket.getaddrinfo = getaddrinfo
            for key, value in before.items():
                setattr(ox.settings, key, value)
