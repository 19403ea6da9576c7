"""The line with which a report opens: the model as it was understood."""

import textwrap

from sdpdesign.errors import counted
from sdpdesign.problem.problem import Problem
from sdpdesign.reports.layout import wrapped

LONGEST = 300  # characters of the formulas


def opening(problem: Problem) -> str:
    size = counted(len(problem.model.parameters), "parameter")
    formulas = textwrap.shorten(_formulas(problem), LONGEST, placeholder=" …")
    return wrapped(f"Model with {size}: {formulas}")


def _formulas(problem: Problem) -> str:
    model = problem.model
    if "mean" in model.keys:
        family = f"{model.keys['family']} " if "family" in model.keys else ""
        text = f"the {family}mean {model.keys['mean']}, in {', '.join(model.parameters)}"
    elif model.keys or model.terms:
        text = f"the regressor{'s' * (len(model.labels) > 1)} {', '.join(model.labels)}"
    else:
        text = "regressors from a Python function"
    return f"{text}, with the weight {model.keys['weight']}" if "weight" in model.keys else text
