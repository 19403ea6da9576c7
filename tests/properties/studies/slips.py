"""A sound study with a slip in one of its keys. Each must give a result that checks, or a clear refusal."""

import copy
from typing import NamedTuple

from hypothesis import strategies as st

from properties import malformed
from properties.malformed import DELETE, JSON, NUMBERS, edit, paths_in, texts, value_at
from properties.studies.features import QUICK, Protocol, Study

# Finite spaces and finitely many guesses keep a study quick, if the slip leaves it sound.
LEFT_OUT = {"function", "levels", "step", "grid", "draws", "subset"}
FEATURES = tuple(kept for group in QUICK if (kept := tuple(name for name in group if name not in LEFT_OUT)))
NEW_KEYS = (
    *("formula", "family", "contrasts", "define", "covariance", "constraints", "mixture", "prior", "scenarios"),
    *("robust", "earlier", "cost", "budget", "max_repeats", "shares", "runs", "sigma", "space", "candidates", "mean"),
)
INNER_KEYS = (
    *("values", "probabilities", "normal", "lognormal", "probability", "name", "where", "at_least", "at_most"),
    *("step", "levels", "range", "labels", "categorical", "runs", "weight", "parameters", "mean", "criterion", *"kxg"),
)
WORDS = (
    *(0, -1, 1, 2, 0.5, 1e-300, 1e300, 10**30, "inf", "nan", True, None, "", [], {}, [[]], [0, 0], [2, 1]),
    *(
        "x",
        "k",
        "g",
        "old",
        "=1+1",
        "sum",
        "maximin",
        "variance",
        "poisson",
        "G",
        "~",
        "~ .",
        "~ 0",
        "y ~ x*g",
        "x ~ x",
    ),
    *("x == 0", "x >= 2", "x < k", "g == 1", 'g != "old"', "x = 1", "0 <= x <= 1", "x^2 == 1", "1 <= 2", "x > 0 and"),
    *({"normal": [1, 0]}, {"lognormal": [0, 900]}, {"values": []}, {"x": []}, {"x": [1], "runs": [0]}, {"k": [0, 0]}),
)


class Slip(NamedTuple):
    """Its repr is a reproducer."""

    features: str
    path: tuple
    value: object

    @property
    def keys(self):
        keys = copy.deepcopy(Protocol(Study(self.features)).keys)
        edit(keys, self.path, self.value)
        return keys


@st.composite
def slips(draw):
    groups = draw(st.permutations(FEATURES))[:3]
    chosen = {draw(st.sampled_from(group)) for group in groups}
    features = " ".join(sorted(chosen | {"candidates" if chosen & {"mixture", "candidates"} else "step"}))
    keys = Protocol(Study(features)).keys
    top = draw(st.sampled_from([key for key in keys if key in NEW_KEYS]))
    path = draw(st.sampled_from([(top,), *paths_in(keys[top], (top,))]))
    old = value_at(keys, path)
    kinds = [st.sampled_from(WORDS)] * 3 + [st.sampled_from(NUMBERS), st.just(DELETE), JSON, texts("x", "k")]
    if isinstance(old, str):
        kinds += [st.builds("{} {} {}".format, st.just(old), st.sampled_from("+*:^/-,"), texts("x", "g"))] * 2
    if isinstance(old, list):
        kinds += [st.sampled_from([old[::-1], old * 2, old[:1], [old], old[0]])] * 2
    value = draw(draw(st.sampled_from(kinds)))
    if value != DELETE and draw(st.sampled_from([False, False, True])):
        inner = isinstance(old, dict)
        path = (*path, draw(st.sampled_from(INNER_KEYS))) if inner else (draw(st.sampled_from(NEW_KEYS)),)
    return Slip(features, path, value)


def outcome_of(slip):
    return malformed.outcome_of_solving(slip.keys).replace("formula", "slip")
