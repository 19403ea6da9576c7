"""Which column of a design file holds each factor, the weights and the runs."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from sdpdesign.files.layout import key, split_unit
from sdpdesign.files.output import as_text

# The usual heading comes first. A factor of that name takes it, and the next one is written instead.
WEIGHTS = (
    *("weight", "proportion", "weights", "proportions", "share", "shares", "fraction", "probability", "allocation"),
    *("percent", "percentage", "designweight", "prop", "prob", "pct", "wt", "wi", "w"),
)
RUNS = (
    *("runs", "count", "counts", "replicates", "replications", "repetitions", "repeats", "reps", "frequency"),
    *("freq", "nruns", "numruns", "numberofruns", "noofruns", "samplesize", "ni", "n"),
)

# Any other unit makes it a measurement, such as `weight (kg)` or `frequency (Hz)`.
_SHARE_UNITS = {"", "1", "in", "ofruns", "oftotal", *WEIGHTS, *RUNS}


def factor_columns(names: Sequence[str], factors: Sequence[str]) -> list[list[int]]:
    """For each factor, the columns that its name fits best. A sound header has exactly one."""
    spellings: list[Callable[[str], str]] = [
        str.strip,
        lambda name: split_unit(name)[0],
        _folded,
        lambda name: _folded(split_unit(name)[0]),
    ]
    found: list[list[int]] = [[] for _ in factors]
    for level, spelling in enumerate(spellings):
        taken = {column for columns in found for column in columns}
        wanted = [factor.strip() if level < 2 else _folded(factor) for factor in factors]
        for i, factor in enumerate(factors):
            # Letter case is all that tells t from T.
            if not found[i] and wanted.count(wanted[i]) == 1:
                found[i] = [
                    column
                    for column, name in enumerate(names)
                    if column not in taken and (spelling(name) == wanted[i] or name == as_text(factor).strip())
                ]
    return found


def share_columns(names: Sequence[str], synonyms: Sequence[str], taken: Sequence[int]) -> list[int]:
    """The columns headed by the first of the `synonyms` or, where there is none, by any of them."""
    words = {}
    for column, name in enumerate(names):
        word, unit = split_unit(name)
        if column not in taken and key(unit) in _SHARE_UNITS:
            words[column] = "percent" if word == "%" else key(word)
    usual = [column for column, word in words.items() if word == synonyms[0]]
    return usual or [column for column, word in words.items() if word in synonyms]


def _folded(name: str) -> str:
    # R writes a dot for each space in a name.
    return re.sub(r"[\s_.]+", "", unicodedata.normalize("NFKC", name).casefold()) or name
