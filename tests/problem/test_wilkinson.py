"""The key `formula`. R's own columns are in model_matrices.json, which model_matrices.R writes."""

import json
from pathlib import Path

import numpy as np
import pytest

import sdpdesign as sd

R = json.loads((Path(__file__).parent / "model_matrices.json").read_text(encoding="utf-8"))
SPACE = {
    "x": {"values": [1, 2, 4, 7]},
    "z": {"values": [3, -1, 0]},
    "a": {"values": ["Pd", "Pt", "Ni"]},
    "b": {"values": ["u", "v"]},
    "g": {"values": [30, 10, 20], "categorical": True},
}
POINTS = np.array(
    [[x, z, SPACE["a"]["values"].index(a), SPACE["b"]["values"].index(b), g] for x, z, a, b, g in R["points"]],
    dtype=float,
)


@pytest.mark.parametrize(("formula", "contrasts", "columns"), R["cases"], ids=[" ".join(c[:2]) for c in R["cases"]])
def test_the_columns_are_those_of_r(formula, contrasts, columns):
    model = sd.Problem(formula=formula, contrasts=contrasts, space=SPACE).model
    assert model.labels == tuple(columns)
    np.testing.assert_allclose(model.regressors.doubles(POINTS).T, [*columns.values()], rtol=1e-13)
