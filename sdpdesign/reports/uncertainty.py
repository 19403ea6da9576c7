"""What the report of `solve` and `certify` says about uncertain guesses."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR

from sdpdesign import tolerances
from sdpdesign.checker.problems.priors import WEIGHT, is_table
from sdpdesign.errors import counted
from sdpdesign.problem.labels import listing
from sdpdesign.problem.uncertain.uncertainty import Uncertainty
from sdpdesign.reports.blocks import Line, Paragraph, Table, inset, paragraph, remark
from sdpdesign.reports.layout import percent
from sdpdesign.results.assessment import Assessment, Efficiency, Worst

ADJECTIVES = {"bayes": "Bayesian", "variance": "Bayesian", "maximin": "maximin", "minimax": "minimax"}
VALUES = {
    "bayes": "mean log information",
    "variance": "mean of 1 over the information",
    "maximin": "least efficiency",
    "minimax": "least information",
}
MEAN_VARIANCES = {"c": "mean variance", "A": "mean sum of variances", "I": "mean of the average variance"}
OF_THE_PLAN = "That is for the weights. For the worst case of the plan of whole runs, certify the plan."
DIGITS = 3  # of a guaranteed efficiency
SHARP = 1e-3  # bounds that are closer than this, relatively, are given as one number
MOST_LISTED = 30  # scenarios
MOST_NAMED = 6  # uncertain names in one sentence


def optimality(result: Assessment) -> str:
    """Such as "D-optimal" or "maximin D-optimal"."""
    uncertainty = result.problem.uncertainty
    if uncertainty is None:
        return f"{result.criterion}-optimal"
    criterion = _shared_criterion(uncertainty)
    return f"{ADJECTIVES[uncertainty.robust]} {f'{criterion}-' if criterion else ''}optimal"


def value_name(result: Assessment) -> str | None:
    """What `value` is. None for a local problem."""
    uncertainty = result.problem.uncertainty
    if uncertainty is None:
        return None
    if uncertainty.robust == "variance":
        return MEAN_VARIANCES.get(_shared_criterion(uncertainty), VALUES["variance"])
    return VALUES[uncertainty.robust]


def paragraphs(result: Assessment) -> Iterator[Paragraph]:
    """They follow the value. A local problem has none."""
    if (rule := result.quadrature) is not None:
        method = f"The mean over the prior is by quadrature on {counted(rule.nodes, 'node')}."
        yield paragraph(remark(f"{method} The value's estimated error is {rule.error:.1g}."))
    if result.worst is not None:
        caution = [remark(OF_THE_PLAN)] if result.exact is not None and result.design.counts is None else []
        yield paragraph(Line(guarantee(result, result.worst), "finding", wraps=True), *caution)
    if len(result.scenarios) > MOST_LISTED:
        yield paragraph(f"These are the {MOST_LISTED} worst of {len(result.scenarios):,} scenarios. The JSON has all.")
    if result.scenarios:
        yield inset(Table(_scenario_columns(result)))


def guarantee(result: Assessment, worst: Worst) -> str:
    """The efficiency is against the design that would be best if the guess were known."""
    assert result.problem.uncertainty is not None
    subject = "this design" if result.design.counts is None else "this plan"
    bounds, where = worst.efficiency, place(worst.at)
    if bounds.upper < tolerances.NIL:
        return f"In its worst case, {where}, the efficiency of {subject} is nil ({worst.rigor})."
    most = f"at most {percent(bounds.upper, DIGITS, ROUND_CEILING)}"
    if bounds.lower <= 0:
        return f"The worst case found is {where}, where {subject} has {most} efficiency ({worst.rigor})."
    scope = ", and ".join(_scopes(result.problem.uncertainty))
    promise = f"{scope[0].upper()}{scope[1:]}, {subject} keeps {_at_least(bounds)} efficiency ({worst.rigor})"
    if not worst.at:
        return f"{promise}."
    if _is_sharp(bounds):
        return f"{promise}; its worst case is {where}."
    return f"{promise}; the worst case found is {where}, with {most}."


def place(at: Mapping[str, float | str]) -> str:
    """Such as "the scenario emax with ed50 = 5"."""
    values = [f"{name} = {value:.6g}" for name, value in at.items() if not isinstance(value, str)]
    scenario = [f"the scenario {value}" for value in at.values() if isinstance(value, str)]
    return " with ".join(filter(None, [*scenario, ", ".join(values)])) or "the one scenario"


def _scenario_columns(result: Assessment) -> list[list[str]]:
    """Each under its heading. The bounds have the rigor of `worst`."""
    listed = list(result.scenarios)
    if len(listed) > MOST_LISTED:
        listed = sorted(listed, key=lambda scenario: scenario.efficiency.upper)[:MOST_LISTED]
    lows = [percent(scenario.efficiency.lower, DIGITS + 1, ROUND_FLOOR) for scenario in listed]
    columns = [["scenario", *(scenario.name for scenario in listed)], ["efficiency at least", *lows]]
    if not all(_is_sharp(scenario.efficiency) for scenario in listed):
        columns.append(["at most", *(percent(x.efficiency.upper, DIGITS + 1, ROUND_CEILING) for x in listed)])
    return columns


def _shared_criterion(uncertainty: Uncertainty) -> str:
    """Empty if the scenarios have several."""
    names = {variant.criterion.name for variant in uncertainty.variants}
    return names.pop() if len(names) == 1 else ""


def _is_sharp(bounds: Efficiency) -> bool:
    return bounds.upper - bounds.lower <= SHARP * bounds.upper


def _at_least(bounds: Efficiency) -> str:
    return f"at least {percent(bounds.lower, DIGITS, ROUND_FLOOR)}"


def _scopes(uncertainty: Uncertainty) -> Iterator[str]:
    """The values that the worst case is taken over. An average leaves out those of probability 0."""
    prior = uncertainty.keys.get("prior", {})
    if "scenarios" in uncertainty.keys:
        count = len({case.variant for case in uncertainty.cases})
        left_out = " of positive probability" * (count < len(uncertainty.variants))
        yield f"in each of the {count:,} scenarios{left_out}" if count > 1 else f"in the one scenario{left_out}"
    named = {uncertainty.label(name): given for name, given in prior.items() if name != WEIGHT}
    ranges = {name: given for name, given in named.items() if isinstance(given, list)}
    if listed := [name for name in named if name not in ranges]:
        weighted = WEIGHT in prior or any("probabilities" in named[name] for name in listed)
        which = "draw" if is_table(prior) else "value"
        yield f"at each {which} of {listing(listed)} {'that the prior allows' if weighted else 'in the prior'}"
    if len(ranges) > MOST_NAMED:
        yield f"wherever the {counted(len(ranges), 'uncertain parameter')} lie in their ranges"
    elif ranges:
        first, *others = ((name, f"between {lo} and {hi}") for name, (lo, hi) in ranges.items())
        yield ", and ".join([f"wherever {first[0]} lies {first[1]}", *map(" ".join, others)])
