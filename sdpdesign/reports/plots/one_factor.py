"""One factor: the Chebyshev polynomial, the curve of the equivalence theorem, and the designs below them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import STYLES, Shown, support_of
from sdpdesign.reports.plots.scales import Scale, scale_of
from sdpdesign.reports.plots.style import BLUE, GREY, ORANGE, panels
from sdpdesign.results.comparison import Polynomial

MAX_DOTS = 2_000
CURVE_POINTS = 800


def draw(landscape: Landscape, shown: Sequence[Shown], polynomial: Polynomial | None) -> Figure:
    figure, axes = panels(3 if polynomial else 2, (7, 7.5 if polynomial else 5.5))
    scale = scale_of(landscape, 0, shown)
    scale.apply(axes[-1], "x", margin=0.025, ticks=9)
    if scale.stretched:
        axes[-1].set_xlabel(f"{axes[-1].get_xlabel()}  (stretched where the model changes)")
    t = curve_values(landscape, scale, 0, support_of(shown))[:, None]
    if polynomial:
        _draw_polynomial(axes[0], landscape, t, scale, polynomial)
    draw_sensitivity(axes[-2], t[:, 0], landscape.heights_where(t, landscape.depth(t) > 0), scale)
    axes[-2].set(ylim=(-0.05, 1.07), ylabel="equivalence theorem\n$\\Vert Z^T f\\,\\Vert^2$ of the optimum")
    for design in shown:
        axes[-2].plot(design.points[:, 0], landscape.heights(design.points), **design.style.of_line)
        axes[-1].vlines(design.points[:, 0], 0, design.weights, color=design.style.colour, linewidth=1.2)
        axes[-1].plot(design.points[:, 0], design.weights, label=design.label, **design.style.of_line)
    axes[-1].set(ylabel="weight", ylim=(0, 1.15 * max(design.weights.max() for design in shown)))
    figure.legend(loc="outside lower center", ncols=len(shown), frameon=False)
    return figure


def curve_values(landscape: Landscape, scale: Scale, index: int, support: np.ndarray) -> np.ndarray:
    """Of the factor: enough for a smooth curve that passes through the support."""
    t = scale.values(CURVE_POINTS)
    if scale.levels is not None:
        return t[:: 1 + len(t) // MAX_DOTS]
    return np.union1d(t, np.append(landscape.frame.axes[index].values, support[:, index]).clip(t[0], t[-1]))


def draw_sensitivity(panel: Any, t: np.ndarray, heights: np.ndarray, scale: Scale, colour: str = BLUE) -> None:
    panel.plot(t, heights, color=colour, **_line(scale))
    _draw_level(panel, 1)


def _draw_polynomial(panel: Any, landscape: Landscape, t: np.ndarray, scale: Scale, polynomial: Polynomial) -> None:
    c, basis = landscape.whitened([[x] for x in polynomial.witness]), landscape.frame.basis
    points = landscape.in_view(np.reshape(polynomial.points, (-1, 1)))
    panel.plot(t, basis(t) @ c, color=ORANGE, **_line(scale))
    panel.plot(points, basis(points) @ c, **STYLES[1].of_line)
    panel.set_ylabel("Chebyshev polynomial\n$c^{*T} f$")
    for level in (-1, 1):
        _draw_level(panel, level)


def _line(scale: Scale) -> dict[str, Any]:
    return {"linewidth": 1.5} if scale.levels is None else {"linestyle": "none", "marker": ".", "markersize": 4}


def _draw_level(panel: Any, level: float) -> None:
    panel.axhline(level, color=GREY, linewidth=0.7, linestyle="--", zorder=0)
