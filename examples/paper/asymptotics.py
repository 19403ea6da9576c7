"""Section 3 and Appendix B: the rational model on [0, ∞) with b = −1 + δ·r, as δ → 0."""

import math
from collections.abc import Sequence

import numpy as np

import sdpdesign as sd
from sdpdesign import chebyshev

DELTAS = (0.1, 0.01, 0.001)


def model(r: Sequence[int], delta: float) -> sd.Problem:
    b = [f"-1 + ({entry})*delta" for entry in r]
    return sd.Problem(sd.rational(b=b), space=(0, math.inf), constants={"delta": delta})


def distances(problem: sd.Problem, r: Sequence[int]) -> list[float]:
    """For each δ, the largest difference in a point or a weight between the candidate and the limiting design."""
    return [max(gap.points, gap.weights) for gap in chebyshev.distances_to_limit(problem, DELTAS, x=-1, r=r)]


def inverse_error(problem: sd.Problem, design: sd.Design) -> float:
    """The largest relative error of Theorem B.1's leading term, over the entries of M⁻¹."""
    return np.abs(chebyshev.leading_inverse(problem, design) / chebyshev.inverse_information(problem, design) - 1).max()


three = model((-1, 0, 1), DELTAS[0])
targets = {"E": three} | {f"e{j}": three.replace(c=unit) for j, unit in enumerate(np.eye(6, dtype=int), 1)}
gaps = {name: distances(problem, (-1, 0, 1)) for name, problem in targets.items()}
print(f"Lemma 3.3 and Theorem 3.5, r = (-1, 0, 1): gamma = {chebyshev.gamma((-1, 0, 1))}")
print("Printed: e1, e3 and e5 always tend to the limit, and e4 is the one that (3.6) excludes.")
print("The distance from each candidate to the limiting design:")
print("  delta", *(f"{delta:9}" for delta in DELTAS), " Lemma 3.3")
for name, problem in targets.items():
    condition = "" if name == "E" else f"  {chebyshev.lemma_3_3(problem).status}"
    print(f"  {name:5} " + " ".join(f"{gap:9.2e}" for gap in gaps[name]) + condition)

uniform = sd.Design([0, 0.5, 2, 8])
two = {delta: model((-1, 1), delta) for delta in DELTAS}
errors = [inverse_error(problem, uniform) for problem in two.values()]
scaled = [sd.solve(problem).value / delta**6 for delta, problem in two.items()]
leading = chebyshev.leading_eigenvalue(two[DELTAS[0]]) / DELTAS[0] ** 6
print("\nTheorem B.1 with equal masses at 0, 0.5, 2 and 8, and (A.2) at the E-optimum, r = (-1, 1):")
print("  delta  error of (B.1)  least eigenvalue/delta^6")
for delta, error, value in zip(DELTAS, errors, scaled, strict=True):
    print(f"  {delta:<5}  {error:14.2e}  {value:.8e}")
print(f"  limit by (A.2)         {leading:.8e}")
