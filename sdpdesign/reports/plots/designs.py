"""The figure of `solve`, `certify` and `compare`: which designs it shows, and in which kind of picture."""

import numpy as np
from matplotlib.figure import Figure

from sdpdesign.errors import counted
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.grid import build_frame
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem
from sdpdesign.reports.plots import facets, one_factor, projections
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import STYLES, Shown
from sdpdesign.reports.plots.roles import roles_of
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison

LETTERS_PER_INCH = 13


@exclusive
def draw(result: Assessment | Comparison) -> Figure:
    best = result if isinstance(result, Assessment) else result.optimum
    space = best.problem.space
    designs = {label: space.coded(design) for label, design in _designs(result).items()}
    landscape = Landscape(_frame(best.problem, next(iter(designs.values()))), best.witness)
    shown = [
        Shown.of(label, design, landscape, style)
        for (label, design), style in zip(designs.items(), STYLES, strict=False)
    ]
    if len(space.factors) == 1:
        figure = one_factor.draw(landscape, shown, result.chebyshev if isinstance(result, Comparison) else None)
    elif (roles := roles_of(landscape)) is not None:
        figure = facets.draw(landscape, roles, shown)
    else:
        figure = projections.draw(landscape, shown)
    title = result.headline().split(". ")[0].partition("\n")[0].rstrip(".")
    too_long = len(title) > LETTERS_PER_INCH * figure.get_figwidth()
    figure.suptitle(title.replace(": ", ":\n", 1) if too_long else title, fontsize=10)
    return figure


def _designs(result: Assessment | Comparison) -> dict[str, Design]:
    """By their labels. The first is the optimum, or as good."""
    if isinstance(result, Comparison):
        candidate = {"Chebyshev candidate": result.candidate.design} if result.candidate else {}
        return {"conic optimum": result.optimum.design, **candidate}
    designs = {"optimum": result.better, "your design": result.design} if result.better else {"design": result.design}
    if result.exact is not None:
        designs[f"plan of {counted(sum(result.exact.counts), 'run')}"] = result.exact.design
    return designs


def _frame(problem: Problem, optimum: Design) -> Frame:
    """With one factor, its grid resolves the optimum's points."""
    frame = build_frame(problem)
    if len(problem.space.factors) > 1 or not frame.axes:
        return frame
    points = np.array(optimum.points)
    return build_frame(problem, points[~frame.at_infinity(points.clip(*frame.ends))].tolist())
