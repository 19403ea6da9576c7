import contextlib
import ctypes
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from reference import EXAMPLES

from sdpdesign.cli import main

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="a full device, and closing descriptors")

COMMAND = [sys.executable, "-m", "sdpdesign"]
CHECK = ["check", EXAMPLES / "counterexample.json"]
LINE = ["--regressors", "1,t", "--space", "t=-1:1", "--no-proof"]
SOLVING = [
    ["demo", "--no-proof"],
    ["solve", *LINE],
    ["compare", *LINE],
    ["certify", *LINE, "poor.csv"],
    ["scan", EXAMPLES / "rational.toml", "--vary", "b1=-2:-1:2", "--no-proof"],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("poor.csv").write_text("t,weight\n0,0.5\n1,0.5\n")


def status_of(arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def run_with_broken(name, fault, arguments, unbuffered=""):
    """The command in a process of its own, whose "stdout" or "stderr" has the fault."""
    reading, writing = os.pipe()
    os.close(reading)
    close = partial(os.close, 1 if name == "stdout" else 2)
    with open("/dev/full", "wb") as full, open(writing, "wb") as pipe:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, name: full if fault == "full" else pipe}
        return subprocess.run(
            [*COMMAND, *arguments],
            **streams,
            text=True,
            preexec_fn=close if fault == "closed" else None,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        )


@pytest.mark.parametrize(("fault", "cause"), [("full", "No space left"), ("closed", "it is closed"), ("pipe", None)])
@pytest.mark.parametrize(("arguments", "unbuffered"), [(["--help"], "1"), (["--version"], "")], ids=["help", "version"])
def test_a_lost_standard_output_exits_4_with_its_cause_alone(fault, cause, arguments, unbuffered):
    done = run_with_broken("stdout", fault, arguments, unbuffered)
    assert done.returncode == 4
    if cause:
        assert done.stderr.startswith(f"error: cannot write to standard output: {cause}")
    assert len(done.stderr.splitlines()) == (2 if cause else 0)


@pytest.mark.parametrize("fault", ["full", "closed", "pipe"])
@pytest.mark.parametrize("arguments", [["check", "missing.json"], ["--nonsense"]], ids=["error", "usage"])
def test_bad_input_exits_2_though_its_message_is_lost(fault, arguments):
    done = run_with_broken("stderr", fault, arguments)
    assert (done.returncode, done.stdout) == (2, "")


def test_a_closed_standard_error_that_is_not_needed_loses_nothing():
    done = run_with_broken("stderr", "closed", [*CHECK, "--json"])
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "proved")


@pytest.mark.parametrize("arguments", [*SOLVING, CHECK, [*CHECK, "--json"]], ids=lambda arguments: arguments[0])
def test_no_command_gives_a_verdict_that_it_could_not_print(arguments):
    with open("/dev/full", "w") as full, contextlib.redirect_stdout(full):
        assert status_of(arguments) == 4


def test_a_lost_warning_is_no_verdict_either():
    prior = ["--regressors=exp(-k*x)", "--constants=k=1", "--prior=k=normal(1,0.1)", "--space=x=1,2"]  # no certificate
    with open("/dev/full", "w") as full, contextlib.redirect_stderr(full):
        assert status_of(["solve", *prior, "--certificate", "c.json"]) == 4


@pytest.mark.parametrize("arguments", SOLVING, ids=lambda arguments: arguments[0])
def test_nothing_that_a_solver_prints_reaches_the_json(arguments, monkeypatch, capfd):
    solve = SolvingChain.solve_via_data
    c_library = ctypes.CDLL(None)
    calls = []

    def talkative(*given, **options):
        calls.append(given)
        print("from Python")
        os.write(1, b"from Rust\n")
        c_library.printf(b"from C, into its buffer")
        return solve(*given, **options)

    monkeypatch.setattr(SolvingChain, "solve_via_data", talkative)
    status_of([*arguments, "--json"])
    c_library.fflush(None)
    assert calls and json.loads(capfd.readouterr().out)


def test_a_file_can_still_be_sent_to_standard_output(capfd):
    assert status_of(["solve", *LINE[:-1], "--certificate", "/dev/stdout"]) == 0
    assert '"claim"' in capfd.readouterr().out
