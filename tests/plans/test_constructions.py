import numpy as np
import pytest

import sdpdesign as sd
from sdpdesign.plans.hadamard import hadamard_matrices


def signs(exact):
    """Each factor as ±1."""
    runs = np.repeat(np.array(exact.points, dtype=object), exact.counts, axis=0)
    return np.where(runs == runs[0], 1, -1)


def planned(formula, factors, axis, runs):
    space = {f"x{i}": axis for i in range(factors)}
    return sd.solve(sd.Problem(formula=formula, space=space, criterion="D", runs=runs), prove=False).exact


def test_every_order_up_to_112_has_a_hadamard_matrix():
    for order in range(4, 113, 4):
        assert hadamard_matrices(order)
        for H in hadamard_matrices(order):
            assert np.all(abs(H) == 1) and np.array_equal(H.T @ H, order * np.eye(order))


@pytest.mark.parametrize(("factors", "runs", "levels"), [(23, 24, ["low", "high"]), (27, 28, [150, 200])])
def test_a_screening_plan_is_orthogonal_whatever_the_levels_are(factors, runs, levels):
    X = np.column_stack([np.ones(runs), signs(planned("~ .", factors, {"values": levels}, runs))])
    assert np.array_equal(X.T @ X, runs * np.eye(factors + 1))


def test_eight_factors_in_64_runs_get_a_fraction_of_resolution_five():
    X = signs(planned("~ .^2", 8, {"values": [0, 1]}, 64))
    first, second = np.triu_indices(8, 1)
    X = np.column_stack([np.ones(64), X, X[:, first] * X[:, second]])
    assert np.array_equal(X.T @ X, 64 * np.eye(37))


def test_nine_runs_reach_the_largest_determinant_of_their_order():
    X = np.column_stack([np.ones(9), signs(planned("~ .", 8, {"values": [-1, 1]}, 9))])
    assert round(abs(np.linalg.det(X))) == 14_336  # OEIS A003433
