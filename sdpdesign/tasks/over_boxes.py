"""Grades designs by their worst case over a box: solve on some of its values, add the worst ones, and repeat.

Any values bound the optimum from above. A design's own worst case is found by a search, and then proved by floors.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from flint import arb

from sdpdesign import tolerances
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.runs import Measure
from sdpdesign.conic.programs import Backend
from sdpdesign.problem.design import Design
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.progress import log
from sdpdesign.proofs.claims import Claim, feasible_measure
from sdpdesign.proofs.documents import Attempt
from sdpdesign.proofs.floors import with_floors
from sdpdesign.proofs.targets import LocalBest
from sdpdesign.results.assessment import Assessment
from sdpdesign.tasks import notes
from sdpdesign.tasks.efficiencies import with_floor, with_surveyed
from sdpdesign.tasks.grading import Grader
from sdpdesign.tasks.obedience import within_limits
from sdpdesign.tasks.worst_case.flooring import Flooring, obstacle_in_box
from sdpdesign.tasks.worst_case.survey import Low, Place, Survey

MAX_ROUNDS = 60
MAX_IDLE_ROUNDS = 8  # that do not halve the gap
MAX_MISSES = 4  # valleys that the proof may send back to the search
MAX_BRACKETED = 4  # valleys that get further values in one round
FAR_ABOVE = 30  # times the gap: a value that was added, and is now so far above the worst, is dropped


class BoxGrader(Grader):
    """For `maximin` and `minimax`. Its ensemble has the values that matter for the optimum and the designs graded."""

    def __init__(self, problem: Problem, backend: Backend, prove: bool, tol: float) -> None:
        assert problem.uncertainty is not None
        problem.limits.check_sized()
        self._survey = Survey(problem.uncertainty, backend)
        self._flooring = Flooring(problem, self._survey, tol)
        self._relative = problem.uncertainty.robust == "maximin"
        self._gap = min(tolerances.BOX_GAP, tol / 4)
        self._places = self._survey.first_places()
        self._kept = set(self._places)
        super().__init__(problem, backend, prove, self._survey.ensemble(self._places), worst=False)
        self._settle()

    def measure(self, design: Design | None, tol: float, computed: bool = False) -> tuple[Assessment, arb]:
        for _ in range(MAX_MISSES):
            self._include_worst_of(design, computed)
            misses = self._flooring.misses
            result, information = super().measure(design, tol, computed)
            if self._flooring.misses == misses:
                break
            self._settle()
        return result, information

    def refined_for(self, plan: Design) -> bool:
        measure = feasible_measure(self.problem, plan)
        lows = self._survey.lows(measure, self._relative)
        least = min(self._survey.level(measure, self._relative, place) for place in self._places)
        return self._include(low.place for low in lows if low.log_value < least - self._gap)

    def best_in(self, index: int) -> LocalBest:
        """The search has solved each value already."""
        if index in self._doubted:
            return super().best_in(index)
        case, values = self._places[index]
        return self._bests.get(self.ensemble.scenarios[index].key) or self._survey.optima[case].at(values).best

    def _obstacle(self) -> str | None:
        return obstacle_in_box(self.problem, self._survey)

    def _settle(self) -> None:
        """Until no value in the box is worse for the optimum than those that it was solved on."""
        lows: list[Low] = []
        record, idle = math.inf, 0
        for number in range(1, MAX_ROUNDS + 1):
            log.info(f"searching for the worst values, round {number}")
            design = self._claim(None, False).design
            levels = {place: self._survey.level(design, self._relative, place) for place in self._places}
            least = min(levels.values())
            lows = self._lows(design, lows, least)
            gap = least - lows[0].log_value
            record, idle = (gap, 0) if gap < record / 2 else (record, idle + 1)
            if not gap > self._gap or idle > MAX_IDLE_ROUNDS or number == MAX_ROUNDS:
                return
            kept = [x for x in self._places if x in self._kept or idle or levels[x] < least + FAR_ABOVE * gap]
            lower = [low.place for low in lows if low.log_value < least - self._gap / 2]
            beside = [x for place in lower[:MAX_BRACKETED] for x in self._survey.beside(place, self._places)]
            self._solve_at([*kept, *lower, *beside])

    def _lows(self, design: Measure, last: list[Low], least: float) -> list[Low]:
        """The whole box is searched only when the last round's valleys have nothing lower."""
        near = self._survey.lows_near(design, self._relative, (low.place for low in last))
        return near if near and near[0].log_value < least - self._gap else self._survey.lows(design, self._relative)

    def _include_worst_of(self, design: Design | None, computed: bool) -> None:
        """The bounds from above on a design's criterion and on its `worst` come from values in the ensemble."""
        given = None if design is None else within_limits(self.problem, design)[0]
        measure = self._claim(given, computed).design
        kinds = {self._relative} if design is not None else set()
        if self.obstacle is None and not self._relative:
            kinds.add(True)
        self._worst = self.obstacle is None
        if self._include(self._survey.lows(measure, relative)[0].place for relative in sorted(kinds)):
            self._settle()
        elif self._worst and not self.aims.bests:
            self.aims = replace(self.aims, bests=self._first_bests())

    def _include(self, places: Iterable[Place]) -> bool:
        """For good. Whether any is new."""
        wanted = list(places)
        self._kept.update(wanted)
        is_new = not set(wanted) <= set(self._places)
        if is_new:
            self._solve_at([*self._places, *wanted])
        return is_new

    def _solve_at(self, places: Iterable[Place]) -> None:
        self._places = sorted(set(places))
        self._stand_on(self._survey.ensemble(self._places))

    def _proof_of(self, claim: Claim) -> tuple[Claim, Attempt]:
        """With floors that are proved, or else with those that the search found."""
        self._searched = with_floors(claim, self._flooring.searched, worst=False)
        searched = claim if isinstance(self._searched, str) else self._searched
        try:
            proved = self.obstacle or with_floors(claim, self._flooring.proved, worst=True)
        except Undecided as failure:
            return searched, Attempt(failure=failure)
        if not isinstance(proved, str):
            proved_attempt = self._attempt(proved)
            if proved_attempt.obstacle is None:
                return proved, proved_attempt
            proved = proved_attempt.obstacle
        return searched, Attempt(obstacle=proved)

    def _finished(self, result: Assessment, claim: Claim) -> Assessment:
        """The value is that at the worst place found, which a search that stalled has not added to the ensemble."""
        lowest = self._survey.lows(claim.design, self._relative)[0].log_value
        if result.value > 0 and lowest < math.log(result.value) - tolerances.GAP:
            result = replace(result, value=math.exp(lowest))
        if result.verdict == "undecided" and result.rigor == "proved" and not isinstance(self._searched, str):
            note = notes.unproved_bound(double(self._searched.bounds.lower))
            result = replace(result, reason=self._flooring.shortfall or result.reason, notes=(*result.notes, note))
        return with_floor(with_surveyed(result, self._survey, claim.design), claim)
