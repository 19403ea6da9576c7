"""What `check` returns. It is no `Result`, since that would load NumPy."""

from dataclasses import asdict, dataclass
from typing import Any

from sdpdesign.results.display import Displayed


@dataclass(frozen=True)
class Check(Displayed):
    """`verdict` is proved, refuted or undecided. The `statement` is true only if it is proved.

    A valid certificate of a design has its `efficiency`, and one of a region the `shares` of its verdicts.
    """

    verdict: str
    valid: bool
    reason: str | None
    efficiency: dict[str, float] | None
    statement: str
    matches_problem: bool | None = None
    shares: dict[str, float] | None = None

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "shares" or value is not None}

    def __str__(self) -> str:
        from sdpdesign.reports import blocks, checks

        return blocks.text(checks.report(self))
