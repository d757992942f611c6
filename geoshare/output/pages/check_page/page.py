"""Put a check's findings, map and charts on one page that has no script and needs no network."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
from markupsafe import escape

from geoshare.output.pages.check_page.charts import day_chart, months_chart
from geoshare.output.pages.check_page.sketch import sketch
from geoshare.output.pages.figures import counted
from geoshare.output.pages.rendering import is_page_of, render
from geoshare.series.average_day import Profile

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
        if self.problems:
            return f"{counted(len(self.problems), 'problem')} must be mended before a plan can be made."
        warnings = counted(len(self.warnings), "warning") if self.warnings else "no warnings"
        return f"Every input was read, with {warnings}."


def is_check_page(path: Path) -> bool:
    """Tell whether a file is a page that a check wrote."""
    return is_page_of("check", path)


def page_text(check: CheckData, *, in_frame: bool = False) -> str:
    """Return the page. `in_frame` wraps it, so that its styles stay out of a notebook's."""
    has_sites = check.sites is not None and len(check.sites)
    page = render(
        "check.html",
        check=check,
        sketch=sketch(check.sites, check.roads, check.ducts, check.no_go) if has_sites else None,
        charted=[profile for report in check.inputs for profile in report.profiles][:_MOST_CHARTS],
        day_chart=day_chart,
        months_chart=months_chart,
    )
    if in_frame:
        return f'<iframe srcdoc="{escape(page)}" style="width:100%;height:700px;border:0"></iframe>'
    return page
