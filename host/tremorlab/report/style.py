"""The look that all figures share."""

import base64
import io
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

from tremorlab.report.page import Picture

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, YELLOW)
INK, GREY = "#1d2733", "#8793a1"

_WIDTH_IN = 7.6
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "grid.color": "#e3e8ee",
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "text.color": INK,
    "text.parse_math": False,  # A dollar sign in a subject's name stays a dollar sign.
    "xtick.color": INK,
    "ytick.color": INK,
}


def new_figure(height_in: float = 2.6) -> Figure:
    """An empty figure as wide as the page. It needs no pyplot and no screen."""
    mpl.rcParams.update(_STYLE)
    return Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")


def picture(figure: Figure, caption: str, dpi: int = 170) -> Picture:
    """Finish a figure. The caption is also what a screen reader says."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=dpi, metadata={"Software": None})
    return Picture("data:image/png;base64," + base64.b64encode(png.getvalue()).decode(), caption)


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis 0.1, 1, 10: the default labels need the maths parser."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")
