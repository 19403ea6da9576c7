"""From weights to whole runs."""

import numpy as np
from numpy.typing import ArrayLike

from sdpdesign import tolerances
from sdpdesign.errors import InputError, known_keywords, shown
from sdpdesign.problem.design import Design


@known_keywords
def efficient_rounding(weights: ArrayLike, runs: int) -> list[int]:
    """Counts that sum to `runs`, by the rule of Pukelsheim and Rieder (1992). With too few runs, light points go."""
    check_runs(runs)
    shares = np.array(Design(np.zeros(np.size(weights)), weights).weights)
    used = np.flatnonzero(shares)
    w = shares[used] / shares.sum()
    n = np.ceil(max(runs - len(w) / 2, 0.5) * w)
    while n.sum() < runs:
        n[np.lexsort((-w, n / w))[0]] += 1
    while n.sum() > runs:
        n[np.lexsort((w, -(n - 1) / w))[0]] -= 1
    counts = np.zeros(len(shares), dtype=int)
    counts[used] = n
    return [int(count) for count in counts]


def check_runs(runs: object) -> None:
    if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or not 1 <= runs <= tolerances.MAX_RUNS:
        raise InputError(f"runs must be a whole number from 1 to {tolerances.MAX_RUNS:,}, not {shown(runs)}.")
