"""Plot the flows of an operated network over some days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoshare.arrays import Floats
from geoshare.errors import InputError
from geoshare.notes import listed
from geoshare.output.plots.style import panels
from geoshare.output.symbology import BLUE, ORANGE, RED, knowledge_text

_SCHEDULE_PANELS = {
    "Load and generation": {"load": "load", "renewable": "generation"},
    "Battery level": {"battery": "level"},
    "Battery flow": {"discharge": "discharge", "charge": "charge"},
    "Bought": {"grid": "from the grid", "generator": "from generators"},
    "Surplus": {"exported": "exported", "spilled": "spilled"},
    "Peer trade": {"peer_bought": "bought", "peer_sold": "sold"},
    "Cables": {"received": "received", "sent": "sent"},
}
_EVENT_PANELS = {
    "outage": ("Without grid (shaded in every panel)", "sites", "#777777"),
    "generator_on": ("Generators running", "sets", ORANGE),
    "unserved_kwh": ("Unserved load", "kW", RED),
}
_SHADE = "#ececec"
_NOISE_KWH = 1e-6


def plot_schedule(
    site_schedule: pd.DataFrame,
    summary: Mapping[str, Any],
    site: str | None,
    *,
    start: str | None,
    days: float,
) -> Figure:
    """Draw the flows of one site, or of the whole network, for some days from `start`."""
    rows, subject = site_schedule, "Whole network"
    if site is not None:
        rows, subject = rows[rows["site_id"] == site], f"Site {site}"
        if rows.empty:
            known = listed(site_schedule["site_id"].unique())
            raise InputError(f"Cannot plot site {site!r}: there is none with that id. The ids are {known}.")
    totals = rows.drop(columns="site_id").groupby("time").sum()
    title = f"{subject}: {summary['sharing']} sharing, {knowledge_text(summary['knowledge'])}"
    return schedule_figure(totals, summary["slot_h"], title, start=start, days=days)


def schedule_figure(
    totals: pd.DataFrame, slot_h: float, title: str, *, start: str | None, days: float
) -> Figure:
    """Draw a schedule indexed by time, in which `outage` and `generator_on` count sites.

    Outages, generator runs and unserved load get panels only in a schedule that has some.
    """
    window = _window(totals, slot_h, start, days)
    shown = totals.iloc[window]
    starts = shown.index.tz_localize(None)
    edges = starts.append(starts[-1:] + pd.Timedelta(hours=slot_h)).to_numpy()
    events = [column for column in _EVENT_PANELS if column in totals and totals[column].max() > _NOISE_KWH]

    heights = [1.0] * len(_SCHEDULE_PANELS) + [0.7] * len(events)
    height_in = 11 * sum(heights) / len(_SCHEDULE_PANELS)
    figure, axes = panels(len(heights), 1, (11, height_in), sharex=True, height_ratios=heights)
    # Fixed margins: fitting them to the labels takes longer than all the drawing.
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=0.085, right=0.845, bottom=0.45 / height_in, top=1 - 0.55 / height_in, hspace=0.28
    )
    figure.suptitle(title, y=1 - 0.08 / height_in, parse_math=False)
    for ax, (name, lines) in zip(axes, _SCHEDULE_PANELS.items(), strict=False):
        for (quantity, label), colour, dash in zip(lines.items(), (BLUE, RED), ("-", "--"), strict=False):
            kwh = shown[f"{quantity}_kwh"].to_numpy()
            if quantity == "battery":
                ax.plot(edges[1:], kwh, color=colour)
            else:
                ax.step(edges, _held(kwh / slot_h), where="post", color=colour, ls=dash, label=label)
        _name_panel(ax, name, "kWh" if "battery" in lines else "kW")
        # Never so tall that solver noise looks like a flow.
        top = max(ax.get_ylim()[1], 0.1 * shown["load_kwh"].max() / slot_h, 1e-9)
        ax.set_ylim(-0.04 * top, top)
        if len(lines) > 1:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for ax, column in zip(axes[len(_SCHEDULE_PANELS) :], events, strict=True):
        name, unit, colour = _EVENT_PANELS[column]
        scale = slot_h if unit == "kW" else 1
        values = _held(shown[column].to_numpy() / scale)
        ax.fill_between(edges, values, step="post", color=colour, linewidth=0)
        _name_panel(ax, name, unit)
        ax.set_ylim(0, 1.05 * totals[column].max() / scale)
        ax.yaxis.set_major_locator(MaxNLocator(3, integer=unit != "kW"))
    if "outage" in events and (shown["outage"] > 0).any():
        changes = np.flatnonzero(np.diff(shown["outage"].to_numpy() > 0, prepend=False, append=False))
        spans = [(begin, end - begin) for begin, end in edges[changes].reshape(-1, 2)]
        for ax in axes:
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color=_SHADE, lw=0, zorder=0)
    locator: Any = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes[-1].xaxis.set_major_locator(locator)
    axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes[-1].set_xlim(edges[0], edges[-1])
    return figure


def _name_panel(ax: Axes, name: str, unit: str) -> None:
    ax.set_title(name, loc="left", fontsize="medium", y=1)
    ax.set_ylabel(unit)
    ax.yaxis.set_label_coords(-0.075, 0.5)
    ax.ticklabel_format(axis="y", style="plain")


def _window(totals: pd.DataFrame, slot_h: float, start: str | None, days: float) -> slice:
    """Choose the slots to show: from `start`, or else the middle, unless that misses all the trouble."""
    clock = totals.index.tz_localize(None)
    if not days > 0:
        raise InputError(f"Cannot plot {days:g} days. Give a number above 0.")
    count = max(round(min(days * 24 / slot_h, len(totals))), 1)
    if start is not None:
        time = pd.to_datetime(start, format="ISO8601", errors="coerce")
        if pd.isna(time) or not clock[0].normalize() <= time.tz_localize(None) <= clock[-1]:
            raise InputError(
                f"Cannot plot from {start!r}. Give a date from {clock[0]:%Y-%m-%d} to {clock[-1]:%Y-%m-%d}."
            )
        first = int((clock >= time.tz_localize(None)).argmax())
        return slice(first, first + count)
    first = int(max(len(totals) - count, 0) / 2 * slot_h // 24 * 24 / slot_h)
    for column in ("unserved_kwh", "outage"):
        if column in totals and (trouble := totals[column].to_numpy()).max() > _NOISE_KWH:
            if trouble[first : first + count].max() <= _NOISE_KWH:
                first = int(np.clip(trouble.argmax() - count // 3, 0, len(totals) - count))
            break
    return slice(first, first + count)


def _held(values: Floats) -> Floats:
    """Repeat the last value, for the far edge of its slot."""
    return np.append(values, values[-1])
