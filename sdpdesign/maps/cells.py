"""One cell of a map: from the Chebyshev side where that settles it, and from the conic side where it does not."""

import math
import operator
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from flint import arb, ctx

from sdpdesign.chebyshev.bulk import Bulk
from sdpdesign.chebyshev.candidates import Screening
from sdpdesign.chebyshev.remez import Alternation
from sdpdesign.chebyshev.system import NO_POLYNOMIAL, System
from sdpdesign.checker.targets import Coefficients
from sdpdesign.errors import InadmissibleError, SdpDesignError
from sdpdesign.frame.information import ACCURATE_BITS, information_matrix
from sdpdesign.maps.plan import COLUMNS, Plan
from sdpdesign.precision import exclusive
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem
from sdpdesign.symbols import spelled_out
from sdpdesign.tasks.certify import admit
from sdpdesign.tasks.compare import judge, scales_of
from sdpdesign.tasks.grading import Grader

Row = dict[str, Any]
DIGITS = 10
HISTORY = 7  # cells from which the next one is predicted
SPELLED_OUT = "∈→ᵀ…"  # the symbols that a map holds as plain text


class _Trail:
    """The Chebyshev points of the last cells, from which the next one starts."""

    def __init__(self) -> None:
        self.recent: list[Alternation] = []
        self.line_start: Alternation | None = None

    def guess(self, new_line: bool) -> Alternation | None:
        return self.line_start if new_line else _predicted(self.recent)

    def add(self, found: Alternation | None, new_line: bool) -> None:
        if found is None:
            self.recent = list(filter(None, [self.guess(new_line)]))
        elif new_line or (self.recent and self.recent[-1].free != found.free):
            self.recent = [found]
        else:
            self.recent = [*self.recent[1 - HISTORY :], found]
        if new_line:
            self.line_start = found


@exclusive
def classify_batch(plan: Plan, cells: range) -> list[Row]:
    """The first cell that has Chebyshev points starts all the later ones in bulk, if the problem allows that."""
    rows: list[Row] = []
    values, trail = [plan.values(index) for index in cells], _Trail()
    bulk = None if plan.prove_cells or plan.design else plan.bulk()
    screened: dict[int, tuple[Screening, Alternation]] = {}
    for position, index in enumerate(cells):
        new_line = index % plan.ranges[-1].count == 0
        conic = "always" if plan.prove_cells or index in plan.sample else "if needed"
        screening, alternation = screened.get(index, (None, None))
        if screening is None or screening.optimal is None or conic == "always":
            row, alternation = classify(plan, values[position], alternation or trail.guess(new_line), conic, screening)
        else:
            row = _row(plan, values[position], _screened(screening))
        rounded = {key: float(f"{x:.{DIGITS}g}") for key, x in row.items() if isinstance(x, float) and key in COLUMNS}
        rows.append(dict.fromkeys((*plan.names, *COLUMNS)) | row | rounded)
        trail.add(alternation, new_line)
        if bulk and alternation:
            screened, bulk = _in_bulk(bulk, cells[position:], values[position:], alternation, plan.tol), None
    return rows


def _in_bulk(
    bulk: Bulk, cells: range, values: list[list[float]], start: Alternation, tol: float
) -> dict[int, tuple[Screening, Alternation]]:
    """The cells that floats can screen, each with a start for the balls."""
    points = bulk.points(np.array(values), np.array(start.doubles))
    found = zip(cells, bulk.screen(np.array(values), points, tol), points.tolist(), strict=True)
    return {index: (screening, bulk.as_start(row, start)) for index, screening, row in found if screening}


def _predicted(recent: Sequence[Alternation]) -> Alternation | None:
    """The next cell's Chebyshev points, by polynomial extrapolation. One Newton step then usually suffices."""
    if len(recent) < 2:
        return recent[0] if recent else None
    factors = [(-1) ** (len(recent) - i + 1) * math.comb(len(recent), i) for i in range(len(recent))]
    last = recent[-1]
    ahead = [sum(map(operator.mul, factors, past)) for past in zip(*(x.doubles for x in recent), strict=True)]
    if not all(b - a > (t - s) / 4 for (a, s), (b, t) in pairwise(zip(ahead, last.doubles, strict=True))):
        return last
    points = [arb(x) if free else s for x, free, s in zip(ahead, last.free, last.points, strict=True)]
    return Alternation(points, last.free, last.inverse, last.precision)


def classify(
    plan: Plan,
    values: Sequence[float],
    start: Alternation | None = None,
    conic: str = "if needed",
    screening: Screening | None = None,
) -> tuple[Row, Alternation | None]:
    """The cell's row, and its Chebyshev points for the next to start from. `conic` may be "always" or "never".

    A `screening` from the bulk is the one that the conic side then checks.
    """
    try:
        found, alternation = _classify(
            plan, plan.problem.at(dict(zip(plan.names, values, strict=True))), start, conic, screening
        )
    except InadmissibleError as error:
        found, alternation = {"verdict": "inadmissible", "reason": str(error)}, None
    except Exception as error:  # noqa: BLE001 - one cell's failure must not end a scan, and it is never a verdict
        found, alternation = (
            {"verdict": "undecided", "reason": str(error) if isinstance(error, SdpDesignError) else repr(error)},
            None,
        )
    return _row(plan, values, found), alternation


def _row(plan: Plan, values: Sequence[float], found: Row) -> Row:
    reason = found.get("reason") and spelled_out(found["reason"].partition("\n")[0], SPELLED_OUT).rstrip(".")
    coordinates = dict(zip(plan.names, values, strict=True))
    return {**coordinates, "rigor": "numerical", "scan": plan.fingerprint, **found, "reason": reason or None}


def _classify(
    plan: Plan, problem: Problem, start: Alternation | None, when: str, screening: Screening | None
) -> tuple[Row, Alternation | None]:
    criterion, grader = problem.criterion, None

    def conic() -> Grader:
        nonlocal grader
        grader = grader or Grader(problem, plan.backend, plan.prove_cells)
        return grader

    row: Row = {"verdict": "no_candidate", "reason": "the candidates are for one factor and the criteria E and c"}
    system = None
    if len(problem.space.factors) == 1 and criterion.name in ("E", "c"):
        scales = scales_of(conic(), conic().assess(None, plan.tol)) if criterion.standardized else None
        system = System(problem, start=start, scales=scales)
        if system.alternation is not None:
            screening = screening or system.screen(plan.tol, criterion.c)
            j = criterion.coefficient
            row = _screened(screening) | {"lemma_2_3": j and system.subsystem(j, witnessed=False).status}
            if when == "always" or (screening.optimal is None and when != "never"):
                row |= _solved(plan, system, conic(), row["verdict"])
        elif system.chebyshev_system().status == "fails":
            row["reason"] = "the regressors are no Chebyshev system"
        else:
            row = {"verdict": "undecided", "reason": NO_POLYNOMIAL}
    if plan.design is not None:
        design, share = admit(problem, plan.design)[0], None
        if system and screening and screening.margin >= 0 and not grader:
            share = _against_candidate(system, design)
        if share is None:
            bounds = conic().assess(design, plan.tol).efficiency
            share = bounds.lower if bounds.upper - bounds.lower < plan.tol else None
        row["design_efficiency"] = share
    return row, system.alternation if system else None


def _screened(screening: Screening) -> Row:
    return {
        "verdict": {True: "coincides", False: "differs", None: "undecided"}[screening.optimal],
        "ratio": screening.ratio,
        "reason": screening.why,
        "least_weight": min(screening.weights, default=None),
        "margin": float(screening.margin),
    }


def _solved(plan: Plan, system: System, grader: Grader, screened: str) -> Row:
    """The conic side's word. If it contradicts the Chebyshev side, the cell is undecided, unless it is proved."""
    best = grader.assess(None, plan.tol)
    verdict, rigor, reason, candidate = judge(system, grader, plan.tol)
    multiplicity = system.lemma_2_1(best.design).multiplicity if best.criterion == "E" else None
    row: Row = {
        "verdict": verdict,
        "rigor": rigor if plan.prove_cells else "numerical",
        "reason": reason,
        "multiplicity": multiplicity,
    }
    row["efficiency"] = candidate.efficiency.lower if candidate and verdict != "undecided" else None
    if "undecided" not in (screened, verdict):
        # Without a candidate there is no efficiency to compare, but by Lemma 2.1 the least eigenvalue is then multiple.
        agrees = verdict == screened and (
            candidate is not None or multiplicity != 1 or len(system.problem.criterion.columns) < len(system.points())
        )
        row["cross_check"] = "agrees" if agrees else "disagrees"
        if not agrees and not (candidate and rigor == "proved"):
            row |= {
                "verdict": "undecided",
                "rigor": "numerical",
                "reason": f"the Chebyshev side says {screened}, but the conic side does not",
            }
    return row


def _against_candidate(system: System, design: Design) -> float | None:
    """A design's efficiency where the candidate is optimal, with no solver. None if either is singular."""
    problem, candidate = system.problem, system.candidate()
    assert candidate is not None and system.alternation is not None
    with ctx.workprec(system.alternation.precision):
        target = Coefficients.of(problem.criterion.kind, problem.criterion.columns)
        own, best = (target.information(information_matrix(problem, entry)) for entry in (design, candidate))
        share = own / best
    return min(1.0, float(share)) if share.is_finite() and share.rel_accuracy_bits() > ACCURATE_BITS else None
