"""The report of `check`."""

from sdpdesign.results.check import Check


def report(check: Check) -> str:
    if check.verdict == "refuted":
        return f"The certificate is rejected: {check.reason}."
    if not check.valid:
        return f"The certificate could not be checked: {check.reason}."
    about = " It is about the given problem." if check.matches_problem else ""
    return f"The certificate is valid.{about} This statement is proved:\n\n{check.statement}"
