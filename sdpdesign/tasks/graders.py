"""Chooses the scenarios against which a problem's designs are graded."""

from sdpdesign.conic.programs import Backend
from sdpdesign.problem.problem import Problem
from sdpdesign.tasks.grading import Grader


def grader_for(problem: Problem, backend: Backend, prove: bool, tol: float) -> Grader:
    return Grader(problem, backend, prove)
