"""Certificates written from closed forms are accepted, and edits that make them false or unreadable are not."""

import contextlib
import copy
import json
import random
import time
from fractions import Fraction

import pytest
from flint import ctx

from sdpdesign.checker import certificate, fields, outcomes, supremum, theorem
from sdpdesign.checker.outcomes import Malformed, NotProved, Refuted, Undecided


def design(points, weights):
    return {"factors": ["t"], "points": [[t] for t in points.split()], "weights": weights.split()}


def rows(text):
    return [row.split() for row in text.split(";")]


def claim(lower, upper="1"):
    return {"efficiency_lower": lower, "efficiency_upper": upper}


def check(document):
    theorem.verify(certificate.read(fields.decode(json.dumps(document))))


# Quadratic regression on [-1, 1]: the Chebyshev polynomial 2t² − 1 shows that λ* = 1/5.
QUADRATIC = {
    "format": "sdpdesign-certificate",
    "version": 1,
    "criterion": "E",
    "regressors": ["1", "t", "t^2"],
    "space": {"t": ["-1", "1"]},
    "design": design("-1 0 1", "1/5 3/5 1/5"),
    "claim": claim("0.999999"),
    "K": rows("1 0 0; 0 1 0; 0 0 1"),
    "Z": rows("-1; 0; 2"),
    "U": "1.0000001",
    "precision": 128,
}
# The line on [-1, 1] has M = I at the optimum. Half the weight at each of ±1/2 gives M = diag(1, 1/4).
LINE = QUADRATIC | {
    "criterion": "D",
    "regressors": ["1", "t"],
    "design": design("-0.5 0.5", "0.5 0.5"),
    "better": design("-1 1", "0.5 0.5"),
    "claim": claim("0.4999", "0.5001"),
    "K": rows("1 0; 0 1"),
    "Z": rows("1 0; 0 1"),
    "U": "2.0000001",
}
# The slope of the quadratic has variance 1 at ±1, where M is singular.
SLOPE = QUADRATIC | {
    "criterion": "c",
    "design": design("-1 1", "0.5 0.5"),
    "K": rows("0; 1; 0"),
    "Z": rows("0; 1; 0"),
}
# t·exp(1 − t) peaks at t = 1, with the value 1.
DECAY = QUADRATIC | {
    "regressors": ["t*exp(1-t)"],
    "space": {"t": ["0", "inf"]},
    "design": design("1", "1"),
    "K": [["1"]],
    "Z": [["1"]],
}
TRUE = {
    "E": QUADRATIC,
    "D": LINE,
    "A": LINE | {"criterion": "A", "claim": claim("0.3999", "0.4001")},
    "singular": SLOPE,
    "inestimable": SLOPE | {"design": design("0 1", "0.5 0.5"), "better": SLOPE["design"], "claim": claim("0", "1e-9")},
    "tail": DECAY,
    "both tails": DECAY | {"regressors": ["2*t/(1+t^2)"], "space": {"t": ["-inf", "inf"]}},
    "undefined end": DECAY | {"regressors": ["1+t*log(t)"], "space": {"t": ["0", "1"]}, "design": design("0", "1")},
    "kink": DECAY | {"regressors": ["exp(-abs(t-1))"]},
    "levels": QUADRATIC | {"space": {"t": {"values": ["-1", "0", "0.3", "1"]}}, "U": "1"},
    "rows": QUADRATIC | {"space": {"t": {"column": ["1", "0", "-1"]}}},
}
FALSE = {
    "weights": QUADRATIC | {"design": design("-1 0 1", "0.21 0.58 0.21")},
    "weights over 1": QUADRATIC | {"design": design("-1 0 1", "1 1 1")},
    "negative weight": DECAY | {"design": design("1 0", "2 -1")},
    "points": QUADRATIC | {"design": design("-0.99 0 1", "1/5 3/5 1/5")},
    "point outside": SLOPE | {"design": design("-2 2", "0.5 0.5")},
    "point off the levels": QUADRATIC | {"space": {"t": {"values": ["-1", "0.5", "1"]}}},
    "point off the rows": QUADRATIC | {"space": {"t": {"column": ["-1", "0.5", "1"]}}},
    "singular and inestimable": SLOPE | {"design": design("-0.9999999999999 1", "0.5 0.5")},
    "regressors": QUADRATIC | {"regressors": ["1", "t", "t^2 + t^2*(1-t^2)*9"]},
    "narrow peak": DECAY | {"regressors": ["t*exp(1-t) + exp(-1e20*(t-pi)^2)"]},
    "far peak": DECAY | {"regressors": ["t*exp(1-t) + 2/(1+(t-1e30)^2)"]},
    "peak by an undefined end": TRUE["undefined end"] | {"regressors": ["1+t*log(t) + 1e40*t*exp(-1e40*t)"]},
    "pole": DECAY | {"regressors": ["t*exp(1-t) + 1e-30/(t-pi)"]},
    "wider space": QUADRATIC | {"space": {"t": ["-1", "1.001"]}},
    "left tail": DECAY | {"space": {"t": ["-inf", "inf"]}},
    "further level": QUADRATIC | {"space": {"t": {"values": ["-1", "0", "1", "2"]}}},
    "empty space": QUADRATIC | {"space": {"t": ["1", "-1"]}},
    "criterion": LINE | {"criterion": "A"},
    "K": QUADRATIC | {"K": rows("0; 1; 0")},
    "zero K": QUADRATIC | {"K": rows("0; 0; 0")},
    "K of low rank": LINE | {"K": rows("1 1; 0 0")},
    "Z": LINE | {"Z": rows("2 0; 0 2"), "claim": claim("0.9")},
    "zero Z": LINE | {"Z": rows("0 0; 0 0"), "claim": claim("0.9")},
    "U": LINE | {"U": "1", "claim": claim("0.9")},
    "zero U": LINE | {"U": "0", "claim": claim("0.9")},
    "negative U": LINE | {"U": "-1", "claim": claim("0.9")},
    "better outside": LINE | {"better": design("-2 2", "0.5 0.5"), "claim": claim("0", "0.3")},
    "better over 1": LINE | {"better": design("-1 1", "1 1"), "claim": claim("0", "0.3")},
    "singular better": LINE | {"better": design("1", "1"), "claim": claim("0", "0.3")},
    "no better": LINE | {"better": None, "claim": claim("0", "0.3")},
    "lower claim": LINE | {"claim": claim("0.5000001")},
    "upper claim": LINE | {"claim": claim("0", "0.4999999")},
    "claim over 1": QUADRATIC | {"claim": claim("1.0000001", "2")},
    # f is 1/2 at the origin, where both factors move, and 0 on the rest of the line: the efficiency is 0.01.
    "limit from off the line": DECAY
    | {
        "regressors": ["x/(x+t)"],
        "space": {"t": ["0", "1"], "x": {"values": ["0"]}},
        "design": {"factors": ["t", "x"], "points": rows("0 0; 1 0"), "weights": ["0.01", "0.99"]},
        "U": "1e-6",
    },
}


@pytest.mark.parametrize("name", TRUE)
def test_a_certificate_from_a_closed_form_is_accepted(name):
    check(TRUE[name])


@pytest.mark.parametrize("name", FALSE)
def test_an_edit_that_makes_the_claim_false_is_refuted(name):
    with pytest.raises(Refuted):
        check(FALSE[name])


def test_growth_too_slow_to_see_at_any_design_point_is_not_proved():
    with pytest.raises(NotProved):
        check(DECAY | {"regressors": ["t*exp(1-t) + 1e-30*t"]})


def test_an_end_that_is_written_another_way_still_takes_its_limit_from_inside():
    constant = {"regressors": ["2+abs(t-1)/(t-1)"], "space": {"t": ["0", "1^pi"]}, "claim": claim("0", "0.12")}
    with pytest.raises(Refuted):
        check(DECAY | constant | {"design": design("0", "1"), "better": design("1", "1")})


@pytest.mark.parametrize(
    "edit",
    [
        {"regressors": ["1/(1+t^2)"], "design": design("0 exp(1e11)", "1 0")},
        {"regressors": ["1-sqrt(t)"], "design": design("0", "1"), "space": {"t": ["0", "exp(-1e11)"]}},
    ],
)
def test_a_point_too_far_out_for_a_fraction_does_not_stop_the_interpreter(edit, monkeypatch):
    monkeypatch.setattr(supremum, "MAX_HALVINGS", 20)
    with contextlib.suppress(Undecided):
        check(DECAY | edit)
    with pytest.raises(Refuted):
        check(DECAY | edit | {"U": "0.9"})


def test_the_empty_claim_is_refused():
    with pytest.raises(Refuted, match="empty"):
        check(QUADRATIC | {"claim": claim("0")})


@pytest.mark.parametrize(("criterion", "power"), [("D", 2), ("A", 1)])
def test_no_witness_proves_a_claim_that_the_closed_form_denies(criterion, power):
    """With weight w at a and the rest at b, the line has det M = w(1 − w)(a − b)² and tr M⁻¹ = tr M / det M."""
    generator = random.Random(3)
    for _ in range(100):
        a, b, w = (Fraction(generator.randint(*ends), 20) for ends in ((-20, -1), (0, 20), (1, 19)))
        det = w * (1 - w) * (a - b) ** 2
        efficiency = float(det if criterion == "D" else 2 * det / (1 + w * a**2 + (1 - w) * b**2)) ** (1 / power)
        edited = LINE | {"criterion": criterion, "design": design(f"{a} {b}", f"{w} {1 - w}")}
        check(edited | {"claim": claim(repr(efficiency * 0.999), repr(efficiency * 1.001))})
        Z = [[repr((i == j) + generator.gauss(0, 0.1)) for j in range(2)] for i in range(2)]
        with pytest.raises(Refuted):
            check(edited | {"Z": Z, "U": repr(generator.uniform(1, 3)), "claim": claim(repr(efficiency * 1.001))})


@pytest.mark.parametrize("document", [TRUE["undefined end"], FALSE["narrow peak"]])
def test_the_callers_precision_and_cap_are_left_as_they_were(document, monkeypatch):
    monkeypatch.setattr(ctx, "prec", 20)
    monkeypatch.setattr(ctx, "cap", 1)
    try:
        check(document)
    except Refuted:
        assert document is FALSE["narrow peak"]
    else:
        assert document is TRUE["undefined end"]
    assert (ctx.prec, ctx.cap) == (20, 1)


def test_every_truncation_of_a_file_is_refused():
    text = json.dumps(LINE)
    for length in range(len(text)):
        with pytest.raises(Malformed):
            certificate.read(fields.decode(text[:length]))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        pytest.param("[" * 100_000 + "]" * 100_000, "nested", id="nested"),
        pytest.param(" " * (fields.MAX_BYTES + 1), "larger", id="huge"),
        pytest.param(json.dumps(["1e9999"] * 100_000), "written out", id="huge when written out"),
        pytest.param("9" * 10_000, "JSON", id="long integer"),
        pytest.param('{"U": "1", "U": "2"}', "twice", id="repeated key"),
        pytest.param("[]", "format", id="no object"),
    ],
)
def test_an_absurd_file_is_refused(text, reason):
    with pytest.raises(Malformed, match=reason):
        certificate.read(fields.decode(text))


def test_python_objects_that_json_cannot_hold_are_refused():
    nested = []
    for _ in range(10_000):
        nested = [nested]
    for edit in ({"Z": [[nested]] * 3}, {"Z": [[10**5_000]] * 3}, {"space": {"t": ["0", "1"], 1: []}}):
        with pytest.raises(Malformed):
            certificate.read(QUADRATIC | edit)


def places(node):
    for key in list(node.keys() if isinstance(node, dict) else range(len(node))):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.parametrize("name", ["D", "singular", "rows"])
def test_no_value_in_any_place_raises_anything_but_not_proved(name):
    document, refused = copy.deepcopy(TRUE[name]), 0
    for node, key in places(document):
        before = node[key]
        for node[key] in (None, True, -1, 0.5, "", "0", "-1", "inf", "1e9999", "1e-9999", [], [[]], {}, {"values": []}):
            try:
                check(document)
            except NotProved:
                refused += 1
        node[key] = before
    assert refused > 400


def test_absurd_sizes_are_refused_quickly():
    fractions = [f"1/{10**40 + i}" for i in range(50_000)]
    size = {"regressors": [f"1/(t+{i})^100" for i in range(2, 42)], "criterion": "D"}
    square = [fractions[40 * i : 40 * i + 40] for i in range(40)]
    documents = [
        DECAY | {"regressors": ["t" + "+t" * 9_000], "precision": 8_192},
        DECAY | {"regressors": ["t" + "+t" * 9_000], "space": {"t": {"values": ["1"] * 100_000}}},
        DECAY | {"regressors": ["t/t" + "*1e9999" * 2_000], "design": design("0", "1")},
        DECAY | {"regressors": ["exp(" * 50 + "t" + ")" * 50]},
        DECAY | {"regressors": ["9^9^9^9^t"]},
        DECAY | {"design": design("1 " * len(fractions), " ".join(fractions))},
        DECAY | size | {"K": square, "Z": square, "design": design(" ".join(fractions[:32]), "1/32 " * 32)},
    ]
    for document in documents:
        start = time.process_time()
        with pytest.raises(NotProved):
            check(document)
        assert time.process_time() - start < 5


def test_a_proof_that_runs_out_of_time_is_undecided(monkeypatch):
    monkeypatch.setattr(outcomes, "MAX_SECONDS", 0.05)
    with pytest.raises(Undecided, match="seconds"):
        check(DECAY | {"regressors": ["sin(1e30*t)^2 + cos(1e30*t)^2"]})


SECOND_VERSION = {
    **{key: value for key, value in QUADRATIC.items() if key not in ("criterion", "regressors", "space")},
    "version": 2,
    "problem": {key: QUADRATIC[key] for key in ("criterion", "regressors", "space")},
    "parameters": ["beta1", "beta2", "beta3"],
}


def test_an_inequality_that_was_proved_is_not_proved_again(monkeypatch):
    earlier = theorem.verify(certificate.read(SECOND_VERSION))
    monkeypatch.setattr(supremum.Inequality, "prove", None)
    theorem.verify(certificate.read(SECOND_VERSION | {"claim": claim("1/2")}), earlier)


@pytest.mark.parametrize(
    "change",
    [
        {"U": "0.9"},
        {"Z": rows("-1;0;2.1")},
        {"problem": SECOND_VERSION["problem"] | {"space": {"t": ["-1", "2"]}}},
        {"problem": SECOND_VERSION["problem"] | {"regressors": ["1", "t", "2*t^2"]}},
    ],
)
def test_an_earlier_proof_does_not_serve_another_inequality(change):
    earlier = theorem.verify(certificate.read(SECOND_VERSION))
    with pytest.raises(Refuted, match="exceeds its bound"):
        theorem.verify(certificate.read(SECOND_VERSION | {"claim": claim("1/2")} | change), earlier)


def test_an_earlier_proof_does_not_serve_a_problem_that_was_changed_in_place():
    data = SECOND_VERSION | {"problem": dict(SECOND_VERSION["problem"])}
    earlier = theorem.verify(certificate.read(data))
    data["problem"]["space"] = {"t": ["-1", "2"]}
    with pytest.raises(Refuted, match="exceeds its bound"):
        theorem.verify(certificate.read(data), earlier)


def test_an_earlier_upper_bound_has_proved_no_inequality():
    false = SECOND_VERSION | {"U": "0.9", "design": design("-1 0 1", "1/3 1/3 1/3"), "better": QUADRATIC["design"]}
    earlier = theorem.verify(certificate.read(false | {"claim": claim("0", "0.9")}))
    with pytest.raises(Refuted, match="exceeds its bound"):
        theorem.verify(certificate.read(false | {"claim": claim("1/2", "0.9")}), earlier)
