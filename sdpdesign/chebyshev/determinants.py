"""The determinant (2.5): its sign in ball arithmetic, and the search for two point sets on which it differs."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from flint import arb_mat, ctx, fmpq, fmpq_mat
from scipy.linalg import null_space

from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.frame.basis import unit_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.results.conditions import SignChange

RANDOM_SETS = 600
TRIED = 3  # of the sets with each sign in doubles, the most robust ones go to ball arithmetic


def determinant_sign(problem: Problem, points: Sequence[float], without: int | None = None) -> int | None:
    """±1, 0 if it is exactly zero, or None if balls cannot tell. `without` counts from 1."""
    space = problem.space
    for precision in (256, 2048):
        with ctx.workprec(precision):
            try:
                rows = [problem.model.regressors.at(space.exact([t]), space.side([t])).entries for t in points]
            except Unbounded:
                continue
            rows = [[x for j, x in enumerate(row, 1) if j != without] for row in rows]
            exact = all(isinstance(x, fmpq) for row in rows for x in row)
            value = 0 if any(all(x == 0 for x in row) for row in rows) else (fmpq_mat if exact else arb_mat)(rows).det()
            if value > 0 or value < 0 or value == 0:
                return int(value > 0) - int(value < 0)
    return None


def verified(problem: Problem, sets: Iterable[Any], without: int | None) -> SignChange | None:
    found: dict[int | None, tuple[float, ...]] = {}
    for points in sets:
        found.setdefault(determinant_sign(problem, points, without), tuple(map(float, points)))
        if 1 in found and -1 in found:
            return SignChange(*(_shortest(problem, found[sign], without, sign) for sign in (1, -1)))
    return None


def _shortest(problem: Problem, points: tuple[float, ...], without: int | None, sign: int) -> tuple[float, ...]:
    """Shorter decimals on which the determinant has that sign too, if there are any in the interval."""
    interval = problem.space.intervals.get(0)
    if interval is None or not isinstance(problem.model.regressors, FormulaRegressors):
        return points
    for digits in (6, 11):
        short = tuple(t if t in interval.named else float(f"{t:.{digits}g}") for t in points)
        usable = np.all(np.diff(short) > 0) and all(problem.space.exact([t])[0] in interval for t in short)
        if short == points or (usable and determinant_sign(problem, short, without) == sign):
            return short
    return points


def find_sign_change(
    problem: Problem, frame: Frame, without: int | None, hints: Sequence[float] = ()
) -> SignChange | None:
    """Samples spread-out sets, clusters and pairs of clusters, and every subset of the `hints`."""
    t, G = _sorted_grid(frame)
    if without is not None:  # the subsystem spans the polynomials whose coefficient `without` is zero
        G = G @ null_space(unit_doubles(arb_mat([frame.local_basis.T.tolist()[without - 1]])))
    size = G.shape[1]
    sets = _index_sets(len(t), size)
    with np.errstate(all="ignore"):
        signs, logs = np.linalg.slogdet((G / np.abs(G).max(axis=1, keepdims=True).clip(1e-300))[sets])
    ranked = np.argsort(-logs)
    tried = [t[sets[i]] for sign in (1, -1) for i in ranked[(signs[ranked] == sign) & (logs[ranked] > -60)][:TRIED]]
    if not isinstance(problem.model.regressors, FormulaRegressors):  # its doubles carry no error bound
        return verified(
            problem, (points for points in tried if np.linalg.cond(G[np.searchsorted(t, points)]) < 1e6), without
        )
    corners = [np.append(t[:left], t[len(t) - size + left :]) for left in range(size + 1)]
    return verified(
        problem, [*tried[:1], *tried[TRIED:], *tried[1:TRIED], *combinations(hints, size), *corners], without
    )


def find_zero(problem: Problem, frame: Frame) -> tuple[float, ...] | None:
    """Points on which the determinant of all the regressors is exactly zero."""
    t, G = _sorted_grid(frame)
    m, pivots = G.shape[1], sorted(set(frame.pivots[:, 0]))
    faint = t[np.argmin(np.abs(G).max(axis=1))]
    sets: list[Any] = [
        t[:m],
        t[-m:],
        *(sorted({x, *[s for s in pivots if s != x][: m - 1]}) for x in (faint, t[0], t[-1])),
    ]
    return next(
        (tuple(map(float, points)) for points in sets if len(points) == m and determinant_sign(problem, points) == 0),
        None,
    )


def _sorted_grid(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    t, first = np.unique(frame.points[:, 0], return_index=True)
    return t, frame.G[first]


def _index_sets(n: int, size: int) -> np.ndarray:
    random, steps = np.random.default_rng(0), np.arange(size)
    strides = [stride for stride in (1, 2, 4, 8, 16, 64) if stride * (size - 1) < n]
    windows = [np.arange(0, n - stride * (size - 1), 1 + n // 400)[:, None] + stride * steps for stride in strides]
    spread = np.sort(random.integers(0, n - size + 1, (RANDOM_SETS, size)), axis=1)
    clustered = np.sort(
        np.take_along_axis(spread, random.integers(0, size, (RANDOM_SETS, 2))[:, random.integers(0, 2, size)], 1),
        axis=1,
    )
    return np.vstack([*windows, spread + steps, clustered + steps])
