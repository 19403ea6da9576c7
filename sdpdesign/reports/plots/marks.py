"""A design as marks in a panel, with areas in proportion to its weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sdpdesign.problem.design import Design
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.style import BLUE, ORANGE, PURPLE

MAX_NUMBERED = 20  # marks in a panel that have their weight written beside them
LARGEST_AREA = 170  # in square points
LEAST_AREA = 14
SAME_PLACE = 1e-4  # of a panel's side


class Style(NamedTuple):
    colour: str
    marker: str
    filled: bool

    @property
    def of_line(self) -> dict[str, Any]:
        hollow = {} if self.filled else {"markerfacecolor": "none", "markersize": 9}
        return {"color": self.colour, "marker": self.marker, "linestyle": "none", **hollow}


STYLES = (Style(BLUE, "o", True), Style(ORANGE, "D", False), Style(PURPLE, "s", False))


@dataclass(frozen=True)
class Shown:
    """A design's support. `runs` is their number, if they are whole."""

    label: str
    points: np.ndarray
    weights: np.ndarray
    runs: int | None
    style: Style

    @classmethod
    def of(cls, label: str, design: Design, landscape: Landscape, style: Style) -> "Shown":
        points, weights = design.support()
        runs = None if design.counts is None else sum(design.counts)
        return cls(label, landscape.in_view(points), weights, runs, style)

    def where(self, factors: Sequence[int], setting: np.ndarray) -> "Shown":
        chosen = (self.points[:, factors] == setting).all(axis=1)
        return replace(self, points=self.points[chosen], weights=self.weights[chosen])

    def number(self, weight: float) -> str:
        """It is rounded twice, so that equal weights such as 0.125 look equal."""
        return f"{float(f'{weight:.6g}'):.2g}" if self.runs is None else f"{weight * self.runs:.0f}"


def support_of(shown: Sequence[Shown]) -> np.ndarray:
    return np.vstack([design.points for design in shown])


def pooled(panel: Any, places: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points that fall on one place of the panel become one."""
    spots = np.round(_in_panel(panel, places) / SAME_PLACE)
    _, first, groups = np.unique(spots, axis=0, return_index=True, return_inverse=True)
    return places[first], np.bincount(groups.ravel(), weights, len(first))


def mark(panel: Any, design: Shown, places: np.ndarray, heaviest: float, alone: bool) -> None:
    """The `heaviest` weight has the largest area. A design that is `alone` in its panel is filled, and numbered."""
    if not len(places):
        return
    places, weights = pooled(panel, places, design.weights)
    areas = (LARGEST_AREA * weights / heaviest).clip(LEAST_AREA) * (1 if design.style.marker == "o" else np.pi / 4)
    colour = design.style.colour
    look = {"facecolors": colour, "edgecolors": "white", "linewidths": 0.6}
    if not (alone or design.style.filled):
        look = {"facecolors": "none", "edgecolors": colour, "linewidths": 1.2}
    panel.scatter(*places.T, s=areas, marker=design.style.marker, zorder=4, clip_on=False, **look)
    if alone and len(places) <= MAX_NUMBERED:
        _number(panel, design, places, weights, areas)


def _number(panel: Any, design: Shown, places: np.ndarray, weights: np.ndarray, areas: np.ndarray) -> None:
    """Above each mark, or below it if a neighbour is in the way. A number that has no room is left out."""
    marks = _in_panel(panel, places)
    taken = list(marks)
    for i in np.argsort(-weights):
        for side in (1, -1):
            spot = marks[i] + (0, 0.06 * side)
            if all(j == i or (np.abs(spot - other) > (0.09, 0.045)).any() for j, other in enumerate(taken)):
                taken.append(spot)
                panel.annotate(
                    design.number(weights[i]),
                    places[i],
                    (0, side * (2.5 + np.sqrt(areas[i]) * (0.7 if design.style.marker == "D" else 0.5))),
                    textcoords="offset points",
                    ha="center" if panel.axison else _inwards(marks[i, 0]),
                    va="bottom" if side > 0 else "top",
                    fontsize=7,
                    zorder=5,
                    bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
                )
                break


def _inwards(x: float) -> str:
    """The alignment that keeps a number off the ticks on a triangle's slanted edges."""
    if abs(x - 0.5) < 0.05:
        return "center"
    return "left" if x < 0.5 else "right"


def _in_panel(panel: Any, places: np.ndarray) -> np.ndarray:
    """From 0 to 1 along each side."""
    return np.asarray((panel.transScale + panel.transLimits).transform(places))


def add_key(figure: Figure, shown: Sequence[Shown], remarks: Sequence[str]) -> None:
    """Remarks on how to read the panels, below them, and a legend of the designs that share one."""
    handles = [Line2D([], [], label=design.label, **design.style.of_line) for design in shown]
    add_legend(figure, handles if len(shown) > 1 else [], remarks, columns=len(shown))


def add_legend(figure: Figure, handles: Sequence[Line2D], remarks: Sequence[str], columns: int) -> None:
    """Under the remarks, which stand alone if there are no handles."""
    if not handles:
        figure.supxlabel("\n".join(remarks), fontsize=8)
        return
    key = figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    key.set_title("\n".join(remarks))
    key.get_title().set_fontsize(8)
    key.get_title().set_multialignment("center")
