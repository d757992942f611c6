"""Use a map as a planner does."""

import csv
import io
import json
import re

from geoshare.output.pages.review_map import write_maps

_MAP = "window[document.querySelector('.folium-map').id]"


def page_data(html):
    return json.loads(re.search(r'id="geoshare-data">(.*?)</script>', html, re.DOTALL)[1])


class Reader:
    def __init__(self, context, folder):
        self.context, self.folder = context, folder
        self.errors, self.requests = [], []
        context.on(
            "request", lambda request: request.url.startswith("http") and self.requests.append(request.url)
        )
        context.on(
            "console", lambda line: line.type in ("error", "warning") and self.errors.append(line.text)
        )
        context.on("weberror", lambda event: self.errors.append(event.error.stack))
        self.page = context.new_page()

    def open(self, plan, name="out"):
        write_maps(plan, self.folder / name)
        return self.visit(self.folder / name / "map.html")

    def visit(self, path):
        self.page.goto(path.as_uri())
        return self.page

    def text(self, selector):
        return self.page.locator(selector).inner_text().replace("\xa0", " ")

    def column(self, table, number):
        cells = self.page.locator(f"{table} tbody td:nth-child({number})")
        return [text.replace("\xa0", " ") for text in cells.all_text_contents()]

    def on_map(self, code, argument=None):
        return self.page.evaluate(f"(argument) => {{ const map = {_MAP}; return {code}; }}", argument)

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def pixel(self, lon, lat):
        self.settle()
        point = self.on_map("map.latLngToContainerPoint(argument)", [lat, lon])
        box = self.page.locator(".folium-map").bounding_box()
        return box["x"] + point["x"], box["y"] + point["y"]

    def click(self, lon, lat, *, down_px=0):
        x, y = self.pixel(lon, lat)
        self.page.mouse.click(x, y + down_px)

    def colour(self, lon, lat):
        """The colour drawn at a position, or None where nothing is."""
        *rgb, alpha = self.page.evaluate(
            """([x, y]) => {
                const canvas = document.getElementById("scene"), box = canvas.getBoundingClientRect();
                const scale = canvas.width / box.width, copy = new OffscreenCanvas(1, 1).getContext("2d");
                copy.drawImage(canvas, -Math.floor((x - box.x) * scale), -Math.floor((y - box.y) * scale));
                return [...copy.getImageData(0, 0, 1, 1).data];
            }""",
            self.pixel(lon, lat),
        )
        return "#" + bytes(rgb).hex() if alpha else None

    def mark(self, row, decision=None, comment=None, *, table="#cable-list"):
        self.page.click("#tab-links")
        self.page.locator(f"{table} tbody tr").nth(row).click()
        if decision:
            self.page.click(f"#card button.{decision}")
        if comment is not None:
            self.page.fill("#comment", comment)

    def download(self, name="review.csv"):
        with self.page.expect_download() as started:
            self.page.click("#download")
        assert started.value.suggested_filename == "review.csv"
        started.value.save_as(self.folder / name)
        return self.folder / name

    def downloaded_rows(self):
        header, *rows = csv.reader(io.StringIO(self.download().read_bytes().decode("utf-8-sig"), newline=""))
        assert header == ["from_site", "to_site", "decision", "comment"]
        return sorted(rows)

    def load(self, path):
        self.page.click("#tab-review")
        self.page.set_input_files("#load", path)
        self.page.locator("#load-outcome", has_text=path.name).wait_for()
        return self.text("#load-outcome")
