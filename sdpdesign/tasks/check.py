"""`check`: hands a saved certificate to the checker, and says exactly what was proved. It needs no solver."""

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from flint import fmpq, fmpq_mat

from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.certificate import Certificate
from sdpdesign.checker.formula import number
from sdpdesign.checker.outcomes import Malformed, NotProved, Refuted
from sdpdesign.errors import InputError, expect
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.precision import exclusive
from sdpdesign.results.check import Check

if TYPE_CHECKING:
    from sdpdesign.problem.problem import Problem

MEANINGS = {
    "E": "E: the largest λ with M ⪰ λKKᵀ",
    "A": "the least variance tr KᵀM⁻K",
    "D": "D: the least det KᵀM⁻K",
}
LISTED = 40  # a longer list of levels or candidates is shown by its start and its length


@exclusive
def check(source: FilePath | Mapping[str, Any], problem: "Problem | None" = None) -> Check:
    """Verifies a certificate from nothing: a file, or the `certificate` of a result."""
    expect(source, str | os.PathLike | Mapping, "the path of a certificate, or a result's .certificate")
    name = "the certificate" if isinstance(source, Mapping) else f"{source}"
    try:
        data = (
            dict(source)
            if isinstance(source, Mapping)
            else certificate.decode(read_text(source, certificate.MAX_BYTES))
        )
        parsed = certificate.read(data)
    except Malformed as error:
        raise InputError(
            f"{name} is not a usable certificate: {error}.\nWrite one with solve --certificate FILE."
        ) from None
    statement = _statement(data, parsed)
    try:
        theorem.verify(parsed)
        if problem is not None:
            from sdpdesign.tasks.matching import mismatch

            if reason := mismatch(data, parsed, problem):
                return Check("refuted", False, f"it is about another problem: {reason}", None, statement, False)
    except NotProved as failure:
        return Check("refuted" if isinstance(failure, Refuted) else "undecided", False, str(failure), None, statement)
    bounds = {"lower": _outward(parsed.lower, -math.inf), "upper": _outward(parsed.upper, math.inf)}
    return Check("proved", True, None, bounds, statement, None if problem is None else True)


def _outward(bound: fmpq, direction: float) -> float:
    """A double whose shortest decimal claims no more than the bound does."""
    bound = min(max(bound, fmpq(0)), fmpq(1))
    nearest = int(bound.p) / int(bound.q)
    excess = number(repr(nearest)) - bound
    return math.nextafter(nearest, direction) if (excess > 0 if direction < 0 else excess < 0) else nearest


def _statement(data: Mapping[str, Any], parsed: Certificate) -> str:
    """Every number as the file has it, so that nothing is rounded."""
    m, design, claim = len(parsed.regressors), data["design"], data["claim"]
    identity = fmpq_mat([[int(i == j) for j in range(m)] for i in range(m)]) == parsed.K
    meaning = MEANINGS[parsed.kind] + (", with K = I" if identity else ", with the rows of K")
    sections = {
        "regressors": [" ".join(text.split()) for text in parsed.regressors],
        "space": [f"{name} {_axis(data['space'][name])}" for name in parsed.factors],
        "criterion": [meaning, *([] if identity else ("  ".join(row) for row in data["K"]))],
        "design": [
            f"weight {weight} at {', '.join(f'{name} = {x}' for name, x in zip(parsed.factors, point, strict=True))}"
            for point, weight in zip(design["points"], design["weights"], strict=True)
        ],
        "efficiency": [
            f"at least {claim['efficiency_lower']} and at most {claim['efficiency_upper']},",
            "relative to the best of all designs on the space",
        ],
    }
    return "\n".join(
        f"  {'' if i else title:<12}{line}" for title, lines in sections.items() for i, line in enumerate(lines)
    )


def _axis(axis: Any) -> str:
    if isinstance(axis, list):
        return f"∈ {'(' if axis[0] == '-inf' else '['}{axis[0]}, {axis[1]}{')' if axis[1] == 'inf' else ']'}"
    values = axis.get("values") or axis["column"]
    shown = ", ".join(values[:LISTED]) + (f", … ({len(values)} in all)" if len(values) > LISTED else "")
    return f"∈ {{{shown}}}" if "values" in axis else f"by row: {shown}"
