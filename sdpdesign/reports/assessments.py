"""The report of `solve` and `certify`."""

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR

from sdpdesign import tolerances
from sdpdesign.errors import counted
from sdpdesign.problem.design import Design
from sdpdesign.reports import limits, models, uncertainty
from sdpdesign.reports.blocks import Block, Line, Paragraph, Table, inset, paragraph, remark
from sdpdesign.reports.designs import merged, runs_at, table
from sdpdesign.reports.layout import percent
from sdpdesign.results.assessment import Assessment, Efficiency, ExactDesign, OfItsSize

VALUES = {
    "E": "least eigenvalue",
    "c": "variance",
    "A": "sum of variances",
    "I": "average variance",
    "D": "log determinant",
    "G": "largest variance",
}
MOST_BESIDE_A_PLAN = 12  # weights
CLAIMS = {"optimal": "is", "suboptimal": "is not", "undecided": "may or may not be"}


def report(result: Assessment) -> list[Paragraph]:
    """A plan leads, unless there is a verdict on the user's own design to give first."""
    problem, design = result.problem, result.design
    opening = [*models.opening(problem), *limits.statement(problem.limits)]
    verdict: list[Block | str] = [verdict_on(result, "The design"), *_on_own_plan(result), *remarks(result)]
    figures = [inset(*_figures(result)), *uncertainty.paragraphs(result)]
    if result.exact is not None and design.counts is None and result.better is None and result.repaired is None:
        first, *rest = _on_found_plan(result, result.exact)
        yardstick = paragraph("The plan is measured against a design whose runs need not be whole.", *verdict)
        return [paragraph(*opening, *first.blocks), *rest, yardstick, _beside_a_plan(design, result.rows), *figures]
    return [paragraph(*opening, *verdict), inset(_own_table(result)), *figures, *_advice(result)]


def _own_table(result: Assessment) -> Table:
    design = merged(result.design)
    if result.rows is None:
        return table(design)
    row_at = dict(zip(result.design.points, result.rows, strict=True))
    return table(design, [row_at[point] for point in design.points])


def _advice(result: Assessment) -> Iterator[Paragraph]:
    if result.repaired is not None:
        yield paragraph(verdict_on(result.repaired, "The repaired design"))
        yield inset(_own_table(result.repaired))
    if result.exact is not None and not _is_same_plan(result.exact.design, result.design):
        yield from _on_found_plan(result, result.exact)
    if result.better is not None:
        yield paragraph(Line(_cost_in_runs(result), wraps=True))
        yield inset(table(result.better)) if result.exact is None else _beside_a_plan(result.better)


def _is_same_plan(found: Design, own: Design) -> bool:
    return own.counts is not None and runs_at(found) == runs_at(own)


def _beside_a_plan(design: Design, rows: Sequence[int] | None = None) -> Paragraph:
    if len(design.points) <= MOST_BESIDE_A_PLAN:
        return inset(table(design, rows))
    return inset(f"Its {len(design.points):,} weights are left out here. The JSON has them.")


def verdict_on(result: Assessment, subject: str) -> Line:
    return Line(headline(result, subject), result.verdict)


def headline(result: Assessment, subject: str) -> str:
    claim = f"{subject} {CLAIMS[result.verdict]} {uncertainty.optimality(result)}"
    return f"{claim}: its efficiency is {efficiency(result.efficiency)} ({result.rigor})."


def remarks(result: Assessment) -> list[Line]:
    """What the result lacks and why, and then its notes."""
    reasons = [f"{_shortfall(result)}: {result.reason}."] if result.reason else []
    return [remark(text) for text in (*reasons, *result.notes)]


def efficiency(bounds: Efficiency) -> str:
    """Never rounded up to 100 %, and never narrower than it is."""
    lower, upper = bounds.lower, bounds.upper
    if upper == 1 and lower > 0.9999:
        return f"at least {percent(lower, 10, ROUND_FLOOR)}"
    middle = (lower + upper) / 2
    if upper < 1 and upper - lower <= 1e-6 * middle:
        digits_below_100 = 2 - math.floor(math.log10(1 - upper))
        return f"{100 * middle:.{max(4, digits_below_100)}g} %"
    if upper < tolerances.NIL:
        return "nil"
    if upper < 1e-12:
        return f"at most {percent(upper, 1, ROUND_CEILING)}"
    return f"between {percent(lower, 8, ROUND_FLOOR)} and {percent(upper, 8, ROUND_CEILING)}"


def plan(exact: ExactDesign) -> list[Paragraph]:
    return [_verdict_on_plan(exact, "of its size"), inset(table(exact.design, exact.rows))]


def _on_found_plan(result: Assessment, exact: ExactDesign) -> list[Paragraph]:
    problem = result.problem
    figures: list[Block | str] = [] if exact.value is None else [_value(result, exact.value)]
    figures += [
        *limits.spending(problem, exact.design),
        *limits.standard_errors(problem, exact.standard_errors),
    ]
    return [_verdict_on_plan(exact, _rivals(result)), inset(table(exact.design, exact.rows)), inset(*figures)]


def _verdict_on_plan(exact: ExactDesign, rivals: str) -> Paragraph:
    share = "100 %"
    if exact.efficiency < 1 - tolerances.LEAST_VERDICT:
        share = efficiency(Efficiency(exact.efficiency, exact.efficiency))
    verdict = f"A plan for {counted(sum(exact.counts), 'run')} has {share} of the optimum's efficiency."
    among = [] if exact.of_its_size is None else [_among_plans(exact.of_its_size, rivals)]
    return paragraph(Line(verdict, "finding"), *among)


def _on_own_plan(result: Assessment) -> list[str]:
    return [] if result.of_its_size is None else [_among_plans(result.of_its_size, _rivals(result))]


def _rivals(result: Assessment) -> str:
    allowed = result.problem.limits
    if allowed.budget is None:
        return "of its size"
    return "within the budget" if allowed.runs is None else f"of up to {counted(allowed.runs, 'run')} within the budget"


def _among_plans(bounds: OfItsSize, rivals: str) -> str:
    """How it compares with the best plan of whole runs."""
    if bounds.proved_best:
        return f"It is proved the best plan {rivals}."
    if bounds.lower >= 1 - tolerances.VERDICT and bounds.rigor != "proved":
        return f"No plan {rivals} is better ({bounds.rigor})."
    if bounds.upper < tolerances.NIL:
        return f"Against the best plan {rivals} it is nil too ({bounds.rigor})."
    digits = 4 if bounds.lower < 0.999 else 8
    lower, upper = percent(bounds.lower, digits, ROUND_FLOOR), percent(bounds.upper, digits, ROUND_CEILING)
    if bounds.upper >= 1 - tolerances.LEAST_VERDICT:
        return f"Against the best plan {rivals} it has at least {lower} ({bounds.rigor}). A better one may exist."
    return f"Against the best plan {rivals} it has between {lower} and {upper} ({bounds.rigor})."


def _shortfall(result: Assessment) -> str:
    if result.verdict == "undecided":
        return "Undecided"
    return "No lower bound" if result.rigor == "proved" else "Not proved"


def _value(result: Assessment, value: float) -> str:
    """A logarithm is known to so many decimals, and not digits."""
    name = uncertainty.value_name(result) or VALUES[result.criterion]
    return f"{name}: {round(value, 14) + 0.0 if 'log ' in name else value:.10g}"


def _figures(result: Assessment) -> Iterator[Block | str]:
    singular = " (singular design)" if result.singular else ""
    yield _value(result, result.value) + singular
    if result.design.counts is not None:
        yield from limits.spending(result.problem, result.design)
        yield from limits.standard_errors(result.problem, result.standard_errors)
    elif result.total_runs is not None:
        yield f"runs, whole or not: {result.total_runs:.7g}"


def _cost_in_runs(result: Assessment) -> str:
    better = "This design is better." if result.exact is None else "With runs that need not be whole, this is better."
    if result.runs_factor is None:
        return better
    extra = "" if result.extra_runs is None else f": {result.extra_runs} more"
    return f"{better} To match it, yours needs {result.runs_factor:.7g} times the runs{extra}."
