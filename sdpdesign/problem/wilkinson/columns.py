"""The columns of a formula's terms: those of R's `model.matrix`, without the ones that `lm` would find aliased."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpz_mat

from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.problem.family import check_count
from sdpdesign.problem.wilkinson.contrasts import CONTRASTS
from sdpdesign.problem.wilkinson.terms import Term, Terms
from sdpdesign.problem.wilkinson.variables import Variable, bracketed

INTERCEPT = "(Intercept)"

Monomial = tuple[tuple[int, int], ...]  # a product of parts, each given by its variable's position and its own
Polynomial = dict[Monomial, int]


class Column(NamedTuple):
    """In its `polynomial` no first level occurs, since that is 1 less the others. So its monomials are independent."""

    name: str
    term: str
    formula: str
    polynomial: Polynomial


class Columns(NamedTuple):
    kept: list[Column]
    aliased: list[Column]
    contrasted: list[Variable]  # by the key `contrasts`. The name of C(a, sum) says its own coding.


def columns_of(terms: Terms, contrasts: str, spans_constant: bool = False) -> Columns:
    """`spans_constant` says that the columns do so even without an intercept, as a mixture's components do."""
    variables = terms.variables
    for variable in (variables[v] for term in terms.terms for v in term):
        if variable.is_categorical and len(variable.parts) < 2:
            raise InputError(f"{variable.name} has only one level, so it has no effect. Drop it from the formula.")
    plans = [_contrasted(term, terms.terms[:i], variables) for i, term in enumerate(terms.terms)]
    if not (terms.intercept or spans_constant):
        _free_first(plans)
    count = terms.intercept + sum(math.prod(len(variables[v].parts) - plan[v] for v in plan) for plan in plans)
    if not 0 < count <= 2 * tolerances.MAX_PARAMETERS:  # some may be aliased
        check_count(count)
    columns = [Column(INTERCEPT, INTERCEPT, "1", {(): 1})] * terms.intercept
    codings = [variable.contrasts or contrasts for variable in variables]
    for plan in plans:
        coded = [_coded(v, variables[v], codings[v] if plan[v] else None) for v in reversed(plan)]
        columns += [_product(factors[::-1]) for factors in itertools.product(*coded)]  # the first varies fastest
    independent = _independent([column.polynomial for column in columns])
    check_count(len(independent))
    contrasted = [variable for v, variable in enumerate(variables) if any(plan.get(v) for plan in plans)]
    return Columns(
        kept=[column for j, column in enumerate(columns) if j in independent],
        aliased=[column for j, column in enumerate(columns) if j not in independent],
        contrasted=[variable for variable in contrasted if not variable.contrasts],
    )


def has_margins(columns: Sequence[Column], v: int) -> bool:
    """Whether their span stays the same if constants are added to the parts of variable v.

    It does if it holds each column with that variable's part struck out.
    """
    polynomials = [column.polynomial for column in columns]
    margins = [
        {tuple(part for part in monomial if part[0] != v): a for monomial, a in polynomial.items()}
        for polynomial in polynomials
    ]
    return max(_independent(polynomials + margins)) < len(polynomials)


def _contrasted(term: Term, earlier: Sequence[Term], variables: Sequence[Variable]) -> dict[int, bool]:
    """R's rule: a categorical variable gets contrasts if the rest of its term is empty or part of an earlier term.

    Otherwise it gets a column for every level.
    """
    return {
        v: variables[v].is_categorical and (len(term) == 1 or any(term - {v} <= other for other in earlier))
        for v in sorted(term)
    }


def _free_first(plans: list[dict[int, bool]]) -> None:
    """Without an intercept, the first variable with contrasts gets a column for every level instead."""
    for plan in plans:
        for v in plan:
            if plan[v]:
                plan[v] = False
                return


def _coded(v: int, variable: Variable, contrasts: str | None) -> list[Column]:
    """One variable's own columns."""
    parts, name = variable.parts, variable.name
    if not variable.is_categorical:
        return [Column(name + part.suffix, name, part.formula, {((v, i),): 1}) for i, part in enumerate(parts)]
    if contrasts is None:
        return [_combination(v, variable, part.suffix, {i: 1}) for i, part in enumerate(parts)]
    return [
        _combination(
            v, variable, parts[j].suffix if contrasts == "treatment" else str(j), CONTRASTS[contrasts](j, len(parts))
        )
        for j in range(1, len(parts))
    ]


def _combination(v: int, variable: Variable, suffix: str, values: dict[int, int]) -> Column:
    """The column with these values at these levels: the first is positive, and any others are −1."""
    (level, value), *others = values.items()
    formula = f"{value}*" * (value != 1) + variable.parts[level].formula
    if others:
        formula += " - " + bracketed(" + ".join(variable.parts[other].formula for other, _ in others))
    first = values.get(0, 0)
    polynomial: Polynomial = {((v, i),): values.get(i, 0) - first for i in range(1, len(variable.parts))}
    polynomial[()] = first
    return Column(variable.name + suffix, variable.name, formula, {key: a for key, a in polynomial.items() if a})


def _product(factors: Sequence[Column]) -> Column:
    if len(factors) == 1:
        return factors[0]
    polynomial: Polynomial = {(): 1}
    for factor in factors:
        polynomial = {x + y: a * b for x, a in polynomial.items() for y, b in factor.polynomial.items()}
    return Column(
        ":".join(factor.name for factor in factors),
        ":".join(factor.term for factor in factors),
        "*".join(bracketed(factor.formula) for factor in factors),
        polynomial,
    )


def _independent(polynomials: Sequence[Polynomial]) -> set[int]:
    """The positions of those that are no combination of earlier ones: the pivots of the echelon form."""
    rows = {monomial: i for i, monomial in enumerate(dict.fromkeys(itertools.chain(*polynomials)))}
    matrix = fmpz_mat(len(rows), len(polynomials))
    for j, polynomial in enumerate(polynomials):
        for monomial, coefficient in polynomial.items():
            matrix[rows[monomial], j] = coefficient
    echelon, _, rank = matrix.rref()
    return {next(j for j in range(i, len(polynomials)) if echelon[i, j] != 0) for i in range(rank)}
