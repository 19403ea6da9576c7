"""What a command writes: its files, which are checked before the work starts, and its report."""

import json
import os
import sys
from typing import Any, NoReturn

import typer

import sdpdesign as sd
from sdpdesign.cli.options import Outputs, Planning
from sdpdesign.cli.streams import stdout_silenced
from sdpdesign.errors import InputError
from sdpdesign.files.output import check_writable


def check_outputs(inputs: Any, outputs: Outputs, *tables: str | None, no_proof: bool = False) -> None:
    """Before the work starts: each output can be written, and replaces neither an input nor another output."""
    if outputs.certificate and no_proof:
        raise InputError("a certificate needs a proof. Leave out --no-proof or --certificate.")
    if outputs.plot:
        from sdpdesign.reports.plots import figure_format

        figure_format(outputs.plot)
    if outputs.report:
        from sdpdesign.reports.pages import check_name

        check_name(outputs.report)
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, (*outputs.paths, *tables)):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is already an input or another output of this command. Choose another name.")
        taken.add(os.path.realpath(path))


def check_against(problem: Any, outputs: Outputs, *tables: str | None) -> None:
    """Once the problem is read: no output replaces one of its tables, or a sheet that has been filled in."""
    from sdpdesign.files.guards import check_no_input, check_no_results

    for path in filter(None, (*outputs.paths, *tables)):
        check_no_input(path, problem)
        check_no_results(path)


def check_sheet(planning: Planning, has_size: bool) -> None:
    from sdpdesign.files.sheets import check_name, check_seed

    check_seed(planning.seed)
    if planning.sheet:
        check_name(planning.sheet)
    if planning.sheet and not has_size and planning.target_se is None:
        raise InputError("--sheet needs a plan of whole runs.\nAdd --runs N, a budget or --target-se X.")


def save_sheet(result: Any, planning: Planning) -> None:
    if planning.sheet:
        sd.write_sheet(planning.sheet, result, planning.seed)


def save(result: Any, assessment: Any, outputs: Outputs, out: str | None = None) -> None:
    if out:
        sd.write_design(out, assessment.exact.design if assessment.exact else assessment.better or assessment.design)
    if outputs.certificate and assessment.certificate is None:
        print(f"No certificate was written: {assessment.reason}.", file=sys.stderr)
    elif outputs.certificate:
        assessment.save_certificate(outputs.certificate)
    if outputs.report or outputs.plot:
        with stdout_silenced():  # a figure may need further solves
            _show(result, outputs)


def _show(result: Any, outputs: Outputs) -> None:
    if outputs.report:
        result.save_report(outputs.report)
    if outputs.plot:
        sd.plot(result, outputs.plot)


def finish(result: Any, as_json: bool, status: int) -> NoReturn:
    print(json.dumps(result.to_dict()) if as_json else result)
    raise typer.Exit(status)
