import math
import signal

import cvxpy as cp
import numpy as np
import pytest
import scs
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from pytest import approx
from reference import powers

import sdpdesign as sd
from sdpdesign.conic import programs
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


class PanicException(BaseException):
    """What PyO3 raises when Rust panics."""


QUADRATIC = sd.Problem(powers(2), (-1, 1))  # its greatest least eigenvalue is 1/5


def break_solvers(monkeypatch, names, error):
    """Returns the list of the solvers that get asked."""
    asked = []
    solve = SolvingChain.solve_via_data

    def failing(self, *arguments, **options):
        asked.append(self.solver.name())
        if asked[-1] in names:
            raise error
        return solve(self, *arguments, **options)

    monkeypatch.setattr(SolvingChain, "solve_via_data", failing)
    return asked


@pytest.mark.parametrize("kind", [cp.SolverError, ValueError, ImportError, MemoryError, PanicException])
def test_another_solver_takes_over_when_one_fails(monkeypatch, kind):
    asked = break_solvers(monkeypatch, {"CLARABEL"}, kind("broken"))
    assert sd.solve(QUADRATIC, prove=False).value == approx(0.2)
    assert asked[:2] == ["CLARABEL", "SCS"]


def test_a_solver_that_is_not_installed_is_passed_over(monkeypatch):
    monkeypatch.setitem(programs.SOLVERS, "absent", {})
    assert sd.solve(QUADRATIC, solver="absent", prove=False).value == approx(0.2)


@pytest.mark.parametrize("answer", [None, np.full(48, np.nan), np.zeros(48)], ids=["none", "nan", "zero"])
def test_an_answer_that_is_none_leads_to_the_next_solver(monkeypatch, answer):
    usable = programs._usable
    spoilt = [answer]
    monkeypatch.setattr(
        programs, "_usable", lambda masses, Z, points: usable(spoilt.pop() if spoilt else masses, Z, points)
    )
    objective = Objective.of("E", K)
    assert gap(objective, *solve_program(objective, G, Backend())) < 1e-5


def test_no_verdict_comes_of_solvers_that_all_fail(monkeypatch, run):
    break_solvers(monkeypatch, {"CLARABEL", "SCS"}, PanicException("index out of bounds"))
    outcome = run("solve", "--regressors", "1,t,t^2", "--space", "t=-1:1", "--json")
    assert (outcome.status, outcome.json["verdict"]) == (3, "undecided")
    assert "none of the solvers gave an answer (clarabel: index out of bounds; scs: index" in outcome.err


def test_ctrl_c_in_a_solver_is_no_failure(monkeypatch):
    asked = break_solvers(monkeypatch, {"CLARABEL"}, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        sd.solve(QUADRATIC)
    assert asked == ["CLARABEL"]


def test_ctrl_c_stops_though_scs_takes_the_signal(monkeypatch):
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    try:
        with pytest.raises(KeyboardInterrupt):
            sd.solve(QUADRATIC, solver="scs")
    finally:
        signal.signal(signal.SIGINT, before)
