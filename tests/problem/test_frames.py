import io
import pickle
import subprocess
import sys

import pandas as pd
import pytest
from reference import EXAMPLES

import sdpdesign as sd
from sdpdesign.tasks.certify import admit

EMAX = sd.load(EXAMPLES / "emax.toml")
DOSES = [0, 25, 150]
PLAN = sd.Design(DOSES, factors=["d"], counts=[30, 20, 10])


def plane(*factors):
    return sd.Problem(["1", *factors], dict.fromkeys(factors, (-1, 9)), "D")


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).convert_dtypes()])
@pytest.mark.parametrize("heading", ["runs", "N", "Number", "replicates"])
def test_columns_are_taken_by_name(kind, heading):
    design = sd.Design(kind({heading: [30, 20, 10], "d": DOSES, "pain": [7, None, 2], "who": ["a", "b", None]}))
    assert design == PLAN
    assert admit(EMAX, design)[0] == PLAN


def test_certify_names_the_columns_that_are_no_factors():
    frame = pd.DataFrame({"y": [0.1, 0.4, 0.6], "Weight (%)": [50, 100 / 3, 50 / 3], "D (mg)": DOSES})
    result = sd.certify(EMAX, pickle.loads(pickle.dumps(sd.Design(frame))))
    assert result.efficiency.lower == pytest.approx(0.8377, abs=5e-5)
    assert "Left out of the design: column 'y'." in result.notes


@pytest.mark.parametrize("options", [{}, {"weights": [0.5, 0.5]}, {"counts": [1, 2]}, {"factors": ["x", "y"]}])
def test_the_order_of_the_columns_does_not_matter(options):
    design, notes = admit(plane("x", "y"), sd.Design(pd.DataFrame({"y": [1, 2], "x": [3, 4]}), **options))
    assert design.points == ((3, 1), (4, 2))
    assert not notes


@pytest.mark.parametrize("name", ["w", "n", "weight", "runs", "id", "y", "obs"])
@pytest.mark.parametrize("values", [[-1, 1], [2, 3], [0.25, 0.75], [0, 0]])
def test_a_factor_keeps_a_heading_that_has_another_meaning(name, values):
    design = admit(plane("x", name), sd.Design(pd.DataFrame({name: values, "x": [3, 4]})))[0]
    assert design == sd.Design([[3, values[0]], [4, values[1]]], factors=["x", name])


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (pd.DataFrame(DOSES), {}),
        (pd.Series(DOSES, name="runs"), {}),
        (pd.DataFrame({"dose": DOSES}), {"factors": "d"}),
        (pd.DataFrame({"d": DOSES}, index=[7, 8, 9]), {}),
    ],
)
def test_points_alone_go_with_counts_given_apart(points, options):
    assert admit(EMAX, sd.Design(points, counts=pd.Series([30, 20, 10]), **options)) == (PLAN, [])


def test_a_missing_response_is_named_by_its_row_in_the_frame(tmp_path):
    """A file counts its header as a row. All else is alike."""
    (tmp_path / "a.csv").write_text(text := "id,d,y\n1,0,3\n2,9,")
    design, notes = admit(EMAX, sd.Design(pd.read_csv(io.StringIO(text))))
    assert "no response in 1 of its 2 rows (row 2)" in notes[-1]
    in_file = [note.replace("(row 2)", "(row 3)") for note in notes]
    assert (design, in_file) == admit(EMAX, sd.read_design(tmp_path / "a.csv", ["d"]))


def test_counts_given_apart_win_over_a_column():
    design, notes = admit(EMAX, sd.Design({"d": DOSES, "runs": [1, 1, 1]}, counts=[30, 20, 10]))
    assert (design, notes) == (PLAN, ["Left out of the design: column 'runs'."])


def test_points_under_other_names_are_taken_in_order_with_a_note():
    design, [note] = admit(EMAX, sd.Design(pd.DataFrame({"dose": DOSES})))
    assert design.points == PLAN.points
    assert "'dose' as d" in note


@pytest.mark.parametrize(
    "text",
    [
        "d,w\n0,25\n9,75",
        "d,obs\n0,9\n9,4",
        "id,d,y\n1,0,3\n2,9,4",
        "d,runs\n0,1\n9,2\nTotal,3",
        "d,n,weight\n0,1,.25\n9,3,.75",
    ],
)
def test_a_frame_means_what_its_file_does(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    frame = pd.read_csv(io.StringIO(text))
    assert admit(EMAX, sd.Design(frame)) == admit(EMAX, sd.read_design(tmp_path / "a.csv", ["d"]))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"d": DOSES, "wieght": [0.5, 0.25, 0.25]}, "'wieght' holds numbers"),
        ({"d": DOSES, "No.": [1, 2, 3]}, "or only number"),
        ({"d": DOSES, "weight": [0.5, None, 0.5]}, "row 2, column 'weight': the cell is empty"),
        ({"d": DOSES, "weight": [2, -1, 0]}, "row 2.*negative"),
        ({"d": [0, None, 150], "runs": [1, 2, 3]}, "row 2, column 'd'"),
        ({"dose": DOSES, "runs": [1, 2, 3]}, "no column is headed 'd'"),
        ({"runs": [1, 2, 3]}, "no column is headed 'd'"),
        ({"d": DOSES, "runs": [1, 2]}, "'runs' has 2"),
        ({"d": DOSES, "runs": 3}, "Give a list"),
        ({"d": []}, "empty"),
    ],
)
def test_a_doubtful_frame_is_refused_with_the_cause(columns, message):
    with pytest.raises(sd.InputError, match=message):
        admit(EMAX, sd.Design(columns))


def test_pandas_is_not_imported():
    program = "import sys, sdpdesign as sd; sd.Design({'d': [0], 'runs': [2]}); assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)
