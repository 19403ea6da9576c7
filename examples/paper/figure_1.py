"""Figure 1: the efficiencies (4.7) of the E-optimal design in model (4.6).

Usage: python figure_1.py [OUTPUT], by default figure_1.png.
"""

import math
import sys

import numpy as np
from matplotlib.figure import Figure

import sdpdesign as sd

FAR = -10_000.0  # stands for b → −∞
PRINTED = {-1.0: (0.9595, 0.9805), FAR: (0.9061, 1.0)}


def efficiencies(b: float) -> list[float]:
    problem = sd.Problem(sd.rational(b=[b]), space=(0, math.inf))
    design = sd.solve(problem, prove=False).design
    return [result.efficiency.lower for result in sd.coefficient_efficiencies(problem, design, prove=False)]


grid = np.linspace(-2.5, -1, 16)
curves = np.transpose([efficiencies(b) for b in grid])
ends = {b: efficiencies(b) for b in PRINTED}
for b, ours in ends.items():
    for i in (0, 1):
        print(f"b = {b:g}: eff{i + 1} = {ours[i]:.6f}, printed {PRINTED[b][i]:.4f}")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
axes.plot(grid, curves[0], "k-", label=r"$\mathrm{eff}_1$")
axes.plot(grid, curves[1], "k:", label=r"$\mathrm{eff}_2$")
axes.plot([-1, -1], PRINTED[-1], "o", color="tab:red", fillstyle="none", label="printed values")
axes.set(xlabel="$b$", ylabel="efficiency", title="The E-optimal design in model (4.6)")
axes.legend(loc="center left")
path = sys.argv[1] if len(sys.argv) > 1 else "figure_1.png"
figure.savefig(path, dpi=150)
print(f"Wrote {path}")
