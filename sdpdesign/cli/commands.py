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
from sdpdesign.cli.flags import with_problem_flags
from sdpdesign.errors import InputError
from sdpdesign.files.output import check_writable
from sdpdesign.progress import stages

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help"]},
)

Keys = dict[str, Any]
ProblemFile = Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="a problem file (TOML); or use the flags")]
Json = Annotated[bool, typer.Option("--json", help="print one JSON object and nothing else")]
Tol = Annotated[float, typer.Option(help="a design with efficiency 1 - tol or more is optimal")]
Solver = Annotated[str, typer.Option(metavar="NAME", help="clarabel or scs; highs for the LP")]
Method = Annotated[str, typer.Option(metavar="NAME", help="c-optimality as an lp or a socp")]
NoProof = Annotated[bool, typer.Option("--no-proof", help="skip the proof; the result is numerical")]
Certificate = Annotated[str | None, typer.Option(metavar="FILE", help="save the proof as JSON")]
Plot = Annotated[str | None, typer.Option(metavar="FILE", help="draw a figure: .png, .svg or .pdf")]
Runs = Annotated[int | None, typer.Option(metavar="N", help="also give a plan of N whole runs")]
Out = Annotated[str | None, typer.Option(metavar="FILE", help="save the best design or plan: .csv, .tsv or .xlsx")]

DEMO = ((-1.5, -0.5), (-0.1, -0.01))
STATUS = {"suboptimal": FALSE, "refuted": FALSE, "undecided": UNDECIDED}


@app.callback(invoke_without_command=True)
def about(version: Annotated[bool, typer.Option("--version", help="print the version")] = False) -> None:
    """Optimal experimental designs for nonlinear regression, with proofs of how good they are.

    Exit status: 0 done, 1 design suboptimal or certificate false, 2 bad input, 3 undecided.
    """
    if version:
        print(f"sdpdesign {sd.__version__}")
        raise typer.Exit


@app.command()
def demo(
    as_json: Json = False, tol: Tol = tolerances.VERDICT, solver: Solver = "clarabel", no_proof: NoProof = False
) -> None:
    """Compare on two built-in problems: the designs coincide in one, and differ in the other."""
    with stages():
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
@with_problem_flags
def compare(
    path: ProblemFile = None,
    *,
    keys: Keys,
    as_json: Json = False,
    certificate: Certificate = None,
    plot: Plot = None,
    tol: Tol = tolerances.VERDICT,
    solver: Solver = "clarabel",
    method: Method = "lp",
    no_proof: NoProof = False,
) -> None:
    """The conic optimum against the Chebyshev candidate, and the paper's conditions."""
    _check_outputs([path], plot, certificate, no_proof=no_proof)
    with stages():
        report = sd.compare(sd.load(path, **keys), tol=tol, solver=solver, method=method, prove=not no_proof)
        _save(report, report.candidate or report.optimum, certificate, plot)
    _finish(report, as_json, DONE)


@app.command()
@with_problem_flags
def solve(
    path: ProblemFile = None,
    *,
    keys: Keys,
    runs: Runs = None,
    out: Out = None,
    grid: Annotated[int | None, typer.Option(metavar="N", help="the plain optimum on N evenly spaced levels")] = None,
    as_json: Json = False,
    certificate: Certificate = None,
    plot: Plot = None,
    tol: Tol = tolerances.VERDICT,
    solver: Solver = "clarabel",
    method: Method = "lp",
    no_proof: NoProof = False,
) -> None:
    """The optimal design."""
    _check_outputs([path], plot, certificate, out, no_proof=no_proof)
    with stages():
        result = sd.solve(
            sd.load(path, **keys), runs=runs, grid=grid, tol=tol, solver=solver, method=method, prove=not no_proof
        )
        _save(result, result, certificate, plot, out)
    _finish(result, as_json, DONE if result.verdict == "optimal" else UNDECIDED)


@app.command()
@with_problem_flags
def certify(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="[PROBLEM] DESIGN", help="DESIGN is a table: a column per factor, and weight or runs"),
    ],
    *,
    keys: Keys,
    runs: Runs = None,
    out: Out = None,
    as_json: Json = False,
    certificate: Certificate = None,
    plot: Plot = None,
    tol: Tol = tolerances.VERDICT,
    solver: Solver = "clarabel",
    method: Method = "lp",
    no_proof: NoProof = False,
) -> None:
    """How good your design is, and a better one if there is one."""
    if len(paths) > 2 or (len(paths) == 1 and not keys) or paths[-1].lower().endswith(".toml"):
        raise InputError("certify takes a problem file and then a design file, or problem flags and a design file.")
    _check_outputs(paths, plot, certificate, out, no_proof=no_proof)
    with stages():
        problem = sd.load(paths[0] if len(paths) == 2 else None, **keys)
        design = sd.read_design(paths[-1], problem.space.factors)
        result = sd.certify(problem, design, runs=runs, tol=tol, solver=solver, method=method, prove=not no_proof)
        _save(result, result, certificate, plot, out)
    _finish(result, as_json, STATUS.get(result.verdict, DONE))


@app.command()
@with_problem_flags
def check(
    path: Annotated[str, typer.Argument(metavar="CERTIFICATE")],
    *,
    keys: Keys,
    problem: Annotated[
        str | None, typer.Option(metavar="FILE", help="also confirm that it is about this problem")
    ] = None,
    as_json: Json = False,
) -> None:
    """Verify a saved certificate from nothing, with no solver, and print what it proves."""
    with stages():
        result = sd.check(path, sd.load(problem, **keys) if problem is not None or keys else None)
    _finish(result, as_json, STATUS.get(result.verdict, DONE))


@app.command()
@with_problem_flags
def scan(
    path: ProblemFile = None,
    *,
    keys: Keys,
    vary: Annotated[list[str], typer.Option(metavar="NAME=LO:HI:N[:log]", help="b1, a2, a parameter or a constant")],
    out: Annotated[str | None, typer.Option(metavar="MAP.csv", help="rows go here; the same command resumes")] = None,
    design: Annotated[str | None, typer.Option(metavar="FILE", help="also map this design's efficiency")] = None,
    limiting: Annotated[bool, typer.Option("--limiting", help="the same for the limiting design (3.7)")] = False,
    prove_cells: Annotated[bool, typer.Option("--prove-cells", help="solve and prove every cell")] = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="worker processes; all cores by default")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="run on this Dask cluster")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="start afresh, whatever the file holds")] = False,
    as_json: Json = False,
    plot: Plot = None,
    tol: Tol = tolerances.VERDICT,
    solver: Solver = "clarabel",
    method: Method = "lp",
    no_proof: NoProof = False,
) -> None:
    """Map where the Chebyshev candidate is optimal, over a region of parameters."""
    from sdpdesign.files.problems import read_settings
    from sdpdesign.maps.plan import first_admissible, read_ranges

    _check_outputs([path, design], plot, None, out)
    if (design and limiting) or (prove_cells and no_proof):
        raise InputError(
            f"choose one of {'--design and --limiting' if limiting and design else '--prove-cells and --no-proof'}."
        )
    if plot and len(vary) > 2:
        raise InputError("a plot shows one or two varied names. Leave out --plot, or vary fewer.")
    problem = first_admissible(read_settings(path, keys), read_ranges(vary))
    fixed = sd.chebyshev.limiting_design(problem) if limiting else None
    if design:
        fixed = sd.read_design(design, problem.space.factors)
    try:
        result = sd.scan(
            problem,
            vary,
            out=out,
            design=fixed,
            prove_cells=prove_cells,
            prove=not no_proof,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            tol=tol,
            solver=solver,
            method=method,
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
    path: Annotated[str, typer.Argument(metavar="MAP.csv")],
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


def _save(result: Any, assessment: Any, certificate: str | None, plot: str | None, out: str | None = None) -> None:
    if plot:
        sd.plot(result, plot)
    if out:
        sd.write_design(out, assessment.exact.design if assessment.exact else assessment.better or assessment.design)
    if certificate and assessment.certificate is None:
        print(f"No certificate was written: {assessment.reason}.", file=sys.stderr)
    elif certificate:
        assessment.save_certificate(certificate)


def _finish(result: Any, as_json: bool, status: int) -> NoReturn:
    print(json.dumps(result.to_dict()) if as_json else result)
    raise typer.Exit(status)
