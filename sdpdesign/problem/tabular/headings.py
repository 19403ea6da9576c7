"""Which column of a table holds each factor, the weights and the runs."""

import re
import unicodedata
from collections.abc import Callable, Sequence

# The usual heading comes first. A factor of that name takes it, and the next one is written instead.
WEIGHTS = (
    *("weight", "proportion", "weights", "proportions", "share", "shares", "fraction", "probability", "allocation"),
    *("percent", "percentage", "designweight", "prop", "prob", "pct", "wt", "wi", "w"),
)
RUNS = (
    *("runs", "count", "counts", "replicates", "replications", "repetitions", "repeats", "reps", "frequency"),
    *("freq", "nruns", "numruns", "numberofruns", "noofruns", "samplesize", "ni", "n"),
)
RUN_NUMBERS = ("run", "run order", "run id", "trial order", "trial id")  # of a sheet
RESPONSES = ("response", "result", "outcome", "measurement", "score", "y")

# Any other unit makes it a measurement, such as `weight (kg)` or `frequency (Hz)`.
_SHARE_UNITS = {"", "1", "in", "ofruns", "oftotal", *WEIGHTS, *RUNS}


# These match a heading's `key`.
ROW_NAMES = re.compile(r"\d*|unnamed\d+|x1?|index|level0|rown?(ames?|umber|id)?")
ROW_NUMBERS = re.compile(r"(run|std|standard|trial|point|obs|observation|sample)?(id|no|nr|number|order)?")
NOTES = re.compile(r"(note|comment|remark|label|description|name)s?")

_RESPONSE = re.compile(r"y\d*|(response|result|outcome|yield|score|measurement)s?\d*|measured|observed")
_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^][]*)\]|(?: in )?(%))", re.DOTALL)


def key(name: str) -> str:
    """The name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """`dose (mg)` as `dose` and `mg`."""
    match = _UNIT.fullmatch(name) if len(name) < 200 else None
    return (match[1], match[2] or match[3] or match[4] or "") if match else (name, "")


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
                    if column not in taken and (spelling(name) == wanted[i] or name == _as_written(factor))
                ]
    return found


def share_columns(names: Sequence[str], synonyms: Sequence[str], taken: Sequence[int]) -> list[int]:
    """The columns headed by the first of the `synonyms` or, where there is none, by any of them."""
    words = {}
    for column, name in enumerate(names):
        word = split_unit(name)[0]
        if column not in taken and not is_measurement(name):
            words[column] = "percent" if word == "%" else key(word)
    usual = [column for column, word in words.items() if word == synonyms[0]]
    return usual or [column for column, word in words.items() if word in synonyms]


def is_response(name: str) -> bool:
    return _RESPONSE.fullmatch(key(split_unit(name)[0])) is not None


def is_measurement(name: str) -> bool:
    """Whether the heading has a unit that no share has."""
    return key(split_unit(name)[1]) not in _SHARE_UNITS


def _as_written(factor: str) -> str:
    """A text file has an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{factor}".strip()


def _folded(name: str) -> str:
    # R writes a dot for each space in a name.
    return re.sub(r"[\s_.]+", "", unicodedata.normalize("NFKC", name).casefold()) or name
