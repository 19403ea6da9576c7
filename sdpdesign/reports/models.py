"""The lines with which a report opens: the model as it was understood."""

import textwrap
from collections.abc import Iterator

from sdpdesign.errors import counted
from sdpdesign.problem.labels import listing
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.wilkinson.expansion import Expansion
from sdpdesign.reports.layout import wrapped

LONGEST = 300  # characters of the formulas
LINKS = {"binomial": ", binomial with the logit link", "poisson": ", Poisson with the log link"}


def opening(problem: Problem) -> str:
    size = counted(len(problem.model.parameters), "parameter")
    formulas = textwrap.shorten(_formulas(problem), LONGEST, placeholder=" …")
    sentences = [f"Model with {size}: {formulas}"]
    if problem.model.expansion is not None:
        sentences += _on_columns(problem.model.expansion)
    return "\n".join(map(wrapped, sentences))


def _on_columns(expansion: Expansion) -> Iterator[str]:
    """The coding decides what the parameters are, and so E, A, c, a subset, D's value and what guesses mean."""
    columns = expansion.columns
    yield f"Its columns are {textwrap.shorten(', '.join(expansion.names), LONGEST, placeholder=' …')}."
    if columns.aliased:
        yield f"Left out, as combinations of those: {listing([column.name for column in columns.aliased])}."
    if columns.contrasted and expansion.contrasts == "treatment":
        baselines = [f"{variable.name} = {variable.parts[0].suffix}" for variable in columns.contrasted]
        yield f"The coding is by treatment contrasts, against the baseline {listing(baselines)}."
    elif columns.contrasted:
        names = listing([variable.name for variable in columns.contrasted])
        yield f"The coding of {names} is by {expansion.contrasts} contrasts."


def _formulas(problem: Problem) -> str:
    model = problem.model
    if model.expansion is not None:
        link = LINKS.get(model.keys.get("family", ""), "")
        text = f"the formula {model.expansion.text}{link}"
    elif "mean" in model.keys:
        family = f"{model.keys['family']} " if "family" in model.keys else ""
        text = f"the {family}mean {model.keys['mean']}, in {', '.join(model.parameters)}"
    elif model.keys or model.terms:
        text = f"the regressor{'s' * (len(model.labels) > 1)} {', '.join(model.labels)}"
    else:
        text = "regressors from a Python function"
    return f"{text}, with the weight {model.keys['weight']}" if "weight" in model.keys else text
