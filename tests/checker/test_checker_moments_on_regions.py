"""The enclosure of B holds the true means on boxes, polytopes, ellipsoids and curved regions, and is sharp.

The expected values are closed forms, or mpmath's quadrature of an integral that was reduced to one variable by hand.
"""

import contextlib
import itertools
import math
import random

import mpmath as mp
import numpy as np
import pytest
from flint import acb, arb, ctx, fmpq
from scipy.spatial import Delaunay, HalfspaceIntersection

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.formulas.grammar import program
from sdpdesign.checker.moments import NoVolume, holomorphic, moments
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.polytopes import Polytope
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems.problem import read_problem


def each(names, axis):
    return dict.fromkeys(names, axis)


UNIT, BOTH = ["0", "1"], ["-1", "1"]
UNIT_SQUARE, SQUARE, CUBE = each("xy", UNIT), each("xy", BOTH), each("xyz", BOTH)
DISC, BALL = "x^2 + y^2 <= 1", "x^2 + y^2 + z^2 <= 1"


def enclosure(regressors, space, *constraints, precision=160, **keys):
    keys |= {"constraints": list(constraints)} if constraints else {}
    problem = read_problem({"regressors": regressors, "space": space, "criterion": "I", **keys})
    return moments(problem.model.predictors, problem.criterion.region, problem.space.outline, (), precision)[0]


def mean(function, space, *constraints, **keys):
    return enclosure(["1", function], space, *constraints, **keys)[0, 1]


def holds(ball, expected, within=1e-10):
    """`expected` is called at 30 digits, of which 22 are trusted."""
    with mp.workdps(30), ctx.workprec(200):
        truth = arb(mp.nstr(mp.mpf(expected()), 30)) * arb(1, 1e-22)
        return arb(ball).overlaps(truth) and arb(ball).rad() < within * abs(truth)


def quad(function, *cuts):
    return mp.quad(function, [mp.mpf(cut) for cut in cuts])


def corner_sum(antiderivative, offset, slopes):
    """The mean over [−1, 1]ᵈ of the d-th derivative of a function, at offset + slopes·x."""
    corners = itertools.product((-1, 1), repeat=len(slopes))
    total = sum(math.prod(x) * antiderivative(mp.mpf(offset) + mp.fdot(slopes, x)) for x in corners)
    return mp.re(total) / math.prod(2 * slope for slope in slopes)


def inhibited(y):
    K = (1 + 500 * y) / 100
    return (1 - K / 1000 * mp.log(1 + 1000 / K)) / 5


CASES = {
    "logistic in two": (
        ("expit(0.5 + 2*x - 1.5*y)", SQUARE),
        lambda: corner_sum(lambda t: -mp.polylog(2, -mp.exp(t)), 0.5, (2, -1.5)),
    ),
    "logistic in three": (
        ("expit(0.5 + 2*x - 1.5*y + z)", CUBE),
        lambda: corner_sum(lambda t: -mp.polylog(3, -mp.exp(t)), 0.5, (2, -1.5, 1)),
    ),
    "inhibition across five decades": (
        ("x/(0.01*(1 + y/0.002) + x)", {"x": ["0", "1000"], "y": ["0", "5"]}),
        lambda: quad(inhibited, 0, "0.002", "0.05", 1, 5),
    ),
    "a root at an edge": (
        ("sqrt(x)*exp(x*y)", UNIT_SQUARE),
        lambda: mp.sqrt(mp.pi) * mp.erfi(1) - 2,
    ),
    "a peak that no first node sees": (
        ("exp(-4000*((x - 0.4)^2 + (y + 0.3)^2))", SQUARE),
        lambda: mp.pi / 16_000,
    ),
    "poles close to the real line": (
        ("1/(0.01 + (x + y)^2)", UNIT_SQUARE),
        lambda: quad(lambda t: min(t, 2 - t) / (mp.mpf("0.01") + t**2), 0, "0.1", 1, 2),
    ),
    "a straight kink": (("abs(x - y)", UNIT_SQUARE), lambda: mp.mpf(1) / 3),
    "a kink in a smooth model": (("exp(min(x, y))", UNIT_SQUARE), lambda: 2 * mp.e - 4),
    "a kink that is nowhere": (("2 + abs(x*y - y*x) + max(0*exp(x*y), 0)", UNIT_SQUARE), lambda: 2),
    "a round kink": (("max(0, 0.25 - x^2 - y^2)", SQUARE), lambda: mp.pi / 128),
    "a disc": (("x^2*y^4", SQUARE, DISC), lambda: mp.mpf(1) / 64),
    "a disc that touches irrational ends": (
        ("x^2", each("xy", ["-sqrt(2)", "sqrt(2)"]), "x^2 + y^2 <= 2"),
        lambda: 0.5,
    ),
    "a tilted ellipse": (("x*y + y", SQUARE, "2*x^2 + 2*x*(y - 0.25) + 5*(y - 0.25)^2 <= 1"), lambda: mp.mpf(2) / 9),
    "a ball": (("x^2*z^2", CUBE, BALL), lambda: mp.mpf(1) / 35),
    "a ball in six": (
        ("a^4", each("abcdef", BOTH), "a^2 + b^2 + c^2 + d^2 + e^2 + f^2 <= 1"),
        lambda: mp.mpf(3) / 80,
    ),
    "an exponential on a disc": (("exp(3*x + 4*y)", SQUARE, DISC), lambda: 2 * mp.besseli(1, 5) / 5),
    "an exponential on a ball": (("exp(0.6*x + 0.8*z)", CUBE, BALL), lambda: 3 / mp.e),
    "a cylinder": (("exp(x*z)", CUBE, DISC), lambda: quad(lambda z: 2 * mp.besseli(1, z) / z, 0, 1)),
    "a quarter of a disc": (("x*y", UNIT_SQUARE, DISC), lambda: 1 / (2 * mp.pi)),
    "a disc cut by a chord": (("x + y", SQUARE, DISC, "x + y >= 0"), lambda: 4 * mp.sqrt(2) / (3 * mp.pi)),
    "a ring": (("x^2", SQUARE, DISC, "x^2 + y^2 >= 0.25"), lambda: mp.mpf(5) / 16),
    "a hyperbola": (("x", UNIT_SQUARE, "x*y <= 0.25"), lambda: mp.mpf(7) / 8 / (1 + mp.log(4))),
    "an irrational slope": (("y", {"x": UNIT, "y": ["0", "2"]}, "y <= sqrt(3)*x"), lambda: 1 / mp.sqrt(3)),
    "an octahedron": (("x^2", CUBE, "abs(x) + abs(y) + abs(z) <= 1"), lambda: mp.mpf(1) / 10),
    "two stretches of a line": (("x^2", {"x": ["-2", "2"]}, "x^2 >= 2"), lambda: (6 + 2 * mp.sqrt(2)) / 3),
    "a constraint with no value": (("x", {"x": ["-5", "5"]}, "log(x) <= 1"), lambda: mp.e / 2),
    "sections weigh by their area": (
        ("k", {**UNIT_SQUARE, "k": {"values": ["0", "0.5", "1"]}}, "x + y <= k"),
        lambda: mp.mpf(9) / 10,
    ),
    "a side and a diagonal weigh by their length": (
        ("k", {**UNIT_SQUARE, "k": {"values": ["0", "1"]}}, "y == x*(k == 1)"),
        lambda: mp.sqrt(2) / (1 + mp.sqrt(2)),
    ),
    "a face and a triangle with other free factors weigh by their area": (
        ("k", {**each("xyz", UNIT), "k": {"values": ["0", "1"]}}, "x + (y + z)*(k == 1) == 1"),
        lambda: mp.sqrt(3) / (2 + mp.sqrt(3)),
    ),
    "an equality that leaves only points": (
        ("x^2", {"x": UNIT, "k": {"values": ["0", "0.5", "1", "2"]}}, "x + k == 1"),
        lambda: mp.mpf(5) / 12,
    ),
    "listed points on the boundary": (
        ("x^2", each("xy", {"values": ["0", "0.6", "0.8"]}), DISC),
        lambda: mp.mpf("2.36") / 8,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_mean_is_enclosed_sharply(name):
    arguments, expected = CASES[name]
    assert holds(mean(*arguments), expected)


@pytest.mark.parametrize("name", ["logistic in two", "poles close to the real line", "a quarter of a disc"])
def test_the_error_bound_holds_where_it_is_all_of_the_radius(name):
    arguments, expected = CASES[name]
    assert holds(mean(*arguments, precision=64), expected, within=1e-6)


def test_the_derivative_of_a_power_by_its_exponent_is_bounded_at_0():
    keys = {"mean": "x^h/(1 + x*y)", "parameters": {"h": "1.5"}, "space": UNIT_SQUARE, "criterion": "I"}
    problem = read_problem(keys)
    B, _ = moments(problem.model.predictors, problem.space, problem.space, (), 160)
    assert holds(B[0, 0], lambda: quad(lambda x: x**3 * mp.log(x) ** 2 / (1 + x), 0, 1))


@pytest.mark.parametrize("q", [3, 8])
def test_a_mixture_has_dirichlets_moments(q):
    names = [f"x{i}" for i in range(q)]
    B = enclosure(["x0", f"x1*x{q - 1}"], each(names, UNIT), mixture=names)
    assert holds(B[0, 0], lambda: 2 / mp.rf(q, 2), 1e-30)
    assert holds(B[0, 1], lambda: 1 / mp.rf(q, 3), 1e-30)
    assert holds(B[1, 1], lambda: 4 / mp.rf(q, 4), 1e-30)


def test_an_exponential_on_a_mixture_is_a_divided_difference():
    ball = mean("exp(x + 2*y + 4*z)", each("xyz", UNIT), mixture=["x", "y", "z"])
    assert holds(ball, lambda: 2 * (mp.e / 3 - mp.e**2 / 2 + mp.e**4 / 6))


def test_an_inverse_term_is_enclosed_close_to_its_pole():
    """The last component is 0.01 + 0.97·t, where t has the density 2·(1 − t)."""
    ball = mean("1/z", each("xyz", ["0.01", "1"]), mixture=["x", "y", "z"])
    assert holds(ball, lambda: quad(lambda t: 200 * (1 - t) / (1 + 97 * t), 0, "0.01", "0.1", 1))


def test_a_mixture_with_upper_bounds_follows_from_inclusion_and_exclusion():
    names = [f"x{i}" for i in range(6)]
    ball = mean("x0^2", each(names, ["0", "0.25"]), mixture=names)

    def density(x):
        return sum((-1) ** k * math.comb(5, k) * max(1 - x - mp.mpf(k) / 4, 0) ** 4 for k in range(6))

    assert holds(ball, lambda: quad(lambda x: x**2 * density(x), 0, 0.25) / quad(density, 0, 0.25), 1e-30)


@pytest.mark.parametrize("seed", range(12))
def test_degenerate_polytopes_agree_with_qhull(seed):
    draw = random.Random(seed)
    d = draw.randint(2, 4)
    slacks = [[draw.randint(1, 2), *(draw.randint(-1, 1) for _ in range(d))] for _ in range(6)]
    polytope = Polytope([(fmpq(-1), fmpq(1))] * d, [[*map(fmpq, slack)] for slack in slacks], Budget())
    walls = [[*(-a for a in slack[1:]), -slack[0]] for slack in slacks if any(slack[1:])]
    walls += [[*row, -1] for row in np.vstack([np.eye(d), -np.eye(d)])]
    points = HalfspaceIntersection(np.array(walls, dtype=float), np.zeros(d)).intersections
    corners = points[Delaunay(points, qhull_options="QJ").simplices]
    volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(d)
    integral = polytope.integrals(1)
    assert float(integral(())) == pytest.approx(volumes.sum(), rel=1e-9)
    assert float(integral((0,))) == pytest.approx(volumes @ corners[:, :, 0].mean(axis=1), abs=1e-9)
    assert sum(size for _, size in polytope.simplices()) == integral(()) * math.factorial(d)


def test_a_product_too_large_to_list_is_averaged_by_its_blocks():
    names = [f"x{i}" for i in range(64)]
    B = enclosure(["1", f"({' + '.join(names[2:20])})", "x0*x63"], each(names, {"values": UNIT}), "x0 + x1 <= 1")
    assert holds(B[1, 1], lambda: 81 + mp.mpf(18) / 4)
    assert holds(B[0, 2], lambda: mp.mpf(1) / 6)


def test_an_exponential_of_a_sum_is_averaged_in_any_dimension():
    names = [f"x{i}" for i in range(12)]
    ball = mean(f"exp(1 - 2*({' + '.join(names)}))", each(names, UNIT))
    assert holds(ball, lambda: mp.e * ((1 - mp.exp(-2)) / 2) ** 12)


@pytest.mark.parametrize(
    ("space", "constraints"),
    [
        (SQUARE, ["x + y >= 3"]),
        (SQUARE, ["x + y >= 1", "x + y <= 1"]),
        (SQUARE, ["x^2 + y^2 >= 3"]),
        (each("xy", {"values": BOTH}), ["x + y == 1"]),
    ],
)
def test_a_region_without_volume_is_refuted(space, constraints):
    with pytest.raises(NoVolume):
        mean("x", space, *constraints)


@pytest.mark.parametrize("function", ["1/(x + y - 0.3)", "log(x + y - 0.5)", "1/(x + y)", "sqrt(x*y - 0.1)", "x/y"])
def test_a_function_with_a_pole_or_without_a_value_has_no_enclosure(function):
    with pytest.raises(Undecided):
        mean(function, UNIT_SQUARE)


def test_a_listed_point_that_cannot_be_placed_leaves_the_mean_undecided():
    with pytest.raises(Undecided, match="cannot be told"):
        mean("x", {"x": {"values": ["0", "1"]}}, "x*(sin(1)^2 + cos(1)^2) <= 1")


@pytest.mark.parametrize(
    "text", ["1/(1 + exp(x))", "x^1.5/(2 + x^1.5)", "log(exp(x) + exp(-2*x))", "(3 - exp(x))*exp(x)^-2/(-4 - x)"]
)
def test_sectors_hold_the_values_at_complex_points(text):
    draw, formula, enclosed = random.Random(1), program((text,), ("x",)), 0
    plain = {"number": acb, "+": acb.__add__, "-": acb.__sub__, "*": acb.__mul__, "/": acb.__truediv__}
    plain |= {"^": acb.__pow__, "exp": acb.exp, "log": acb.log}
    for _ in range(300):
        centre, radii = [draw.uniform(-3, 3) for _ in range(2)], [draw.random() ** 2 for _ in range(2)]
        try:
            [found] = formula.run([acb(*map(arb, centre, radii))], holomorphic.ARITHMETIC)
        except Unbounded:
            continue
        enclosed += 1
        for signs in itertools.product((-1, 0, 1), repeat=2):
            [value] = formula.run([acb(*(c + s * r for c, s, r in zip(centre, signs, radii, strict=True)))], plain)
            assert holomorphic.rectangle(found).overlaps(value)
            assert not abs(value) > holomorphic.size(found)
    assert enclosed > 100


@pytest.mark.parametrize(
    ("text", "point"),
    [("1/(1 + exp(x))", (0, math.pi)), ("log(exp(x))", (1, math.pi)), ("sqrt(x)", (-1, 0)), ("atan(x)", (0, 2))],
)
def test_no_set_is_accepted_around_a_pole_or_a_cut(text, point):
    with pytest.raises(Unbounded):
        program((text,), ("x",)).run([acb(*(arb(x, 0.01) for x in point))], holomorphic.ARITHMETIC)


@pytest.mark.parametrize("axis", [BOTH, {"values": ["-1", "0", "1"]}])
@pytest.mark.parametrize("power", ["20000", "(log(4)/log(2))"])
def test_a_power_that_may_be_whole_does_not_cut_off_the_negative_numbers(power, axis):
    """The region is symmetric, so the mean of x is 0."""
    with contextlib.suppress(Undecided):
        assert arb(mean("x", {"x": axis}, f"x^{power} <= 2")).contains(0)
