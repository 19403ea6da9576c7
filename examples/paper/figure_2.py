"""Figure 2: the ratio of Lemma 2.2 in model (4.9) on [0, ∞). The Chebyshev design is E-optimal where it is at least 1.

The paper draws b₁ = −1. The curve for b₁ = −0.1, over the same b₂/b₁, shows that the scale of b matters.

Usage: python figure_2.py [OUTPUT], by default figure_2.png.
"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure

import sdpdesign as sd


def ratio(b1: float, b2: float) -> float:
    """NaN where a weight of (2.9) is negative."""
    problem = sd.Problem(sd.rational(b=[b1, b2]), space=(0, math.inf))
    value = sd.chebyshev.System(problem).lemma_2_2().ratio
    return math.nan if value is None else value


quotients = np.geomspace(0.01, 10, 37)
quotients = quotients[~np.isclose(quotients, 1)]  # b₂ = b₁ is no model
curves = {b1: np.array([ratio(b1, b1 * quotient) for quotient in quotients]) for b1 in (-1.0, -0.1)}

print("Printed: for b1 = -1 the ratio is always above 1.")
figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
for (b1, curve), color in zip(curves.items(), ("black", "tab:red"), strict=True):
    least = np.nanargmin(curve)
    print(f"b1 = {b1:g}: the least of {len(curve)} ratios is {curve[least]:.4f}, at b2 = {b1 * quotients[least]:.4g}")
    axes.loglog(quotients[quotients < 1], curve[quotients < 1], color=color, label=f"$b_1 = {b1:g}$")
    axes.loglog(quotients[quotients > 1], curve[quotients > 1], color=color)
axes.axhline(1, color="gray", linestyle="--", linewidth=1)
axes.set(xlabel="$b_2 / b_1$", ylabel=r"$\lambda_{(2)} / \lambda_{c^*}$", title="The ratio of Lemma 2.2 in model (4.9)")
axes.legend()
path = sys.argv[1] if len(sys.argv) > 1 else "figure_2.png"
figure.savefig(path, dpi=150)
print(f"Wrote {path}")
