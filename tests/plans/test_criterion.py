import numpy as np
import pytest
from pytest import approx

from sdpdesign.conic.combined import Batch, Combined
from sdpdesign.plans.criterion import Criterion, Moves


@pytest.mark.parametrize(
    ("kind", "targets", "responses"), [("D", 4, 1), ("D", 2, 1), ("A", 4, 1), ("A", 1, 1), ("E", 3, 1), ("D", 4, 2)]
)
def test_the_updates_agree_with_an_evaluation_of_the_moved_plan(kind, targets, responses):
    random = np.random.default_rng(0)
    K = np.linalg.qr(random.normal(size=(2, 4, targets)))[0]
    objective = Combined((Batch(kind, K, responses),), "A", np.array([0.3, 0.7]), np.array([0.0, 0.5]))
    G, counts = random.normal(size=(9, 8 * responses)), np.array([3.0, 2, 1, 1, 1, 1, 0, 0, 0])
    moves = Moves(np.array([0, 1, 2, 0]), np.array([6, 7, 2, 8]), np.array([2.0, 1, 1, 0]), np.array([5.0, 1, 0, 1]))
    moved = [counts - np.eye(9)[i] * a + np.eye(9)[j] * b for i, j, a, b in zip(*moves, strict=True)]
    expected = [np.log(objective.information(G, n)) for n in moved]
    standing = Criterion(objective).at(G, counts)
    assert standing.outcomes(G, moves)[1] == approx(expected, abs=1e-7)
    if kind != "E" and responses == 1:
        assert standing.estimates(G, moves) == approx(expected, abs=1e-7)
