"""Features that users combine, each through solve, certify and check, against NumPy and CVXPY."""

import pytest

from properties.studies.audit import outcomes_of
from properties.studies.features import Study


@pytest.mark.parametrize(
    ("features", "design", "rigor"),
    [
        ("discrete budget levels variance", "saved", "proved"),
        ("mixture earlier candidates", "saved", "proved"),
        ("categories constraints formula", "poor", "proved"),
        ("responses runs sigma step", "saved", "proved"),
        ("family earlier I levels", "poor", "proved"),
        ("scenarios max_repeats A subset", "poor", "proved"),
        ("draws maximin grid define", "saved", "proved"),
        ("singular responses categories runs step shares", "saved", "proved"),
        ("E standardized step", "poor", "proved"),
        ("ample max_repeats shares A", "saved", "proved"),
        ("box G regressors", "poor", "proved"),
        ("target_se c earlier levels", "saved", "proved"),
        ("range minimax levels", "saved", "proved"),
        ("normal runs levels", "saved", "numerical"),
        ("function categories runs", "saved", "numerical"),
    ],
)
def test_they_work_together(features, design, rigor):
    outcomes = outcomes_of(Study(features), [design])
    assert [outcome.splitlines()[0] for outcome in outcomes] == [f"solve: {rigor}", f"a {design} design: {rigor}"]


@pytest.mark.parametrize(
    "features",
    ["G budget", "G earlier", "G scenarios", "normal maximin", "subset I", "standardized c", "function draws"],
)
def test_those_that_do_not_go_together_are_refused(features):
    assert outcomes_of(Study(features)) == ["solve: rightly refused"]
