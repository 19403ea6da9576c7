"""Lemmas 2.2 and 2.3, against mpmath."""

import math

import numpy as np
import pytest
from paper import paper_in_mpmath as reference
from paper.paper_in_mpmath import mp

import sdpdesign as sd
from sdpdesign.chebyshev import System


def model_4_9(b):
    return sd.Problem(sd.rational(b=b), space=(0, math.inf))


def assert_witnessed(f, lemma, lo, hi):
    for sign, points in ((1, lemma.witness.positive), (-1, lemma.witness.negative)):
        assert lo <= points[0] and np.all(np.diff(points) > 0) and points[-1] <= hi
        assert mp.sign(reference.determinant(f, points, lemma.j)) == sign


@pytest.mark.parametrize("b", [[-1.5, -0.5], [-0.1, -0.01], [-1.001, -0.999], [-3, -1, -0.2]])
def test_the_enclosure_of_lemma_2_2_contains_the_ratio(b):
    system = System(model_4_9(b))
    lemma, ratio = system.lemma_2_2(), reference.ratio(b, system.points())
    lower, upper = lemma.enclosure
    assert lower <= ratio <= upper <= lower * (1 + 1e-12)
    assert (lemma.status, lemma.rigor) == ("holds" if ratio > 1 else "fails", "proved")


@pytest.mark.parametrize(("b2", "first"), [(-1.001, "holds"), (-1, "holds"), (-0.999, "fails")])
def test_the_condition_for_e1_fails_once_b2_is_within_a_third_of_b1(b2, first):
    # The determinant has the sign of 2/(b₂ − b₁) − Σ 1/(tᵢ − b₁), and that sum fills (0, 3/|b₁|).
    system = System(model_4_9([-3, b2]))
    lemmas = [system.lemma_2_3(j) for j in (1, 2, 3, 4)]
    assert [lemma.status for lemma in lemmas] == [first, "holds", "holds", "holds"]
    assert {lemma.rigor for lemma in lemmas} == {"proved"}
    if first == "fails":
        assert_witnessed(reference.regressors([-3, b2]), lemmas[0], 0, math.inf)


@pytest.mark.parametrize("seed", range(18))
def test_the_exact_decision_of_lemma_2_3_agrees_with_sampled_determinants(seed):
    random = np.random.default_rng(seed)
    s, k = seed % 3, 1 + seed // 6
    lo = int(random.integers(-3, 3))
    hi = lo + int(random.integers(1, 6))
    b = [round(float(random.choice([lo - gap, hi + gap])), 3) for gap in 10 ** random.uniform(-1, 1, k)]
    system = System(sd.Problem(sd.rational(b=b, s=s), space=(lo, hi)))
    f, size = reference.regressors(b, s), s + 2 * k - 1
    steps = 1e-4 * np.arange(size)
    sets = [np.sort(random.uniform(lo, hi, size)) for _ in range(8)]
    sets += [np.sort([*lo + steps[:n], *hi - steps[: size - n]]) for n in range(size + 1)]
    for j in range(1, size + 2):
        lemma, signs = system.lemma_2_3(j), {mp.sign(reference.determinant(f, points, j)) for points in sets}
        assert (lemma.status, lemma.rigor) == ("fails" if signs >= {1, -1} else "holds", "proved")
        if lemma.status == "fails":
            assert_witnessed(f, lemma, lo, hi)


def test_the_e1_candidate_has_efficiency_0_5374_at_z_0_7():
    b = [-1.7, -0.3]
    report = sd.compare(model_4_9(b).replace(c=[1, 0, 0, 0]))
    candidate = mp.norm(reference.chebyshev(b, [0, 0.11, 0.77, 6.45])[2][:, 0], 1) ** 2
    # By Elfving's theorem, the best variance on points with e₁ = Σ uᵢ·f(tᵢ) is (Σ|uᵢ|)².
    F = mp.matrix([reference.regressors(b)(mp.mpf(t)) for (t,) in report.optimum.design.points]).T
    shares = mp.lu_solve(F, [1, 0, 0, 0])
    assert F.cols == 3 and mp.norm(F * shares - mp.matrix([1, 0, 0, 0])) < 1e-9
    expected = float(mp.norm(shares, 1) ** 2 / candidate)
    efficiency = report.candidate.efficiency
    assert round(expected, 4) == 0.5374
    assert [efficiency.lower, efficiency.upper] == pytest.approx([expected] * 2, abs=1e-8)
    assert (report.verdict, report.rigor, report.optimum.singular) == ("differs", "proved", True)
