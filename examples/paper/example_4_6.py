"""Example 4.6: the limiting design of model (4.9), and values of b at which the Chebyshev design is not E-optimal."""

import math
from collections.abc import Iterable

import numpy as np

import sdpdesign as sd


def model_4_9(b1: float, b2: float) -> sd.Problem:
    return sd.Problem(sd.rational(b=[b1, b2]), space=(0, math.inf))


def show(name: str, values: Iterable[float], digits: int = 6) -> None:
    print(f"  {name:27}", *(f"{x:9.{digits}f}" for x in values))


limit = sd.chebyshev.limiting_design(model_4_9(-1.5, -0.5))
e_optimal = sd.solve(sd.Problem([f"1/(t + 1)^{i}" for i in (1, 2, 3, 4)], space=(0, math.inf))).design
print("The limiting model (4.10) at x = -1")
show("points, printed", (0, 0.18, 1.08, 7.9), 2)
show("points, design (3.7)", np.ravel(limit.points))
show("points, E-optimal", np.ravel(e_optimal.points))
show("masses, printed", (0.13, 0.26, 0.27, 0.34), 2)
show("masses, design (3.7)", limit.weights)
show("masses, E-optimal", e_optimal.weights)

print("\nPrinted: in practice, the E-optimal design of (4.9) is always the Chebyshev design.")
reports = {b: sd.compare(model_4_9(*b)) for b in ((-1, -0.1), (-0.1, -0.01), (-0.02, -0.0014))}
for b, report in reports.items():
    print(f"b = {b}: {report.verdict} ({report.rigor}), with an optimal least eigenvalue of {report.optimum.value:.6g}")
    print(f"  weights {report.conditions.weights_nonnegative}")
    if report.candidate is not None:
        print(f"  Lemma 2.2 {report.conditions.lemma_2_2}")
        print(f"  the candidate's efficiency is {report.candidate.efficiency}")

ray = sd.Problem(sd.rational(b=["-kappa", "-kappa/10"]), space=(0, math.inf), constants={"kappa": 1})
(boundary,) = sd.scan(ray, {"kappa": (0.1, 1, 4)}, jobs=1).boundaries
print(f"\nOn b = kappa*(-1, -0.1) the verdict changes at kappa = {boundary.at:.9f}.")
