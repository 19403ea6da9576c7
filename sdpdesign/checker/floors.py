"""A design's worst case over a whole box, from below. `worst_case` has the proof for the names that have a range."""

from collections.abc import Sequence
from typing import Any

from flint import arb, fmpq

from sdpdesign.checker.certificate import Certificate, Floor, Floors
from sdpdesign.checker.outcomes import Refuted, Undecided, timed
from sdpdesign.checker.panel import Panel, Seen
from sdpdesign.checker.problems.problem import Problem, Scenario
from sdpdesign.checker.problems.scenarios import with_values
from sdpdesign.checker.runs import Measure
from sdpdesign.checker.worst_case.amplitudes import worst_ends
from sdpdesign.checker.worst_case.claim import WorstCase, verify
from sdpdesign.checker.worst_case.hints import hull, names_in, read_tiles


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
            _prove_over(scenario, design, relative, floor.at_least, tiles)
        elif not (case in known and known[case] >= floor.at_least):
            raise Refuted(f"a floor is not seen to hold in scenario {case + 1}")


def _prove_over(scenario: Scenario, design: Measure, relative: bool, bound: fmpq, hints: Any) -> None:
    """Under maximin and minimax, every name that ranges is in the box. A floor on a wider box holds on this one."""
    tiled = [name for name in scenario.box if name in names_in(hints)]
    tiles = read_tiles(hints, tiled)
    box = hull([tile.box for tile in tiles])
    for name, (lo, hi) in zip(tiled, box, strict=True):
        if not (lo <= scenario.box[name][0] and scenario.box[name][1] <= hi):
            raise Refuted("its tiles do not cover the box")
    verify(WorstCase(keys_for_tiles(scenario, tiled), tuple(tiled), box, design, relative, bound), tiles)


def keys_for_tiles(scenario: Scenario, tiled: Sequence[str]) -> dict[str, Any]:
    """Each other name of the box must be an amplitude, and is put at its worst end."""
    keys = with_values(scenario.keys, scenario.values)
    others = [name for name in scenario.box if name not in tiled]
    ends = worst_ends(keys, scenario.box) if others else {}
    for name in others:
        if name not in ends:
            raise Refuted(f"its tiles leave out {name}, which is not seen merely to scale the information")
    return with_values(keys, {name: scenario.box[name][ends[name]] for name in others})


def _level(floor: Floor | None) -> arb:
    return arb.nan() if floor is None else arb(floor.at_least)
