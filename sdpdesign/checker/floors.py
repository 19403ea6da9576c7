"""A design's worst case over a whole box, from below. `worst_case` has the proof for the names that have a range."""

from collections.abc import Sequence

from flint import arb, fmpq

from sdpdesign.checker.certificate import Certificate, Floor, Floors
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.panel import Panel, Seen
from sdpdesign.checker.problems.problem import Problem, Scenario
from sdpdesign.checker.problems.scenarios import with_values
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.worst_case.claim import WorstCase, verify
from sdpdesign.checker.worst_case.hints import read_tiles


def proved_floors(certificate: Certificate, floors: Floors, panel: Panel, seen: Sequence[Seen]) -> tuple[arb, arb]:
    """Returns only if each floor holds: lower bounds on the criterion of the design and of the better one, or NaN."""
    own, rival = [each.information for each in seen], [each.attained for each in seen]
    relative = panel.robust == "maximin"
    claims = (
        (floors.design, certificate.design, own, relative),
        (floors.better, certificate.better or [], rival, relative),
        (floors.efficiency, certificate.design, own, True),
    )
    for floor, design, informations, is_relative in claims:
        if floor is not None:
            _prove(certificate, floor, design, is_relative, panel.shares(informations, is_relative))
    return _level(floors.design), _level(floors.better)


def obstacle_to_floors(problem: Problem) -> str | None:
    """Why none is proved, if that can be said at once."""
    if problem.limits.shape_the_optimum:
        return "a worst case over a box is not proved under limits on the runs"
    if any(scenario.box and scenario.model.responses > 1 for scenario in problem.scenarios):
        return "a worst case over a box is not proved for several responses"
    if any(type(end) is not fmpq for scenario in problem.scenarios for side in scenario.box.values() for end in side):
        return "a worst case is proved only over a box whose ends are fractions"
    return None


def _prove(certificate: Certificate, floor: Floor, design: Measure, relative: bool, levels: Sequence[arb]) -> None:
    """A scenario with no range must be among the parts, in which the design has these `levels`."""
    problem = certificate.problem
    if reason := obstacle_to_floors(problem):
        raise Undecided(reason)
    if len(floor.tiles) != len(problem.scenarios):
        raise Refuted("a floor has not the tiles for each scenario")
    known = {part.case: level for part, level in zip(certificate.parts, levels, strict=True)}
    for case, (scenario, tiles) in enumerate(timed(zip(problem.scenarios, floor.tiles, strict=True))):
        if scenario.ranging:
            verify(_claim(scenario, design, relative, floor.at_least), read_tiles(tiles, list(scenario.box)))
        elif not (case in known and known[case] >= floor.at_least):
            raise Refuted(f"a floor is not seen to hold in scenario {case + 1}")


def _claim(scenario: Scenario, design: Measure, relative: bool, bound: fmpq) -> WorstCase:
    """Under maximin and minimax, every name that ranges is in the box."""
    keys = with_values(scenario.keys, scenario.values)
    return WorstCase(keys, tuple(scenario.box), tuple(scenario.box.values()), design, relative, bound)


def _level(floor: Floor | None) -> arb:
    return arb.nan() if floor is None else arb(floor.at_least)
