import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.maps import scanning

PROBLEM = sd.load(EXAMPLES / "rational.toml")
VARY = ["b1=-0.5:-0.05:20:log", "b2=-0.05:-0.005:20:log"]
COMMAND = [sys.executable, "-m", "sdpdesign", "scan", EXAMPLES / "rational.toml", *(f"--vary={text}" for text in VARY)]
posix = pytest.mark.skipif(os.name != "posix", reason="signals, locks and file size limits")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "map.csv"
    sd.scan(PROBLEM, VARY, out=path, jobs=1)
    return path


def test_pandas_reads_the_file_with_its_defaults(whole):
    rows = pd.read_csv(whole)
    assert list(rows.columns[:5]) == ["b1", "b2", "verdict", "ratio", "rigor"] and len(rows) == 400
    assert rows.ratio.dtype == float and rows.verdict.value_counts().to_dict() == {
        k: n for k, n in sd.load_map(whole).counts.items() if n
    }


def test_a_finished_map_is_not_computed_again(whole, monkeypatch):
    monkeypatch.setattr(scanning, "classify_batch", None)
    monkeypatch.setattr(scanning.boundaries, "locate", None)
    again = sd.scan(PROBLEM, VARY, out=whole, jobs=1)
    assert again.resumed == 400 and again.curves and again.curves == sd.load_map(whole).curves


def test_a_map_opens_without_its_summary(whole, tmp_path):
    (tmp_path / "alone.csv").write_bytes(whole.read_bytes())
    alone = sd.load_map(tmp_path / "alone.csv")
    assert (alone.vary, alone.counts, alone.curves) == (sd.load_map(whole).vary, sd.load_map(whole).counts, ())


def test_a_map_of_format_1_opens_and_resumes(tmp_path):
    for name in ("ray.csv", "ray.csv.json"):
        (tmp_path / name).write_bytes((Path(__file__).parent / "format_1" / name).read_bytes())
    assert sd.load_map(tmp_path / "ray.csv").boundaries[0].at == pytest.approx(0.2133545953)
    problem = sd.Problem(sd.rational(["-k", "-0.1*k"]), (0, "inf"), constants={"k": 1})
    assert sd.scan(problem, "k=0.1:0.4:4", out=tmp_path / "ray.csv").resumed == 4


@pytest.mark.parametrize("kept", [0.0001, 0.93])
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(whole, tmp_path, kept):
    (tmp_path / "map.csv").write_bytes(whole.read_bytes()[: int(kept * whole.stat().st_size)])
    sd.scan(PROBLEM, VARY, out=tmp_path / "map.csv", jobs=1)
    assert (tmp_path / "map.csv").read_bytes() == whole.read_bytes()


@posix
@pytest.mark.parametrize(("sign", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_stopped_scan_resumes_to_the_same_bytes_with_any_number_of_workers(whole, tmp_path, sign, status):
    path = tmp_path / "map.csv"
    arguments = [*COMMAND, "--out", path, "--jobs", "2"]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job starts with Ctrl-C ignored
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=listen) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 3000):
            time.sleep(0.005)
        process.send_signal(getattr(signal, sign))
        errors = process.communicate(timeout=60)[1]  # returns only once the workers are gone too
    assert process.returncode == status and "Traceback" not in errors
    assert sd.scan(PROBLEM, VARY, out=path, jobs=1).resumed > 0 and path.read_bytes() == whole.read_bytes()


@posix
def test_a_full_disk_is_reported_and_the_scan_resumes(whole, tmp_path):
    import resource

    path = tmp_path / "map.csv"
    done = subprocess.run(
        [*COMMAND, "--out", path, "--jobs", "1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 2 and "will resume" in done.stderr and path.stat().st_size == 5000
    assert sd.plot(sd.load_map(path)).get_suptitle().endswith("of 400 cells")
    sd.scan(PROBLEM, VARY, out=path, jobs=1)
    assert path.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize(
    "change",
    [{"problem": PROBLEM.replace(space=(0, 99))}, {"vary": VARY[:1]}, {"tol": 1e-3}, {"vary": VARY[::-1]}],
    ids=lambda change: next(iter(change)),
)
def test_another_scans_file_is_left_as_it_is(whole, change):
    before = whole.read_bytes()
    with pytest.raises(sd.InputError, match="left as it is"):
        sd.scan(**{"problem": PROBLEM, "vary": VARY, "out": whole} | change)
    assert whole.read_bytes() == before


def test_any_other_file_is_replaced_only_on_request(tmp_path):
    (path := tmp_path / "notes.csv").write_text("my notes")
    with pytest.raises(sd.InputError, match="overwrite"):
        sd.scan(PROBLEM, "b1=-2:-1:2", out=path)
    assert path.read_text() == "my notes"
    assert sd.scan(PROBLEM, "b1=-2:-1:2", out=path, overwrite=True).cells == len(pd.read_csv(path)) == 2


@posix
def test_two_scans_cannot_write_one_file(whole):
    import fcntl

    with whole.open("ab") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        with pytest.raises(sd.InputError, match="another scan is writing"):
            sd.scan(PROBLEM, VARY, out=whole)


@posix
def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(whole, tmp_path, monkeypatch):
    import distributed

    append, killed = scanning.store.MapFile.append, []

    def append_and_kill(self, rows):
        append(self, rows)
        if not killed:
            killed.append(next(iter(cluster.workers.values())).pid)
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(scanning.store.MapFile, "append", append_and_kill)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        sd.scan(PROBLEM, VARY, out=tmp_path / "map.csv", scheduler=cluster.scheduler_address)
    assert killed and (tmp_path / "map.csv").read_bytes() == whole.read_bytes()
