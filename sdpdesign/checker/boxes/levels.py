"""Shows p ≤ 0 where some variables take only listed values, without going through all their combinations."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

from flint import fmpq, fmpz

from sdpdesign.checker.boxes import faces, guidance
from sdpdesign.checker.boxes.budget import Budget
from sdpdesign.checker.boxes.faces import Unsettled
from sdpdesign.checker.enclosures import polynomials
from sdpdesign.checker.enclosures.polynomials import Polynomial, involves, norm, sign

Levels = Mapping[int, Sequence[fmpq]]  # for some variables, their values in [−1, 1], in rising order


def prove(p: Polynomial, inequalities: Sequence[Polynomial], levels: Levels, faint: fmpz, budget: Budget) -> None:
    """Returns only if p ≤ 0 wherever the inequalities hold, at the levels. Terms below `faint` may be mere rounding."""
    p, faint = _reduced(p, levels, faint)
    if axes := [k for k in guidance.faint(p, list(levels), faint) if involves(p, k)]:
        with suppress(Unsettled):
            return _branch(_without(p, axes), inequalities, levels, budget)
    return _branch(p, inequalities, levels, budget)


def _reduced(p: Polynomial, levels: Levels, size: fmpz) -> tuple[Polynomial, fmpz]:
    """A multiple of p at the levels, since Π (x − level) is 0 there, and that multiple of a size. So x² = 1 at ±1."""
    for k, values in levels.items():
        if (excess := int(p.degrees()[k]) - len(values) + 1) > 0:
            x = p.context().gen(k)
            vanishing: Polynomial = math.prod(level.q * x - level.p for level in values)
            multiple = vanishing.leading_coefficient() ** excess
            p, size = p * multiple % vanishing, size * multiple
    return p, size


def _without(p: Polynomial, axes: Sequence[int]) -> Polynomial:
    """A polynomial that is nowhere below p: its terms with these variables are replaced by their |coefficients|."""
    rest = p.subs(dict.fromkeys(axes, 0))
    return rest + norm(p - rest)


def _branch(p: Polynomial, inequalities: Sequence[Polynomial], levels: Levels, budget: Budget) -> None:
    """One variable after another takes each of its levels, until the whole box of the others is settled."""
    budget.spend(40 + sum(map(len, (p, *inequalities))) * (1 + len(levels) // 8))
    if _by_own_terms(p, levels) or any(sign(g) < 0 for g in inequalities):
        return
    inequalities = [g for g in inequalities if polynomials.bounds(g)[0] < 0]
    if not levels:
        faces.prove(p, inequalities, budget)
        return
    k = max(levels, key=lambda k: norm(p.derivative(k)))
    others = {j: values for j, values in levels.items() if j != k}
    for level in _highest(p, inequalities, k, levels[k]):
        try:
            _branch(
                polynomials.fixed(p, k, level), [polynomials.fixed(g, k, level) for g in inequalities], others, budget
            )
        except Unsettled as failure:
            failure.place[k] = level
            raise


def _by_own_terms(p: Polynomial, levels: Levels) -> bool:
    """p ≤ 0 at the levels. The terms in one listed variable alone count as their largest sum, and others as |a|."""
    top, degrees = fmpq(polynomials.bounds(p)[1]), p.degrees()
    for k, values in levels.items():
        if degrees[k] > 1:
            own = {n: polynomials.coefficient(p, *[k] * n) for n in range(1, degrees[k] + 1)}
            top += max(sum(a * x**n for n, a in own.items()) for x in values) - sum(map(abs, own.values()))
    return bool(top <= 0)


def _highest(p: Polynomial, inequalities: Sequence[Polynomial], k: int, values: Sequence[fmpq]) -> Sequence[fmpq]:
    """If no inequality has the variable and p is monotone in it, p is largest at its first or its last level."""
    least, largest = polynomials.bounds(p.derivative(k))
    if any(involves(g, k) for g in inequalities) or least < 0 < largest:
        return values if polynomials.coefficient(p, k) < 0 else values[::-1]
    return values[-1:] if least >= 0 else values[:1]
