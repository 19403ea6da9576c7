"""A design's efficiency in each scenario alone, and the least of those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from sdpdesign import tolerances
from sdpdesign.checker.runs import Measure
from sdpdesign.conic.optimum import Optimum
from sdpdesign.errors import NumericalError
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.uncertain.ensemble import Scenario
from sdpdesign.proofs.claims import Claim
from sdpdesign.proofs.targets import LocalBest
from sdpdesign.results.assessment import Assessment, Efficiency, ScenarioEfficiency, Worst
from sdpdesign.tasks import notes

if TYPE_CHECKING:
    from sdpdesign.tasks.worst_case.survey import Survey

SEARCHED_SCENARIOS = "The efficiency in each scenario is numerical. Only the least of them all is proved."
MAX_SEARCHED_NAMES = 20  # entries of `scenarios`, in each of which the least is searched for
MAX_EXTREMES = 24  # scenarios that a search starts from
MAX_STEPS = 24
LOWEST = 3  # a search ends when so many of the lowest estimates are of scenarios that have been solved
FAINT = 1e-13  # the mass that makes a design regular in every scenario


def with_claimed(result: Assessment, claim: Claim) -> Assessment:
    """These bounds are in the certificate, so they have its rigor."""
    known = {index: Efficiency(double(lower), double(upper)) for index, (lower, upper) in enumerate(claim.bounds.local)}
    return _with_known(result, claim.aims.ensemble.scenarios, known, result.rigor)


def with_surveyed(
    result: Assessment, survey: "Survey", design: Measure, cases: Sequence[int] | None = None
) -> Assessment:
    """By a search of each case's box, or of these only."""
    try:
        lows = survey.lows(design, True, cases)
    except NumericalError:
        lows = []
    if not lows:
        return replace(result, notes=(*result.notes, notes.no_worst()))
    lows = sorted(lows, key=lambda low: low.place.case)
    shares = np.exp([low.log_value for low in lows]).clip(0, 1).tolist()
    known = {index: Efficiency(share, share) for index, share in enumerate(shares)}
    return _with_known(result, [survey.scenario(low.place, fmpq(1)) for low in lows], known, "numerical")


def with_floor(surveyed: Assessment, claim: Claim) -> Assessment:
    """A proved `worst` for a box, if the certificate has one: a floor from below, and one of its values from above."""
    if surveyed.rigor != "proved" or claim.floors is None or not claim.bounds.local:
        return surveyed
    floor = claim.floors.design if claim.aims.ensemble.robust == "maximin" else claim.floors.efficiency
    worst = with_claimed(surveyed, claim).worst
    assert worst is not None
    if floor is None and worst.efficiency.upper > tolerances.LEAST_VERDICT:
        return surveyed
    lower = 0.0 if floor is None else min(double(floor.at_least), worst.efficiency.lower)
    remarks = (*surveyed.notes, SEARCHED_SCENARIOS) if surveyed.scenarios else surveyed.notes
    return replace(surveyed, worst=replace(worst, efficiency=Efficiency(lower, worst.efficiency.upper)), notes=remarks)


def with_screened(result: Assessment, optimum: Optimum, best_in: Callable[[int], LocalBest]) -> Assessment:
    """By a search that solves only a few scenarios alone."""
    ensemble = optimum.ensemble
    try:
        screen = _Screen(optimum, best_in)
        own = screen.logs(*result.design.support())
        lowest = [screen.lowest(own, np.array(group)) for group in _groups(ensemble.scenarios)]
    except (NumericalError, np.linalg.LinAlgError):
        return replace(result, notes=(*result.notes, notes.no_worst()))
    shares = np.exp(own - screen.attained).clip(0, 1)
    known = {index: Efficiency(float(shares[index]), float(shares[index])) for index in lowest}
    result = _with_known(result, ensemble.scenarios, known, "numerical")
    return replace(result, notes=(*result.notes, notes.searched_worst(len(screen.solved), len(ensemble.scenarios))))


def worst_cases(design: Design, optimum: Optimum, best_in: Callable[[int], LocalBest]) -> list[int]:
    """Those to which that search leads, or none if it fails."""
    scenarios, screen = optimum.ensemble.scenarios, _Screen(optimum, best_in)
    try:
        own = screen.logs(*design.support())
        return sorted({scenarios[screen.lowest(own, np.array(group))].case for group in _groups(scenarios)})
    except (NumericalError, np.linalg.LinAlgError):
        return []


def _groups(scenarios: Sequence[Scenario]) -> list[Sequence[int]]:
    named = _by_name(scenarios)
    return list(named.values()) if 0 < len(named) <= MAX_SEARCHED_NAMES else [range(len(scenarios))]


def _with_known(
    result: Assessment, scenarios: Sequence[Scenario], known: Mapping[int, Efficiency], rigor: str
) -> Assessment:
    worst = scenarios[min(known, key=lambda index: known[index].upper)]
    at: dict[str, float | str] = {} if worst.name is None else {"scenario": worst.name}
    assert result.problem.uncertainty is not None
    at |= {result.problem.uncertainty.label(name): double(value) for name, value in worst.values.items()}
    named = {name: [known[i] for i in group if i in known] for name, group in _by_name(scenarios).items()}
    listed = tuple(ScenarioEfficiency(name, _least(x)) for name, x in named.items()) if all(named.values()) else ()
    return replace(result, worst=Worst(at, _least(list(known.values())), rigor), scenarios=listed)


def _least(efficiencies: Sequence[Efficiency]) -> Efficiency:
    return Efficiency(min(x.lower for x in efficiencies), min(x.upper for x in efficiencies))


def _by_name(scenarios: Sequence[Scenario]) -> dict[str, Sequence[int]]:
    named: dict[str, list[int]] = {}
    for index, scenario in enumerate(scenarios):
        if scenario.name is not None:
            named.setdefault(scenario.name, []).append(index)
    return dict(named)


@dataclass
class _Screen:
    """Each optimum that is found is also tried in all other scenarios. `attained` has the best logarithm in each."""

    optimum: Optimum
    best_in: Callable[[int], LocalBest]
    attained: np.ndarray = field(default_factory=lambda: np.array(-np.inf))
    solved: set[int] = field(default_factory=set)

    def logs(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of a design's information in each scenario, in the solver's units."""
        search = self.optimum.search
        masses = search.loads.masses(points, weights * search.loads.total_runs(points, weights))
        G = np.vstack([search.frame.basis(points), search.spare])
        return search.objective.combined.at(G, np.append(masses, np.full(len(search.spare), FAINT))).logs

    def lowest(self, own: np.ndarray, group: np.ndarray) -> int:
        """The scenario of the group in which a design with these logarithms seems least efficient."""
        for index in self._extremes(group):
            self._solve(index)
        for _ in range(MAX_STEPS):
            order = group[np.argsort((own - self.attained)[group])[:LOWEST]].tolist()
            if self.solved.issuperset(order):
                break
            self._solve(next(index for index in order if index not in self.solved))
        return min(self.solved.intersection(group.tolist()), key=(own - self.attained).__getitem__)

    def _extremes(self, group: np.ndarray) -> list[int]:
        """Those with the least and the largest of each number in the models, and some in between."""
        models = (self.optimum.ensemble.scenarios[index].problem.model for index in group)
        numbers = [[double(x) for x in getattr(model.regressors, "symbols", ())] for model in models]
        table = np.zeros((len(group), max(map(len, numbers))))
        for row, given in zip(table, numbers, strict=True):
            row[: len(given)] = given
        between = np.linspace(0, len(group) - 1, LOWEST, dtype=int)
        chosen = dict.fromkeys(np.concatenate([table.argmin(axis=0), table.argmax(axis=0), between]).tolist())
        return group[list(chosen)[:MAX_EXTREMES]].tolist()

    def _solve(self, index: int) -> None:
        design = self.best_in(index).evidence.design
        points = np.array([[*map(double, point)] for point, _ in design])
        self.attained = np.maximum(self.attained, self.logs(points, np.array([double(w) for _, w in design])))
        self.solved.add(index)
