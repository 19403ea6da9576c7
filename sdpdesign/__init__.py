"""Optimal experimental designs for nonlinear regression, with proofs of how good they are.

Each name is imported on first use, so that importing the package, and checking a certificate, stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdpdesign import chebyshev
    from sdpdesign.errors import InputError, NumericalError, SdpDesignError
    from sdpdesign.files.designs import read_design, write_design
    from sdpdesign.files.problems import load
    from sdpdesign.maps.proving import prove
    from sdpdesign.maps.scanning import load_map, scan
    from sdpdesign.plans.rounding import efficient_rounding
    from sdpdesign.problem.design import Design
    from sdpdesign.problem.problem import Problem, exponential, logarithmic, logistic, rational
    from sdpdesign.reports.plots import plot
    from sdpdesign.results.assessment import Assessment
    from sdpdesign.results.check import Check
    from sdpdesign.results.comparison import Comparison
    from sdpdesign.results.map import Map
    from sdpdesign.results.region import ProvedRegion
    from sdpdesign.tasks.certify import certify, coefficient_efficiencies
    from sdpdesign.tasks.check import check
    from sdpdesign.tasks.compare import compare
    from sdpdesign.tasks.sheets import write_sheet
    from sdpdesign.tasks.solve import solve

__version__ = "0.1.0"

__all__ = [
    "Assessment",
    "Check",
    "Comparison",
    "Design",
    "InputError",
    "Map",
    "NumericalError",
    "Problem",
    "ProvedRegion",
    "SdpDesignError",
    "certify",
    "chebyshev",
    "check",
    "coefficient_efficiencies",
    "compare",
    "efficient_rounding",
    "exponential",
    "load",
    "load_map",
    "logarithmic",
    "logistic",
    "plot",
    "prove",
    "rational",
    "read_design",
    "scan",
    "solve",
    "write_design",
    "write_sheet",
]

_HOMES = {
    "errors": ("InputError", "NumericalError", "SdpDesignError"),
    "files.designs": ("read_design", "write_design"),
    "files.problems": ("load",),
    "maps.proving": ("prove",),
    "maps.scanning": ("load_map", "scan"),
    "plans.rounding": ("efficient_rounding",),
    "problem.design": ("Design",),
    "problem.problem": ("Problem", "exponential", "logarithmic", "logistic", "rational"),
    "reports.plots": ("plot",),
    "results.assessment": ("Assessment",),
    "results.check": ("Check",),
    "results.comparison": ("Comparison",),
    "results.map": ("Map",),
    "results.region": ("ProvedRegion",),
    "tasks.certify": ("certify", "coefficient_efficiencies"),
    "tasks.check": ("check",),
    "tasks.compare": ("compare",),
    "tasks.sheets": ("write_sheet",),
    "tasks.solve": ("solve",),
}


def __getattr__(name: str) -> Any:
    if name == "chebyshev":
        return import_module("sdpdesign.chebyshev")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sdpdesign.{module}"), name)
    raise AttributeError(f"module 'sdpdesign' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
