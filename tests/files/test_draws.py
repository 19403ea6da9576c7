"""Tables of draws are read as samplers save them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sdpdesign as sd

KEYS = {"mean": "b1*x/(b2 + x)", "parameters": {"b1": 1, "b2": 2}, "space": {"x": [0, 10]}}
DRAWS = {"b1": {"column": ["1.5", "2.5"]}, "b2": {"column": ["3", "0.25"]}}
SAVED = {
    "plain": "b1,b2\n1.5,3\n2.5,0.25\n",
    "CmdStan": (
        '# model = m\n#   file = "a\nlp__,accept_stat__,b.1,b.2,sigma\n# Adaptation terminated\n# 0.5, 1, 2\n'
        "-7,0.9,1.5,3,nan\n-8,1,2.5,0.25,inf\n# \n#  Elapsed Time: 0.01 seconds (Warm-up)\n"
    ),
    "with warm-up": "lp__,b.1,b.2\n-99,7,7\n# Adaptation terminated\n-7,1.5,3\n-8,2.5,0.25\n",
    "ArviZ, one group": "chain,draw,\"('b[0]', 0)\",\"('b[1]', 1)\"\n0,0,1.5,3\n0,1,2.5,0.25\n",
    "joined chains": "lp__,b.1,b.2\n-7,1.5,3\n# done\nlp__,b.1,b.2\n-8,2.5,0.25\n",
    "posterior": '"","b[1]","b[2]",".chain",".iteration",".draw"\n"1",1.5,3,1,1,1\n"2",2.5,0.25,1,2,2\n',
    "write.table": '"b.1." "b.2."\n"1" 1.5 3\n"2" 2.5 0.25\n',
    "write.csv2": '"";"b1";"b2"\n"1";1,5;3\n"2";2,5;0,25\n',
    "brms": "b_b1_Intercept,b_b2_Intercept,lprior\n1.5,3,0\n2.5,0.25,0\n",
    "ArviZ": (
        ",chain,draw,\"('posterior', 'b[0]', 0)\",\"('posterior', 'b[1]', 1)\",\"('prior', 'b[0]', 0)\"\n"
        "0,0,0,1.5,3,9\n1,0,1,2.5,0.25,9\n"
    ),
    "NumPy": "# b1 b2\n1.5 3\n2.5 0.25\n",
}


def load(tmp_path, text):
    (tmp_path / "draws.csv").write_text(text)
    (tmp_path / "problem.toml").write_text('prior = "draws.csv"')
    return sd.load(tmp_path / "problem.toml", **KEYS)


@pytest.mark.parametrize("writer", SAVED)
def test_a_file_gives_the_same_draws_whoever_saved_it(tmp_path, writer):
    assert pickle.loads(pickle.dumps(load(tmp_path, SAVED[writer]))).written()["prior"] == DRAWS


def test_a_note_names_the_columns_that_the_model_lacks_but_not_the_sampler_s(tmp_path):
    notes = " ".join(load(tmp_path, SAVED["CmdStan"]).table_notes)
    assert "b.1 as b1" in notes
    assert "lacks them: sigma." in notes
    assert "lp__" not in notes


def test_weights_are_normalised_and_logarithms_of_them_forbid_a_proof(tmp_path):
    exact = load(tmp_path, "b2,weight\n1,1\n2,3\n3,0\n").uncertainty
    assert ([str(case.probability) for case in exact.cases], exact.rounding) == (["1/4", "3/4"], None)
    rounded = load(tmp_path, f"b2,.log_weight\n1,-1000\n2,{np.log(3) - 1000}\n3,-Inf\n").uncertainty
    assert [float(case.probability) for case in rounded.cases] == pytest.approx([0.25, 0.75])
    assert "rounded" in rounded.rounding


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha,lp__\n1,2\n", "no column of .* is named after a parameter"),
        ("# remark\nb1,b2\n1,2\n3,NA\n", "line 4: b2 is 'NA'"),
        ("b1,b2\n1,2\n3\n", "line 3: b2 is empty"),
        ("b1,b2\n1,2\n3,4,5\n", "line 3: it has 3 cells"),
        ("b1,b1\n1,2\n", "several columns for b1"),
        ("1,2\n3,4\n", "no header"),
        ("b1,b2\n", "no rows"),
        ("b1,weight\n1,-1\n2,2\n", "negative"),
        pytest.param("b1\n" + "1\n" * 100_002, "100,002 scenarios", id="too many"),
    ],
)
def test_a_fault_is_explained(tmp_path, text, message):
    with pytest.raises(sd.InputError, match=message):
        load(tmp_path, text)


def test_a_data_frame_is_always_draws_and_a_dict_unless_it_holds_pairs():
    columns = {"b1": [1.5, 2.5], "b2": [3, 0.25]}
    grouped = pd.DataFrame({"chain": [0, 0], ("posterior", "b1"): columns["b1"], ("posterior", "b2"): columns["b2"]})
    for frame in (pd.DataFrame(columns), grouped):
        assert sd.Problem(**KEYS, prior=frame).written()["prior"] == DRAWS
    assert sd.Problem(**KEYS, prior={"b1": np.array([1.5, 2.5])}).uncertainty.kind == "integral"
    assert len(sd.Problem(**KEYS, prior=columns | {"weight": [1, 1]}).uncertainty.cases) == 2
    assert len(sd.Problem(**KEYS, prior={"b1": np.arange(1, 7).reshape(2, 3)}).uncertainty.cases) == 6


def test_a_parameter_may_be_called_weight():
    keys = KEYS | {"mean": "weight*x/(b2 + x)", "parameters": {"weight": 1, "b2": 2}}
    assert sd.Problem(**keys, prior={"weight": [1, 2], "b2": [1, 2]}).uncertainty.kind == "integral"
    cases = sd.Problem(**keys, prior={"weight": [1, 2, 5]}).uncertainty.cases
    assert [(case.values["weight"], 3 * case.probability) for case in cases] == [(1, 1), (2, 1), (5, 1)]
