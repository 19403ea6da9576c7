import datetime
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import ROOT

import sdpdesign as sd
from sdpdesign.errors import shown

LINE = sd.Problem(regressors=["1", "t"], space=(-1, 1))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (Decimal("0.5"), "0.5"),
        (np.float64(0.5), "0.5"),
        (np.array(3), "3"),
        (np.True_, "True"),
        (Fraction(1, 3), "1/3"),
        (np.str_("a\tb"), r"'a\tb'"),
        (Path("plan.csv"), "'plan.csv'"),
        (datetime.date(2004, 1, 2), "2004-01-02"),
        ({"a": [Decimal("1.5"), (np.int64(2), "x")]}, "{'a': [1.5, (2, 'x')]}"),
        (np.eye(2), "[[1.0, 0.0], [0.0, 1.0]]"),
        (pd.DataFrame({"t": [1]}), "a value of type DataFrame"),
        (lambda t: t, "a value of type function"),
        (10**5000, "a very long number"),
        ("x" * 99, f"'{'x' * 60}…'"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_is_shown_as_a_person_would_write_it(value, text):
    assert shown(value) == text


def test_an_endless_value_is_cut():
    endless = []
    endless.append(endless)
    assert shown(endless) == "[" * 60 + "…"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda value: LINE.replace(standardized=value),
        lambda value: LINE.replace(criterion=value),
        lambda value: LINE.replace(subset=[value]),
        lambda value: LINE.replace(constants={"k": [value]}),
        lambda value: LINE.replace(constants={value: 1}),
        lambda value: sd.solve(value),
        lambda value: sd.solve(LINE, tol=value),
        lambda value: sd.solve(LINE, runs=value),
        lambda value: sd.scan(LINE.replace(constants={"k": 1}), "k=1:2:2", jobs=value),
        lambda value: sd.plot(value),
    ],
)
@pytest.mark.parametrize("value", [Decimal("2.5"), np.float64(2.5), Path("2.5")], ids=["decimal", "numpy", "path"])
def test_a_message_shows_the_value_and_not_its_class(mistake, value):
    with pytest.raises(sd.InputError) as refusal:
        mistake(value)
    assert "2.5" in str(refusal.value)
    assert not re.search("Decimal|float64|Path", str(refusal.value))


def test_no_message_shows_a_value_in_a_way_of_its_own():
    package = ROOT / "sdpdesign"
    files = [path for path in package.glob("*/**/*.py") if package / "checker" not in path.parents]  # it stands alone
    assert [path.name for path in files if re.search("!r[:}]", path.read_text(encoding="utf-8"))] == [], "use shown()"
