"""The house style. It uses no pyplot, so figures need no screen and keep no global state."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geoshare.output.symbology import BLACK, BLUE, ORANGE, RED, SKY

METHOD_STYLES: dict[str, dict[str, Any]] = {
    "agglomerative-aea": {"color": ORANGE, "marker": "^"},
    "agglomerative-sea": {"color": RED, "marker": "v", "linestyle": "--"},
    "divisive-aea": {"color": SKY, "marker": "s"},
    "divisive-sea": {"color": BLUE, "marker": "D", "linestyle": "--"},
    "economic": {"color": BLACK, "marker": "o", "linewidth": 2.4},
}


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


def set_title(ax: Axes, text: str) -> None:
    """Put a title over a panel. A dollar sign in it is no mathematics."""
    ax.set_title(text, loc="left", fontsize="medium", parse_math=False)


def legend_above(figure: Figure, ax: Axes, *, columns: int = 4) -> None:
    """Put one panel's legend above the whole figure."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=columns, frameon=False)
