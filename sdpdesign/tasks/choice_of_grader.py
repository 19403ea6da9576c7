"""Chooses the scenarios against which a problem's designs are graded."""

from sdpdesign.conic.programs import Backend
from sdpdesign.problem.problem import Problem, expect_problem
from sdpdesign.tasks.grading import Grader


def grader_for(problem: Problem, backend: Backend, prove: bool, tol: float) -> Grader:
    expect_problem(problem)
    if problem.uncertainty is None or problem.uncertainty.kind == "finite":
        return Grader(problem, backend, prove)
    from sdpdesign.tasks.over_boxes import BoxGrader  # on use, so that any other problem starts quickly
    from sdpdesign.tasks.over_priors import PriorGrader

    return (BoxGrader if problem.uncertainty.kind == "box" else PriorGrader)(problem, backend, prove, tol)
