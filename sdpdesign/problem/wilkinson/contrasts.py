"""R's codings of a categorical variable."""

from collections.abc import Callable

from sdpdesign.errors import unknown

CONTRASTS: dict[str, Callable[[int, int], dict[int, int]]] = {  # column j from 1, of n levels: its nonzero values
    "treatment": lambda j, n: {j: 1},
    "sum": lambda j, n: {j - 1: 1, n - 1: -1},
    "helmert": lambda j, n: {j: j, **dict.fromkeys(range(j), -1)},
}


def read_contrasts(given: object) -> str:
    name = str(given).lower().removeprefix("contr.")
    if name not in CONTRASTS:
        raise unknown("contrasts", given, CONTRASTS)
    return name
