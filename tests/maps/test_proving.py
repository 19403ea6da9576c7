"""`prove` and its table. On the ray b = k·(−1, −0.1), the verdict changes at k = 0.2133545953, in closed form."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import sdpdesign as sd
from sdpdesign.maps import tiling
from sdpdesign.maps.box_reading import load_boxes

RAY = sd.Problem(sd.rational(["-k", "-0.1*k"]), (0, "inf"), constants={"k": 1})
FLAGS = ["--model", "rational", "--b=-k,-0.1*k", "--space", "t=0:inf", "--constants", "k=1"]
COMMAND = ["prove", *FLAGS, "--over", "k=0.2:0.225", "--resolution", "1/16"]
STORED = (Path(__file__).parents[1] / "stored" / "boxes.csv").read_bytes()
HEADER, *ROWS = STORED.splitlines(keepends=True)
BOUNDARY = 0.2133545953


def prove(**options):
    return sd.prove(RAY, {"k": (0.2, 0.225)}, **{"resolution": 1 / 16, "jobs": 1} | options)


@pytest.fixture(scope="module")
def fresh():
    return prove()


@pytest.fixture
def table(tmp_path):
    (tmp_path / "boxes.csv").write_bytes(STORED)
    return tmp_path / "boxes.csv"


def test_the_boxes_tile_the_range_in_order_on_both_sides_of_the_boundary(fresh):
    lows, highs = zip(*(box.over["k"] for box in fresh.boxes), strict=True)
    assert (0.2, *highs) == (*lows, 0.225)
    assert all(box.over["k"][1] < BOUNDARY for box in fresh.boxes if box.verdict == "differs")
    assert all(box.over["k"][0] > BOUNDARY for box in fresh.boxes if box.verdict == "coincides")
    assert (fresh.verdict, fresh.rigor, sum(fresh.shares.values())) == ("mixed", "proved", 1)


def test_a_stored_table_gives_its_certificate_with_no_more_work(run, table, monkeypatch):
    monkeypatch.setattr(tiling, "work_on", None)
    outcome = run(*COMMAND, "--out", table, "--certificate", "proof.json", "--json")
    assert outcome.status == 0 and table.read_bytes() == STORED
    assert list(outcome.json) == ["verdict", "rigor", "criterion", "over", "shares", "boxes"]
    text = Path("proof.json").read_text()
    assert len(json.loads(text)["boxes"]) == len(ROWS) < text.count("\n")
    assert sd.check("proof.json").valid


@pytest.mark.parametrize("lost", [1, 60, len(ROWS[-1]) - 3])
def test_a_table_that_was_cut_off_is_drawn_and_resumes(fresh, table, lost):
    table.write_bytes(STORED[:-lost])
    assert ("Unfinished" in sd.plot(load_boxes(table)).get_suptitle()) == (lost > 1)
    result = prove(out=table)
    assert (result.resumed, result.shares) == (len(ROWS) - 1, fresh.shares)


@pytest.mark.skipif(os.name != "posix", reason="signals")
def test_a_killed_proof_resumes(tmp_path):
    path = tmp_path / "boxes.csv"
    command = ["prove", *FLAGS, "--over", "k=0.2:0.3", "--resolution", "1/4", "--jobs", "1", "--out", path]
    with subprocess.Popen([sys.executable, "-m", "sdpdesign", *command]) as process:
        while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 1):
            time.sleep(0.005)
        process.kill()
    result = sd.prove(RAY, "k=0.2:0.3", resolution="1/4", out=path, jobs=1)
    assert result.resumed and result.shares["coincides"] == 0.75


@pytest.mark.parametrize(
    "content",
    [STORED.replace(b",differs,", b",coincides,"), STORED + ROWS[0], STORED + b"0.5", HEADER + b"a note", b"notes"],
    ids=["flipped", "repeated", "added", "note", "foreign"],
)
def test_an_edited_table_is_left_as_it_is(table, content):
    table.write_bytes(content)
    with pytest.raises(sd.InputError, match="left as it is"):
        prove(out=table)
    assert table.read_bytes() == content


def test_another_proofs_table_is_replaced_only_on_request(table):
    with pytest.raises(sd.InputError, match="another proof"):
        prove(out=table, resolution=1)
    assert prove(out=table, resolution=1, overwrite=True).verdict == "undecided"
    assert list(pd.read_csv(table).verdict) == ["undecided"]


@pytest.mark.skipif(os.name != "posix", reason="locks")
def test_two_proofs_cannot_write_one_file(table):
    import fcntl

    with table.open("ab") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        with pytest.raises(sd.InputError, match="another proof is writing"):
            prove(out=table)


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: rows.to_csv("again.csv"),
        lambda rows: rows.to_csv("again.csv", sep=";", decimal=",", na_rep="NA", quoting=1),
        lambda rows: rows.drop(columns=["proof", "hash"]).iloc[::-1, ::-1].to_csv("again.csv"),
        lambda rows: rows.to_excel("again.xlsx"),
    ],
)
def test_a_table_that_was_saved_again_is_drawn(run, table, save):
    save(pd.read_csv(table))
    (again,) = Path().glob("again.*")
    assert load_boxes(again).shares == load_boxes(table).shares
    assert run("plot", again, "boxes.svg").status == 0


def test_an_undecided_region_exits_3_and_has_no_certificate(run):
    outcome = run(*COMMAND, "--resolution", "1", "--certificate", "proof.json")
    assert outcome.status == 3 and "What is undecided" in outcome.out
    assert "no box has a verdict" in outcome.err and not Path("proof.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--over k=2:1", "reversed"),
        ("--over k=1:1", "empty"),
        ("--over k=1:inf", "infinite"),
        ("--over k=1:2:5", "count of steps"),
        ("--over k=1:pi", "not rational"),
        ("--over k", "cannot read"),
        ("--over q=1:2", "unknown name"),
        ("--over k=1:2 --over k=2:3", "two ranges"),
        ("--over k=1:2 --over a1=1:2 --over a2=1:2 --over b1=-2:-1", "at most 3"),
        ("--over k=1:2 --over a1=1:2 --over a2=1:2 --plot a.png", "one or two names"),
        ("--over k=1:2 --over a1=1:2 --resolution 1e-5", "70,000"),
        *((f"--over k=1:2 --resolution {x}", "from 1e-12 to 1") for x in ("0", "2", "1e-13", "1/0", "fine")),
        ("--over k=1:2 --criterion D", "E and c"),
        ("--over k=1:2 --standardized", "standardized"),
        ("--over k=1:2 --space t=0:5:9", "finite"),
        ("--over k=1:2 --regressors 1,k*x,y --space x=0:1,y=0:1", "one factor"),
    ],
)
def test_bad_input_is_refused_at_once(run, arguments, message):
    flags = FLAGS[-2:] if "--regressors" in arguments else [*FLAGS[:3], *FLAGS[-2:]]
    space = [] if "--space" in arguments else FLAGS[3:5]
    outcome = run("prove", *flags, *space, *arguments.split(), "--out", "boxes.csv")
    assert outcome.status == 2 and message in outcome.err and not Path("boxes.csv").exists()


def test_a_python_function_is_refused():
    with pytest.raises(sd.InputError, match="Python function"):
        sd.prove(sd.Problem(lambda t: [1, t], (0, 1), constants={"k": 1}), "k=1:2")


def test_the_result_does_not_depend_on_the_workers(fresh):
    import distributed

    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        remote = prove(scheduler=cluster.scheduler_address)
    assert (remote, remote.certificate) == (fresh, fresh.certificate)


def test_the_problems_own_value_may_be_inadmissible_and_a_pole_gets_no_verdict(run):
    flags = ["--model", "rational", "--b", "1", "--space", "t=0:inf"]
    outcome = run("prove", *flags, "--over", "b1=-1:1", "--resolution", "1/2", "--json")
    assert (outcome.status, outcome.json["rigor"]) == (3, "numerical")
    assert outcome.json["shares"] == {"coincides": 0, "differs": 0, "undecided": 0.5, "inadmissible": 0.5}


def test_the_report_rounds_a_proved_interval_inwards(run, table):
    lines = [line.split() for line in run(*COMMAND, "--out", table).out.splitlines()]
    assert ["0.214063", "0.225", "coincides"] in lines  # from 0.2140625
