"""The Chebyshev side, after Dette, Melas and Pepelyshev (2004). It uses no conic solver.

Equation numbers are the paper's, and docs/paper.md maps each of its results to a name here.
"""

from sdpdesign.chebyshev.asymptotics import (
    distances_to_limit,
    gamma,
    inverse_information,
    leading_eigenvalue,
    leading_inverse,
    lemma_3_3,
    limiting_design,
    limiting_problem,
)
from sdpdesign.chebyshev.closed_forms import critical_scale, rational_points
from sdpdesign.chebyshev.counterexample import remark_2_4
from sdpdesign.chebyshev.rational import theorem_4_2
from sdpdesign.chebyshev.system import System

__all__ = [
    "System",
    "critical_scale",
    "distances_to_limit",
    "gamma",
    "inverse_information",
    "leading_eigenvalue",
    "leading_inverse",
    "lemma_3_3",
    "limiting_design",
    "limiting_problem",
    "rational_points",
    "remark_2_4",
    "theorem_4_2",
]
