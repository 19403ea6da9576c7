"""`check`: hands a saved certificate to the checker, and says exactly what was proved. It needs no solver."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from sdpdesign.checker import certificate, fields, theorem
from sdpdesign.checker.certificate import Certificate
from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.outcomes import NotProved, Undecided
from sdpdesign.checker.plans import claim as plans
from sdpdesign.checker.plans.format import WithPlans, has_plans, read_plans
from sdpdesign.checker.problems.problem import read_problem
from sdpdesign.checker.regions import certificate as regions
from sdpdesign.checker.regions.certificate import Region
from sdpdesign.checker.statement import region_statement, statement
from sdpdesign.errors import InputError, expect, known_keywords
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.parallel.workers import workers
from sdpdesign.precision import exclusive
from sdpdesign.results.check import Check

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem

Document = dict[str, Any]


@known_keywords
@exclusive
def check(source: FilePath | Mapping[str, Any], problem: "Problem | None" = None, *, jobs: int | None = None) -> Check:
    """Verifies a certificate from nothing: a file, or the `certificate` of a result.

    A `problem` takes the place of the certificate's own, so the claim is then proved or refused for that problem.
    The boxes of a region are shared among `jobs` processes, by default one for each core.
    """
    document, parsed = _opened(source)
    if problem is None:
        return _decided(document, parsed, jobs)
    from sdpdesign.problem.problem import expect_problem

    expect_problem(problem)
    result = _decided_for(problem, document, parsed, jobs)
    if not result.valid and isinstance(parsed, Certificate) and document["version"] == 1:
        from sdpdesign.tasks.upgrade import upgraded

        if (fresh := upgraded(parsed, problem)) is not None:
            result = _decided(fresh, _read(fresh), jobs)
    if result.verdict == "refuted":
        return replace(
            result,
            reason=f"its evidence does not prove it for the given problem: {result.reason}",
            matches_problem=False,
        )
    return replace(result, matches_problem=result.valid or None)


def _opened(source: FilePath | Mapping[str, Any]) -> tuple[Document, Certificate | Region]:
    expect(source, str | os.PathLike | Mapping, "the path of a certificate, or a result's .certificate")
    try:
        document = dict(source) if isinstance(source, Mapping) else fields.decode(read_text(source, fields.MAX_BYTES))
        return document, _read(document)
    except NotProved as error:
        name = "the certificate" if isinstance(source, Mapping) else f"{source}"
        raise InputError(
            f"{name} is not a usable certificate: {error}.\nWrite one with solve --certificate FILE."
        ) from None


def _read(document: Document) -> Certificate | Region:
    if regions.is_region(document):
        return regions.read(document)
    parsed = certificate.read(document)
    return read_plans(document, parsed) if has_plans(document) else parsed


def _decided(document: Document, parsed: Certificate | Region, jobs: int | None) -> Check:
    try:
        return _proved_region(document, parsed, jobs) if isinstance(parsed, Region) else _proved(document, parsed)
    except NotProved as failure:
        return _refused("undecided" if isinstance(failure, Undecided) else "refuted", str(failure), document, parsed)


def _proved(document: Document, parsed: Certificate) -> Check:
    limits = (plans.verify(parsed) if isinstance(parsed, WithPlans) else theorem.verify(parsed)).limits
    bounds = {"lower": _outward(parsed.lower, -math.inf), "upper": _outward(parsed.upper, math.inf)}
    return Check("proved", True, None, bounds, statement(document, parsed, limits))


def _proved_region(document: Document, region: Region, jobs: int | None) -> Check:
    with workers(jobs, None) as run:
        regions.verify(region, run)
    shares = {verdict: float(arb(share)) for verdict, share in region.shares().items()}
    return Check("proved", True, None, None, region_statement(document, region), shares=shares)


def _refused(verdict: str, reason: str, document: Document, parsed: Certificate | Region) -> Check:
    claim = region_statement(document, parsed) if isinstance(parsed, Region) else statement(document, parsed, {})
    return Check(verdict, False, reason, None, claim)


def _decided_for(problem: "Problem", document: Document, parsed: Certificate | Region, jobs: int | None) -> Check:
    try:
        fields.require(problem.model.keys or problem.model.terms, "its regressors are a Python function")
        fields.require(problem.space.listed <= fields.MAX_LIST, f"it has more than {fields.MAX_LIST} settings")
        written = problem.written()
        read_problem(written)
    except NotProved as error:
        return _refused("undecided", f"no certificate can be about the given problem, since {error}", document, parsed)
    evidence = document if isinstance(parsed, Region) else _with_factors(document, list(problem.space.names))
    restated = evidence | {"version": certificate.VERSION, "problem": written}
    try:
        return _decided(restated, _read(restated), jobs)
    except NotProved as error:  # the evidence has another shape
        return _refused("refuted", str(error), document, parsed)


def _with_factors(document: Document, names: list[str]) -> Document:
    """Factors go by name if they have the problem's names, and else by position."""
    kept = document if document["version"] > 1 else {key: document.get(key) for key in certificate.KEYS_SINCE_VERSION_1}
    design = document["design"]
    return kept | {"design": design if set(design["factors"]) == set(names) else design | {"factors": names}}


def _outward(bound: fmpq, direction: float) -> float:
    """A double whose shortest decimal claims no more than the bound does."""
    bound = min(max(bound, fmpq(0)), fmpq(1))
    nearest = int(bound.p) / int(bound.q)
    excess = number(repr(nearest)) - bound
    return math.nextafter(nearest, direction) if (excess > 0 if direction < 0 else excess < 0) else nearest
