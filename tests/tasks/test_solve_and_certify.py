import itertools
import math
import threading

import numpy as np
import pytest
from flint import ctx
from pytest import approx
from reference import EXAMPLES, PUBLISHED, family, information, points, powers, random_design_points, random_family

import sdpdesign as sd
from sdpdesign.checker import supremum

INF = math.inf
SPIKE = ["1", "t/2 + 3*exp(-((t - 0.3)/1e-6)**2)"]
LOGISTIC = {"mean": "1/(1 + exp(-a - b*x))", "family": "binomial", "criterion": "D"}


def quadratic(names):
    return ["1", *names, *(f"{a}*{b}" for a, b in itertools.combinations_with_replacement(names, 2))]


def proved(problem, **options):
    result = sd.solve(problem, **options)
    assert (result.verdict, result.rigor) == ("optimal", "proved") and result.efficiency.lower >= 1 - 1e-9
    return result


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["id"])
def test_published_designs_are_matched_or_beaten(case):
    result = sd.solve(sd.Problem(**case["problem"]))
    known, name = case["best_known_value"], result.criterion
    gain = result.value - known if name == "D" else math.log(result.value / known) * (1 if name == "E" else -1)
    assert -1e-9 <= gain < 2e-4 and result.efficiency.lower >= 1 - 1e-9
    assert len(result.design.points) <= len(case["published"]["points"])
    assert result.rigor == "proved"
    assert result.singular == case.get("singular", False)


def test_a_optimal_designs_match_their_closed_forms():
    corners = proved(sd.Problem(["1", "x", "y"], {name: {"values": [-1, 1]} for name in "xy"}, "A"))
    assert corners.design.weights == approx([0.25] * 4) and corners.value == approx(3)
    parabola = proved(sd.Problem(powers(2), (-1, 1), "A"))
    assert parabola.design.weights == approx([0.25, 0.5, 0.25]) and parabola.value == approx(8)
    cube = proved(sd.Problem(quadratic("xyz"), {name: {"values": range(-3, 4)} for name in "xyz"}, "A"))
    assert cube.value == approx(3.120307, abs=5e-7)


@pytest.mark.parametrize(("criterion", "value"), [("D", -7.455395909), ("E", 0.2)])
def test_the_full_quadratic_on_a_fine_lattice(criterion, value):
    space = {name: {"range": [-1, 1], "levels": 21} for name in "xyz"}
    result = sd.solve(sd.Problem(quadratic("xyz"), space, criterion), prove=False)
    assert result.value == approx(value, abs=1e-9) and result.efficiency.lower >= 1 - 1e-9


def test_an_eigenvalue_that_is_tight_without_a_multiplier_does_not_stall_the_polish():
    space = {name: {"range": [-1.02, 1.02], "levels": 21} for name in "xyz"}
    assert sd.solve(sd.Problem(quadratic("xyz"), space), prove=False).efficiency.lower >= 1 - 1e-10


def test_d_optimal_points_of_a_polynomial_are_the_zeros_of_a_legendre_derivative():
    inner = np.polynomial.legendre.Legendre.basis(6).deriv().roots()
    assert points(proved(sd.Problem(powers(6), (-1, 1), "D")).design) == approx([-1, *inner, 1], abs=1e-8)


def test_i_optimality_averages_over_the_region():
    result = proved(sd.Problem(powers(2), (-1, 1), "I"))
    assert result.design.weights == approx([0.25, 0.5, 0.25]) and result.value == approx(32 / 15)
    # One point of prediction makes it c-optimality: extrapolating a line to 3 has variance 3².
    assert proved(sd.Problem(powers(1), (-1, 1), "I", region={"t": {"values": [3]}})).value == approx(9)


def test_the_average_of_i_optimality_includes_a_narrow_peak():
    problem = sd.Problem(["exp(-((t - 0.3)/1e-4)^2)"], (-1, 1), "I")
    assert proved(problem).value == approx(1e-4 * math.sqrt(math.pi / 2) / 2, rel=1e-9)


def test_a_subset_of_one_is_c_optimality_for_every_criterion():
    values = [proved(sd.Problem(powers(3), (-1, 1), name, subset=["t^3"])).value for name in "EAD"]
    assert values == approx([1 / 16, 16, -math.log(16)])  # T₃ = 4t³ − 3t


def test_standardizing_removes_the_scale_of_each_parameter():
    plain, scaled = (proved(sd.Problem(f, (0, 1), "E", standardized=True)) for f in (["1", "t"], ["1", "1e9*t"]))
    assert scaled.design.weights == approx(plain.design.weights) and scaled.value == approx(plain.value)
    # The best variances are 1 and 4, so with weight w at 0, KᵀM⁻¹K has this trace and determinant.
    w = np.linspace(0.01, 0.99, 98_001)
    trace, determinant = 1 / w + 1 / (4 * w * (1 - w)), 1 / (4 * w * (1 - w))
    assert plain.value == approx((2 / (trace + np.sqrt(trace**2 - 4 * determinant))).max(), rel=1e-8)


def test_the_design_does_not_depend_on_a_factors_unit():
    def michaelis_menten(unit):
        keys = {"mean": "a*x*y/((k + x)*(1 + y))", "parameters": {"a": 1, "k": 2 * unit}, "criterion": "D"}
        return sd.solve(sd.Problem(**keys, space={"x": [0, 3 * unit], "y": [0, 4]}))

    for unit in (1, 2.0**-30, 2.0**40):
        result = michaelis_menten(unit)
        assert np.array(result.design.points) / [unit, 1] == approx(np.array([[6 / 7, 4], [3, 4]]), rel=1e-7)
        assert result.rigor == "proved"


def test_levels_mixed_with_one_interval_are_proved():
    result = proved(sd.Problem(["1", "x", "g", "g*x"], {"x": [0, 1], "g": {"values": [0, 1]}}, "D"))
    assert result.design.points == ((0, 0), (0, 1), (1, 0), (1, 1)) and result.design.weights == approx([0.25] * 4)


def test_a_matrix_of_regressors_is_a_finite_space():
    result = proved(sd.Problem(np.array([[1, -1], [1, 0.2], [1, 1], [1, 0.5]]), criterion="D"))
    assert result.rows == (1, 3) and result.value == approx(0, abs=1e-12)


def test_a_tiny_weight_that_the_optimum_needs_is_kept():
    result = proved(sd.Problem(powers(1), (0, 1e6)))  # c* = (1, −2/T), and (2.9) puts 2/(T² + 4) at T
    assert result.design.weights[1] == approx(2e-12, rel=1e-3, abs=0) and not result.singular


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_e_optimal_polynomials_on_wide_intervals_reach_the_optimum(solver):
    parabola = proved(sd.Problem(powers(2), (-1e4, 1e4)), solver=solver)
    assert parabola.value == approx(1 - 1e-8, abs=1e-9)  # 1 − 1/a² for a² ≥ 2, as 0.75 is for a = 2
    assert len(proved(sd.Problem(powers(3), (-244.8, 244.8)), solver=solver).design.points) == 4


def test_an_optimum_that_is_not_unique_has_few_points():
    result = proved(sd.Problem(["1", "cos(t)", "sin(t)"], (0, "2*pi"), "D"))
    assert result.value == approx(-math.log(4)) and len(result.design.points) == 3


def test_a_support_point_may_lie_on_a_kink():
    assert points(proved(sd.Problem(["1", "t", "abs(t - 0.3)"], (-1, 1), "D")).design).tolist() == [-1, 0.3, 1]


def test_a_removable_singularity_inside_the_interval_is_proved():
    result = proved(sd.Problem(["1", "sin(t - 1)/(t - 1)"], (0, 3), "D"))
    assert points(result.design) == approx([1, 3], abs=1e-6)


def test_the_plain_optimum_on_a_grid_stays_on_it():
    result = proved(sd.Problem(powers(3), (-1, 1), "D"), grid=5)
    assert set(points(result.design)) <= {-1, -0.5, 0, 0.5, 1}
    assert result.value < proved(sd.Problem(powers(3), (-1, 1), "D")).value - 1e-3


@pytest.mark.parametrize(
    ("mean", "inner"),  # the D-optimal points of the logit and the probit model: Ford, Torsney and Wu (1992)
    [("expit(a + b*x)", 1.5434), ("1/(1 + exp(-a - b*x))", 1.5434), ("normcdf(a + b*x)", 1.1381)],
)
def test_binomial_models_are_proved_on_the_whole_line(mean, inner):
    result = proved(sd.Problem(**LOGISTIC | {"mean": mean}, parameters={"a": 0, "b": 1}, space=(-INF, INF)))
    assert points(result.design) == approx([-inner, inner], abs=5e-5)


def test_a_logistic_mean_that_rounds_to_one():
    problem = sd.Problem(**LOGISTIC, parameters={"a": 20, "b": 10}, space=(-5, 5))
    assert points(proved(problem).design) == approx([-2.15434, -1.84566], abs=5e-6)
    result = sd.certify(problem, sd.Design([-4.746680, -1.976591], [0.5, 0.5]))
    assert (result.verdict, result.rigor) == ("suboptimal", "proved")
    assert result.efficiency.upper == approx(3.3e-5, rel=0.02)


@pytest.mark.parametrize("mean", ["e0 + em*d^h/(ed^h + d^h)", "e0 + em/(1 + (ed/d)^h)", "e0 + em*expit(h*ln(d/ed))"])
def test_zero_times_log_zero_at_dose_zero(mean):
    result = proved(
        sd.Problem(mean=mean, parameters={"e0": 0, "em": 1, "ed": 25, "h": 2}, space=(0, 150), criterion="D")
    )

    def gradient(d):
        import mpmath as mp

        p = d**2 / (625 + d**2)
        return [1, p, -2 * p * (1 - p) / 25, p * (1 - p) * mp.log(d / 25) if d else 0]

    assert points(result.design)[[0, -1]].tolist() == [0, 150]
    assert result.value == approx(4 * math.log(information(gradient, result.design, "D")))


def test_any_name_is_the_users_to_use():
    parameters = dict.fromkeys(["e", "E", "S", "I", "gamma", "lambda", "θ", "pi"], 1)
    mean = " + ".join(f"{name}*x^{i}" for i, name in enumerate(parameters))
    assert proved(sd.Problem(mean=mean, parameters=parameters, space=(-1, 1), c="pi")).value == approx(64**2)  # T₇


def test_a_weight_formula_multiplies_the_information():
    result = proved(sd.Problem(powers(1), (0, INF), "D", weight="exp(-t)"))  # Karlin and Studden: Laguerre zeros
    assert points(result.design) == approx([0, 2], abs=1e-8) and result.value == approx(-2)


@pytest.mark.parametrize(
    ("regressors", "space", "design", "peak"),
    [
        (SPIKE, (-1, 1), [-1, 1], 0.3),
        (["1", "t/2 + 3*exp(-((t^3 - 0.3)/1e-6)^2)"], (-1, 1), [-1, 1], 0.3 ** (1 / 3)),
        (["1/(1 + t)", "1/(1 + t)^2 + 3*exp(-1e4*(sqrt(t) - 1234.5)^2)"], (0, INF), [0, 1], 1234.5**2),
    ],
)
def test_a_peak_that_no_grid_sees_is_found(regressors, space, design, peak):
    problem = sd.Problem(regressors, space, "D")
    assert points(proved(problem).design) == approx([design[0], peak], rel=1e-6)
    result = sd.certify(problem, sd.Design(design))
    assert (result.verdict, result.rigor) == ("suboptimal", "proved") and result.efficiency.upper < 0.3


def test_a_peak_too_narrow_for_doubles_is_undecided():
    result = sd.solve(sd.Problem(["1", "t/9 + exp(-((t - 0.3)/1e-20)^2)"], (0, 3)))
    assert (result.verdict, result.rigor, result.efficiency.lower) == ("undecided", "numerical", 0)
    assert "0.3" in result.reason and result.certificate is None


def test_a_spent_budget_is_never_called_optimal(monkeypatch):
    monkeypatch.setattr(supremum, "MAX_PIECES", 2)
    problem = sd.Problem(sd.rational([-1, -2]), (0, INF))
    result = sd.solve(problem)
    assert (result.verdict, result.rigor) == ("undecided", "numerical") and "2 pieces" in result.reason
    poor = sd.certify(problem, sd.Design([0, 1, 2, 3]))  # a better design needs no inequality
    assert (poor.verdict, poor.rigor, poor.efficiency.lower) == ("suboptimal", "proved", 0)


@pytest.mark.parametrize("seed", range(16))
def test_the_enclosure_contains_the_efficiency_from_mpmath(seed):
    keys, criterion = random_family(seed), "EcAD"[seed // 4]
    c = [1] * (keys["s"] + 2 * len(keys["b"])) if criterion == "c" else None
    problem, design = sd.Problem(**keys, criterion=criterion, c=c), sd.Design(*random_design_points(seed, keys))
    result = sd.certify(problem, design)
    best = sd.Design(
        [[float(x)] for (x,) in result.certificate["better"]["points"]],
        [*map(float, result.certificate["better"]["weights"])],
    )
    share = information(family(**keys), design, criterion, c) / information(family(**keys), best, criterion, c)
    assert result.rigor == "proved" and result.efficiency.lower <= share <= result.efficiency.upper * (1 + 1e-13)
    assert result.efficiency.upper - result.efficiency.lower < 1e-8
    assert sd.check(result.certificate, problem).valid


def test_a_suboptimal_plan_gets_its_cost_in_runs_and_a_better_plan():
    result = sd.certify(sd.Problem(powers(1), (-1, 1), c=[0, 1]), sd.Design([-1, 0, 1], counts=[3, 4, 3]))
    assert result.efficiency.lower <= 0.6 <= result.efficiency.upper  # the variance of the slope is 1/0.6
    assert (result.extra_runs, result.better.points) == (7, ((-1,), (1,))) and result.runs_factor == approx(1 / 0.6)
    assert (result.exact.points, result.exact.counts) == (((-1,), (1,)), (5, 5))


def test_rounded_weights_are_normalised_with_a_note():
    result = sd.certify(sd.Problem(powers(2), (-1, 1), "D"), sd.Design([-1, 0, 1], [0.33] * 3))
    assert result.verdict == "optimal" and "0.99" in result.notes[0] and sum(result.design.weights) == approx(1)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (sd.Design([-1, 1.0000000001], [0.5, 0.5]), "outside the design space"),
        (sd.Design([-1, 1], [0.5, 0.9]), "sum to 1.4"),
        (sd.Design([[-1, 0], [1, 0]]), "2 columns"),
        (sd.Design([-1, 1], factors=["dose"]), "dose"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(design, cause):
    with pytest.raises(sd.InputError, match=cause):
        sd.certify(sd.Problem(powers(1), (-1, 1)), design)


def test_a_singular_design_typed_to_four_digits_is_repaired():
    problem = sd.load(EXAMPLES / "one_compartment.toml", c="s*(1/e - 1/a)")
    result = sd.certify(problem, sd.Design([0.2327, 17.633], [0.0135, 0.9865]))
    assert (result.verdict, result.rigor, result.to_dict()["value"]) == ("suboptimal", "proved", None)
    assert result.efficiency.upper < 1e-20 and "cannot estimate" in str(result)
    assert result.repaired.efficiency.lower > 0.9999 and result.repaired.rigor == "proved"
    assert points(result.repaired.design) == approx([0.2327, 17.633], rel=1e-3)
    best = proved(problem)
    again = sd.certify(problem, best.design)
    assert (again.verdict, again.repaired, again.singular) == ("optimal", None, True) and "1e-10" in again.notes[0]


def test_an_exactly_estimable_singular_design_needs_no_completing_points():
    result = sd.certify(sd.Problem(powers(2), (-1, 1), c=[0, 1, 0]), sd.Design([-0.5, 0.5]))
    assert result.efficiency.lower <= 0.25 <= result.efficiency.upper < 0.25 + 1e-10
    assert result.singular and len(result.certificate["design"]["points"]) == 2


@pytest.mark.parametrize("criterion", "EAD")
def test_too_few_points_have_no_efficiency(criterion):
    result = sd.certify(sd.Problem(powers(2), (-1, 1), criterion), sd.Design([-1, 1]))
    assert (result.verdict, result.rigor, result.singular) == ("suboptimal", "proved", True)
    assert "2 points for 3 parameters" in result.notes[0] and points(result.repaired.design).tolist() == [-1, 1, 0]
    assert result.efficiency.upper < 1e-8 < result.repaired.efficiency.lower


def test_the_callers_precision_neither_matters_nor_changes_in_any_thread():
    values = []

    def work():
        values.append(sd.solve(sd.Problem(sd.rational([-1.001, -0.999]), (0, 20))).value)

    with ctx.workprec(10):
        threads = [threading.Thread(target=work) for _ in range(3)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert ctx.prec == 10
    assert values == approx([6.660196e-22] * 3, rel=1e-4, abs=0)


def test_a_users_point_on_a_missed_peak_corrects_even_a_numerical_optimum():
    problem = sd.Problem(lambda t: [1, t / 2 + 3 * math.exp(-(((t - 0.3) / 1e-6) ** 2))], (-1, 1), "D")
    result = sd.certify(problem, sd.Design([1, 0.3]))
    assert result.verdict == "suboptimal" and result.efficiency.upper == approx((2.65 / 3.65), rel=1e-6)


def test_a_result_on_a_grid_says_that_it_holds_there_only():
    assert "on the grid only" in str(sd.solve(sd.Problem(powers(3), (-1, 1), "D"), grid=5))


def test_points_on_either_side_of_a_jump_are_shown_apart():
    keys = {"mean": "a + b*x + c*abs(x - k)", "parameters": {"a": 0, "b": 1, "c": 1, "k": 4}, "criterion": "D"}
    result = sd.solve(sd.Problem(**keys, space=(0, 10)))
    assert "3.99999999" in str(result.design) and "jump at x = 4" in str(result)


def test_a_plan_that_only_whole_runs_hold_back_is_told_so():
    problem = sd.Problem(powers(1), (-1, 1), "D")
    result = sd.certify(problem, sd.solve(problem, runs=5).exact)
    assert result.efficiency.upper == approx(0.96**0.5) and "No better plan of 5 runs" in result.notes[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda problem: sd.solve("problem.toml"),
        lambda problem: sd.certify(problem, [0, 1]),
        lambda problem: sd.check(EXAMPLES / "counterexample.json", "problem.toml"),
        lambda problem: sd.check(problem),
        lambda problem: sd.write_design("design.csv", problem),
        lambda problem: sd.read_design("design.csv", problem),
        lambda problem: sd.plot(sd.solve(problem), 5),
        lambda problem: sd.load_map(None),
        lambda problem: sd.load(5),
        lambda problem: problem.at([1]),
    ],
)
def test_an_argument_of_the_wrong_type_is_an_input_error(call):
    with pytest.raises(sd.InputError, match="expected"):
        call(sd.Problem(powers(1), (-1, 1)))


@pytest.mark.parametrize(
    ("mean", "plain", "parameters", "space"),
    [
        ("g + (1 - g)*(1 - exp(-b*d^k))", "1 - (1 - g)*exp(-b*d^k)", {"g": 0.05, "b": 0.01, "k": 2}, (0, 100)),
        ("expit(b*(d - a))^s", "exp(-s*log(1 + exp(b*(a - d))))", {"a": 0, "b": 1, "s": 2}, (-10, 10)),
        ("d^h/(e^h + d^h)", "1/(1 + (e/d)^h)", {"e": 10, "h": 2}, (0, INF)),
    ],
)
def test_a_probability_is_proved_however_it_is_written(mean, plain, parameters, space):
    first, second = (
        proved(sd.Problem(**LOGISTIC | {"mean": text}, parameters=parameters, space=space)) for text in (mean, plain)
    )
    assert first.value == approx(second.value, abs=1e-9)


@pytest.mark.parametrize("names", ["xyzu", "xyzuv"])
def test_an_e_optimal_factorial_has_no_dust_and_no_redundant_point(names):
    result = sd.solve(sd.Problem(quadratic(names), {name: {"values": [-1, 0, 1]} for name in names}), prove=False)
    assert result.value == approx(0.2, rel=1e-9) and min(result.design.weights) > 1e-6  # Galil and Kiefer (1977)
    rows = np.array(
        [[1, *p, *(a * b for a, b in itertools.combinations_with_replacement(p, 2))] for p in result.design.points]
    )
    assert np.linalg.matrix_rank(np.einsum("ni,nj->nij", rows, rows).reshape(len(rows), -1)) == len(rows)


@pytest.mark.parametrize(("degree", "space"), [(3, (-1000, 1000)), (4, (-519, 959)), (5, (-1600, 1600))])
def test_a_flat_e_optimum_has_no_clusters(degree, space):
    result = proved(sd.Problem(powers(degree), space))
    assert len(result.design.points) == degree + 1
