"""Wherever keys are read, an unknown one is refused with the nearest one."""

import pytest

import sdpdesign as sd

EMAX = {
    "mean": "e0 + emax*dose/(ed50 + dose)",
    "parameters": {"e0": 0, "emax": 1, "ed50": 25},
    "space": {"dose": [0, 150]},
}
MODEL = 'mean = "e0 + emax*dose/(ed50 + dose)"\nparameters = { e0 = 0, emax = 1, ed50 = 25 }\n'
SPACE = "space = { dose = [0, 150] }\n"

SLIPS = [
    ({"critrion": "D"}, "criterion"),
    ({"max-repeats": 1}, "max_repeats"),
    ({"scenarios": [{"paramters": {"ed50": 5}}]}, "parameters"),
    ({"scenarios": [{"prob": 1}]}, "probability"),
    ({"prior": {"ed5": [5, 75]}}, "ed50"),
    ({"prior": {"ed50": {"norml": [25, 1]}}}, "normal"),
    ({"prior": {"ed50": {"values": [5, 75], "probs": [0.5, 0.5]}}}, "probabilities"),
    ({"prior": {"ed50": [5, 75]}, "robust": "maxmin"}, "maximin"),
    ({"shares": [{"wher": "dose == 0", "at_least": 0.2}]}, "where"),
    ({"shares": [{"where": "dose == 0", "atleast": 0.2}]}, "at_least"),
    ({"space": {"dose": {"range": [0, 150], "level": 5}}}, "levels"),
    ({"space": {"dose": {"vals": [0, 1, 2]}}}, "values"),
    ({"criterion": "I", "region": {"dos": [0, 1]}}, "dose"),
    ({"criterion": "I", "region": {"dose": {"valus": [0, 1]}}}, "values"),
]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(entry)}" for key, entry in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else repr(value)


@pytest.mark.parametrize(("keys", "meant"), SLIPS)
def test_python_and_a_file_suggest_the_nearest_key(keys, meant, run, tmp_path):
    with pytest.raises(sd.InputError, match=f"Did you mean '{meant}'"):
        sd.Problem(**EMAX | keys)
    with pytest.raises(sd.InputError, match=f"Did you mean '{meant}'"):
        sd.Problem(**EMAX).replace(**keys)
    (tmp_path / "slip.toml").write_text("\n".join(f"{key} = {toml(x)}" for key, x in (EMAX | keys).items()))
    outcome = run("solve", "slip.toml")
    assert outcome.status == 2 and f"Did you mean '{meant}'" in outcome.err


@pytest.mark.parametrize(
    ("flag", "meant"),
    [
        ("--critrion=D", "--criterion"),
        ("--prior=ed50=norml(25,1)", "'normal'"),
        ("--scenarios=nam=low", "'name'"),
        ("--space=dose=0:150:stp=5", "'step'"),
    ],
)
def test_a_flag_suggests_the_nearest_key(flag, meant, run, tmp_path):
    (tmp_path / "emax.toml").write_text(MODEL + SPACE)
    outcome = run("solve", "emax.toml", flag)
    assert outcome.status == 2 and meant in outcome.err


@pytest.mark.parametrize(
    ("function", "keyword", "message"),
    [
        (sd.solve, "run", "Did you mean 'runs'"),
        (sd.solve, "budget", r"problem\.replace"),
        (sd.certify, "proof", "Did you mean 'prove'"),
        (sd.compare, "toll", "Did you mean 'tol'"),
        (sd.Design, "weight", "keyword of Design: 'weight'. Did you mean 'weights'"),
        (sd.Design, "runs", "Choose from: points, weights, factors, counts"),
        (sd.scan, "job", "Did you mean 'jobs'"),
        (sd.prove, "resolutoin", "Did you mean 'resolution'"),
        (sd.write_sheet, "sed", "Did you mean 'seed'"),
        (sd.rational, "amplitudes", "Choose from: b"),
        (sd.check, "problm", "Did you mean 'problem'"),
    ],
)
def test_a_function_suggests_the_nearest_keyword_and_still_raises_a_type_error(function, keyword, message):
    with pytest.raises(sd.InputError, match=message) as caught:
        function(sd.Problem(**EMAX), **{keyword: 1})
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize(
    "rest",
    [
        '[space]\ndose = [0, 150]\ncriterion = "D"',
        SPACE + '[prior]\ned50 = [5, 75]\nrobust = "maximin"',
        SPACE + '[[shares]]\nwhere = "dose == 0"\nat_least = 0.2\nruns = 12',
        SPACE + '[[scenarios]]\nname = "low"\nruns = 12',
    ],
)
def test_a_key_below_a_heading_is_sent_to_the_top(rest, tmp_path):
    (tmp_path / "low.toml").write_text(MODEL + rest)
    with pytest.raises(sd.InputError, match="Move it"):
        sd.load(tmp_path / "low.toml")


def test_a_factor_may_have_the_name_of_a_key(tmp_path):
    (tmp_path / "line.toml").write_text('regressors = ["1", "weight"]\n[space]\nweight = [50, 90]')
    assert sd.load(tmp_path / "line.toml").space.factors == ("weight",)
