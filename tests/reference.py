"""Reference values, and criteria computed in mpmath with none of the package's code."""

import itertools
import json
from pathlib import Path

import mpmath as mp
import numpy as np

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
CHEBYSHEV, PUBLISHED = (
    json.loads((ROOT / "tests" / f"{name}_cases.json").read_text())["cases"] for name in ("chebyshev", "published")
)
DECAY = {"mean": "exp(-k*t)", "parameters": {"k": 1}, "space": {"t": (0, 10)}, "criterion": "D"}
PHI = {
    "rational": lambda t, b: 1 / (t - b),
    "exponential": lambda t, b: mp.exp(b * t),
    "logarithmic": lambda t, b: mp.log(t - b),
    "logistic": lambda t, b: 1 / (1 + mp.exp(b - t)),
}


def powers(degree):
    return ["1", *(f"t^{i}" for i in range(1, degree + 1))]


def many_factors(count, axis):
    return {f"x{i}": axis for i in range(count)}


def all_plans(settings, most):
    """The counts of every plan with 1 to `most` runs."""
    plans = np.array([*itertools.product(range(most + 1), repeat=settings)])
    return plans[(plans.sum(axis=1) <= most) & plans.any(axis=1)]


def points(design):
    return np.ravel(design.points)


def family(model, b, s=0, **_):
    """The regressors (2.1), with a numerical derivative."""

    def regressors(t):
        pairs = [(PHI[model](t, mp.mpf(str(x))), mp.diff(lambda y: PHI[model](t, y), mp.mpf(str(x)))) for x in b]
        return [t**i for i in range(s)] + [value for pair in pairs for value in pair]

    return regressors


@mp.workdps(120)
def information(regressors, design, criterion, c=None):
    """The criterion on the scale of run counts."""
    rows = [mp.matrix(regressors(*(mp.mpf(repr(x)) for x in point))) for point in design.points]
    M = sum((w * f * f.T for w, f in zip(design.weights, rows, strict=True)), mp.zeros(len(rows[0])))
    if criterion == "E":
        return min(mp.eigsy(M, eigvals_only=True))
    if criterion == "D":
        return mp.det(M) ** (mp.mpf(1) / M.rows)
    inverse = mp.inverse(M)
    return 1 / ((mp.matrix(c).T * inverse * mp.matrix(c))[0] if c else sum(inverse[i, i] for i in range(M.rows)))


def random_family(seed):
    """The keys of an admissible problem, on scales from 1/100 to 100."""
    random = np.random.default_rng(seed)
    model, k, scale = list(PHI)[seed % 4], int(random.integers(1, 4)), 10 ** random.uniform(-2, 2)
    spread = 10 ** random.uniform(-4, 0) * np.cumsum(random.uniform(0.5, 2, k))
    b = -(1 + spread) * {"exponential": 1 / scale, "logistic": 1}.get(model, scale)
    space = (-4, 3) if model == "logistic" else (0, float(f"{scale * random.uniform(2, 20):.3g}"))
    s = 1 if model == "logarithmic" else int(random.integers(0, 2))
    return {"model": model, "b": [float(f"{x:.8g}") for x in b], "s": s, "space": space}


def random_design_points(seed, keys):
    random = np.random.default_rng(seed + 1000)
    count = keys["s"] + 2 * len(keys["b"]) + int(random.integers(0, 3))
    return random.uniform(*keys["space"], count), random.dirichlet(np.ones(count))
