"""`prove`: works on the boxes of a region, round by round, until each has its finding."""

import contextlib
from collections.abc import Iterator
from functools import partial

from sdpdesign import tolerances
from sdpdesign.errors import known_keywords
from sdpdesign.files.text import FilePath
from sdpdesign.maps import tiling
from sdpdesign.maps.box_store import BoxFile
from sdpdesign.maps.request import Over, read_job
from sdpdesign.maps.tiling import Box, Finding, Job
from sdpdesign.parallel.workers import Run, workers
from sdpdesign.precision import exclusive
from sdpdesign.problem.problem import Problem
from sdpdesign.progress import covering
from sdpdesign.results.region import PROVED, ProvedBox, ProvedRegion, in_doubles, share, shares_by_verdict

RESUME = "The boxes so far are saved, and the same command will resume."
NOTHING_PROVED = "no box has a verdict"


@known_keywords
@known_keywords
def prove(
    problem: Problem,
    over: Over,
    *,
    resolution: float | str = tolerances.RESOLUTION,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> ProvedRegion:
    """Proves where the Chebyshev candidate is optimal and where it is not, such as `over={"b1": (-0.4, -0.1)}`.

    A box's verdict holds for every value in it. `resolution` is the least side of a box, as a share of the range.
    Boxes go to `out` as they finish, and the same call resumes from it.
    """
    job = read_job(problem, over, resolution)
    way_out = "Give --out, so that a proof can resume." if out is None else RESUME
    with workers(jobs, scheduler, way_out) as run, contextlib.ExitStack() as stack:
        file = None if out is None else stack.enter_context(BoxFile(out, job).opened(overwrite))
        findings = list(file.found) if file else []
        done = [finding.box for finding in findings]
        with covering("volume", share(done, job.region)) as advance:
            for new in _rounds(job, tiling.remaining(job, done), run):
                if file:
                    file.append(new)
                findings += new
                advance(share((finding.box for finding in new), job.region))
    return _result(job, findings, resumed=len(done))


def _rounds(job: Job, boxes: list[Box], run: Run) -> Iterator[list[Finding]]:
    """The findings of each task. What the tasks of one round leave is the next round."""
    while boxes:
        left: list[Box] = []
        for findings, rest in run(partial(_work_on, job), boxes):
            left += rest
            yield findings
        boxes = left


@exclusive
def _work_on(job: Job, box: Box) -> tuple[list[Finding], list[Box]]:
    """At the same precision in every process, and with each reason on one line, as a row of the file needs it."""
    findings, rest = tiling.work_on(job, box)
    return [finding._replace(reason=finding.reason and " ".join(finding.reason.split())) for finding in findings], rest


@exclusive
def _result(job: Job, findings: list[Finding], resumed: int) -> ProvedRegion:
    findings = sorted(findings, key=lambda finding: [lo for lo, _ in finding.box])
    certificate = tiling.certificate_of(job, findings)
    boxes = tuple(ProvedBox(in_doubles(job.names, box), verdict, reason, box) for box, verdict, reason, _ in findings)
    verdicts = {box.verdict for box in boxes}
    return ProvedRegion(
        verdict=_overall(verdicts),
        rigor="numerical" if verdicts.isdisjoint(PROVED) else "proved",
        criterion=job.problem.criterion.name,
        over=in_doubles(job.names, job.region),
        shares=shares_by_verdict(boxes, job.region),
        boxes=boxes,
        exact=job.region,
        problem=job.problem,
        certificate=certificate,
        reason=NOTHING_PROVED if certificate is None else None,
        resumed=resumed,
    )


def _overall(verdicts: set[str]) -> str:
    if verdicts.issuperset(PROVED):
        return "mixed"
    return next((verdict for verdict in PROVED if verdicts == {verdict}), "undecided")
