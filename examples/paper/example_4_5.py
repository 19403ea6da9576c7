"""Example 4.5: the closed forms for Y = a/(t − b) on [0, ∞), beside the computed values."""

import math

import sdpdesign as sd

R = math.sqrt(2)
A, B = 3.0, -1.0


def omega_1(b: float, c1: float, c2: float) -> float:
    """The printed mass at 0 of the candidate for c."""
    first = abs(-R * c1 + (2 + R) * c2 * b)
    return first / (first + (4 + 3 * R) * abs(-c1 + c2 * b))


def eff_1(b: float, factor: float) -> float:
    """(4.7) for i = 1, with the first factor of its denominator left open."""
    top = 28 * (b**4 * (5 * R - 7) + b**2 * (34 * R - 48) + 396 - 280 * R)
    return top / (factor * (b**2 - 8 * R + 12) * (7 * b**2 + 16 * R - 20))


def eff_2(b: float, factor: float) -> float:
    """(4.7) for i = 2, with the last factor of its denominator left open."""
    top = b**4 * (R - 1) + (6 * R - 8) * b**2 + 68 - 48 * R
    return top / ((R - 1) * (b**2 - 8 * R + 12) * factor)


def mass_at_zero(problem: sd.Problem) -> float:
    return sd.solve(problem).design.weights[0]


linear = sd.Problem(sd.rational(b=[B]), space=(0, math.inf))
system = sd.chebyshev.System(linear)
c_star = system.coefficients()
efficiency = [result.efficiency.lower for result in sd.coefficient_efficiencies(linear, sd.solve(linear).design)]
(one_point,) = sd.solve(linear.replace(c=[3, 2])).design.points

# Each row has our value, the printed formula's and, where they differ, the corrected formula's.
rows = {
    "second Chebyshev point": (system.points()[1], R * abs(B)),
    "-c*, first entry": (-c_star[0], -2 * (1 + R) * abs(B)),
    "-c*, second entry": (-c_star[1], (1 + R) ** 2 * B**2),
    "e1: mass at 0": (mass_at_zero(linear.replace(c=[1, 0])), (2 - R) / 4),
    "e2: mass at 0": (mass_at_zero(linear.replace(c=[0, 1])), 1 - 1 / R),
    "E: mass at 0": (mass_at_zero(linear), (2 - R) * (6 - 4 * R + B**2) / (2 * (B**2 + 12 - 8 * R))),
    f"E, a = {A:g}: mass at 0": (
        mass_at_zero(linear.replace(a=[A])),
        (2 * R * A**2 + (4 + 3 * R) * B**2) / (2 * (4 * (1 + R) * A**2 + (7 + 5 * R) * B**2)),
    ),
    "c = (1, 2): mass at 0": (mass_at_zero(linear.replace(c=[1, 2])), omega_1(B, 1, 2), omega_1(B, 1, -2)),
    "c = (3, 2): the one point": (one_point[0], B - 3 / 2, B + 3 / 2),
    "(4.7), i = 1": (efficiency[0], eff_1(B, 9 * R - 11), eff_1(B, 8 * R - 11)),
    "(4.7), i = 2": (efficiency[1], eff_2(B, B**2 - 6 * R + 8), eff_2(B, B**2 + 6 * R - 8)),
}

print(f"{f'b = {B:g}':26}{'ours':>11}{'printed':>11}{'corrected':>11}")
for name, values in rows.items():
    print(f"{name:26}" + "".join(f"{x:11.6f}" for x in values))
