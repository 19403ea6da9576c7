"""From the text of a formula to its operands and operators, in postfix order."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from sdpdesign.checker.formulas.grammar import COMPARISONS, DECIMAL, LABEL, MAX_LENGTH, MAX_NESTING
from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas

Tokens = tuple[str, ...]

NAME = re.compile(r"`[^`]+`|\.?[^\W\d][\w.]*")  # R's may have dots, or anything between backticks
INTEGER = re.compile(r"[0-9]+L\b")  # R's 2L
TOKEN = re.compile(rf"{INTEGER.pattern}|{DECIMAL}|{NAME.pattern}|{LABEL}|[\"'`].*|%in%|\*\*|[=!<>]=|\S", re.DOTALL)
EVERY_FACTOR = (".",)
EXAMPLE = '"~ a * b + I(x^2)"'

INFIX = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "^": 6}  # R's precedences
PREFIX = 5  # that of a sign
SIGN = "sign"


class Operation(NamedTuple):
    symbol: str
    arity: int


def sides(formula: object) -> tuple[Tokens, Tokens]:
    """The response, which may be empty, and the model."""
    if not isinstance(formula, str):
        raise InputError(f"formula must be text such as {EXAMPLE}, not {shown(formula)}. For a list, use regressors.")
    if len(formula) > MAX_LENGTH:
        raise InputError(f"the formula has more than {MAX_LENGTH:,} characters. Shorten it with . or ^.")
    tokens = tokens_of(formulas.tidy(formula, "formula"))
    if max(accumulate((token == "(") - (token == ")") for token in tokens), default=0) > MAX_NESTING:
        raise InputError(f"the formula has more than {MAX_NESTING} levels of brackets. Name its parts under define.")
    if tokens.count("~") > 1:
        raise InputError(f"the formula {shown(formula)} has more than one ~. Write it as in {EXAMPLE}.")
    start = tokens.index("~") + 1 if "~" in tokens else 0
    return tokens[: max(start - 1, 0)], tokens[start:]


def tokens_of(text: str) -> Tokens:
    tokens = ("^" if token == "**" else token for token in TOKEN.findall(text))
    return tuple(token[:-1] if INTEGER.fullmatch(token) else token for token in tokens)


def names_in(tokens: Tokens) -> list[str]:
    """Without their backticks, and without those of functions and their options."""
    found = []
    for before, token, after in zip(("", *tokens), tokens, (*tokens[1:], ""), strict=False):
        if NAME.fullmatch(token) and after not in ("(", "=") and before != "=":
            found.append(token.strip("`"))
    return found


def written(tokens: Sequence[str]) -> str:
    """With spaces where R's `deparse` puts them."""
    parts = []
    for before, token in zip(("(", *tokens), tokens, strict=False):
        follows_operand = before in (")", ".") or _is_atom(before)
        if follows_operand and token in ("+", "-", "*", "=", "%in%", *COMPARISONS):
            parts.append(f" {token} ")
        else:
            parts.append(" " * (before == "," or (follows_operand and _is_atom(token))) + token)
    return "".join(parts)


def arguments(call: Tokens) -> list[Tokens]:
    """Of a function's call."""
    found: list[list[str]] = [[]]
    depth = 0
    for token in call[2:-1]:
        depth += (token == "(") - (token == ")")
        if token == "," and depth == 0:
            found.append([])
        else:
            found[-1].append(token)
    return [*map(tuple, found)]


def matched(call: Tokens, signature: str) -> dict[str, Tokens]:
    """A call's arguments by their names in a signature such as "x, sd = 1". As in R, named ones are taken first."""
    parameters = {entry[0]: entry[2:] for entry in arguments(tokens_of(f"f({signature})"))}
    given = arguments(call)
    named = {argument[0]: argument[2:] for argument in given if argument[1:2] == ("=",)}
    unnamed = [argument for argument in given if argument[1:2] != ("=",)]
    free = [name for name in parameters if name not in named]
    taken = named | dict(zip(free, unnamed, strict=False))
    values = parameters | taken
    if len(taken) < len(given) or len(values) > len(parameters) or not all(values.values()):
        raise InputError(f"cannot read {shown(written(call))}. Its arguments are {call[0]}({signature}).")
    return values


def is_call(tokens: Tokens, *functions: str) -> bool:
    return tokens[1:2] == ("(",) and tokens[0] in functions and closing(tokens, 1) == len(tokens) - 1


def is_comparison(tokens: Tokens) -> bool:
    return len(tokens) > 2 and tokens[1] in COMPARISONS


def postfix(tokens: Tokens) -> list[Tokens | Operation]:
    """formulaic's parser builds the tree, with R's precedences."""
    from formulaic.errors import FormulaParsingError
    from formulaic.parser.types import ASTNode

    masked, operands = _masked(tokens)
    try:
        pending = [_parser().get_ast(masked)]
    except FormulaParsingError:
        pending = [None]
    if pending == [None]:
        raise _unreadable(tokens, "a term or an operator is missing")
    backwards: list[Tokens | Operation] = []
    while pending:
        node = pending.pop()
        if isinstance(node, ASTNode):
            operated_on = list(node.args)
            backwards.append(Operation(node.operator.symbol.removeprefix(SIGN), len(operated_on)))
            pending += operated_on
        else:
            backwards.append(operands[node.token])
    return backwards[::-1]


def _masked(tokens: Tokens) -> tuple[str, dict[str, Tokens]]:
    """With a placeholder for each operand, which formulaic would read as Python, and what each stands for.

    An operator goes between per cent signs, so that formulaic does not join it to its neighbour.
    """
    operands: dict[str, Tokens] = {}
    words = ["("]
    for part in _parts(tokens):
        if isinstance(part, tuple):
            words.append(f"v{len(operands)}")
            operands[words[-1]] = part
        elif part in ("(", ")"):
            words.append(part)
        else:
            is_infix = words[-1] == ")" or words[-1] in operands
            words.append(f"%{'' if is_infix else SIGN}{part.strip('%')}%")
    return " ".join(words[1:]), operands


@cache
def _parser() -> Any:
    from formulaic.parser.types import FormulaParser, Operator, OperatorResolver

    class Operators(OperatorResolver):
        @property
        def operators(self) -> list[Operator]:
            infix = [
                Operator(symbol.strip("%"), arity=2, precedence=rank, associativity="left")
                for symbol, rank in INFIX.items()
            ]
            return infix + [Operator(SIGN + sign, arity=1, precedence=PREFIX, fixity="prefix") for sign in "+-"]

    return FormulaParser(Operators())


def _parts(tokens: Tokens) -> Iterator[Tokens | str]:
    """Each operand as its tokens, and each operator or bracket."""
    if tokens.count("(") != tokens.count(")"):
        raise _unreadable(tokens, "its brackets do not match")
    start = 0
    while start < len(tokens):
        token, end = tokens[start], start
        if NAME.fullmatch(token) and tokens[start + 1 : start + 2] == ("(",):
            end = closing(tokens, start + 1)
            yield tokens[start : end + 1]
        elif token == "(" and is_comparison(tokens[start + 1 : start + 4]):
            end = closing(tokens, start)
            yield tokens[start + 1 : end]
        elif token in (*INFIX, "(", ")"):
            yield token
        elif token == "." or NAME.fullmatch(token) or re.fullmatch(DECIMAL, token):
            yield (token,)
        elif token == "|":
            raise _unreadable(tokens, "random effects, with |, are not supported")
        else:
            raise _unreadable(tokens, f"{shown(token)} cannot stand there")
        start = end + 1


def closing(tokens: Tokens, opening: int) -> int:
    depth = 0
    for position in range(opening, len(tokens)):
        depth += (tokens[position] == "(") - (tokens[position] == ")")
        if depth == 0:
            return position
    raise _unreadable(tokens, "its brackets do not match")


def _is_atom(token: str) -> bool:
    return bool(NAME.fullmatch(token) or re.fullmatch(f"{DECIMAL}|{LABEL}", token))


def _unreadable(tokens: Tokens, cause: str) -> InputError:
    return InputError(
        f"cannot read the formula {shown('~ ' + written(tokens))}: {cause}.\n"
        f"Join its terms with + - : * / ^ or %in%, and put arithmetic inside I(), as in {EXAMPLE}."
    )
