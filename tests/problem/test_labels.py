"""Which values are text levels, and how spaces, designs and data frames hold them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sdpdesign as sd
from sdpdesign.checker.outcomes import Malformed, Undecided
from sdpdesign.checker.problems.spaces import read_product, read_region, read_table

ONE_WAY = ["1", '(kind == "Pt")', '(kind == "Ni")']


def space_of(axis, **keys):
    return sd.Problem(["1"], {"f": axis}, "D", **keys).space


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        ({"values": ["a", "e", "pi", "1", "=1+1", " 10  mg "]}, ["a", "e", "pi", "1", "=1+1", "10 mg"]),
        ({"values": [True, False]}, ["true", "false"]),
        ({"values": ["18-25", "26-35"]}, ["18-25", "26-35"]),
        ({"values": ["AA", "Aa", "aa", "AA "]}, ["AA", "Aa", "aa"]),
        ({"values": [0, "high"], "categorical": True}, ["0", "high"]),
        ({"values": ["pi", "tmax"], "categorical": True}, ["pi", "tmax"]),
        ({"labels": ["1", "01"]}, ["1", "01"]),
    ],
)
def test_values_that_are_not_all_numbers_are_written_as_labels(axis, labels):
    assert space_of(axis, constants={"tmax": 5}).written() == {"f": {"labels": labels}}


def test_formulas_of_constants_stay_numbers():
    space = space_of({"values": ["1/4", "sqrt(4)", "tmax", "pi", "9-2"]}, constants={"tmax": 5})
    assert (space.categorical, space.axes[0].values.tolist()) == ({}, [0.25, 2, np.pi, 5, 7])


@pytest.mark.parametrize("true", [True, "true"])
def test_categorical_numbers_keep_their_values_and_their_order(true):
    space = space_of({"values": [30, 10, "0.5"], "categorical": true})
    assert (space.categories, space.categorical) == ((), {"f": ("30", "10", "0.5")})


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ({"values": ["0", "tmx"]}, "Did you mean 'tmax'"),
        ({"values": [0, "high"]}, "add categorical = true"),
        ({"values": ["1", "sqrt(2"]}, "add categorical = true"),
        ({"values": ["a", " "]}, "is empty"),
        ({"values": ["a", "b\x00"]}, "printable"),
        ({"values": ["a", "b"], "categorical": False}, "Remove categorical = false"),
        ({"range": [0, 1], "categorical": True}, "cannot be categorical on an interval"),
        (["Pd", "Pt"], "For text levels, write"),
    ],
)
def test_a_likely_slip_is_refused(axis, message):
    with pytest.raises(sd.InputError, match=message):
        space_of(axis, constants={"tmax": 5})


def test_a_product_too_large_to_list_is_read_and_never_listed():
    space = sd.Problem(["1"], {f"x{i}": {"values": [-1, 1]} for i in range(100)}, "D").space
    exactly = read_product(space.written(), {})
    assert space.settings == exactly.size == 2**100
    with pytest.raises(Undecided, match="too many to go through"):
        exactly.settings()


@pytest.mark.parametrize(
    "axis", [{"values": ["a"]}, {"labels": ["a", "a"]}, {"labels": [1]}, {"labels": ["a\nb"]}, {"labels": [" a"]}]
)
def test_the_checker_takes_only_plain_distinct_labels_that_are_called_so(axis):
    with pytest.raises(Malformed):
        read_product({"f": axis}, {})


def test_the_checker_keeps_a_labels_index_in_a_region_and_refuses_a_foreign_one():
    space = read_table({"f": {"labels": ["a", "b", "c"], "column": ["c", "a"]}}, {})
    assert space.rows == ((2,), (0,))
    assert read_region({"f": {"labels": ["c", "b"]}}, space, {}).axes == ((2, 1),)
    for axis in ({"labels": ["C"]}, {"values": [1]}, [0, 2]):
        with pytest.raises(Malformed):
            read_region({"f": axis}, space, {})


def test_a_design_has_labels_beside_floats():
    assert sd.Design([[" Pd", "1.5"], ["Pt", 2]]).points == (("Pd", 1.5), ("Pt", 2.0))
    assert sd.Design(np.array([["Pd", 1.5]])).points == (("Pd", 1.5),)
    assert sd.Design({"kind": ["Pd", "Pt"], "note": ["a", "b"], "runs": [1, 2]}).points == (("Pd",), ("Pt",))


@pytest.mark.parametrize("given", [["1.10", "1.1"], {"f": ["1.10", "1.1"]}])
def test_labels_that_are_equal_as_numbers_stay_apart(given):
    space = space_of({"labels": ["1.1", "1.10"]})
    assert space.coded(sd.Design(given).for_factors(space.factors)).points == ((1,), (0,))


@pytest.mark.parametrize("given", [[True, False], {"f": [True, False]}, ["TRUE", "False"]])
def test_truth_values_match_their_labels(given):
    space = space_of({"values": [False, True]})
    assert space.coded(sd.Design(given).for_factors(space.factors)).points == ((1,), (0,))


def test_a_categorical_column_keeps_its_order_of_the_levels_that_occur():
    kind = pd.Categorical(["Ni", "Pt", "Pd"], ["Pd", "Au", "Pt", "Ni"])
    frame = pd.DataFrame({"kind": kind, "block": pd.Categorical([1, 2, 2], [2, 1]), "who": ["x", "y", "x"]})
    problem = pickle.loads(pickle.dumps(sd.Problem(ONE_WAY, candidates=frame, criterion="D")))
    assert problem.space.categorical == {"kind": ('"Pd"', '"Pt"', '"Ni"'), "block": ("2", "1")}
    assert problem.table_notes == ("Left out of candidates: column 'who'.",)


def test_a_missing_level_in_a_data_frame_is_refused_with_its_row():
    with pytest.raises(sd.InputError, match="column 'kind', row 2: the level is missing"):
        sd.Problem(ONE_WAY, candidates=pd.DataFrame({"kind": ["Pt", None, "Ni"]}), criterion="D")


def test_the_bins_of_pandas_cut_are_levels():
    frame = pd.DataFrame({"age": pd.cut([30, 10, 40], [0, 20, 60])})
    assert sd.Problem(formula="~ age", candidates=frame).space.categories == (("age", ("(0, 20]", "(20, 60]")),)


def test_one_word_among_numbers_is_a_slip():
    with pytest.raises(sd.InputError, match="row 2 of candidates has 'two' among numbers"):
        sd.Problem(formula="~ x", candidates={"x": [1, "two", 3]})


@pytest.mark.parametrize("as_file", [True, False])
def test_a_dot_takes_text_columns_but_no_row_names_remarks_or_response(tmp_path, as_file):
    columns = {"plot": list("pqrs"), "kind": list("baab"), "x": [1, 1, 2, 2], "note": ["ok"] * 4, "y": [None] * 4}
    frame = pd.DataFrame(columns)
    frame.to_csv(tmp_path / "table.csv", index=False)
    problem = sd.load(None, formula="y ~ .", candidates=tmp_path / "table.csv" if as_file else frame)
    assert (problem.space.factors, problem.space.categories) == (("kind", "x"), (("kind", ("b", "a")),))
