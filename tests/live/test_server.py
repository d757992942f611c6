"""What the server refuses. Every request goes to the test's own server; only its headers are foreign."""

import json
import re
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from geoshare.live.review import LiveReview
from geoshare.live.server import MAX_REQUEST_BYTES
from tests.live.served import rejecting, request, serving
from tests.output.tools import contents
from tests.studies import pairs_of

ROUTES = {
    "/": None,
    "/state": None,
    "/plan": None,
    "/compare/0/0": None,
    "/cancel": {},
    "/act": {"do": "save"},
}


def test_a_request_without_the_token_or_from_another_site_is_refused(folder):
    with serving(folder) as (review, address):
        parts = urlsplit(address)
        assert parts.hostname == "127.0.0.1"
        foreign = [
            {"query": ""},
            {"query": parts.query[:-1]},
            {"query": "token=%C3%A9"},
            {"headers": {"Host": f"other.example:{parts.port}"}},
            {"headers": {"Host": "other.example", "Origin": "http://other.example"}},
            {"headers": {"Origin": "http://other.example"}},
            {"headers": {"Host": "localhost.other.example"}},
            {"headers": {"Origin": "null"}},
            {"headers": {"Origin": f"http://127.0.0.1:{parts.port + 1}"}},
        ]
        for path, body in ROUTES.items():
            assert [request(address, path, body, **how)[0] for how in foreign] == [403] * len(foreign), path
        assert not review.has_work
        tunnelled = {"Host": f"localhost:{parts.port + 1}", "Origin": f"http://localhost:{parts.port + 1}"}
        assert request(address, "/state", headers=tunnelled)[0] == 200
        own = {"Origin": f"http://{parts.netloc}"}
        assert {request(address, path, body, headers=own)[0] for path, body in ROUTES.items()} == {200}


def test_the_page_can_give_no_path_no_setting_and_nothing_huge(folder):
    bad = [
        {"do": "save", "folder": "elsewhere"},
        {"do": "move", "lever": "roads", "value": 1},
        {"do": "move", "lever": "budget", "value": -1},
        {"do": "move", "lever": "budget", "value": float("nan")},
        {"do": "move", "lever": "fuel_price", "value": None},
        {"do": "draw", "corners": [[0, 0], [1, 1], [1, 0], [0, 1]]},
        {"do": "keep", "name": " "},
        "not JSON",
    ]
    with serving(folder) as (review, address):
        assert [request(address, "/act", body)[0] for body in bad] == [400] * len(bad)
        huge = json.dumps({"do": "save"}).encode().ljust(MAX_REQUEST_BYTES + 1)
        assert [request(address, "/act", body)[0] for body in (huge, iter([huge]))] == [413, 413]
        assert request(address, "/compare/0/7")[0] == 409
        assert request(address, "/plan.gpkg")[0] == 404
        assert not review.has_work


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_the_command_can_be_stopped_in_a_re_plan_and_carries_on(folder, stop):
    before = contents(folder)
    words = [sys.executable, "-m", "geoshare", "review", folder, "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http\S+", process.stdout.readline())[0]
            status, state = request(address, "/act", rejecting("A", "B"))
            process.send_signal(getattr(signal, stop))
            said, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (status, json.loads(state)["waiting"][-1]) == (200, "Reject A – B")
    if stop == "SIGINT":
        assert (process.returncode, errors) == (0, "")
        assert "Run the same command to carry on" in said
    with LiveReview(folder) as review:
        assert review.wait(120)
        assert "AB" not in pairs_of(review.shown.plan.cables)
    assert contents(folder) == before
