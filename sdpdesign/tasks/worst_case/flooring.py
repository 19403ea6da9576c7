"""A design's floor in all of a problem's cases: as the search found it, or with the hints that prove it."""

import math

from flint import arb, fmpq

from sdpdesign.checker.certificate import Floor
from sdpdesign.checker.floors import keys_for_tiles, obstacle_to_floors
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.runs import Measure
from sdpdesign.problem.formulas import rounded
from sdpdesign.problem.problem import Problem
from sdpdesign.proofs.claims import CLAIM_DIGITS
from sdpdesign.proofs.documents import obstacle
from sdpdesign.tasks.worst_case.guarantee import MODEST, Guarantee, guarantee
from sdpdesign.tasks.worst_case.minima import Landscape
from sdpdesign.tasks.worst_case.survey import Place, Survey
from sdpdesign.tasks.worst_case.work import MILLION, Work

MAX_NAMES = 2  # with a range, in one case
WORK = 100 * MILLION  # for one floor
WORK_FOR_WORST = 40 * MILLION  # for one that is only reported
HOPELESS = 1e-12  # a worst case so far below the design's best case gets no floor: it is as good as 0
TOL_SHARE = 0.8  # of `tol`, which a floor may give away


def obstacle_in_box(problem: Problem, survey: Survey) -> str | None:
    """Why no worst case is proved for this problem, if that can be said at once."""
    if max(len(optima.box) for optima in survey.optima) > MAX_NAMES:
        return f"a worst case over a box is proved for at most {MAX_NAMES} names with a range, apart from amplitudes"
    if len(problem.space.intervals) > 1:
        return "a worst case over a box is proved for at most one continuous factor"
    return obstacle(problem, has_floors=True) or obstacle_to_floors(read_problem(problem.written()))


class Flooring:
    """`misses` counts the values at which a proof found a design worse than the search had.

    `shortfall` says why a floor is lower than the tolerance asks, if one is.
    """

    def __init__(self, problem: Problem, survey: Survey, tol: float) -> None:
        self.misses = 0
        self.shortfall: str | None = None
        self._problem = problem
        self._survey = survey
        self._tolerance = min(tol * TOL_SHARE, MODEST)
        self._floors: dict[tuple[object, ...], Floor | str | None] = {}

    def searched(self, design: Measure, relative: bool) -> Floor | None:
        lowest = self._survey.lows(design, relative)[0].log_value
        return None if lowest == -math.inf else Floor(rounded(arb(lowest).exp(), CLAIM_DIGITS), ())

    def proved(self, design: Measure, relative: bool) -> Floor | str | None:
        """Raises Undecided if the verdict rests on this floor, and its proof was tried in vain."""
        key = relative, self.misses, *design
        if key not in self._floors:
            self._floors[key] = None if self._is_hopeless(design, relative) else self._proved(design, relative)
        return self._floors[key]

    def _is_hopeless(self, design: Measure, relative: bool) -> bool:
        lowest = self._survey.lows(design, relative)[0]
        return not self._survey.level(design, True, lowest.place) > math.log(HOPELESS)

    def _proved(self, design: Measure, relative: bool) -> Floor | str:
        """A floor that is only reported, as `worst` is for minimax, is proved modestly and with less work."""
        survey = self._survey
        lowest = survey.lows(design, relative)[0].log_value
        decides = relative == (survey.uncertainty.robust == "maximin")
        tolerance, allowed = (self._tolerance, WORK) if decides else (MODEST, WORK_FOR_WORST)
        scenarios = read_problem(self._problem.written()).scenarios
        ranging = [case for case, optima in enumerate(survey.optima) if len(optima.box)]
        found: dict[int, Guarantee] = {}
        for case in ranging:
            work = Work(limit=allowed / min(len(ranging) - len(found), 2))
            landscape = Landscape(survey.optima[case], design, relative)
            keys = keys_for_tiles(scenarios[case], landscape.optima.box.names)
            minima = survey.minima(case, design, relative)
            found[case] = outcome = guarantee(landscape, keys, minima, lowest, tolerance, work)
            allowed -= work.spent
            if outcome.refuting is not None:
                survey.also_search_from(Place(case, outcome.refuting))
                self.misses += 1
            if outcome.bound is None and decides and not outcome.unsupported:
                raise Undecided(str(outcome.reason))
            if outcome.bound is None:
                return f"the worst case was not proved for the whole range: {outcome.reason}"
            if outcome.reason and decides:
                self.shortfall = f"these are the bounds that were proved, since {outcome.reason}"
        bounds: list[fmpq] = [outcome.bound for outcome in found.values()]
        return Floor(min(bounds), [found[case].tiles if case in found else [] for case in range(len(survey.optima))])
