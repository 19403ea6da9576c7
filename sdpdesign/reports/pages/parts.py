"""What the templates show of a result: its report, its problem's keys, its figure and its proofs."""

import base64
import hashlib
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sdpdesign.checker.regions import certificate as regions
from sdpdesign.checker.statement import region_statement
from sdpdesign.errors import SdpDesignError
from sdpdesign.files.certificates import certificate_bytes
from sdpdesign.precision import exclusive
from sdpdesign.problem.problem import Problem
from sdpdesign.reports import checks
from sdpdesign.reports.blocks import Block, Line, Pairs, Paragraph, Verbatim, paragraph
from sdpdesign.reports.contents import contents
from sdpdesign.reports.keys import written
from sdpdesign.reports.plots import plot
from sdpdesign.results.assessment import Assessment, ExactDesign
from sdpdesign.results.check import Check
from sdpdesign.results.comparison import Comparison
from sdpdesign.results.map import Map
from sdpdesign.results.region import ProvedRegion
from sdpdesign.tasks.check import check

PIXELS_PER_INCH = 96  # of CSS
CAPTION = (
    "The figure is numerical. Where it shows the optimum's sensitivity, that is what a further run there would add. "
    "By the equivalence theorem, it reaches its bound at the optimum's points, and does not pass it at any other."
)
TITLES = {
    Assessment: "Experimental design",
    ExactDesign: "Plan of runs",
    Comparison: "The Chebyshev design against the optimum",
    Check: "Check of a certificate",
    Map: "Map over the parameters",
    ProvedRegion: "Proved region of parameters",
}


class Report(NamedTuple):
    """The first paragraph is split, so that the verdict can lead."""

    verdict: Sequence[Block]
    problem: Sequence[Block]
    rest: Sequence[Paragraph]


class Picture(NamedTuple):
    """A PNG image in base 64, or else the reason why there is none."""

    png: str = ""
    width: int = 0
    caption: str = ""
    failure: str = ""


class Proof(NamedTuple):
    """`file` is the certificate in base 64."""

    subject: str
    statement: Sequence[Paragraph]
    name: str
    file: str
    size: int
    digest: str


def title_of(result: Any) -> str:
    return TITLES.get(type(result), "Result")


def report_of(result: Any) -> Report:
    first, *rest = (part for part in contents(result) if part.blocks)
    problem = [block for block in first.blocks if isinstance(block, Line) and block.role == "problem"]
    return Report([block for block in first.blocks if block not in problem], problem, rest)


def keys_of(result: Any) -> Pairs | None:
    problem: Problem | None = getattr(result.optimum if isinstance(result, Comparison) else result, "problem", None)
    return None if problem is None else Pairs([*written(problem.settings)])


def figure_of(result: Any, dots_per_inch: int) -> Picture | None:
    """None for a kind of result that has no figure."""
    if not isinstance(result, Assessment | Comparison | Map | ProvedRegion):
        return None
    data = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):  # such as of a crowded layout
            figure = plot(result)
            figure.savefig(data, format="png", dpi=dots_per_inch, metadata={"Software": None})
    except Exception as error:  # noqa: BLE001 (the verdict must be shown, whatever keeps the figure from being drawn)
        failure = f"{type(error).__name__}: {error}"
        cause = str(error) if isinstance(error, SdpDesignError) else f"drawing it failed ({failure})."
        return Picture(failure=cause)
    caption = CAPTION * isinstance(result, Assessment | Comparison)
    return Picture(_in_base_64(data.getvalue()), round(figure.get_figwidth() * PIXELS_PER_INCH), caption)


@exclusive
def proofs_of(result: Any) -> list[Proof]:
    proofs = []
    for name, subject, certificate in _certificates(result):
        if certificate is not None:
            data = certificate_bytes(certificate)
            digest = hashlib.sha256(data).hexdigest()
            proofs.append(Proof(subject, _statement(certificate), name, _in_base_64(data), len(data), digest))
    return proofs


def _certificates(result: Any) -> Iterator[tuple[str, str, dict[str, Any] | None]]:
    """Each with its file's name, and what it is about if there may be several."""
    if isinstance(result, Comparison):
        if result.candidate is not None:
            yield "candidate.json", "the Chebyshev candidate", result.candidate.certificate
        yield "optimum.json", "the conic optimum", result.optimum.certificate
    elif isinstance(result, Assessment | ProvedRegion):
        yield "certificate.json", "", result.certificate


def _statement(certificate: Mapping[str, Any]) -> list[Paragraph]:
    """A design's says which limits the checker took, so it is checked again. A region's boxes are not: that is slow."""
    if regions.is_region(certificate):
        return [paragraph(Verbatim(region_statement(certificate, regions.read(certificate))))]
    return checks.report(check(certificate))


def _in_base_64(data: bytes) -> str:
    return base64.b64encode(data).decode()
