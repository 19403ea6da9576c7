"""Taylor and germ enclosures hold the values that mpmath computes from the same text, read by Python's parser."""

import ast
import operator
import random
import re

import mpmath
import pytest
from flint import arb, arb_poly, ctx, fmpq

from sdpdesign.checker.enclosures import balls, exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions, approaching, receding
from sdpdesign.checker.enclosures.germs import Tail
from sdpdesign.checker.formulas import grammar
from sdpdesign.checker.formulas.derivatives import derivative
from sdpdesign.checker.formulas.factoring import factorised, product
from sdpdesign.checker.formulas.grammar import DEFINITIONS
from sdpdesign.checker.formulas.steps import FUNCTIONS as PRIMITIVES
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import value_of
from sdpdesign.problem.writing import literal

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
    "max": max,
    "min": min,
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
            case ast.Call(ast.Name(name), arguments):
                return (FUNCTIONS.get(name) or getattr(mp, name))(*map(value, arguments))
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


def functions(formula):
    return Functions(grammar.program((formula,), ("t",)))


def taylor_enclosures(formula, centre, radius, degree):
    """Pairs of a ball and the true value, across the piece."""
    program, piece = functions(formula).program, arb(centre - radius).union(centre + radius)
    rows = [*balls.taylor(program, [centre], 0, degree), balls.taylor(program, [piece], 0, degree + 1)[degree]]
    polynomial = arb_poly([row[0] for row in rows])
    steps = [radius * k / 3 for k in range(-3, 4)]
    return [(polynomial(arb(h)), true_value(formula, real(centre + h))) for h in steps]


def germ_on(formula, end, side, start, order):
    tail = Tail(fmpq(start), order)
    [germ] = functions(formula).germs(tail, [receding(fmpq(side)) if end is None else approaching(end, fmpq(side))])
    return tail, germ


def scale_at(scale, u):
    if not scale.rates and type(scale).__name__ != "Scale":
        return mp.log(mp.log(u))
    return mp.exp(sum(real(exact.ball(rate).mid()) * scale_at(inner, u) for inner, rate in scale.rates.items()))


@ctx.workprec(450)
def tail_holds(formula, end, side, start, stretches=(1, 1.01, 1.5, 3, 10, 1e3, 1e6), order=2):
    """Both the germ's range, and its own terms at each u."""
    tail, germ = germ_on(formula, end, side, start, order)
    span = tail.range(germ)
    for u in (mp.mpf(start) * stretch for stretch in stretches):
        value = true_value(formula, side * u if end is None else real(end) + side / u)
        terms = [(exact.ball(coefficient), scale_at(scale, u)) for scale, coefficient in germ.items()]
        middle = sum(real(ball.mid()) * size for ball, size in terms)
        radius = sum(real(ball.rad()) * size for ball, size in terms)
        if not (holds(span, value) and abs(middle - value) <= radius + 1e-90):
            return False
    return True


def random_formula(generator, depth):
    draw = generator.random()
    if depth == 0 or draw < 0.1:
        return generator.choice(["t", "t", "t", "(1/t)", "(t-1)", "log(abs(t))", "2", "(-0.3)", "pi"])
    first = random_formula(generator, depth - 1)
    if draw < 0.55:
        return f"({first}{generator.choice('+-*/')}{random_formula(generator, depth - 1)})"
    if draw < 0.7:
        return f"({first})^{generator.choice(['2', '3', '-1', '0.5', '-0.3', 'pi'])}"
    if draw < 0.74:
        return f"{generator.choice(['max', 'min'])}({first}, {random_formula(generator, depth - 1)})"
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
        ("(1-cos(t))/t^2", fmpq(0), -1),
        ("acos(1-t)/sqrt(t)", fmpq(0), 1),
        ("1/(exp(3/t)-1)/t^5", fmpq(0), 1),
        ("(1 - exp(t)/(1+exp(t)))*t^3", None, 1),
        ("(1/2 - atan(t)/pi)*t", None, 1),
        ("t^0.8*log(t)^2", fmpq(0), 1),
        ("exp(-1/t)/t^2", fmpq(0), 1),
        ("(1-exp(-t))/t", fmpq(0), -1),
        ("sqrt(1-t)*log(1-t)", fmpq(1), -1),
    ],
)
def test_a_germ_holds_the_values_on_its_whole_tail(formula, end, side):
    assert tail_holds(formula, end, side, 16)
    assert tail_holds(formula, end, side, 1_000, order=7)


def test_germs_of_random_formulas_hold_their_values():
    generator, enclosed = random.Random(2), 0
    for _ in range(1_000):
        formula = random_formula(generator, 3)
        end, side = generator.choice([None, fmpq(0), fmpq(1)]), generator.choice([1, -1])
        if formula.count("exp") + formula.count("erfc") > 1:  # a tower is too large for mpmath
            continue
        try:
            assert tail_holds(formula, end, side, 16, (1, 2, 4, 16, 128), generator.choice([1, 2, 5])), formula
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
        tail, germ = germ_on(formula, None, 1, 16, 3)
        tail.range(germ)


@pytest.mark.parametrize(
    ("formula", "side", "limit"),
    [
        ("t*log(t)", 1, 0),
        ("sin(t)/t", 1, 1),
        ("(1-exp(-2*t))/t", -1, 2),
        ("abs(t)/t", 1, 1),
        ("abs(t)/t", -1, -1),
        ("(1-cos(t))/t^2", 1, fmpq(1, 2)),
        ("(tan(t) - sin(t))/t^3", -1, fmpq(1, 2)),
        ("(sin(tan(t)) - tan(sin(t)))/t^7", 1, fmpq(-1, 30)),
        ("(asin(t) - atan(t))/t^3", 1, fmpq(1, 2)),
        ("(erf(t)*sqrt(pi)/2 - t)/t^3", 1, fmpq(-1, 3)),
        ("(log(2 + t) - log(2) - t/2)/t^2", 1, fmpq(-1, 8)),
        ("((8 + t)^(1/3) - 2 - t/12)/t^2", 1, fmpq(-1, 288)),
        ("(exp(1 + t) - exp(1)*(1 + t))/t^2/exp(1)", 1, fmpq(1, 2)),
        ("exp(-exp(1/t))/sqrt(exp(-2*exp(1/t)))", 1, 1),
    ],
)
def test_the_value_at_an_undefined_point_is_the_limit(formula, side, limit):
    with ctx.workprec(128):
        [value], is_limit = functions(formula).at([fmpq(0)], (side,))
        assert is_limit and arb(value - limit).contains(0) and arb(value).rad() < 1e-30


@pytest.mark.parametrize("formula", ["1/t", "log(t)", "(1-cos(t))/t^3", "sqrt(-t)/t", "sin(1/t)/t", "1/(t-t)"])
def test_a_point_with_no_finite_limit_has_no_value(formula):
    with pytest.raises(Unbounded):
        functions(formula).at([fmpq(0)])


def slope_of(formula, rewritten=False):
    graph = Graph(1)
    node = derivative(graph, grammar.parse(formula, graph, {"t": 0}), 0)
    return graph.program([product(graph, factorised(graph, node)) if rewritten else node])


@pytest.mark.parametrize("rewritten", [False, True])
def test_derivatives_of_random_formulas_match_mpmath_also_when_factored(rewritten):
    generator, compared = random.Random(4), 0
    formulas = [f"{name}(t/2 + 1/7)" for name in [*PRIMITIVES, *DEFINITIONS]] + ["t^t", "2^(t^2)", "acosh(2 + t)"]
    for formula in formulas + [random_formula(generator, 3) for _ in range(400)]:
        t = fmpq(generator.randint(1, 90), 71)
        try:
            with ctx.workprec(450):
                functions(formula).program.run([t], balls.ARITHMETIC)
                [slope] = slope_of(formula, rewritten).run([t], balls.ARITHMETIC)
                middle = real(arb(slope).mid())
        except Unbounded:
            continue
        compared += 1
        expected = mp.diff(lambda x, formula=formula: true_value(formula, x), real(t), h=mp.mpf(10) ** -50)
        assert abs(middle - expected) <= 1e-40 * (1 + abs(middle)), formula
    assert compared > 250


def test_a_derivative_has_no_value_where_its_logarithm_has_none():
    with pytest.raises(Unbounded):
        slope_of("log(t)").run([fmpq(-1)], balls.ARITHMETIC)


def test_exact_constants_hold_their_values_and_read_back_as_themselves():
    generator, irrational = random.Random(5), 0
    for _ in range(600):
        formula = random_formula(generator, 3)
        formula = re.sub(r"\bt\b", generator.choice(["sqrt(2)", "(3/7)", "(8^(1/3) + log(3))"]), formula)
        try:
            with ctx.workprec(400):
                value = value_of(formula, {})
                ball = exact.ball(value)
        except Malformed:
            continue
        irrational += isinstance(value, exact.Irrational)
        assert abs(real(ball.mid()) - true_value(formula, None)) <= 1e-60 * (1 + abs(real(ball.mid()))), formula
        assert value_of(literal(value), {}) == value, formula
    assert irrational > 300


@pytest.mark.parametrize(
    ("formula", "value"),
    [("cosh(400)^2 - sinh(400)^2", 1), ("sqrt(2)*sqrt(2)", 2), ("(1 + pi)*3 - 3*pi", 3), ("27^(2/3)", 9), ("pi/pi", 1)],
)
def test_constants_that_cancel_do_so_exactly(formula, value):
    assert value_of(formula, {}) == value


def test_a_constant_that_cannot_be_told_from_zero_has_no_sign_and_no_inverse():
    nothing = value_of("sin(1)^2 + cos(1)^2 - 1", {})
    assert exact.sign(nothing) is None and not (nothing != 0 or nothing == 0 or nothing >= 0 or nothing <= 0)
    assert exact.sign(nothing + fmpq(1, 10**2_000)) == 1
    with pytest.raises(Unbounded):
        exact.inverse(nothing)


@pytest.mark.parametrize(("lo", "hi"), [(1, 3), (-3, -1)])
@pytest.mark.parametrize("power", [2, 3, -2])
def test_a_power_of_an_unknown_holds_each_value_and_keeps_its_sign(lo, hi, power):
    ball = exact.ball(exact.ARITHMETIC["^"](exact.unknown(fmpq(lo), fmpq(hi)), fmpq(power)))
    assert all(ball.contains(arb((lo + fmpq(k, 4)) ** power)) for k in range(9)) and not ball.contains(0)
