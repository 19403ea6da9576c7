from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import sdpdesign as sd
from sdpdesign import tolerances
from sdpdesign.errors import InputError
from sdpdesign.files import tables

NUMBERS = [[-1, 0.5], [2.5, 3], [4, 1000]]


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        names, numbers, *_ = tables.read_numbers(tmp_path / "table.csv")
        return names, numbers.tolist()

    return read


@pytest.mark.parametrize(
    "text",
    [
        "t,T\n-1,0.5\n2.5,3\n4,1000",
        "Candidates, 2024\n\nt (h);T [K]\n−1;0,5\n;\n2,5;3\n4;1.000,0\n\nSource: pilot study\n",
        "Grid of 3 points\nt   T\n-1  0,5\n2,5 3\n4   1e3\n",
        "# t T\n-1 0.5\n# 7 7\n2.5 3\n4 1000\n",
        '"","t","T"\n"1",-1,0.5\n"2",2.5,3\n"3",4,1000\n',
        '"t" "T"\n"7" -1 0.5\n"2" 2.5 3\n"9" 4 1000\n',
        "X,t,T\n1,-1,0.5\n2,2.5,3\n3,4,1000\n",
        "...1,t,T\n1,-1,0.5\n2,2.5,3\n3,4,1000\n",
        ",Unnamed: 0,t,T\n0,0,-1,0.5\n1,1,2.5,3\n2,2,4,1000\n",
        "site,t,T,note\na,-1,0.5\nb,2.5,3,new\nc,4,1000\n",
        "t,T\n(h),(K)\n-1,0.5\n2.5,3\n4,1000",
    ],
)
def test_a_saved_table_gives_the_clean_one(read, text):
    assert read(text) == (("t", "T"), NUMBERS)


@pytest.mark.parametrize("title", ["", "Regressors\n", "# made by a script\n"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", ", "])
def test_a_matrix_needs_no_header(read, title, delimiter):
    assert read(title + "\n".join(delimiter.join(map(str, row)) for row in NUMBERS)) == ((), NUMBERS)


def test_one_column_may_have_decimal_commas(read):
    assert read("t\n0\n0,5\n1,25\n") == (("t",), [[0], [0.5], [1.25]])


@pytest.mark.parametrize("names", [("x", "t"), ("X", "Y"), ("X", "X2"), ("x1", "x2")])
def test_a_variable_that_runs_from_one_is_kept(read, names):
    assert read(",".join(names) + "\n1,1\n2,4\n") == (names, [[1, 1], [2, 4]])


def test_what_pandas_saves_is_read(tmp_path):
    pd.DataFrame(NUMBERS).to_csv(tmp_path / "a.csv")
    pd.DataFrame(NUMBERS, columns=["a", "b"]).to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    for name in ("a.csv", "a.xlsx"):
        assert tables.read_numbers(tmp_path / name)[1].tolist() == NUMBERS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("a,b\n1,2\n3\n4,5\n", "row 3, column 'b': the cell is empty"),
        ("a,b\n1,2\n3,4,5\n4,5\n", "row 3: the number of cells is 3"),
        ("1,x\n3,4\n5,6\n", "row 1, column 2: 'x'"),
        ("t\nNA\n1\n2\n", "row 2.*'NA'"),
        ("t\n0.5x\n1\n2\n", "row 2.*'0.5x'"),
        ("a,b\n1,2\n#N/A,4\n", "row 3.*#N/A"),
        ("a,a\n1,2\n", "'a' appears twice"),
        ('"","x"\n1,0\n1,0.5\n', "column 1 has no heading"),
        ("a;b\n1.234;2\n", "row 2.*ambiguous"),
        ("Regressors\n1,0\n1,1\n", "one number, or two"),
        ("0,1\n1.0,0.5\n1.0,0.7\n", "numbers the columns"),
        (",a,b\nx,1,2\ny,3,4\nTotal,4,6\n", "row 4.*totals"),
        ("a,b\n1,2\nc,d,e\n1,2,3\n4,5,6\n", "one table"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_row_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("options", [{"index": False}, {"sep": ";", "decimal": ","}, {"sep": " ", "quoting": 2}])
def test_a_long_table_is_read_exactly_and_mostly_by_numpy(read, monkeypatch, options):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)), columns=["a", "b", "c"])
    slow, calls = tables._read_cells, []
    monkeypatch.setattr(tables, "_BLOCK", 1000)
    monkeypatch.setattr(tables, "_read_cells", lambda *args: calls.append(1) or slow(*args))
    assert read(frame.to_csv(**options)) == (("a", "b", "c"), frame.to_numpy().tolist())
    assert len(calls) == 1


@pytest.mark.parametrize("bad", ["1;nan", "1;2;3", "1", "1.234;2"])
def test_a_fault_deep_in_a_long_table_is_found(read, monkeypatch, bad):
    monkeypatch.setattr(tables, "_BLOCK", 100)
    with pytest.raises(InputError, match="row 303"):
        read("a;b\n\n" + "0,5;2\n" * 300 + bad + "\n0,5;2" * 50)


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    assert len(read("t\n1\n2\n3\n")[1]) == 3
    with pytest.raises(InputError, match="has 4 rows"):
        read("t\n1\n2\n3\n4\n")


@pytest.fixture
def unrounded(tmp_path):
    def unrounded(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tables.read_numbers(tmp_path / "table.csv")[2]

    return unrounded


@pytest.mark.parametrize(
    ("cell", "exact"),
    [
        ("1/3", "1/3"),
        ("⅓", "1/3"),
        ("−2 / 6", "-1/3"),
        ("+0,1234567890123456789", "0.1234567890123456789"),
        ("0,10000000000000001", "0.10000000000000001"),
        ("9007199254740993", "9007199254740993"),
        ("9 007 199 254 740 993", "9007199254740993"),
        ("1.234.567,890123456789012", "1234567.890123456789012"),
        ("1E−400", "1e-400"),
        ("4e-324", "4e-324"),
    ],
)
@pytest.mark.parametrize("above", [1, 300], ids=["first block", "later block"])
def test_a_cell_that_a_double_would_round_is_kept_with_its_row(unrounded, monkeypatch, cell, exact, above):
    monkeypatch.setattr(tables, "_BLOCK", 100)
    text = "a;note;b\n" + "0,5;x;2\n\n" * above + f"0,1;y;{cell}\n" + "0,5;z;2\n" * 50
    assert unrounded(text) == {above: ("0.1", exact)}


@pytest.mark.parametrize(
    "cell",
    ["0.1", "1/4", "⅕", "0.30000000000000004", "0.50000000000000000000", "1e300", "-0e-99999", "1 000", "−1.234"],
)
def test_a_cell_that_equals_the_shortest_decimal_of_its_double_needs_no_text(unrounded, cell):
    assert unrounded(f"a,b\n0.5,1\n2,{cell}\n") == {}


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_every_number_of_a_long_table_keeps_the_value_that_was_written(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(tables, "_BLOCK", 200)
    random = np.random.default_rng(0)
    cells = [[f"{x:.{random.choice([2, 2, 2, 14, 15, 18])}e}" for x in row] for row in random.normal(size=(400, 2))]
    lines = [delimiter.join(row) + ("\n# a remark" if i % 97 == 50 else "") for i, row in enumerate(cells)]
    (tmp_path / "table.csv").write_text("\n".join(lines))
    _, numbers, unrounded, _ = tables.read_numbers(tmp_path / "table.csv")
    read = [unrounded.get(i, map(repr, row)) for i, row in enumerate(numbers.tolist())]
    assert [[*map(Fraction, row)] for row in read] == [[*map(Fraction, row)] for row in cells]


def test_a_workbook_keeps_fractions_typed_as_text(tmp_path):
    pd.DataFrame({"a": [1 / 3, "1/3"], "b": [1, 2]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert tables.read_numbers(tmp_path / "a.xlsx")[2] == {1: ("1/3", "2.0")}


@pytest.mark.parametrize("cell", ["1e-10001", "1e-" + "9" * 5000, "0." + "3" * 20_000], ids=["small", "tiny", "long"])
def test_a_cell_that_no_certificate_could_hold_is_refused(unrounded, cell):
    with pytest.raises(InputError, match=r"row 3, column 'b'.*kept exactly"):
        unrounded(f"a,b\n0.5,1\n2,{cell}\n")


def test_only_a_table_that_is_too_large_for_a_proof_is_left_rounded(unrounded, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK", 20)
    monkeypatch.setattr(tolerances, "MAX_PROVED_NUMBERS", 40)
    assert unrounded("a,b\n" + "0.5,2\n\n\n" * 19 + "1/3,2\n") == {19: ("1/3", "2.0")}
    assert unrounded("a,b\n" + "1/3,2\n" * 21) == {}


@pytest.mark.parametrize(("key", "model"), [("matrix", {}), ("candidates", {"regressors": ["a", "b"]})])
def test_the_unrounded_rows_reach_the_problem(tmp_path, key, model):
    (tmp_path / "table.csv").write_text("a,b\n1,0\n1,1/3\n")
    problem = sd.load(None, **model, **{key: tmp_path / "table.csv"})
    assert problem.settings[key].unrounded == {1: ("1.0", "1/3")}


@pytest.mark.parametrize(("key", "model"), [("matrix", {}), ("candidates", {"regressors": ["a", "b"]})])
@pytest.mark.parametrize("index", ["No.", "#"])
def test_the_columns_left_out_are_named_in_the_result(tmp_path, key, model, index):
    (path := tmp_path / "table.csv").write_text(f"{index},a,b,note\n1,1,0,x\n2,1,1,\n")
    result = sd.solve(sd.load(None, criterion="D", **model, **{key: path}))
    assert result.design.points == ((1, 0), (1, 1))
    assert f"Left out of {path}: column {index!r}, column 'note'." in result.notes


@pytest.mark.parametrize("text", ["a,b,id\n1,0,17\n1,1,4\n", "a,No.,b\n1,1,0\n1,2,1\n"])
def test_an_index_is_no_regressor_wherever_it_stands(read, text):
    assert read(text) == (("a", "b"), [[1, 0], [1, 1]])


@pytest.mark.parametrize("name", ["index", "run", "id"])
def test_a_factor_that_looks_like_an_index_stays(tmp_path, name):
    (path := tmp_path / "table.csv").write_text(f"{name},x\n1,5\n2,0\n")
    assert sd.load(None, regressors=[name, "x"], candidates=path).space.factors == (name, "x")
