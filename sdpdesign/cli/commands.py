"""The commands."""

import json
import math
import os
import sys
from typing import Annotated, Any, NoReturn

import typer

import sdpdesign as sd
from sdpdesign import tolerances
from sdpdesign.cli import DONE, FALSE, UNDECIDED
from sdpdesign.cli.flags import ProblemFlags
from sdpdesign.cli.help import App
from sdpdesign.cli.options import Json, NoProof, Out, Outputs, Plot, Runs, Solver, Solving, Tol, with_option_groups
from sdpdesign.cli.streams import stdout_silenced
from sdpdesign.errors import InputError
from sdpdesign.files.output import check_writable
from sdpdesign.progress import stages

app = App(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help"]},
)

ProblemFile = Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="a problem file (TOML); or use the flags")]

DEMO = ((-1.5, -0.5), (-0.1, -0.01))
STATUS = {"suboptimal": FALSE, "refuted": FALSE, "undecided": UNDECIDED}


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, typer.Option("--version", help="print the version")] = False) -> None:
    """Optimal experimental designs for nonlinear regression, with proofs of how good they are.

    Exit status: 0 done, 1 design suboptimal or certificate false, 2 bad input, 3 undecided, 4 output lost.
    """
    if version:
        print(f"sdpdesign {sd.__version__}")
        raise typer.Exit


@app.command()
def demo(
    as_json: Json = False, tol: Tol = tolerances.VERDICT, solver: Solver = "clarabel", no_proof: NoProof = False
) -> None:
    """Compare on two built-in problems: the designs coincide in one, and differ in the other."""
    with stages(), stdout_silenced():
        reports = [
            sd.compare(sd.Problem(sd.rational(b), (0, math.inf)), tol=tol, solver=solver, prove=not no_proof)
            for b in DEMO
        ]
    if as_json:
        print(
            json.dumps({"comparisons": [{"b": b, **report.to_dict()} for b, report in zip(DEMO, reports, strict=True)]})
        )
        return
    print("Model (4.9) of Dette, Melas and Pepelyshev (2004): Y = a1/(t - b1) + a2/(t - b2) on [0, inf).")
    for b, report in zip(DEMO, reports, strict=True):
        print(f"\n=== b = {b}: {report.verdict} ===\n\n{report}")


@app.command()
@with_option_groups
def compare(path: ProblemFile = None, *, outputs: Outputs, solving: Solving, flags: ProblemFlags) -> None:
    """The conic optimum against the Chebyshev candidate, and the paper's conditions."""
    _check_outputs([path], outputs.plot, outputs.certificate, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        report = sd.compare(sd.load(path, **flags.keys), **solving.keywords)
    _save(report, report.candidate or report.optimum, outputs)
    _finish(report, outputs.as_json, DONE)


@app.command()
@with_option_groups
def solve(
    path: ProblemFile = None,
    *,
    runs: Runs = None,
    out: Out = None,
    grid: Annotated[int | None, typer.Option(metavar="N", help="the plain optimum on N evenly spaced levels")] = None,
    outputs: Outputs,
    solving: Solving,
    flags: ProblemFlags,
) -> None:
    """The optimal design."""
    _check_outputs([path], outputs.plot, outputs.certificate, out, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        result = sd.solve(sd.load(path, **flags.keys), runs=runs, grid=grid, **solving.keywords)
    _save(result, result, outputs, out)
    _finish(result, outputs.as_json, DONE if result.verdict == "optimal" else UNDECIDED)


@app.command()
@with_option_groups
def certify(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="[PROBLEM] DESIGN", help="DESIGN is a table: a column per factor, and weight or runs"),
    ],
    *,
    runs: Runs = None,
    out: Out = None,
    outputs: Outputs,
    solving: Solving,
    flags: ProblemFlags,
) -> None:
    """How good your design is, and a better one if there is one."""
    if len(paths) > 2 or (len(paths) == 1 and not flags.keys) or paths[-1].lower().endswith(".toml"):
        raise InputError("certify takes a problem file and then a design file, or problem flags and a design file.")
    _check_outputs(paths, outputs.plot, outputs.certificate, out, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        problem = sd.load(paths[0] if len(paths) == 2 else None, **flags.keys)
        design = sd.read_design(paths[-1], problem.space.factors)
        result = sd.certify(problem, design, runs=runs, **solving.keywords)
    _save(result, result, outputs, out)
    _finish(result, outputs.as_json, STATUS.get(result.verdict, DONE))


@app.command()
@with_option_groups
def check(
    path: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="a file that --certificate saved")],
    *,
    problem: Annotated[
        str | None, typer.Option(metavar="FILE", help="also confirm that it is about this problem")
    ] = None,
    as_json: Json = False,
    flags: ProblemFlags,
) -> None:
    """Verify a saved certificate from nothing, with no solver, and print what it proves."""
    with stages(), stdout_silenced():
        result = sd.check(path, sd.load(problem, **flags.keys) if problem is not None or flags.keys else None)
    _finish(result, as_json, STATUS.get(result.verdict, DONE))


@app.command()
@with_option_groups
def scan(
    path: ProblemFile = None,
    *,
    vary: Annotated[list[str], typer.Option(metavar="NAME=LO:HI:N[:log]", help="b1, a2, a parameter or a constant")],
    out: Annotated[str | None, typer.Option(metavar="MAP.csv", help="rows go here; the same command resumes")] = None,
    design: Annotated[str | None, typer.Option(metavar="FILE", help="also map this design's efficiency")] = None,
    limiting: Annotated[bool, typer.Option("--limiting", help="as --design, for the limiting design (3.7)")] = False,
    prove_cells: Annotated[bool, typer.Option("--prove-cells", help="solve and prove every cell")] = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="worker processes; all cores by default")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="run on this Dask cluster")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="start afresh, whatever the file holds")] = False,
    as_json: Json = False,
    plot: Plot = None,
    solving: Solving,
    flags: ProblemFlags,
) -> None:
    """Map where the Chebyshev candidate is optimal, over a region of parameters."""
    from sdpdesign.files.problems import read_settings
    from sdpdesign.maps.plan import first_admissible, read_ranges

    _check_outputs([path, design], plot, None, out)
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
    try:
        with stdout_silenced():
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
    except KeyboardInterrupt:
        if out:
            print(f"Stopped. The finished rows are in {out}, and the same command resumes.", file=sys.stderr)
        raise
    if plot:
        sd.plot(result, plot)
    _finish(result, as_json, DONE)


@app.command("plot")
def plot_map(
    path: Annotated[str, typer.Argument(metavar="MAP.csv", help="a file that scan --out saved")],
    figure: Annotated[str, typer.Argument(metavar="FIGURE", help=".png, .svg or .pdf")],
) -> None:
    """Draw a saved map again, without computing anything."""
    _check_outputs([path], figure, None)
    sd.plot(sd.load_map(path), figure)


def _check_outputs(
    inputs: Any, plot: str | None, certificate: str | None, out: str | None = None, no_proof: bool = False
) -> None:
    """Before the work starts: each output can be written, and replaces neither an input nor another output."""
    if certificate and no_proof:
        raise InputError("a certificate needs a proof. Leave out --no-proof or --certificate.")
    if plot:
        from sdpdesign.reports.plots import figure_format

        figure_format(plot)
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, (plot, certificate, out)):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is already an input or another output of this command. Choose another name.")
        taken.add(os.path.realpath(path))


def _save(result: Any, assessment: Any, outputs: Outputs, out: str | None = None) -> None:
    if outputs.plot:
        sd.plot(result, outputs.plot)
    if out:
        sd.write_design(out, assessment.exact.design if assessment.exact else assessment.better or assessment.design)
    if outputs.certificate and assessment.certificate is None:
        print(f"No certificate was written: {assessment.reason}.", file=sys.stderr)
    elif outputs.certificate:
        assessment.save_certificate(outputs.certificate)


def _finish(result: Any, as_json: bool, status: int) -> NoReturn:
    print(json.dumps(result.to_dict()) if as_json else result)
    raise typer.Exit(status)
