"""Taylor's theorem for one function, with exact coefficients, so that terms of any order can cancel exactly."""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, arb_series, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.exact import Constant, Exact
from sdpdesign.checker.formulas.derivatives import SLOPES
from sdpdesign.checker.formulas.grammar import program


class Equation(NamedTuple):
    """(p0 + p1·x + p2·x²)·y″ + (q0 + q1·x)·y′ + r·y = 0."""

    p0: int = 0
    p1: int = 0
    p2: int = 0
    q0: Exact = 0
    q1: int = 0
    r: int = 0


EQUATIONS = {
    "exp": Equation(p0=1, r=-1),
    "sin": Equation(p0=1, r=1),
    "cos": Equation(p0=1, r=1),
    "log": Equation(p1=1, q0=1),
    "atan": Equation(p0=1, p2=1, q1=2),
    "asin": Equation(p0=1, p2=-1, q1=-1),
    "erfc": Equation(p0=1, q1=2),
}


def of_function(name: str, centre: Constant, reach: arb, order: int) -> list[Constant]:
    """a₀, …, a_order with f(x) = Σ aₖ·(x − centre)ᵏ for each x in `reach`. The last is a ball, Lagrange's remainder."""
    remainder = _coefficient(balls.ARITHMETIC[name], reach.union(exact.ball(centre)), order)
    value = exact.function(name, centre)
    [slope] = program((SLOPES[name],), ("x", "y")).run([centre, value], exact.ARITHMETIC)
    return [*_solution(EQUATIONS[name], centre, value, slope, order), remainder]


def of_power(exponent: Exact, reach: arb, order: int) -> list[Constant]:
    """The same for y = x^exponent around 1. It satisfies x·y″ + (1 − exponent)·y′ = 0."""
    remainder = _coefficient(lambda x: balls.power(x, exact.enclosed(exponent)), reach.union(1), order)
    return [*_solution(Equation(p1=1, q0=1 - exponent), fmpq(1), fmpq(1), exponent, order), remainder]


def _coefficient(function: Callable[[balls.Value], balls.Value], reach: arb, order: int) -> arb:
    with balls.series_length(order + 1):
        return balls.coefficients(function(arb_series([reach, 1], prec=order + 1)), order + 1)[order]


def _solution(equation: Equation, c: Constant, value: Constant, slope: Constant, count: int) -> list[Constant]:
    """The Taylor coefficients at c. With P and Q the two polynomials, the coefficient of (x − c)ᵏ in the equation is

    P(c)·(k + 2)(k + 1)·aₖ₊₂ + (P′(c)·k + Q(c))·(k + 1)·aₖ₊₁ + (p2·k(k − 1) + q1·k + r)·aₖ = 0.
    """
    p0, p1, p2, q0, q1, r = equation
    over_P = exact.inverse(p0 + p1 * c + p2 * c * c)
    P_slope = p1 + 2 * p2 * c
    Q = q0 + q1 * c
    a = [value, slope]
    for k in range(count - 2):
        near = exact.times((P_slope * k + Q) * (k + 1), a[k + 1])
        far = (p2 * k * (k - 1) + q1 * k + r) * a[k]
        a.append(exact.times(exact.plus(near, far), over_P * fmpq(-1, (k + 2) * (k + 1))))
    return a[:count]
