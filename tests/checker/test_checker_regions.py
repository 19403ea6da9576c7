"""What is proved for boxes, against closed forms, and what the checker refuses."""

import copy
import math

import pytest
from flint import fmpq

import sdpdesign as sd
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.maps import tiling

HALF_LINE = (0, math.inf)
QUADRATIC = {"regressors": ["1", "t", "t^2"], "space": ("-w", "w"), "constants": {"w": 1}}


def tiled(problem, resolution=1 / 64, **over):
    region = tuple(tuple(number(str(end)) for end in ends) for ends in over.values())
    job = tiling.Job(problem, tuple(over), region, resolution)
    findings, pending = [], [region]
    while pending:
        found, more = tiling.work_on(job, pending.pop())
        findings += found
        pending += more
    return findings, tiling.certificate_of(job, findings)


def assert_changes_at(findings, boundary, below, above):
    for finding in findings:
        lo, hi = map(float, finding.box[0])
        assert finding.verdict == (below if hi < boundary else above if lo > boundary else "undecided")


def valid(certificate, problem=None):
    return sd.check(certificate, problem, jobs=1).valid


@pytest.fixture(scope="module")
def quadratic():
    return tiled(sd.Problem(**QUADRATIC), w=(1, 2))


@pytest.fixture
def certificate(quadratic):
    return copy.deepcopy(quadratic[1])


def test_the_quadratic_changes_at_the_root_of_two(quadratic, certificate):
    """Melas (2000): the Chebyshev design of quadratic regression on [−w, w] is E-optimal just if w ≤ √2."""
    assert_changes_at(quadratic[0], math.sqrt(2), "coincides", "differs")
    result = sd.check(certificate)
    assert result.valid and result.efficiency is None
    assert result.shares == {"coincides": 26 / 64, "differs": 37 / 64, "undecided": 1 / 64, "inadmissible": 0}
    assert "w ∈ [1, 2]" in result.statement and "no other such points" in result.statement


def test_the_ray_of_the_paper_changes_at_its_critical_scale():
    problem = sd.Problem(model="rational", b=["-k", "-0.1*k"], constants={"k": 1}, space=HALF_LINE)
    findings, certificate = tiled(problem, 1e-6, k=(0.21, 0.22))
    assert_changes_at(findings, sd.chebyshev.critical_scale(0.1), "differs", "coincides")
    assert valid(certificate, problem)


@pytest.mark.parametrize(
    ("ends", "boundary", "verdicts"),
    [((0.62, 0.64), 0.6297930134, ("coincides", "differs")), ((0.92, 0.924), 0.9221502848, ("differs", "coincides"))],
)
def test_the_boundaries_for_the_first_coefficient(ends, boundary, verdicts):
    problem = sd.Problem(model="rational", b=["-1-z", "-1+z"], constants={"z": 0.5}, space=HALF_LINE, c=[1, 0, 0, 0])
    findings, certificate = tiled(problem, z=ends)
    assert_changes_at(findings, boundary, *verdicts)
    assert valid(certificate)


@pytest.mark.parametrize(
    ("keys", "over"),
    [
        ({"model": "rational", "b": [-1], "s": 1, "space": HALF_LINE}, {"b1": (-1.2, -1)}),
        ({"model": "exponential", "b": [-1, -3], "s": 1, "space": HALF_LINE}, {"b1": (-1.1, -1)}),
        ({"model": "logistic", "b": [0], "a": [2], "space": (-3, 4)}, {"b1": (0, 0.1), "a1": (2, 2.1)}),
        ({"model": "logarithmic", "b": [-1], "s": 1, "space": (0, "T"), "constants": {"T": 5}}, {"T": (4, 5)}),
        ({"phi": "t^b", "b": [0.5], "s": 1, "space": (0, 2)}, {"b1": (0.3, 0.8)}),
    ],
)
def test_boxes_agree_with_the_conic_solver(keys, over):
    problem = sd.Problem(**keys)
    findings, certificate = tiled(problem, 1 / 16, **over)
    decided = [finding for finding in findings if finding.verdict != "undecided"]
    assert len(findings) - len(decided) <= 1 and valid(certificate)
    for finding in {finding.reason: finding for finding in decided}.values():
        centre = {name: (lo + hi) / 2 for name, (lo, hi) in zip(over, finding.box, strict=True)}
        assert sd.compare(problem.at(centre)).verdict == finding.verdict


def test_mixed_signs_alone_do_not_give_differs():
    """The constant 1 is a second extremal polynomial here, and the candidate is optimal."""
    problem = sd.Problem(model="rational", s=1, b=[-1], space=(0, 10), c=[1, 0.5, 0.4])
    assert sd.compare(problem).verdict == "coincides"
    findings, _ = tiled(problem, b1=(-1.01, -0.99))
    assert {finding.verdict for finding in findings} == {"undecided"}
    _, certificate = tiled(sd.Problem(model="rational", s=1, b=[-1], space=(0, 10), c=[0, 0, 1]), b1=(-1.01, -0.99))
    for t in range(11):
        for box in certificate["boxes"]:
            box.update(verdict="differs", evidence={"at": str(t)})
        assert not valid(certificate, problem)


@pytest.mark.parametrize(
    ("b", "ends", "first", "last"), [([-1], (-0.3, 0.2), 0, 1), ([-1, -2], (-2.001, -1.999), -2, -2)]
)
def test_a_pole_in_the_space_or_equal_poles_get_no_verdict(b, ends, first, last):
    findings, _ = tiled(sd.Problem(model="rational", b=b, space=(0, 5)), 1 / 8, b1=ends)
    touching = [finding for finding in findings if finding.box[0][0] <= last and finding.box[0][1] >= first]
    assert touching and all(finding.verdict in ("undecided", "inadmissible") for finding in touching)


def test_a_missing_or_doubled_box_is_refused(certificate):
    boxes = certificate["boxes"]
    for i in range(len(boxes)):
        assert "leave out" in sd.check(certificate | {"boxes": boxes[:i] + boxes[i + 1 :]}).reason
        assert "overlap" in sd.check(certificate | {"boxes": [*boxes, boxes[i]]}).reason


def test_a_flipped_verdict_is_refused_with_any_evidence_of_the_file(certificate):
    evidences = [box["evidence"] for box in certificate["boxes"] if "evidence" in box] + [{"negative": 0}]
    for i, box in enumerate(certificate["boxes"]):
        for verdict in {"coincides", "differs"} - {box["verdict"]}:
            for evidence in evidences if verdict == "differs" else [{}]:
                for enclosure in range(len(certificate["enclosures"])):
                    boxes = list(certificate["boxes"])
                    boxes[i] = box | {"verdict": verdict, "evidence": evidence, "enclosure": enclosure}
                    assert not valid(certificate | {"boxes": boxes})


@pytest.mark.parametrize(("ends", "holds"), [(["1.38", "1.401"], True), (["1.38", "1.415"], False)])
def test_a_box_widened_across_the_boundary_is_refused(ends, holds):
    _, certificate = tiled(sd.Problem(**QUADRATIC), w=(1.38, 1.4))
    over = {"w": ends}
    enclosure = certificate["enclosures"][0]
    widened = certificate | {"over": over, "boxes": [{"over": over, "verdict": "coincides", "enclosure": 0}]}
    assert not valid(widened)
    assert valid(widened | {"enclosures": [enclosure | {"over": over}]}) is holds


@pytest.mark.parametrize(
    "change",
    [
        {"regressors": ["1", "t", "t^2/2"]},
        {"regressors": ["1", "t", "t^2", "t^3"]},
        {"regressors": ["1", "t", "t^2 + exp(-1e6*(t-0.5)^2)"]},
        {"regressors": ["1", "t", "t^2 + 1e-9/(t-0.5)"]},
        {"space": ("-w", "2*w")},
        {"criterion": "A"},
        {"standardized": True},
    ],
)
def test_another_problem_is_refused(certificate, change):
    assert sd.check(certificate, sd.Problem(**QUADRATIC), jobs=1).matches_problem
    assert not valid(certificate, sd.Problem(**QUADRATIC | change))


STEP = "5*max(0, t - {} + a - 1) - 5*max(0, t - {} + a - 1)"


@pytest.mark.parametrize(
    ("smooth", "hidden", "space", "points"),
    [
        ("a + b*t + c*k*t^2", "c*100*max(0, 0.05 - abs(t - 0.1))", (-1, 1), ["lo", "0", "hi"]),
        ("a + b*t + c*k*t^2", "c*log((t - 0.1)^2 - 0.0001)*1e-30", (-1, 1), ["lo", "0", "hi"]),
        ("a + b*t + c*k*t^2", "c*exp(-1e12*(t - 0.5)^2)", (-1, 1), ["lo", "0", "hi"]),
        ("a*k*t", STEP.format(0.97, 0.99), (0, 1), ["hi"]),
        ("a*k*t/(1 + t)", STEP.format(1000, 2000), HALF_LINE, ["hi"]),
    ],
)
def test_a_kink_jump_or_spike_beside_a_point_is_not_passed_over(smooth, hidden, space, points):
    over = {"k": ["1", "1.001"]}
    for mean in (smooth, f"{smooth} + {hidden}"):
        parameters = dict.fromkeys("abc"[: len(points)], "1")
        ends = [str(end) for end in space]
        keys = {"mean": mean, "parameters": parameters, "constants": {"k": "1"}, "space": {"t": ends}, "criterion": "E"}
        certificate = {
            "format": "sdpdesign-certificate",
            "version": 2,
            "problem": keys,
            "over": over,
            "boxes": [{"over": over, "verdict": "coincides", "enclosure": 0}],
            "enclosures": [{"over": over, "points": points, "degree": 4, "precision": 128}],
        }
        assert valid(certificate) is (mean == smooth)


def test_a_region_with_no_verdict_is_no_proof(certificate):
    boxes = [{"over": certificate["over"], "verdict": "undecided"}]
    assert not valid(certificate | {"boxes": boxes})


def test_what_remains_of_a_region_completes_it():
    job = tiling.Job(sd.Problem(**QUADRATIC), ("w",), ((fmpq(0), fmpq(8)),), 0.1)
    rest = tiling.remaining(job, [((fmpq(2), fmpq(3)),)])
    assert [tuple(map(int, box[0])) for box in rest] == [(0, 2), (3, 4), (4, 8)]
