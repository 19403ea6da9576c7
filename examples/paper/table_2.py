"""Table 2: the efficiencies (4.7) in model (4.9) on [0, ∞), with b = (−1 − z, −1 + z).

Each efficiency is against the true eⱼ-optimum, which need not lie on the Chebyshev points. The rows "E" assess the
E-optimal design. The rows "limit" assess the design (3.7) at x = −1, which is e₄-optimal in model (4.10). The caption
calls that design E-optimal in (4.10), so the last line tries the design that is.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

import sdpdesign as sd

PRINTED_Z = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
CORRECTED_Z = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
PRINTED = {
    "eff1 E": (1.00, 1.00, 0.99, 0.94, 0.70, 0.45, 0.50, 0.55, 0.64, 0.78),
    "eff2 E": (0.99, 0.99, 0.98, 0.98, 0.99, 1.00, 1.00, 1.00, 1.00, 1.00),
    "eff3 E": (1.00, 1.00, 1.00, 0.99, 0.95, 0.87, 0.76, 0.68, 0.58, 0.44),
    "eff4 E": (1.00, 0.99, 0.98, 0.94, 0.87, 0.76, 0.62, 0.54, 0.44, 0.31),
    "eff1 limit": (1.00, 0.99, 0.98, 0.94, 0.79, 0.61, 0.39, 0.32, 0.29, 0.27),
    "eff2 limit": (0.99, 0.97, 0.94, 0.88, 0.78, 0.65, 0.49, 0.40, 0.31, 0.21),
    "eff3 limit": (1.00, 0.99, 0.98, 0.95, 0.88, 0.75, 0.54, 0.40, 0.24, 0.08),
    "eff4 limit": (1.00, 0.99, 0.98, 0.95, 0.90, 0.78, 0.57, 0.41, 0.24, 0.07),
}
ROUNDING = 0.005  # half a unit of the last printed digit

problem = sd.Problem(sd.rational(b=["-1-z", "-1+z"]), space=(0, math.inf), constants={"z": 0.5})


@cache
def efficiencies(z: float, design: sd.Design | None) -> list[float]:
    """Equation (4.7) for j = 1, …, 4. None stands for the E-optimal design at z."""
    here = problem.at({"z": z})
    design = design or sd.solve(here, prove=False).design
    return [result.efficiency.lower for result in sd.coefficient_efficiencies(here, design, prove=False)]


def table(header: Sequence[float], limiting: sd.Design) -> np.ndarray:
    return np.transpose([efficiencies(z, None) + efficiencies(z, limiting) for z in header])


def summary(ours: np.ndarray) -> str:
    gaps = np.abs(ours - list(PRINTED.values()))
    return f"{np.sum(gaps > ROUNDING)} of {gaps.size} entries are off, and the largest gap is {gaps.max():.6f}."


limit = sd.chebyshev.limiting_design(problem, x=-1)
model_4_10 = sd.Problem([f"1/(t + 1)^{i}" for i in (1, 2, 3, 4)], space=(0, math.inf))
corrected, as_printed = table(CORRECTED_Z, limit), table(PRINTED_Z, limit)
as_captioned = table(CORRECTED_Z, sd.solve(model_4_10, prove=False).design)

print("z          corrected", *(f"{z:6}" for z in CORRECTED_Z))
print("           printed  ", *(f"{z:6}" for z in PRINTED_Z))
for (name, printed), ours in zip(PRINTED.items(), corrected, strict=True):
    print(f"{name:10} ours     ", *(f"{x:6.4f}" for x in ours))
    print("           printed  ", *(f"{x:6.2f}" for x in printed))
print(f'\nThe rows "limit" use the design (3.7) at x = -1, which is e4-optimal in (4.10):\n{limit}\n')
print(f"An entry is off if it differs by more than {ROUNDING}.")
print("Corrected header:", summary(corrected))
print("Printed header:", summary(as_printed))
print("Corrected header, E-optimal design of (4.10):", summary(as_captioned))
