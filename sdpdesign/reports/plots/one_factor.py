"""One factor: the Chebyshev polynomial, the curve of the equivalence theorem, and the designs below them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdpdesign.reports.plots.landscape import Landscape, where
from sdpdesign.reports.plots.marks import STYLES, Shown, support_of
from sdpdesign.reports.plots.scales import Scale, scale_of
from sdpdesign.reports.plots.style import BLUE, GREY, ORANGE, panels
from sdpdesign.results.comparison import Polynomial

MAX_DOTS = 2_000
CURVE_POINTS = 800
MANY_LEVELS = 30
HEADROOM = 3  # a bound that is so many times the highest sensitivity leaves the panel


def draw(landscape: Landscape, shown: Sequence[Shown], polynomial: Polynomial | None, below: float) -> Figure:
    figure, axes = panels(3 if polynomial else 2, (7, 7.5 if polynomial else 5.5 - bool(below)), below=below)
    scale = scale_of(landscape, 0, shown)
    scale.apply(axes[-1], "x", margin=0.025, ticks=9)
    if scale.stretched:
        axes[-1].set_xlabel(f"{axes[-1].get_xlabel()}  (stretched where the model changes)")
    t = curve_values(landscape, scale, 0, support_of(shown))[:, None]
    if polynomial:
        _draw_polynomial(axes[0], landscape, t, scale, polynomial)
    _draw_theorem(axes[-2], landscape, t, scale)
    for design in shown:
        axes[-2].plot(design.points[:, 0], landscape.sensitivity.heights(design.points), **design.style.of_line)
        axes[-1].vlines(design.points[:, 0], 0, design.weights, color=design.style.colour, linewidth=1.2)
        axes[-1].plot(design.points[:, 0], design.weights, label=design.label, **design.style.of_line)
    if (earlier := landscape.problem.limits.earlier) is not None:
        made = np.ravel(earlier.points)
        made = made[(scale.knots[0] <= made) & (made <= scale.knots[-1])]
        axes[-1].plot(made, 0 * made, "^", color=GREY, clip_on=False, label="earlier runs" if len(made) else None)
    axes[-1].set(ylabel="weight", ylim=(0, 1.15 * max(design.weights.max() for design in shown)))
    key = figure.legend(loc="outside lower center", ncols=4, frameon=False)
    key.set_title("\n".join(landscape.remarks()), {"size": 8})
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


def _draw_theorem(panel: Any, landscape: Landscape, t: np.ndarray, scale: Scale) -> None:
    """The sensitivity, and its bound."""
    inside = landscape.depth(t) > 0
    heights, bounds = (where(side, t, inside) for side in (landscape.sensitivity.heights, landscape.sensitivity.bounds))
    panel.plot(t[:, 0], heights, color=BLUE, **_line(scale))
    if landscape.sensitivity.priced:
        _draw_bounds(panel, t[:, 0], bounds, scale)
    else:
        _draw_level(panel, 1)
    top = np.nanmax([heights, bounds.clip(max=HEADROOM * np.nanmax(heights))])
    panel.set(ylim=(-0.05 * top, 1.07 * top), ylabel=f"optimum's sensitivity\n{landscape.formula}")


def _draw_bounds(panel: Any, t: np.ndarray, bounds: np.ndarray, scale: Scale) -> None:
    """A listed level gets a dash of its own. On an interval, a share of one point shows as a spike."""
    look: dict[str, Any] = {"linestyle": "--", "linewidth": 1}
    if scale.levels is not None:
        look = {"linestyle": "none", "marker": "_", "markersize": 14 if len(t) < MANY_LEVELS else 3}
    panel.plot(t, bounds, color=GREY, label="bound", zorder=1, **look)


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
