"""A study on the command line: a plan, its sheet, and the sheet read back with responses in it."""

import csv
from collections import Counter
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

SPACE = "temp=20:21:step=0.5,site={labels=[007,=1+1]}"
PROBLEM = ("--formula=~ temp + site", "--space", SPACE, "--criterion=D")
LINE = ("--regressors=1,x", "--space=x=-1,0,1", "--criterion=D")


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def fill_in(path):
    """As a spreadsheet saves it where the comma is the decimal mark."""
    if path.endswith(".xlsx"):
        book = openpyxl.load_workbook(path)
        for number, row in enumerate(book.active.iter_rows(min_row=2)):
            row[-1].value = number % 3 + 1
        book.save(path)
    else:
        header, *runs = csv.reader(Path(path).read_text().splitlines(), delimiter="\t" if "tsv" in path else ",")
        lines = [header, *([*run[:-1], "3,25"] for run in runs)]
        Path(path).write_text("".join(";".join(line) + "\r\n" for line in lines), encoding="utf-8-sig", newline="")


def test_a_sheet_has_a_row_for_each_run_in_an_order_that_the_seed_decides(run):
    for name, seed in (("a.csv", 0), ("b.csv", 0), ("c.csv", 1)):
        run("solve", *LINE, "--runs=20", "--sheet", name, "--seed", seed, "--out=counts.csv")
    header, *runs = rows("a.csv")
    numbers, settings, responses = zip(*runs, strict=True)
    assert header == ["run", "x", "response"] and set(responses) == {""}
    assert [*map(int, numbers)] == [*range(1, 21)] and Counter(settings) == {"-1": 10, "1": 10}
    assert rows("a.csv") == rows("b.csv") != rows("c.csv") and list(settings) != sorted(settings)
    assert rows("counts.csv") == [["x", "runs"], ["-1.0", "10"], ["1.0", "10"]]


@pytest.mark.parametrize("sheet", ["runs.csv", "runs.tsv", "runs.xlsx"])
def test_a_filled_sheet_is_read_back_and_never_replaced(run, sheet):
    plan = run("solve", *PROBLEM, "--runs=8", "--sheet", sheet, "--json").json["exact"]
    assert {label for _, label in plan["points"]} == {"007", "=1+1"}
    fill_in(sheet)
    filled = Path(sheet).read_bytes()
    graded = run("certify", *PROBLEM, sheet, "--json").json
    assert graded["verdict"] == "optimal" and sum(graded["design"]["counts"]) == 8
    second = run("solve", *PROBLEM, "--earlier", sheet, "--runs=4", "--json").json
    assert second["value"] == approx(plan["value"]) and second["exact"]["counts"] == [1] * 4
    for option in ("--sheet", "--out", "--certificate"):
        assert "responses in it" in run("solve", *PROBLEM, "--runs=4", option, sheet).err
    assert Path(sheet).read_bytes() == filled


def test_no_output_replaces_the_earlier_runs(run):
    Path("made.csv").write_text("x\n1\n")
    outcome = run("solve", *LINE, "--earlier=made.csv", "--runs=3", "--out=made.csv")
    assert outcome.status == 2 and "table of earlier" in outcome.err and rows("made.csv") == [["x"], ["1"]]


def test_a_sheet_needs_a_number_of_runs(run):
    outcome = run("solve", *LINE, "--sheet=runs.csv")
    assert outcome.status == 2 and "--runs" in outcome.err and not Path("runs.csv").exists()


def test_a_sheet_is_not_written_under_the_name_of_another_format(run):
    outcome = run("solve", *LINE, "--runs=4", "--sheet=runs.pdf")
    assert outcome.status == 2 and ".xlsx" in outcome.err and not Path("runs.pdf").exists()


def test_a_plan_that_runs_keep_below_its_budget_is_called_best_only_among_so_few(run):
    report = run("solve", *LINE, "--cost=1", "--budget=100", "--runs=4").out
    assert "proved the best plan of up to 4 runs within the budget" in report


def test_a_plan_that_is_proved_best_is_reported_in_order_and_with_no_doubt(run):
    Path("own.csv").write_text("x\n1\n-1\n1\n")
    report = run("certify", *LINE, "own.csv").out
    assert "No better plan of 3 runs exists" in report and "-1 1 1 2" in " ".join(report.split())


def test_the_report_states_the_limits_and_leads_with_the_plan(run):
    report = run("solve", *LINE, "--cost=2", "--budget=9", "--max-repeats=2", "--sigma=3").out
    order = ["a budget of 9", "at most 2 runs", "A plan for 4 runs", "proved the best", "cost: 8 of 9", "1.5", "weight"]
    places = [report.index(text) for text in order]
    assert places == sorted(places)


def test_many_weights_are_left_out_beside_a_plan(run):
    space = [f"--space={name}=-1,1" for name in "abcd"]
    report = run("solve", "--formula=~ a*b*c*d", *space, "--criterion=D", "--runs=32", "--no-proof").out
    assert "weights are left out" in report and "  weight\n" not in report


def test_equal_candidates_share_their_cap_unless_a_column_tells_them_apart(run):
    def solved(table):
        Path("pool.csv").write_text(table)
        return run("solve", "--regressors=1,x", "--candidates=pool.csv", "--runs=3", "--max-repeats=1", "--json").json

    assert "headed unit" in solved("x\n-1\n-1\n0\n1\n1\n")["notes"][0]
    assert 0 not in [x for _, x in solved("unit,x\n1,-1\n2,-1\n3,0\n4,1\n5,1\n")["exact"]["points"]]


def test_a_plan_on_a_table_gives_the_rows_of_its_candidates(run):
    Path("pool.csv").write_text("x,site\n9,a\n0,a\n1,b\n-1,b\n")
    flags = ("--regressors=1,x", "--candidates=pool.csv", "--constraints=x<=1", "--criterion=D", "--runs=4")
    plan = run("solve", *flags, "--json").json["exact"]
    assert {row: point[0] for row, point in zip(plan["rows"], plan["points"], strict=True)} == {3: 1, 4: -1}
    lines = [line.split() for line in run("solve", *flags).out.splitlines()]
    assert ["row", "x", "runs"] in lines and ["4", "-1", "2"] in lines and ["3", "1", "0.5"] in lines


def test_rows_without_a_response_are_named_if_others_have_one(run):
    def notes(*responses):
        Path("made.csv").write_text("run,x,response\n1,-1,{}\n2,1,{}\n3,0,{}\n".format(*responses))
        return " ".join(run("solve", *LINE, "--earlier=made.csv", "--runs=3", "--json").json["notes"])

    assert "earlier table has no response in 2 of its 3 rows (row 3, 4)" in notes(0, "", "NA")
    assert "no response" not in notes(0, 1, 2) + notes("", "", "")
