"""Remark 2.4 and Lemma 4.1(iii), made constructive."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from sdpdesign.chebyshev.determinants import determinant_sign
from sdpdesign.chebyshev.rational import named_family
from sdpdesign.chebyshev.system import System
from sdpdesign.errors import InadmissibleError, InputError
from sdpdesign.frame.grid import build_frame
from sdpdesign.precision import exclusive
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem
from sdpdesign.results.conditions import Counterexample, SignChange

MAX_BISECTIONS = 45

Signs = tuple[int | None, ...]


@exclusive
def remark_2_4(problem: Problem, j: int) -> Counterexample | None:
    """A b at which the regressors without the j-th are no weak Chebyshev system, or None if none is found.

    j counts regressors, as in Lemma 2.3: the remark's term i is j = s + 2i − 1. As in the remark, one bᵢ moves until
    the determinant on a fixed point set vanishes. On a second set it vanishes elsewhere, and in between they differ.
    """
    if problem.model.family is None or not problem.space.intervals:
        raise InputError("Remark 2.4 is about the family (1.1) on an interval. Give model or phi, with b.")
    return counterexample(System(problem), j)


def counterexample(system: System, j: int) -> Counterexample | None:
    """The same, from a system whose grid and points may be known already."""
    family = system.problem.model.family
    assert family is not None
    b = [double(x) for x in family.b]
    if len(set(b)) < len(b):
        return None
    problem = system.problem.replace(b=b)  # a witness belongs to the very b that is reported
    if problem.model.family != family or problem.criterion.standardized:
        system = System(problem)
    if witness := system.lemma_2_3(j).witness:
        return Counterexample(j, tuple(b), witness)
    grid, size = system.frame.axes[0], len(problem.model.parameters) - 1
    spread = grid.values[grid.spread(3 * size + 2)][1:-1]
    sets = [tuple(float(f"{t:.12g}") for t in points) for points in (spread[:size], spread[-size:])]
    if not all(
        np.all(np.diff(points) > 0) and grid.values[0] < points[0] and points[-1] < grid.values[-1] for points in sets
    ):
        sets = [tuple(points.tolist()) for points in (spread[:size], spread[-size:])]
    own = (j - len(family.h) - 1) // 2
    for i in sorted(range(len(b)), key=lambda i: i != own):
        for x, signs in _disagreements(problem, i, j, sets):
            if _is_bounded(problem.replace(b=[*b[:i], x, *b[i + 1 :]])):
                return Counterexample(j, (*b[:i], x, *b[i + 1 :]), SignChange(*(sets if signs[0] == 1 else sets[::-1])))
    return None


def _is_bounded(problem: Problem) -> bool:
    """The rational family's only faults are poles in the space, which a problem cannot have."""
    if (family := named_family(problem)) and family.name == "rational":
        return True
    try:
        build_frame(problem)
    except InadmissibleError:
        return False
    return True


def _disagreements(problem: Problem, i: int, j: int, sets: list[tuple[float, ...]]) -> Iterator[tuple[float, Signs]]:
    """Values of bᵢ, the nearest first, at which the determinants on the two sets have opposite signs."""
    assert problem.model.family is not None
    b = [double(x) for x in problem.model.family.b]

    @cache
    def signs(x: float) -> Signs:
        try:
            moved = problem.replace(b=[*b[:i], x, *b[i + 1 :]])
        except InadmissibleError:
            return None, None
        return tuple(determinant_sign(moved, points, j) for points in sets)

    positions = sorted(set(_positions(b, problem.space.intervals[0].ends)))
    for lo, hi in sorted(pairwise(positions), key=lambda pair: abs(pair[0] - b[i])):
        x, crosses = lo, any(lo <= other <= hi for other in b[:i] + b[i + 1 :])
        for _ in range(0 if crosses else MAX_BISECTIONS):
            if {signs(lo), signs(hi)} != {(1, 1), (-1, -1)}:
                break
            x = lo / 2 + hi / 2
            lo, hi = (x, hi) if signs(x) == signs(lo) else (lo, x)
        if set(signs(x)) == {1, -1}:
            yield x, signs(x)


def _positions(b: list[float], ends: tuple[float, float]) -> Iterator[float]:
    """Ladders from each bᵢ and from each end of the space."""
    centres = sorted({*b, *(end for end in ends if np.isfinite(end))})
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    for centre in centres:
        for step in np.geomspace(gaps.min() / 1e3, gaps.max() * 1e3, 19):
            yield from (float(f"{centre + side * float(f'{step:.1e}'):.15g}") for side in (-1, 1))
