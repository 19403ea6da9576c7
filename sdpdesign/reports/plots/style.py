"""The colours of Okabe and Ito, which stay distinct under every common colour blindness, and the blank figure."""

from typing import Any

from matplotlib.figure import Figure

BLUE, ORANGE, RED, PURPLE, YELLOW = "#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#F0E442"
GREY = "#777777"


def panels(count: int, size: tuple[float, float], beside: bool = False) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(*((1, count) if beside else (count, 1)), sharex=not beside, squeeze=False)
    return figure, list(grid.ravel())


def plain(text: str) -> str:
    """A user's name as a label: Matplotlib would read dollar signs as mathematics."""
    return text.replace("$", r"\$")


def name_label(name: str) -> str:
    """A varied name as an axis shows it: b1 gets its subscript."""
    if name[0] in "ab" and name[1:].isdigit():
        return f"${name[0]}_{{{name[1:]}}}$"
    return plain(name)
