"""Hypothesis strategies for formulas and certificates of any quality. Each must give a result or a clear refusal."""

import json
import re
import tempfile
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from hypothesis import strategies as st

import sdpdesign as sd
from properties.agreement import require, require_claim
from properties.oracle import FUNCTIONS, Oracle

STORED = Path(__file__).parents[1] / "stored"
NUMBERS = (
    *("1", "0", "2", "0.5", "-1", "1/3", "3", ".5", "7.", "1e-30", "1e300", "1e400", "1e-400", "10000", "1e9999"),
    *("1e-9999", "1e10001", "9" * 400, "0." + "3" * 400, "pi", "1/0", "sqrt(2)", "sqrt(-1)", "(sqrt(2)^2 - 2)"),
)
TOKENS = (*NUMBERS[:12], *FUNCTIONS, *"tab()+-*/^,. _'\"[]\\\n\0−×²½θ٣", "**", "inf", "nan", "e", "lambda", "__class__")
EXTREMES = (
    *("(" * 5000 + "t" + ")" * 5000, "-" * 5000 + "t", "t+" * 9000 + "t", "t*" * 3000 + "t", "2^" * 90 + "t"),
    *("sinh(" * 30 + "t" + ")" * 30, "exp(" * 8 + "9" + ")" * 8, "9^9^9^9", "((t+1)^9999)^9999", "1" * 30_000),
)


def grammatical(names):
    def longer(parts):
        return st.one_of(
            st.builds("({} {} {})".format, parts, st.sampled_from("+-*/^"), parts),
            st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "-"]), parts),
        )

    leaves = st.one_of(st.sampled_from(names), st.sampled_from(NUMBERS[:7]), st.sampled_from(NUMBERS))
    return st.recursive(leaves, longer, max_leaves=6)


@cache
def texts(*names):
    tokens = st.lists(st.sampled_from(TOKENS), max_size=10).map("".join)
    formulas = grammatical(names)
    kinds = [formulas] * 6 + [tokens, tokens, st.text(max_size=20), st.sampled_from(EXTREMES)]
    return st.sampled_from(kinds).flatmap(lambda kind: kind)


@st.composite
def problems_with_any_formula(draw, spaces=({"values": [0, 0.5, 1, 3]},)):
    """The keys of a sound problem, with any text in one place."""
    keys = {"space": {"t": draw(st.sampled_from(spaces))}, "criterion": "D"}
    line = {"mean": "a + t/b", "parameters": {"a": 1, "b": 2}}
    match draw(st.sampled_from(["regressors", "mean", "constants", "c", "entry", "phi", "weight", "level"])):
        case "regressors":
            return keys | {"regressors": ["1", draw(texts("t"))]}
        case "mean":
            family = draw(st.sampled_from(["normal", "binomial", "poisson"]))
            return keys | line | {"mean": f"a*exp(-b*t)/2 + {draw(texts('t', 'a', 'b'))}", "family": family}
        case "constants":
            return keys | {"regressors": ["1", "(t - k)^2"], "constants": {"j": 2, "k": draw(texts("j"))}}
        case "c":
            return keys | line | {"criterion": "c", "c": draw(texts("a", "b"))}
        case "entry":
            return keys | line | {"criterion": "c", "c": [1, draw(texts("pi"))]}
        case "phi":
            return keys | {"phi": f"exp(-b*t) + {draw(texts('t', 'b'))}", "b": [1]}
        case "weight":
            return keys | line | {"weight": draw(texts("t", "a"))}
        case _:
            return keys | line | {"space": {"t": {"values": [0.25, 4, draw(texts("pi"))]}}}


def outcome_of_solving(keys):
    try:
        result = sd.solve(sd.Problem(**keys))
    except sd.SdpDesignError as error:
        require(str(error), "the error has no message")
        return "formula: refused"
    _require_printable(result)
    if result.rigor == "proved":
        require(sd.check(result.certificate).valid, "check does not accept the certificate of a proved result")
    return "formula: solved"


class Original(NamedTuple):
    problem: sd.Problem
    best: sd.Assessment
    oracle: Oracle | None
    texts: dict  # the certificate in each version


@cache
def original(name):
    problem = sd.load(STORED / f"{name}.toml")
    best = sd.solve(problem)
    keys = tomllib.loads((STORED / f"{name}.toml").read_text())
    oracle = None if keys.keys() & {"standardized", "candidates"} else Oracle(keys)
    return Original(problem, best, oracle, {1: (STORED / f"{name}.json").read_text(), 2: json.dumps(best.certificate)})


class Damage(NamedTuple):
    """Its repr is a reproducer."""

    name: str  # of the stored problem
    version: int
    edits: list  # (path, new value) in the document
    splices: list | None  # (start, length, new bytes) in the file, or None to pass a dict
    with_problem: bool


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(NUMBERS) | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["t", "values", "column", "range", "levels", "points"]), inner, max_size=2)
    ),
    max_leaves=4,
)
DELETE = "<delete>"
KEYS = (
    *("better", "parameters", "H", "variances", "cuts", "K", "problem", "weight", "family", "constants", "region"),
    *("subset", "standardized", "c", "a", "s", "h", "matrix", "candidates", "levels"),
)
WORDS = (*"EcADI", "inf", "-inf", "binomial", "poisson", "rational", "t", "", True, 0, 1, 2, 3, -1, 64, 8192, 10**30)
BYTES = (b"", b"9", b"-", b"e9", b'"', b"[" * 5000, b"{", b"}", b",", b"\xff", b"\0", b"NaN", b"\\ud800", b"1" * 5000)


def paths_in(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [found for key, child in children for found in [(*path, key), *paths_in(child, (*path, key))]]


def value_at(node, path):
    return value_at(node[path[0]], path[1:]) if path else node


def edit(document, path, value):
    if value == DELETE:
        del value_at(document, path[:-1])[path[-1]]
    else:
        value_at(document, path[:-1])[path[-1]] = json.loads(json.dumps(value))


@st.composite
def _edits(draw, document):
    """Each key of the document is as likely as any other, however many numbers it holds."""
    top = draw(st.sampled_from([*reversed(document), *document.keys() & {"problem"}]))
    path = draw(st.sampled_from([*paths_in(document[top], (top,)), (top,)]))
    old = value_at(document, path)
    kinds = [st.sampled_from(NUMBERS), st.sampled_from(WORDS), st.just(DELETE), JSON, texts("t", "x")]
    kinds.append(
        st.sampled_from(paths_in(document)).map(lambda other: json.loads(json.dumps(value_at(document, other))))
    )
    if isinstance(old, str):
        kinds += [st.sampled_from([f"{old}1", f"-{old}", old[:-1], old[:4], f"{old}e-1"])] * 2
    if isinstance(old, list):
        kinds += [st.sampled_from([old[::-1], old * 2, old[:1], [old], []]).map(json.dumps).map(json.loads)] * 2
    value = draw(draw(st.sampled_from(kinds)))
    holder = path if isinstance(old, dict) else ()
    if value != DELETE and draw(st.sampled_from([False, False, False, True])):
        path = (*holder, draw(st.sampled_from(KEYS)))
    return path, value


@st.composite
def _misprints(draw, document):
    """Another number in the place of one, so that the file stays well formed and reaches the proof."""
    paths = [path for path in paths_in(document) if re.fullmatch(r"[-+.e/0-9]+", str(value_at(document, path)))]
    top = draw(st.sampled_from(list(dict.fromkeys(path[0] for path in reversed(paths)))))
    path = draw(st.sampled_from([path for path in paths if path[0] == top]))
    old = value_at(document, path)
    if not isinstance(old, str):
        return path, draw(st.sampled_from([64, 53, 2, 1, 1000, 8192]))
    return path, draw(st.sampled_from([old[:6], f"{old}1", f"-{old}".removeprefix("--"), *NUMBERS[:19]]))


@st.composite
def damages(draw, names):
    name, version = draw(st.sampled_from(names)), draw(st.sampled_from([2, 1]))
    document = json.loads(original(name).texts[version])
    edits = []
    kind = draw(st.sampled_from([_misprints, _edits]))
    for _ in range(draw(st.sampled_from([1, 1, 2, 3, 0]))):
        edits.append(draw(kind(document)))
        edit(document, *edits[-1])
    splice = st.tuples(
        st.integers(0, len(json.dumps(document))), st.sampled_from([0, 1, 5, 10**6]), st.sampled_from(BYTES)
    )
    splices = draw(st.lists(splice, min_size=1, max_size=2) if not edits else st.sampled_from([None, []]))
    return Damage(name, version, edits, splices, draw(st.booleans()))


def outcome_of_checking(damage):
    """If the damaged certificate is still valid for the problem, its claim must still be true."""
    problem, best, oracle, texts = original(damage.name)
    source = document = json.loads(texts[damage.version])
    for change in damage.edits:
        edit(document, *change)
    with tempfile.TemporaryDirectory() as folder:
        if damage.splices is not None:
            data = json.dumps(document).encode()
            for start, length, new in damage.splices:
                data = data[:start] + new + data[start + length :]
            source = Path(folder, "certificate.json")
            source.write_bytes(data)
        try:
            verdict = sd.check(source, problem if damage.with_problem else None)
        except sd.SdpDesignError as error:
            require(str(error), "the error has no message")
            return "certificate: refused"
    _require_printable(verdict)
    require(verdict.valid == (verdict.verdict == "proved"), f"valid is {verdict.valid} for {verdict.verdict}")
    require(verdict.valid or verdict.reason, f"the verdict {verdict.verdict} has no reason")
    if verdict.valid and damage.with_problem and oracle and damage.version == 2 and not damage.splices:
        require_claim(document, verdict, best, oracle)
    return f"certificate: {verdict.verdict}"


def _require_printable(result):
    require(str(result).encode() and json.dumps(result.to_dict(), allow_nan=False), "the result prints as nothing")
