"""The report of `solve` and `certify`."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR

from sdpdesign import tolerances
from sdpdesign.errors import counted
from sdpdesign.reports import models
from sdpdesign.reports.designs import table
from sdpdesign.reports.layout import indented, percent, wrapped
from sdpdesign.results.assessment import Assessment, Efficiency, ExactDesign

VALUES = {
    "E": "least eigenvalue",
    "c": "variance",
    "A": "sum of variances",
    "I": "average variance",
    "D": "log determinant",
    "G": "largest variance",
}
CLAIMS = {"optimal": "is", "suboptimal": "is not", "undecided": "may or may not be"}


def report(result: Assessment) -> str:
    opening = "\n".join([models.opening(result.problem), headline(result, "The design"), *remarks(result)])
    parts = [opening, indented(table(result.design)), indented(_value(result))]
    if result.repaired is not None:
        parts.append(headline(result.repaired, "The repaired design"))
        parts.append(indented(table(result.repaired.design)))
    if result.better is not None:
        parts.append(_cost_in_runs(result))
        parts.append(indented(table(result.better)))
    if result.exact is not None:
        parts.append(plan(result.exact))
    return "\n\n".join(parts)


def headline(result: Assessment, subject: str) -> str:
    claim = f"{subject} {CLAIMS[result.verdict]} {result.criterion}-optimal"
    return f"{claim}: its efficiency is {efficiency(result.efficiency)} ({result.rigor})."


def remarks(result: Assessment) -> list[str]:
    """What the result lacks and why, and then its notes."""
    reasons = [f"{_shortfall(result)}: {result.reason}."] if result.reason else []
    return [wrapped(text) for text in (*reasons, *result.notes)]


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


def plan(exact: ExactDesign) -> str:
    size = f"A plan for {counted(sum(exact.counts), 'run')}"
    verdict = f"{size} has 100 % of the optimum's efficiency."
    if exact.efficiency < 1 - tolerances.LEAST_VERDICT:
        share = efficiency(Efficiency(exact.efficiency, exact.efficiency))
        verdict = f"{size} has {share} of the optimum's efficiency."
    if exact.efficiency < 1 - tolerances.VERDICT:
        verdict += " A better plan of that size may exist."
    return f"{verdict}\n\n{indented(table(exact.design))}"


def _shortfall(result: Assessment) -> str:
    if result.verdict == "undecided":
        return "Undecided"
    return "No lower bound" if result.rigor == "proved" else "Not proved"


def _value(result: Assessment) -> str:
    singular = " (singular design)" if result.singular else ""
    return f"{VALUES[result.criterion]}: {result.value:.10g}{singular}"


def _cost_in_runs(result: Assessment) -> str:
    if result.runs_factor is None:
        return "This design is better."
    extra = "" if result.extra_runs is None else f": {result.extra_runs} more"
    return f"This design is better. To match it, yours needs {result.runs_factor:.7g} times the runs{extra}."
