"""The efficiency of some designs at a sample of the uncertain guesses. It is numerical, and meant for a figure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.problems.priors import Distribution
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.polish import Iterate
from sdpdesign.conic.programs import Backend
from sdpdesign.conic.search import Search
from sdpdesign.errors import SdpDesignError
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.uncertain.uncertainty import Uncertainty
from sdpdesign.progress import counting
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks.choice_of_grader import grader_for
from sdpdesign.tasks.grading import Grader
from sdpdesign.tasks.sensitivity import Sensitivity

SOLVES = 64  # of local problems, for one figure
FEW_SOLVES = 30  # the same, where each takes long
MOST_ON_CURVE = 33
LEAST_ON_CURVE = 7
MOST_PROFILES = 6
MOST_SCENARIOS = 30
LOGARITHMIC = 8  # a range whose ends differ by a larger factor is spaced by its logarithm
COVERAGE = 0.95  # of a normal or lognormal prior
UNSEEN = 1e-4  # a loss of efficiency that no figure shows
LARGE_SPACE = 2_000  # candidates

Place = tuple[int, Mapping[str, float]]  # a case's position, and values for its ranging names


class Sample(NamedTuple):
    """An efficiency for each design, or NaN if the problem has no optimum there."""

    scenario: str | None
    values: dict[str, float]
    efficiencies: tuple[float, ...]


class Span(NamedTuple):
    """The part of a continuous prior that is surveyed."""

    lo: float
    hi: float
    logarithmic: bool

    @classmethod
    def of(cls, prior: Distribution) -> "Span":
        first, second = double(prior.first), double(prior.second)
        if prior.kind == "uniform":
            return cls(first, second, 0 < LOGARITHMIC * first < second)
        reach = second * NormalDist().inv_cdf((1 + COVERAGE) / 2)
        if prior.kind == "normal":
            return cls(first - reach, first + reach, False)
        return cls(math.exp(first - reach), math.exp(first + reach), 2 * reach > math.log(LOGARITHMIC))

    def at(self, share: float) -> float:
        if share in (0, 1):
            return self.hi if share else self.lo
        return self.lo * (self.hi / self.lo) ** share if self.logarithmic else self.lo + share * (self.hi - self.lo)

    def values(self, count: int) -> list[float]:
        return [self.at(share) for share in np.linspace(0, 1, count).tolist()]


@dataclass(frozen=True)
class Survey:
    """What the `series` are depends on the `kind`.

    | kind | a series for each |
    | --- | --- |
    | profiles | name in `spans`, along which it runs. The other names are as in the worst case, or at their medians. |
    | plane | value of the first name in `spans`. It runs along the second. |
    | scenarios | entry of `scenarios`, with some values of the prior |
    | draws | there is just one, with some values of the prior |
    """

    kind: str
    spans: dict[str, Span]
    series: list[list[Sample]]


@exclusive
def sensitivity_of(result: Assessment) -> Sensitivity:
    """A result that was pickled has lost it."""
    if result.sensitivity is not None:
        return result.sensitivity
    return grader_for(result.problem, Backend(), result.rigor == "proved", UNSEEN).assess(None, UNSEEN).sensitivity


@exclusive
def local_optimum(problem: Problem) -> Design | None:
    """The design that trusts the guesses, if they have one."""
    try:
        return Grader(problem.nominal, Backend(), prove=False).optimum.design
    except SdpDesignError:
        return None


@exclusive
def survey(result: Assessment, designs: Sequence[Design]) -> Survey:
    """The designs have the indices of their labels."""
    uncertainty = result.problem.uncertainty
    assert uncertainty is not None
    spans = {name: Span.of(prior) for case in uncertainty.cases for name, prior in case.ranging.items()}
    kind, places = _places(result, uncertainty, spans)
    series: list[list[Sample]] = [[] for _ in places]
    with counting("solving at other guesses, for the figure", sum(map(len, places)), 0) as advance:
        for samples, group in zip(series, places, strict=True):
            for place in group:
                samples.append(_sample(uncertainty, place, designs))
                advance(1)
    return Survey(kind, {uncertainty.label(name): span for name, span in spans.items()}, series)


def _places(result: Assessment, uncertainty: Uncertainty, spans: dict[str, Span]) -> tuple[str, list[list[Place]]]:
    space, worst = result.problem.space, _worst_place(result, uncertainty)
    solves = FEW_SOLVES if space.listed > LARGE_SPACE or len(space.intervals) > 1 else SOLVES
    if "scenarios" in uncertainty.keys:
        groups = _by_scenario(result, uncertainty)
        return "scenarios", [_scattered(group, uncertainty, solves // len(groups), worst) for group in groups]
    if len(uncertainty.cases) > 1 or not spans:
        return "draws", [_scattered(range(len(uncertainty.cases)), uncertainty, solves, worst)]
    if len(spans) == 2:
        (first, across), (second, upwards) = spans.items()
        count = math.isqrt(solves) + 1
        return "plane", [[(0, {first: x, second: y}) for y in upwards.values(count)] for x in across.values(count)]
    held = {} if worst is None else worst[1]
    names = list(spans)[:MOST_PROFILES]
    count = min(max(solves // len(names), LEAST_ON_CURVE), MOST_ON_CURVE)
    curves = {name: sorted({*spans[name].values(count), held.get(name, spans[name].lo)}) for name in names}
    return "profiles", [[(0, {**held, name: x}) for x in values] for name, values in curves.items()]


def _worst_place(result: Assessment, uncertainty: Uncertainty) -> Place | None:
    at, label = {} if result.worst is None else result.worst.at, uncertainty.label
    for position, case in enumerate(uncertainty.cases if at else ()):
        named = uncertainty.names[case.variant] in (None, at.get("scenario"))
        if named and all(double(value) == at.get(label(name)) for name, value in case.values.items()):
            return position, {name: float(at[label(name)]) for name in case.ranging if label(name) in at}
    return None


def _by_scenario(result: Assessment, uncertainty: Uncertainty) -> list[list[int]]:
    """The positions of the cases in each. Of many scenarios, those known to be worst, or else the first."""
    groups: dict[str | None, list[int]] = {}
    for position, case in enumerate(uncertainty.cases):
        groups.setdefault(uncertainty.names[case.variant], []).append(position)
    known: dict[object, float] = {scenario.name: scenario.efficiency.upper for scenario in result.scenarios}
    known |= {} if result.worst is None else {result.worst.at.get("scenario"): 0}
    chosen = set(sorted(groups, key=lambda name: known.get(name, 1))[:MOST_SCENARIOS])
    return [group for name, group in groups.items() if name in chosen]


def _scattered(cases: Sequence[int], uncertainty: Uncertainty, count: int, worst: Place | None) -> list[Place]:
    """About so many places in these cases, with the worst. Each ranging name runs from end to end, in some order."""
    ranging, random = uncertainty.cases[cases[0]].ranging, np.random.default_rng(0)
    count = max(count, 2) if ranging else min(max(count, 2), len(cases))
    order = random.permutation(cases).tolist()
    columns = {name: random.permutation(Span.of(prior).values(count)).tolist() for name, prior in ranging.items()}
    places: list[Place] = [(order[k % len(order)], {name: x[k] for name, x in columns.items()}) for k in range(count)]
    return [*places, worst] if worst is not None and worst[0] in cases and worst not in places else places


def _sample(uncertainty: Uncertainty, place: Place, designs: Sequence[Design]) -> Sample:
    position, ranging = place
    case = uncertainty.cases[position]
    values = {name: double(value) for name, value in case.values.items()} | dict(ranging)
    labelled = {uncertainty.label(name): value for name, value in values.items()}
    try:
        scenario = uncertainty.scenario(position, {name: number(repr(x)) for name, x in ranging.items()})
        efficiencies = tuple(_efficiencies(scenario.problem, designs))
    except (SdpDesignError, np.linalg.LinAlgError):
        efficiencies = (math.nan,) * len(designs)
    return Sample(uncertainty.names[case.variant], labelled, efficiencies)


def _efficiencies(problem: Problem, designs: Sequence[Design]) -> Iterable[float]:
    search = Grader(problem, Backend(), prove=False).optimum.search
    return (min(1.0, _information(problem, search, design) / search.information) for design in designs)


def _information(problem: Problem, search: Search, design: Design) -> float:
    """Under a budget, a plan counts with its own runs. Any other design has as many as the limits allow."""
    points, weights = design.support()
    if design.counts is None or problem.limits.budget is None:
        return search.measure(Iterate(points, weights, None))
    assert isinstance(search.objective, Combined)
    masses = search.loads.masses(points, weights * sum(design.counts))
    return search.objective.completed_information(search.frame.basis(points), masses, search.spare)
