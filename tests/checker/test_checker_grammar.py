"""The grammar of numbers and formulas, and its limits."""

import pytest
from flint import fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.formulas.grammar import MAX_LENGTH, MAX_NESTING, number, program
from sdpdesign.checker.outcomes import Malformed


def at_three(formula):
    return program((formula,), ("t",)).run([fmpq(3)], balls.ARITHMETIC)[0]


@pytest.mark.parametrize(
    ("text", "p", "q"),
    [("0.1", 1, 10), ("-1.5e-3", -3, 2000), (".5", 1, 2), ("2.", 2, 1), ("1E+2", 100, 1), ("-02/06", -1, 3)],
)
def test_a_number_is_read_exactly(text, p, q):
    assert number(text) == fmpq(p, q)


@pytest.mark.parametrize(
    "text",
    ["", ".", "-", "1/0", "1/-2", "nan", "inf", "1e", "0x1", "1_0", " 1", "1\n", "١", "1e10001", 0.5, 1, None, ["1"]],
)
def test_anything_else_is_no_number(text):
    with pytest.raises(Malformed):
        number(text)


@pytest.mark.parametrize(
    ("formula", "p", "q"),
    [
        ("-t^2", -9, 1),
        ("2^t^2", 512, 1),
        ("t**-2", 1, 9),
        ("2^-t*4", 1, 2),
        ("1-t-1", -3, 1),
        ("12/t/2", 2, 1),
        ("1/2*t", 3, 2),
        ("1 + 2*t", 7, 1),
        ("--t", 3, 1),
        ("-2^2", -4, 1),
        ("max(t, 1) + min(t, 5, 2)", 5, 1),
        ("(-2)^t", -8, 1),
        ("0.1*t + exp(0) + log(1)", 13, 10),
    ],
)
def test_operators_bind_as_in_mathematics(formula, p, q):
    assert at_three(formula) == fmpq(p, q)


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "2t",
        "t t",
        "(t",
        "t)",
        "t+",
        "t***2",
        "exp",
        "exp()",
        "exp(t,t)",
        "t(2)",
        "x",
        "t.real",
        "max(t)",
        "min(t,)",
        "t,t",
        "__import__('os')",
    ],
)
def test_text_outside_the_grammar_is_refused(formula):
    with pytest.raises(Malformed):
        at_three(formula)


@pytest.mark.parametrize(("before", "after"), [("(", ")"), ("abs(", ")"), ("tanh(", ")"), ("-", ""), ("1^", "")])
def test_every_kind_of_nesting_has_the_same_limit(before, after):
    def nested(depth):
        return program((before * depth + "t" + after * depth,), ("t",))

    nested(MAX_NESTING - 10)
    for depth in (MAX_NESTING + 1, 3_000):
        with pytest.raises(Malformed, match="nested"):
            nested(depth)


def test_length_and_number_of_operations_are_limited():
    with pytest.raises(Malformed, match="characters"):
        at_three("t" + " " * MAX_LENGTH)
    with pytest.raises(Malformed, match="operations"):
        program(tuple(f"{i}" + "+t" * 9_000 for i in range(3)), ("t",))
