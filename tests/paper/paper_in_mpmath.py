"""The paper's definitions in 80-digit mpmath, with nothing taken from the package."""

from collections.abc import Callable, Sequence
from typing import Any

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80

Regressors = Callable[[Any], list[Any]]

# φ(t, b) and ∂φ/∂b.
TERMS = {
    "rational": lambda t, b: [1 / (t - b), 1 / (t - b) ** 2],
    "exponential": lambda t, b: [mp.exp(b * t), t * mp.exp(b * t)],
    "logarithmic": lambda t, b: [mp.log(t - b), -1 / (t - b)],
    "logistic": lambda t, b: [1 / (1 + mp.exp(b - t)), -mp.exp(b - t) / (1 + mp.exp(b - t)) ** 2],
}


def number(x: Any) -> Any:
    """A float stands for its shortest decimal form."""
    return mp.mpf(str(x))


def regressors(b: Sequence[Any], s: int = 0, family: str = "rational") -> Regressors:
    """Equation (2.1)."""
    return lambda t: [t**i for i in range(s)] + [x for entry in b for x in TERMS[family](t, number(entry))]


def determinant(f: Regressors, points: Sequence[Any], j: int) -> Any:
    """Equation (2.5) without the j-th regressor."""
    return mp.det(mp.matrix([[x for i, x in enumerate(f(number(t)), 1) if i != j] for t in points]))


def information(f: Regressors, points: Sequence[Any], weights: Sequence[Any]) -> Any:
    """Equation (2.3)."""
    rows = mp.matrix([f(number(t)) for t in points])
    return rows.T * mp.diag([number(w) for w in weights]) * rows


def chebyshev(b: Sequence[Any], start: Sequence[float]) -> tuple[list[Any], Any, Any]:
    """The points of (2.7), c* and JF⁻¹ for the rational model with s = 0 on [0, ∞), by Newton's method."""
    f, signs = regressors(b), [(-1) ** i for i in range(1, 2 * len(b) + 1)]

    def slopes(*inner: Any) -> list[Any]:
        c = mp.lu_solve(mp.matrix([f(t) for t in (0, *inner)]), signs)
        return [mp.fdot(c, [-n / (t - number(x)) ** (n + 1) for x in b for n in (1, 2)]) for t in inner]

    points = [mp.zero, *mp.findroot(slopes, [number(t) for t in start[1:]])]
    F = mp.matrix([f(t) for t in points]).T
    return points, mp.lu_solve(F.T, signs), mp.diag(signs) * F**-1


def limiting_design(k: int) -> tuple[list[Any], list[Any]]:
    """The design (3.7) of the rational model with s = 0 on [0, ∞), at x = −1, in closed form.

    In u = 1/(t + 1) the model is u, …, u^m on (0, 1]. Its Chebyshev polynomial is T_m, with its least zero moved to
    u = 0. The masses (3.8) for e_m are the leading coefficients of Lagrange's basis.
    """
    m = 2 * k
    zero = mp.cos(mp.pi / (2 * m))
    nodes = [(mp.cos(i * mp.pi / m) + zero) / (1 + zero) for i in range(m)]
    masses = [1 / abs(u * mp.fprod(u - v for v in nodes if v != u)) for u in nodes]
    return [1 / u - 1 for u in nodes], [mass / sum(masses) for mass in masses]


def floats(values: Any) -> list[float]:
    return [float(x) for x in values]


def ratio(b: Sequence[Any], start: Sequence[float]) -> Any:
    """Lemma 2.2: the least eigenvalue of the design (2.11) other than 1/‖c*‖², divided by that."""
    points, c, JF_inverse = chebyshev(b, start)
    size = mp.norm(c) ** 2
    values = mp.eigsy(information(regressors(b), points, JF_inverse * c / size))[0] * size
    return min(sorted(values, key=lambda value: abs(value - 1))[1:])
