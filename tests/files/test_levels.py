"""Text levels in design files and in files of candidates."""

import csv

import openpyxl
import pytest

import sdpdesign as sd
from sdpdesign.files import tables

AWKWARD = [
    *("=1+1", "-x", "+", "-", "@a", "'=b", "'tis", "total", "Mean", "NA", "None", "nan", "#1", "#a", "# b", "#", "007"),
    *("1.10", "1.1", "-1", "10 mg", "a,b", "a;b", "a|b", '5" disk', "(none)", "---", "sep=;", "AA", "Aa", "é", "50%"),
    *("weight", "kind", "1/3", "TRUE", "C:\\n", "1,5"),
]


def factors_of(labels, **others):
    return sd.Problem(["1"], {"kind": {"labels": labels}, **others}, "D").space.factors


def read(tmp_path, text, factors):
    (tmp_path / "design.csv").write_text(text)
    return sd.read_design(tmp_path / "design.csv", factors)


def candidates(tmp_path, text, regressors):
    (tmp_path / "table.csv").write_text(text)
    problem = sd.load(None, regressors=regressors, candidates=tmp_path / "table.csv", criterion="D")
    return problem, [problem.space.with_labels(row) for row in problem.space.rows]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
def test_any_level_reads_back_as_itself(tmp_path, suffix):
    path = tmp_path / f"design.{suffix}"
    at_the_ends = [[label, "other", label] for label in AWKWARD[: 15 if suffix == "xlsx" else None]]
    for labels in [AWKWARD, *at_the_ends]:
        design = sd.Design(range(len(labels)), factors="kind").at([label] for label in labels)
        sd.write_design(path, design)
        assert sd.read_design(path, factors_of(labels)) == design


def test_no_level_is_written_as_a_formula(tmp_path):
    labels = ["=1+1", "-x", "+", "@a"]
    design = sd.Design([[label, 0.5] for label in labels], factors=["kind", "x"])
    sd.write_design(tmp_path / "design.csv", design)
    sd.write_design(tmp_path / "design.xlsx", design)
    rows = list(csv.reader((tmp_path / "design.csv").read_text().splitlines()))
    assert [row[0] for row in rows[1:]] == [f"'{label}" for label in labels]
    cells = openpyxl.load_workbook(tmp_path / "design.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in labels]
    assert sd.read_design(tmp_path / "design.csv", ["kind", "x"]) == design


@pytest.mark.parametrize(
    "text",
    [
        "kind,x,runs\n#a,1,2\ntotal,2,2\nNA,3,4\n",
        "Kind;X (mg);Runs\n #A ;1,0;2\nTOTAL;2;2\nna;3;4\n",
        "Plan by kind and x\n\nkind,x,runs\n(name),(mg),\n#a,1,2\n# a remark\ntotal,2,2\n\nNA,3,4\n\nMade today\n",
        "kind,x,runs\n#a,1,2\ntotal,2,2\nNA,3,4\nSum,,8\n",
        '"kind" "x" "runs"\n"1" "#a" 1 2\n"2" "total" 2 2\n"3" "NA" 3 4\n',
    ],
)
def test_levels_are_not_taken_for_comments_totals_or_gaps(tmp_path, text):
    design = read(tmp_path, text, factors_of(["#a", "total", "NA"], x=[0, 5]))
    assert (design.points, design.counts) == ((("#a", 1), ("total", 2), ("NA", 3)), (2, 2, 4))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", " "])
@pytest.mark.parametrize("known", [True, False])
def test_a_design_may_have_no_number_at_all(tmp_path, delimiter, known):
    factors = factors_of(["a", "b"], site={"values": ["north", "south"]})
    text = "Runs for Monday\nsite,kind\nnorth,a\nsouth,b\n\nnorth,b\n\nChecked\n".replace(",", delimiter)
    design = read(tmp_path, text, factors if known else list(factors))
    assert design.points == (("a", "north"), ("b", "south"), ("b", "north"))


@pytest.mark.parametrize("text", ["kind\n10 mg\n20 mg\n", "kind,y\n10 mg,\n20 mg,\n", "kind;runs\n10 mg;1\n20  MG;1\n"])
def test_the_space_in_a_level_is_no_delimiter(tmp_path, text):
    assert read(tmp_path, text, factors_of(["10 mg", "20 mg"])).points == (("10 mg",), ("20 mg",))


def test_a_level_that_a_spreadsheet_turned_into_a_number_is_still_that_level(tmp_path):
    assert read(tmp_path, "kind\n7\n1.5\n", factors_of(["007", "1.50"])).points == (("007",), ("1.50",))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("Nickle", r"row 3, column 'kind': kind has no level 'Nickle'. The nearest is 'Nickel'"),
        ("0", "row 3, column 'kind': kind has no level '0'"),
        ("", "row 3, column 'kind': the cell is empty"),
        ("co", "row 3, column 'kind': 'co' could be the level 'Co' or 'CO'"),
    ],
)
def test_a_level_that_the_space_has_not_is_refused_with_its_row(tmp_path, cell, message):
    with pytest.raises(sd.InputError, match=message):
        read(tmp_path, f"kind,runs\nCo,1\n{cell},2\n", factors_of(["Co", "CO", "Nickel"]))


def test_text_that_the_model_names_is_a_factor_in_order_of_appearance_and_other_text_is_left_out(tmp_path):
    text = "x,Kind,quality\n1,total,average\n2,NA,good\n3,#1,good\n4,total,average\n"
    problem, rows = candidates(tmp_path, text, ["1", "x", '(kind == "NA")'])
    assert rows == [(1, "total"), (2, "NA"), (3, "#1"), (4, "total")]
    assert problem.space.categories == (("kind", ("total", "NA", "#1")),)
    assert "column 'quality'" in problem.table_notes[0]
    assert "NA was read as a level" in problem.table_notes[1]


@pytest.mark.parametrize(
    "text",
    [
        "kind,site\na,north\nb,south\na,south\n",
        "Our sites\n\nKind;Site\na;north\nb;south\n\na;south\n\nChecked\n",
        '"","kind","site"\n"1","a","north"\n"2","b","south"\n"3","a","south"\n',
        '"kind" "site"\n"1" "a" "north"\n"2" "b" "south"\n"3" "a" "south"\n',
    ],
)
def test_candidates_may_be_all_text(tmp_path, text):
    rows = candidates(tmp_path, text, ["1", '(kind == "b")', '(site == "south")'])[1]
    assert rows == [("a", "north"), ("b", "south"), ("a", "south")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind,x\na,1\nb,2\na,3\nTotal,6\n", "row 5: this looks like a row of totals"),
        ("kind,x\na,1\n,2\nb,3\n", "row 3, column 'kind': the level is empty"),
        ("kind,x\na,1\nb,two\na,3\n", "row 3, column 'x': 'two' is not a finite number"),
    ],
)
def test_a_doubtful_table_with_text_is_refused(tmp_path, text, message):
    with pytest.raises(sd.InputError, match=message):
        candidates(tmp_path, text, ["1", "x", '(kind == "b")'])


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_a_long_table_keeps_levels_that_first_appear_late(tmp_path, monkeypatch, delimiter):
    monkeypatch.setattr(tables, "_BLOCK", 100)
    expected = [(["a", "b", "1.5 g", "c−d", "total"][i % (2 + i // 80)], i / 4) for i in range(320)]
    lines = [delimiter.join([kind, repr(x), "same"]) for kind, x in expected]
    text = "\n".join([delimiter.join(["kind", "x", "other"]), *lines])
    assert candidates(tmp_path, text, ["1", "x", '(kind == "b")'])[1] == expected


def test_a_heading_keeps_its_unit_if_a_formula_uses_it_whole(tmp_path):
    (tmp_path / "table.csv").write_text("Temp (C),Kind (metal),time (h)\n1,a,1\n2,b,2\n3,a,4\n")
    space = sd.load(None, formula="~ `Temp (C)` + `Kind (metal)`", candidates=tmp_path / "table.csv").space
    assert (space.factors, space.labels) == (("Temp (C)", "Kind (metal)", "time"), {1: ("a", "b")})


@pytest.mark.parametrize("blank", ["", "NA"])
@pytest.mark.parametrize("formula", ["~ x", "~ ."])
def test_a_column_that_awaits_the_results_is_left_out(tmp_path, formula, blank):
    (tmp_path / "c.csv").write_text(f"x,strength\n0,{blank}\n1,{blank}\n2,{blank}\n")
    (tmp_path / "p.toml").write_text(f'formula = "{formula}"\ncandidates = "c.csv"')
    in_python = sd.Problem(formula, candidates={"x": [0, 1, 2], "strength": [float("nan")] * 3})
    for problem in (sd.load(tmp_path / "p.toml"), in_python):
        assert problem.space.factors == ("x",)
        assert "'strength'" in problem.table_notes[0]
