import shutil

import pytest

from tests.output.pages.review_map.reader import Reader
from tests.output.tools import unavailable

QUIET = ["background-networking", "component-update", "sync", "quic"]


def _missing(what):
    unavailable(f"{what} is not installed, so the map is not tested in a browser")


# One per module: while Playwright runs, its event loop stops other tests from starting their own.
@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        _missing("Chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _missing("Playwright")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        chromium = playwright.chromium.launch(executable_path=path, args=flags)
        yield chromium
        chromium.close()


@pytest.fixture
def reader(browser, tmp_path):
    """A planner's offline browser. Any console error or request fails the test."""
    context = browser.new_context(offline=True, viewport={"width": 1400, "height": 900})
    reader = Reader(context, tmp_path)
    yield reader
    context.close()
    assert reader.errors == []
    assert reader.requests == []
