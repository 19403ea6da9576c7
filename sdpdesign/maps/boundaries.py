"""Where the verdict changes between neighbouring cells: a root of the margin along the edge that joins them."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sdpdesign import tolerances
from sdpdesign.chebyshev.remez import Alternation
from sdpdesign.maps.cells import Row, classify
from sdpdesign.maps.plan import Plan
from sdpdesign.precision import exclusive
from sdpdesign.results.map import Boundary, Side

HALVINGS = 42
NARROW_MISS = 1e-3  # a cell that coincides only by tolerance has a negative margin no larger than this


class Edge(NamedTuple):
    """From `cell` to its next neighbour along `axis`. Across it the verdict changes, or else Lemma 2.3."""

    cell: int
    axis: int
    lemma: bool


def inside(row: Row) -> bool | None:
    """Whether the candidate is optimal. None if the cell has neither verdict."""
    if row["verdict"] not in ("coincides", "differs"):
        return None
    return row["verdict"] == "coincides" and not -NARROW_MISS < (row.get("margin") or 0) < -tolerances.BOUNDARY


def find_edges(plan: Plan, rows: Iterable[Row]) -> Iterator[Edge]:
    """One pass, holding one line of the map."""
    if len(plan.ranges) > 2:
        return
    width, last = plan.ranges[-1].count, len(plan.ranges) - 1
    line: deque[bool | None] = deque(maxlen=width if last else 1)
    lemma = None
    for index, row in enumerate(rows):
        side = inside(row)
        if index % width and {line[-1], side} == {True, False}:
            yield Edge(index - 1, last, False)
        if last and index >= width and {line[0], side} == {True, False}:
            yield Edge(index - width, 0, False)
        if not last and {lemma, row.get("lemma_2_3")} == {"holds", "fails"}:
            yield Edge(index - 1, 0, True)
        line.append(side)
        lemma = row.get("lemma_2_3")


class _Unsettled(Exception):
    """A point on the edge has no verdict."""


@exclusive
def locate(plan: Plan, edges: Sequence[Edge]) -> list[list[float] | None]:
    """For each edge the point at which it is crossed, or None if the way there leads through undecided points."""
    quick, start = replace(plan, prove_cells=False, design=None), None
    found = _traced(quick, edges) if len(plan.ranges) > 1 else {}
    for edge in edges:
        if edge not in found:
            with suppress(_Unsettled):
                found[edge], start = _cross(quick, edge, start)
    return [found.get(edge) for edge in edges]


def _far_end(plan: Plan, edge: Edge) -> list[float]:
    return plan.values(edge.cell + (1 if edge.axis == len(plan.ranges) - 1 else plan.ranges[-1].count))


def _traced(plan: Plan, edges: Sequence[Edge]) -> dict[Edge, list[float]]:
    """Bisects all the edges at once. It leaves out any on which floats cannot follow the margin's sign."""
    bulk = plan.bulk()
    start = bulk and classify(plan, plan.values(edges[0].cell), conic="never")[1]
    if not (bulk and start):
        return {}
    lo, hi = np.array([plan.values(edge.cell) for edge in edges]), np.array([_far_end(plan, edge) for edge in edges])
    points = np.array(start.doubles)

    def margins(values: np.ndarray) -> np.ndarray:
        nonlocal points
        points = bulk.points(values, points)
        return bulk.margins(values, points)

    at_lo, at_hi = margins(lo), margins(hi)
    sure = np.sign(at_lo) * np.sign(at_hi) < 0
    for _ in range(math.ceil(-math.log2(tolerances.TRACED_BOUNDARY))):
        middle = np.where(lo == hi, lo, lo / 2 + hi / 2)
        at_middle = margins(middle)
        sure &= ~np.isnan(at_middle)
        beyond = (at_middle < 0) == (at_lo < 0)
        lo[beyond], at_lo[beyond] = middle[beyond], at_middle[beyond]
        hi[~beyond], at_hi[~beyond] = middle[~beyond], at_middle[~beyond]
    roots = lo[sure] + (hi - lo)[sure] * (at_lo[sure] / (at_lo - at_hi)[sure])[:, None]
    traced = zip(itertools.compress(edges, sure), roots.tolist(), strict=True)
    return {edge: _shortened(plan, edge, root[edge.axis]) for edge, root in traced}


def _shortened(plan: Plan, edge: Edge, x: float) -> list[float]:
    """The point at x on the edge, to 12 digits unless the edge is too short for that."""
    point = plan.values(edge.cell)
    length = abs(_far_end(plan, edge)[edge.axis] - point[edge.axis])
    point[edge.axis] = float(f"{x:.12g}") if length > 1e-6 * abs(x) else x
    return point


def _cross(plan: Plan, edge: Edge, start: Alternation | None) -> tuple[list[float], Alternation | None]:
    point = plan.values(edge.cell)
    ends = point[edge.axis], _far_end(plan, edge)[edge.axis]
    seen: dict[tuple[float, str], Row] = {}

    def row_at(x: float, conic: str = "never") -> Row:
        nonlocal start
        if (x, conic) not in seen:
            point[edge.axis] = x
            seen[x, conic], alternation = classify(plan, point, start, conic)
            start = alternation or start
        if seen[x, conic].get("margin") is None:
            raise _Unsettled
        return seen[x, conic]

    if edge.lemma:
        x = _bisect(lambda x: row_at(x)["lemma_2_3"], *ends)
    elif (row_at(ends[0])["margin"] >= 0) != (row_at(ends[1])["margin"] >= 0):
        # A margin that is zero throughout the optimal side, by symmetry, must not pass for the root.
        width = abs(ends[1] - ends[0]) * (tolerances.TRACED_BOUNDARY if len(point) > 1 else tolerances.BOUNDARY**1.5)
        x = scipy.optimize.brentq(
            lambda x: min(row_at(x)["margin"], 1) or tolerances.BOUNDARY,
            *ends,
            xtol=width,
            rtol=tolerances.BOUNDARY,
            disp=False,
        )
    else:
        x = _bisect(lambda x: row_at(x, "if needed")["verdict"], *ends)
    return _shortened(plan, edge, x), start


def _bisect(status: Callable[[float], object], lo: float, hi: float) -> float:
    first = status(lo)
    for _ in range(HALVINGS):
        lo, hi = (middle, hi) if status(middle := lo / 2 + hi / 2) == first else (lo, middle)
    return lo / 2 + hi / 2


@exclusive
def describe(plan: Plan, edge: Edge, at: float, prove: bool) -> Boundary:
    """The verdicts as near to a boundary as the tolerance on efficiency lets them differ."""
    judged, step = (
        replace(plan, prove_cells=prove, design=None),
        abs(plan.values(edge.cell + 1)[0] - plan.values(edge.cell)[0]),
    )
    for digits in range(5, -1, -1):
        offset = min(abs(at) or step, 1e3 * step) / 10**digits
        rows = [
            classify(
                judged, [float(f"{at + side * min(offset, step):.15g}")], None, "always" if prove else "if needed"
            )[0]
            for side in (-1, 1)
        ]
        if separated := {row["verdict"] for row in rows} == {"coincides", "differs"}:
            break
    below, above = (Side(row[plan.names[0]], row["verdict"], row["rigor"]) for row in rows)
    reason = next((row["reason"] for row in rows if row["verdict"] == "differs"), None)
    return Boundary(at, below, above, separated and below.rigor == above.rigor == "proved", reason)


def join(plan: Plan, crossings: dict[Edge, list[float]]) -> list[list[list[float]]]:
    """Marching squares: two crossings on the sides of one square are neighbours on a curve."""
    width, squares, links = plan.ranges[-1].count, defaultdict(list), defaultdict(list)
    for edge in crossings:
        row, column = divmod(edge.cell, width)
        for square in ((row, column), (row - 1, column) if edge.axis else (row, column - 1)):
            squares[square].append(edge)
    for (row, column), sides in squares.items():
        if 0 <= row < plan.ranges[0].count - 1 and 0 <= column < width - 1:
            for a, b in zip(sorted(sides)[::2], sorted(sides)[1::2], strict=False):
                links[a].append(b)
                links[b].append(a)
    curves, left = [], set(crossings)
    for first in sorted(crossings, key=lambda edge: (len(links[edge]), edge)):  # open curves start at an end
        chain = [first] if first in left else []
        while chain and chain[-1] in left:
            left.remove(chain[-1])
            chain += [edge for edge in links[chain[-1]] if edge in left][:1]
        if chain:
            curves.append(
                [crossings[edge] for edge in chain + [first] * (len(chain) > 2 and first in links[chain[-1]])]
            )
    return curves
