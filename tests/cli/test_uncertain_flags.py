"""Flags for priors, scenarios and several responses give the keys of a file."""

import pytest

from sdpdesign.cli.flags import FLAGS, ProblemFlags


def keys_of(**texts):
    return ProblemFlags(None, **dict.fromkeys(FLAGS) | texts).keys


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        ("prior", ["a=-1:1,b=1,2,5"], {"a": ["-1", "1"], "b": {"values": ["1", "2", "5"]}}),
        ("prior", ["a=lognormal(log(2), 1)", "b=[1,2]"], {"a": {"lognormal": ["log(2)", "1"]}, "b": ["1", "2"]}),
        (
            "prior",
            ["a={values=[1,2],probabilities=[.2,.8]}"],
            {"a": {"values": ["1", "2"], "probabilities": [".2", ".8"]}},
        ),
        ("prior", ["fit/draws.csv"], "fit/draws.csv"),
        *(
            ("covariance", texts, [["1", "0"], ["0", "2"]])
            for texts in (["[[1,0],[0,2]]"], ["1,0;0,2"], ["1,0", "0,2"], ["1,0,0,2"])
        ),
        ("mean", ["a*max(x,1), b*x"], ["a*max(x,1)", "b*x"]),
        ("mean", ["a*x", "b*max(x,1)"], "b*max(x,1)"),
        (
            "scenarios",
            ["name=low,parameters={a=1,b=2}", "{regressors=[1,x]},{mean=a*x,standardized=true}"],
            [
                {"name": "low", "parameters": {"a": "1", "b": "2"}},
                {"regressors": ["1", "x"]},
                {"mean": "a*x", "standardized": True},
            ],
        ),
    ],
)
def test_a_flag_gives_the_key(key, texts, value):
    assert keys_of(**{key: texts}) == {key: value}


def test_repeated_means_are_responses_only_where_the_last_cannot_be_the_whole_model():
    means = ["a*x", "b*x^2"]
    assert keys_of(mean=means, covariance=["1,0;0,1"])["mean"] == means
    assert keys_of(mean=means, parameters=["a=1,b=1"])["mean"] == means
    assert keys_of(mean=means, parameters=["b=1"])["mean"] == "b*x^2"


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("5:75", "name what is uncertain"),
        ("b1=gamma(1,2)", "unknown distribution"),
        ("b1=-2:-1", "is for local problems"),
    ],
)
def test_a_fault_is_explained(run, prior, message):
    result = run(
        "scan",
        "--model",
        "rational",
        "--b",
        "-1",
        "--space",
        "0:1",
        "--vary",
        "b1=-2:-1:3",
        "--prior",
        prior,
        "--out",
        "map.csv",
    )
    assert result.status == 2
    assert message in result.err
