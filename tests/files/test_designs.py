import datetime
import io
import zipfile

import openpyxl
import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.errors import InputError
from sdpdesign.files.designs import read_design, write_design
from sdpdesign.problem.design import Design

CLEAN = Design([-1, 0.5, 1000], [0.25, 0.25, 0.5], ["t"])


@pytest.fixture
def read(tmp_path):
    def read(text, factors=("t",)):
        (tmp_path / "design.csv").write_text(text, encoding="utf-8")
        return read_design(tmp_path / "design.csv", factors)

    return read


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "t,weight\n-1,0.25\n0.5,0.25\n1000,0.5",
        " Weights ;T (h)\n0,25;−1\n;\n0,25;0,5\n0,5;1 000\n",
        "sep=;\nt;w\n-1;25%\n0,5;25 %\n1000;50%\n",
        "Design for t in 3 points\n\nt (h)  weight (%)\n-1  25\n0,5  25\n1000  50\n",
        "t weight\n-1 25 %\n0.5 25 %\n1e3 50 %\n",
        "t\tproportion\n-1\t1/4\n1/2\t¼\n1000\t1/2\n",
        "t\t\tweight\n-1\t\t0.25\n0.50000000\t0.25\n1000\t\t0.5\n",
        '"","t","weight"\n"1",-1,25\n"2",0.5,25\n"3",1000,50\n',
        '"t" "weight"\n"4" -1 0.25\n"9" 0.5 0.25\n"2" 1000 0.5\n',
        "     t  weight\n0   -1  0.25\n1  0.5  0.25\n2  1000 0.5\n",
        't,weight,cost,note\n-1,0.25,3,"two\nlines"\n0.5,0.25,4,take 2 or 3 or 4\n"1,000",0.5,5\n',
        "t,weight\n-1,0.25\n0.5,0.25\n1000,0.5\nTotal,1\n\nSource: pilot study\n",
        "# t weight\n-1 0.25\n# 7 0.1\n0.5 0.25\n1000 0.5\n",
        "| t | weight |\n|---|---|\n| -1 | 0.25 |\n| 0.5 | 0.25 |\n| 1000 | 0.5 |\n",
        "```csv\nt,weight\n(h),-\n-１,０.２５\n0.5,0.25\n1000,0.5\n```\n",
        "t,cost,weight,price\n-1,,0.25,\n0.5,2,0.25,3\n1000,3,0.5,\n",
        "Factor,t\nPoints,3\nt,weight\n-1,0.25\n0.5,0.25\n1000,0.5",
    ],
)
def test_a_saved_design_gives_the_clean_one(read, text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("t,runs\n0,1\n0.5,2\n1,3\n", (1, 2, 3)),
        ("N,t\n4,0\n2,0.5\n4,1\n", (4, 2, 4)),
        ("t,weight,runs\n0,0.33,2\n0.5,0.33,2\n1,0.34,2\n", (2, 2, 2)),
        ("t\n0\n0,5\n1\n", (1, 1, 1)),
        ("run,t,note\n3,0,a\n1,0.5,b\n2,1,c\n", (1, 1, 1)),
        ("X,t,rep\n1,0,1\n2,0.5,1\n3,1,1\n", (1, 1, 1)),
        ("...1,t\n1,0\n2,0.5\n3,1\n", (1, 1, 1)),
    ],
)
def test_runs_are_counted(read, text, counts):
    assert read(text) == Design([0, 0.5, 1], factors=["t"], counts=counts)


def test_weights_are_kept_as_typed_apart_from_percentages(read):
    assert read("t,weight\n0,1\n1,3\n").weights == (1, 3)
    assert read("t,weight\n0,33.3\n1,66.6\n").weights == (0.333, 0.666)


def test_factors_come_in_the_order_asked_for_and_keep_their_case(read):
    assert read("T (K),t,runs\n300,1,2\n", ["t", "T"]).points == ((1, 300),)


@pytest.mark.parametrize("name", ["n", "w", "weight", "runs", "X"])
def test_a_factor_keeps_a_heading_that_has_another_meaning(read, name):
    assert read(f"{name}\n1\n2\n", [name]) == Design([1, 2], factors=[name])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("t,weight\n", "no rows"),
        ("0,0.5\n1,0.5\n", "row 1: no column is headed 't'"),
        ("t,wieght\n0,0.5\n1,0.5\n", "'wieght' holds numbers"),
        ("t,weight (kg)\n0,70\n1,30\n", "holds numbers"),
        ("t,run\n0,3\n1,5\n", "'run' holds numbers"),
        ("n,t\n1,0\n2,5\n3,9\n", "only number them"),
        ("t,t,weight\n0,1,1\n", "columns 1 and 2"),
        ("t,weight,Weight\n0,1,1\n", "both give the weight"),
        ("t,weight,runs\n0,0.5,1\n1,0.5,3\n", "row 2: the weight gives"),
        ("t\truns\n1,000\t2\n", "row 2.*ambiguous"),
        ("t;weight\n0;0,5\n1.234;0,5\n", "row 3.*ambiguous"),
        ("t,weight\n1,0,5\n2,0,5\n", "row 2: the number of cells is 3"),
        ("t,weight\n0,0.5\n1\n", "row 3: the number of cells is 1"),
        ("t,weight,cost\n0,0.5,3\n0.5,3\n", "row 3: the number of cells is 2"),
        ("t weight cost\n0 0.5 3\n0.5 3\n", "row 3: the number of cells is 2"),
        ("t,weight\n0,0.5\n1,0.5\n,1\n", "row 4.*the cell is empty"),
        ("t,weight\n1,0.5\n2,0.5\n3,1\n", "row 4.*sum of those above"),
        ("t,runs\n0,2\n1,2\nTotal,6\n", "row 4.*sum to 4"),
        ("t,weight\n0,0.5\n1,0.5\nt,weight\n2,0.5\n3,0.5\n", "row 4"),
        ("t,weight\n0,-0.5\n1,1.5\n", "row 2.*negative"),
        ("t,weight\n0,25%\n1,3\n", "row 3.*percent sign"),
        ("t,weight\n5%,1\n", "may mean 5 or 0.05"),
        ("t,weight\n0,1/0\n", "not a finite number"),
        ("t,weight\n1e999,1\n", "too large"),
        ("t,runs\n0,2.5\n", "row 2.*not a number of runs"),
        ('t,weight,note\n0,0.5,"open\n1,0.5,b\n', "row 2.*never closed"),
    ],
)
def test_a_doubtful_design_is_refused_with_the_row_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"design\.csv.*{message}"):
        read(text)


def test_the_sheet_that_names_the_factors_is_read(tmp_path):
    rows = [["Plan"], [], [None, "T", "Weight"], [None, -1, "25 %"], [None, "0,5", 0.25], [None, 1000, 0.5]]
    assert read_design(workbook(tmp_path / "a.xlsx", [["cost", 3]], rows), ["t"]) == CLEAN
    with pytest.raises(InputError, match="each of the sheets"):
        read_design(workbook(tmp_path / "a.xlsx", rows, rows), ["t"])


@pytest.mark.parametrize(("cell", "cause"), [(datetime.date(2024, 1, 4), "date"), ("=1/4", "formula"), (True, "True")])
def test_a_spreadsheet_cell_with_no_number_is_refused(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 2, column 'weight'.*{cause}"):
        read_design(workbook(tmp_path / "a.xlsx", [["t", "weight"], [0, cell]]), ["t"])


def test_a_formula_gives_its_saved_result(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["t", "weight"], [0, "=1/4"]])
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v />", b"</f><v></v>").replace(b"<v><", b"<v>0.25<"))
    assert read_design(path, ["t"]).weights == (0.25,)


def test_a_damaged_workbook_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["t"], [0]])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_design(path, ["t"])


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".XLSX", ".out"])
@pytest.mark.parametrize("factors", [("t", "T"), ("weight", "runs"), ("=1+1", 'µ, "a";b'), ("#", "dose (mg)")])
@pytest.mark.parametrize("shares", [{"weights": [0.1 + 0.2, 1 / 3, 11 / 30]}, {"counts": [1, 2, 3]}])
def test_a_written_design_reads_back_bit_for_bit(tmp_path, suffix, factors, shares):
    design = Design([[1.234, 2**0.5], [5e-324, -1e300], [0.1 + 0.2, 1000]], factors=factors, **shares)
    write_design(tmp_path / f"a{suffix}", design)
    assert read_design(tmp_path / f"a{suffix}", factors) == design


def test_a_factor_name_is_never_written_as_a_formula(tmp_path):
    design = Design([0], [1], ["=1+1"])
    write_design(tmp_path / "a.csv", design)
    write_design(tmp_path / "a.xlsx", design)
    assert (tmp_path / "a.csv").read_text() == '"\'=1+1",weight\n0.0,1.0\n'
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").active["A1"].data_type == "s"


@pytest.mark.parametrize("heading", ["Number", "No.", "#", "obs", "Nr", "N obs", "No. of observations"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("order", [1, -1], ids=["last", "first"])
def test_counts_under_a_heading_that_an_index_may_have_are_runs(read, heading, delimiter, order):
    rows = [["t", heading], ["0", "30"], ["25", "20"], ["150", "10"]]
    design = read("\n".join(delimiter.join(row[::order]) for row in rows))
    assert design == Design([0, 25, 150], factors=["t"], counts=[30, 20, 10])
    assert design.notes == (f"The design's column {heading!r} was read as the number of runs at each point.",)


def test_the_counts_under_number_reach_the_efficiency(read):
    result = sd.certify(sd.load(EXAMPLES / "emax.toml"), read("d,Number,note\n0,30,a\n25,20,\n150,10,b\n", ["d"]))
    assert result.efficiency.lower == pytest.approx(0.8377, abs=5e-5)
    assert "Left out of the design: column 'note'." in result.to_dict()["notes"]
    assert "column 'note'" in str(result)


@pytest.mark.parametrize(
    ("text", "counts", "left_out"),
    [
        ("No.,t\n1,0\n2,5\n3,9\n", [1, 1, 1], "column 'No.'"),
        ("#,t\n1,0\n2,5\n3,9\n", [1, 1, 1], "column '#'"),
        ("t,obs\n0,3\n0,1\n5,2\n9,5\n", [1] * 4, "column 'obs'"),
        ("t,obs\n0,1\n0,2\n5,1\n5,2\n", [1] * 4, "column 'obs'"),
        ("t,Number\n" + "".join(f"{t},{t + 1}\n" for t in range(6)), [1] * 6, "column 'Number'"),
        ("t,id\n0,30\n5,20\n9,10\n", [1, 1, 1], "column 'id'"),
        (",t\n7,0\n2,5\n40,9\n", [1, 1, 1], "column 1"),
        ("No.,t,Number\n1,0,4\n2,5,4\n3,9,2\n", [4, 4, 2], "column 'No.'"),
        ("t,obs\n0,0.12\n5,0.31\n9,0.8\n", [1, 1, 1], "column 'obs'"),
        ("t,height\n0,1.72\n5,1.8\n9,1.66\n", [1, 1, 1], "column 'height'"),
        ("t,weight (kg)\n0,71\n5,80\n9,66\n", [1, 1, 1], "column 'weight (kg)'"),
        ("t,change\n0,-2\n5,3\n9,8\n", [1, 1, 1], "column 'change'"),
        ("t,pain\n0,7\n0,6\n9,2\n9,2\n", [1] * 4, "column 'pain'"),
        ("t,pain,who\n0,7,Ann\n5,NA,\n9,,Bo\n", [1, 1, 1], "column 'pain', column 'who'"),
        (
            "t;Ausbeute;Bemerkung\n0;1,5;gut, klar\n5;<0,1;\n9;;2 Tage\n",
            [1] * 3,
            "column 'Ausbeute', column 'Bemerkung'",
        ),
        ("t,runs,pain,grade\n0,2,7,average\n5,3,,good\n9,1,4,poor\n", [2, 3, 1], "column 'pain', column 'grade'"),
        ("t,runs\n0,2\n5,3,repeat on Monday\n", [2, 3], "column 3"),
    ],
)
def test_each_column_that_is_left_out_is_named(read, text, counts, left_out):
    design = read(text)
    assert design.counts == tuple(counts)
    assert design.notes[-1].startswith(f"Left out of the design: {left_out}.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,Number\n0,1\n5,2\n9,3\n", "or only number"),
        ("t,No.\n0,2\n5,1\n9,3\n", "or only number"),
        ("No.,t\n1,0\n2,5\n4,9\n", "or only number"),
        ("#,t\n3,0\n17,5\n42,9\n", "or only number"),
        ("t,obs\n0,30\n5,\n9,10\n", "or only number"),
        ("t,No.\n0,1\n0,1\n9,2\n9,2\n", "or only number"),
        ("t,No.,obs\n0,30,7\n5,20,7\n", "may both count"),
        ("t,Anzahl\n0,30\n5,20\n9,10\n", "may be weights or runs"),
        ("t,sample\n0,30\n5,20\n9,10\n", "may be weights or runs"),
        ("t,0\n0,30\n5,20\n9,10\n", "may be weights or runs"),
        ("t,Anteil\n0,0.5\n5,\n9,0.5\n", "may be weights or runs"),
        ("t,wieght\n0,0.3\n5,0.3\n9,0.3\n", "may be weights or runs"),
        ("t,rusn\n0,3\n5,\n9,4\n", "may be weights or runs"),
        ("t,patients\n0,3\n0,4\n9,4\n9,5\n", "may be weights or runs"),
        ("t,runs (planned)\n0,3\n9,4\n", "may be weights or runs"),
    ],
)
def test_a_column_that_may_hold_the_shares_is_asked_about(read, text, message):
    with pytest.raises(InputError, match=f"{message}.*\nHead"):
        read(text)


def test_a_scan_names_the_columns_left_out_of_its_design(read):
    design = read("d,runs,pain\n0,3,7\n25,2,\n150,1,2\n", ["d"])
    result = sd.scan(sd.load(EXAMPLES / "emax.toml"), "ed50=20:30:2", design=design, jobs=1)
    assert result.to_dict()["notes"] == ["Left out of the design: column 'pain'."]
    assert "column 'pain'" in str(result)
