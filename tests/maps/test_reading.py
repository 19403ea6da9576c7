import csv
import shutil
import tracemalloc

import pandas as pd
import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.files import text

PROBLEM = sd.load(EXAMPLES / "rational.toml")
VARY = ["b1=-0.5:-0.05:4:log", "b2=-0.05:-0.005:5"]


def as_r(frame, path, **options):
    """As write.csv, write.csv2 and write.table do: quoted text and row names, and a bare NA."""
    saved = frame.rename(index=lambda i: str(i + 1)).to_csv(quoting=csv.QUOTE_NONNUMERIC, na_rep="NA", **options)
    path.write_text(saved.replace('"NA"', "NA"))


SAVED_AGAIN = {
    "pandas": lambda frame, path: frame.to_csv(path),
    "pandas twice": lambda frame, path: frame.reset_index(names="Unnamed: 0").to_csv(path),
    "reset_index": lambda frame, path: frame.reset_index().to_csv(path, index=False),
    "write.csv": as_r,
    "write.csv twice": lambda frame, path: as_r(frame.reset_index(names="X"), path),
    "write.csv2": lambda frame, path: as_r(frame, path, sep=";", decimal=","),
    "write.table": lambda frame, path: as_r(frame, path, sep=" ", index_label=False),
    "semicolons": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig"),
    "utf-16": lambda frame, path: frame.to_csv(path, sep="\t", index=False, encoding="utf-16", lineterminator="\r\n"),
    "xlsx": lambda frame, path: frame.to_excel(path, engine="openpyxl", startrow=2),
    "sorted": lambda frame, path: frame.sort_values("margin", ascending=False).to_csv(path, index=False),
    "columns moved": lambda frame, path: frame[sorted(frame.columns)].to_csv(path, index=False),
    "columns added": lambda frame, path: frame.assign(mine=1.5, note="é\nb").to_csv(path, encoding="cp1252"),
    "remarks": lambda frame, path: path.write_text(f"My map\n\n{frame.to_csv(index=False)}\nSeen by Ann"),
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "map.csv"
    sd.scan(PROBLEM, VARY, out=path, jobs=1)
    return path


@pytest.fixture(params=[True, False], ids=["with summary", "alone"])
def copy(request, whole, tmp_path):
    if request.param:
        shutil.copy(f"{whole}.json", tmp_path / "copy.json")
    return tmp_path / "copy"


def frame_of(path):
    return pd.read_csv(path)


def cells(result):
    return sorted(result.rows(), key=lambda row: (row["b1"], row["b2"]))


@pytest.mark.parametrize("save", SAVED_AGAIN.values(), ids=SAVED_AGAIN)
def test_a_map_saved_again_is_the_same_map_and_no_scan_changes_it(whole, copy, save, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 500)
    save(frame_of(whole), copy)
    again, original = sd.load_map(copy), sd.load_map(whole)
    assert (again.vary, again.counts, cells(again)) == (original.vary, original.counts, cells(original))

    before = {path: path.read_bytes() for path in copy.parent.iterdir()}
    with pytest.raises(sd.InputError, match="left as it is"):
        sd.scan(PROBLEM, VARY, out=copy, jobs=1)
    assert {path: path.read_bytes() for path in copy.parent.iterdir()} == before


def test_a_sorted_map_is_drawn_whole(whole, copy):
    frame_of(whole).sample(frac=1, random_state=1).to_csv(copy)
    panel = sd.plot(sd.load_map(copy)).axes[0]
    assert (panel.get_xlim(), panel.get_ylim()) == ((-0.5, -0.05), (-0.05, -0.005))
    assert (panel.get_xscale(), panel.get_yscale()) == ("function", "linear")


@pytest.mark.parametrize(
    ("rows", "tail"),
    [(21, "my remark"), (5, "my remark"), (5, "-0.5,-0.05,"), pytest.param(5, "x" * 200_000, id="long")],
)
def test_a_last_line_that_no_scan_left_is_not_dropped(whole, tmp_path, rows, tail):
    saved = "".join(whole.read_text().splitlines(keepends=True)[:rows]) + tail
    (path := tmp_path / "map.csv").write_text(saved)
    with pytest.raises(sd.InputError, match="left as it is"):
        sd.scan(PROBLEM, VARY, out=path, jobs=1)
    assert path.read_text() == saved


@pytest.mark.parametrize("zeros", [0, 50])
@pytest.mark.parametrize("lost", [3, 30])
def test_a_row_that_was_cut_off_is_no_cell(whole, tmp_path, lost, zeros):
    (path := tmp_path / "map.csv").write_bytes(whole.read_bytes()[:-lost] + bytes(zeros))
    assert sd.load_map(path).cells == 19
    assert sd.scan(PROBLEM, VARY, out=path, jobs=1).resumed == 19
    assert path.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="margin"), "no column headed 'margin'"),
        (lambda frame: frame[["b1", "b2"]], "is no map"),
        (lambda frame: frame.assign(ratio="high"), "row 2, column 'ratio': 'high'"),
        (lambda frame: frame.assign(verdict="good"), "row 2.*'good' is no verdict"),
        (lambda frame: frame.assign(b1=frame.b1.where(frame.index != 3)), "row 5, column 'b1'"),
        (lambda frame: frame.assign(b1=frame.b1.where(frame.index != 0)), "row 2, column 'b1'"),
        (lambda frame: frame.assign(scan=frame.scan.where(frame.index != 3)), "row 5.*not whole"),
        (lambda frame: frame.assign(b1=frame.b1.where(frame.index != 3, float("inf"))), "row 5.*finite value"),
        (lambda frame: frame[:0], "no cells yet"),
    ],
)
def test_a_damaged_map_is_refused_with_the_cause(whole, copy, change, message):
    change(frame_of(whole)).to_csv(copy, index=False)
    with pytest.raises(sd.InputError, match=message):
        sd.load_map(copy)


def test_a_long_map_is_never_held_whole(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", 10_000)
    pd.concat([frame_of(whole)] * 500).to_csv(path := tmp_path / "long.csv", sep=";", decimal=",", encoding="utf-16")
    tracemalloc.start()
    try:
        assert sd.load_map(path).cells == 10_000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 3
    finally:
        tracemalloc.stop()
