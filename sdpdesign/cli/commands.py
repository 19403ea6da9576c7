"""The application, and the commands about one problem. Those about a region of parameters are in `regions`."""

import json
import math
from typing import Annotated

import typer

import sdpdesign as sd
from sdpdesign import tolerances
from sdpdesign.cli import DONE, FALSE, UNDECIDED, regions
from sdpdesign.cli.flags import LocalFlags, ProblemFlags
from sdpdesign.cli.help import App
from sdpdesign.cli.options import (
    Grid,
    Json,
    NoProof,
    Out,
    Outputs,
    Planning,
    ProblemFile,
    Report,
    Solver,
    Solving,
    Tol,
    with_option_groups,
)
from sdpdesign.cli.outputs import check_against, check_outputs, check_sheet, finish, save, save_sheet
from sdpdesign.cli.streams import stdout_silenced
from sdpdesign.errors import InputError
from sdpdesign.progress import stages

app = App(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help"]},
)

DEMO = ((-1.5, -0.5), (-0.1, -0.01))
STATUS = {"suboptimal": FALSE, "refuted": FALSE, "undecided": UNDECIDED}


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, typer.Option("--version", help="print the version")] = False) -> None:
    """Optimal experimental designs for regression, with proofs of how good they are.

    Exit status: 0 done, 1 design suboptimal or certificate false, 2 bad input, 3 undecided, 4 output lost.
    """
    if version:
        print(f"sdpdesign {sd.__version__}")
        raise typer.Exit


@app.command()
def demo(
    as_json: Json = False,
    page: Report = None,
    tol: Tol = tolerances.VERDICT,
    solver: Solver = "clarabel",
    no_proof: NoProof = False,
) -> None:
    """Compare on two built-in problems: the designs coincide in one, and differ in the other."""
    check_outputs([], Outputs(report=page))
    with stages(), stdout_silenced():
        reports = [
            sd.compare(sd.Problem(sd.rational(b), (0, math.inf)), tol=tol, solver=solver, prove=not no_proof)
            for b in DEMO
        ]
        if page:
            from sdpdesign.reports.pages import save_together

            save_together({f"Model (4.9) at b = {b}": report for b, report in zip(DEMO, reports, strict=True)}, page)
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
def compare(path: ProblemFile = None, *, outputs: Outputs, solving: Solving, flags: LocalFlags) -> None:
    """The conic optimum against the Chebyshev candidate, and the paper's conditions."""
    check_outputs([path], outputs, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        report = sd.compare(sd.load(path, **flags.keys), **solving.keywords)
    save(report, report.candidate or report.optimum, outputs)
    finish(report, outputs.as_json, DONE)


@app.command()
@with_option_groups
def solve(
    path: ProblemFile = None,
    *,
    out: Out = None,
    grid: Grid = None,
    outputs: Outputs,
    solving: Solving,
    planning: Planning,
    flags: ProblemFlags,
) -> None:
    """The optimal design, and with --runs or --budget a plan of whole runs."""
    check_outputs([path], outputs, out, planning.sheet, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        problem = sd.load(path, **flags.keys)
        check_against(problem, outputs, out, planning.sheet)
        check_sheet(planning, problem.limits.sized)
        result = sd.solve(problem, grid=grid, **planning.keywords(flags.keys), **solving.keywords)
    save_sheet(result, planning)
    save(result, result, outputs, out)
    finish(result, outputs.as_json, DONE if result.verdict == "optimal" else UNDECIDED)


@app.command()
@with_option_groups
def certify(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="[PROBLEM] DESIGN", help="DESIGN is a table: a column per factor, and weight or runs"),
    ],
    *,
    out: Out = None,
    outputs: Outputs,
    solving: Solving,
    planning: Planning,
    flags: ProblemFlags,
) -> None:
    """How good your design is, and a better one if there is one."""
    if len(paths) > 2 or (len(paths) == 1 and flags.keys.keys() <= {"runs"}) or paths[-1].lower().endswith(".toml"):
        raise InputError("certify takes a problem file and then a design file, or problem flags and a design file.")
    check_outputs(paths, outputs, out, planning.sheet, no_proof=solving.no_proof)
    with stages(), stdout_silenced():
        problem = sd.load(paths[0] if len(paths) == 2 else None, **flags.keys)
        design = sd.read_design(paths[-1], problem.space.factors)
        check_against(problem, outputs, out, planning.sheet)
        check_sheet(planning, problem.limits.sized or design.counts is not None)
        result = sd.certify(problem, design, **planning.keywords(flags.keys), **solving.keywords)
    save_sheet(result, planning)
    save(result, result, outputs, out)
    finish(result, outputs.as_json, STATUS.get(result.verdict, DONE))


@app.command()
@with_option_groups
def check(
    path: Annotated[str, typer.Argument(metavar="CERTIFICATE", help="a file that --certificate saved")],
    *,
    problem: Annotated[str | None, typer.Option(metavar="FILE", help="verify the claim for this problem")] = None,
    as_json: Json = False,
    report: Report = None,
    flags: ProblemFlags,
) -> None:
    """Verify a saved certificate from nothing, with no solver, and print what it proves."""
    outputs = Outputs(report=report)
    check_outputs([path, problem], outputs)
    with stages(), stdout_silenced():
        result = sd.check(path, sd.load(problem, **flags.keys) if problem is not None or flags.keys else None)
    save(result, result, outputs)
    finish(result, as_json, STATUS.get(result.verdict, DONE))


for command in (regions.scan, regions.prove, regions.plot):
    app.command()(command)
