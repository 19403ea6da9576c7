"""Section 3 and Appendix B: the limit in which bᵢ = x + δ·rᵢ all tend to x."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, ctx, fmpq

from sdpdesign import tolerances
from sdpdesign.chebyshev.system import System
from sdpdesign.checker.enclosures.exact import Exact, ball, sign
from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.factoring import factorised, product
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.errors import InputError
from sdpdesign.frame.basis import to_doubles
from sdpdesign.frame.information import information_matrix
from sdpdesign.precision import exclusive
from sdpdesign.problem import formulas
from sdpdesign.problem.definitions import without_parameters
from sdpdesign.problem.design import Design
from sdpdesign.problem.family import Family
from sdpdesign.problem.formulas import double
from sdpdesign.problem.problem import Problem, expect_local, override
from sdpdesign.problem.writing import literal, written_out
from sdpdesign.results.conditions import Lemma33, status


class LimitDistance(NamedTuple):
    """The largest differences between a candidate and the limiting design. NaN where (2.11) is no design."""

    delta: float
    points: float
    weights: float


@exclusive
def limiting_problem(problem: Problem, x: Any = None) -> Problem:
    """The limiting model (3.3) at x, by default the mean of b, with the criterion c = e_m."""
    family = _family(problem)
    t = problem.space.names[0]
    texts = {"t": t} if family.name else {name: name for name in (t, *problem.constants)}
    vocabulary = problem.model.vocabulary
    texts["b"] = literal(_centre(problem, x))
    regressors = [*family.h, *_derivatives(family.phi, texts, dict(vocabulary.definitions), 2 * len(family.b))]
    keys = override(problem.settings, {"regressors": regressors, "c": [0] * (len(regressors) - 1) + [1]})
    keys["define"] = without_parameters(vocabulary) or None
    return Problem(**keys)


def _derivatives(phi: str, texts: Mapping[str, str], definitions: Mapping[str, str], count: int) -> list[str]:
    """φ and its next derivatives in b, with each name replaced by its text. Factoring keeps them short."""
    scope = grammar.inputs(tuple(texts))
    graph = Graph(len(scope))
    try:
        nodes = [grammar.Scope(graph, scope, definitions=definitions).parse(phi)]
        while len(nodes) < count:
            nodes.append(product(graph, factorised(graph, derivative(graph, nodes[-1], scope["b"]))))
    except Malformed as error:
        raise InputError(f"{error}. Simplify phi.") from None
    return written_out(graph.program(nodes), list(texts.values()))


@exclusive
def limiting_design(problem: Problem, x: Any = None, c: Any = None) -> Design:
    """The design (3.7, 3.8) of the limiting model, by default for c = e_m: the limit of Theorem 3.5."""
    design = System(limiting_problem(problem, x)).candidate(c)
    assert design is not None
    return design


@exclusive
def gamma(r: Sequence[Any], s: int = 0) -> tuple[float, ...]:
    """γ̃ of (3.5)."""
    values = formulas.exact_list(r, {}, "r")
    if not all(sign(x - y) for x, y in combinations(values, 2)):
        raise InputError("the entries of r must differ.")
    return tuple(map(double, _gamma(values, s)))


@exclusive
def lemma_3_3(problem: Problem, c: Any = None) -> Lemma33:
    """Whether cᵀγ̃ ≠ 0, with r = b and, for amplitudes, c̄ = K_a·c as in Remark 3.6.

    γ₂ᵢ is never zero, so each e_(s+2i) qualifies. It is e_(s+2i−1) that needs (3.6); the paper has them swapped.
    """
    family = _family(problem)
    vector, s = _scaled_gamma(family), len(family.h)
    shown = tuple(map(double, _gamma(family.b, s)))
    nonzero = tuple(map(_is_nonzero, vector[s::2]))
    c = (problem if c is None else problem.replace(c=c)).criterion.c
    if c is None:
        return Lemma33("unknown", "numerical", "the criterion has no vector c", shown, None, nonzero)
    total = sum((x * y for x, y in zip(c, vector, strict=True)), fmpq(0))
    holds = _is_nonzero(total)
    if holds is None:
        return Lemma33("unknown", "numerical", "cᵀγ̃ cannot be told from 0", shown, 0.0, nonzero)
    return Lemma33(status(holds, True), "proved", f"cᵀγ̃ = {double(total):.6g}", shown, double(total), nonzero)


def _is_nonzero(x: Exact) -> bool | None:
    side = sign(x)
    return None if side is None else side != 0


@exclusive
def distances_to_limit(
    problem: Problem, deltas: Sequence[Any], x: Any = None, r: Sequence[Any] | None = None
) -> list[LimitDistance]:
    """Theorem 3.5: from the problem's E- or c-candidate at b = x + δ·r to the limit. By default r = b − x."""
    centre, limit = _centre(problem, x), limiting_design(problem, x)
    spread = [b - centre for b in _family(problem).b] if r is None else formulas.exact_list(r, {}, "r")
    distances = []
    for delta in formulas.exact_list(deltas, {}, "delta"):
        design = System(problem.replace(b=[centre + delta * entry for entry in spread])).candidate()
        distances.append(
            LimitDistance(double(delta), *((math.nan,) * 2 if design is None else distance(design, limit)))
        )
    return distances


def distance(first: Design, second: Design) -> tuple[float, float]:
    """The largest gap between matching points, and between their weights.

    Equally many points match in order. Otherwise each point of the larger design goes to the nearest of the other.
    """
    small, large = sorted((first, second), key=lambda design: len(design.points))
    gaps = np.abs(np.array(large.points) - np.array(small.points).T)
    match = np.arange(len(gaps)) if len(small.points) == len(gaps) else gaps.argmin(axis=1)
    pooled = np.bincount(match, large.weights, len(small.points))
    return float(max(gaps[np.arange(len(gaps)), match].max(), gaps.min(axis=0).max())), float(
        np.abs(pooled - small.weights).max()
    )


@exclusive
def inverse_information(problem: Problem, design: Design) -> np.ndarray:
    """M⁻¹, right in every entry however ill-conditioned M is."""
    return to_doubles(_inverse(problem, design))


@exclusive
def leading_inverse(problem: Problem, design: Design, x: Any = None) -> np.ndarray:
    """Theorem B.1: the leading term h·γ̃γ̃ᵀ of M⁻¹, with γ̃ taken at r = b so that it holds the powers of δ."""
    vector = arb_mat([[*map(ball, _scaled_gamma(_family(problem)))]])
    return to_doubles(vector.transpose() * vector * _h(problem, design, x))


@exclusive
def leading_eigenvalue(problem: Problem, x: Any = None) -> float:
    """(A.2): the leading term of λ*, of order δ^(4k−2). It is 1/(h·‖γ̄‖²), with h at the limiting design."""
    family = _family(problem)
    if len(family.b) < 2:
        raise InputError("the expansion (A.2) needs at least two values of b.")
    norm = sum(entry * entry for entry in _scaled_gamma(family)[len(family.h) :: 2])
    return float(1 / (_h(problem, limiting_design(problem, x), x) * ball(norm)))


def _h(problem: Problem, design: Design, x: Any) -> Any:
    """Equation (A.4)."""
    return (
        math.factorial(2 * len(_family(problem).b) - 1) ** 2
        * _inverse(limiting_problem(problem, x), design).entries()[-1]
    )


def _inverse(problem: Problem, design: Design) -> arb_mat:
    expect_local(problem, "inverse_information")
    admitted = Design([problem.space.admit(point) for point in design.points], design.weights)
    with ctx.workprec(tolerances.MAX_PRECISION):
        try:
            return arb_mat(information_matrix(problem, admitted)).inv()
        except ZeroDivisionError:
            m = len(problem.model.parameters)
            raise InputError(f"the design's information matrix is singular. It needs {m} distinct points.") from None


def _gamma(r: Sequence[Exact], s: int) -> list[Exact]:
    vector = [fmpq(0)] * s
    for i, own in enumerate(r):
        gaps = [own - other for other in (*r[:i], *r[i + 1 :])]
        even = math.prod((1 / gap / gap for gap in gaps), start=fmpq(1))
        vector += [-even * sum(2 / gap for gap in gaps), even]
    return vector


def _scaled_gamma(family: Family) -> list[Exact]:
    """K_a·γ̃."""
    divisors = [1] * len(family.h) + [x for amplitude in family.a for x in (1, amplitude)]
    return [entry / divisor for entry, divisor in zip(_gamma(family.b, len(family.h)), divisors, strict=True)]


def _centre(problem: Problem, x: Any) -> Exact:
    b = _family(problem).b
    return sum(b) / len(b) if x is None else formulas.exact(x, problem.constants, "x")


def _family(problem: Problem) -> Family:
    if not isinstance(problem, Problem) or problem.model.family is None or not problem.model.family.b:
        raise InputError("the limit is defined for the family (1.1). Give model or phi, with b.")
    expect_local(problem, "the limit")
    return problem.model.family
