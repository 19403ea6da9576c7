import json
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.cli.flags import FLAGS
from sdpdesign.problem.model import KEYS

RATIONAL = EXAMPLES / "rational.toml"
LINE = ["--regressors", "1,t", "--space", "t=-1:1", "--criterion", "D"]


def test_the_demo_shows_both_verdicts(run):
    outcome = run("demo")
    assert outcome.status == 0 and outcome.err == ""
    assert all(
        part in outcome.out for part in ("(-1.5, -0.5): coincides", "(-0.1, -0.01): differs", "69.17 % (proved)")
    )


def test_every_key_is_a_flag():
    assert {*FLAGS, "standardized"} == set(KEYS)


def test_files_flags_and_python_describe_the_same_problem(run):
    flags = run("solve", "--model", "rational", "--b", "-1.5,-0.5", "--space", "t=0:inf", "--json").json
    assert run("solve", RATIONAL, "--b", "-1.5,-0.5", "--json").json == flags
    assert sd.solve(sd.Problem(sd.rational(b=[-1.5, -0.5]), space=(0, float("inf")), criterion="E")).to_dict() == flags
    assert list(flags) == ["criterion", "design", "value", "efficiency", "verdict", "rigor", "singular"]


@pytest.mark.parametrize(
    "space",
    [["x=-1:1:3,y=0,2"], ["x=-1,0,1", "y={0,2}"], ["{ x = { range = [-1, 1], levels = 3 }, y = { values = [0, 2] } }"]],
    ids=str,
)
def test_a_space_can_be_typed_in_several_ways(run, space):
    arguments = [part for text in space for part in ("--space", text)]
    points = run("solve", "--regressors", "1,x,y,x*y", *arguments, "--criterion", "D", "--json").json["design"][
        "points"
    ]
    assert points == [[-1, 0], [-1, 2], [1, 0], [1, 2]]


def test_a_flag_displaces_the_keys_that_it_makes_meaningless(run):
    assert run("solve", EXAMPLES / "emax.toml", "--criterion", "D", "--json").json["design"]["weights"] == approx(
        [1 / 3] * 3
    )


def test_a_flag_for_one_parameter_keeps_the_others(run):
    points = run("solve", EXAMPLES / "michaelis_menten.toml", "--parameters", "Km=1", "--json").json["design"]["points"]
    assert points == [[approx(0.6)], [3]]  # K·x₀/(2K + x₀)


def test_compare_prints_the_fixed_keys(run):
    outcome = run("compare", RATIONAL, "--json")
    conditions = outcome.json["conditions"]
    assert (outcome.status, outcome.json["verdict"]) == (0, "differs")
    assert conditions["lemma_2_2"]["ratio"] == approx(0.629588, abs=1e-6)
    assert [(entry["j"], entry["status"], entry["candidate_optimal"]) for entry in conditions["lemma_2_3"]][:2] == [
        (1, "fails", False),
        (2, "holds", True),
    ]
    assert set(conditions["lemma_2_3"][0]["witness"]) == {"positive", "negative"}
    # Lemma 2.3 fails for the term with the larger |b| once the other is below a third of it.
    assert [entry["j"] for entry in conditions["remark_2_4"]] == [1, 3]
    assert abs(conditions["remark_2_4"][1]["b"][0]) < abs(conditions["remark_2_4"][1]["b"][1]) / 3


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_certify_reads_back_what_solve_writes(run, name):
    assert run("solve", EXAMPLES / "one_compartment.toml", "--runs", 12, "--out", name).status == 0
    outcome = run("certify", EXAMPLES / "one_compartment.toml", name, "--json")
    assert (outcome.status, outcome.json["verdict"], outcome.json["design"]["counts"]) == (0, "optimal", [4, 4, 4])


def test_exit_statuses_tell_the_outcomes_apart(run):
    Path("poor.csv").write_text("t,weight\n0,0.5\n1,0.5\n")
    assert run("certify", *LINE, "poor.csv", "--certificate", "c.json").status == 1
    assert run("check", "c.json").status == 0
    assert run("check", "c.json", *LINE, "--json").json["matches_problem"] is True
    assert run("check", "c.json", "--problem", RATIONAL).status == 1
    data = json.loads(Path("c.json").read_text())
    Path("c.json").write_text(json.dumps(data | {"claim": {"efficiency_lower": "0.6", "efficiency_upper": "1"}}))
    assert run("check", "c.json").status == 1
    Path("c.json").write_text(json.dumps(data)[:200])
    assert run("check", "c.json").status == 2
    undecided = run("solve", "--regressors", "1,t/9+exp(-((t-0.3)/1e-20)^2)", "--space", "0:3", "--json")
    assert (undecided.status, undecided.json["verdict"]) == (3, "undecided")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "missing.toml"], "does not exist"),
        (["solve", RATIONAL, "--b", "0.5"], "pole"),
        (["solve", RATIONAL, "--solver", "clarabell"], "Did you mean"),
        (["solve", RATIONAL, "--tol", "nan"], "tol must be"),
        (["solve", RATIONAL, "--grid", "10"], "bounded"),
        (["solve", RATIONAL, "--plot", "figure.bmp"], ".png"),
        (["solve", RATIONAL, "--out", "nowhere/design.csv"], "nowhere"),
        (["solve", RATIONAL, "--certificate", RATIONAL], "already an input"),
        (["solve", RATIONAL, "--certificate", "c.json", "--no-proof"], "needs a proof"),
        (["compare", RATIONAL, "--criterion", "D"], "Use solve"),
        (["certify", RATIONAL], "design file"),
        (["scan", RATIONAL, "--vary", "b3=-2:-1:5"], "unknown name to vary"),
        (["scan", RATIONAL, "--vary", "b1=-1:1:5:log"], "cannot touch or cross 0"),
        (["scan", RATIONAL, "--vary", "b1=-2:-1"], "NAME=LO:HI:N"),
        (["scan", RATIONAL, "--vary", "b1=-2:-1:5000", "--vary", "b2=-4:-3:5000"], "limit is 10,000,000"),
        (["plot", RATIONAL, "map.png"], "no map"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(run, arguments, cause):
    outcome = run(*arguments)
    assert (outcome.status, outcome.out) == (2, "") and outcome.err.startswith("error: ") and cause in outcome.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "arguments", [["--help"], ["scan", "--help"], ["check", EXAMPLES / "counterexample.json"]], ids=str
)
def test_help_and_check_load_no_heavy_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sdpdesign", *arguments], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in loaded
    assert not loaded & {"cvxpy", "sympy", "matplotlib", "scipy", "numpy"}


def test_a_plain_solve_loads_only_what_it_needs():
    arguments = ["solve", EXAMPLES / "emax.toml", "--criterion=D"]
    program = "import atexit, sys, sdpdesign.cli as cli; atexit.register(lambda: print(*sys.modules)); cli.main()"
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
    loaded = set(done.stdout.splitlines()[-1].split())
    assert done.returncode == 0 and "scipy.linalg" in loaded
    assert not loaded & {"cvxpy", "matplotlib", "pandas", "jinja2", "formulaic", "joblib", "openpyxl"}
    assert not loaded & {f"scipy.{name}" for name in ("optimize", "special", "spatial", "stats", "interpolate")}
    ours = "plans", "maps", "chebyshev", "tasks.worst_case", "checker.worst_case", "checker.regions"
    assert not loaded & {f"sdpdesign.{name}" for name in (*ours, "checker.moments", "checker.boxes.cover")}


def test_every_public_name_resolves():
    assert [name for name in sd.__all__ if getattr(sd, name).__name__.rpartition(".")[2] != name] == []


def test_a_fault_of_our_own_is_undecided_and_never_a_verdict(run, monkeypatch):
    monkeypatch.delenv("SDPDESIGN_TRACEBACK")
    monkeypatch.setattr("sdpdesign.tasks.solve.best_for", lambda *arguments: [][0])
    outcome = run("solve", "--regressors=1,t", "--space=t=0:1", "--json")
    assert (outcome.status, outcome.json["verdict"]) == (3, "undecided")
    assert "IndexError" in outcome.err and "Traceback" not in outcome.err
