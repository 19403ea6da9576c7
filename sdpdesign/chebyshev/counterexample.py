"""Remark 2.4 and Lemma 4.1(iii), made constructive."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sdpdesign.chebyshev.conditions import Counterexample, SignChange
from sdpdesign.chebyshev.determinants import determinant_sign
from sdpdesign.chebyshev.system import System
from sdpdesign.errors import InadmissibleError, InputError
from sdpdesign.precision import exclusive
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem

MAX_BISECTIONS = 45


@exclusive
def remark_2_4(problem: Problem, j: int) -> Counterexample | None:
    """A b at which the regressors without the j-th are no weak Chebyshev system, or None if none is found.

    j counts regressors, as in Lemma 2.3: the remark's term i is j = s + 2i − 1. As in the remark, one bᵢ moves until
    the determinant on a fixed point set vanishes. On a second set it vanishes elsewhere, and in between they differ.
    """
    family = problem.model.family
    if family is None or not problem.space.intervals:
        raise InputError("Remark 2.4 is about the family (1.1) on an interval. Give model or phi, with b.")
    system, b = System(problem), [double(x) for x in family.b]
    if witness := system.lemma_2_3(j).witness:
        return Counterexample(j, tuple(b), witness)
    grid, size = system.frame.axes[0], len(problem.model.parameters) - 1
    spread = grid.values[grid.spread(3 * size + 2)][1:-1]
    sets = [tuple(float(f"{t:.12g}") for t in points) for points in (spread[:size], spread[-size:])]
    own = (j - len(family.h) - 1) // 2
    for i in sorted(range(len(b)), key=lambda i: i != own):

        def signs(x: float, i: int = i) -> tuple[int | None, ...]:
            try:
                moved = problem.at({f"b{i + 1}": x})
            except InadmissibleError:
                return None, None
            return tuple(determinant_sign(moved, points, j) for points in sets)

        others = b[:i] + b[i + 1 :]
        trials = [(x, signs(x)) for x in sorted(set(_positions(b, problem.space.intervals[0].ends)))]
        for (lo, left), (hi, right) in sorted(pairwise(trials), key=lambda pair: abs(pair[0][0] - b[i])):
            x, found = lo, left
            if {*left, *right} == {1, -1} and not any(lo < other < hi for other in others):
                x, found = (lo, left) if len(set(left)) == 2 else (hi, right)
                for _ in range(MAX_BISECTIONS):
                    if set(found) not in ({1}, {-1}):
                        break
                    found = signs(x := lo / 2 + hi / 2)
                    lo, hi = (x, hi) if found == left else (lo, x)
            if set(found) == {1, -1}:
                return Counterexample(j, (*b[:i], x, *b[i + 1 :]), SignChange(*sets[:: found[0]]))
    return None


def _positions(b: list[float], ends: tuple[float, float]) -> Iterator[float]:
    """Ladders from each bᵢ and from each end of the space."""
    centres = sorted({*b, *(end for end in ends if np.isfinite(end))})
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    for centre in centres:
        for step in np.geomspace(gaps.min() / 1e3, gaps.max() * 1e3, 19):
            yield from (float(f"{centre + side * float(f'{step:.1e}'):.15g}") for side in (-1, 1))
