"""Whitening: a basis g = Tᵀf in which doubles suffice, however ill-conditioned f is.

g is the Lagrange basis of m points that nearly maximise the determinant, so every gⱼ has size about 1. Unlike an
orthonormal basis, it does not depend on where the grid is dense. Any T gives an equivalent problem, with K → TᵀK.
Several responses have a row f each, and their g stand side by side.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, arb_mat, ctx
from scipy.linalg import lapack

from sdpdesign import tolerances
from sdpdesign.checker.enclosures.balls import Number, Unbounded
from sdpdesign.errors import InadmissibleError, InputError, counted
from sdpdesign.precision import LEAST_PRECISION
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import CallableRegressors, FormulaRegressors, Regressors
from sdpdesign.problem.space import Space

CHUNK = 16_384  # rows evaluated at once, so that intermediate results stay small
SAMPLE = 1_500  # rows from which high precision picks its first pivots


@dataclass(frozen=True)
class Basis:
    regressors: Regressors
    space: Space
    T: arb_mat  # exact
    precision: int  # bits that f needs for g to be right in doubles
    lost_bits: int  # to cancellation in Tᵀf
    in_doubles: np.ndarray | None  # T, if doubles are accurate enough

    @property
    def proof_precision(self) -> int:
        """Bits that leave a design's information sharp: M squares the cancellation, and its inverse does so again."""
        return min(192 + 4 * self.lost_bits, 2 * tolerances.MAX_PRECISION)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """g, with a row per point. A row is NaN where f has no value."""
        G = self._roughly(points)
        if not np.isfinite(G).all():
            for i in np.flatnonzero(~np.isfinite(G).all(axis=1)):
                G[i] = self._precisely(points[i])
        return G

    @np.errstate(all="ignore")
    def _roughly(self, points: np.ndarray) -> np.ndarray:
        """In doubles, and not finite where those fail."""
        if self.in_doubles is None:
            return np.full((len(points), len(self.regressors)), np.nan)
        if len(points) <= CHUNK:
            return _each_times(self.regressors.doubles(points), self.in_doubles)
        G = np.empty((len(points), len(self.regressors)))
        for start in range(0, len(points), CHUNK):
            G[start : start + CHUNK] = self._roughly(points[start : start + CHUNK])
        return G

    def has_doubles(self, points: np.ndarray) -> np.ndarray:
        """Whether doubles give f a value at each point, with no search for a limit."""
        return np.asarray(np.isfinite(self.regressors.doubles(points)).all(axis=1))

    def _precisely(self, point: np.ndarray) -> list[float] | float:
        precision = self.precision
        while precision <= 2 * tolerances.MAX_PRECISION:
            with ctx.workprec(precision):
                if (f := ball_row(self.regressors, self.space, point)) is not None:
                    g = (arb_mat(len(f) // self.T.nrows(), self.T.nrows(), f) * self.T).entries()
                    values = [float(x) for x in g]
                    if max(float(x.rad()) for x in g) <= 1e-17 * max(1, *map(abs, values)):
                        return values
            precision *= 4
        return math.nan

    def whiten(self, K: arb_mat) -> arb_mat:
        """A coefficient matrix, in this basis."""
        with ctx.workprec(self.precision + self.lost_bits):
            return self.T.transpose() * arb_mat(K)

    def span(self, K: arb_mat) -> tuple[np.ndarray, arb]:
        """Orthonormal columns with the span of K in this basis, and the volume that K's own columns span in it."""
        with ctx.workprec(2 * self.precision):
            if K.ncols() == K.nrows():
                return np.eye(K.nrows()), abs(self._determinant * K.det())
            done: list[arb_mat] = []
            volume = arb(1)
            for column in self.whiten(K).transpose().tolist():
                row = arb_mat([column]).mid()
                for unit in done:
                    row -= unit * (row * unit.transpose())[0, 0]
                length = (row * row.transpose())[0, 0].sqrt()
                done.append((row / length).mid())
                volume *= length
        return np.vstack([to_doubles(row) for row in done]).T, volume

    @property
    def _determinant(self) -> arb:
        return self.T.det() if self.in_doubles is None else arb(np.linalg.slogdet(self.in_doubles)[1]).exp()

    def restore(self, Z: np.ndarray) -> arb_mat:
        """Coefficients of g, as coefficients of f."""
        with ctx.workprec(self.precision):
            return (self.T * arb_mat(Z.tolist())).mid()


def _each_times(F: np.ndarray, T: np.ndarray) -> np.ndarray:
    """Each response's part of each row, times T."""
    return (F.reshape(-1, len(T)) @ T).reshape(F.shape)


def ball_row(regressors: Regressors, space: Space, point: np.ndarray) -> list[Number] | None:
    coordinates = list(space.exact(point, typed=False))
    if isinstance(regressors, FormulaRegressors):  # a point on a jump lies on the side that the checker will see
        for axis, interval in space.intervals.items():
            if point[axis] not in interval.named:
                coordinates[axis] = regressors.decimal_roots.get(point[axis], coordinates[axis])
    try:
        return regressors.at(coordinates, space.side(point)).entries
    except Unbounded:
        return None


def triangular_factor(rows: np.ndarray) -> np.ndarray:
    """R, with RᵀR = rowsᵀ·rows."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def to_doubles(matrix: arb_mat) -> np.ndarray:
    return np.array([*map(float, matrix.entries())]).reshape(matrix.nrows(), matrix.ncols())


def unit_doubles(matrix: arb_mat) -> np.ndarray:
    """The matrix divided by its largest entry, which may be far outside the range of doubles."""
    return scaled_doubles(matrix)[0]


def scaled_doubles(matrix: arb_mat) -> tuple[np.ndarray, arb]:
    """The same, and that entry's size."""
    plain = to_doubles(matrix)
    if 1e-150 < (size := np.abs(plain).max()) < 1e150:
        return plain / size, arb(float(size))
    size = max(x.abs_upper() for x in matrix.entries())
    return to_doubles(matrix * (1 / size)), size


def whiten(problem: Problem, points: np.ndarray) -> tuple[Basis, np.ndarray, np.ndarray]:
    """A basis for the regressors on these points, its values there, and the indices of up to m pivots.

    Earlier runs count too, since the points alone need not identify the model.
    """
    count, m, earlier = len(points), len(problem.model.parameters), problem.limits.earlier
    points = points if earlier is None else np.vstack([points, earlier.points])
    basis, G = _in_doubles(problem, points) or _in_balls(problem, points)
    if (valueless := np.isnan(G[count:]).any(axis=1)).any():
        raise _undefined_earlier(problem, points[count:][np.argmax(valueless)])
    for _ in range(4 * m):  # swap pivots until no point stands out
        usable = _usable_rows(G, m)
        if max(usable.max(), -usable.min()) < 4:
            break
        change = np.linalg.inv(usable[_pivots(usable)])
        with ctx.workprec(basis.precision):
            T = (basis.T * arb_mat(change.tolist())).mid()
        basis = replace(basis, T=T, in_doubles=None if basis.in_doubles is None else to_doubles(T))
        G = basis(points)
    pivots = dict.fromkeys(_pivots(_usable_rows(G, m)) // problem.model.responses)
    return basis, G[:count], np.array([pivot for pivot in pivots if pivot < count] or [0])


def _usable_rows(G: np.ndarray, m: int) -> np.ndarray:
    """A row for each response."""
    return (np.nan_to_num(G, nan=0.0) if np.isnan(G).any() else G).reshape(-1, m)


def _pivots(F: np.ndarray) -> np.ndarray:
    """The rows that Gaussian elimination with partial pivoting picks. Of many, it picks among each chunk's own."""
    if len(F) > CHUNK:
        picked = np.concatenate([start + _pivots(F[start : start + CHUNK]) for start in range(0, len(F), CHUNK)])
        return picked[_pivots(F[picked])]
    order = np.arange(len(F))
    for i, j in enumerate(lapack.dgetrf(F)[1]):
        order[[i, j]] = order[[j, i]]
    return order[: F.shape[1]].copy()


def _in_doubles(problem: Problem, points: np.ndarray) -> tuple[Basis, np.ndarray] | None:
    regressors, m = problem.model.regressors, len(problem.model.parameters)
    chunks = [slice(start, start + CHUNK) for start in range(0, len(points), CHUNK)]
    F = np.empty((len(points), len(regressors)))
    for chunk in chunks:
        F[chunk] = regressors.doubles(points[chunk])
    failed = np.asarray(~np.isfinite(F).all(axis=1))
    F[failed] = 0
    rows = F.reshape(-1, m)
    sizes = np.maximum(rows.max(axis=0), -rows.min(axis=0))
    if len(rows) < m or not np.all((sizes > 1e-150) & (sizes < 1e150)):
        return None
    try:
        T = np.linalg.inv(rows[_pivots(rows)] / sizes) / sizes[:, None]
    except np.linalg.LinAlgError:
        return None
    is_callable, error = isinstance(regressors, CallableRegressors), 0.0
    with np.errstate(all="ignore"):
        for chunk in chunks:
            noise = np.abs(F[chunk]) * math.ulp(0.5)
            if not is_callable:
                noise = np.maximum(noise, np.abs(regressors.doubles(points[chunk], jittered=True) - F[chunk]) / 4)
            worst = _each_times(noise[~failed[chunk]], np.abs(T)).max(initial=0)
            error = max(error, worst) if np.isfinite(worst) else math.inf
            F[chunk] = _each_times(F[chunk], T)
    if error > (tolerances.CALLABLE_ROUNDING if is_callable else tolerances.ROUNDING):
        return None
    lost = max(0, int(np.log2((sizes @ np.abs(T)).max())))
    basis = Basis(regressors, problem.space, arb_mat(T.tolist()), LEAST_PRECISION, lost, T)
    F[failed] = basis(points[failed])
    return (basis, F) if np.abs(np.nan_to_num(F[failed], nan=0.0)).max(initial=0) < 100 else None


def _in_balls(problem: Problem, points: np.ndarray) -> tuple[Basis, np.ndarray]:
    regressors, m = problem.model.regressors, len(problem.model.parameters)
    sample = points
    if len(points) > SAMPLE:  # a regressor may be nonzero on a few rows only, and the doubles' pivots have those
        chosen = np.random.default_rng(0).choice(len(points), SAMPLE, replace=False)
        rough = np.nan_to_num(regressors.doubles(points), posinf=0, neginf=0).reshape(-1, m)
        sample = points[np.union1d(chosen, _pivots(rough) // problem.model.responses)]
    precision = LEAST_PRECISION
    while True:
        with ctx.workprec(precision):
            rows = [ball_row(regressors, problem.space, point) for point in sample]
            if all(row is None for row in rows):
                raise undefined(problem, sample[len(sample) // 2])
            F = _sharp(
                np.array([[arb(x) for x in row] for row in rows if row is not None], dtype=object).reshape(-1, m)
            )
            pivots = _eliminate(F.copy(), isinstance(regressors, CallableRegressors))
            if len(pivots) == m:
                square = arb_mat(F[pivots].tolist())
                T = square.mid().solve(arb_mat(np.eye(m).tolist()), algorithm="approx").mid()
                sizes = arb_mat([[max(x.abs_upper() for x in column) for column in F[pivots].T]])
                lost = sum((sizes * arb_mat([[abs(x) for x in row] for row in T.tolist()])).entries(), arb(1))
                lost_bits = int(float(lost.log()) / math.log(2))
                if lost_bits + 80 <= precision and np.allclose(to_doubles(square * T), np.eye(m)):
                    basis = Basis(regressors, problem.space, T, precision, lost_bits, None)
                    if not np.isinf(G := basis(points)).any():
                        return basis, G
                    sample = np.vstack([sample, points[np.isinf(G).any(axis=1)][:SAMPLE]])
            if precision >= tolerances.MAX_PRECISION:
                raise _dependent(problem, F, pivots[: m - 1])
        precision *= 2


def _sharp(F: np.ndarray) -> np.ndarray:
    """Without the rows that are too blurred to pivot on, such as sin(1/t) at 0."""
    limits = [max(x.abs_lower() for x in column) * 2.0**-32 for column in F.T]
    sharp = [all(x.rad() <= limit or limit == 0 for x, limit in zip(row, limits, strict=True)) for row in F]
    return F[sharp] if any(sharp) else F


def _eliminate(F: np.ndarray, from_doubles: bool) -> list[int]:
    """Pivot rows, up to the first column that this precision cannot tell from a combination of the earlier ones."""
    if from_doubles:
        F = np.vectorize(lambda x: x * arb(1, math.ulp(1) / tolerances.CALLABLE_ROUNDING))(F)
    pivots: list[int] = []
    for j in range(F.shape[1]):
        sizes = [arb(0) if i in pivots else x.abs_lower() for i, x in enumerate(F[:, j])]
        i = max(range(len(sizes)), key=sizes.__getitem__)
        if not sizes[i] > 0:
            break
        pivots.append(i)
        F[:, j + 1 :] -= np.outer(F[:, j], F[i, j + 1 :] / F[i, j])
    return pivots


def _dependent(problem: Problem, F: np.ndarray, pivots: list[int]) -> InputError:
    """Names the regressors in the first linear relation."""
    j, labels, earlier = len(pivots), problem.model.labels, problem.limits.earlier is not None
    where = f"{problem.space} and the earlier runs together" if earlier else str(problem.space)
    shortage = ""
    if len(F) < F.shape[1] and j == len(F):
        holder = "the space and the earlier runs have" if earlier else "the space has"
        points = counted(len(F) // problem.model.responses, "point")
        shortage = f"{holder} {points}, too few to tell {len(labels)} parameters apart. Add points, or drop terms.\n"
    relation = (
        arb_mat(F[pivots, :j].tolist()).solve(arb_mat(F[pivots, j : j + 1].tolist()), nonstop=True)
        if j
        else arb_mat(0, 0)
    )
    sizes = [max(x.abs_upper() for x in column) for column in F.T[: j + 1]]
    floor = sizes[j] * (tolerances.CALLABLE_ROUNDING if isinstance(problem.model.regressors, CallableRegressors) else 0)
    involved = [labels[i] for i, x in enumerate(relation.entries()) if abs(x) * sizes[i] > floor or not x.is_finite()]
    what = "parameter" if "mean" in problem.settings else "regressor"
    if not involved:
        fault = "has no effect on the mean at these guesses" if what == "parameter" else "is zero"
        cause = f"{what} {labels[j]} {fault} on all of {where}."
        way_out = "Drop it, or change the values."
    else:
        limit = "the doubles that a function returns" if floor > 0 else f"the limit of {tolerances.MAX_PRECISION} bits"
        fault = "cannot be told apart: their regressors are" if what == "parameter" else "are"
        cause = f"{what}s {', '.join(involved)} and {labels[j]} {fault} linearly dependent on {where}"
        cause += "." if shortage else f", to {limit}."
        way_out = "Drop or fix one of them, or widen the space."
    return InadmissibleError(f"{shortage}The {cause}" if shortage else f"the {cause}\n{way_out}")


def undefined(problem: Problem, point: np.ndarray) -> InputError:
    if isinstance(problem.model.regressors, FormulaRegressors) and problem.model.regressors.divides_by_zero():
        return InadmissibleError("a formula divides by zero at every point. Change it, or the values in it.")
    return InadmissibleError(
        f"the regressors have a pole or are not defined at {problem.space.show(point)}, in the design space.\n"
        f"{problem.model.domain}Choose a space without that point, or change the model."
    )


def _undefined_earlier(problem: Problem, point: np.ndarray) -> InputError:
    return InadmissibleError(
        f"the regressors have a pole or are not defined at {problem.space.show(point)}, which is an earlier run.\n"
        f"{problem.model.domain}Take that run out of earlier, or change the model."
    )
