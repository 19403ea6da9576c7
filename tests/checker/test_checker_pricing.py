"""Limits on the runs, for f(x) = x."""

import itertools
from fractions import Fraction

import pytest
from by_hand import document, failure, measure

from sdpdesign.checker import cells
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems.problem import read_problem

HAIR = Fraction(1, 10**9)
ROOM = 1 + HAIR / 100  # for a bound that the height touches
UNIT = {"regressors": ["x"], "space": {"x": ["0", "1"]}}
LEVELS = {"regressors": ["x"], "candidates": {"x": ["1", "2", "3", "3"]}}
BUDGET = UNIT | {"cost": "1/4 + x^2", "budget": "5"}
HALF = Fraction(1, 2)

CASES = {  # the problem, a design, the best design, their ratio, and the prices of a run, the budget and a share
    "earlier runs outside the space": (
        UNIT | {"runs": 2, "earlier": {"x": ["2"], "runs": [2]}},
        *({HALF: 1}, {1: 1}, Fraction(17, 20), (1, 0, 0)),
    ),
    "a budget": (BUDGET, {HALF: 1}, {1: 1}, Fraction(5, 8), (0, Fraction(4, 5), 0)),
    "runs that end before the budget": (BUDGET | {"runs": 3}, {HALF: 1}, {1: 1}, Fraction(1, 4), (1, 0, 0)),
    "runs that end first for one design": (
        BUDGET | {"runs": 8},
        *({HALF: 1}, {1: 1}, HALF, (0, Fraction(4, 5), 0)),
    ),
    "a cost for each row": (
        LEVELS | {"cost": ["1", "1", "9", "9"], "budget": "3"},
        *({3: 1}, {2: 1}, Fraction(1, 4), (0, 4, 0)),
    ),
    "a cap, which a candidate listed twice does not double": (
        LEVELS | {"runs": 3, "max_repeats": 2},
        *({1: "1/3", 2: "1/3", 3: "1/3"}, {2: "1/3", 3: "2/3"}, Fraction(7, 11), (4, 0, 0)),
    ),
    "a cap, which a point listed twice does not escape": (
        LEVELS | {"runs": 3, "max_repeats": 2},
        *({"3": HALF, "3.0": HALF}, {2: "1/3", 3: "2/3"}, Fraction(9, 11), (4, 0, 0)),
    ),
    "a strict share, whose edge lies outside it": (
        UNIT | {"shares": [{"where": "x > 1/2", "at_most": "1/2"}]},
        *({0: HALF, 1: HALF}, {HALF: HALF, 1: HALF}, Fraction(4, 5), (Fraction(5, 8), 0, Fraction(-3, 4))),
    ),
    "a share at one point": (
        UNIT | {"shares": [{"where": "x == 0", "at_least": "1/4"}]},
        *({0: HALF, 1: HALF}, {0: "1/4", 1: "3/4"}, Fraction(2, 3), (Fraction(3, 4), 0, -1)),
    ),
    "a share that shuts out one point, beside which the optimum is approached": (
        UNIT | {"shares": [{"where": "x == 1", "at_most": "0"}]},
        *({HALF: 1}, {1 - HAIR / 100: 1}, Fraction(1, 4), (1, 0, 0)),
    ),
}


def priced(problem, design, lower, run, budget, share):
    prices = {"budget": str(budget), "shares": [str(share)] * len(problem.get("shares", []))}
    return document(problem, design, lower, U=str(run), prices=prices)


@pytest.mark.parametrize("name", CASES)
def test_the_true_efficiency_is_proved_from_both_sides(name):
    problem, design, best, ratio, (run, budget, share) = CASES[name]
    assert failure(priced(problem, design, ratio - HAIR, run * ROOM, budget * ROOM, share)) is None
    assert failure(document(problem, design, 0, ratio + HAIR, better=measure(best))) is None
    assert "upper bound" in failure(document(problem, design, 0, ratio - HAIR, better=measure(best)))


@pytest.mark.parametrize("name", CASES)
def test_no_prices_prove_more_than_is_true(name):
    problem, design, _, ratio, right = CASES[name]
    choices = ({0, x, x * Fraction(99, 100), x * 2, -x, -1, Fraction(1, 10)} for x in right)
    for prices in itertools.product(*choices):
        assert failure(priced(problem, design, ratio + HAIR, *prices)) is not None, prices


@pytest.mark.parametrize(
    ("shares", "better"),
    [
        ([{"where": "x >= 1/2", "at_most": "1/2"}], {HALF: HALF, 1: HALF}),
        ([{"where": "x < 1/2", "at_least": "1/2"}], {HALF: HALF, 1: HALF}),
        ([{"where": "x != 1", "at_least": "1/2"}], {1: 1}),
        ([{"where": "x^2 == 1/4", "at_most": "0"}], {HALF: HALF, 1: HALF}),
        ([{"where": "x <= 1/2", "at_least": "1/2"}, {"where": "x >= 1/2", "at_most": "3/4"}], {HALF: HALF, 1: HALF}),
    ],
    ids=str,
)
def test_a_better_design_must_keep_the_shares_at_their_edges(shares, better):
    data = document(UNIT | {"shares": shares}, {0: HALF, 1: HALF}, 0, "0.9", better=measure(better))
    assert "not seen to keep share" in failure(data)


def test_a_cost_that_is_not_positive_buys_no_runs():
    problem = UNIT | {"cost": "x - 1/2", "budget": "1"}
    assert "positive" in failure(document(problem, {1: 1}, 0, HALF, better=measure({HALF: 1})))
    assert "exceeds" in failure(priced(problem, {1: 1}, HAIR, 0, 1000, 0))


def test_a_plan_counts_with_its_own_runs_as_far_as_the_budget_goes():
    def of_size(size, lower):
        data = priced(BUDGET, {1: 1}, lower, 0, Fraction(4, 5) * ROOM, 0)
        return data | {"design": data["design"] | {"total_runs": size}}

    assert failure(of_size("2", HALF - HAIR)) is None and "lower bound" in failure(of_size("2", HALF + HAIR))
    assert "not positive" in failure(of_size("-2", HAIR))
    beyond = of_size("100", Fraction(5, 8) + HAIR)
    assert "lower bound" in failure(beyond | {"design": beyond["design"] | measure({HALF: 1})})


def test_a_strict_condition_is_not_taken_to_hold_where_it_has_no_value(monkeypatch):
    monkeypatch.setattr(cells, "MAX_PIECES", 100)
    keys = {"regressors": ["x"], "space": {"x": ["-1", "1"]}, "shares": [{"where": "sqrt(x) < 5", "at_most": "1/2"}]}
    problem = read_problem(keys | {"criterion": "D"})
    with pytest.raises(Undecided, match="edges of its shares"):
        list(cells.cells(problem.space, [problem.limits.shares[0].condition]))
