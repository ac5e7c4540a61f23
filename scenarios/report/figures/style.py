"""What all figures share."""

import io
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's colours, which stay distinct in colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, BLACK = "#9A9A9A", "#1A1A1A"
PHASE_COLOURS = {"P": BLUE, "S": GREEN, "R": RED, "Pg": SKY, "Lg": PINK, "I": ORANGE}

_Arguments = ParamSpec("_Arguments")
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    # Users' names are text, even with dollar signs in them.
    "text.parse_math": False,
}


def as_png(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, bytes]:
    """Make a function that draws a figure return it as PNG, in our style."""

    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> bytes:
        with mpl.rc_context(_STYLE), io.BytesIO() as image:
            draw(*args, **kwargs).savefig(image, format="png", dpi=140, metadata={"Software": None})
            return image.getvalue()

    return render


def panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """A grid of `count` axes in a figure of this width, each row of this height, in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(width, rows * height + 0.4))
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def log_axis(axes: Axes, which: str, ticks: tuple[float, ...] = (1, 3)) -> None:
    """A logarithmic axis with plain numbers."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=ticks))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def shared_legend(figure: Figure, columns: int = 4) -> None:
    """One legend below all the axes, with each label once."""
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
