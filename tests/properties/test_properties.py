"""A short, fixed sample. benchmarks/properties.py runs the same trials by the thousand."""

from collections import Counter

import mpmath as mp
import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings

from properties import agreement, malformed, problems
from properties.deadline import deadline
from properties.oracle import Oracle
from properties.studies import audit, features, slips

SECONDS = 30
# Shrinking would repeat a slow failure for minutes, and a drawn case is short enough to read.
FIXED = settings(
    derandomize=True, database=None, deadline=None, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)


def tally(name, strategy, trial, count):
    """How often each outcome came up. The name seeds the draws, so that editing this file does not change them."""
    outcomes = Counter()

    @seed(name)
    @settings(FIXED, max_examples=count)
    @given(strategy)
    def run(drawn):
        with deadline(SECONDS):
            found = trial(drawn)
        outcomes.update([found] if isinstance(found, str) else found)

    run()
    return outcomes


@pytest.mark.parametrize("criterion", problems.CRITERIA)
def test_values_and_enclosures_agree_with_mpmath(criterion):
    outcomes = tally(criterion, problems.cases([criterion]), agreement.outcomes_of, 4)
    assert outcomes["solve: proved"] >= 3 and outcomes["certify: proved"] >= 3, outcomes


def test_any_formula_gives_a_result_or_a_clear_refusal():
    outcomes = tally("formulas", malformed.problems_with_any_formula(), malformed.outcome_of_solving, 80)
    assert outcomes["formula: solved"] >= 10 and outcomes["formula: refused"] >= 10, outcomes


def test_any_certificate_gives_a_verdict_or_a_clear_refusal():
    names = ["c_formula", "i_interval", "irrational_levels", "d_candidates", "e_standardized"]
    outcomes = tally("certificates", malformed.damages(names), malformed.outcome_of_checking, 150)
    assert all(outcomes[f"certificate: {outcome}"] >= 3 for outcome in ("proved", "refuted", "refused")), outcomes


def test_any_few_features_together_agree_with_numpy():
    outcomes = tally("studies", features.studies(features.QUICK, most=4), audit.outcomes_of, 6)
    assert outcomes["solve: proved"] >= 3, outcomes


def test_any_slip_in_a_key_gives_a_result_or_a_clear_refusal():
    outcomes = tally("slips", slips.slips(), slips.outcome_of, 60)
    assert outcomes["slip: solved"] >= 3 and outcomes["slip: refused"] >= 30, outcomes


@pytest.mark.parametrize(
    ("keys", "weights", "information"),
    [
        ({"criterion": "D"}, ["1/3", "1/3", "1/3"], (4 / 27) ** (1 / 3)),
        ({"criterion": "E"}, [0.2, 0.6, 0.2], 1 / 5),
        ({"criterion": "A"}, [0.25, 0.5, 0.25], 1 / 8),
        ({"criterion": "I"}, [0.25, 0.5, 0.25], 15 / 32),
        ({"criterion": "D", "subset": [3]}, [0.25, 0.5, 0.25], 1 / 4),
        ({"c": "beta2*(cosh(400)^2 - sinh(400)^2)"}, [0.5, 0, 0.5], 1),
        ({"c": [1, 0, 0]}, [0.5, 0, 0.5], 0),
    ],
)
def test_the_oracle_knows_the_closed_forms_of_quadratic_regression(keys, weights, information):
    oracle = Oracle({"regressors": ["1", "t", "t^2"], "space": {"t": [-1, 1]}, **keys})
    assert mp.almosteq(oracle.information(oracle.design([[-1], [0], [1]], weights)), information, 1e-14)
