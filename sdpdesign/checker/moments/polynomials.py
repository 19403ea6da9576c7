"""Functions that are polynomials by their very steps, and ∫ g·gᵀ from the integrals of monomials."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from flint import arb_mat, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.checker.enclosures.exact import Constant
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Arithmetic
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.outcomes import Undecided, timed

MAX_DEGREE = 40
MAX_OPERATIONS = 1_000_000  # on coefficients, to multiply the functions out
MAX_MONOMIALS = 2_000  # in g

Monomial = tuple[int, ...]  # its variables in order, each as often as its power
Polynomial = dict[Monomial, Constant]  # no coefficient is exactly 0


def expanded(functions: Functions) -> list[Polynomial] | None:
    """None unless they only add, multiply and divide by constants, within the budget."""
    variables = [{(k,): fmpq(1)} for k in range(functions.program.arity - len(functions.symbols))]
    try:
        return functions.program.run(
            [*variables, *map(_constant, functions.symbols)], _arithmetic(Budget(MAX_OPERATIONS))
        )
    except (Unbounded, Undecided):
        return None


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def integral(g: Sequence[Polynomial], of_monomial: Callable[[Monomial], Number], budget: Budget) -> arb_mat:
    """If g = C·p for a vector p of monomials, then ∫ g·gᵀ = C·(∫ p·pᵀ)·Cᵀ."""
    p = sorted({monomial for polynomial in g for monomial in polynomial})
    if len(p) > MAX_MONOMIALS:
        raise Undecided("the model has too many monomials")
    budget.spend(3 * len(p) ** 2)
    C = arb_mat([[exact.enclosed(polynomial.get(a, 0)) for a in p] for polynomial in g])
    return C * arb_mat([[of_monomial(_product(a, b)) for b in p] for a in timed(p)]) * C.transpose()


def _product(a: Monomial, b: Monomial) -> Monomial:
    return tuple(sorted(a + b))


def _gathered(terms: Iterable[tuple[Monomial, Constant]]) -> Polynomial:
    total: Polynomial = {}
    for monomial, coefficient in terms:
        total[monomial] = exact.plus(total[monomial], coefficient) if monomial in total else coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if not balls.is_zero(coefficient)}


def _constant(value: Constant) -> Polynomial:
    return _gathered([((), value)])


def _value(p: Polynomial) -> Constant:
    if degree(p):
        raise Unbounded
    return p.get((), fmpq(0))


def _plus(budget: Budget, p: Polynomial, q: Polynomial) -> Polynomial:
    budget.spend(len(p) + len(q))
    return _gathered([*p.items(), *q.items()])


def _times(budget: Budget, p: Polynomial, q: Polynomial) -> Polynomial:
    budget.spend(len(p) * len(q))
    if degree(p) + degree(q) > MAX_DEGREE:
        raise Unbounded
    return _gathered((_product(a, b), exact.times(x, y)) for a, x in p.items() for b, y in q.items())


def _power(budget: Budget, p: Polynomial, q: Polynomial) -> Polynomial:
    n = _value(q)
    if degree(p) and balls.is_whole(n) and 0 < n <= MAX_DEGREE:
        return balls.whole_power(p, int(n.p), partial(_times, budget))
    return _constant(fmpq(1)) if balls.is_zero(n) else _of_constants("^", p, q)


def _of_constants(operation: str, *operands: Polynomial) -> Polynomial:
    return _constant(exact.ARITHMETIC[operation](*map(_value, operands)))


def _arithmetic(budget: Budget) -> Arithmetic:
    return {
        **{name: partial(_of_constants, name) for name in exact.ARITHMETIC},
        "number": _constant,
        "+": partial(_plus, budget),
        "-": lambda p, q: _plus(budget, p, {monomial: -coefficient for monomial, coefficient in q.items()}),
        "*": partial(_times, budget),
        "/": lambda p, q: _times(budget, p, _constant(exact.inverse(_value(q)))),
        "^": partial(_power, budget),
    }
