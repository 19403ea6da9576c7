"""Names that only scale the information, as Emax and Vmax do under criterion D. One end of their range stands for all.

A function has *degree* d in a name if multiplying that name by any c > 0 multiplies it by cᵈ, and does not change
where it has a value. Its limits along the factors then have that degree too.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import FUNCTIONS, Arithmetic
from sdpdesign.checker.worst_case.varying import Varying, around, read_varying

Degree: TypeAlias = fmpq | None  # None stands for the constant 0, which has every degree


class _NoDegree(Exception):
    """The rules show none."""


class _Term(NamedTuple):
    degree: fmpq
    number: fmpq | None = None  # its value, if that is a known fraction


def worst_ends(keys: dict[str, Any], ranges: Mapping[str, tuple[Exact, Exact]]) -> dict[str, int]:
    """For each such name, 0 or 1: the end of its range at which every design has its least information."""
    problem = read_varying(keys, list(ranges), tuple(around(*ends) for ends in ranges.values()))
    ends = {name: _worst_end(problem, axis) for axis, name in enumerate(ranges)}
    return {name: end for name, end in ends.items() if end is not None}


def _worst_end(problem: Varying, axis: int) -> int | None:
    """None unless the name has no part at all, or the information has a degree in it.

    Whatever the other names are, the name then multiplies the information of all designs alike. So it has no effect
    on an efficiency. Each value in a range without 0 is a positive multiple of each other one.
    """
    lo, hi = problem.box[axis]
    position = len(problem.space.factors) + axis
    places = ((problem.f, position), (problem.predictors, position), (problem.K, axis))
    if not any(functions.program.uses(place) for functions, place in places):
        return 0
    if lo <= 0 <= hi:
        return None
    try:
        return int(_degree_of_information(problem, axis) * lo < 0)
    except _NoDegree:
        return None


def _degree_of_information(problem: Varying, axis: int) -> fmpq:
    """Let fᵢ have degree dᵢ in each response, and let Kᵢⱼ have degree dᵢ + eⱼ.

    Then entry (j, k) of C = KᵀM⁻K has degree eⱼ + eₖ. So det(C)^(−1/r) has −2 times the mean of the eⱼ, and so have
    1/tr C and 1/λ_max(C) if the eⱼ are equal. For criterion I, the predictors at each point stand for the columns of K.
    """
    position = len(problem.space.factors) + axis
    d = [_common(entries) for entries in zip(*problem.in_rows(_degrees(problem.f, position)), strict=True)]
    K = _degrees(problem.K, axis) if problem.region is None else _degrees(problem.predictors, position)
    e = [
        _common([None if k is None else k - x for k, x in zip(column, d, strict=True)]) for column in problem.in_rows(K)
    ]
    return -2 * (sum(e) / len(e) if problem.kind == "D" else _common(e))


def _common(degrees: Sequence[Degree]) -> fmpq:
    distinct = {degree for degree in degrees if degree is not None}
    if len(distinct) != 1:
        raise _NoDegree
    return distinct.pop()


def _degrees(functions: Functions, position: int) -> list[Degree]:
    """In the input at this position."""
    variables = [_Term(fmpq(int(k == position))) for k in range(functions.program.arity - len(functions.symbols))]
    symbols = [_Term(fmpq(0), x if type(x) is fmpq else None) for x in functions.symbols]
    terms = functions.program.run([*variables, *symbols], _ARITHMETIC)
    return [*map(_degree, terms)]


def _degree(term: _Term) -> Degree:
    return None if term.number == 0 else term.degree


def _alike(*terms: _Term) -> _Term:
    """A positive factor that all terms share can be taken out of a sum, a maximum or an absolute value."""
    return _Term(_common([*map(_degree, terms)]))


def _of_degree_0(*operands: _Term) -> _Term:
    """Any function of what does not change does not change."""
    return _alike(_Term(fmpq(0)), *operands)


def _product(x: _Term, y: _Term, power: int) -> _Term:
    """x·y or x/y."""
    return _Term(x.degree + power * y.degree)


def _power(x: _Term, y: _Term) -> _Term:
    """(cᵈ·x)^y = c^(d·y)·x^y."""
    return _of_degree_0(x, y) if y.number is None else _Term(x.degree * y.number)


_ARITHMETIC: Arithmetic = {
    "number": partial(_Term, fmpq(0)),
    **dict.fromkeys(("==", "select", "times_log", *FUNCTIONS), _of_degree_0),
    **dict.fromkeys(("+", "-", "max", "abs"), _alike),
    "*": partial(_product, power=1),
    "/": partial(_product, power=-1),
    "^": _power,
}
