"""Flags give the same keys as a file."""

import pytest

from sdpdesign.cli.flags import FLAGS


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        ("space", ["x=0:1,a=Pd,O'Neil,D'Arcy"], {"x": ["0", "1"], "a": {"values": ["Pd", "O'Neil", "D'Arcy"]}}),
        (
            "space",
            ['a="=1+1","10:30","b, (c",n=1'],
            {"a": {"values": ["=1+1", "10:30", "b, (c"]}, "n": {"values": ["1"]}},
        ),
        ("space", ["g={values=[1,2],categorical=true}"], {"g": {"values": ["1", "2"], "categorical": True}}),
        ("space", ["'x=0:1,y=0:2'"], {"x": ["0", "1"], "y": ["0", "2"]}),
        ("regressors", ["'1,t,t^2'"], ["1", "t", "t^2"]),
        ("regressors", ['1,a == "x,)"'], ["1", 'a == "x,)"']),
        ("constraints", ["x+y<=1,max(x,y)>=0.1", "x==y"], ["x+y<=1", "max(x,y)>=0.1", "x==y"]),
        ("define", ["k=CL/V,u=a == 'Pt'"], {"k": "CL/V", "u": "a == 'Pt'"}),
        ("parameters", ["-2,1/3"], ["-2", "1/3"]),
        ("parameters", ["(Intercept)=1,I(x == 2)TRUE=-2"], {"(Intercept)": "1", "I(x == 2)TRUE": "-2"}),
    ],
)
def test_a_flag_is_split_outside_brackets_and_quotes(key, texts, value):
    assert FLAGS[key][0](texts) == value


def test_a_formula_is_solved_from_flags(run):
    result = run(
        "solve", "--formula", "y ~ a", "--contrasts", "sum", "--space", "a=Pd,Pt", "--criterion", "A", "--json"
    )
    assert result.json["value"] == pytest.approx(2)  # the columns 1 and ±1 are orthonormal under equal weights
