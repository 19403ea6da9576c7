"""The commands about a region of parameters."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Annotated

import typer

import sdpdesign as sd
from sdpdesign import tolerances
from sdpdesign.cli import DONE, UNDECIDED
from sdpdesign.cli.flags import LocalFlags
from sdpdesign.cli.options import (
    Json,
    Outputs,
    Plot,
    ProblemFile,
    Report,
    Solving,
    on_output,
    on_workers,
    with_option_groups,
)
from sdpdesign.cli.outputs import check_outputs, finish, save
from sdpdesign.cli.streams import stdout_silenced
from sdpdesign.errors import InputError

Jobs = Annotated[int | None, on_workers(metavar="N", help="worker processes; all cores by default")]
Scheduler = Annotated[str | None, on_workers(metavar="ADDRESS", help="run on this Dask cluster")]
Overwrite = Annotated[bool, on_output("--overwrite", help="start afresh, whatever the file of --out holds")]


@with_option_groups
def scan(
    path: ProblemFile = None,
    *,
    vary: Annotated[list[str], typer.Option(metavar="NAME=LO:HI:N[:log]", help="b1, a2, a parameter or a constant")],
    out: Annotated[str | None, on_output(metavar="MAP.csv", help="rows go here; the same command resumes")] = None,
    design: Annotated[str | None, typer.Option(metavar="FILE", help="also map this design's efficiency")] = None,
    limiting: Annotated[bool, typer.Option("--limiting", help="as --design, for the limiting design (3.7)")] = False,
    prove_cells: Annotated[bool, typer.Option("--prove-cells", help="solve and prove every cell")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    plot: Plot = None,
    report: Report = None,
    solving: Solving,
    flags: LocalFlags,
) -> None:
    """Map where the Chebyshev candidate is optimal, over a region of parameters."""
    from sdpdesign.files.problems import read_settings
    from sdpdesign.maps.plan import first_admissible, read_ranges

    outputs = Outputs(plot=plot, report=report)
    check_outputs([path, design], outputs, out)
    if (design and limiting) or (prove_cells and solving.no_proof):
        raise InputError(
            f"choose one of {'--design and --limiting' if limiting and design else '--prove-cells and --no-proof'}."
        )
    if plot and len(vary) > 2:
        raise InputError("a plot shows one or two varied names. Leave out --plot, or vary fewer.")
    problem = first_admissible(read_settings(path, flags.keys), read_ranges(vary))
    fixed = sd.chebyshev.limiting_design(problem) if limiting else None
    if design:
        fixed = sd.read_design(design, problem.space.factors)
    with _resumable(out), stdout_silenced():
        result = sd.scan(
            problem,
            vary,
            out=out,
            design=fixed,
            prove_cells=prove_cells,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            **solving.keywords,
        )
    save(result, result, outputs)
    finish(result, as_json, DONE)


@with_option_groups
def prove(
    path: ProblemFile = None,
    *,
    over: Annotated[list[str], typer.Option(metavar="NAME=LO:HI", help="b1, a2, a parameter or a constant; up to 3")],
    resolution: Annotated[
        str, typer.Option(metavar="X", help="the least side of a box, as a share of the range")
    ] = f"1/{1 / tolerances.RESOLUTION:g}",
    out: Annotated[str | None, on_output(metavar="BOXES.csv", help="boxes go here; the same command resumes")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    outputs: Outputs,
    flags: LocalFlags,
) -> None:
    """Prove where the Chebyshev candidate is optimal, for every value in a region."""
    from sdpdesign.files.problems import read_settings
    from sdpdesign.maps.request import admissible_problem, read_over

    check_outputs([path], outputs, out)
    ranges = read_over(over)
    if outputs.plot and len(ranges) > 2:
        raise InputError("a plot shows one or two names. Leave out --plot, or prove over fewer.")
    problem = admissible_problem(read_settings(path, flags.keys), ranges)
    with _resumable(out), stdout_silenced():
        result = sd.prove(
            problem, ranges, resolution=resolution, out=out, jobs=jobs, scheduler=scheduler, overwrite=overwrite
        )
    save(result, result, outputs)
    finish(result, outputs.as_json, UNDECIDED if result.verdict == "undecided" else DONE)


def plot(
    path: Annotated[str, typer.Argument(metavar="TABLE.csv", help="a file that --out of scan or prove saved")],
    figure: Annotated[str, typer.Argument(metavar="FIGURE", help=".png, .svg or .pdf; or .html for a report")],
) -> None:
    """Draw a saved map or table of boxes again, without computing anything."""
    from sdpdesign.maps.box_reading import load_boxes
    from sdpdesign.reports.pages import SUFFIXES

    outputs = Outputs(report=figure) if figure.lower().endswith(SUFFIXES) else Outputs(plot=figure)
    check_outputs([path], outputs)
    result = load_boxes(path) or sd.load_map(path)
    save(result, result, outputs)


@contextlib.contextmanager
def _resumable(out: str | None) -> Iterator[None]:
    """After Ctrl-C, says how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        if out:
            print(f"Stopped. The finished rows are in {out}, and the same command resumes.", file=sys.stderr)
        raise
