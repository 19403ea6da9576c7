"""The first working set of the solver loop."""

import itertools
import math
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.frame.frame import Frame

MAX_FRACTION = 2_500  # runs; a step of the solver costs their cube
FRACTION_PER_ENTRY = 4  # runs for each entry of M. The exchange needs fewer, as for a small model on many levels.
LEAST_PRODUCT = 500  # settings; the exchange finds its way through fewer without a fraction's help


def first_points(frame: Frame, size: int) -> np.ndarray:
    """For a model with `size` parameters. All points if there are few, and an even spread for one factor.

    Otherwise a regular fraction, or failing that a random few with a lattice's corners, edges and centre.
    """
    count = 8 * size
    if len(frame.points) <= count:
        chosen = frame.points
    elif frame.axes and frame.shape is not None and len(frame.shape) == 1:
        chosen = np.union1d(frame.axes[0].values[frame.axes[0].spread(count)], frame.axes[0].walls[:count])[:, None]
    elif (fraction := _fraction(frame, min(MAX_FRACTION, FRACTION_PER_ENTRY * size**2))) is not None:
        chosen = fraction
    else:
        chosen = frame.points[np.random.default_rng(0).choice(len(frame.points), count // 4, replace=False)]
        if frame.shape is not None and 3 ** len(frame.shape) <= 4 * count:
            coarse = np.meshgrid(*([0, length // 2, length - 1] for length in frame.shape))
            chosen = np.vstack([chosen, frame.points[np.ravel_multi_index(coarse, frame.shape).ravel()]])
    return np.unique(np.vstack([frame.pivots, chosen]), axis=0)


def _fraction(frame: Frame, most: int) -> np.ndarray | None:
    """An orthogonal array on the levels and the intervals' ends, if one of at most `most` runs identifies the model.

    It is optimal for many linear models, whose optimum the exchange would spread over m²/2 points.
    """
    space = frame.basis.space
    if space.rows is not None or space.constraints is not None:
        return None
    ends = [frame.axes[i].values[[0, -1]] if i in frame.axes else sorted(x.named) for i, x in enumerate(space.axes)]
    if math.prod(map(len, ends)) < LEAST_PRODUCT:
        return None
    for levels, strength in ((ends, 2), (_with_middles(frame, ends), 2), (ends, 4)):
        if (array := orthogonal_array([*map(len, levels)], strength, most)) is None:
            continue
        points = np.column_stack([np.asarray(values)[column] for values, column in zip(levels, array.T, strict=True)])
        G = frame.basis(points)
        if np.isfinite(G).all() and np.linalg.matrix_rank(G) == G.shape[1]:
            return points
    return None


def _with_middles(frame: Frame, levels: list[Any]) -> list[Any]:
    """With a third value for each interval along which the regressors bend."""
    levels = list(levels)
    for index in frame.axes:
        lo, hi = levels[index]
        line = np.tile(frame.pivots[0], (3, 1))
        line[:, index] = lo, lo / 2 + hi / 2, hi
        if np.abs(np.diff(frame.basis(line), 2, axis=0)).max() > tolerances.SAME_POINT:
            levels[index] = line[:, index]
    return levels


def orthogonal_array(counts: list[int], strength: int, most: int) -> np.ndarray | None:
    """Rows of levels, counted from 0, in which any `strength` columns show each combination equally often.

    It is the product of a regular fraction for each number of levels. None if that has more than `most` rows.
    """
    array = np.zeros((1, len(counts)), dtype=int)
    for q in sorted(set(counts) - {1}):
        columns = [i for i, count in enumerate(counts) if count == q]
        generators = _generators(len(columns), q, strength, most // len(array))
        if generators is None:
            return None
        runs = _all_vectors(q, generators.shape[1]) @ generators.T % q
        array = np.repeat(array, len(runs), axis=0)
        array[:, columns] = np.tile(runs, (len(array) // len(runs), 1))
    return array


def _generators(count: int, q: int, strength: int, most: int) -> np.ndarray | None:
    """Vectors of which any `strength` are independent modulo each prime in q, chosen greedily."""
    primes = [p for p in range(2, q + 1) if q % p == 0 and all(p % k for k in range(2, p))]
    for length in itertools.takewhile(lambda length: q**length <= most, itertools.count(1)):
        candidates = _all_vectors(q, length)
        # For each candidate and prime, the fewest chosen vectors that combine to it.
        needed = [np.where((candidates % p).any(axis=1), np.inf, 0) for p in primes]
        chosen = []
        while (allowed := np.flatnonzero(np.min(needed, axis=0) >= strength)).size:
            chosen.append(candidates[allowed[0]])
            if len(chosen) == count:
                return np.array(chosen)
            shifts = [(candidates + k * chosen[-1]) % q @ q ** np.arange(length)[::-1] for k in range(1, q)]
            needed = [np.minimum(fewest, 1 + fewest[shifts].min(axis=0)) for fewest in needed]
    return None


def _all_vectors(q: int, length: int) -> np.ndarray:
    return np.indices([q] * length).reshape(length, -1).T
