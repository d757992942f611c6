"""Plots of the methods against the range."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from geoshare.output.plots.style import METHOD_STYLES, legend_above, panels, set_title
from geoshare.output.symbology import GREEN, PURPLE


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
    legend_above(figure, axes[0], columns=5)
    return figure


def straight_lines_figure(table: pd.DataFrame, currency: str) -> Figure:
    """Draw how far plans on straight lines are off, once laid along the roads."""
    figure, (longer, lost, value) = panels(1, 3, (13, 4.6))
    straight_m = table["straight_length_m"].where(table["straight_length_m"] > 0)
    _by_method(longer, table, 100 * (table["road_length_m"] / straight_m - 1), "Extra length by road (%)")
    longer.set_ylim(bottom=0)
    _by_method(lost, table, table["links_out_of_range"], "Links that are really out of range")
    lost.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    costed = table.dropna(subset="npv_promised")
    range_m = costed["range_m"]
    value.plot(range_m, costed["npv_promised"], "o--", color=PURPLE, label="promised by straight lines")
    value.plot(range_m, costed["npv_on_roads"], "s-", color=GREEN, label="the same links on roads")
    _label(value, f"NPV of {costed['method'].iloc[0]} ({currency})")
    value.legend(frameon=False)
    legend_above(figure, longer, columns=5)
    return figure


def _by_method(ax: Axes, table: pd.DataFrame, values: pd.Series, label: str) -> None:
    for method, rows in table.groupby("method", sort=False):
        ax.plot(rows["range_m"], values[rows.index], label=method, **METHOD_STYLES[method])
    _label(ax, label)


def _label(ax: Axes, label: str) -> None:
    set_title(ax, label)
    ax.set_xlabel("Range (m)")
    ax.yaxis.set_major_formatter(EngFormatter(sep=""))
