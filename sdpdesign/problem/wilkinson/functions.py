"""The arithmetic inside a variable, from R's spelling into that of our own grammar."""

from sdpdesign.errors import InputError, shown
from sdpdesign.problem.wilkinson.syntax import Tokens, arguments, closing, written

SYNONYMS = {"pmax": "max", "pmin": "min", "plogis": "expit", "qlogis": "logit", "dnorm": "normpdf"}
BRACKETS = ("I", "as.numeric")
OF_ONE_ARGUMENT = {"log1p": "log ( 1 + ( x ) )", "expm1": "( exp ( x ) - 1 )"}

_SPLINE = "Its knots depend on the runs. Choose them, and write poly(x, 3, raw = TRUE) + I(pmax(x - 2, 0)^3)."
WAYS_OUT = {
    **dict.fromkeys(("bs", "ns", "s", "rcs"), _SPLINE),
    "scale": "It depends on the runs. Choose the centre and the unit, and write I((x - 175)/25).",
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
    return tokens


def _call(call: Tokens) -> Tokens:
    """patsy's users write np.log."""
    name = call[0].removeprefix("np.")
    if name in WAYS_OUT:
        raise InputError(f"{shown(written(call))} is not supported.\n{WAYS_OUT[name]}")
    if name in BRACKETS:
        return call[1:]
    x, *others = arguments(call)
    if name in OF_ONE_ARGUMENT and not others:
        return tuple(token for word in OF_ONE_ARGUMENT[name].split() for token in (x if word == "x" else [word]))
    if name == "log" and len(others) == 1:
        base = others[0][2:] if others[0][:2] == ("base", "=") else others[0]
        return ("(", "log", "(", *x, ")", "/", "log", "(", *base, ")", ")")
    return (SYNONYMS.get(name, name), *call[1:])
