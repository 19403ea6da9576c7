"""`write_sheet`: a plan of whole runs, as a sheet to take to the bench."""

from sdpdesign.errors import InputError, expect, known_keywords
from sdpdesign.files.guards import check_no_input
from sdpdesign.files.sheets import write_runs
from sdpdesign.files.text import FilePath, file_name
from sdpdesign.problem.design import Design
from sdpdesign.results.assessment import Assessment, ExactDesign


@known_keywords
def write_sheet(path: FilePath, plan: Assessment | ExactDesign | Design, seed: int = 0) -> None:
    """Save a row for each run, in an order that `seed` draws, as the suffix says: .xlsx, .tsv or .txt, or else CSV.

    Given a whole result, it takes its plan, and has an empty column for each of the model's responses.
    """
    file_name(path)
    responses = 1
    if isinstance(plan, Assessment):
        check_no_input(path, plan.problem)
        responses, plan = plan.problem.model.responses, plan.exact or plan.design
    design = plan.design if isinstance(plan, ExactDesign) else plan
    expect(design, Design, "a result with a plan, such as solve(problem, runs=12), or a Design with counts")
    if design.counts is None:
        raise InputError("a sheet needs whole runs, and this design has weights.\nAsk for a plan, as with --runs 12.")
    write_runs(path, design, seed, responses)
