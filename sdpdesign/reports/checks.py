"""The report of `check`."""

from sdpdesign.reports.blocks import Line, Paragraph, Verbatim, paragraph
from sdpdesign.results.check import Check


def report(check: Check) -> list[Paragraph]:
    verdict = paragraph(Line(_headline(check), check.verdict))
    return [verdict, paragraph(Verbatim(check.statement))] if check.valid else [verdict]


def _headline(check: Check) -> str:
    if check.verdict == "refuted":
        return f"The certificate is rejected: {check.reason}."
    if not check.valid:
        return f"The certificate could not be checked: {check.reason}."
    about = " It is about the given problem." if check.matches_problem else ""
    return f"The certificate is valid.{about} This statement is proved:"
