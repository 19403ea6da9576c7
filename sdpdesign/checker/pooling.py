"""How the scenarios' informations φⱼ make one, Φ, which is proportional to the runs and grows with each φⱼ.

| robust | Φ | Σ sⱼφⱼ is at least Φ times | by |
| --- | --- | --- | --- |
| `bayes` | Π φⱼ^πⱼ | Π (sⱼ/πⱼ)^πⱼ | the inequality of the arithmetic and the geometric mean |
| `variance` | 1/Σ(πⱼ/φⱼ) | (Σ √(πⱼsⱼ))² | the Cauchy–Schwarz inequality |
| `minimax`, `maximin` | min φⱼ | Σ sⱼ | Φ ≤ φⱼ |

The probabilities π are positive and sum to 1. A result is NaN where nothing is known.
"""

from collections.abc import Sequence
from functools import reduce

from flint import arb, fmpq


def pooled(robust: str, probabilities: Sequence[fmpq], informations: Sequence[arb]) -> arb:
    """Φ. It is 0 if one scenario has no information."""
    if len(informations) == 1:
        return informations[0]
    if any(x == 0 for x in informations):
        return arb(0)
    if not all(x.is_finite() for x in informations):
        return arb.nan()
    pairs = zip(probabilities, informations, strict=True)
    if robust == "bayes":
        return sum((p * x.log() for p, x in pairs), arb(0)).exp()
    return 1 / sum((p / x for p, x in pairs), arb(0)) if robust == "variance" else least(informations)


def pooled_scale(robust: str, probabilities: Sequence[fmpq], scales: Sequence[arb]) -> arb:
    """A number S with Σ sⱼφⱼ ≥ S·Φ. A scale that is not seen to be positive counts as 0, which can only lower it."""
    scales = [s if s > 0 else arb(0) for s in scales]
    pairs = zip(probabilities, scales, strict=True)
    if robust == "bayes":
        return pooled(robust, probabilities, [s / p for p, s in pairs])
    if robust == "variance":
        root = sum(((p * s).sqrt() for p, s in pairs), arb(0))
        return root * root
    return sum(scales, arb(0))


def least(values: Sequence[arb]) -> arb:
    """The minimum lies between the least lower end and the least upper end. Those are exact, and so can be compared."""
    return reduce(arb.union, (min(x.lower() for x in values), min(x.upper() for x in values)))
