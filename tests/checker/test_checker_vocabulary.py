"""Comparisons with levels, and definitions, as the checker reads them."""

import pytest
from flint import arb, fmpq

from sdpdesign.checker.enclosures import balls
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.formulas.grammar import quoted
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import value_of
from sdpdesign.checker.problems.problem import read_problem

LABELS = ["Pd", "=1+1", 'a 5" pipe', "O'Neil", "x**2 (m²) – ≤", "back\\", ") <= ("]
SPACE = {"a": {"labels": LABELS}, "n": {"values": ["1", "1/3", "sqrt(2)"]}, "t": ["0", "1"]}


def read(*regressors, **keys):
    return read_problem({"regressors": list(regressors), "space": SPACE, "criterion": "D", **keys})


def at(problem, a=0, n="1", t="1"):
    return problem.model.regressors.at((fmpq(a), value_of(n, {}), value_of(t, {}))).entries


@pytest.mark.parametrize("index", range(len(LABELS)))
def test_a_comparison_is_one_at_its_own_label_only(index):
    label = quoted(LABELS[index])
    problem = read(f"(a == {label})", f"(a != {label})", constraints=[f"(a == {label}) <= 0"])
    for a in range(len(LABELS)):
        assert at(problem, a) == [int(a == index), int(a != index)]
        assert ((fmpq(a), fmpq(1), fmpq(1)) in problem.space) == (a != index)


@pytest.mark.parametrize(("n", "expected"), [("1", [1, 0, 0]), ("1/3", [0, 1, 0]), ("sqrt(2)", [0, 0, 1])])
def test_numbers_are_compared_exactly(n, expected):
    assert at(read("(n == 1)", "(n == 1/k)", "(n == sqrt(2))", constants={"k": "3"}), n=n) == expected


def test_what_cannot_be_told_holds_both_answers():
    [unseen] = at(read("(n == sqrt(8)/2)"), n="sqrt(2)")
    [wide] = read("(n == 1)").model.regressors.program.run([0, arb(1, 0.5), 0], balls.ARITHMETIC)
    assert all(ball.contains(0) and ball.contains(1) for ball in (unseen, wide))


def test_a_series_may_not_cross_a_level():
    f = read("(n == 1)").model.regressors
    assert f.taylor([fmpq(0), arb(3, 0.5), fmpq(0)], 1, 2) == [[0], [0]]
    with pytest.raises(Unbounded):
        f.taylor([fmpq(0), arb(1, 0.5), fmpq(0)], 1, 2)


def test_a_comparison_keeps_its_value_on_the_path_of_a_limit():
    limits = at(read('(a == "Pd")*sin(t)/t', "(n != 1)*sin(t)/t"), t="0")
    assert [float(arb(x)) for x in limits] == pytest.approx([1, 0])


def test_a_definition_stands_in_brackets_and_may_use_a_later_one():
    assert at(read("2*u^2", define={"u": "t + v", "v": "(n == 1)"}), t="1/2") == [fmpq(9, 2)]


def test_a_definition_is_differentiated_with_the_mean_and_with_c():
    keys = {"mean": "k*t + V", "parameters": {"CL": 3, "V": 2}, "define": {"k": "CL/V"}, "space": {"t": [0, 1]}}
    problem = read_problem(keys | {"criterion": "c", "c": "k"})
    assert problem.model.regressors.at((fmpq(1),)).entries == [fmpq(1, 2), fmpq(1, 4)]
    assert problem.criterion.columns == ((fmpq(1, 2), fmpq(-3, 4)),)


@pytest.mark.parametrize(
    ("regressor", "keys", "cause"),
    [
        ("a", {}, "used as a number"),
        ("k", {"define": {"k": "2*a"}}, "used as a number"),
        ("1", {"constraints": ["a <= 1"]}, "used as a number"),
        ("(a == 0)", {}, "needs quotes"),
        ('(n == "1")', {}, "no quotes"),
        ('(a == "pd")', {}, "unknown level"),
        ('(a == "Pd)', {}, "needs quotes"),
        ("(t == 0)", {}, "listed levels"),
        ("(n == t)", {}, "no constant"),
        ("(n == k)", {"define": {"k": "t"}}, "no constant"),
        ("(n + 1 == 2)", {}, "unexpected"),
        ("(n == 1)", {"criterion": "I", "region": {"n": [0, 2]}}, "compared"),
        ("1", {"criterion": "I", "region": {"n": [0, 2]}, "constraints": ["(n == 1) <= t"]}, "compared"),
        ("1", {"criterion": "I", "region": {"n": [0, 2]}, "constraints": ["(n == 1) == t"]}, "compared"),
        ("1", {"define": {"u": "v", "v": "1 + u"}}, "u uses v uses u"),
        ("1", {"define": {"u": "nothing"}}, "unknown name"),
        ("1", {"define": {"t": "1"}}, "name of another"),
        ("1", {"define": {"beta1": "1"}}, "both a definition and a parameter"),
        ("1", {"define": {f"u{i}": f"u{i + 1}" for i in range(1000)}}, "nested"),
        ("1", {"formula": "~ t"}, "unknown key"),
    ],
)
def test_what_has_no_single_meaning_is_refused(regressor, keys, cause):
    with pytest.raises(Malformed, match=cause):
        read(regressor, **keys)
