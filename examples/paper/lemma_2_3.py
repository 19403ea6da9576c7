"""Lemma 2.3 and Remark 2.4: the condition for the eⱼ candidate is sufficient, is not necessary, and can fail."""

import math

import sdpdesign as sd
from sdpdesign import chebyshev

# Three terms, as the remark asks, and the index j of a φ(t, bᵢ) to leave out.
FAMILIES = {
    "rational": (sd.Problem(sd.rational(b=[-1.2, -1.1, -1]), space=(0, math.inf)), 1),
    "exponential": (sd.Problem(sd.exponential(b=[-3, -2, -1]), space=(0, 5)), 1),
    "logarithmic": (sd.Problem(sd.logarithmic(b=[-1.2, -1.1, -1], s=1), space=(0, 5)), 2),
    "logistic": (sd.Problem(sd.logistic(b=[-0.1, 0, 0.1]), space=(-2, 2)), 1),
}


def listed(numbers: tuple[float, ...]) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in numbers) + ")"


problem = sd.Problem(
    sd.rational(b=["-1-z", "-1+z"]), space=(0, math.inf), criterion="c", c=[1, 0, 0, 0], constants={"z": 0.5}
)
print("Model (4.9) on [0, inf), with b = (-1 - z, -1 + z) and c = e1")
reports = {z: sd.compare(problem.at({"z": z})) for z in (0.3, 0.6, 0.7, 0.95)}
for z, report in reports.items():
    assert report.candidate is not None
    print(f"z = {z}: the condition {report.conditions.lemma_2_3[0]}")
    size = len(report.optimum.design.points)
    print(f"  its efficiency is {report.candidate.efficiency}; the optimum has {size} points")

region = sd.scan(problem, {"z": (0.15, 0.95, 9)}, jobs=1)
print("The condition changes at z =", ", ".join(f"{z:.8f}" for z in region.lemma_2_3_changes))
print("The verdict changes at z =", ", ".join(f"{boundary.at:.8f}" for boundary in region.boundaries))

print("\nRemark 2.4: a b at which the regressors without the j-th are no weak Chebyshev system")
counterexamples = {name: chebyshev.remark_2_4(*case) for name, case in FAMILIES.items()}
for name, found in counterexamples.items():
    assert found is not None
    print(f"{name}, j = {found.j}, b = {listed(found.b)}")
    print(f"  determinant > 0 at {listed(found.witness.positive)}")
    print(f"  determinant < 0 at {listed(found.witness.negative)}")
