import itertools
import math

import numpy as np
import pytest
from pytest import approx

import sdpdesign as sd
from sdpdesign.conic.combined import Combined
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.path import Position, follow_path
from sdpdesign.conic.starts import orthogonal_array


def quadratic(count, pairs=itertools.combinations_with_replacement):
    names = [f"x{i}" for i in range(count)]
    return ["1", *names, *(f"{a}*{b}" for a, b in pairs(names, 2))], names


@pytest.mark.parametrize("kind", "DAE")
@pytest.mark.parametrize("targets", [1, 3, 5])
def test_the_path_closes_its_duality_gap(kind, targets):
    G, K = np.vander(np.linspace(-1, 1, 41), 5), np.eye(5)[:, :targets]
    start = Position(None, Combined.single(kind, K), G, G, np.full(41, 1 / 41), np.zeros(41, dtype=bool), 1.0)
    end, witness = follow_path(start, 1e-11)
    objective, Z = Objective(kind, K), witness.matrices[0][0]
    bound = objective.bound(Z, np.sum((G @ Z) ** 2, axis=1).max())
    assert objective.information(G, end.weights / end.weights.sum()) == approx(bound, rel=1e-10)


@pytest.mark.parametrize(
    ("counts", "strength"), [([2] * 20, 4), ([2] * 64, 2), ([3] * 13, 2), ([2, 2, 2, 4, 4, 6, 6], 2)]
)
def test_an_orthogonal_array_shows_each_combination_equally_often(counts, strength):
    array = orthogonal_array(counts, strength, 2_500)
    for columns in itertools.combinations(range(len(counts)), strength):
        sizes = [counts[i] for i in columns]
        seen = np.bincount(np.ravel_multi_index(array[:, columns].T, sizes), minlength=math.prod(sizes))
        assert seen.min() == seen.max()


def test_all_interactions_of_twelve_two_level_factors_reach_the_identity_matrix():
    regressors, names = quadratic(12, itertools.combinations)
    result = sd.solve(sd.Problem(regressors, {name: {"values": [-1, 1]} for name in names}, "D"), prove=False)
    assert result.value == approx(0, abs=1e-8)


def test_the_e_optimal_quadratic_in_five_factors_has_the_eigenvalue_one_fifth():
    """Galil and Kiefer (1977), for any number of factors."""
    regressors, names = quadratic(5)
    result = sd.solve(sd.Problem(regressors, {name: [-1, 1] for name in names}, "E"), prove=False)
    assert result.value == approx(1 / 5, rel=1e-8)


def test_a_large_product_model_has_the_product_of_the_legendre_designs():
    """For a cubic, ±1 and ±1/√5 (Hoel 1958). The product is D-optimal for the product of the models (Hoel 1965)."""
    regressors = [f"x^{i}*y^{j}" for i in range(4) for j in range(4)]
    design = sd.solve(sd.Problem(regressors, {"x": [-1, 1], "y": [-1, 1]}, "D"), prove=False).design
    assert design.weights == approx([1 / 16] * 16)
    assert np.sort(np.abs(design.points).ravel()) == approx([5**-0.5] * 16 + [1] * 16)
