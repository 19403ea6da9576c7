"""The inequality on boxes, against heights whose maximum is known in closed form.

Each is proved for a U just above that maximum, and never for one just below it. No peak is given as a hint.
"""

import math
import random

import pytest
from flint import arb, arb_mat, ctx, fmpq

from sdpdesign.checker import supremum
from sdpdesign.checker.boxes import budget
from sdpdesign.checker.boxes.edges import faces_with_the_maximum
from sdpdesign.checker.evaluation import OnSpace
from sdpdesign.checker.outcomes import NotProved, Refuted, Undecided
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.sections import section
from sdpdesign.checker.supremum import Inequality

MARGIN = 5e-11


def box(names, lo="-1", hi="1"):
    return {name: [lo, hi] for name in names}


def inequality(regressors, space, constraints, U):
    """The height is the sum of the regressors' squares."""
    keys = {"regressors": regressors, "space": space, "criterion": "D"}
    problem = read_problem(keys | ({"constraints": constraints} if constraints else {}))
    identity = arb_mat([[int(i == j) for j in range(len(regressors))] for i in range(len(regressors))])
    return Inequality.of(OnSpace(problem.model.regressors, problem.space), identity, fmpq(*U.as_integer_ratio()))


def assert_maximum(regressors, space, constraints, maximum):
    with ctx.workprec(192):
        inequality(regressors, space, constraints, maximum * (1 + MARGIN)).prove([], [])
        too_low = inequality(regressors, space, constraints, maximum * (1 - MARGIN))
        with pytest.raises(Refuted) as refusal:
            too_low.prove([], [])
        assert refusal.value.point in too_low.height.space
        assert too_low.height.at([refusal.value.point])[0] > too_low.U


SQUARE, CUBE, UNIT_SQUARE = box("xy"), box("xyz"), box("xy", "0")
WITH_A_LEVEL = UNIT_SQUARE | {"k": {"values": ["0", "1"]}}
DISC, SIMPLEX = ["x^2 + y^2 <= 1"], ["x + y + z == 1"]
KNOWN = {
    "inside": (["9 - (x - 0.3)^2 - (y + x/3)^2 - (z - y)^2/2"], CUBE, [], 81),
    "on an edge": (["5 + x - (y - 1/3)^2"], SQUARE, [], 36),
    "flat": (["sin(x + y)", "cos(x + y)"], SQUARE, [], 1),
    "a factor is ignored": (["2 - (x - 1/3)^2"], CUBE, [], 4),
    "a straight ridge": (["9 - (x - 2*y + 0.1)^2"], SQUARE, [], 81),
    "a curved ridge": (["3 - (x^2 + y^2 - 0.5)^2"], SQUARE, [], 9),
    "a ridge of an exponential": (["(x + y)*exp(-x - y)"], UNIT_SQUARE, [], math.exp(-2)),
    "a quartic peak": (["9 - (x - 1/3)^4 - (y - 1/7)^2"], SQUARE, [], 81),
    "a narrow peak": (["1 + 1/(1 + 1e6*((x - 0.3)^2 + (y + 0.7)^2))"], SQUARE, [], 4),
    "unlike scales": (["x*(2e9 - x)*y*(1e-6 - y)"], {"x": ["0", "2e9"], "y": ["0", "1e-6"]}, [], 6.25e10),
    "irrational ends": (["x*y"], {"x": ["0", "sqrt(2)"], "y": ["0", "pi"]}, [], 2 * math.pi**2),
    "a whole rim": (["x", "y"], SQUARE, DISC, 1),
    "a whole sphere": (["x", "y", "z"], CUBE, ["x^2 + y^2 + z^2 <= 0.5"], 0.5),
    "one point of a rim": (["1 + 3*x + 4*y"], box("xy", "-inf", "inf"), DISC, 36),
    "the inner rim of a ring": (["3 - x^2 - 2*y^2"], SQUARE, [*DISC, "x^2 + y^2 >= 0.3"], 2.7**2),
    "a corner of two circles": (["1 + y"], SQUARE, [*DISC, "(x - 1)^2 + y^2 <= 1"], (1 + 0.75**0.5) ** 2),
    "a rim, and a factor is ignored": (["200 + y*(4*y + 1)/4"], SQUARE, DISC, 201.25**2),
    "the tip of a cusp": (["2 - x + y"], SQUARE, ["y^2 <= x^3/4"], 4),
    "an isolated point": (["2 - x^2"], SQUARE, ["y^2 <= x^2*(x - 0.5)"], 4),
    "constraints that repeat each other": (["2 + x - y^2"], SQUARE, ["x <= y", "y <= x", "2*x <= 2*y"], 2.25**2),
    "convex along a ridge": (["19 - 4*(x + y - 0.3)^2 + (x - y)^2/4"], SQUARE, [], (19 + 1.7**2 * 4 / 15) ** 2),
    "a slanted side": (["x*y"], box("xy", "0", "inf"), ["x + 3*y <= 1"], 1 / 144),
    "a side that is no polynomial": (["x*y"], UNIT_SQUARE, ["y <= exp(-2*x)"], math.exp(-2) / 4),
    "a side with kinks": (["2 + x*y"], SQUARE, ["abs(x) + abs(y) <= 1"], 2.25**2),
    "a ratio, which has no value on a side": (["2 + x - y"], UNIT_SQUARE, ["x/y <= 2"], 6.25),
    "the middle of a simplex": (["x*y*z"], box("xyz", "0"), SIMPLEX, 27.0**-2),
    "a bound on a component": (["x*y*z"], {**UNIT_SQUARE, "z": ["0", "0.2"]}, SIMPLEX, 0.032**2),
    "a single point": (["x + 2*y"], SQUARE, ["x + y == 1", "x == y"], 2.25),
    "one factor with a gap": (["2 - x^2"], box("x"), ["(x - 0.1)^2 >= 0.25"], 1.84**2),
    "a slanted kink": (["min(x, 2*y)*(1 - y)*(2 - x)"], UNIT_SQUARE, [], (16 / 27) ** 2),
    "a root on a face": (["2 - sqrt(x) - (y - 1/3)^2"], UNIT_SQUARE, [], 4),
    "x·log x on a face": (["2 + x*log(x) - x - (y - 1/3)^2"], UNIT_SQUARE, [], 4),
    "a root beside its end": (["9 + sqrt(x) - 5*x - y"], UNIT_SQUARE, [], 9.05**2),
    "a cube root beside its end": (["9 + x^(1/3) - 3*x - y"], UNIT_SQUARE, [], (83 / 9) ** 2),
    "x·log x beside its end": (["9 - 2*x*log(x) - 4*x - y"], UNIT_SQUARE, [], (9 + 2 * math.exp(-3)) ** 2),
    "two roots that rise against each other": (["2 + sqrt(x) - 2*x - sqrt(y) + y/2"], UNIT_SQUARE, [], 2.125**2),
    "Becker's root on a simplex": (["1 + sqrt(x*y) - sqrt(x*z)"], box("xyz", "0"), SIMPLEX, 2.25),
    "0/0 at a corner": (["1 - x*y/(x + y) - x/2 - y/2"], UNIT_SQUARE, [], 1),
    "a logistic weight": (["4*expit(3*x + y)*expit(-3*x - y)*(2 + y)"], SQUARE, [], 9),
    "0/0 of a ridge": (["2 + sin(log(1 + x))/x - y"], UNIT_SQUARE, [], 9),
    "half-lines": (["x*y*exp(-x - 2*y)"], box("xy", "0", "inf"), [], math.exp(-4) / 4),
    "a rim for each level": (
        ["x", "y"],
        {**SQUARE, "k": {"values": ["1", "2"]}},
        ["x^2 + y^2 <= (1 + (k == 1))/4"],
        0.5,
    ),
    "levels at which a constraint has no value": (
        ["3 + x - y"],
        {"x": {"values": ["-1", "0", "1"]}, "y": {"values": ["-1", "0", "1"]}},
        ["x/y <= 2", "sqrt(y) <= 2"],
        9,
    ),
    "a disc with a root": (["1 + 3*x + 4*y"], box("xy", "-inf", "inf"), ["sqrt(x^2 + y^2) <= 2"], 121),
    "outside a disc with a root": (["3 - x^2 - 2*y^2"], SQUARE, ["0.5 <= sqrt(x^2 + y^2)"], 2.75**2),
    "a root below a side that may be negative": (["3 - y"], SQUARE, ["sqrt(x^2 + 0.25) <= y"], 6.25),
    "a root above a side that may be negative": (["2 - y"], box("y"), ["sqrt(y + 1.25) >= y"], 9),
    "a root that has no value on a part": (["3 - x - y^2"], SQUARE, ["sqrt(x + 0.5) <= 1"], 3.5**2),
    "an equality for each level": (
        ["x*y"],
        {**box("xy", "0", "2"), "k": {"values": ["0", "1", "2"]}},
        ["x + y == 1 + 2*(k == 1)"],
        1.5**4,
    ),
    "beside levels": (["k*x*y"], {**UNIT_SQUARE, "k": {"values": ["1", "2", "9"]}}, ["x + y <= 3 - k"], 1),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_maximum_is_proved_and_nothing_less(name):
    assert_maximum(*KNOWN[name])


@pytest.mark.parametrize("seed", range(16))
def test_a_drawn_peak_is_found_inside_and_on_any_boundary(seed, monkeypatch):
    """1 − (a convex function that is 0 at the peak) − (multiples of constraints that are 0 there) is largest there."""
    draw = random.Random(seed)
    names = "xy"
    peak = {name: draw.choice([-1, 1, *(round(draw.uniform(-1, 1), 3) for _ in range(4))]) for name in names}

    def through_peak():
        return "(" + " + ".join(f"{draw.uniform(-1, 1):.2f}*({name} - {at})" for name, at in peak.items()) + ")"

    slacks = [through_peak() + draw.choice(["", f" - {through_peak()}^2"]) for _ in range(draw.randrange(3))]
    bowls = [draw.choice(["{0}^2", "{0}^2", "{0}^2*(2 + x)"]).format(through_peak()) for _ in range(draw.randint(1, 3))]
    loss = " + ".join([*bowls, *(f"{draw.choice([0, 1, 3])}*({slack})" for slack in slacks)])
    arguments = [f"1 - ({loss})/400"], box(names), [f"{slack} >= 0" for slack in slacks]
    with ctx.workprec(192):
        inequality(*arguments, 1 + MARGIN).prove([], [])
        monkeypatch.setattr(budget, "MAX_WORK", 300_000)
        with pytest.raises(NotProved):
            inequality(*arguments, 1 - MARGIN).prove([], [])


@pytest.mark.parametrize("axis", [["-1", "1"], {"values": ["-1", "1"]}, {"values": ["-1", "0", "1"]}])
def test_a_first_order_model_in_many_factors_is_a_matter_of_its_corners(axis):
    names = [f"x{k}" for k in range(40)]
    rotated = [f"{a} {sign} {b}" for a, b in zip(names[::2], names[1::2], strict=True) for sign in "+-"]
    assert_maximum(["1", *rotated], dict.fromkeys(names, axis), [], 81)


def test_a_peak_between_the_levels_of_a_large_product_does_not_count():
    names = [f"x{k}" for k in range(30)]
    space = {name: {"values": ["0", "1", "3"]} for name in names}
    assert_maximum([*(f"{name}*(4 - {name})" for name in names), "(x0 == 1)"], space, [], 271)


def test_a_compared_factor_that_an_equality_replaces_keeps_its_levels(monkeypatch):
    monkeypatch.setattr(supremum, "MANY_SETTINGS", 1)
    monkeypatch.setattr(budget, "MAX_WORK", 100_000)
    levels = {"values": ["0", "1", "2", "3"]}
    constraints = ["j + k == 3", "x^2 <= 1 - 0.99*(k == 3) - 0.99*(j == 3)"]
    assert_maximum(["(j - k)*x"], {"x": ["0", "1"], "j": levels, "k": levels}, constraints, 1)


def test_an_equality_with_a_comparison_is_not_taken_for_linear_between_the_levels(monkeypatch):
    """At k = 0 and 1 it reads x = y, but the height is largest at k = 2."""
    monkeypatch.setattr(supremum, "MANY_SETTINGS", 1)
    space = {**UNIT_SQUARE, "k": {"values": ["0", "1", "2"]}}
    assert_maximum(["1 + x - y"], space, ["x == y + (k == 2)/2"], 2.25)


def test_a_rim_on_which_the_height_is_all_but_level_takes_little_work(monkeypatch):
    """The largest (x + y)² on the disc is 2."""
    monkeypatch.setattr(budget, "MAX_WORK", 150_000)
    arguments = ["x", "y", "1e-4*(x + y)"], SQUARE, DISC
    with ctx.workprec(192):
        inequality(*arguments, 1 + 2.1e-8).prove([], [])
        with pytest.raises(NotProved):
            inequality(*arguments, 1 + 1.99e-8).prove([], [])


def test_a_limit_from_outside_the_box_counts(monkeypatch):
    """At (0, 1) the limit is taken from below in both factors, so x/|x| is −1 there, and 1 everywhere else."""
    monkeypatch.setattr(budget, "MAX_WORK", 300_000)
    with ctx.workprec(192), pytest.raises(NotProved):
        inequality(["2 - x/abs(x)", "y"], UNIT_SQUARE, [], 9.0).prove([], [])


@pytest.mark.parametrize("formula", ["x*log(x)", "sqrt(x)*log(x)", "x*exp(-1/x)/x"])
def test_each_factor_moves_inwards_where_no_limit_moves_them_together(formula):
    f = inequality([f"2 + {formula} + y"], UNIT_SQUARE, [], 1.0).height.terms[0].f
    assert f.at((fmpq(0), fmpq(1))) == [3]
    assert f.limits == {(0, 1): (1, -1)}


def test_a_peak_that_is_a_limit_from_inside_counts():
    """At (0, 1) the regressor is 3."""
    assert_maximum(["2 + x*log(x) - x + y"], UNIT_SQUARE, [], 9)


@pytest.mark.parametrize(
    "formula", ["1e-30/(x + y - 1/3)", "1e-30*log(x*y)", "sqrt(x - y)", "(x - y)*log(x - y)", "1e-30*y*log(x)"]
)
def test_a_model_that_is_not_finite_on_the_whole_box_is_not_proved(formula, monkeypatch):
    monkeypatch.setattr(budget, "MAX_WORK", 100_000)
    with ctx.workprec(192), pytest.raises(NotProved):
        inequality([formula], UNIT_SQUARE, [], 4.0).prove([], [])


@pytest.mark.parametrize("power", ["max(x - 2, 0)^y", "(k == 1)^x*(1 - k)"])
def test_a_power_that_jumps_to_1_at_an_end_is_not_taken_for_its_limit(power, monkeypatch):
    """The height is at most 4, but where the power is 0⁰."""
    monkeypatch.setattr(budget, "MAX_WORK", 100_000)
    with ctx.workprec(192), pytest.raises(NotProved):
        inequality([f"1 + y + 9*{power}"], WITH_A_LEVEL, [], 4.01).prove([], [])


@pytest.mark.parametrize("formula", ["exp(-1/x)^k", "(k == 1)^k*sin(x)/x"])
def test_a_limit_never_puts_another_number_for_a_power_with_the_exponent_0(formula):
    """The boxes take it for 1."""
    f = inequality([formula], WITH_A_LEVEL, [], 1.0).height.terms[0].f
    with pytest.raises(Refuted, match="no finite value"):
        f.at((fmpq(0), fmpq(0), fmpq(0)))


@pytest.mark.parametrize("power", ["(0.5 + x/abs(x)/2)^y", "(x/abs(x))^(y - y + 1)"])
def test_a_path_on_which_a_box_sees_no_power_gives_no_limit(power):
    """From below in both factors, the first would be 0 and the second −1. Both are 1 on the square."""
    f = inequality([power], UNIT_SQUARE, [], 1.0).height.terms[0].f
    assert f.at((fmpq(0), fmpq(1))) == [1]
    assert f.limits == {(0, 1): (1, -1)}


def test_a_power_that_tends_to_1_has_its_limit():
    f = inequality(["(x^x - 1)/(x*log(x))", "x^k*sin(x)/x"], WITH_A_LEVEL, [], 1.0).height.terms[0].f
    assert all(abs(value - 1) < 1e-12 for value in map(arb, f.at((fmpq(0), fmpq(0), fmpq(0)))))


def test_a_proof_past_the_budget_is_undecided(monkeypatch):
    monkeypatch.setattr(budget, "MAX_WORK", 500)
    with ctx.workprec(192), pytest.raises(Undecided, match="budget"):
        inequality(*KNOWN["a curved ridge"][:3], 9.000001).prove([], [])


BELL = "exp(-(x + 2*y - 0.3)^2)"


def dimensions(regressors, space, constraints=()):
    height = inequality(regressors, space, list(constraints), 1.0).height
    setting = next(height.space.settings())
    with ctx.workprec(192):
        return sorted(
            len(face.free) for face in faces_with_the_maximum(height, setting, section(height.space, setting))
        )


@pytest.mark.parametrize("weight", ["sqrt(expit(u)*expit(-u))", "exp(u/2)", "normpdf(u)/sqrt(normcdf(u)*normcdf(-u))"])
def test_only_the_edges_are_left_of_a_first_order_model(weight):
    root = weight.replace("u", "(1 + 2*x + 3*y - z)")
    assert dimensions([root, *(f"{name}*{root}" for name in "xyz")], CUBE) == [1] * 12


@pytest.mark.parametrize(
    ("regressor", "space", "constraints"),
    [
        (f"x*y*{BELL}", SQUARE, []),
        (f"{BELL}*exp(-(x - y)^2)", SQUARE, []),
        (f"{BELL}/(2 + x)", SQUARE, []),
        ("x*exp(x + y + x*y)", SQUARE, []),
        ("x*abs(x + y)/(x + y)", SQUARE, []),
        (f"x*{BELL}", SQUARE, ["x^2 + y^2 <= 1"]),
        (f"x*{BELL}", box("xy", "0", "inf"), []),
    ],
)
def test_a_section_stays_whole_where_no_segment_is_sure(regressor, space, constraints):
    assert dimensions([regressor], space, constraints) == [2]


@pytest.mark.parametrize(
    ("regressor", "space", "constraints", "maximum"),
    [
        (f"(2 + x)*{BELL}", SQUARE, [], 9),
        ("exp(-(x + 2*y - z - 0.3)^2)", CUBE, [], 1),
        (f"(2 + x - 2*y)*{BELL}", SQUARE, ["x - 2*y <= 0.5"], 6.25),
        (f"(2 + x)*{BELL}*(1 - (z - 1/3)^2/4)", CUBE, [], 9),
        (f"(2 + x)*{BELL}*(1 + z)", CUBE, ["z^2 <= 0.25"], 20.25),
        ("(x + y)*exp(-x - y)*(2 + x)", {"x": ["0", "0.5"], "y": ["0", "2"]}, [], 6.25 * math.exp(-2)),
    ],
)
def test_the_faces_keep_the_maximum(regressor, space, constraints, maximum):
    assert_maximum([regressor], space, constraints, maximum)
