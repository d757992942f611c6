"""Assemble a folium map whose every script and style is inside the page."""

import base64
import re
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import folium
from branca.element import CssLink, Element, JavascriptLink
from xstatic.pkg import leaflet

from geoshare.output.pages.review_map.packing import script_json

Kind = Literal["review", "overview"]

# The scripts in `assets` share one scope, and run in this order.
_SHARED = """
    shared/dom shared/format shared/review_csv shared/marks shared/table shared/summary shared/targets
    shared/notes shared/review_tab shared/shell
"""
_SCRIPTS: dict[Kind, str] = {
    "review": f"""{_SHARED}
        drawing/shapes plan drawing/palette drawing/tiles drawing/scene drawing/legend
        panel/day_chart panel/decision_form panel/running panel/equipment panel/uptime panel/cards
        panel/lists panel/build_order start_review
    """,
    "overview": f"{_SHARED} start_overview",
}
_STYLES = ("panel", "map", "print")
# What folium's popups and icons call. Bootstrap is left out: it would restyle the panel.
_FOLIUM_EXTRAS = ("jquery", "awesome")


class _Verbatim(Element):  # type: ignore[misc]
    """Text that Jinja never sees. folium renders other elements twice, which would run a site's `{{x}}`."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_options: Any) -> str:
        return self.text


class _Application(Element):  # type: ignore[misc]
    """The panel, its data and its scripts, as a child of the map."""

    def __init__(self, kind: Kind, data: dict[str, Any], script: str, style: str) -> None:
        super().__init__()
        self.script = f"{_script(kind)}\n{script}"
        self.style = style
        self.data = script_json(data)

    def render(self, **_options: Any) -> str:
        figure, parent = self.get_root(), self._parent
        data = f'<script type="application/json" id="geoshare-data">{self.data}</script>'
        start = f"(function (map) {{\n{self.script}\n}})({parent.get_name()});"
        # After the character set, and before any plugin that extends Leaflet.
        figure.header.add_child(_Verbatim(f"{_head()}<style>{self.style}</style>"), name="leaflet", index=1)
        figure.html.add_child(_Verbatim(_asset("page.html") + data), name="geoshare")
        figure.script.add_child(_Verbatim(start), name="geoshare")
        if len(parent._children) > 1:
            _link_folium_extras(figure)
        return ""


def make_page(kind: Kind, data: dict[str, Any], *, script: str = "", style: str = "") -> folium.Map:
    """Return a map that runs the scripts of `kind` on `data`, and then `script` in the same scope."""
    page = folium.Map(
        tiles=None,
        prefer_canvas=True,
        zoom_control=False,
        font_size="12px",
        zoom_snap=0.125,
        fade_animation=False,
    )
    page.default_js, page.default_css = [], []
    page.glyphicons_css = ""
    page.get_root().title = "geoshare plan"
    page.add_child(_Application(kind, data, script, style))
    return page


def _link_folium_extras(figure: Any) -> None:
    """Let what a caller adds to the map work as it does on any folium map."""
    for links, link in ((folium.Map.default_js, JavascriptLink), (folium.Map.default_css, CssLink)):
        for name, url in links:
            if name.startswith(_FOLIUM_EXTRAS):
                figure.header.add_child(link(url), name=name)


@cache
def _asset(name: str) -> str:
    return (files("geoshare.output.pages.review_map") / "assets" / name).read_text(encoding="utf-8")


def _script(kind: Kind) -> str:
    return "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS[kind].split())])


@cache
def _head() -> str:
    folder = Path(leaflet.BASE_DIR)

    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / "images" / name).read_bytes()).decode()

    script = re.sub(r"//# sourceMappingURL=\S+", "", (folder / "leaflet.js").read_text(encoding="utf-8"))
    style = (folder / "leaflet.css").read_text(encoding="utf-8")
    style = re.sub(r"url\(images/([\w.-]+)\)", lambda found: f"url({image(found[1])})", style)
    style += "".join(_asset(f"styles/{name}.css") for name in _STYLES)
    marker = {
        "iconUrl": image("marker-icon.png"),
        "iconRetinaUrl": image("marker-icon-2x.png"),
        "shadowUrl": image("marker-shadow.png"),
    }
    return (
        f'<link rel="icon" href="data:,">\n<style>{style}</style>\n<script>{script}</script>\n'
        f'<script type="application/json" id="geoshare-marker">{script_json(marker)}</script>'
    )
