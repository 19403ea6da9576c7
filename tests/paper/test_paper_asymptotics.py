"""Section 3 and Appendix B, against closed forms and mpmath."""

import math

import numpy as np
import pytest
from paper import paper_in_mpmath as reference
from paper.paper_in_mpmath import floats, mp

import sdpdesign as sd
from sdpdesign import chebyshev


def rational(b, **keys):
    return sd.Problem(sd.rational(b=b, **keys), space=(0, math.inf))


@pytest.mark.parametrize("b", [[-1], [-1.5, -0.5], [-1.2, -1, -0.8]])
def test_the_limiting_design_is_that_of_a_shifted_chebyshev_polynomial(b):
    points, masses = reference.limiting_design(len(b))
    design = chebyshev.limiting_design(rational(b))
    assert np.ravel(design.points) == pytest.approx(floats(points), rel=1e-12)
    assert design.weights == pytest.approx(floats(masses), rel=1e-12)


@pytest.mark.parametrize("c", [None, [1, 0, 0, 0], [0, 1, 0, -3]])
@pytest.mark.parametrize(("family", "space"), [(sd.rational, (0, math.inf)), (sd.exponential, (0, 10))])
def test_the_distance_to_the_limit_of_theorem_3_5_falls_with_delta(family, space, c):
    problem = sd.Problem(family(b=[-1.5, -0.5]), space=space)
    problem = problem if c is None else problem.replace(c=c)
    distances = np.array(chebyshev.distances_to_limit(problem, [1e-2, 1e-3, 1e-4], x=-1, r=[-1, 2]))[:, 1:]
    assert np.all(distances[1:] < distances[:-1] / 5)  # O(δ)
    assert np.all(distances[-1] < 1e-2)


@pytest.mark.parametrize(
    ("family", "s", "r"), [("rational", 0, [-1, 1]), ("rational", 1, [-1, 0, 2]), ("exponential", 0, [0, 3])]
)
def test_the_leading_term_of_theorem_b_1_approaches_the_inverse_information(family, s, r):
    points = [0, 0.25, 0.5, 1, 2, 4, 6, 8]
    errors = []
    for delta in (1e-3, 1e-4, 1e-5):
        b = [round(-1 + delta * entry, 9) for entry in r]
        problem = sd.Problem(family, b=b, s=s, space=(0, 8))
        inverse = reference.information(reference.regressors(b, s, family), points, [0.125] * 8) ** -1
        inverse = np.array(inverse.tolist(), dtype=float)
        assert chebyshev.inverse_information(problem, sd.Design(points)) == pytest.approx(inverse, rel=1e-12)
        leading = chebyshev.leading_inverse(problem, sd.Design(points), x=-1)
        errors.append(np.abs(leading / inverse - 1)[s:, s:].max())
    assert errors[2] < errors[1] / 9 < errors[0] / 81  # O(δ)
    assert errors[2] < 1e-3


@pytest.mark.parametrize(("r", "norm"), [([-1, 1], 1 / 8), ([-1, 0, 1], 9 / 8)])  # ‖γ̄‖² by (A.3)
def test_the_optimal_eigenvalue_approaches_its_leading_term_by_a_2(r, norm):
    k, m = len(r), 2 * len(r)
    # The factorials of (A.4) cancel those of φ's derivatives, so h is the last variance in model (4.2).
    M = reference.information(lambda t: [(t + 1) ** -(i + 1) for i in range(m)], *reference.limiting_design(k))
    constant = float(1 / ((M**-1)[m - 1, m - 1] * norm))
    scaled = []
    for delta in (1e-3, 1e-4):
        problem = rational([round(-1 + delta * entry, 9) for entry in r])
        scale = delta ** (4 * k - 2)
        assert chebyshev.leading_eigenvalue(problem) / scale == pytest.approx(constant, rel=1e-12, abs=0)
        scaled.append(sd.solve(problem, prove=False).value / scale)
    # As r is symmetric, the error is a series in δ², and Richardson's extrapolation removes its first term.
    assert (100 * scaled[1] - scaled[0]) / 99 == pytest.approx(constant, rel=1e-9, abs=0)


@pytest.mark.parametrize("r", [[-1, 1], [-1, 0, 1], [-2, 0.5, 1, 4]])
def test_gamma_is_the_last_row_of_the_inverse_of_b_2(r):
    powers = range(2 * len(r))
    rows = [row for x in map(mp.mpf, r) for row in ([x**n for n in powers], [n and n * x ** (n - 1) for n in powers])]
    expected = floats((mp.matrix(rows) ** -1)[powers[-1], :])
    assert chebyshev.gamma(r, s=2) == pytest.approx([0, 0, *expected], rel=1e-14, abs=1e-60)


@pytest.mark.parametrize("a", [[1, 1, 1], [2, -3, 0.5]])
def test_it_is_the_odd_index_of_lemma_3_3_that_needs_3_6(a):
    problem = rational([-1.1, -1, -0.9], a=a)
    lemmas = [chebyshev.lemma_3_3(problem, unit) for unit in np.eye(6, dtype=int)]
    assert [lemma.status for lemma in lemmas] == ["holds", "holds", "fails", "holds", "holds", "holds"]
    assert {(lemma.rigor, lemma.condition_3_6) for lemma in lemmas} == {("proved", (True, False, True))}


def test_lemma_3_3_divides_c_by_the_amplitudes_as_in_remark_3_6():
    # γ₂ = γ₄ = 1 for b₂ − b₁ = 1, so cᵀK_aγ̃ = c₂/a₁ + c₄/a₂.
    plain, scaled = rational([-1.5, -0.5]), rational([-1.5, -0.5], a=[2, 5])
    vectors = [0, 1, 0, -1], [0, 2, 0, -5]
    assert [chebyshev.lemma_3_3(plain, c).c_gamma for c in vectors] == [0, -3]
    assert [chebyshev.lemma_3_3(scaled, c).c_gamma for c in vectors] == [0.3, 0]
    holds, fails = (chebyshev.distances_to_limit(scaled.replace(c=c), [1e-5])[0].weights for c in vectors)
    assert holds < 1e-3 and fails > 1e-2
