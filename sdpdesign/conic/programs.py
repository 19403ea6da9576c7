"""The conic programs on a finite set of points, in CVXPY. Each returns the weights and its dual solution Z."""

import signal
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from sdpdesign import tolerances
from sdpdesign.conic.objective import Objective
from sdpdesign.errors import NumericalError, unknown
from sdpdesign.frame.basis import triangular_factor
from sdpdesign.frame.frame import height

SOLVERS: dict[str, dict[str, Any]] = {
    "clarabel": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerances.CONIC),
    "scs": {"eps_abs": tolerances.CONIC, "eps_rel": tolerances.CONIC, "max_iters": 5_000},
    "highs": {},  # for the LP only
}
METHODS = ("lp", "socp")
BUCKET = 16  # point counts are padded to a multiple of this, so that a compiled program is used again
MAX_COMPILED = 6_000  # numbers in a program; compiling a larger one for reuse costs more than it saves
SCS_INTERRUPTED = -5  # its status after Ctrl-C

Read = Callable[[], tuple[np.ndarray, np.ndarray]]
Formulation = Callable[..., tuple[Any, Read]]


@dataclass(frozen=True)
class Backend:
    """The solver to try first, and the form of the program for c-optimality."""

    solver: str = "clarabel"
    method: str = "lp"

    def __post_init__(self) -> None:
        for key, known in (("solver", SOLVERS), ("method", METHODS)):
            object.__setattr__(self, key, str(getattr(self, key)).lower())
            if getattr(self, key) not in known:
                raise unknown(key, getattr(self, key), known)


def solve_program(objective: Objective, G: np.ndarray, backend: Backend) -> tuple[np.ndarray, np.ndarray]:
    """A solver's status is not trusted. If it fails, or its duality gap is wide, the next is asked."""
    answers = []
    failures: list[str] = []
    for masses, Z in _answers(objective, G, np.ones(len(G)), backend, failures):
        weights = masses / masses.sum()
        regular = weights + tolerances.COMPLETING_WEIGHT / len(G)
        answers.append((1 - objective.information(G, regular) / objective.bound(Z, height(G, Z).max()), weights, Z))
        if answers[-1][0] < tolerances.CONIC_FAILURE:
            break
    if not answers:
        raise NumericalError(f"none of the solvers gave an answer ({'; '.join(failures)}).")
    return min(answers, key=lambda answer: answer[0])[1:]


def reweigh(objective: Objective, G: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """E-optimal weights again, in the basis in which these weights give M = I and with each row of unit length.

    Weights of 1e-9 are then of size 1, and the solver resolves them. Its Z is less accurate there, and is dropped.
    """
    R = triangular_factor(np.sqrt(weights + tolerances.NEWTON)[:, None] * G)
    rows, K = (solve_triangular(R, B, trans="T") for B in (G.T, objective.K))
    lengths = np.linalg.norm(rows, axis=0).clip(1e-100)
    costs = (lengths.min() / lengths) ** 2
    answers = _answers(Objective.of("E", K), (rows / lengths).T, costs, Backend(), failures=[])
    masses, _ = next(answers, (weights / costs, None))
    return masses * costs / (masses @ costs)


def _answers(
    objective: Objective, G: np.ndarray, costs: np.ndarray, backend: Backend, failures: list[str]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The masses and Z from each solver that gives any. Each other adds to `failures`. Only the SDP takes `costs`."""
    (n, m), K = G.shape, objective.K
    padded = np.vstack([G, np.zeros((-n % BUCKET, m))])
    formulation: Formulation = _elfving_lp if backend.method == "lp" else _variance_socp
    data: tuple[np.ndarray, ...] = padded.T, K[:, 0]
    if objective.kind == "E":
        outer_products = np.einsum("ni,nj->ijn", padded, padded).reshape(m * m, -1)
        formulation, data = _eigenvalue_sdp, (outer_products, K @ K.T, np.append(costs, np.ones(-n % BUCKET)))
    if data[0].size <= MAX_COMPILED:
        parameters, (program, read) = _compiled(formulation, *(entry.shape for entry in data))
        for parameter, value in zip(parameters, data, strict=True):
            parameter.value = value
    else:
        program, read = formulation(*data)
    for name in dict.fromkeys((backend.solver, *SOLVERS)):
        if name == "highs" and formulation is not _elfving_lp:
            continue
        try:
            _solve(program, name)
            masses, Z = _usable(*read(), points=n)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # noqa: BLE001 - a panic in Rust is no Exception
            cause = str(error).partition("\n")[0] or type(error).__name__
            failures.append(f"{name}: {cause.rstrip('.')}")
        else:
            yield masses, Z


def _solve(program: Any, solver: str) -> None:
    """`program.solve` in its three steps, since it would report Ctrl-C in SCS as a failure like any other."""
    import cvxpy as cp

    options = dict(SOLVERS[solver])
    with warnings.catch_warnings(action="ignore"):
        data, chain, inverse = program.get_problem_data(solver.upper(), solver_opts=options)
        outcome = chain.solve_via_data(program, data, warm_start=False, solver_opts=options)
        if solver == "scs" and outcome["info"]["status_val"] == SCS_INTERRUPTED:
            signal.raise_signal(signal.SIGINT)  # SCS took the signal for itself
        program.unpack_results(outcome, chain, inverse)
    if program.status not in cp.settings.SOLUTION_PRESENT:
        raise NumericalError(f"its status is {program.status}")


def _usable(masses: np.ndarray, Z: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """The answer without its padding, if it is one."""
    masses = masses[:points].clip(0)
    if not (np.isfinite(Z).all() and Z.any() and 0 < masses.sum() < np.inf):
        raise NumericalError("its answer is zero or not finite")
    return masses, Z


@lru_cache(maxsize=64)
def _compiled(formulation: Formulation, *shapes: tuple[int, ...]) -> tuple[list[Any], tuple[Any, Read]]:
    import cvxpy as cp

    parameters = [cp.Parameter(shape) for shape in shapes]
    return parameters, formulation(*parameters)


def _eigenvalue_sdp(outer_products: Any, target: Any, costs: Any) -> tuple[Any, Read]:
    """Least Σv with Σ v g gᵀ ⪰ KKᵀ, so that λ = 1/Σv, if all costs are 1. The dual matrix is ZZᵀ."""
    import cvxpy as cp

    masses = cp.Variable(outer_products.shape[1], nonneg=True)
    dominance = cp.reshape(outer_products @ masses, target.shape, order="C") >> target

    def read() -> tuple[np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(np.nan_to_num(dominance.dual_value))
        return masses.value, vectors * np.sqrt(values.clip(0))

    return cp.Problem(cp.Minimize(costs @ masses), [dominance]), read


def _elfving_lp(columns: Any, c: Any) -> tuple[Any, Read]:
    """Elfving (1952): least Σ|u| with Σ u g = c. The variance is (Σ|u|)², and the weights go as |u|."""
    import cvxpy as cp

    plus, minus = (cp.Variable(columns.shape[1], nonneg=True) for _ in range(2))
    unbiased = columns @ (plus - minus) == c

    def read() -> tuple[np.ndarray, np.ndarray]:
        return plus.value + minus.value, -unbiased.dual_value[:, None]

    return cp.Problem(cp.Minimize(cp.sum(plus + minus)), [unbiased]), read


def _variance_socp(columns: Any, c: Any) -> tuple[Any, Read]:
    """The variance itself: least Σ u²/w with Σ u g = c and Σw = 1. Each u² ≤ s·w is a rotated cone."""
    import cvxpy as cp

    u, s, w = (cp.Variable(columns.shape[1]) for _ in range(3))
    unbiased = columns @ u == c
    cones = cp.SOC(s + w, cp.vstack([2 * u, s - w]), axis=0)

    def read() -> tuple[np.ndarray, np.ndarray]:
        return w.value, -unbiased.dual_value[:, None]

    return cp.Problem(cp.Minimize(cp.sum(s)), [unbiased, cones, cp.sum(w) == 1]), read
