"""Put a check's findings, map and charts on one page that has no script and needs no network."""

from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import geopandas as gpd

from geoshare.output.pages.check_page.charts import day_chart, months_chart
from geoshare.output.pages.check_page.sketch import sketch
from geoshare.series.average_day import Profile

_MARK = '<meta name="generator" content="geoshare check">'
_MOST_CHARTS = 60


@dataclass(frozen=True, eq=False)
class InputReport:
    """How one input was understood, as statements by subject, and why it cannot be used, if so."""

    setting: str
    name: str
    understood: dict[str, str]
    problem: str | None = None
    profiles: tuple[Profile, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class CheckData:
    """All that a check found."""

    inputs: tuple[InputReport, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[dict[str, Any], ...]
    sites: gpd.GeoDataFrame | None = field(repr=False)
    roads: gpd.GeoDataFrame | None = field(repr=False)
    ducts: gpd.GeoDataFrame | None = field(repr=False)
    no_go: gpd.GeoDataFrame | None = field(repr=False)

    @property
    def problems(self) -> tuple[str, ...]:
        """Everything that would stop a plan."""
        return tuple(dict.fromkeys(report.problem for report in self.inputs if report.problem))

    @property
    def ok(self) -> bool:
        """Whether every input could be read."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """The result in a sentence."""
        problems, warnings = (
            f"{len(found):,} {word}{'' if len(found) == 1 else 's'}"
            for found, word in ((self.problems, "problem"), (self.warnings, "warning"))
        )
        if self.problems:
            return f"{problems} must be mended before a plan can be made."
        return f"Every input was read, with {warnings if self.warnings else 'no warnings'}."


def is_check_page(path: Path) -> bool:
    """Tell whether a file is a page that a check wrote."""
    try:
        with path.expanduser().open("rb") as file:
            return _MARK.encode() in file.read(300)
    except OSError:
        return False


def page_text(check: CheckData, *, in_frame: bool = False) -> str:
    """Return the page. `in_frame` wraps it, so that its styles stay out of a notebook's."""
    state = "bad" if check.problems else "doubt" if check.warnings else "good"
    body = ["<h1>How geoshare read your files</h1>", f'<p class="verdict {state}">{check.verdict}</p>']
    body += _list("Problems", "bad", check.problems) + _list("Warnings", "doubt", check.warnings)
    if check.sites is not None and len(check.sites):
        body += ["<h2>Sites and roads</h2>", sketch(check.sites, check.roads, check.ducts, check.no_go)]
    charted = [profile for report in check.inputs for profile in report.profiles][:_MOST_CHARTS]
    for report in check.inputs:
        body += _section(report, [profile for profile in report.profiles if profile in charted])
    if check.assumptions:
        rows = [(entry["name"], f"{entry['value']} ({entry['source']})") for entry in check.assumptions]
        body += ["<h2>Assumed in reading</h2>", _table(rows)]
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    page = (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8">{_MARK}\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>geoshare check</title><style>{style}</style>\n<main>\n"
        + "\n".join(body)
        + "\n</main></html>\n"
    )
    return (
        f'<iframe srcdoc="{escape(page)}" style="width:100%;height:700px;border:0"></iframe>'
        if in_frame
        else page
    )


def _list(title: str, state: str, messages: tuple[str, ...]) -> list[str]:
    items = "".join(f"<li>{escape(message)}</li>" for message in messages)
    return [f'<h2>{title}</h2><ol class="{state}">{items}</ol>'] if messages else []


def _table(rows: list[tuple[str, str]]) -> str:
    cells = (f"<tr><th>{escape(name)}</th><td>{escape(str(text))}</td></tr>" for name, text in rows)
    return f"<table>{''.join(cells)}</table>"


def _section(report: InputReport, profiles: list[Profile]) -> list[str]:
    parts = [f"<section><h2>{escape(report.setting)} <span>{escape(report.name)}</span></h2>"]
    if report.problem:
        parts.append(f'<p class="verdict bad">{escape(report.problem)}</p>')
    parts.append(_table(list(report.understood.items())))
    for profile in profiles:
        title = profile.title[:1].upper() + profile.title[1:]
        parts.append(
            f'<h3>{escape(title)}</h3><div class="charts">{day_chart(profile)}{months_chart(profile)}</div>'
        )
    if len(profiles) < len(report.profiles):
        parts.append(f"<p>Only the first {_MOST_CHARTS} series are drawn.</p>")
    return [*parts, "</section>"]
