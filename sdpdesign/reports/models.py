"""The lines with which a report opens: the model as it was understood."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from sdpdesign.checker.problems.priors import WEIGHT, is_table
from sdpdesign.checker.problems.scenarios import AVERAGES
from sdpdesign.errors import counted
from sdpdesign.problem.labels import listing
from sdpdesign.problem.problem import Problem
from sdpdesign.problem.uncertain.uncertainty import Uncertainty
from sdpdesign.problem.wilkinson.expansion import Expansion
from sdpdesign.reports.blocks import Line, on_problem

LONGEST = 300  # characters of the formulas
LISTED = 12  # scenarios
AIMS = {
    "bayes": "the best mean of the log information",
    "variance": "the least mean of 1 over the information",
    "maximin": "the best efficiency in the worst case",
    "minimax": "the most information in the worst case",
}
LINKS = {"binomial": ", binomial with the logit link", "poisson": ", Poisson with the log link"}


def opening(problem: Problem) -> list[Line]:
    uncertainty = problem.uncertainty
    if uncertainty is None:
        return [*map(on_problem, _on_model("Model", problem))]
    return [*map(on_problem, [*_on_variants(uncertainty), *_on_prior(uncertainty), _on_robust(uncertainty)])]


def _on_model(title: str, problem: Problem, remark: str = "") -> Iterator[str]:
    size = counted(len(problem.model.parameters), "parameter")
    yield f"{title} with {size}: {_shortened(_formulas(problem))}{remark}"
    if problem.model.expansion is not None:
        yield from _on_columns(problem.model.expansion)


def _shortened(text: str) -> str:
    return textwrap.shorten(text, LONGEST, placeholder=" …")


def _on_variants(uncertainty: Uncertainty) -> Iterator[str]:
    """Scenarios that differ only in their numbers share a line."""
    variants = uncertainty.variants
    if "scenarios" not in uncertainty.keys:
        yield from _on_model("Model", variants[0])
    elif len({(_formulas(variant), variant.criterion.name) for variant in variants}) == 1:
        yield from _on_model("Model", variants[0])
        yield f"It has {counted(len(variants), 'scenario')}: {listing([*map(str, uncertainty.names)])}."
    else:
        mixed = len({variant.criterion.name for variant in variants}) > 1
        for name, variant in zip(uncertainty.names[:LISTED], variants, strict=False):
            yield from _on_model(f"Scenario {name},", variant, f"; criterion {variant.criterion.name}" * mixed)
        if len(variants) > LISTED:
            yield f"There are {len(variants):,} scenarios in all."


def _on_prior(uncertainty: Uncertainty) -> Iterator[str]:
    prior = uncertainty.keys.get("prior", {})
    within = ", within each scenario that has the name" * ("scenarios" in uncertainty.keys)
    if prior and is_table(prior):
        names = [name for name in prior if name != WEIGHT]
        draws = counted(len(prior[names[0]]["column"]), "weighted draw" if WEIGHT in prior else "draw")
        yield f"Prior: {draws} of {listing([*map(uncertainty.label, names)])}{within}."
    elif prior:
        parts = [
            f"{uncertainty.label(name)} {_distribution(given, uncertainty.robust in AVERAGES)}"
            for name, given in prior.items()
        ]
        yield f"Prior: {_shortened('; '.join(parts))}{within}."


def _distribution(given: Any, averaged: bool) -> str:
    if isinstance(given, list):
        return f"{'uniform on' if averaged else 'anywhere in'} [{given[0]}, {given[1]}]"
    if "values" in given:
        chances = f" with probabilities {listing(given['probabilities'])}" if "probabilities" in given else ""
        return f"one of {listing(given['values'])}{chances * averaged}"
    [(kind, (mean, deviation))] = given.items()
    return (
        f"normal with mean {mean} and sd {deviation}"
        if kind == "normal"
        else f"lognormal with meanlog {mean} and sdlog {deviation}"
    )


def _on_robust(uncertainty: Uncertainty) -> str:
    return f"Robust criterion: {uncertainty.robust}, {AIMS[uncertainty.robust]}."


def _on_columns(expansion: Expansion) -> Iterator[str]:
    """The coding decides what the parameters are, and so E, A, c, a subset, D's value and what guesses mean."""
    columns = expansion.columns
    yield f"Its columns are {_shortened(', '.join(expansion.names))}."
    if columns.aliased:
        yield f"Left out, as combinations of those: {listing([column.name for column in columns.aliased])}."
    if columns.contrasted and expansion.contrasts == "treatment":
        baselines = [f"{variable.name} = {variable.parts[0].suffix}" for variable in columns.contrasted]
        yield f"The coding is by treatment contrasts, against the baseline {listing(baselines)}."
    elif columns.contrasted:
        names = listing([variable.name for variable in columns.contrasted])
        yield f"The coding of {names} is by {expansion.contrasts} contrasts."


def _is_correlated(keys: Mapping[str, Any]) -> bool:
    return any(entry.strip("-0.") for i, row in enumerate(keys.get("covariance", ())) for entry in row[:i])


def _formulas(problem: Problem) -> str:
    model = problem.model
    if model.expansion is not None:
        link = LINKS.get(model.keys.get("family", ""), "")
        text = f"the formula {model.expansion.text}{link}"
    elif model.responses > 1:
        errors = "correlated" if _is_correlated(model.keys) else "independent"
        text = f"the means {'; '.join(model.keys['mean'])}, with {errors} errors, in {', '.join(model.parameters)}"
    elif "mean" in model.keys:
        family = f"{model.keys['family']} " if "family" in model.keys else ""
        text = f"the {family}mean {model.keys['mean']}, in {', '.join(model.parameters)}"
    elif model.keys or model.terms:
        text = f"the regressor{'s' * (len(model.labels) > 1)} {', '.join(model.labels)}"
    else:
        text = "regressors from a Python function"
    return f"{text}, with the weight {model.keys['weight']}" if "weight" in model.keys else text
