"""Taylor models hold the values that mpmath computes, on drawn formulas and boxes."""

import random

import mpmath
import pytest
from flint import arb, ctx, fmpq

from sdpdesign.checker.enclosures import taylor
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.taylor import Shape
from sdpdesign.checker.formulas.steps import Graph

UNARY = {
    "exp": mpmath.exp,
    "log": mpmath.log,
    "sin": mpmath.sin,
    "cos": mpmath.cos,
    "atan": mpmath.atan,
    "abs": abs,
}
BINARY = {
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "*": lambda x, y: x * y,
    "/": lambda x, y: x / y,
    "^": lambda x, y: x**y,
}


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(128), mpmath.workdps(80):
        yield


def drawn(rng, graph, dimension, depth):
    """A node of the graph, and the same function in mpmath."""
    if depth == 0:
        axis = rng.randrange(dimension)
        return axis, lambda x: x[axis]
    a, first = drawn(rng, graph, dimension, depth - 1)
    if rng.random() < 0.4:
        name = rng.choice(list(UNARY))
        return graph.step(name, a), lambda x: UNARY[name](first(x))
    name = rng.choice(list(BINARY))
    b, second = drawn(rng, graph, dimension, rng.randrange(depth))
    return graph.step(name, a, b), lambda x: BINARY[name](first(x), second(x))


def value_at(model, x):
    total = arb(0)
    for alpha, a in zip(model.shape.powers, model.coefficients, strict=True):
        for coordinate, power in zip(x, alpha, strict=True):
            a *= coordinate**power
        total += a
    return total


def holds(ball, value):
    return ball.overlaps(arb(mpmath.nstr(value, 70)) + arb(0, 1e-60))


def place(box, x):
    exact = [(lo + hi) / 2 + (hi - lo) / 2 * u for (lo, hi), u in zip(box, x, strict=True)]
    return [mpmath.mpf(int(u.p)) / int(u.q) for u in exact]


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_drawn_formulas_lie_within_their_models(dimension):
    rng, enclosed = random.Random(dimension), 0
    for _ in range(120):
        shape = Shape(dimension, rng.randint(1, 8 - dimension))
        graph = Graph(dimension)
        (a, f), (b, g) = (drawn(rng, graph, dimension, 3) for _ in range(2))
        starts = [fmpq(rng.randint(-100, 400), 100) for _ in range(dimension)]
        box = [(lo, lo + fmpq(1, rng.choice([1, 3, 10, 100]))) for lo in starts]
        variables = [shape.variable(axis, *ends) for axis, ends in enumerate(box)]
        try:
            F, G = taylor.compose(graph.program([a, b]), variables, shape)
        except Unbounded:
            continue
        enclosed += 1
        outer = Graph(2)
        lower = Shape(dimension, rng.randint(1, shape.degree))
        (nested,) = taylor.compose(outer.program([outer.step("*", outer.step("sin", 0), 1)]), [F, G], lower)
        part = [(fmpq(-1, 3), fmpq(1))] * dimension
        (smaller,) = taylor.restricted([F * G - F], part)
        for _ in range(6):
            x = [rng.choice([fmpq(-1), fmpq(1), fmpq(rng.randint(-99, 99), 100)]) for _ in range(dimension)]
            at = place(box, x)
            assert holds(value_at(F, x), f(at)) and holds(F.range(), f(at))
            assert holds(value_at(nested, x), mpmath.sin(f(at)) * g(at))
            at = place(box, [fmpq(1, 3) + fmpq(2, 3) * u for u in x])
            assert holds(value_at(smaller, x), f(at) * g(at) - f(at))
    assert enclosed >= 30


def test_the_remainder_falls_with_the_power_of_the_width_that_the_degree_promises():
    shape, graph = Shape(2, 5), Graph(2)
    program = graph.program([graph.step("/", graph.step("exp", 0), 1)])

    def remainder(width):
        variables = [shape.variable(axis, fmpq(1), 1 + width) for axis in range(2)]
        return float(taylor.compose(program, variables, shape)[0].centre.rad())

    assert remainder(fmpq(1, 100)) / remainder(fmpq(1, 1000)) == pytest.approx(1e6, rel=0.1)


@pytest.mark.parametrize("name", ["abs", "log"])
def test_a_box_with_a_rough_point_has_no_model(name):
    shape, graph = Shape(1, 4), Graph(1)
    with pytest.raises(Unbounded):
        taylor.compose(graph.program([graph.step(name, 0)]), [shape.variable(0, fmpq(0), fmpq(1))], shape)
