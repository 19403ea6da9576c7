"""Table 1: the E-optimal designs of model (4.9) on [0, ∞), with b = (−1 − z, −1 + z)."""

import math

import numpy as np

import sdpdesign as sd

Z = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
PRINTED = {
    "t2": (0.18, 0.17, 0.17, 0.16, 0.15, 0.13, 0.11, 0.09, 0.05, 0.03),
    "t3": (1.08, 1.06, 1.03, 0.99, 0.94, 0.87, 0.77, 0.65, 0.47, 0.34),
    "t4": (7.85, 7.77, 7.65, 7.46, 7.21, 6.88, 6.45, 5.88, 5.05, 4.43),
    "w1": (0.13, 0.13, 0.13, 0.13, 0.12, 0.10, 0.08, 0.07, 0.05, 0.03),
    "w2": (0.26, 0.26, 0.27, 0.26, 0.25, 0.22, 0.20, 0.17, 0.13, 0.10),
    "w3": (0.27, 0.27, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28, 0.28),
    "w4": (0.34, 0.33, 0.33, 0.33, 0.36, 0.39, 0.44, 0.49, 0.54, 0.59),
}


def column(design: sd.Design) -> list[float]:
    """The table leaves out the first point, which is 0."""
    return [*np.ravel(design.points)[1:], *design.weights]


problem = sd.Problem(sd.rational(b=["-1-z", "-1+z"]), space=(0, math.inf), constants={"z": Z[0]})
reports = [sd.compare(problem.at({"z": z})) for z in Z]
table = np.transpose([column(report.optimum.design) for report in reports])
gaps = np.abs(table - list(PRINTED.values()))

print("z         ", *(f"{z:6}" for z in Z))
for (name, printed), ours in zip(PRINTED.items(), table, strict=True):
    print(f"{name} ours   ", *(f"{x:6.4f}" for x in ours))
    print("   printed", *(f"{x:6.2f}" for x in printed))
print(f"\nThe largest gap in {gaps.size} entries is {gaps.max():.4f}.")
agreeing = sum((report.verdict, report.rigor) == ("coincides", "proved") for report in reports)
print(f"The Chebyshev design is proved E-optimal in {agreeing} of {len(Z)} columns.")
