"""A figure for each experiment's table."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator

from geoshare.output.plots.style import METHOD_STYLES, legend_above, panels, set_title
from geoshare.output.symbology import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED
from geoshare.paper.day import SIDE_M
from geoshare.paper.twenty_sites import day_of
from geoshare.planning.clustering import PAPER_METHODS

_SHARING_STYLES: dict[str, dict[str, Any]] = {
    "none": {"color": BLACK, "marker": "o", "label": "no sharing"},
    "cable": {"color": ORANGE, "marker": "^", "label": "cable only"},
    "grid": {"color": BLUE, "marker": "s", "fillstyle": "none", "ls": "--", "label": "peer trade only"},
    "hybrid": {"color": GREEN, "marker": "x", "linestyle": ":", "label": "hybrid"},
}
_KNOWLEDGE_STYLES: dict[str, dict[str, Any]] = {
    "zero": {"color": RED, "marker": "v"},
    "partial": {"color": ORANGE, "marker": "s"},
    "perfect": {"color": BLUE, "marker": ".", "linestyle": "--"},
}
_SITE_COLOURS = {1: ORANGE, 2: BLUE, 3: PURPLE}
_RANGE_PANELS = {
    "cost_mu": "Energy cost (MU)",
    "grid_wh": "Bought from the grid (Wh)",
    "peer_bought_wh": "Traded between peers (Wh)",
    "exported_wh": "Exported (Wh)",
    "sent_wh": "Sent over cables (Wh)",
    "own_wh": "Own panels and battery (Wh)",
    "cable_length_m": "Cable length (km)",
    "links": "Links",
}
_DAY_PANELS = {
    "own_wh": "Own panels and battery",
    "battery_wh": "Battery level",
    "grid_wh": "Bought from the grid",
    "exported_wh": "Exported",
    "peer_bought_wh": "Bought from peers",
    "peer_sold_wh": "Sold to peers",
    "sent_wh": "Sent over the cable",
    "received_wh": "Received over the cable",
}
_PRICE_LABEL = "Grid price (MU per Wh)"


def plot_clusterings(sites: pd.DataFrame, links: pd.DataFrame) -> Figure:
    """Map a `network` with the links of its `clusterings`, a panel for each method."""
    day = day_of(sites)
    spare = (day.renewable_kwh - day.load_kwh).sum(axis=1) > 0
    km = sites.set_index("site_id")[["x_m", "y_m"]].set_axis(["x", "y"], axis=1) / 1000
    kinds = (km[spare], GREEN, "o", "surplus on average"), (km[~spare], RED, "^", "deficit on average")
    figure, axes = panels(2, 2, (9, 9.4), sharex=True, sharey=True)
    for ax, method in zip(axes, PAPER_METHODS, strict=True):
        built = links[links["method"] == method]
        ends = np.stack([km.loc[built["from_site"]], km.loc[built["to_site"]]])
        ax.plot(ends[..., 0], ends[..., 1], color=BLUE, zorder=2)
        for at, colour, marker, label in kinds:
            ax.scatter(at["x"], at["y"], 60, colour, marker=marker, zorder=3, label=label)
        for site, x, y in km.itertuples():
            name = ax.annotate(site, (x, y), (5, 5), textcoords="offset points", fontsize="small")
            name.set(parse_math=False, path_effects=[withStroke(linewidth=3, foreground="white")])
        count = f"{len(built)} link{'' if len(built) == 1 else 's'}"
        set_title(ax, f"{method}: {count}, {built['length_m'].sum() / 1000:.1f} km")
        ax.update_datalim([(0, 0), (SIDE_M / 1000, SIDE_M / 1000)])
        ax.set(aspect="equal", xlabel="km", ylabel="km")
        ax.label_outer()
    legend_above(figure, axes[0])
    return figure


def plot_range_sweep(table: pd.DataFrame) -> Figure:
    """Draw a `range_sweep`: the mean day's cost and flows, and the cables, against the range."""
    figure, axes = panels(2, 4, (13, 6.8), sharex=True)
    for ax, (column, title) in zip(axes, _RANGE_PANELS.items(), strict=True):
        for method, rows in table.groupby("method", sort=False):
            values = rows[column] / (1000 if column == "cable_length_m" else 1)
            ax.plot(rows["range_m"] / 1000, values, label=method, markersize=5, **METHOD_STYLES[method])
        set_title(ax, title)
        # From zero, so that a flow that hardly changes looks flat.
        if column != "cost_mu":
            top = 1.08 * max(ax.dataLim.ymax, 1)
            ax.set_ylim(-0.03 * top, top)
    axes[-1].locator_params(axis="y", integer=True)
    figure.supxlabel("Range (km)", fontsize="medium")
    legend_above(figure, axes[0])
    return figure


def plot_sharing_modes(table: pd.DataFrame) -> Figure:
    """Draw `sharing_modes`: the cost, the saving and the grid energy against the grid price."""
    figure, axes = panels(1, 3, (13, 4.4))
    alone = table[table["sharing"] == "none"].set_index("grid_price")["cost_mu"]
    table = table.assign(saving_mu=table["grid_price"].map(alone) - table["cost_mu"])
    titles = {
        "cost_mu": "Energy cost (MU)",
        "saving_mu": "Saving over no sharing (MU)",
        "grid_wh": "Bought from the grid (Wh, log scale)",
    }
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        for sharing, rows in table.groupby("sharing", sort=False):
            ax.plot(rows["grid_price"], rows[column], markersize=5, **_SHARING_STYLES[sharing])
        set_title(ax, title)
        ax.set_xlabel(_PRICE_LABEL)
    # Below the export price all the load is bought, which would flatten the rest on a linear scale.
    axes[-1].set_yscale("log")
    axes[-1].yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 6, 7, 8)))
    axes[-1].yaxis.set_major_formatter("{x:.0f}")
    axes[-1].minorticks_off()
    legend_above(figure, axes[0])
    return figure


def plot_knowledge_levels(table: pd.DataFrame) -> Figure:
    """Draw `knowledge_levels`: the cost against the grid price, a panel for each deviation."""
    count = table["deviation"].nunique()
    figure, axes = panels(1, count, (max(4 * count, 6.5), 4.4), sharey=True)
    for ax, (deviation, at) in zip(axes, table.groupby("deviation"), strict=True):
        for knowledge, style in _KNOWLEDGE_STYLES.items():
            rows = at[at["knowledge"] == knowledge]
            ax.plot(rows["grid_price"], rows["cost_mu"], label=f"{knowledge} knowledge", **style)
        set_title(ax, f"Generation deviates by {100 * deviation:g}%")
        ax.set_xlabel(_PRICE_LABEL)
    axes[0].set_ylabel("Mean energy cost (MU)")
    legend_above(figure, axes[0])
    return figure


def plot_transactions(table: pd.DataFrame) -> Figure:
    """Draw `transactions`: each flow over the day, with zero and with perfect knowledge side by side."""
    figure, axes = panels(4, 4, (13, 10), sharex=True)
    for (column, title), zero, perfect in zip(_DAY_PANELS.items(), axes[::2], axes[1::2], strict=True):
        top = 1.08 * max(table[column].max(), 1)
        for ax, knowledge in ((zero, "zero"), (perfect, "perfect")):
            for site, rows in table[table["knowledge"] == knowledge].groupby("site"):
                # Thinner on top, so that equal flows stay visible.
                width = 3.4 - 0.75 * site
                ax.plot(rows["hour"], rows[column], color=_SITE_COLOURS[site], lw=width, label=f"site {site}")
            set_title(ax, f"{title}: {knowledge}")
            ax.set(ylim=(-0.04 * top, top), xticks=range(0, 25, 6))
        zero.set_ylabel("Wh")
        perfect.tick_params(labelleft=False)
    figure.supxlabel("Hour of the day, with zero and with perfect knowledge", fontsize="medium")
    legend_above(figure, axes[0])
    return figure


def plot_commitment(table: pd.DataFrame) -> Figure:
    """Draw a `commitment` beside the Monte Carlo mean, a panel for each slot."""
    figure, axes = panels(1, 3, (11, 4.2), sharey=True)
    bars = {
        "committed_wh": (-0.2, BLUE, "committed ahead (stochastic programming)"),
        "monte_carlo_wh": (0.2, ORANGE, "mean with perfect knowledge (Monte Carlo)"),
    }
    for ax, (slot, rows) in zip(axes, table.groupby("slot"), strict=True):
        for column, (shift, colour, label) in bars.items():
            drawn = ax.bar(rows["site"] + shift, rows[column], 0.38, color=colour, label=label)
            ax.bar_label(drawn, fmt="%.0f", padding=2, fontsize="small")
        ax.set_xticks(rows["site"], [f"site {site}" for site in rows["site"]])
        ax.grid(visible=False, axis="x")
        ax.margins(y=0.1)
        set_title(ax, f"Hours {8 * slot - 7} to {8 * slot}")
    axes[0].set_ylabel("Bought from the grid (Wh)")
    legend_above(figure, axes[0])
    return figure
