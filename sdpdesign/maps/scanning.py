"""`scan` and `load_map`."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError
from sdpdesign.files.text import FilePath, file_name
from sdpdesign.maps import boundaries, store
from sdpdesign.maps.cells import Row, classify_batch
from sdpdesign.maps.plan import Plan, read_ranges
from sdpdesign.maps.workers import Run, workers
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.progress import counting
from sdpdesign.results.map import VERDICTS, Boundary, CrossCheck, Map, Range, Side
from sdpdesign.tasks.certify import admit
from sdpdesign.tasks.compare import check_comparable
from sdpdesign.tasks.grading import check_tol

EDGES_PER_TASK = 16


def scan(
    problem: Problem,
    vary: Mapping[str, Any] | Sequence[str] | str,
    *,
    out: FilePath | None = None,
    design: Design | None = None,
    prove_cells: bool = False,
    prove: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    tol: float = tolerances.VERDICT,
    solver: str = "clarabel",
    method: str = "lp",
) -> Map:
    """Compares in each cell of a region, such as `vary={"b1": (-10, -0.001, 50, "log")}`.

    Rows go to `out` as they finish, and the same call resumes from it. `design` adds that design's efficiency.
    `prove_cells` solves and proves every cell; `prove` concerns the two sides of each boundary.
    """
    plan = _plan(problem, read_ranges(vary), design, prove_cells, tol, Backend(solver, method))
    kept: list[Row] = []
    with workers(jobs, scheduler) as run, contextlib.ExitStack() as stack:
        file = None if out is None else stack.enter_context(store.MapFile(out, plan).opened(overwrite))
        resumed = file.done if file else 0
        summary = store.read_summary(out) if out is not None and resumed == plan.size else None
        if out is not None and summary and (summary.get("scan"), summary.get("prove")) == (plan.fingerprint, prove):
            return replace(load_map(out), resumed=resumed)
        source = kept.__iter__ if out is None else partial(store.read_rows, os.path.abspath(out))
        if out is not None:  # so that an unfinished map knows its size
            store.write_summary(out, plan, None, _summarise(problem.criterion.name, plan.ranges, ().__iter__).to_dict())
        with counting("cells", plan.size, resumed) as advance:
            finished = run(partial(classify_batch, plan), plan.batches(resumed))
            for batch, rows in zip(plan.batches(resumed), finished, strict=True):
                new = rows[max(0, resumed - batch.start) :]
                (file.append if file else kept.extend)(new)
                advance(len(new))
        result = _with_boundaries(_summarise(problem.criterion.name, plan.ranges, source), plan, run, prove)
        if out is not None:
            store.write_summary(out, plan, prove, result.to_dict())
    return replace(result, resumed=resumed)


def load_map(path: FilePath) -> Map:
    """A saved map, without computing anything. The boundaries come from MAP.csv.json, if that belongs to it."""
    source = partial(store.read_rows, os.path.abspath(file_name(path)))
    first, summary = next(source(), None), store.read_summary(path)
    if first is None:
        raise InputError(f"{path} has no cells yet. Run its scan again.")
    if not summary or summary.get("scan") != first["scan"]:
        names = list(first)[: list(first).index("verdict")]
        return _summarise(None, tuple(_observed_range(name, source) for name in names), source)
    try:
        return replace(
            _summarise(summary["criterion"], tuple(Range(**entry) for entry in summary["vary"]), source),
            boundaries=tuple(
                Boundary(**b | {key: Side(**b[key]) for key in ("below", "above")}) for b in summary["boundaries"]
            ),
            lemma_2_3_changes=tuple(summary.get("lemma_2_3_changes", ())),
            curves=tuple(tuple(map(tuple, curve)) for curve in summary.get("curves", ())),
        )
    except (KeyError, TypeError):
        raise InputError(
            f"{store.summary_path(path)} is damaged. Delete it; running the scan again restores it."
        ) from None


def _plan(
    problem: Problem, ranges: tuple[Range, ...], design: Design | None, prove_cells: bool, tol: float, backend: Backend
) -> Plan:
    check_tol(tol)
    expect_problem(problem)
    if design is None:
        check_comparable(problem)
        if len(problem.space.factors) > 1:
            raise InputError("a Chebyshev system has one factor. With several, a scan can only map a fixed design.")
    plan = Plan(problem, ranges, tol, backend, prove_cells, design and admit(problem, design)[0])
    _ = plan.fingerprint, plan.sample  # refuses an unknown name now, and spares each worker the work
    return plan


def _summarise(criterion: str | None, ranges: tuple[Range, ...], source: Callable[[], Iterator[Row]]) -> Map:
    counts, checked, disagreements, least, greatest = dict.fromkeys(VERDICTS, 0), 0, [], np.inf, -np.inf
    for row in source():
        counts[row["verdict"]] = counts.get(row["verdict"], 0) + 1
        checked += row["cross_check"] is not None
        if row["cross_check"] == "disagrees":
            disagreements.append(tuple(row[entry.name] for entry in ranges))
        if row["design_efficiency"] is not None:
            least, greatest = min(least, row["design_efficiency"]), max(greatest, row["design_efficiency"])
    spread = {"least": least, "greatest": greatest} if least <= greatest else None
    return Map(
        criterion,
        ranges,
        sum(counts.values()),
        counts,
        CrossCheck(checked, tuple(disagreements)),
        design_efficiency=spread,
        source=source,
    )


def _with_boundaries(result: Map, plan: Plan, run: Run, prove: bool) -> Map:
    edges = list(boundaries.find_edges(plan, result.rows()))
    tasks = [edges[start : start + EDGES_PER_TASK] for start in range(0, len(edges), EDGES_PER_TASK)]
    crossings: dict[boundaries.Edge, list[float]] = {}
    with counting("boundary points", len(edges), 0) as advance:
        for task, points in zip(tasks, run(partial(boundaries.locate, plan), tasks), strict=True):
            crossings |= {edge: point for edge, point in zip(task, points, strict=True) if point}
            advance(len(task))
    if len(plan.ranges) > 1:
        return replace(result, curves=tuple(tuple(map(tuple, curve)) for curve in boundaries.join(plan, crossings)))
    ordered = sorted(crossings.items(), key=lambda entry: entry[1])
    return replace(
        result,
        boundaries=tuple(boundaries.describe(plan, edge, at, prove) for edge, (at,) in ordered if not edge.lemma),
        lemma_2_3_changes=tuple(at for edge, (at,) in ordered if edge.lemma),
    )


def _observed_range(name: str, source: Callable[[], Iterator[Row]]) -> Range:
    values = list(dict.fromkeys(row[name] for row in source()))
    even = len(values) < 3 or np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0)
    return Range(name, values[0], values[-1], len(values), not even and values[0] * values[-1] > 0)
