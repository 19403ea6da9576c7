import pytest

import sdpdesign as sd
from sdpdesign.problem.writing import literal

CLEAN = '# Modèle\nmodel = "rational"\nb = [-1.5, -0.5]\nspace = { t = [0, inf] }\n'


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("-", "−").replace(" = ", "\xa0= ").encode(),
        CLEAN.replace('"rational"', "“Rational”").replace("model", "Model").encode(),
        CLEAN.replace("inf", '"inf"').replace("-1.5", '"-1-z"').encode() + b"constants = { z = 0.5 }",
    ],
    ids=["bom", "utf-16", "cp1252", "minus", "quotes", "constants"],
)
def test_a_problem_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "p.toml").write_bytes(data)
    problem = sd.load(tmp_path / "p.toml")
    assert [*map(literal, problem.model.family.b)] == ["-1.5", "-0.5"]
    assert str(problem.space) == "t ∈ [0, inf)"


def test_a_decimal_keeps_more_digits_than_a_double_has(tmp_path):
    (tmp_path / "p.toml").write_text(CLEAN.replace("-0.5", "-1.500000000000000000001"))
    assert "1.500000000000000000001" in sd.load(tmp_path / "p.toml").written()["b"][1]


def test_tables_are_found_beside_the_problem_file_and_matched_by_heading(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "x.csv").write_text("TEMP;Dose (mg)\n1;0,5\n2;0,5\n1;2\n2;1\n")
    (tmp_path / "p.toml").write_text("regressors = ['1', 'dose', 'temp']\ncandidates = 'data\\x.csv'\ncriterion = 'D'")
    problem = sd.load(tmp_path / "p.toml")
    assert problem.space.factors == ("temp", "dose") and problem.space.rows[2].tolist() == [1, 2]
    assert sd.solve(problem).rigor == "proved"


def test_a_matrix_file_may_have_headings_that_are_no_names(tmp_path):
    (tmp_path / "m.csv").write_text("(Intercept),=slope\n1,-1\n1,0\n1,1\n")
    (tmp_path / "p.toml").write_text("matrix = 'm.csv'\ncriterion = 'A'")
    problem = sd.load(tmp_path / "p.toml")
    result = sd.solve(problem)
    assert (result.rows, result.rigor) == ((1, 3), "proved") and sd.check(result.certificate, problem).valid
    sd.write_design(tmp_path / "d.csv", result.design)
    assert ",=slope" not in (tmp_path / "d.csv").read_text()
    assert sd.certify(problem, sd.read_design(tmp_path / "d.csv", problem.space.factors)).verdict == "optimal"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model = rational", "line 1"),
        ("modle = 'rational'", "Did you mean 'model'"),
        ("b = " + "[" * 5000, "TOML"),
        ("mean = 'a*x'\nspace = [0, 1]\n[parameters]\na = 1\ncriterion = 'D'", "move criterion above"),
    ],
    ids=["syntax", "key", "nesting", "key in a table"],
)
def test_a_broken_problem_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(text + "\n")
    with pytest.raises(sd.InputError, match=cause):
        sd.load(tmp_path / "p.toml")
