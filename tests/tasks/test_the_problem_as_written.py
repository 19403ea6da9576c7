"""What is proved is about the user's own formulas and numbers, with nothing rounded on the way."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from pytest import approx
from reference import EXAMPLES, points, powers

import sdpdesign as sd

INF = math.inf


def proved(problem):
    result = sd.solve(problem)
    assert (result.verdict, result.rigor) == ("optimal", "proved") and result.efficiency.lower >= 1 - 1e-9
    return result


def as_printed(design):
    rows = np.array([[float(cell) for cell in line.split()] for line in str(design).splitlines()[1:]])
    return (
        sd.Design(rows[:, :-1], rows[:, -1]) if design.counts is None else sd.Design(rows[:, :-1], counts=rows[:, -1])
    )


@mp.workdps(60)
def mean_variance_of_interpolation(nodes, lo, hi):
    """With one run at each of n points, the variance at t is n·Σ ℓᵢ(t)²."""
    nodes = [mp.mpf(str(x)) for x in nodes]

    def variance(t):
        return len(nodes) * sum(mp.fprod((t - y) / (x - y) for y in nodes if y != x) ** 2 for x in nodes)

    return float(mp.quad(variance, [mp.mpf(str(lo)), mp.mpf(str(hi))]) / (mp.mpf(str(hi)) - mp.mpf(str(lo))))


@pytest.mark.parametrize("prove", [True, False])
@pytest.mark.parametrize("step", [0.005, 5e-6])
def test_a_narrow_region_keeps_its_faint_directions(step, prove):
    nodes = [round(0.5 + step * i, 9) for i in range(7)]
    result = sd.certify(sd.Problem(powers(6), (-1, 1), "I", region=(0.5, nodes[-1])), sd.Design(nodes), prove=prove)
    assert result.value == approx(mean_variance_of_interpolation(nodes, 0.5, nodes[-1]), rel=1e-12)
    assert result.value == approx(11.076, abs=5e-4) and result.efficiency.upper < 0.1
    assert (result.verdict, result.rigor) == ("suboptimal", "proved" if prove else "numerical")


def test_a_narrow_region_beside_a_second_interval_has_the_same_value():
    nodes = [round(0.5 + 0.005 * i, 9) for i in range(7)]
    problem = sd.Problem(powers(6), {"t": [-1, 1], "y": [0, 1]}, "I", region={"t": [0.5, 0.53]})
    result = sd.certify(problem, sd.Design([[t, 0] for t in nodes], [1 / 7] * 7))
    assert result.value == approx(mean_variance_of_interpolation(nodes, 0.5, 0.53), rel=1e-9)


@pytest.mark.parametrize(
    ("regressor", "region", "square"),  # the mean of the regressor's square, whose largest value on [0, 1] is 1
    [
        ("sqrt(t)", (0, 1), 1 / 2),
        ("t^0.1", (0, "1/pi"), math.pi**-0.2 / 1.2),
        ("1/2 + abs(t^2 - 1/2)", (0, 1), float(mp.quad(lambda t: (0.5 + abs(t * t - 0.5)) ** 2, [0, mp.sqrt(0.5), 1]))),
        ("exp(1)*t*log(t)", (0, 1), 2 * math.e**2 / 27),
        ("exp(1 - 1/t)", (0, 1), float(mp.e**2 * mp.expint(2, 2))),
    ],
)
def test_the_mean_over_a_region_is_enclosed_up_to_rough_ends_and_kinks(regressor, region, square):
    assert proved(sd.Problem([regressor], (0, 1), "I", region=region)).value == approx(square, rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "where"),
    [
        ({"model": "rational", "b": [0], "region": (-1, 5)}, "t = 0"),
        ({"regressors": ["1", "1/(t^2 - 0.5)"], "region": (0, 5)}, "t = 0.7071"),
        ({"regressors": ["1", "log(t)"], "region": (-1, 5)}, "t = -1"),
        ({"regressors": ["1", "1/t"], "region": {"t": {"values": [0, 1]}}}, "t = 0"),
    ],
)
def test_a_pole_in_the_region_is_bad_input(keys, where):
    with pytest.raises(sd.InputError, match=f"{where}.*in the region"):
        sd.solve(sd.Problem(**keys, space=(1, 5), criterion="I"))


@pytest.mark.parametrize(
    "one", ["cosh(400)^2-sinh(400)^2", "(sin(1)^2 + cos(1)^2 - 1 + 1e-400)*1e400", "(1e500 + pi) - 1e500 - pi + 1"]
)
def test_a_constant_that_cancels_keeps_its_value(one):
    assert proved(sd.Problem(powers(1), (0, 1), c=[1, one])).design.points == ((1,),)
    assert proved(sd.Problem(["1", "k*t"], (0, 1), "D", constants={"k": one})).value == approx(-math.log(4))


def test_irrational_levels_and_ends_are_in_the_design_exactly():
    result = proved(sd.Problem(powers(1), {"t": {"values": ["-sqrt(2)", 0, "sqrt(2)"]}}, "D"))
    assert result.certificate["design"]["points"] == [["-sqrt(2)"], ["sqrt(2)"]] and result.value == approx(math.log(2))
    assert proved(sd.Problem(["1", "sqrt(pi - t)"], (0, "pi"), "D")).value == approx(math.log(math.pi / 4))
    circle = {"t": {"range": [0, "2*pi"], "levels": 7}}
    assert proved(sd.Problem(["1", "sin(t)", "cos(t)"], circle, "D")).value == approx(-math.log(4))


def test_a_singular_design_for_an_irrational_c_needs_no_completing_points():
    result = proved(sd.Problem(powers(2), (-1, 1), c=[0, "sqrt(3)", 0]))
    assert result.value == approx(3) and result.singular and not result.notes


def test_a_fraction_in_a_table_is_not_rounded(tmp_path):
    (tmp_path / "grid.csv").write_text("t\n1/3\n1\n")
    for table in (tmp_path / "grid.csv", {"t": [Fraction(1, 3), 1]}, {"t": ["1/3", "1"]}):
        result = proved(sd.load(None, regressors=["1", "t"], candidates=table, c=[3, 1]))
        assert result.certificate["design"]["points"] == [["1/3"]] and not result.notes


def test_whole_runs_have_their_exact_shares():
    result = sd.certify(sd.Problem(powers(2), (-1, 1), "D"), sd.Design([-1, 0, 1]))
    assert result.certificate["design"]["weights"] == ["1/3"] * 3


@pytest.mark.parametrize("offset", [0, 2_000, 10**6])
def test_the_verdict_is_about_the_candidate_before_it_is_rounded(offset):
    x = f"(t - {offset} - 1/3)"
    problem = sd.Problem(["1", x, f"{x}^2"], (f"{offset}.33", f"{offset} + 1/3 + 1/300"), c=[1, 0, 0])
    report = sd.compare(problem)
    assert (report.verdict, report.rigor) == ("coincides", "proved") and report.candidate.value == approx(1)
    assert sd.certify(problem, report.optimum.design).verdict == "optimal"


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "rational", "b": [-1], "s": 1, "space": (0, INF)},
        {"regressors": ["1", "sqrt(t)", "t"], "space": (0, 1)},
        {"regressors": powers(2), "space": {"t": {"values": [-1, -0.5, 0, 0.7, 1]}}},
        {"regressors": powers(2), "space": (0, "sqrt(2)"), "standardized": True},
    ],
    ids=["infinity", "rough end", "levels", "standardized"],
)
def test_the_true_candidate_is_enclosed_on_every_kind_of_space(keys):
    report = sd.compare(sd.Problem(**keys))
    assert (report.verdict, report.rigor, report.conditions.lemma_2_2.rigor) == ("coincides", "proved", "proved")


def test_a_verdict_on_chebyshev_points_that_are_not_enclosed_is_numerical():
    report = sd.compare(sd.Problem(["sin(t)^2"], (0.5, 5)))  # it is 1 at two points
    assert (report.verdict, report.rigor, report.candidate.rigor) == ("coincides", "numerical", "proved")
    assert "(numerical)" in report.headline() and "could not be enclosed" in report.reason


@pytest.mark.parametrize(
    ("b", "status"),
    [
        (["-10-sqrt(2)", -10, "-10+sqrt(2)"], "fails"),
        (["-10-log(6)", -10, "-10+log(2)+log(3)"], "unknown"),
        (["-10-sqrt(2)", -10, "-10+sqrt(2)+1e-200"], "holds"),
    ],
)
def test_lemma_3_3_sees_an_irrational_zero_or_says_that_it_cannot(b, status):
    lemma = sd.chebyshev.lemma_3_3(sd.Problem(sd.rational(b), (0, INF), c=[0, 0, 1, 0, 0, 0]))
    assert (lemma.status, lemma.rigor) == (status, "numerical" if status == "unknown" else "proved")


def test_lemma_2_3_is_not_decided_by_the_rounding_of_an_irrational_b():
    # Lemma 4.1(ii): the condition for j = 1 holds up to b2/b1 = 1/3, and fails just past it.
    for shift, status in (("+ 1e-150", "fails"), ("- 1e-150", "holds")):
        system = sd.chebyshev.System(sd.Problem(sd.rational(["-3*pi", f"-pi {shift}"]), (0, INF)))
        assert (system.subsystem(1, witnessed=False).status, system.subsystem(1, False).rigor) == (status, "proved")


def test_values_of_b_that_cannot_be_told_apart_are_refused():
    with pytest.raises(sd.InputError, match="equal"):
        sd.Problem(sd.rational(["-log(6)", "-log(2)-log(3)"]), (0, INF))


def test_remark_2_4_moves_the_entries_of_b_and_not_constants_of_their_names():
    swapped = sd.Problem(model="rational", b=["b2", "b1"], constants={"b1": -1, "b2": -1.5}, space=(0, INF))
    plain = sd.Problem(sd.rational([-1.5, -1]), (0, INF))
    for j in (1, 3):
        example = sd.chebyshev.remark_2_4(swapped, j)
        assert example == sd.chebyshev.remark_2_4(plain, j)
        with mp.workdps(60):
            rows = [
                [[1 / (mp.mpf(t) - b) ** k for b in example.b for k in (1, 2)] for t in side]
                for side in (example.witness.positive, example.witness.negative)
            ]
            assert [mp.sign(mp.det(mp.matrix([row[: j - 1] + row[j:] for row in F]))) for F in rows] == [1, -1]


@pytest.mark.parametrize("prove", [True, False])
def test_a_limit_that_stands_for_a_listed_point_is_named(prove):
    problem = sd.Problem(["1", "x/(x+y)"], candidates={"x": [0, 1, 0], "y": [0, 0, 1]}, criterion="D")
    result = sd.solve(problem, prove=prove)
    assert "x = 0, y = 0" in result.notes[0] and "along x = 0 + ε, y = 0 + ε" in result.notes[0]
    assert not prove or "along x = 0 + ε, y = 0 + ε" in sd.check(result.certificate).statement


@pytest.mark.parametrize(
    "problem",
    [
        sd.Problem(["1", "exp(-(t-1000000.12345)^2)"], (0, 2_000_000), "D"),
        sd.Problem(["1", "y*exp(-(t-1000000.12345)^2)"], {"t": [0, 2_000_000], "y": {"values": ["1/7", "pi"]}}, "D"),
        sd.Problem(powers(2), ("-pi", "2*pi"), "A"),
        sd.load(EXAMPLES / "rational.toml"),
        sd.load(EXAMPLES / "one_compartment.toml", c="s*(1/e - 1/a)"),
    ],
    ids=["offset", "levels", "ends", "double eigenvalue", "singular"],
)
def test_the_printed_design_has_the_stated_efficiency(problem):
    result = sd.solve(problem, runs=11)
    assert sd.certify(problem, as_printed(result.design)).efficiency.lower >= result.efficiency.lower - 1e-10
    plan = sd.certify(problem, as_printed(result.exact.design))
    assert plan.efficiency.upper == approx(result.exact.efficiency, rel=2e-5)


def test_a_design_that_needs_no_more_digits_is_printed_with_seven():
    assert points(as_printed(sd.solve(sd.load(EXAMPLES / "michaelis_menten.toml")).design)).tolist() == [0.8571429, 3]


def test_a_point_of_the_region_means_the_same_limit_as_in_the_space():
    problem = sd.Problem(["1", "t + abs(t - 1)/(t - 1)"], (0, 1), "I", region={"t": {"values": [1]}})
    result = sd.certify(problem, sd.Design([0, 1], [0.4, 0.6]))
    assert result.value == approx(1 / 0.6) and result.efficiency.upper == approx(0.6) and result.rigor == "proved"


def test_changing_the_callers_tables_later_does_not_change_the_problem():
    constants, space = {"z": 1}, {"t": [-1, 1]}
    problem = sd.Problem(["1", "z*t"], space, "D", constants=constants)
    constants["z"], space["t"][1] = 2, 5
    for same in (problem, problem.replace(criterion="D")):
        assert sd.certify(same, sd.Design([0, 1])).value == approx(-math.log(4))


def test_a_long_integer_beside_floats_is_not_rounded():
    assert proved(sd.Problem(matrix=[[2**53 + 3, 2**53], [1.0, 1]], criterion="D")).value == approx(math.log(9 / 4))


def test_levels_of_a_region_that_may_be_equal_are_refused():
    with pytest.raises(sd.InputError, match="cannot be told apart"):
        sd.Problem(["t"], (0, 3), "I", region={"t": {"values": [0, "sqrt(8)", "2*sqrt(2)"]}})


@pytest.mark.parametrize(
    ("regressor", "limit"),
    [("(t-1)/t^2/log(t^pi)", 1 / math.pi), ("(t^sqrt(2)-1)/(t-1)/t^2", 2**0.5), ("sin(pi*t)/(1-t)", math.pi)],
)
def test_a_constant_that_is_exactly_zero_is_not_divided_by(regressor, limit):
    result = proved(sd.Problem([regressor], {"t": {"values": [1, 2.5]}}, "D"))
    assert result.design.points == ((1,),) and result.value == approx(2 * math.log(limit))


def test_a_regressor_with_a_value_keeps_it_where_another_means_a_limit():
    space = {"t": {"values": [0, 0.25, 0.5]}}
    values = [proved(sd.Problem(["0^t*9+t", square], space, "D")).value for square in ("t^2", "t^3/t")]
    assert values == approx([math.log((9 * 0.25) ** 2 / 4)] * 2)


def test_a_mean_that_is_undefined_in_a_term_without_parameters_is_refused():
    with pytest.raises(sd.InputError, match="mean is not defined"):
        sd.solve(sd.Problem(mean="a*t + b*t^2 + log(t)", parameters={"a": 1, "b": 1}, space=(-2, -1)))


def test_standardizing_d_changes_the_value_by_the_best_variances_alone():
    problem, design = sd.Problem(["1", "exp(t)", "t"], (0, 1), "D"), sd.Design([0, 0.01, 0.02])
    best = [sd.solve(problem.replace(c=unit)).value for unit in np.eye(3, dtype=int)]
    plain, scaled = (sd.certify(problem.replace(standardized=flag), design) for flag in (False, True))
    assert scaled.value == approx(plain.value + np.log(best).sum(), abs=1e-8)
    assert scaled.efficiency.lower == approx(plain.efficiency.upper, rel=1e-8) and scaled.rigor == "proved"
    proved(sd.Problem(powers(3), (0, 10), "D", standardized=True))


@pytest.mark.parametrize(
    ("mean", "family", "reach"),
    [("a + b*x^2 + x/2", "poisson", (0, 1)), ("expit(a - 7 + b*x)", "binomial", (-INF, INF))],
)
def test_an_offset_inside_a_mean_changes_nothing(mean, family, reach):
    keys = {"parameters": {"a": 5, "b": 1}, "family": family, "criterion": "D"}
    moved = sd.Problem(
        mean=mean.replace("*x", "*(t - 123456)").replace(" x/", " (t - 123456)/"),
        space=[x + 123456 for x in reach],
        **keys,
    )
    assert proved(moved).value == approx(proved(sd.Problem(mean=mean, space=reach, **keys)).value, abs=1e-9)


@pytest.mark.parametrize("one", ["(cosh(400)^2 - sinh(400)^2)", "(exp(1e-60) - 1)*1e60"])
def test_a_constant_that_cancels_inside_a_formula_keeps_its_value(one):
    assert proved(sd.Problem(powers(1), (0, INF), "D", weight=f"exp(-{one}*t)")).value == approx(-2)


def test_a_model_too_small_to_write_down_is_refused():
    with pytest.raises(sd.InputError, match="Rescale"):
        sd.solve(sd.Problem(powers(1), (0, 1), weight="normpdf(10000)"))


@pytest.mark.parametrize(
    ("mean", "parameters", "keys", "end"),
    [
        ("a + b*U^2 + k*U", {"a": 2, "b": 3, "k": 0.5}, {"family": "poisson", "criterion": "D"}, "+ 1"),
        ("a*U^h/(b^h + U^h)", {"a": 1, "b": 0.5, "h": "69/70"}, {"subset": ["a"]}, None),
        ("a*U^h/(b^h + U^h)", {"a": "69/14", "b": 0.5, "h": 2}, {}, None),
    ],
)
def test_an_offset_and_a_far_support_point_take_few_pieces(monkeypatch, mean, parameters, keys, end):
    """Shifting the factor changes no information, so the value is that of the model at 0."""
    monkeypatch.setattr("sdpdesign.checker.supremum.MAX_PIECES", 1000)
    values = []
    for start in ("0", "2000 + 1/3"):
        space = {"t": (start, f"{start} {end}" if end else INF)}
        problem = sd.Problem(mean=mean.replace("U", f"(t - ({start}))"), parameters=parameters, space=space, **keys)
        values.append(proved(problem).value)
    assert values[0] == approx(values[1], rel=2e-9)
