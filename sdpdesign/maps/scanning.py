"""`scan` and `load_map`."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdpdesign import tolerances
from sdpdesign.conic.programs import Backend
from sdpdesign.errors import InputError, known_keywords
from sdpdesign.files.text import FilePath, file_name
from sdpdesign.maps import boundaries, store
from sdpdesign.maps.cells import Row, classify_batch
from sdpdesign.maps.plan import COLUMNS, Plan, read_ranges
from sdpdesign.maps.reading import read_rows
from sdpdesign.parallel.workers import Run, workers
from sdpdesign.problem.design import Design
from sdpdesign.problem.problem import Problem, expect_local
from sdpdesign.progress import counting
from sdpdesign.results.map import VERDICTS, Boundary, CrossCheck, Map, Range, Side
from sdpdesign.tasks.certify import admit
from sdpdesign.tasks.compare import check_comparable
from sdpdesign.tasks.grading import check_tol

EDGES_PER_TASK = 16
EDGES_IN_BULK = 128
RESUME = "The rows so far are saved, and the same command will resume."


@known_keywords
@known_keywords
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
    notes = (*problem.table_notes, *(() if design is None else admit(problem, design)[1]))
    kept: list[Row] = []
    way_out = "Give --out, so that a scan can resume." if out is None else RESUME
    with workers(jobs, scheduler, way_out) as run, contextlib.ExitStack() as stack:
        file = None if out is None else stack.enter_context(store.MapFile(out, plan).opened(overwrite))
        resumed = file.done if file else 0
        summary = store.read_summary(out) if out is not None and resumed == plan.size else None
        if out is not None and summary and (summary.get("scan"), summary.get("prove")) == (plan.fingerprint, prove):
            return replace(load_map(out), resumed=resumed, notes=notes, problem=problem)
        source = kept.__iter__ if out is None else partial(read_rows, os.path.abspath(out), plan.names)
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
    return replace(result, resumed=resumed, notes=notes, problem=problem)


@known_keywords
def load_map(path: FilePath) -> Map:
    """A saved map, without computing anything. The boundaries come from MAP.csv.json, if that belongs to it."""
    located = os.path.abspath(file_name(path))
    first = next(read_rows(path, ()), None)
    if first is None:
        raise InputError(f"{path} has no cells yet. Run its scan again.")
    summary = store.read_summary(path)
    if not summary or summary.get("scan") != first["scan"]:
        source = partial(read_rows, located)
        return _summarise(None, _observed_ranges(source()), source)
    try:
        ranges = tuple(Range(**entry) for entry in summary["vary"])
        source = partial(read_rows, located, [entry.name for entry in ranges])
        return replace(
            _summarise(summary["criterion"], ranges, source),
            boundaries=tuple(
                Boundary(**b | {key: Side(**b[key]) for key in ("below", "above")}) for b in summary["boundaries"]
            ),
            lemma_2_3_changes=tuple(summary.get("lemma_2_3_changes", ())),
            curves=tuple(tuple(map(tuple, curve)) for curve in summary.get("curves", ())),
        )
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f"{store.summary_path(path)} is damaged. Delete it; running the scan again restores it."
        ) from None


def _plan(
    problem: Problem, ranges: tuple[Range, ...], design: Design | None, prove_cells: bool, tol: float, backend: Backend
) -> Plan:
    check_tol(tol)
    expect_local(problem, "scan")
    if design is None:
        check_comparable(problem)
        if len(problem.space.factors) > 1:
            raise InputError("a Chebyshev system has one factor. With several, a scan can only map a fixed design.")
    plan = Plan(
        problem, ranges, tol, backend, prove_cells, design and problem.space.labelled(admit(problem, design)[0])
    )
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
    length = EDGES_IN_BULK if len(plan.ranges) > 1 and plan.bulk() else EDGES_PER_TASK
    tasks = [edges[start : start + length] for start in range(0, len(edges), length)]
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


def _observed_ranges(rows: Iterable[Row]) -> tuple[Range, ...]:
    """The ranges that the rows cover, in whatever order they come."""
    seen: dict[str, dict[float, None]] = {}
    for row in rows:
        seen = seen or {name: {} for name in row if name not in COLUMNS}
        for name, values in seen.items():
            values[row[name]] = None
    return tuple(_range_of(name, list(values)) for name, values in seen.items())


def _range_of(name: str, seen: list[float]) -> Range:
    """`seen` holds each value once, as it first appears. The range runs downwards only if they all do."""
    falling = bool(np.all(np.diff(seen) < 0))
    values = sorted(seen, reverse=falling)
    one_sign = min(seen) > 0 or max(seen) < 0
    log = len(values) > 2 and one_sign and _unevenness(np.log(np.abs(values))) < _unevenness(np.array(values))
    return Range(name, values[0], values[-1], len(values), log)


def _unevenness(values: np.ndarray) -> float:
    """How far the typical step is from the least one. A few deleted rows do not change it."""
    steps = abs(np.diff(values))
    return float(np.median(steps) / max(steps.min(), np.finfo(float).tiny))
