"""The rational model with s = 0 on [0, ∞) in closed form. docs/omega_e.md has the proofs.

Nothing else in the package computes with these, so they and the general algorithms test each other.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from flint import acb_mat, arb, arb_mat, ctx

from sdpdesign.checker.enclosures import exact
from sdpdesign.errors import InputError, NumericalError, shown
from sdpdesign.precision import LEAST_PRECISION, exclusive, rising
from sdpdesign.problem import formulas
from sdpdesign.problem.problem import Problem, rational

BISECTIONS = 96  # of log t: 12 for the whole range of the doubles, 53 for a double's digits, and some to spare
ACCURATE_BITS = 60  # a ball this narrow gives a double's digits


@exclusive
def rational_points(b: Any) -> tuple[float, ...]:
    """The 2k Chebyshev points of the rational model with s = 0 on [0, ∞), for k distinct poles bᵢ < 0."""
    family = Problem(rational(b=b), space=(0, math.inf)).model.family
    assert family is not None
    sizes = [-exact.ball(pole).mid() for pole in family.b]
    # Between two distant poles the phase differs from a multiple of π/2 by the root of their ratio.
    spread = (max(sizes) / min(sizes)).log_base(2)
    with ctx.workprec(LEAST_PRECISION + math.ceil(float(spread))):
        points = tuple(float(t) for t in _points(sizes))
    if not all(0 < t < math.inf for t in points[1:]):
        raise InputError(f"the Chebyshev points of b = {shown(b)} are beyond the range of a double.\nRescale t and b.")
    return points


def _points(sizes: Sequence[arb]) -> list[arb]:
    """Where the phase is 0, π/4, …, (2k − 1)π/4. The brackets follow from arctan x ≤ x and arcsin x ≤ πx/2."""
    k = len(sizes)
    L = _solve(partial(_last_phase, sizes), (4 * k - 1) * arb.pi() / 8, max(sizes), 16 * k**2 * max(sizes))
    phase = partial(_phase, sizes, L)
    return [arb(0), *(_solve(phase, j * arb.pi() / 4, min(sizes) / (2 * k) ** 2, L) for j in range(1, 2 * k))]


def _phase(sizes: Sequence[arb], L: arb, t: arb) -> arb:
    """θ(t), for which cos 4θ is the Chebyshev polynomial."""
    return sum((t * (L - size) / ((t + L) * size)).sqrt().atan() for size in sizes)


def _last_phase(sizes: Sequence[arb], L: arb) -> arb:
    """θ(∞), which is kπ/2 − Σ arcsin √(βᵢ/L)."""
    return sum((size / L).sqrt().acos() for size in sizes)


def _solve(increasing: Callable[[arb], arb], value: arb, lo: arb, hi: arb) -> arb:
    """Where the function takes this value between lo > 0 and hi, by bisection of the logarithm."""
    for _ in range(BISECTIONS):
        middle = (lo * hi).sqrt().mid()
        if increasing(middle) < value:
            lo = middle
        else:
            hi = middle
    return hi


@exclusive
def critical_scale(rho: Any) -> float:
    """κ*(ρ), for 0 < ρ < 1. In model (4.9), the Chebyshev design at b = −κ·(1, ρ) is E-optimal exactly if κ ≥ κ*(ρ).

    It is 0 where the design is E-optimal at every scale.
    """
    ratio = formulas.exact(rho, {}, "rho")
    if not 0 < ratio < 1:
        raise InputError(
            f"rho = {shown(rho)} is not strictly between 0 and 1.\nGive the smaller |b| divided by the larger one."
        )
    for precision in rising(LEAST_PRECISION):
        with ctx.workprec(precision):
            scale = _least_scale(*_pencil(exact.ball(ratio)))
            if scale.rel_accuracy_bits() >= ACCURATE_BITS:
                return float(scale)
    raise NumericalError(f"the critical scale at rho = {shown(rho)} needs more than {precision:,} bits.")


def _pencil(rho: arb) -> tuple[arb_mat, arb_mat]:
    """P and Q off their null vector c*, in the basis of Lagrange's functions with the signs of (2.7)."""
    points = _two_pole_points(rho)
    signed_rows = [
        [(-1) ** j / (t + size) ** power for size in (1, rho) for power in (1, 2)] for j, t in enumerate(points)
    ]
    coefficients = arb_mat(signed_rows).inv(nonstop=True).tolist()
    return _laplacian(arb_mat(coefficients[0::2])), _laplacian(arb_mat(coefficients[1::2]))


def _two_pole_points(rho: arb) -> list[arb]:
    """The Chebyshev points of b = −(1, ρ)."""
    sine, cosine = (arb.pi() / 8).sin_cos()
    product = arb(2).sqrt() * rho
    total = arb(2).sqrt() * (1 + rho) + 2 * rho.sqrt() / sine
    last = (total + (total * total - 4 * product).sqrt()) / 2
    return [arb(0), product / last, rho.sqrt() / cosine, last]


def _laplacian(rows: arb_mat) -> arb_mat:
    """diag(N·1) − N for N = rowsᵀ·rows. Its null vector is 1, which goes with the last row and column."""
    edges = (rows.transpose() * rows).tolist()
    size = len(edges) - 1
    laplacian = -arb_mat([row[:size] for row in edges[:size]])
    for i in range(size):
        laplacian[i, i] = sum(edges[i][:i] + edges[i][i + 1 :])
    return laplacian


def _least_scale(P: arb_mat, Q: arb_mat) -> arb:
    """The least κ ≥ 0 with P + κ²Q ⪰ 0. A wide ball, or NaN, if the precision does not tell."""
    if _is_positive_definite(P):
        return arb(0)
    eigenvalues = acb_mat(Q.solve(-P, nonstop=True)).eig(nonstop=True)
    return reduce(arb.max, (value.real for value in eigenvalues)).sqrt()


def _is_positive_definite(matrix: arb_mat) -> bool:
    """Whether Sylvester's criterion proves it."""
    rows = matrix.tolist()
    return all(arb_mat([row[:size] for row in rows[:size]]).det() > 0 for size in range(1, len(rows) + 1))
