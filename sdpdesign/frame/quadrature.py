"""Points and weights that average over a region, with no bound on their error.

They are products of Gauss rules, on the checker's own patches where constraints cut the region. Where that takes too
many points, they are Sobol's points.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from flint import fmpq

from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.moments import curves, integrals, products
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Box, Cell, Patch
from sdpdesign.checker.moments.kinks import smooth_cells
from sdpdesign.checker.moments.polytopes import Polytope
from sdpdesign.checker.outcomes import Undecided
from sdpdesign.checker.problems import spaces
from sdpdesign.checker.sections import Section
from sdpdesign.errors import InadmissibleError, InputError, NumericalError
from sdpdesign.problem.formulas import double
from sdpdesign.problem.regressors import FormulaRegressors
from sdpdesign.problem.space import Space

NODES = 12  # of the Gauss rule on one piece
FEWEST_NODES = 3  # on a side: enough for a quadratic model
MOST_NODES = 1_000  # on a side
GRADING = 4  # pieces shrink by this ratio towards each end, where models are often steep
MOST_LISTED = 1_000_000  # combinations of levels
MOST_SECTIONS = 2_000
MOST_SIMPLICES = 50_000
MOST_DRAWS = 2**21  # of Sobol's points, in search of some that satisfy the constraints
BLUR = 1e-9  # a listed point whose constraint is this near to 0, for its size elsewhere, is decided exactly


class Rule(NamedTuple):
    points: np.ndarray
    weights: np.ndarray


def rule(region: Space, most: int) -> Rule:
    """Of about so many points at most, unless they are listed. The weights sum to 1."""
    try:
        points, weights = _on_rows(region, region.rows) if region.rows is not None else _on_axes(region, most)
    except Undecided as failure:
        raise NumericalError(f"criterion I cannot average over {region}: {failure}.") from None
    if not weights.sum() > 0:
        raise no_volume(region)
    return Rule(points[weights > 0], weights[weights > 0] / weights[weights > 0].sum())


def no_volume(region: Space) -> InputError:
    return InadmissibleError(
        f"criterion I has nothing to average over: the region {region} is empty or has no volume.\n"
        "Widen the region, or write two inequalities that leave no room between them as one equation with ==."
    )


def _on_rows(region: Space, rows: np.ndarray) -> Rule:
    if region.constraints is None:
        return Rule(rows, np.ones(len(rows)))
    stated = region.constraints.exactly
    slacks = np.hstack(
        [
            FormulaRegressors.of(stated.inequalities).doubles(rows),
            -np.abs(FormulaRegressors.of(stated.equalities).doubles(rows)),
        ]
    )
    blur = BLUR * np.abs(np.nan_to_num(slacks, posinf=0, neginf=0)).max(axis=0)
    inside = (slacks > blur).all(axis=1)
    for i in np.flatnonzero(~inside & (slacks >= -np.maximum(blur, BLUR)).all(axis=1)):
        inside[i] = stated.hold_at(region.exact(rows[i]))
    return Rule(rows, inside.astype(float))


def _on_axes(region: Space, most: int) -> Rule:
    """The factors that the constraints tie together have one rule, and each other factor its own."""
    exactly = region.exactly
    tied = sorted(set().union(*products.ties(exactly)))
    loose = [k for k in range(len(region.axes)) if k not in tied]
    listed = exactly.size // products.part_of(exactly, frozenset(tied)).size
    count = _count(most // listed, len(exactly.intervals))
    rules = [_on_axis(exactly.axes[k], count if count >= FEWEST_NODES else MOST_NODES) for k in loose]
    size = math.prod(len(weights) for _, weights in rules)
    if tied:
        share = most // size if count >= FEWEST_NODES or size <= most // 64 else most
        points, weights = _on_sections(products.part_of(exactly, frozenset(tied)), share)
        rules.append(Rule(points[:, tied], weights))
    if not all(weights.sum() > 0 for _, weights in rules):
        raise no_volume(region)
    size = math.prod(len(weights) for _, weights in rules)
    is_product = size <= (2 * most if exactly.intervals else max(most, MOST_LISTED))
    points, weights = _product(rules) if is_product else _drawn(rules, most)
    return Rule(points[:, np.argsort([*loose, *tied])], weights)


def _count(most: int, dimension: int) -> int:
    """Nodes on each side."""
    return min(int(most ** (1 / max(dimension, 1)) + 1e-9), MOST_NODES)


def _on_axis(axis: spaces.Interval | spaces.Levels, count: int) -> Rule:
    if not isinstance(axis, spaces.Interval):
        return Rule(np.array([[double(level)] for level in axis]), np.ones(len(axis)))
    pieces = max(count // NODES, 1)
    graded = pieces // 4 if pieces >= NODES else 0
    cuts = np.linspace(0, 1, pieces - 2 * graded + 1)
    near = cuts[1] / float(GRADING) ** np.arange(1, graded + 1)
    cuts = np.unique([*cuts, *near, *(1 - near)])
    nodes, masses = np.polynomial.legendre.leggauss(count // pieces)
    halves = np.diff(cuts)[:, None] / 2
    shares = (cuts[:-1, None] + halves * (1 + nodes)).reshape(-1, 1)
    lo, hi = double(axis.lo), double(axis.hi)
    return Rule(lo + (hi - lo) * shares, (halves * masses).ravel())


def _product(rules: Sequence[Rule]) -> Rule:
    points, weights = np.empty((1, 0)), np.ones(1)
    for more, masses in rules:
        points = np.hstack([np.repeat(points, len(more), axis=0), np.tile(more, (len(points), 1))])
        weights = np.outer(weights, masses).ravel()
    return Rule(points, weights)


def _drawn(rules: Sequence[Rule], most: int) -> Rule:
    """From each rule by its weights."""
    shares = _sobol(len(rules), most)
    columns = [points[_chosen(weights, share)] for (points, weights), share in zip(rules, shares.T, strict=True)]
    return Rule(np.hstack(columns), np.ones(len(shares)))


def _chosen(weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.cumsum(weights)[:-1], shares * weights.sum(), side="right")


def _sobol(dimension: int, most: int) -> np.ndarray:
    from scipy.stats import qmc  # it takes half a second to load

    return np.asarray(qmc.Sobol(dimension, seed=0).random_base2(max(most, 2).bit_length() - 1))


def _on_sections(region: spaces.Space, most: int) -> Rule:
    """Its weights are volumes, so that each setting weighs as its section does."""
    if not region.intervals or region.size > MOST_SECTIONS:
        return _by_rejection(region, most)
    parts = list(integrals.sections_of(region))
    rules = [
        Rule(points, weights * float(integrals.stretch(region, part)))
        for part in parts
        for points, weights in _on_section(region, part, most // len(parts))
    ]
    return _joined(rules, len(region.factors))


def _joined(rules: Sequence[Rule], dimension: int) -> Rule:
    points, weights = zip(Rule(np.empty((0, dimension)), np.empty(0)), *rules, strict=True)
    return Rule(np.vstack(points), np.concatenate(weights))


def _by_rejection(region: spaces.Space, most: int) -> Rule:
    assert region.constraints is not None
    if region.size <= most and not region.intervals:
        points = np.array([[*map(double, point)] for point in integrals.admitted(region, region.settings())])
        return Rule(points.reshape(-1, len(region.factors)), np.ones(len(points)))
    if region.intervals and len(region.constraints.equalities):
        raise Undecided("an equality ties a continuous factor to too many settings")
    points = _drawn([_on_axis(axis, MOST_NODES) for axis in region.axes], most).points
    inside = (FormulaRegressors.of(region.constraints.inequalities).doubles(points) >= -BLUR).all(axis=1)
    inside &= (np.abs(FormulaRegressors.of(region.constraints.equalities).doubles(points)) <= BLUR).all(axis=1)
    return Rule(points[inside], np.ones(inside.sum()))


def _on_section(region: spaces.Space, part: Section, most: int) -> list[Rule]:
    """The cell's functions are the factors themselves."""
    if not part.free:
        points = integrals.admitted(region, iter([part.point(())]))
        return [Rule(np.array([[*map(double, point)]]), np.ones(1)) for point in points]
    graph = Graph(len(region.factors))
    whole = Cell.of(Functions(graph.program(range(graph.arity))), part)
    try:
        cells = list(smooth_cells(whole, Budget()))
        return [found for cell in cells for found in _on_cell(cell, most // len(cells))]
    except Undecided:
        return [_scattered(whole, most)]


def _on_cell(cell: Cell, most: int) -> list[Rule]:
    if len(cell.box) == 1:
        patches = [cell.patch((side,)) for side, place in curves.on_line(cell) if place == "inside"]
    elif cell.slacks and (polytope := integrals.polytope_of(cell, Budget())) is not None:
        return [_on_polytope(cell, polytope, most)] if polytope.has_volume else []
    else:
        patches = [part for part in integrals.parts_of(cell, Budget()) if isinstance(part, Patch)]
    count = _count(most // max(len(patches), 1), len(cell.box))
    if count < FEWEST_NODES:
        raise Undecided("too few nodes")
    return [_on_patch(patch, count) for patch in patches]


def _on_patch(patch: Patch, count: int) -> Rule:
    points, weights = _product([_on_axis(spaces.Interval(side.lo, side.hi), count) for side in patch.box])
    values = FormulaRegressors.of(patch.functions).doubles(points)
    return Rule(values[:, :-1], weights * values[:, -1] * _volume(patch.box))


def _on_polytope(cell: Cell, polytope: Polytope, most: int) -> Rule:
    """Sorted coordinates 1 ≥ s₁ ≥ … ≥ s_d ≥ 0 stand for the point v₀ + Σ sₖ·(vₖ − vₖ₋₁) of a simplex."""
    d = len(cell.box)
    simplices = list(itertools.islice(polytope.simplices(), MOST_SIMPLICES + 1))
    if len(simplices) > MOST_SIMPLICES:
        raise Undecided("too many simplices")
    in_doubles = {id(vertex): [*map(double, vertex)] for vertex in polytope.vertices}  # fractions are slow to hash
    corners = np.array([[in_doubles[id(vertex)] for vertex in corners] for corners, _ in simplices])
    volumes = np.array([double(size / fmpq(math.factorial(d))) for _, size in simplices])
    if (count := min(_count(most // len(simplices), d), MOST_NODES // 4)) >= FEWEST_NODES:
        sides = [scipy.special.roots_jacobi(count, 0, d - 1 - k) for k in range(d)]
        u, masses = _product([Rule((1 + nodes[:, None]) / 2, masses / masses.sum()) for nodes, masses in sides])
        s = np.tile(np.cumprod(u, axis=1), (len(simplices), 1))
        which, weights = np.repeat(np.arange(len(simplices)), len(u)), np.outer(volumes, masses).ravel()
    else:
        shares = _sobol(d + 1, most)
        s = np.cumprod(shares[:, 1:] ** (1 / np.arange(d, 0, -1)), axis=1)
        which, weights = _chosen(volumes, shares[:, 0]), np.full(len(s), volumes.sum() / len(s))
    points = corners[which, 0] + sum(s[:, [k]] * (corners[which, k + 1] - corners[which, k]) for k in range(d))
    return Rule(FormulaRegressors.of(cell.g).doubles(points), weights)


def _scattered(cell: Cell, most: int) -> Rule:
    """Sobol's points in the box, as far as they satisfy the constraints. It draws more until enough do."""
    lo, hi = (np.array([double(side[end]) for side in cell.box]) for end in (0, 1))
    draws = most
    while True:
        points = lo + (hi - lo) * _sobol(len(lo), draws)
        inside = np.ones(len(points), dtype=bool)
        for slack in cell.slacks:
            inside &= FormulaRegressors.of(slack).doubles(points)[:, 0] >= 0
        if 2 * inside.sum() > most or 2 * draws > min(MOST_DRAWS, 16 * MOST_DRAWS // len(lo), 1_024 * most):
            return Rule(
                FormulaRegressors.of(cell.g).doubles(points[inside]),
                np.full(inside.sum(), _volume(cell.box) / len(points)),
            )
        draws = 2 * max(draws, 1)


def _volume(box: Box) -> float:
    return math.prod(float(side.length()) for side in box)
