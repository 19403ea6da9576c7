"""The checker on plans of whole runs: a tree written by hand, and what it must refuse."""

import copy
import itertools

import pytest

import sdpdesign as sd
from sdpdesign.checker.plans import tree
from sdpdesign.checker.plans.format import Leaf, Split
from sdpdesign.checker.pricing import Prices

LINE = {"regressors": ["1", "x"], "space": {"x": {"values": [-1, 1]}}, "criterion": "D"}


@pytest.fixture(scope="module")
def accepted():
    """Of 3 runs on ±1, the best plans have 1 and 2. Each leaf's Y is M^(−1/2) there, up to a factor and 8 digits.

    So the heights are in the ratio 2 : 1, with the larger at the point with one run, and U is the smaller one.
    """
    a, b = round(1e8 * (2**0.5 + 1) / 2), round(1e8 * (2**0.5 - 1) / 2)
    return sd.solve(sd.Problem(**LINE)).certificate | {
        "plans": [
            {
                "points": [["-1"], ["1"]],
                "counts": [1, 2],
                "claim": {"efficiency_lower": "0.999999", "efficiency_upper": "1"},
            }
        ],
        "tree": {
            "candidates": [["-1"], ["1"]],
            "bases": [{"parameters": ["beta1", "beta2"], "T": [["1", "0"], ["0", "1"]]}],
            "nodes": [[0, 1], {"Y": [f"{a} {-b} {-b} {a}"], "U": "2e16"}, {"Y": [f"{a} {b} {b} {a}"], "U": "4e16"}],
        },
    }


def changed(document, path, value):
    document = copy.deepcopy(document)
    inner = document
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value(inner[path[-1]]) if callable(value) else value
    return document


def test_a_tree_written_by_hand_proves_its_plan_best(accepted):
    check = sd.check(accepted)
    assert check.valid
    assert "2 runs at x = 1" in check.statement
    assert "at least 0.999999 and at most 1," in check.statement
    assert "the best of all plans of 3 whole runs" in check.statement


def test_without_the_tree_only_the_bound_on_designs_holds(accepted):
    """It is √(8/9) = 0.942809."""
    bare = {key: value for key, value in accepted.items() if key != "tree"}
    lower = ("plans", 0, "claim", "efficiency_lower")
    assert sd.check(changed(bare, lower, "0.9428")).valid
    assert sd.check(changed(bare, lower, "0.9429")).verdict == "refuted"


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        (("tree", "nodes"), lambda nodes: nodes[:-1], "lacks a leaf"),
        (("tree", "nodes"), lambda nodes: [*nodes, nodes[-1]], "after its last leaf"),
        (("tree", "nodes"), lambda nodes: nodes[1:2], "puts a plan between"),
        (("tree", "nodes", 0), [0, 2], "puts a plan between"),
        (("tree", "nodes", 0), [0, 3], "outside the range"),
        (("tree", "nodes", 1, "U"), "1e16", "puts a plan between"),
        (("tree", "nodes", 1, "U"), "-1e20", "puts a plan between"),
        (("tree", "nodes", 1), {"U": "0"}, "has no bound"),
        (("tree", "nodes", 1), {"U": "-1"}, "has no bound"),
        (("tree", "nodes", 1, "Y"), ["0 0 0 0"], "has no bound"),
        (("tree", "nodes", 1, "prices"), {"budget": "1"}, "a limit that the problem lacks"),
        (("tree", "candidates", 1), ["-1"], "do not cover the space"),
        (("plans", 0, "points", 0), ["0"], "not in the space"),
        (("plans", 0, "points", 0), ["1"], "puts a plan between"),
        (("plans", 0, "counts"), [1, 3], "puts a plan between"),
        (("plans", 0, "claim", "efficiency_upper"), "0.9999995", "puts a plan between"),
        (("plans",), lambda plans: [*plans, {"points": [["-1"], ["1"]], "counts": [2, 2]}], "has 4 runs, and not 3"),
    ],
)
def test_a_tampered_certificate_is_refuted(accepted, path, value, reason):
    check = sd.check(changed(accepted, path, value))
    assert check.verdict == "refuted"
    assert reason in check.reason


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("plans", 0, "counts"), [1.5, 1.5]),
        (("plans", 0, "counts"), [True, 2]),
        (("plans", 0, "counts"), [-1, 4]),
        (("plans",), []),
        (("tree",), None),
        (("tree", "nodes", 0), [-1, 1]),
        (("tree", "nodes", 0), [0, 1.5]),
        (("tree", "nodes", 1), "leaf"),
        (("tree", "nodes", 1, "Y"), ["1 2 3"]),
        (("tree", "nodes", 1, "Y"), []),
        (("tree", "bases"), []),
        (("tree", "bases", 0, "T"), [["1"], ["1"]]),
    ],
)
def test_a_malformed_plan_or_tree_is_an_input_error(accepted, path, value):
    with pytest.raises(sd.InputError, match="not a usable certificate"):
        sd.check(changed(accepted, path, value))


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"runs": 4}, "has 3 runs, and not 4"),
        ({"space": {"x": {"values": [-1, 0, 1]}}}, "do not cover the space"),
        ({"space": {"x": [-1, 1]}}, "do not cover the space"),
        ({"shares": [{"where": "x == 1", "at_most": 0.6}]}, "share"),
    ],
)
def test_it_is_no_proof_for_a_problem_with_other_plans(accepted, keys, reason):
    check = sd.check(accepted, sd.Problem(**LINE | keys))
    assert (check.valid, check.matches_problem) == (False, False)
    assert reason in check.reason


@pytest.mark.parametrize(
    ("keys", "counts", "reason"),
    [({"runs": 4, "max_repeats": 2}, [1, 3], "max_repeats"), ({"cost": "2 + x", "budget": 9}, [1, 3], "the budget")],
)
def test_a_plan_must_keep_the_limits_in_whole_numbers(keys, counts, reason):
    document = sd.solve(sd.Problem(**LINE, **keys)).certificate
    assert reason in sd.check(changed(document, ("plans", 0, "counts"), counts)).reason


def test_an_oversized_tree_is_not_started(accepted, monkeypatch):
    monkeypatch.setattr(tree, "MAX_WORK", 1_000)
    assert sd.check(accepted).verdict == "undecided"


def test_each_plan_lies_in_exactly_one_leaf():
    leaf = Leaf((), Prices(0))
    nodes = [Split(0, 1), Split(1, 0), leaf, Split(0, 0), leaf, leaf, Split(1, 1), leaf, leaf]
    boxes = [
        itertools.product(*(range(lo, hi + 1) for lo, hi in zip(fewest, most, strict=True)))
        for _, fewest, most in tree.ranges_of(nodes, [3, 2])
    ]
    assert sorted(itertools.chain(*boxes)) == list(itertools.product(range(4), range(3)))
