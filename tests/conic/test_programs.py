import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from reference import powers

import sdpdesign as sd
from sdpdesign.conic.barrier import solve_smooth
from sdpdesign.conic.objective import Objective
from sdpdesign.conic.programs import Backend, solve_program

RANDOM = np.random.default_rng(1)
G, K = RANDOM.normal(size=(40, 5)), RANDOM.normal(size=(5, 3))


def gap(objective, weights, Z):
    return 1 - objective.information(G, weights + 1e-14) / objective.bound(Z, np.sum((G @ Z) ** 2, axis=1).max())


@pytest.mark.parametrize(
    "backend", [Backend(s, m) for s in ("clarabel", "scs", "highs") for m in ("lp", "socp")], ids=str
)
@pytest.mark.parametrize("columns", [1, 3])
def test_each_program_closes_its_duality_gap(backend, columns):
    objective = Objective.of("E", K[:, :columns])
    assert -1e-9 < gap(objective, *solve_program(objective, G, backend)) < 1e-5


def test_the_interior_point_method_agrees_with_the_conic_forms_of_a_and_d():
    w = cp.Variable(len(G), nonneg=True)
    M = G.T @ cp.diag(w) @ G
    forms = {
        "A": (K, cp.Minimize(cp.matrix_frac(K / np.linalg.norm(K, 2), M))),
        "D": (np.eye(5), cp.Maximize(cp.log_det(M))),
    }
    for kind, (coefficients, goal) in forms.items():
        objective, value = (
            Objective.of(kind, coefficients),
            cp.Problem(goal, [cp.sum(w) == 1]).solve(solver=cp.CLARABEL),
        )
        weights, Z = solve_smooth(objective, G)
        assert objective.information(G, weights) == approx(1 / value if kind == "A" else math.exp(value / 5), rel=1e-6)
        assert abs(gap(objective, weights, Z)) < 1e-10


@pytest.mark.parametrize("c", [[1, 0, 0, 0], [0, 0, 0, 1], [1, -2, 0.5, 3]], ids=str)
@pytest.mark.parametrize("z", [0.7, 1e-5])
def test_the_lp_and_the_socp_find_the_same_design(c, z):
    problem = sd.Problem(sd.rational([-1 - z, -1 + z]), (0, 30), c=c)
    lp, socp = (sd.solve(problem, method=method, prove=False) for method in ("lp", "socp"))
    assert lp.value == approx(socp.value, rel=1e-9) and lp.design.weights == approx(socp.design.weights, abs=1e-6)


def test_another_solver_takes_over_when_one_fails(monkeypatch):
    asked, solve = [], cp.Problem.solve

    def failing(self, solver, **options):
        asked.append(solver)
        if solver in broken:
            raise cp.SolverError("broken")
        return solve(self, solver=solver, **options)

    monkeypatch.setattr(cp.Problem, "solve", failing)
    broken = {"CLARABEL"}
    assert sd.solve(sd.Problem(powers(2), (-1, 1))).value == approx(0.2) and asked[:2] == ["CLARABEL", "SCS"]
    broken = {"CLARABEL", "SCS"}
    with pytest.raises(sd.NumericalError, match="none of the solvers"):
        sd.solve(sd.Problem(powers(2), (-1, 1)))
