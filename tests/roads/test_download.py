import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import osmnx as ox
import pytest
from pytest import approx  # noqa: PT013

from geoshare import __version__
from geoshare.cache import cache_folder
from geoshare.errors import InputError
from geoshare.notes import Notes
from geoshare.roads import load_roads
from geoshare.roads.sources import download
from geoshare.study.routing import RoutingSettings
from tests.roads.ground import HERE, Ground, lengths

SITES = HERE.sites(A=(100, 10), B=(900, 10), C=(100, 910), D=(300, 910))


def two_islands():
    points = HERE.degrees([(0, 0), (500, 0), (1000, 0), (0, 900), (1000, 900)])
    nodes = [{"type": "node", "id": k, "lon": lon, "lat": lat} for k, (lon, lat) in enumerate(points, 1)]
    private = {"highway": "service", "access": "private", "oneway": "yes"}
    ways = [([1, 2], {"highway": "track"}), ([3, 2], private), ([4, 5], {"highway": "path"})]
    ways = [{"type": "way", "id": k, "nodes": refs, "tags": tags} for k, (refs, tags) in enumerate(ways)]
    return 200, json.dumps({"elements": nodes + ways})


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fail before any other host is looked up or contacted."""

    def guarded(function, host_of):
        def call(*arguments, **options):
            assert host_of(arguments) == "127.0.0.1"
            return function(*arguments, **options)

        return call

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(socket, "gethostbyname", guarded(socket.gethostbyname, lambda given: given[0]))
    monkeypatch.setattr(
        ox._http, "_original_getaddrinfo", guarded(socket.getaddrinfo, lambda given: given[0])
    )
    monkeypatch.setattr(socket.socket, "connect", guarded(socket.socket.connect, lambda given: given[1][0]))
    monkeypatch.setattr(download, "_PAUSE_S", 0)


@pytest.fixture
def overpass():
    """Give `answers` in turn, repeating the last, and record `queries`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.queries.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            server.agent = self.headers["User-Agent"]
            status, body = server.answers[min(len(server.queries), len(server.answers)) - 1]
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.queries = [two_islands()], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch(port, sites=SITES):
    settings = RoutingSettings(overpass_url=f"http://127.0.0.1:{port}/api")
    return load_roads("download", settings, Notes(), near=sites, within_m=2000)


def osmnx_state():
    return socket.getaddrinfo, {key: getattr(ox.settings, key) for key in ox.settings.__annotations__}


def test_all_pieces_of_our_classes_are_fetched_once(overpass):
    before = osmnx_state()
    roads = fetch(overpass.server_port)
    assert lengths(SITES, roads) == approx({"AB": 820, "CD": 220}, abs=0.1)
    assert roads.attrs["source"] == "osm"
    assert fetch(overpass.server_port).equals(roads)
    ((query,),) = (asked["data"] for asked in overpass.queries)
    assert all(word in query for word in ("|service|", "|track|", '["area"!="yes"]', "[timeout:180]"))
    assert "access" not in query
    assert osmnx_state() == before


def test_far_apart_groups_are_asked_for_separately(overpass):
    sites = HERE.sites(A=(100, 10), B=(900, 10), Far=(600_000, 0))
    assert lengths(sites, fetch(overpass.server_port, sites)) == approx({"AB": 820}, abs=0.1)
    assert len(overpass.queries) == 2


def test_no_server_names_the_remedy():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    before = osmnx_state()
    with pytest.raises(InputError, match=r"no answer.*--roads"):
        fetch(port)
    assert osmnx_state() == before


def test_a_silent_server_times_out(monkeypatch):
    monkeypatch.setattr(download, "_CONNECT_S", 0.1)
    monkeypatch.setattr(download, "_ANSWER_S", 0)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="no answer"):
        fetch(silent.getsockname()[1])


@pytest.mark.parametrize(
    ("answer", "message", "asked"),
    [
        ((429, ""), "is busy", 3),
        ((500, "oops"), "answered 500", 1),
        ((200, "<html>Sign in</html>"), "not Overpass data", 1),
        ((200, '{"elements": [], "remark": "runtime error"}'), "stopped early", 1),
    ],
)
def test_bad_answers_are_refused_and_not_cached(overpass, answer, message, asked):
    overpass.answers = [answer]
    with pytest.raises(InputError, match=f"{message}.*--roads"):
        fetch(overpass.server_port)
    assert len(overpass.queries) == asked
    overpass.answers = [two_islands()]
    assert len(fetch(overpass.server_port)) == 3


def test_a_busy_server_is_asked_again(overpass):
    overpass.answers = [(504, ""), two_islands()]
    assert len(fetch(overpass.server_port)) == 3


def test_an_area_without_roads(overpass):
    overpass.answers = [(200, '{"elements": []}')]
    with pytest.raises(InputError, match="do not cover"):
        fetch(overpass.server_port)


@pytest.mark.parametrize(
    "sites",
    [
        HERE.sites(**{f"{x} {y}": (4000 * x, 4000 * y) for x in range(13) for y in range(13)}),
        Ground(179.999, -17).sites(A=(0, 0)),
    ],
)
def test_what_overpass_should_not_be_asked(overpass, sites):
    with pytest.raises(InputError, match="geofabrik"):
        fetch(overpass.server_port, sites)
    assert not overpass.queries


def test_we_give_our_name_and_replace_a_cache_entry_that_was_cut_short(overpass):
    whole = fetch(overpass.server_port)
    assert overpass.agent == f"geoshare/{__version__}"
    (entry,) = cache_folder("overpass").glob("*.json")
    entry.write_bytes(entry.read_bytes()[:50])
    for _ in range(2):
        assert fetch(overpass.server_port).equals(whole)
    assert len(overpass.queries) == 2
