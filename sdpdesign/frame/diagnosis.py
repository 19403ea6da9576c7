"""Signs that a problem is not the one that the user had in mind, though it can be solved as written."""

import math
from decimal import Decimal

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.targets import Coefficients
from sdpdesign.frame.basis import unit_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.problem.constrained.constraints import feasible_set
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.regressors import FormulaRegressors

SAMPLE = 400  # rows of a table, beside its pivots
COARSE = 30  # a column with fewer steps of its last digit across its range holds chosen levels, and is not rounded
INVOLVED = 0.01  # of the largest term in a relation: a smaller one is not named


def is_lone_sum(problem: Problem) -> bool:
    """Whether the only regressor is a sum, such as A + B + C, which is R's way to write three."""
    texts = problem.model.keys.get("regressors", ())
    if len(texts) != 1 or "formula" in problem.settings:
        return False
    vocabulary = problem.model.vocabulary
    graph = Graph(len(vocabulary.names))
    operation, operands = graph.nodes[vocabulary.scope(graph).parse(texts[0])]
    return operation == "+" or (operation == "-" and graph.numbers.get(operands[0]) != 0)


def dominant_parameter(problem: Problem, frame: Frame) -> str | None:
    """For E and A, the parameter whose variance dwarfs the others', whatever the design, if there is one.

    In the whitened basis, a column of K is about as long as the least standard deviation that it can have.
    """
    criterion = problem.criterion
    if criterion.name not in "EA" or criterion.standardized or len(criterion.columns) < 2:
        return None
    variances = np.sum(unit_doubles(frame.local_basis.whiten(Coefficients.of("A", criterion.columns).K)) ** 2, axis=0)
    top = int(np.argmax(variances))
    if variances[top] < tolerances.DOMINANT * variances.sum():
        return None
    return problem.model.names[criterion.columns[top].index(1)]


def dependent_but_for_rounding(problem: Problem, frame: Frame) -> list[str]:
    """The regressors in a linear relation that holds on every row of a table to within the rounding of its cells."""
    rows, regressors = frame.points, problem.model.regressors
    if problem.space.rows is None or rows.shape[1] < 2 or len(rows) <= frame.G.shape[1]:
        return []
    chosen = np.random.default_rng(0).choice(len(rows), min(len(rows), SAMPLE), replace=False)
    sample = np.vstack([rows[chosen], frame.pivots])
    spreads = np.ptp(sample, axis=0)
    units = np.column_stack([_last_digits(column) for column in sample.T])
    rounded = [k for k in range(len(spreads)) if 0 < units[:, k].max() <= spreads[k] / COARSE]
    if isinstance(regressors, FormulaRegressors):
        rounded = [k for k in rounded if k not in regressors.program.compared]
    rounded = [k for k in rounded if k not in problem.space.labels]
    amplification = 2.0 ** min(frame.local_basis.lost_bits + 8, 1_000)
    if not any(units[:, k].max() * amplification >= spreads[k] for k in rounded):
        return []
    G = frame.basis(sample)
    changes = [_change(frame, sample, G, k, spreads[k]) * units[:, k, None] / 2 for k in rounded]
    R_inverse = np.linalg.pinv(np.linalg.qr(G, mode="r"))
    relation = R_inverse @ np.linalg.svd(np.vstack(changes) @ R_inverse, full_matrices=False)[2][0]
    allowed = sum(np.abs(change @ relation) for change in changes)
    if not np.all(np.abs(G @ relation) <= 1.5 * allowed):
        return []
    sizes = np.abs(np.nan_to_num(problem.model.regressors.doubles(sample))).max(axis=0)
    terms = np.abs(unit_doubles(frame.local_basis.restore(relation[:, None]))[:, 0]) * sizes
    involved = [
        label for label, term in zip(problem.model.labels, terms, strict=True) if term >= INVOLVED * terms.max()
    ]
    return involved if len(involved) > 1 else []


def _last_digits(column: np.ndarray) -> np.ndarray:
    """For each cell, the unit of the last digit that the column is written to, in decimals or in significant ones."""
    cells = [Decimal(repr(x)).normalize() for x in column.tolist() if x]
    if not cells:
        return np.zeros(len(column))
    finest = min(int(cell.as_tuple().exponent) for cell in cells)
    significant = min(15, max(len(cell.as_tuple().digits) for cell in cells))
    leading = np.array([math.floor(math.log10(abs(x))) if x else -300 for x in column.tolist()])
    return 10.0 ** np.maximum(max(finest, -300), leading - significant + 1)


def _change(frame: Frame, sample: np.ndarray, G: np.ndarray, column: int, spread: float) -> np.ndarray:
    """The slope of the whitened regressors in one column, by a step towards the middle of its range."""
    steps = np.where(sample[:, column] > sample[:, column].mean(), -1e-6, 1e-6) * spread
    moved = sample.copy()
    moved[:, column] += steps
    return np.nan_to_num((frame.basis(moved) - G) / steps[:, None], posinf=0, neginf=0)


def rows_cut_by_rounding(problem: Problem) -> list[int]:
    """The rows of a table, counted from 1, that miss an equality by no more than the rounding of their cells."""
    rows, feasible = problem.space.rows, feasible_set(problem.space)
    if rows is None or feasible is None or not len(feasible.on_levels.equalities):
        return []
    inequalities, equalities = feasible.level_functions
    misses = equalities.doubles(rows)
    allowed = np.zeros(misses.shape)
    for k in feasible.restricted:
        units, moved = _last_digits(rows[:SAMPLE, k]).max(), rows.copy()
        moved[:, k] += min(units, np.abs(rows[:, k]).max() / COARSE) / 2
        allowed += np.abs(equalities.doubles(moved) - misses)
    near = np.flatnonzero((np.abs(misses) <= allowed).all(axis=1))
    near = near[(inequalities.doubles(rows[near]) >= 0).all(axis=1)]
    return [int(row) + 1 for row in near[~feasible.allows_levels(rows[near])]]
