"""Taylor and germ enclosures hold the values that mpmath computes from the same text, read by Python's parser."""

import ast
import operator
import random

import mpmath
import pytest
from flint import arb, arb_poly, ctx, fmpq

from sdpdesign.checker import balls, germs
from sdpdesign.checker.balls import Unbounded
from sdpdesign.checker.formula import DEFINITIONS, PRIMITIVES, Program

mp = mpmath.mp.clone()
mp.prec = 500

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
FUNCTIONS = {
    "abs": abs,
    "log2": lambda x: mp.log(x, 2),
    "expit": mp.sigmoid,
    "logit": lambda x: 2 * mp.atanh(2 * x - 1),
    "normpdf": mp.npdf,
    **dict.fromkeys(["normcdf", "Phi", "Φ", "pnorm"], mp.ncdf),
}


def true_value(formula, t):
    def value(node):
        match node:
            case ast.BinOp(left, op, right):
                return OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(_, operand):
                return -value(operand)
            case ast.Call(ast.Name(name), [argument]):
                return (FUNCTIONS.get(name) or getattr(mp, name))(value(argument))
            case ast.Name(name):
                return t if name == "t" else +mp.pi
        return mp.mpf(repr(node.value))

    return value(ast.parse(formula.replace("^", "**"), mode="eval").body)


def real(x):
    if isinstance(x, fmpq):
        return mp.mpf(int(x.p)) / int(x.q)
    return mp.ldexp(*map(int, x.man_exp()))


def holds(ball, value):
    """With room for mpmath's own rounding. A complex value means that the formula is undefined."""
    return isinstance(value, mp.mpf) and abs(real(ball.mid()) - value) <= real(ball.rad()) + 1e-100


def taylor_enclosures(formula, centre, radius, degree):
    """Pairs of a ball and the true value, across the piece."""
    program, piece = Program([formula], ["t"]), arb(centre - radius).union(centre + radius)
    rows = [*balls.taylor(program, [centre], 0, degree), balls.taylor(program, [piece], 0, degree + 1)[degree]]
    polynomial = arb_poly([row[0] for row in rows])
    steps = [radius * k / 3 for k in range(-3, 4)]
    return [(polynomial(arb(h)), true_value(formula, real(centre + h))) for h in steps]


def tail_holds(formula, end, side, start, stretches=(1, 1.01, 1.5, 3, 10, 1e3, 1e6)):
    [ball] = germs.Tail(fmpq(start)).run(Program([formula], ["t"]), [germs.towards(end, side)])
    us = [mp.mpf(start) * stretch for stretch in stretches]
    return all(holds(ball, true_value(formula, side * u if end is None else real(end) + side / u)) for u in us)


def random_formula(generator, depth):
    draw = generator.random()
    if depth == 0 or draw < 0.1:
        return generator.choice(["t", "t", "t", "(1/t)", "(t-1)", "log(abs(t))", "2", "(-0.3)", "pi"])
    first = random_formula(generator, depth - 1)
    if draw < 0.55:
        return f"({first}{generator.choice('+-*/')}{random_formula(generator, depth - 1)})"
    if draw < 0.7:
        return f"({first})^{generator.choice(['2', '3', '-1', '0.5', '-0.3', 'pi'])}"
    return f"{generator.choice(PRIMITIVES)}({first})"


@pytest.mark.parametrize("name", [*PRIMITIVES, *DEFINITIONS])
@pytest.mark.parametrize("degree", [2, 12])
def test_each_functions_taylor_enclosure_is_narrow_and_holds_its_values(name, degree):
    centre = fmpq(5, 2) if name == "acosh" else fmpq(2, 5)
    with ctx.workprec(128):
        for ball, value in taylor_enclosures(f"{name}(t)", centre, fmpq(1, 100), degree):
            assert holds(ball, value)
            assert ball.rad() < 0.1**degree


def test_taylor_enclosures_of_random_formulas_hold_their_values():
    generator, enclosed = random.Random(1), 0
    for _ in range(500):
        formula, centre = random_formula(generator, 3), fmpq(generator.randint(-20, 20), 7)
        try:
            pairs = taylor_enclosures(formula, centre, fmpq(1, 10), generator.choice([1, 3, 8]))
        except Unbounded:
            continue
        enclosed += 1
        assert all(holds(*pair) for pair in pairs), formula
    assert enclosed > 200


@pytest.mark.parametrize("formula", ["1/t", "log(t)", "sqrt(t)", "abs(t)", "asin(1+t)", "t/t", "0*log(t)", "(1/t)^0"])
def test_a_piece_with_a_pole_or_a_kink_has_no_taylor_enclosure(formula):
    with pytest.raises(Unbounded):
        taylor_enclosures(formula, fmpq(-1, 20) if "asin" in formula else fmpq(1, 20), fmpq(1, 10), 4)


@pytest.mark.parametrize(
    ("formula", "end", "side"),
    [
        ("t^2/(1+t)^2", None, 1),
        ("t/(t-3)", None, -1),
        ("t^3*exp(-t)", None, 1),
        ("t*exp(t) - exp(2*t)", None, -1),
        ("log(t)^2/t", None, 1),
        ("log(log(t))/t", None, 1),
        ("exp(-t^2/10)*t", None, -1),
        ("exp(-exp(t/1e6))", None, 1),
        ("sin(t)/t + cos(t)", None, 1),
        ("pi/2 - atan(t)", None, 1),
        ("atan(t)", None, -1),
        ("erfc(t/10)*t", None, 1),
        ("erfc(t/10)", None, -1),
        ("abs(t)/(1-t)", None, -1),
        ("t^(1/t)", None, 1),
        ("t*log(t)", fmpq(0), 1),
        ("t^t", fmpq(0), 1),
        ("t^0.8*log(t)^2", fmpq(0), 1),
        ("exp(-1/t)/t^2", fmpq(0), 1),
        ("(1-exp(-t))/t", fmpq(0), -1),
        ("sqrt(1-t)*log(1-t)", fmpq(1), -1),
    ],
)
def test_a_germ_holds_the_values_on_its_whole_tail(formula, end, side):
    assert tail_holds(formula, end, side, 16)
    assert tail_holds(formula, end, side, 1_000)


def test_germs_of_random_formulas_hold_their_values():
    generator, enclosed = random.Random(2), 0
    for _ in range(1_000):
        formula = random_formula(generator, 3)
        end, side = generator.choice([None, fmpq(0), fmpq(1)]), generator.choice([1, -1])
        if formula.count("exp") + formula.count("erfc") > 1:  # a tower is too large for mpmath
            continue
        try:
            assert tail_holds(formula, end, side, 16, (1, 1.1, 2, 10, 100)), formula
        except Unbounded:
            continue
        enclosed += 1
    assert enclosed > 300


@pytest.mark.parametrize(
    "formula",
    [
        "log(log(t))",
        "t^1e-9",
        "exp(t/1e9)/t^9",
        "1/(t-100)",
        "0*log(100-t)",
        "sin(sqrt(100-t))",
        "1/sin(t)",
        "t*sin(t)",
    ],
)
def test_a_formula_that_grows_or_is_undefined_far_out_has_no_germ(formula):
    with pytest.raises(Unbounded):
        germs.Tail(fmpq(16)).run(Program([formula], ["t"]), [germs.towards(None, 1)])


@pytest.mark.parametrize(
    ("formula", "side", "limit"),
    [("t*log(t)", 1, 0), ("sin(t)/t", 1, 1), ("(1-exp(-2*t))/t", -1, 2), ("abs(t)/t", 1, 1), ("abs(t)/t", -1, -1)],
)
def test_the_value_at_an_undefined_point_is_the_limit(formula, side, limit):
    [ball] = germs.evaluate(Program([formula], ["t"]), [fmpq(0)], side)
    assert ball.contains(limit)
    assert ball.rad() < 1e-12
