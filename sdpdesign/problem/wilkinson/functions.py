"""The arithmetic inside a variable, from R's spelling into that of our own grammar."""

from collections.abc import Mapping

from sdpdesign.checker.formulas.grammar import MAX_LENGTH
from sdpdesign.errors import InputError, shown
from sdpdesign.problem.wilkinson.syntax import Tokens, arguments, closing, matched, tokens_of, written

SYNONYMS = {"pmax": "max", "pmin": "min"}
BRACKETS = ("I", "as.numeric")
OF_ONE_ARGUMENT = {
    "log": "log(x)",
    "log1p": "log(1 + (x))",
    "expm1": "(exp(x) - 1)",
    "plogis": "expit(x)",
    "qlogis": "logit(x)",
    "pnorm": "pnorm(x)",
    "dnorm": "normpdf(x)",
}
OF_SEVERAL_ARGUMENTS = {  # R's signature, and the meaning
    "log": ("x, base = exp(1)", "(log(x)/log(base))"),
    "plogis": ("q, location = 0, scale = 1", "expit(((q) - (location))/(scale))"),
    "qlogis": ("p, location = 0, scale = 1", "((location) + (scale)*logit(p))"),
    "pnorm": ("q, mean = 0, sd = 1", "pnorm(((q) - (mean))/(sd))"),
    "dnorm": ("x, mean = 0, sd = 1", "(normpdf(((x) - (mean))/(sd))/(sd))"),
}
SUMMARIES = ("mean", "median", "sd", "min", "max")  # of one argument, they are over all runs

_SPLINE = "Its knots depend on the runs. Choose them, and write poly(x, 3, raw = TRUE) + I(pmax(x - 2, 0)^3)."
_CENTRED = "It depends on the runs. Choose the centre and the unit, and write I((x - 175)/25)."
WAYS_OUT = {
    **dict.fromkeys(("bs", "ns", "s", "rcs"), _SPLINE),
    "scale": _CENTRED,
    "cubic": "Write (a + b + c)^3 + I(a^2) + I(a^3) + …, or polym(a, b, c, degree = 3, raw = TRUE) for the full cubic.",
    "cubicS": "Write (a + b + c)^3 + I(a*b*(a - b)) + I(a*c*(a - c)) + I(b*c*(b - c)).",
    "cut": "List the classes as the levels of a categorical factor.",
    "ifelse": 'A comparison is 1 or 0, so write I(x * (a == "Pt")). For a kink, write pmax(x - 2, 0).',
    "offset": "Drop it, or write the model as a mean with parameters.",
    "ordered": "Write factor(x), or poly(x, 2, raw = TRUE) for a trend.",
    "Error": "Random effects are not supported. Write a fixed one, as in + factor(block).",
}


def translated(tokens: Tokens) -> Tokens:
    """From the right, so that a call's arguments are done before the call."""
    if {"<", ">", "<=", ">="} & set(tokens):
        raise InputError(
            f"the inequality in {shown(written(tokens))} is not supported.\n"
            "For a kink, write pmax(x - 2, 0). For listed levels, write I((x == 3) + (x == 4))."
        )
    for start in reversed(range(len(tokens) - 1)):
        if tokens[start + 1] == "(":
            end = closing(tokens, start + 1) + 1
            tokens = (*tokens[:start], *_call(tokens[start:end]), *tokens[end:])
        if len(tokens) > MAX_LENGTH:  # an argument may be written out twice, at each level of nesting
            raise InputError("a variable of the formula is too long once its functions are written out. Nest fewer.")
    return tokens


def _call(call: Tokens) -> Tokens:
    """patsy's users write np.log."""
    name = call[0].removeprefix("np.")
    if name in WAYS_OUT:
        raise InputError(f"{shown(written(call))} is not supported.\n{WAYS_OUT[name]}")
    if name in BRACKETS:
        return call[1:]
    first, *others = arguments(call)
    if name in SUMMARIES and not others:
        raise InputError(f"{shown(written(call))} is not supported.\n{_CENTRED}")
    if name in OF_SEVERAL_ARGUMENTS and (others or first[1:2] == ("=",)):
        signature, meaning = OF_SEVERAL_ARGUMENTS[name]
        return _filled(meaning, matched(call, signature))
    if name in OF_ONE_ARGUMENT:
        return _filled(OF_ONE_ARGUMENT[name], matched(call, "x"))
    return (SYNONYMS.get(name, name), *call[1:])


def _filled(meaning: str, values: Mapping[str, Tokens]) -> Tokens:
    return tuple(token for word in tokens_of(meaning) for token in values.get(word, (word,)))
