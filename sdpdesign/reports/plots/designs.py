"""The figure of `solve`, `certify` and `compare`: which designs it shows, and in which kind of picture."""

from typing import Any

from matplotlib.figure import Figure

from sdpdesign.errors import counted
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.reports.plots import facets, one_factor, projections
from sdpdesign.reports.plots.landscape import Landscape
from sdpdesign.reports.plots.marks import STYLES, Shown, support_of
from sdpdesign.reports.plots.robustness import Rival, Robustness
from sdpdesign.reports.plots.roles import roles_of
from sdpdesign.results.assessment import Assessment
from sdpdesign.results.comparison import Comparison
from sdpdesign.tasks.for_figures import sensitivity_of

LETTERS_PER_INCH = 13


@exclusive
def draw(result: Assessment | Comparison) -> Figure:
    best = result if isinstance(result, Assessment) else result.optimum
    space = best.problem.space
    designs = {label: space.coded(design) for label, design in _designs(result).items()}
    landscape = Landscape(sensitivity_of(best), best.problem)
    rivals = [Rival(label, design, style) for (label, design), style in zip(designs.items(), STYLES, strict=False)]
    robustness = None if best.problem.uncertainty is None else Robustness.of(best, rivals)
    below = 0 if robustness is None else robustness.height
    shown = [Shown.of(label, design, landscape, style) for label, design, style in rivals]
    if len(space.factors) == 1:
        part = one_factor.draw(landscape, shown, result.chebyshev if isinstance(result, Comparison) else None, below)
    elif (roles := roles_of(landscape, support_of(shown))) is not None:
        part = facets.draw(landscape, roles, shown, below)
    else:
        part = projections.draw(landscape, shown, below)
    figure: Any = part.figure
    if robustness is not None:
        robustness.draw(figure.subfigs[1])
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
