"""A design's worst cases in all that a problem leaves uncertain: in each of its cases, over that case's box."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.outcomes import NotProved
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.worst_case.amplitudes import worst_ends
from sdpdesign.conic.programs import Backend
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.uncertain.ensemble import Ensemble, Scenario
from sdpdesign.problem.uncertain.uncertainty import Uncertainty
from sdpdesign.progress import counting
from sdpdesign.tasks.worst_case.admissibility import check_box
from sdpdesign.tasks.worst_case.box import Ranges, Values
from sdpdesign.tasks.worst_case.minima import Landscape, Minimum
from sdpdesign.tasks.worst_case.optima import LocalOptima

BESIDE = (-2 / 3, -1 / 3, 1 / 3, 2 / 3)


class Place(NamedTuple):
    """A case's position, and a value for each of its names that has a range."""

    case: int
    values: Values


class Low(NamedTuple):
    """A local minimum of the logarithm of a design's efficiency or information."""

    log_value: float
    place: Place


class Survey:
    """On creation it refuses a range with an inadmissible value.

    A name with an unbounded prior stays at its median, and one that only scales the information at its worst end.
    """

    def __init__(self, uncertainty: Uncertainty, backend: Backend) -> None:
        self.uncertainty = uncertainty
        self.optima: list[LocalOptima] = []
        self._starts: list[list[Values]] = [[] for _ in uncertainty.cases]
        self._minima: dict[tuple[object, ...], list[Minimum]] = {}
        with counting("checking the ranges", len(uncertainty.cases), 0) as advance:
            for position, case in enumerate(uncertainty.cases):
                problem = uncertainty.variants[case.variant]
                name = uncertainty.names[case.variant]
                fixed = {key: prior.median for key, prior in case.ranging.items() if prior.kind != "uniform"}
                ranges = {key: (x.first, x.second) for key, x in case.ranging.items() if x.kind == "uniform"}
                whole = LocalOptima(problem, ranges, backend, case.values | fixed, name, uncertainty.label)
                fixed |= _amplitudes(whole, ranges)
                ranges = {key: ends for key, ends in ranges.items() if key not in fixed}
                self.optima.append(LocalOptima(problem, ranges, backend, case.values | fixed, name, uncertainty.label))
                check_box(self.optima[position])
                advance(1)

    def first_places(self) -> list[Place]:
        return [Place(case, values) for case, optima in enumerate(self.optima) for values in optima.box.outline()]

    def beside(self, place: Place, others: Iterable[Place]) -> list[Place]:
        """On the line to the nearest of the others, to both sides. A valley moves once its bottom is solved on.

        That bottom alone halves the reach of the next move, and these values divide it by six.
        """
        box = self.optima[place.case].box
        here = box.place(place.values)
        ways = [box.place(values) - here for case, values in others if case == place.case]
        way = min(ways, key=lambda x: np.abs(x).max()) * ((here > 0) & (here < 1))
        reach = np.abs(way).max()
        moved = ((here + share * way).clip(0, 1) for share in BESIDE) if reach > 0 else ()
        return [Place(place.case, box.values(x, reach / 100)) for x in moved]

    def ensemble(self, places: Sequence[Place]) -> Ensemble:
        share = fmpq(1, len(places))
        return Ensemble(tuple(self.scenario(place, share) for place in places), self.uncertainty.robust)

    def scenario(self, place: Place, probability: fmpq) -> Scenario:
        optima = self.optima[place.case]
        local, case = optima.at(place.values), self.uncertainty.cases[place.case]
        named = {name: local.named[name] for name in (*case.values, *case.ranging)}
        return Scenario(local.problem, probability, optima.name, named, place.case, optima.label)

    def level(self, design: Measure, relative: bool, place: Place) -> float:
        return Landscape(self.optima[place.case], design, relative).at(place.values)

    def lows(self, design: Measure, relative: bool, cases: Sequence[int] | None = None) -> list[Low]:
        """Of its efficiency if `relative`, and else of its information. The lowest comes first."""
        found: list[Low] = []
        cases = range(len(self.optima)) if cases is None else cases
        with counting("searching for the worst case", len(cases), 0) as advance:
            for case in cases:
                found += _lows(case, self.minima(case, design, relative))
                advance(1)
        return sorted(found)

    def lows_near(self, design: Measure, relative: bool, places: Iterable[Place]) -> list[Low]:
        """Only those to which these places descend."""
        starts: dict[int, list[Values]] = {}
        for case, values in places:
            starts.setdefault(case, []).append(values)
        landscapes = {case: Landscape(self.optima[case], design, relative) for case in starts}
        return sorted(low for case in starts for low in _lows(case, landscapes[case].minima_from(starts[case])))

    def minima(self, case: int, design: Measure, relative: bool) -> list[Minimum]:
        key = case, relative, len(self._starts[case]), *design
        if key not in self._minima:
            self._minima[key] = Landscape(self.optima[case], design, relative).minima(self._starts[case])
        return self._minima[key]

    def also_search_from(self, place: Place) -> None:
        """For a valley that the lattice missed."""
        self._starts[place.case].append(place.values)


def _lows(case: int, minima: Iterable[Minimum]) -> Iterator[Low]:
    return (Low(minimum.log_value, Place(case, minimum.values)) for minimum in minima)


def _amplitudes(optima: LocalOptima, ranges: Ranges) -> dict[str, Exact]:
    """The names that the checker needs no tiles for, each at its worst end. One name always keeps its range."""
    if len(ranges) < 2 or not isinstance(optima.base.model.regressors, FormulaRegressors):
        return {}
    try:
        ends = list(worst_ends(optima.problem.written(), ranges).items())
    except (NotProved, Unbounded):
        return {}
    return {name: ranges[name][end] for name, end in ends[: len(ranges) - 1]}
