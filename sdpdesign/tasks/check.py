"""`check`: hands a saved certificate to the checker, and says exactly what was proved. It needs no solver."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import fmpq

from sdpdesign.checker import certificate, fields, theorem
from sdpdesign.checker.certificate import Certificate
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import NotProved, Undecided
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.statement import statement
from sdpdesign.errors import InputError, expect
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.precision import exclusive
from sdpdesign.results.check import Check

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem

Document = dict[str, Any]


@exclusive
def check(source: FilePath | Mapping[str, Any], problem: "Problem | None" = None) -> Check:
    """Verifies a certificate from nothing: a file, or the `certificate` of a result.

    A `problem` takes the place of the certificate's own, so the claim is then proved or refused for that problem.
    """
    document, parsed = _opened(source)
    if problem is None:
        return _decided(document, parsed)
    from sdpdesign.problem.problem import expect_problem

    expect_problem(problem)
    result = _decided_for(problem, document, parsed)
    if not result.valid and document["version"] == 1:
        from sdpdesign.tasks.upgrade import upgraded

        if (fresh := upgraded(parsed, problem)) is not None:
            result = _decided(fresh, certificate.read(fresh))
    if result.verdict == "refuted":
        return replace(
            result,
            reason=f"its evidence does not prove it for the given problem: {result.reason}",
            matches_problem=False,
        )
    return replace(result, matches_problem=result.valid or None)


def _opened(source: FilePath | Mapping[str, Any]) -> tuple[Document, Certificate]:
    expect(source, str | os.PathLike | Mapping, "the path of a certificate, or a result's .certificate")
    try:
        document = dict(source) if isinstance(source, Mapping) else fields.decode(read_text(source, fields.MAX_BYTES))
        return document, certificate.read(document)
    except NotProved as error:
        name = "the certificate" if isinstance(source, Mapping) else f"{source}"
        raise InputError(
            f"{name} is not a usable certificate: {error}.\nWrite one with solve --certificate FILE."
        ) from None


def _decided(document: Document, parsed: Certificate) -> Check:
    try:
        proved = theorem.verify(parsed)
    except NotProved as failure:
        verdict = "undecided" if isinstance(failure, Undecided) else "refuted"
        return Check(verdict, False, str(failure), None, statement(document, parsed, {}))
    bounds = {"lower": _outward(parsed.lower, -math.inf), "upper": _outward(parsed.upper, math.inf)}
    return Check("proved", True, None, bounds, statement(document, parsed, proved.limits))


def _decided_for(problem: "Problem", document: Document, parsed: Certificate) -> Check:
    """Factors go by name if they have the problem's names, and else by position."""
    factors = document["design"]["factors"]
    if set(factors) != set(problem.space.names):
        factors = list(problem.space.names)
    kept = document if document["version"] > 1 else {key: document.get(key) for key in certificate.KEYS_SINCE_VERSION_1}
    try:
        fields.require(problem.model.keys or problem.model.terms, "its regressors are a Python function")
        fields.require(problem.space.settings <= fields.MAX_LIST, f"it has more than {fields.MAX_LIST} settings")
        written = problem.written()
        read_problem(written)
    except NotProved as error:
        reason = f"no certificate can be about the given problem, since {error}"
        return Check("undecided", False, reason, None, statement(document, parsed, {}))
    design = document["design"] | {"factors": factors}
    restated = kept | {"version": certificate.VERSION, "problem": written, "design": design}
    try:
        return _decided(restated, certificate.read(restated))
    except NotProved as error:  # the design or the hints have another shape
        return Check("refuted", False, str(error), None, statement(document, parsed, {}))


def _outward(bound: fmpq, direction: float) -> float:
    """A double whose shortest decimal claims no more than the bound does."""
    bound = min(max(bound, fmpq(0)), fmpq(1))
    nearest = int(bound.p) / int(bound.q)
    excess = number(repr(nearest)) - bound
    return math.nextafter(nearest, direction) if (excess > 0 if direction < 0 else excess < 0) else nearest
