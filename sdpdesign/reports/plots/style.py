"""The colours of Okabe and Ito, which stay distinct under every common colour blindness, and the blank figure."""

import math
from typing import Any

from matplotlib.figure import Figure

from sdpdesign.reports.plots.fonts import drawable

BLUE, ORANGE, RED, PURPLE, YELLOW = "#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#F0E442"
GREY = "#777777"
LONGEST_LABEL = 28
LEAST_WIDTH = 7  # inches, of a figure in two parts


def blank(size: tuple[float, float], below: float) -> Any:
    """A figure to draw on. With so many inches of room `below`, it is the upper of a larger one's two `subfigs`."""
    if not below:
        return Figure(figsize=size, layout="constrained")
    whole: Any = Figure(figsize=(max(size[0], LEAST_WIDTH), size[1] + below), layout="constrained")
    return whole.subfigures(2, 1, height_ratios=[size[1], below], hspace=0.03)[0]


def panels(count: int, size: tuple[float, float], beside: bool = False, below: float = 0) -> tuple[Any, list[Any]]:
    figure = blank(size, below)
    grid = figure.subplots(*((1, count) if beside else (count, 1)), sharex=not beside, squeeze=False)
    return figure, list(grid.ravel())


def grid_of(count: int, columns: int, shared: bool, height: float = 1.0, below: float = 0) -> tuple[Any, list[Any]]:
    """So many panels, row by row. They shrink as they multiply, and need less room if they share their labels."""
    rows = math.ceil(count / columns)
    side = {1: 4.2, 2: 3.2, 3: 2.6}.get(columns, 2.2) + (0 if shared else 0.2)
    figure = blank((side * columns + 1.4 * shared + 0.2, side * height * rows + 1.4), below)
    grid = [figure.add_subplot(rows, columns, position + 1) for position in range(count)]
    for panel in grid:
        panel.tick_params(labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, grid


def plain(text: str) -> str:
    """A user's name as a label: Matplotlib would read dollar signs as mathematics."""
    return drawable(text).replace("$", r"\$")


def name_label(name: str) -> str:
    """A varied name as an axis shows it: b1 gets its subscript."""
    if name[0] in "ab" and name[1:].isdigit():
        return f"${name[0]}_{{{name[1:]}}}$"
    return plain(name)


def shortened(text: str) -> str:
    """On one line, and without its middle if it is too long for a tick or a title."""
    text = drawable(" ".join(text.split()))
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 9]}…{text[-8:]}"
