"""The colour and the legend of each verdict, which maps and proved regions share."""

from sdpdesign.chebyshev.candidates import MIXED_SIGNS, NEGATIVE_WEIGHT, SMALLER_EIGENVALUE
from sdpdesign.reports.plots import style

REGIONS = {
    "coincides": ("Chebyshev design is optimal", "#CFE8F7"),
    SMALLER_EIGENVALUE: ("not optimal: another eigenvalue is smaller", style.ORANGE),
    NEGATIVE_WEIGHT: ("not optimal: a weight of (2.9) is negative", "#8A3200"),
    MIXED_SIGNS: ("not optimal: the signs of $JF^{-1}c$ differ", style.ORANGE),
    "differs": ("not optimal", style.RED),
    "no_candidate": ("no candidate", style.PURPLE),
    "undecided": ("undecided", style.YELLOW),
    "inadmissible": ("inadmissible", style.GREY),
}


def kind_of(verdict: str, reason: str | None) -> str:
    """Its key in REGIONS."""
    if verdict == "differs" and reason in REGIONS:
        return reason
    return verdict if verdict in REGIONS else "undecided"


def title(criterion: str | None) -> str:
    return f"Where the Chebyshev design is {f'{criterion}-' if criterion else ''}optimal"
