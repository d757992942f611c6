"""Plots of schedules and comparisons. They use no pyplot, so they need no screen and keep no global state."""

import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from geoshare.arrays import Floats
from geoshare.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#222222",
)
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "agglomerative-aea": {"color": ORANGE, "marker": "^"},
    "agglomerative-sea": {"color": RED, "marker": "v", "linestyle": "--"},
    "divisive-aea": {"color": SKY, "marker": "s"},
    "divisive-sea": {"color": BLUE, "marker": "D", "linestyle": "--"},
    "economic": {"color": BLACK, "marker": "o", "linewidth": 2.4},
}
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


class _ShownFigure(Figure):
    """A figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure in the house style, with its axes in reading order."""
    figure = _ShownFigure(figsize=size, dpi=110, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for ax in axes:
        ax.grid(color="#e6e6e6")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def schedule_figure(
    totals: pd.DataFrame, slot_h: float, title: str, *, start: str | None, days: float
) -> Figure:
    """Draw a schedule indexed by time, in which `outage` and `generator_on` count sites.

    Outages, generator runs and unserved load get panels only in a schedule that has some.
    """
    window = _window(totals, slot_h, start, days)
    shown, starts = totals.iloc[window], totals.index[window].tz_localize(None)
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
        ax.fill_between(
            edges, _held(shown[column].to_numpy() / scale), step="post", color=colour, linewidth=0
        )
        _name_panel(ax, name, unit)
        ax.set_ylim(0, 1.05 * totals[column].max() / scale)
        ax.yaxis.set_major_locator(MaxNLocator(3, integer=unit != "kW"))
    if "outage" in events:
        changes = np.flatnonzero(np.diff(shown["outage"].to_numpy() > 0, prepend=False, append=False))
        spans = [(begin, end - begin) for begin, end in edges[changes].reshape(-1, 2)]
        for ax in axes if spans else ():
            ax.broken_barh(
                spans, (0, 1), transform=ax.get_xaxis_transform(), color=_SHADE, linewidth=0, zorder=0
            )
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


def methods_figure(table: pd.DataFrame, currency: str) -> Figure:
    """Draw each method's bill, cable length, capex and NPV against the range."""
    labels = {
        "annual_bill": f"Energy bill ({currency} a year)",
        "cable_length_m": "Cable length (m)",
        "capex": f"Capex ({currency})",
        "npv": f"Net present value ({currency})",
    }
    figure, axes = panels(2, 2, (11, 8))
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        _by_method(ax, table, table[column], label)
    axes[-1].axhline(0, color="#888888", linewidth=0.8)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def straight_lines_figure(table: pd.DataFrame, currency: str) -> Figure:
    """Draw how far plans on straight lines are off, once laid along the roads."""
    figure, (longer, lost, value) = panels(1, 3, (13, 4.6))
    extra = 100 * (
        table["road_length_m"] / table["straight_length_m"].where(table["straight_length_m"] > 0) - 1
    )
    _by_method(longer, table, extra, "Extra length by road (%)")
    longer.set_ylim(bottom=0)
    _by_method(lost, table, table["links_out_of_range"], "Links that are really out of range")
    lost.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    costed = table.dropna(subset="npv_promised")
    value.plot(
        costed["range_m"], costed["npv_promised"], "o--", color=PURPLE, label="promised by straight lines"
    )
    value.plot(costed["range_m"], costed["npv_on_roads"], "s-", color=GREEN, label="the same links on roads")
    _label(value, f"NPV of {costed['method'].iloc[0]} ({currency})")
    value.legend(frameon=False)
    figure.legend(*longer.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _by_method(ax: Axes, table: pd.DataFrame, values: pd.Series, label: str) -> None:
    for method, rows in table.groupby("method", sort=False):
        ax.plot(rows["range_m"], values[rows.index], label=method, **METHOD_STYLES[method])
    _label(ax, label)


def _label(ax: Axes, label: str) -> None:
    ax.set_title(label, loc="left", fontsize="medium", parse_math=False)
    ax.set_xlabel("Range (m)")
    ax.yaxis.set_major_formatter(EngFormatter(sep=""))
