"""The Chebyshev polynomial, the curve of the equivalence theorem, and the designs below them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from sdpdesign.frame.basis import to_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.space import Space
from sdpdesign.reports.plots.style import BLUE, GREY, ORANGE, panels, plain
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison

MAX_DOTS = 2_000
MAX_PAIRS = 6
Shown = list[tuple[str, Design]]  # the first is the optimum, if there are two
STYLES: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "marker": "o"},
    {"color": ORANGE, "marker": "D", "markerfacecolor": "none", "markersize": 9},
)


@exclusive
def draw(result: Assessment | Comparison) -> Figure:
    best = result if isinstance(result, Assessment) else result.optimum
    if isinstance(result, Comparison):
        shown = [
            ("conic optimum", best.design),
            *([("Chebyshev candidate", result.candidate.design)] if result.candidate else []),
        ]
        title = result.headline().split(". ")[0].partition("\n")[0]
    else:
        shown = [("optimum", best.better), ("your design", best.design)] if best.better else [("design", best.design)]
        shown += (
            [(f"plan of {sum(best.exact.counts)} runs", best.exact.design)] if best.exact and not best.better else []
        )
        title = best.headline()
    if len(best.design.factors) > 1:
        figure = _pairs(shown, best.problem.space)
    else:
        polynomial = result.chebyshev if isinstance(result, Comparison) else None
        frame = build_frame(best.problem)
        near = np.array((best.better or best.design).points)
        frame = build_frame(best.problem, near[~frame.at_infinity(_within(frame, near))].tolist())
        figure, axes = panels(3 if polynomial else 2, (7, 7.5 if polynomial else 5.5))
        t = _axis(axes[-1], frame, np.concatenate([_within(frame, design.points)[:, 0] for _, design in shown]))
        line = {"linewidth": 1.5} if frame.axes else {"linestyle": "none", "marker": ".", "markersize": 4}
        if polynomial:
            c = [[x] for x in polynomial.witness]
            axes[0].plot(t, _along(frame, t, c), color=ORANGE, **line)
            x = _within(frame, polynomial.points)[:, 0]
            axes[0].plot(x, _along(frame, x, c), linestyle="none", **STYLES[1])
            _frame_curve(axes[0], "Chebyshev polynomial\n$c^{*T} f$", (-1, 1))
        axes[-2].plot(t, np.sum(_along(frame, t, best.witness) ** 2, axis=1), color=BLUE, **line)
        _frame_curve(axes[-2], "equivalence theorem\n$\\Vert Z^T f\\,\\Vert^2$ of the optimum", (1,))
        axes[-2].set_ylim(-0.05, 1.07)
        for (label, design), style in zip(shown, STYLES, strict=False):
            x = _within(frame, design.points)[:, 0]
            axes[-2].plot(x, np.sum(_along(frame, x, best.witness) ** 2, axis=1), linestyle="none", **style)
            axes[-1].vlines(x, 0, design.weights, color=style["color"], linewidth=1.2)
            axes[-1].plot(x, design.weights, linestyle="none", label=label, **style)
        axes[-1].set(ylabel="weight", ylim=(0, 1.15 * max(max(design.weights) for _, design in shown)))
        axes[-1].set_xlabel(plain(best.design.factors[0]) + axes[-1].get_xlabel())
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(title.rstrip("."), fontsize=10)
    return figure


def _within(frame: Frame, points: Any) -> np.ndarray:
    """As a column. A point beyond where the regressors have converged is drawn there."""
    return np.clip(np.reshape(points, (-1, 1)), frame.points.min(), frame.points.max())


def _frame_curve(axes: Any, label: str, levels: Sequence[float]) -> None:
    for level in levels:
        axes.axhline(level, color=GREY, linewidth=0.7, linestyle="--", zorder=0)
    axes.set_ylabel(label)


def _along(frame: Frame, t: np.ndarray, Z: Sequence[Sequence[Decimal]]) -> np.ndarray:
    """Zᵀf, through the whitened basis so that the curve is right at any conditioning."""
    with ctx.workprec(2 * frame.basis.precision):
        local = frame.basis.T.solve(arb_mat([[arb(str(x)) for x in row] for row in Z]), algorithm="approx")
    return frame.basis(t[:, None]) @ to_doubles(local)


def _axis(axes: Any, frame: Frame, support: np.ndarray) -> np.ndarray:
    """Sets a horizontal scale on which the support points stand apart, and returns the values to draw at."""
    if not frame.axes:
        t = np.unique(frame.points)
        return t[:: 1 + len(t) // MAX_DOTS]
    axis, (lo, hi) = frame.axes[0], frame.basis.space.intervals[0].ends
    quiet = np.interp([0.04, axis.arc[-1] - 0.04], axis.arc, axis.values)  # beyond these, nothing more happens
    near = np.unique(support[~frame.at_infinity(support[:, None])])
    left = lo if math.isfinite(lo) else min(quiet[0], near.min(initial=math.inf))
    right = hi if math.isfinite(hi) else max(quiet[1], near.max(initial=-math.inf))
    marks = np.unique([left, *near, right])
    far = len(near) < len(np.unique(support))
    if not far and np.diff(marks).min() > (right - left) / 60 and np.diff(quiet)[0] > (right - left) / 20:
        margin = (right - left) / 40
        axes.set_xlim(left - margin, right + margin)
        return np.unique(
            np.concatenate(
                [np.linspace(left, right, 600), axis.values[(axis.values > left) & (axis.values < right)], near]
            )
        )
    # Distance along the axis follows the change of the regressors, so every scale of the model gets its share.
    knots = np.unique(
        np.interp(np.arange(0, len(axis.values) - 0.99, 1 / 16), np.arange(len(axis.values)), axis.values)
    )
    places = np.cumsum([0, *np.linalg.norm(np.diff(frame.basis(knots[:, None]), axis=0), axis=1) + 1e-9])
    places /= places[-1]
    axes.set_xscale("function", functions=(lambda t: _stretch(t, knots, places), lambda u: _stretch(u, places, knots)))
    axes.set_xlim(*_stretch(np.array([-0.025, 1.025]), places, knots))
    spots = np.interp(np.linspace(0, 1, 9), places, knots)
    ticks = [_round_near(t, min(np.abs(np.delete(spots, i) - t))) for i, t in enumerate(spots[1:-1], 1)]
    names = {knots[0]: "−∞" if math.isinf(lo) else None, knots[-1]: "∞" if math.isinf(hi) else None}
    axes.xaxis.set_major_locator(FixedLocator([knots[0], *ticks, knots[-1]]))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda t, _: names.get(t) or f"{t:.10g}".replace("-", "−")))
    axes.set_xlabel("  (stretched where the model changes)")
    return np.unique(np.concatenate([np.interp(np.linspace(0, 1, 800), places, knots), near]))


def _stretch(x: Any, knots: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Piecewise linear, and continued past the ends so that the axis can have a margin."""
    slope = (places[-1] - places[0]) / (knots[-1] - knots[0])
    return np.interp(x, knots, places) + slope * (x - np.clip(x, knots[0], knots[-1]))


def _round_near(t: float, gap: float) -> float:
    return float(round(t, 1 - math.floor(math.log10(gap * 3)))) + 0.0


def _pairs(shown: Shown, space: Space) -> Figure:
    """With several factors: the support in each plane, with areas in proportion to the weights."""
    factors = shown[0][1].factors
    pairs = list(combinations(range(len(factors)), 2))[:MAX_PAIRS]
    figure, axes = panels(len(pairs), (max(6.5, 3.6 * len(pairs)), 5 if len(pairs) == 1 else 4), beside=True)
    for panel, pair in zip(axes, pairs, strict=True):
        for (label, design), colour, fill in zip(shown, (BLUE, ORANGE), (BLUE, "none"), strict=False):
            points, groups = np.unique(np.round(np.array(design.points)[:, pair], 12), axis=0, return_inverse=True)
            weights, name = np.bincount(groups.ravel(), design.weights), label if panel is axes[0] else None
            panel.scatter(*points.T, s=1200 * weights, edgecolors=colour, facecolors=fill, linewidths=1.5, label=name)
            for point, weight in zip(points, weights, strict=True) if fill != "none" and len(points) <= 16 else ():
                offset = 0, 3 + math.sqrt(300 * weight)
                panel.annotate(f"{weight:.2g}", point, offset, textcoords="offset points", ha="center", fontsize=8)
        # The whole space is in view, so that an inner point does not pass for a corner.
        spans = [_extent(space, index, shown[0][1]) for index in pair]
        panel.update_datalim(np.transpose(spans))
        panel.set(xlabel=plain(factors[pair[0]]), ylabel=plain(factors[pair[1]]))
        panel.margins(0.12)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, markerscale=0.5, title="area shows weight")
    return figure


def _extent(space: Space, index: int, design: Design) -> tuple[float, float]:
    """A factor's range, with the design's own in place of an infinite end."""
    values = [*space.axes[index].named] if space.rows is None else space.rows[:, index]
    values = np.append(values, np.array(design.points)[:, index])
    return values.min(), values.max()
