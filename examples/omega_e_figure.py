"""The figure of docs/omega_e.md: the exact boundary of Ω_E in model (4.9), over the boxes that `prove` decides.

The boxes do not use the closed form, so the curve should cross undecided ones only. It takes a few minutes, and writes
omega_e.png and omega_e.csv, from which it resumes.
"""

import math

import numpy as np

import sdpdesign as sd

problem = sd.Problem(model="rational", b=[-1, -2], space=(0, math.inf))
region = sd.prove(problem, {"b1": (-0.4, -0.1), "b2": (-0.03, -0.005)}, out="omega_e.csv")
print(region)

rho = np.linspace(0.04, 0.16, 1000)
scale = np.array([sd.chebyshev.critical_scale(value) for value in rho])

figure = sd.plot(region)
panel = figure.axes[0]
panel.plot(-scale, -scale * rho, color="black", linewidth=1, label=r"exact boundary, $b = -\kappa^*(\rho)\,(1, \rho)$")
panel.legend(loc="lower left", framealpha=1)
figure.savefig("omega_e.png", dpi=150)
