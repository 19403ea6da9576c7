"""The report of `scan`."""

import math
from collections.abc import Iterator

from sdpdesign.errors import counted
from sdpdesign.reports import models
from sdpdesign.reports.blocks import Line, Paragraph, paragraph
from sdpdesign.results.map import CrossCheck, Map, Side


def report(result: Map) -> list[Paragraph]:
    opening = [] if result.problem is None else models.opening(result.problem)
    lines = []
    if unfinished := progress(result):
        lines.append(f"{unfinished}. The same scan resumes it.")
    lines += _boundaries(result)
    if result.design_efficiency:
        least, greatest = (f"{100 * result.design_efficiency[key]:.4g} %" for key in ("least", "greatest"))
        lines.append(f"The fixed design's efficiency runs from {least} to {greatest}.")
    if result.compares:
        lines.append(_cross_check(result.cross_check))
    if result.resumed:
        lines.append(f"{result.resumed:,} cells were already in the file.")
    return [paragraph(*opening, Line(_headline(result), "finding"), *lines, *result.notes)]


def progress(result: Map) -> str | None:
    total = math.prod(entry.count for entry in result.vary)
    return f"Unfinished: {result.cells:,} of {total:,} cells" if result.cells < total else None


def _names(result: Map) -> str:
    return " and ".join(entry.name for entry in result.vary)


def _headline(result: Map) -> str:
    counts = dict(result.counts)
    if not result.compares:
        counts.pop("no_candidate", None)
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items() if count)
    extent = f"{counted(result.cells, 'cell')} over {_names(result)}"
    return f"{extent}: {tally}." if tally else f"{extent}."


def _boundaries(result: Map) -> Iterator[str]:
    names = _names(result)
    for boundary in result.boundaries:
        yield f"Boundary at {names} = {boundary.at:.10g}: {_side(boundary.below)}, {_side(boundary.above)}."
    for at in result.lemma_2_3_changes:
        yield f"Lemma 2.3 changes its status at {names} = {at:.10g}."
    if result.curves:
        points = sum(map(len, result.curves))
        yield f"The boundary is traced by {counted(len(result.curves), 'curve')} through {counted(points, 'point')}."


def _side(side: Side) -> str:
    return f"{side.verdict} at {side.at:.10g} ({side.rigor})"


def _cross_check(check: CrossCheck) -> str:
    wrong = check.disagreements
    outcome = f"{len(wrong)} DISAGREE, first at {wrong[0]}" if wrong else "none disagree"
    return f"{check.checked:,} cells were cross-checked against the conic solver: {outcome}."
